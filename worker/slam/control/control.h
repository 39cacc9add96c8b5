/* Scale bars, lasers and control points, as measurements of the bundle adjustment. Bars and points name targets: coded
 * ones that were found in the photographs, or tie points that the user marked. docs/scale.md gives the method. */
#pragma once

#include "factors/laser.h"
#include "slam/bundle/adjust.h"
#include "slam/control/settings.h"

typedef struct {
    const char *name;
    bool named, marked; /* by a bar or a control point; by the user, in some photograph */
    ARRAY(TrackObservation) observations;
    LocatedTarget located; /* it has no views if it was not */
    double position[3];    /* as the adjustment varies it */
    int block;
} Target;

/* The two dots of one view. */
typedef struct {
    int view, track;
    LaserFactor factor;
    bool refused;
} LaserPair;

/* The logarithm of the factor by which something would scale the survey. It is NAN for what has no say. */
typedef struct {
    double change, sigma;
} ScaleVote;

/* Starts as {0}. */
typedef struct SurveyControl {
    const Dive *dive;
    ControlFit *fit; /* the solution's */
    ARRAY(Target) targets;
    const Structure *structure;
    ARRAY(LaserPair) laser_pairs;
    double laser_spacing;   /* as the adjustment varies it */
    ScaleVote depth_change; /* where no sensor gives scale by itself */
    ControlStatus depth_status;
    int *pieces, *piece_sizes; /* by view: the lowest view that links join it to; and how many that one stands for */
    int piece_count, largest_piece;
    MeasuredDatums by_sensors;
    Gauge before;       /* the sigmas that the sensors alone left */
    double scale_sigma; /* a share: what the measurements in use could give, were the survey rigid */
} SurveyControl;

/* control.c */

/* Locates the targets in an adjusted survey, and adjusts it again with the bars and points that agree. Coded targets
 * are looked for if the dive names one, or on `search`. */
bool control_apply(SurveyControl *control, const Adjustment *adjustment, bool search, double until, Solution *solution,
                   Error *error);

/* Adds the located targets, their observations, and the bars and points in use. */
void control_add(Problem *problem, const ViewGraph *graph, SurveyControl *control);

void control_free(SurveyControl *control);

/* targets.c */

bool targets_gather(SurveyControl *control, const ViewGraph *graph, bool search, Progress *progress, double until,
                    Error *error);

/* Triangulates each from the largest set of its observations that agree. */
void targets_locate(SurveyControl *control, const ViewGraph *graph);

/* NULL unless it was located. */
Target *target_located(const SurveyControl *control, const char *name);

/* lasers.c */

/* Finds the dots, if the dive has lasers, and measures each pair on the surface. */
bool lasers_gather(SurveyControl *control, const Adjustment *adjustment, double until, Error *error);

/* Refreshes the residual, and refuses the pairs that are far from the rest. */
void lasers_measure(SurveyControl *control, const Adjustment *adjustment);

double laser_pair_length(const Adjustment *adjustment, const LaserPair *pair);
ScaleVote lasers_vote(const SurveyControl *control);
void lasers_add(Problem *problem, const ViewGraph *graph, const Structure *structure, SurveyControl *control);

/* depth_change.c */

/* No vote unless the vertical is measured and the depth changes enough. False without memory. */
bool depth_change_measure(SurveyControl *control, const Adjustment *adjustment);

/* pieces.c */

/* False without memory. */
bool pieces_number(SurveyControl *control, const ViewGraph *graph);

/* Brings each piece that has a bar or lasers to one unit of length. Returns whether any moved. */
bool pieces_equalise(const SurveyControl *control, const Adjustment *adjustment);

/* The views of those that have neither, where nothing else gives scale. */
size_t pieces_count_unmeasured(const SurveyControl *control, const Adjustment *adjustment, bool *largest);

/* agreement.c */

/* Refreshes the residuals, and marks what has lost a target as unseen. */
void control_measure(SurveyControl *control);

/* Refuses whichever of the bars, the lasers and the change of depth is far from the majority, and sets `scaled_by`.
 * Returns the factor by which the rest would scale the survey, or NAN with none left. */
double scales_agree(SurveyControl *control);

/* After an adjustment: the largest residual of those in use, in standard deviations. `status` is its own, or NULL if
 * too few others outvote it. */
double control_worst(SurveyControl *control, ControlStatus **status);

/* align.c */

/* Refuses what is plainly wrong, settles which datums the rest measure, and moves the survey to them by a similarity
 * in whatever its sensors leave free. */
void control_align(SurveyControl *control, const Adjustment *adjustment);

/* findings.c */

/* `searched` says that the user asked for the list of targets. */
void control_tell(SurveyControl *control, bool searched, Solution *solution);

static inline double bar_sigma(const ScaleBar *bar) {
    return isnan(bar->sigma) ? BAR_SIGMA : bar->sigma;
}

static inline double laser_sigma(const Dive *dive) {
    return dive->laser_sigma > 0 ? dive->laser_sigma : LASER_SIGMA;
}

/* North, east and depth. */
static inline Vec3 control_point_sigmas(const ControlPoint *point) {
    double place = isnan(point->place_sigma) ? CONTROL_PLACE_SIGMA : point->place_sigma;
    return (Vec3){place, place, isnan(point->depth_sigma) ? CONTROL_DEPTH_SIGMA : point->depth_sigma};
}
