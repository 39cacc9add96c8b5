/* Several dives of one place, brought into one frame by what they see. docs/change.md gives the method.
 *
 * Each dive is first solved alone. Then all enter one adjustment, in which each keeps its own cameras, clocks, sensors
 * and world, and a similarity carries that world into the common one. So each dive's fixes, depths and compass have an
 * offset of their own, however large. Ties between the dives' landmarks determine the similarities, and bend the dives
 * to each other. */
#pragma once

#include "geometry/similarity.h"
#include "slam/method.h"

enum { MAX_VISITS = MAX_CAMERAS };

typedef enum {
    VISITS_JOIN,    /* every dive's measurement of the scale and the vertical counts, unless it disagrees */
    VISITS_COMPARE, /* the first that measures a datum sets it, and there must be ties */
} VisitsPurpose;

/* What is added to a dive's own sensors and control to give the common frame; NAN where it measures no such thing. */
typedef struct {
    Vec3 translation;
    double heading; /* radians */
    double scale;   /* a factor */
} VisitOffset;

/* Starts as {0} but for the first two members. */
typedef struct {
    Dive *dive; /* its origin and its fixes are moved into the common frame */
    Sink *sink; /* as a Task's */

    Solution solution; /* in the common frame, with that frame's gauge */
    int cluster;       /* the first of the dives that ties join it to. Each cluster has a frame of its own */
    bool sets_scale;   /* for its cluster, by a measurement */
    VisitOffset offset;
    size_t ties, rejected; /* matches with other dives that agree on the registration; and those that do not */
} DiveVisit;

/* A tie, as the adjustment left it. */
typedef struct {
    int visits[2];
    Vec3 position;
    Vec3 gap;     /* the second dive's own triangulation less the first's */
    double range; /* from the cameras */
    float sigma;  /* of the position, along the line of sight */
    float error;  /* RMS reprojection error, in pixels */
    bool held_out;
    size_t first_observation; /* the first dive's, and then the second's, each by its own frames and cameras */
    int observation_counts[2];
} SharedPoint;

/* Starts as {0}. */
typedef struct {
    ARRAY(SharedPoint) points;
    ARRAY(Observation) observations;
    Findings findings;
} SharedGround;

typedef struct {
    DiveVisit *visits;
    int count;
    VisitsPurpose purpose;
    const json_t *options; /* as a Task's */
    Progress *progress;
    double until; /* the share of the whole job that is done at the end */
} VisitsTask;

/* Every dive must have photographs. The caller frees the solutions and `shared` whether or not this succeeds. */
bool visits_solve(const VisitsTask *task, SharedGround *shared, Error *error);

void shared_ground_free(SharedGround *shared);

/* The scatter of the gaps of one dive's held-out ties, as robust standard deviations; NAN with none. False without
 * memory. */
typedef struct {
    double horizontal, vertical;
} TieScatter;
bool shared_ground_scatter(const SharedGround *shared, int visit, TieScatter *scatter);
