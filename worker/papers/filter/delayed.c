#include "papers/filter/delayed.h"

#include "base/numbers.h"
#include "base/parallel.h"
#include "geometry/dense.h"
#include "geometry/footprint.h"
#include "papers/error_bars.h"
#include "papers/filter/hypotheses.h"
#include "papers/filter/innovations.h"
#include "papers/filter/pose_link.h"
#include "papers/ties.h"
#include "slam/reckoning/reckon.h"

enum { FITTED_TIES = 60, HELD_OUT_TIES = 8 };

/* The 99.99% point of chi-squared with six degrees of freedom. */
static const double LINK_GATE = 27.9;

/* What a mount, a clock or a lens that is a little out can add to a pair's disagreement with the filter. It widens
 * searches and the gate, and never enters the filter. */
static const double TRANSLATION_ALLOWANCE = 0.03,
                    ROTATION_ALLOWANCE = 1 * DEGREE; /* the first as a share of the range */

/* Metres and radians. The same faults bias every link, so none is trusted beyond this. */
static const double LEAST_TRANSLATION_SIGMA = 1e-3, LEAST_ROTATION_SIGMA = 0.03 * DEGREE;

typedef struct {
    PairTrial trial;
    Features features; /* of the past frame */
    PoseBelief belief;
} PairSlot;

typedef struct {
    const FeatureStore *store;
    const PairMethod *method;
    Solution *solution;
    Feed feed;
    Pose mount;
    Arena arena;
    Pose *references; /* by frame, as are the next two */
    PastPose *poses;
    FloorDisc *discs;
    Hypotheses hypotheses;
    Features features; /* of the present frame */
    PairSlot *slots;
    LinkRows *rows;
    ARRAY(PoseLink) accepted; /* beside the solution's accepted links */
    PairTies ties;
    int previous;     /* the frame that the present one follows on from */
    int last_closure; /* the latest frame that closed a loop, or -1 */
} DelayedFilter;

static bool measures_travel(const Dive *dive) {
    const Sensor *speed = navigation_of(dive).speed;
    return speed && speed->type != SENSOR_COMMAND;
}

const char *delayed_lacks(const Dive *dive) {
    const char *lack = feed_lacks(dive);
    if (lack)
        return lack;
    if (!looks_down(line_of_sight(dive->cameras[0].vehicle_from_camera)))
        return "a camera that looks down";
    return measures_travel(dive) || navigation_of(dive).fixes ? NULL : "a DVL, odometry or position fixes";
}

/* From the dead-reckoned track. A frame with no range of its own has that of the nearest before it, or the first. */
static void lay_discs(DelayedFilter *run) {
    Solution *solution = run->solution;
    Waypoint *rows = solution->trajectory.items;
    double range = NAN, travelled = 0;
    for (size_t i = 0; i < solution->trajectory.count; i++)
        rows[i].world_from_vehicle = solution->dead_reckoning.items[i].world_from_vehicle;
    for (size_t row = 0; row < solution->trajectory.count; row++)
        fill_altitude(run->feed.dive, 0, row, solution);
    for (size_t i = 0; i < solution->trajectory.count && isnan(range); i++)
        range = rows[i].range;
    const Lens *lens = &solution->cameras[0].lens;
    for (size_t i = 0; i < solution->trajectory.count && !isnan(range); i++) {
        range = isnan(rows[i].range) ? range : rows[i].range;
        if (i > 0)
            travelled += vec3_distance(rows[i - 1].world_from_vehicle.position, rows[i].world_from_vehicle.position);
        Footprint footprint = footprint_make(lens, run->mount, range);
        run->discs[i] =
            (FloorDisc){footprint.centre, rows[i].usable ? fmax(footprint.width, footprint.height) / 2 : 0, travelled};
    }
}

/* The bias walk between neighbours, in the first camera's axes. */
static Mat3 bias_walk_between(const DelayedFilter *run, const PoseBelief *belief) {
    Mat3 axes = pose_compose(belief->poses[0], run->mount).rotation;
    Mat3 world = bias_walk_covariance(&run->feed.noise.bias_walk,
                                      vec3_sub(belief->poses[1].position, belief->poses[0].position));
    return mat3_multiply(mat3_transpose(axes), mat3_multiply(world, axes));
}

/* The bias walk is sized for a whole leg, and far overstates the error of one step. Left in, it would widen the search
 * for matches between consecutive frames for nothing. */
static void leave_out_bias_walk(Mat6 *covariance, Mat3 bias_walk) {
    double left = 0;
    for (int i = 0; i < 3; i++) {
        left += covariance->m[i][i] - bias_walk.m[i][i];
        for (int j = 0; j < POSE_DOF; j++)
            covariance->m[i][j] = covariance->m[j][i] = 0;
    }
    mat6_add_block(covariance, STATE_POSITION, mat3_diagonal(fmax(left, 0) / 2));
}

static void prepare_slot(const DelayedFilter *run, int from, int to, PairSlot *slot) {
    PoseBelief *belief = &slot->belief;
    *belief = pose_belief(run->references[from], &run->poses[from], run->references[to], &run->poses[to]);
    double range = vec3_distance(run->discs[from].centre, run->mount.position);
    double angle = vec3_length(rotation_between(belief->poses[0].rotation, belief->poses[1].rotation));
    for (int i = POSE_DOF; i < POSE_DOF + 3; i++) {
        belief->covariance.m[i][i] += square(TRANSLATION_ALLOWANCE * range);
        belief->covariance.m[i + 3][i + 3] += square(ROTATION_ALLOWANCE);
    }
    /* A compass errs differently on different headings. */
    belief->covariance.m[VEHICLE_DOF - 1][VEHICLE_DOF - 1] +=
        square(2 * sin(angle / 2) * run->feed.noise.bias_walk.heading);

    PairTrial *trial = &slot->trial;
    Vec3 down = mat3_row(pose_compose(belief->poses[0], run->mount).rotation, 2);
    trial->from = from;
    trial->to = to;
    trial->pair = (FramePair){run->store->cameras, run->store->camera_count, &slot->features, &run->features, NULL};
    trial->prior = (PairPrior){.floor_normal = down, .posed = true, .floor_distance = range * fmax(down.z, 0.1)};
    trial->prior.from_from_to = belief_between(belief, run->mount, &trial->prior.covariance);
    if (from == run->previous)
        leave_out_bias_walk(&trial->prior.covariance, bias_walk_between(run, belief));
    trial->spare.count = 0;
}

static bool measure_slot(void *context, size_t index, int thread, Error *error) {
    (void)thread;
    DelayedFilter *run = context;
    PairSlot *slot = &run->slots[index];
    return feature_store_get(run->store, slot->trial.from, &slot->features, error) &&
           (run->method->measure(&slot->trial) || fail_memory(error));
}

static PoseLink link_of(const DelayedFilter *run, const PairSlot *slot) {
    const Registration *registration = &slot->trial.registration;
    PoseLink link = {registration->metric, registration->from_from_to, registration->covariance};
    Mat3 more = mat3_diagonal(square(LEAST_TRANSLATION_SIGMA));
    /* A chain of tight links between consecutive frames would cancel the bias walk, though the heading still comes from
     * the compass. So each carries the walk too, except beside an earlier pass, whose loop closures fix the heading. */
    if (slot->trial.from == run->previous && run->last_closure < slot->trial.from)
        more = mat3_add(more, bias_walk_between(run, &slot->belief));
    double units = vec3_length(link.from_from_to.position) / vec3_length(slot->trial.prior.from_from_to.position);
    mat6_add_block(&link.covariance, STATE_POSITION, mat3_scale(more, link.metric ? 1 : square(units)));
    mat6_add_block(&link.covariance, STATE_ROTATION, mat3_diagonal(square(LEAST_ROTATION_SIGMA)));
    return link;
}

/* Of the two parts of a link that every camera measures, and that drift shows in: the course from one frame to the
 * other, and their rotation. The bounds are those of the gate, with its allowances. */
static bool record_link_innovations(DelayedFilter *run, const PairSlot *slot, const PoseLink *link) {
    Mat6 covariance;
    Pose expected = belief_between(&slot->belief, run->mount, &covariance), seen = link->from_from_to;
    double units = link->metric ? 1 : vec3_length(expected.position) / vec3_length(seen.position), residual[POSE_DOF];
    seen.position = vec3_scale(seen.position, units);
    pose_local(expected, seen, residual);
    double course = atan2(expected.position.y, expected.position.x), across[POSE_DOF] = {-sin(course), cos(course)};
    double aside, own, predicted, time = run->feed.time;
    dense_multiply(across, residual, 1, POSE_DOF, 1, &aside);
    dense_propagate(across, (double *)covariance.m, 1, POSE_DOF, &predicted);
    dense_propagate(across, (const double *)link->covariance.m, 1, POSE_DOF, &own);
    return record_innovation(run->solution, "sideways link innovations", "m", time, aside,
                             sqrt(predicted + square(units) * own)) &&
           record_innovation(run->solution, "link innovations in yaw", "degrees", time, residual[5] / DEGREE,
                             sqrt(covariance.m[5][5] + link->covariance.m[5][5]) / DEGREE);
}

static bool accept(DelayedFilter *run, const PairTrial *trial, const PoseLink *measured) {
    if (trial->from != run->previous)
        run->last_closure = trial->to;
    return array_push(&run->accepted, *measured) &&
           ties_keep(&run->ties, trial->from, trial->to, &trial->pair, &trial->registration.inliers, FITTED_TIES,
                     false) &&
           ties_keep(&run->ties, trial->from, trial->to, &trial->pair, &trial->spare, HELD_OUT_TIES, true);
}

/* Adds the trial to the solution's links and, if it is accepted, to the frame's `count` rows. */
static bool judge(DelayedFilter *run, PairSlot *slot, int *count) {
    PairTrial *trial = &slot->trial;
    const Registration *registration = &trial->registration;
    if (!registration->refusal && run->method->review && !run->method->review(run->method->context, trial))
        return false;
    Link link = {trial->from,
                 trial->to,
                 registration->refusal,
                 .registered = !registration->refusal,
                 .inliers = (int)registration->inliers.count,
                 .from_from_to = registration->from_from_to,
                 .residual = NAN};
    if (link.registered) {
        PoseLink measured = link_of(run, slot);
        LinkRows *rows = &run->rows[*count];
        *rows = (LinkRows){.past = trial->from, .rows = POSE_DOF};
        double squared = pose_link_linearise(&measured, &slot->belief, run->mount, rows);
        if (!record_link_innovations(run, slot, &measured))
            return false;
        if (!(squared < LINK_GATE)) {
            link.refusal = "it lies outside the filter's gate";
            link.residual = isfinite(squared) ? sqrt(squared / rows->rows) : NAN;
        }
        *count += !link.refusal;
        if (!link.refusal && !accept(run, trial, &measured))
            return false;
    }
    return array_push(&run->solution->links, link);
}

static int previous_frame(const DelayedFilter *run, int frame) {
    Vec3 here = pose_retract(run->references[frame], run->poses[frame].mean).position;
    double least = run->method->least_baseline * vec3_distance(run->discs[frame].centre, run->mount.position);
    int previous = frame - 1;
    while (previous > 0 &&
           vec3_distance(here, pose_retract(run->references[previous], run->poses[previous].mean).position) < least)
        previous--;
    return previous;
}

static bool link_frame(DelayedFilter *run, int frame, Error *error) {
    Estimator *estimator = run->feed.estimator;
    Hypotheses *hypotheses = &run->hypotheses;
    estimator->steps->recover(estimator, run->poses);
    run->previous = previous_frame(run, frame);
    if (!hypotheses_find(run->discs, run->references, run->poses, run->previous, frame, run->method->most_hypotheses,
                         hypotheses))
        return fail_memory(error);
    for (size_t i = 0; i < hypotheses->count; i++)
        prepare_slot(run, hypotheses->items[i].past, frame, &run->slots[i]);
    if (!feature_store_get(run->store, frame, &run->features, error) ||
        !parallel_for(hypotheses->count, measure_slot, run, error))
        return false;
    int count = 0;
    for (size_t i = 0; i < hypotheses->count; i++)
        if (!judge(run, &run->slots[i], &count))
            return fail_memory(error);
    return count == 0 || estimator->steps->link(estimator, run->rows, count, error);
}

static bool conclude(DelayedFilter *run, Error *error) {
    Estimator *estimator = run->feed.estimator;
    Solution *solution = run->solution;
    if (!estimator->steps->finish(estimator, error))
        return false;
    estimator->steps->recover(estimator, run->poses);
    Waypoint *rows = solution->trajectory.items;
    for (size_t i = 0; i < solution->trajectory.count; i++) {
        rows[i].world_from_vehicle = pose_retract(run->references[i], run->poses[i].mean);
        rows[i].covariance = run->poses[i].covariance;
    }
    widen_for_calibration(run->feed.dive, &run->feed.noise.bias_walk, &solution->trajectory);
    tell_of_innovations(solution);
    tell_of_compass_error_bars(solution);
    if (!measures_travel(run->feed.dive) && run->accepted.count > 0 && !run->accepted.items[0].metric)
        findings_add(&solution->findings, "error_bars", SEVERITY_WARNING,
                     "With no DVL or odometry, this method takes the size of the survey from the fixes alone, so "
                     "lengths can be out by as much as the fixes are. The method smoother also uses the altimeter.");
    for (size_t i = 0, accepted = 0; i < solution->links.count; i++) {
        Link *link = &solution->links.items[i];
        Pose ends[2] = {rows[link->from].world_from_vehicle, rows[link->to].world_from_vehicle};
        if (!link->refusal)
            link->residual = pose_link_residual(&run->accepted.items[accepted++], ends, run->mount);
    }
    return ties_to_landmarks(&run->ties, solution) || fail_memory(error);
}

static bool filter_frames(DelayedFilter *run, Progress *progress, Error *error) {
    const Dive *dive = run->feed.dive;
    lay_discs(run);
    progress_stage(progress, "filtering", 1, dive->frame_count);
    for (int frame = 0; frame < (int)dive->frame_count; frame++) {
        if (!feed_until(&run->feed, dive->frames[frame].time, error))
            return false;
        run->references[frame] = run->feed.reference.world_from_vehicle;
        if ((run->discs[frame].radius > 0 && !link_frame(run, frame, error)) || !feed_keep(&run->feed, error))
            return false;
        progress_step(progress);
    }
    return conclude(run, error);
}

static void run_free(DelayedFilter *run) {
    for (size_t i = 0; run->slots && i <= run->method->most_hypotheses; i++) {
        features_free(&run->slots[i].features);
        array_free(&run->slots[i].trial.registration.inliers);
        array_free(&run->slots[i].trial.spare);
    }
    features_free(&run->features);
    array_free(&run->hypotheses);
    array_free(&run->accepted);
    array_free(&run->ties);
    feed_free(&run->feed);
    arena_free(&run->arena);
}

bool delayed_run(const Task *task, const FeatureStore *store, const PairMethod *method, Estimator *estimator,
                 Solution *solution, Error *error) {
    const Dive *dive = task->dive;
    solution_take_features(solution, store);
    DelayedFilter run = {store, method, solution, .mount = store->cameras[0].vehicle_from_camera, .last_closure = -1};
    run.references = ARENA_NEW(&run.arena, Pose, dive->frame_count);
    run.poses = ARENA_NEW(&run.arena, PastPose, dive->frame_count + 1);
    run.discs = ARENA_NEW(&run.arena, FloorDisc, dive->frame_count);
    run.slots = ARENA_NEW(&run.arena, PairSlot, method->most_hypotheses + 1);
    run.rows = ARENA_NEW(&run.arena, LinkRows, method->most_hypotheses + 1);
    MotionNoise noise;
    bool ok = (!run.arena.failed && motion_noise_of(dive, &noise)) || fail_memory(error);
    ok = ok && reckon_rows(dive, solution, error) && feed_start(&run.feed, dive, &noise, estimator, solution, error) &&
         filter_frames(&run, task->progress, error);
    run_free(&run);
    return ok;
}
