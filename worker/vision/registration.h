/* Two frames: which of their features are the same, and how one camera lies from the other. */
#pragma once

#include "geometry/lens.h"
#include "vision/features.h"

typedef struct {
    int from, to; /* features of the two frames */
} Match;

typedef ARRAY(Match) Matches;

/* A feature with the lens taken out: the point (x, y, 1) / inverse_depth in the first camera's axes. */
typedef struct {
    double x, y, sigma;
    double inverse_depth, inverse_depth_sigma; /* NAN with no stereo match */
} NormalisedPoint;

NormalisedPoint normalise_keypoint(const Camera *cameras, int camera_count, const Keypoint *keypoint);

/* A search of every feature costs more than all the tries before it, so a caller may put it off. */
typedef enum { SEARCH_UNTIL_SETTLED, SEARCH_LEADING_ONLY, SEARCH_REMAINDER } SearchExtent;

/* What is known of a pair before matching. */
typedef struct {
    Vec3 floor_normal; /* the likely one: unit, pointing away from the camera, in the axes of `from` */
    bool posed;        /* whether the rest is known, which restricts matching (Eustice IV-A) */
    Pose from_from_to;
    Mat6 covariance;
    double floor_distance;
    bool any_motion; /* the cameras may face the scene, and each other, in any way */
    bool sure;       /* and yet no motion far from the posed one need be sought */
    bool
        rotation_guessed; /* with no pose, there may still be a guess at the picture's rotation, which is tried first */
    double rotation;
    const Matches *earlier; /* or NULL: the inliers through another lens, which are tried before any search */
    SearchExtent extent;    /* SEARCH_REMAINDER goes on from the registration that SEARCH_LEADING_ONLY left */
} PairPrior;

typedef struct {
    const char *refusal; /* why the pair makes no link, as a string literal; NULL when it does */
    bool metric;         /* false: lengths are in units of the distance from `from` to the floor that both see */
    Pose from_from_to;   /* of the first camera */
    Mat6 covariance;
    Vec3 floor_normal; /* of the plane through the shared points, in the axes of `from` */
    double floor_distance;
    Matches inliers;
    bool unfinished; /* it was not settled, and the search of every feature was put off */
} Registration;

/* A pair's features and the cameras that took them. */
typedef struct {
    const Camera *cameras; /* one, or a stereo pair */
    int camera_count;
    const Features *from, *to;
    const Camera *to_cameras; /* NULL when the same cameras took both */
} FramePair;

/* These return false only when memory ran out. A registration starts as {0} and may be used again. */

/* Matches and registers. The result depends on the arguments alone. */
bool register_pair(const FramePair *pair, const PairPrior *prior, Registration *registration);

/* Registers from given matches, of which many may be wrong, and looks for no others. Needs no descriptors. */
bool register_matches(const FramePair *pair, const Matches *matches, const PairPrior *prior,
                      Registration *registration);

/* Replaces `matches` by those that stand out by their descriptors, inside the regions that a posed prior allows.
 * Only the `most` leading features of each frame take part. */
bool match_features(const FramePair *pair, const PairPrior *prior, size_t most, Matches *matches);
