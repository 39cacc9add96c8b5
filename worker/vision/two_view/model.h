/* Two-view geometry, for a stereo rig and for one camera alike.
 *
 * A feature of the first view is the point a / q, on the ray a = (x, y, 1) at inverse depth q. With the second camera
 * at (R, t), it should be seen along
 *
 *     b ~ R' (a - q t)
 *
 * A rig measures q. One camera gives it a prior: q = plane · a, with a deviation that is the scene's roughness. On a
 * flat floor this is a homography, and on a wreck it widens to the epipolar constraint. Errors of the first view are
 * carried into the second, which is the maximum-likelihood fit of Mahon (2008, 4.2.1) to first order. */
#pragma once

#include "vision/registration.h"

/* A pose's six numbers, and the floor's two slopes. */
enum { TWO_VIEW_PARAMETERS = 8 };

/* The fewest inliers that make a motion worth fitting. */
enum { LEAST_CONSENSUS = 6 };

typedef struct {
    bool metric;
    Pose from_from_to;
    Vec3 plane;       /* the floor's inverse depth along the ray p is plane . p */
    Vec2 centre;      /* the ray about which the plane tilts, which fixes one camera's scale */
    double roughness; /* the deviation of inverse depth from the plane, as a share of it at the centre */
    double noise,
        inverse_depth_noise; /* the points' errors across and along the ray, as multiples of what they state */
    double largest_noise;
    double covariance[TWO_VIEW_PARAMETERS][TWO_VIEW_PARAMETERS];
} TwoView;

typedef struct {
    NormalisedPoint from, to;
    Match match;
    float rotation; /* of the feature's own angle, or NAN */
    bool inlier;
} Correspondence;

typedef ARRAY(Correspondence) Correspondences;

/* Where the second frame should see a feature of the first: x, y and inverse depth. */
typedef struct {
    Vec3 predicted;
    Mat3 covariance; /* from the first frame's errors alone */
    double d_motion[3][TWO_VIEW_PARAMETERS];
    double d_inverse_depth[3], inverse_depth_sigma;
} Transfer;

/* False for a point behind the second camera. */
bool two_view_transfer(const TwoView *motion, const NormalisedPoint *from, Transfer *transfer);

/* RANSAC: finds a first motion that the most correspondences roughly follow, marks them, and returns their number.
 * `tolerance` is in normalised units. One camera is taken to face a floor and not to tilt. */
int two_view_ransac(TwoView *motion, Correspondences *all, Vec3 floor_normal, double tolerance);

/* First motions for one camera that assume nothing of the scene: the essential matrix's, or if a homography explains
 * the matches as well, its two. Sets the pose and the plane of each, in units of the plane's distance. Returns their
 * number. */
enum { GENERAL_STARTS = 2 };
int two_view_general_starts(const Correspondences *all, double tolerance, TwoView starts[GENERAL_STARTS]);

/* Marks the correspondences that lie within `tolerance` of one camera's epipolar lines, sets the roughness from them,
 * and centres and scales the motion as two_view_ransac does. Returns their number. */
int two_view_start_from(TwoView *motion, Correspondences *all, Vec3 floor_normal, double tolerance);

/* Marks what lies inside the gate, allowing for the motion's own uncertainty so that the inliers can spread. Returns
 * their number. */
int two_view_mark(const TwoView *motion, Correspondences *all);

/* Refines the motion on the marked correspondences, marks all that agree with it, and returns their number. */
int two_view_fit(TwoView *motion, Correspondences *all, const PairPrior *prior);

/* The mean area of the second picture in which the marked correspondences had to fall. */
double two_view_gate_area(const TwoView *motion, const Correspondences *all);

/* How far a feature's angle turns from the first picture to the second. */
static inline double image_rotation(const Pose *from_from_to) {
    return atan2(from_from_to->rotation.m[0][1], from_from_to->rotation.m[0][0]);
}

/* The least `noise` for a motion. A strobe travels with the camera, so on another heading the shadows fall another
 * way, and the features move with them. */
static inline double two_view_least_noise(const Pose *from_from_to) {
    return 1 + 2 * fabs(sin(image_rotation(from_from_to) / 2));
}

/* The parts of those two, for a method with a search of its own. The first aligns three points of a rig. The second is
 * one step on the marked correspondences under Cauchy's loss, and returns its squared length in standard deviations, or
 * NAN. The third is a correspondence's squared Mahalanobis distance. */
bool pose_from_three(const Correspondence *a, const Correspondence *b, const Correspondence *c, Pose *pose);
double two_view_step(TwoView *motion, const Correspondences *all, const PairPrior *prior, double loss_scale);
double two_view_chi2(const TwoView *motion, const Correspondence *correspondence);

/* A pair with its features normalised, which is done once for several searches. */
typedef struct {
    const FramePair *pair;
    NormalisedPoint *from, *to;
    double width;         /* of the picture, in normalised units */
    double magnification; /* the second focal length over the first */
} NormalisedPair;

bool normalised_pair_make(const FramePair *pair, NormalisedPair *normalised);
void normalised_pair_free(NormalisedPair *normalised);

/* What a posed prior says of the motion. */
TwoView two_view_expected(const PairPrior *prior);

/* Whether the motion is known so loosely that a search by region saves nothing. */
bool search_is_wide(const NormalisedPair *normalised, const TwoView *motion);

/* A frame's leading descriptors, as they would be from one direction of the picture. */
typedef struct {
    ARRAY(Descriptor) descriptors;
    double angle;
} RotatedDescriptors;

/* The searches of one pair of frames. */
typedef struct {
    Matches matches;
    double area;   /* in which a wrong match could have fallen, on average */
    bool by_angle; /* each feature was described from its own angle, so true matches all rotate alike */

    /* Work that a later search need not repeat: each leading feature's nearest among the first `to_searched`. */
    RotatedDescriptors from, to;
    ARRAY(Nearest) nearest;
    size_t to_searched;
    double rotation;
} MatchSearch;

void match_search_free(MatchSearch *search);

/* The motion's image_rotation, or NAN if that is unsure. */
double two_view_known_rotation(const TwoView *motion);

/* Each replaces the search's matches. With a `motion`, or a `rotation` that is not NAN, features are compared as seen
 * from one direction on the ground: their own angles follow the light. `margin` widens every region, in normalised
 * units. */
bool search_everywhere(const NormalisedPair *normalised, double rotation, size_t most, MatchSearch *search);
bool search_regions(const NormalisedPair *normalised, const TwoView *motion, double margin, size_t most,
                    MatchSearch *search);
