/* The similarity that brings a survey near its control, so that the adjustment starts within reach of its minimum.
 *
 * A control point may have a depth, a place, or both, so the two are fitted in turn: the depths by a weighted plane
 * through their residuals, which gives the tilt, and the places by Procrustes' method in two dimensions. */
#include "geometry/similarity.h"
#include "slam/control/control.h"

enum { ALTERNATIONS = 6 };

typedef struct {
    Similarity move;
    MeasuredDatums measured;
    double plan_sigma;
    double cost, worst; /* χ², and the largest residual in standard deviations */
} ControlAlignment;

/* Weighted moments of the points in use that have a depth, or a place. `own` is where the survey has a point, and
 * `stated` where the control does, with the missing coordinates taken from `own`. */
typedef struct {
    double weight;
    Vec3 own, stated;     /* means */
    Mat3 spread, cross;   /* about them: Σ w own own', and Σ w own stated' */
    double stated_spread; /* Σ w |stated|², in plan */
} Moments;

static Moments moments_of(const SurveyControl *control, Similarity move, bool depths) {
    Moments m = {0};
    for (size_t i = 0; i < control->dive->control_count; i++) {
        const ControlPoint *point = &control->dive->control[i];
        Vec3 given = point->position, sigmas = control_point_sigmas(point);
        if (control->fit->points[i].status != CONTROL_USED || isnan(depths ? given.z : given.x + given.y))
            continue;
        Vec3 own = similarity_apply(move, target_located(control, point->target)->located.position);
        Vec3 stated = depths ? (Vec3){own.x, own.y, given.z} : (Vec3){given.x, given.y, own.z};
        Vec3 a = vec3_sub(own, m.own), b = vec3_sub(stated, m.stated);
        double weight = 1 / square(depths ? sigmas.z : sigmas.x), share = weight / (m.weight + weight);
        m.spread = mat3_add_scaled(m.spread, mat3_outer(a, a), m.weight * share);
        m.cross = mat3_add_scaled(m.cross, mat3_outer(a, b), m.weight * share);
        m.stated_spread += (square(b.x) + square(b.y)) * m.weight * share;
        m.own = vec3_add_scaled(m.own, a, share);
        m.stated = vec3_add_scaled(m.stated, b, share);
        m.weight += weight;
    }
    return m;
}

static void fit_places(const SurveyControl *control, ControlAlignment *a) {
    Moments m = moments_of(control, a->move, false);
    double spread = m.spread.m[0][0] + m.spread.m[1][1];
    a->plan_sigma = 1 / sqrt(m.stated_spread);
    a->measured.position = m.weight > 0;
    a->measured.heading = a->measured.scale = a->plan_sigma < LARGEST_PLAN_SIGMA && spread > 0;
    double along = m.cross.m[0][0] + m.cross.m[1][1], across = m.cross.m[0][1] - m.cross.m[1][0];
    bool rotates = a->measured.heading && !control->by_sensors.heading;
    bool scales = a->measured.scale && !control->by_sensors.scale && !control->fit->scaled_by;
    a->move = similarity_then(a->move, m.own, (Vec3){0, 0, rotates ? atan2(across, along) : 0},
                              scales ? sqrt(m.stated_spread / spread) : 1,
                              control->by_sensors.position ? (Vec3){0} : vec3_sub(m.stated, m.own));
}

static void fit_depths(const SurveyControl *control, ControlAlignment *a) {
    Moments m = moments_of(control, a->move, true);
    double xx = m.spread.m[0][0], xy = m.spread.m[0][1], yy = m.spread.m[1][1];
    double least_eigenvalue = (xx + yy) / 2 - hypot((xx - yy) / 2, xy);
    a->measured.depth = m.weight > 0;
    a->measured.vertical = least_eigenvalue > 1 / square(LARGEST_VERTICAL_SIGMA);
    Vec3 tilt = {0};
    if (a->measured.vertical && !control->by_sensors.vertical) {
        double xz = m.cross.m[0][2] - m.spread.m[0][2], yz = m.cross.m[1][2] - m.spread.m[1][2];
        double determinant = xx * yy - xy * xy;
        tilt = (Vec3){atan((xx * yz - xy * xz) / determinant), -atan((yy * xz - xy * yz) / determinant), 0};
    }
    a->move =
        similarity_then(a->move, m.own, tilt, 1, control->by_sensors.depth ? (Vec3){0} : vec3_sub(m.stated, m.own));
}

/* A residual is allowed the point's own error, the images' drift, and the error of whatever was not fitted. */
static void judge(const SurveyControl *control, ControlAlignment *a) {
    const MeasuredDatums *held = &control->by_sensors;
    const Gauge *before = &control->before;
    Vec3 centres[2] = {moments_of(control, a->move, false).own, moments_of(control, a->move, true).own};
    double plan_share = DRIFT_BEFORE +
                        (held->heading         ? fmax(before->heading.sigma, 0)
                         : a->measured.heading ? 0
                                               : 1) +
                        (held->scale ? fmax(before->scale.sigma, 0) : 0);
    double slope = DRIFT_BEFORE + (a->measured.vertical || held->vertical ? 0 : LEVELLING_SIGMA);
    a->cost = square(acos(fmin(a->move.motion.rotation.m[2][2], 1)) / LEVELLING_SIGMA);
    for (size_t i = 0; i < control->dive->control_count; i++) {
        const ControlPoint *point = &control->dive->control[i];
        if (control->fit->points[i].status != CONTROL_USED)
            continue;
        const LocatedTarget *target = &target_located(control, point->target)->located;
        Vec3 own = similarity_apply(a->move, target->position), sigmas = control_point_sigmas(point);
        Vec3 residual = vec3_sub(own, point->position);
        double located = a->move.scale * sqrt(target->covariance.m[2][2] + target->covariance.m[0][0]);
        double plan =
            plan_share * vec3_distance(own, centres[0]) + (held->position ? fmax(before->position.sigma, 0) : 0);
        double depth = slope * vec3_distance(own, centres[1]) + (held->depth ? DEPTH_ZERO_SIGMA : 0);
        double chi = fmax(hypot(residual.x, residual.y) / hypot(sigmas.x, plan + located),
                          fabs(residual.z) / hypot(sigmas.z, depth + located));
        a->cost += fmax(square(chi), 0);
        a->worst = fmax(a->worst, chi);
    }
}

static ControlAlignment fit_points(const SurveyControl *control, Similarity start) {
    ControlAlignment a = {.move = start};
    for (int round = 0; round < ALTERNATIONS; round++) {
        fit_places(control, &a);
        fit_depths(control, &a);
    }
    judge(control, &a);
    return a;
}

/* While some point is far off, refuses the one without which the rest fit best. */
static ControlAlignment fit_agreeing_points(SurveyControl *control, Similarity start) {
    ControlAlignment a = fit_points(control, start);
    while (a.worst > CONTROL_GATE) {
        ControlPointFit *points = control->fit->points, *culprit = NULL;
        for (ControlPointFit *point = points; point < points + control->dive->control_count; point++) {
            if (point->status != CONTROL_USED)
                continue;
            point->status = CONTROL_REFUSED;
            ControlAlignment without = fit_points(control, start);
            point->status = CONTROL_USED;
            if (!culprit || without.cost < a.cost) {
                culprit = point;
                a = without;
            }
        }
        if (!culprit)
            break;
        culprit->status = CONTROL_REFUSED;
    }
    return a;
}

/* A vehicle follows its first camera, whose mount is in true metres already. */
static Pose move_vehicle(Similarity move, const Trajectory *t, Pose vehicle) {
    return similarity_carry(move, vehicle, t->cameras.rig.vehicle_from_first.position);
}

/* How far the move would take a trajectory, on average. */
static Vec3 mean_shift(Similarity move, const Trajectory *t) {
    Vec3 sum = {0};
    for (const State *state = t->states.items; state < t->states.items + t->states.count; state++)
        sum = vec3_add(sum, vec3_sub(move_vehicle(move, t, state->pose).position, state->pose.position));
    return vec3_scale(sum, 1 / (double)t->states.count);
}

/* What the sensors measure stays as it was on average, and what nothing measures as it was at the first frame. */
static Similarity keep_conventions(const ControlAlignment *a, const MeasuredDatums *held, const Trajectory *lead) {
    Pose first = trajectory_row_state(lead, lead->origin)->pose, moved = move_vehicle(a->move, lead, first);
    Similarity move = a->move;
    if (!a->measured.heading || held->heading) {
        double yaw = rotation_angles(first.rotation).yaw - rotation_angles(moved.rotation).yaw;
        move = similarity_then(move, moved.position, (Vec3){0, 0, yaw}, 1, (Vec3){0});
    }
    Vec3 back = vec3_sub(first.position, moved.position);
    Vec3 mean = mean_shift(move, lead);
    back.x = held->position ? -mean.x : a->measured.position ? 0 : back.x;
    back.y = held->position ? -mean.y : a->measured.position ? 0 : back.y;
    back.z = held->depth ? -mean.z : a->measured.depth ? 0 : back.z;
    return similarity_then(move, (Vec3){0}, (Vec3){0}, 1, back);
}

static void move_trajectory(Similarity move, const Dive *dive, Trajectory *t) {
    for (State *state = t->states.items; state < t->states.items + t->states.count; state++) {
        state->pose = move_vehicle(move, t, state->pose);
        vec3_store(vec3_scale(mat3_apply(move.motion.rotation, vec3_load(state->rates)), move.scale), state->rates);
    }
    for (int i = 0; i < 3; i++)
        t->noise.density[i] *= move.scale;
    RigEstimate *cameras = &t->cameras;
    for (int c = 1; c < cameras->rig.camera_count; c++) {
        Vec3 *now = &cameras->rig.first_from_camera[c].position,
             *prior = &cameras->declared.first_from_camera[c].position;
        if (cameras_have_baseline(dive, cameras->first_camera, cameras->first_camera + c))
            continue;
        *now = vec3_scale(*now, move.scale);
        *prior = vec3_scale(*prior, move.scale);
    }
}

static void move_survey(Similarity move, SurveyControl *control, const Adjustment *a) {
    FOR_EACH_TRAJECTORY (t, a->trajectories)
        move_trajectory(move, control->dive, t);
    for (size_t i = 0; i < a->graph->view_count; i++)
        a->graph->views[i].log_height += log(move.scale);
    for (size_t i = 0; i < a->structure->tracks.count; i++) {
        FeatureTrack *track = &a->structure->tracks.items[i];
        track->position = similarity_apply(move, track->position);
        track->depth *= (float)move.scale;
        track->depth_sigma *= (float)move.scale;
    }
    for (Target *target = control->targets.items; target < control->targets.items + control->targets.count; target++)
        vec3_store(similarity_apply(move, target->located.position), target->position);
}

void control_align(SurveyControl *control, const Adjustment *adjustment) {
    ControlFit *fit = control->fit;
    double scale = scales_agree(control);
    Similarity start = {pose_identity(), fit->scaled_by && !control->by_sensors.scale ? scale : 1};
    bool scaled = fit->scaled_by || control->by_sensors.scale;

    /* Metres of control say nothing of a survey whose own lengths are not metres. */
    ControlAlignment a = fit_points(control, start);
    if (scaled || a.measured.scale)
        a = fit_agreeing_points(control, start);
    if (!scaled && !a.measured.scale) {
        for (size_t i = 0; i < control->dive->control_count; i++)
            fit->points[i].status = fit->points[i].status == CONTROL_USED ? CONTROL_UNSCALED : fit->points[i].status;
        a = fit_points(control, start);
    }
    fit->by_points = a.measured;
    control->laser_spacing = a.move.scale * (control->dive->laser_spacing + fit->lasers.residual);
    control->scale_sigma = 1 / hypot(1 / control->scale_sigma, 1 / a.plan_sigma);
    move_survey(keep_conventions(&a, &control->by_sensors, adjustment->trajectories->items), control, adjustment);
}
