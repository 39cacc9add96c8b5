/* From the joint adjustment to each dive's solution in the common frame. */
#include "slam/visits/joint.h"
#include "slam/visits/move.h"

/* Concluding a dive may move it to a convention, such as an assumed scale. Its cameras say how. */
static Similarity concluded_from_own(const JointDive *dive) {
    const ViewGraph *graph = &dive->smoother.graph;
    const Solution *solution = &dive->visit->solution;
    SimilarityFit fit = {0};
    Similarity move = similarity_identity();
    for (const View *view = graph->views; view < graph->views + graph->view_count; view++) {
        Pose own = view_camera(view);
        Pose concluded = solution_world_from_camera(solution, (size_t)view->image->frame, view->image->camera);
        if (view == graph->views)
            move.motion.rotation = mat3_multiply(concluded.rotation, mat3_transpose(own.rotation));
        similarity_fit_add(&fit, own.position, concluded.position, 1);
    }
    move.scale = fit.inner_spread > 0 ? sqrt(fit.outer_spread / fit.inner_spread) : 1;
    move.motion.position = vec3_sub(fit.outer, similarity_apply(move, fit.inner));
    return move;
}

static bool conclude_dive(const Joint *joint, JointDive *dive, Error *error) {
    Smoother *own = &dive->smoother;
    DiveVisit *visit = dive->visit;
    Solution *solution = &visit->solution;
    if (dive->tied) {
        tracks_measure_heights(&own->graph, &own->structure);
        view_graph_take_calibration(&own->graph, &own->trajectories);
    }
    if (dive->tied && own->control.dive) {
        targets_locate(&own->control, &own->graph);
        control_measure(&own->control);
        for (size_t i = 0; i < solution->control.targets.count; i++) {
            const Target *target = target_located(&own->control, solution->control.targets.items[i].name);
            if (target)
                solution->control.targets.items[i] = target->located;
        }
    }
    return smoother_conclude(own, visit->dive, solution, error) &&
           method_finish(&(Task){visit->dive, joint->task->options, NULL, NULL}, solution, error);
}

/* A pose's error in the common frame is its own, plus what the error of its dive's placement does to it. Both come from
 * the same draws, as they are strongly correlated. */
static void take_covariances(const Joint *joint, const JointDive *dive, Similarity result_from_common) {
    const Problem *problem = joint->optimisation.problem;
    double steps[PLACEMENT_DRAWS][PLACEMENT_SIZE], errors[PLACEMENT_DRAWS][6];
    problem_errors_of(problem, dive->block, (double *)steps);
    Similarity placed = joint_common_from_own(dive);
    FOR_EACH_TRAJECTORY (t, &dive->smoother.trajectories)
        for (size_t i = 0; i < t->rows.count; i++) {
            Pose own = trajectory_row_state(t, i)->pose;
            Vec3 arm = vec3_sub(similarity_apply(placed, own.position), dive->start.pivot);
            Mat3 rotation = mat3_multiply(placed.motion.rotation, own.rotation);
            Mat6 covariance = {0};
            problem_errors_of(problem, trajectory_pose_block(t, t->rows.items[i].state), (double *)errors);
            for (int d = 0; d < PLACEMENT_DRAWS; d++) {
                double *e = errors[d];
                Vec3 omega = vec3_load(steps[d] + PLACEMENT_ROTATION);
                Vec3 translation = vec3_add_scaled(vec3_load(steps[d]),
                                                   mat3_apply(placed.motion.rotation, vec3_load(e)), placed.scale);
                translation =
                    vec3_add_scaled(vec3_add(translation, vec3_cross(omega, arm)), arm, steps[d][PLACEMENT_SCALE]);
                vec3_store(
                    vec3_scale(mat3_apply(result_from_common.motion.rotation, translation), result_from_common.scale),
                    e);
                vec3_store(vec3_add(vec3_load(e + 3), mat3_apply_transposed(rotation, omega)), e + 3);
                for (int k = 0; k < 36; k++)
                    covariance.m[k / 6][k % 6] += e[k / 6] * e[k % 6] / PLACEMENT_DRAWS;
            }
            dive->visit->solution.trajectory.items[t->rows.items[i].row].covariance = covariance;
        }
}

static bool measure_offset(const JointDive *dive, Similarity move, Origin origin, Error *error) {
    DiveVisit *visit = dive->visit;
    const Waypoints *rows = &visit->solution.trajectory;
    Vec3 middle = {0}, origins;
    for (size_t row = 0; row < rows->count; row++)
        middle = vec3_add_scaled(middle, rows->items[row].world_from_vehicle.position, 1 / (double)rows->count);
    if (!origin_gap(origin, visit->dive->origin, &origins, error))
        return false;
    Vec3 translation = vec3_sub(similarity_apply(move, middle), vec3_add(middle, origins));
    const Gauge *own = &dive->gauge;
    visit->offset =
        (VisitOffset){{own->position.assumed ? NAN : translation.x, own->position.assumed ? NAN : translation.y,
                       own->depth.assumed ? NAN : translation.z},
                      own->heading.assumed ? NAN : rotation_angles(move.motion.rotation).yaw,
                      own->scale.assumed ? NAN : move.scale};
    return true;
}

static bool add_observations(const DivePair *pair, const Tie *tie, int end, SharedPoint *point, SharedGround *shared) {
    const Smoother *own = &pair->dives[end]->smoother;
    const FeatureTrack *track = tie_track(pair, tie, end);
    const TrackObservation *seen = track_observations(&own->structure, track);
    for (int k = 0; k < track->observation_count; k++) {
        const ImageSummary *image = own->graph.views[seen[k].view].image;
        const Keypoint *keypoint = &seen[k].keypoint;
        if (seen[k].rejected)
            continue;
        if (!array_push(&shared->observations,
                        (Observation){image->frame, image->camera, keypoint->x, keypoint->y, keypoint->sigma}))
            return false;
        point->observation_counts[end]++;
    }
    return true;
}

static bool share_ties(const Joint *joint, const DivePair *pair, Similarity result_from_common, SharedGround *shared) {
    for (const Tie *tie = pair->ties.items; tie < pair->ties.items + pair->ties.count; tie++) {
        for (int end = 0; end < 2; end++)
            ++*(tie->agrees ? &pair->dives[end]->visit->ties : &pair->dives[end]->visit->rejected);
        if (!tie->agrees)
            continue;
        /* The two ends' weighted mean is what triangulating from both dives at once would give. */
        TieEnds ends = tie_ends(pair, tie);
        Mat3 gain =
            mat3_multiply(ends.covariances[0], mat3_inverse(mat3_add(ends.covariances[0], ends.covariances[1])));
        Mat3 covariance = mat3_multiply(gain, ends.covariances[1]);
        Vec3 gap = ends.gap;
        double scale = result_from_common.scale;
        SharedPoint point = {
            .visits = {(int)(pair->dives[0] - joint->dives), (int)(pair->dives[1] - joint->dives)},
            .position = similarity_apply(result_from_common, vec3_add(ends.positions[0], mat3_apply(gain, gap))),
            .gap = vec3_scale(mat3_apply(result_from_common.motion.rotation, gap), scale),
            .range = scale * ends.range,
            .sigma = (float)(scale * sqrt(covariance.m[0][0] + covariance.m[1][1] + covariance.m[2][2])),
            .error = fmaxf(tie_track(pair, tie, 0)->error, tie_track(pair, tie, 1)->error),
            .held_out = !tie->fitted,
            .first_observation = shared->observations.count};
        if (!add_observations(pair, tie, 0, &point, shared) || !add_observations(pair, tie, 1, &point, shared))
            return false;
        if (point.observation_counts[0] && point.observation_counts[1] && !array_push(&shared->points, point))
            return false;
    }
    if (pair->misfit > LOOSE_GAPS)
        findings_add(
            &shared->findings, "dives_fit_loosely", SEVERITY_WARNING,
            "Where \"%s\" and \"%s\" saw the same spots, they place them %.0f times further apart than their own "
            "errors explain. One of them is bent, or much of the ground has moved.",
            pair->dives[0]->visit->dive->name, pair->dives[1]->visit->dive->name, pair->misfit);
    return true;
}

static bool move_cluster(Joint *joint, int cluster, SharedGround *shared, Error *error) {
    const JointDive *scaler = frame_holder(joint, cluster, PLACEMENT_SCALE);
    const DiveVisit *placer = frame_holder(joint, cluster, PLACEMENT_TRANSLATION)->visit;
    Gauge gauge = {placer->solution.gauge.position,
                   frame_holder(joint, cluster, PLACEMENT_TRANSLATION + 2)->visit->solution.gauge.depth,
                   frame_holder(joint, cluster, PLACEMENT_ROTATION)->visit->solution.gauge.vertical,
                   frame_holder(joint, cluster, PLACEMENT_ROTATION + 2)->visit->solution.gauge.heading,
                   scaler->visit->solution.gauge.scale};
    Origin origin = placer->dive->origin;
    Similarity result_from_common = gauge.scale.assumed ? concluded_from_own(scaler) : similarity_identity();
    scaler->visit->sets_scale = !gauge.scale.assumed;

    for (JointDive *dive = joint->dives; dive < joint->dives + joint->task->count; dive++) {
        if (dive->visit->cluster != cluster)
            continue;
        Similarity move = similarity_compose(similarity_compose(result_from_common, joint_common_from_own(dive)),
                                             similarity_inverse(concluded_from_own(dive)));
        if (!measure_offset(dive, move, origin, error))
            return false;
        visit_move(dive->visit, move, origin);
        dive->visit->solution.gauge = gauge;
        /* A dive that holds every datum is in its own frame, and keeps the error bars that it had alone. */
        if (dive->held != (1U << PLACEMENT_SIZE) - 1)
            take_covariances(joint, dive, result_from_common);
    }
    for (const DivePair *pair = joint->pairs.items; pair < joint->pairs.items + joint->pairs.count; pair++)
        if (pair->dives[0]->visit->cluster == cluster && !share_ties(joint, pair, result_from_common, shared))
            return fail_memory(error);
    return true;
}

bool joint_conclude(Joint *joint, SharedGround *shared, Error *error) {
    if (joint->pairs.count > 0 && !problem_draw_errors(joint->optimisation.problem, PLACEMENT_DRAWS, error))
        return false;
    frames_diagnose(joint, &shared->findings);
    for (int i = 0; i < joint->task->count; i++)
        if (!conclude_dive(joint, &joint->dives[i], error))
            return false;
    for (int i = 0; i < joint->task->count; i++)
        if (joint->dives[i].visit->cluster == i && !move_cluster(joint, i, shared, error))
            return false;
    for (const JointDive *dive = joint->dives; dive < joint->dives + joint->task->count; dive++)
        if (dive->tied && dive->visit->ties < LEAST_TIES)
            findings_add(
                &shared->findings, "dives_fit_loosely", SEVERITY_WARNING,
                "\"%s\" looks like another dive in places, but only %zu of those agree, so it may be misplaced.",
                dive->visit->dive->name, dive->visit->ties);
    return true;
}
