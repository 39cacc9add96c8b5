/* What the steps of joining dives share. */
#pragma once

#include "factors/tie.h"
#include "slam/smoother.h"
#include "slam/visits/settings.h"
#include "slam/visits/visits.h"

/* A track of one dive that others may recognise. */
typedef struct {
    size_t track;
    int view;      /* that saw it nearest the middle of its picture */
    Vec3 position; /* from its own observations alone, in its dive's own frame */
    Vec3 sight;    /* the same in that view's axes, over its height: it follows the view wherever that is moved */
    Mat3 covariance;
    double range;
    bool fitted; /* by its dive's own adjustment */
} DescribedLandmark;

/* The views that a dive's own links join. */
typedef struct {
    int size;
    bool placed;
    Similarity root_from_piece; /* into the first dive of its cluster */
} DivePiece;

/* One dive in the joint adjustment. */
typedef struct {
    DiveVisit *visit;
    FeatureStore store;
    Smoother smoother;
    Gauge gauge; /* of the dive alone */
    Pose origin; /* where its conventions put its first frame */

    ARRAY(DescribedLandmark) landmarks;
    Descriptor *descriptors; /* one a landmark */
    double usual_range;

    int *piece_of;     /* by view: the lowest view of its piece */
    DivePiece *pieces; /* by that view */
    int largest_piece;
    const DivePiece *anchor; /* the largest that is placed, which stays where it is in the dive's own frame */

    bool tied; /* to some other dive */
    PlacementStart start;
    double step[PLACEMENT_SIZE];
    unsigned held;                      /* a bit for each unknown of the step that it holds at 0 for its cluster */
    double scale_sigma, vertical_sigma; /* of the priors that keep those near its own measurements; or 0 for none */
    int block;
} JointDive;

typedef struct {
    int landmarks[2];
    int distance;    /* between their descriptors, squared */
    bool recognised; /* its neighbourhood bore it out, before the dives were placed */
    bool convincing; /* that, or it is among those that look most alike */
    bool coherent;   /* and its gap is like its neighbours', so it is a true match */
    bool remote;     /* it is so far from any that agreed that the dives may have drifted apart there */
    bool on_bend;    /* its gap is more likely a bend of the dives than a movement of the ground */
    bool agrees;     /* its gap is within its errors */
    bool fitted;
    double chi2;
} Tie;

typedef ARRAY(Tie) Ties;

/* A piece of each of two dives, as recognition laid them on each other. */
typedef struct {
    int pieces[2], support;
    Similarity first_from_second;
} PieceOverlap;

/* Two dives that share ground; the first is the earlier in the list. */
typedef struct {
    JointDive *dives[2];
    ARRAY(PieceOverlap) overlaps;
    Ties ties;
    /* Multiples of what the landmarks' errors explain: the gaps' differences between neighbours, and the gaps. */
    double noise, misfit;
} DivePair;

typedef struct {
    const VisitsTask *task;
    JointDive *dives;
    ARRAY(DivePair) pairs;
    Optimisation optimisation;
    Arena tied_points; /* as its problem varies them */
} Joint;

static inline Similarity joint_common_from_own(const JointDive *dive) {
    return placement_similarity(&dive->start, dive->step);
}

static inline const DescribedLandmark *tie_landmark(const DivePair *pair, const Tie *tie, int end) {
    return &pair->dives[end]->landmarks.items[tie->landmarks[end]];
}

static inline FeatureTrack *tie_track(const DivePair *pair, const Tie *tie, int end) {
    return &pair->dives[end]->smoother.structure.tracks.items[tie_landmark(pair, tie, end)->track];
}

/* landmarks.c */

/* Chooses a solved dive's landmarks, and gives each the mean descriptor of its features. */
bool landmarks_describe(JointDive *dive, Error *error);

/* Triangulates them and their tracks again, with the cameras as they now are. */
bool landmarks_triangulate(JointDive *dive, Error *error);

/* recognise.c */

/* Finds ties and overlaps by the landmarks' look alone. Leaves no ties if the dives share nothing. */
bool pair_recognise(DivePair *pair, Error *error);

/* ties.c */

/* Replaces the ties by the best-looking matches near where the placements put each landmark. */
bool ties_match_guided(DivePair *pair, Error *error);

/* Makes a tie of each landmark of the second dive and its `nearest` of the first, but one at most for each of those. */
bool ties_from_nearest(const DivePair *pair, const Nearest *nearest, Ties *ties);

/* The standard deviation of a tie beyond its landmarks' own errors, in radians. */
double tie_sigma(const DivePair *pair, const Tie *tie);

/* Both ends in the common frame. */
typedef struct {
    Vec3 positions[2];
    Mat3 covariances[2];
    Vec3 gap; /* the second less the first */
    Mat3 gap_covariance;
    double range;
} TieEnds;
TieEnds tie_ends(const DivePair *pair, const Tie *tie);
TieEnds tie_ends_placed(const DivePair *pair, const Tie *tie, const Similarity placements[2]);

/* review.c */

/* Moves an overlap's similarity to where most of its ties agree, away from the mean of what moved and what did not. */
void overlap_settle(const DivePair *pair, PieceOverlap *overlap);

/* Measures the gaps and their noise, and decides which ties agree. False without memory. */
bool ties_review(DivePair *pair);

/* Beside those that agree, ties may be fitted in the hope that the dives will bend to them. */
typedef enum { FIT_AGREEING, FIT_BENDS, FIT_CONVINCING } TieChoice;

bool tie_is_wanted(const Tie *tie, TieChoice choice);

/* False without memory. */
bool ties_choose(DivePair *pair, TieChoice choice);

/* pieces.c */

/* False without memory. */
bool pieces_find(JointDive *dive);

/* Gathers the cluster of a dive that is in none yet, and places each of its dives in that one's frame. */
bool pieces_lay(Joint *joint, int root, Error *error);

/* frame.c */

/* Finds the clusters, and starts each dive's placement in its cluster's frame. */
bool frames_choose(Joint *joint, Error *error);

/* Decides, by the placements as they now are, whose measurements of the scale and the vertical count. */
void frames_weigh(Joint *joint);

/* Tells of a dive whose own scale is still far from its cluster's. */
void frames_diagnose(const Joint *joint, Findings *findings);

/* The dive of a cluster that holds one unknown of the placements. */
const JointDive *frame_holder(const Joint *joint, int cluster, int unknown);

/* adjust.c */

bool joint_adjust(Joint *joint, Error *error);

/* conclude.c */

/* Fills each visit, and `shared`. */
bool joint_conclude(Joint *joint, SharedGround *shared, Error *error);
