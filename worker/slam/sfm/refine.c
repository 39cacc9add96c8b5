/* Bundle adjustment of the images alone, on a few tracks of each. */
#include "factors/priors.h"
#include "slam/bundle/landmarks.h"
#include "slam/bundle/self_calibration.h"
#include "slam/sfm/reconstruction.h"

/* Their centre is the minimum of their own loss, found by reweighting. About any other, such as an orbit's plain mean,
 * they would spend the solver's steps on rotating the whole group. */
static void add_sight_priors(Problem *problem, const Reconstruction *r, size_t first, size_t end) {
    const View *views = r->graph.views;
    Vec3 centre = {0};
    for (int round = 0; round < SIGHT_ROUNDS; round++) {
        Vec3 sum = {0};
        for (size_t k = first; k < end; k++) {
            Vec3 sight = line_of_sight(views[r->steps[k].view].pose);
            sum = vec3_add_scaled(sum, sight, 1 / fmax(vec3_distance(sight, centre), SIGHT_LOSS_SCALE * SIGHT_SIGMA));
        }
        centre = vec3_unit(sum);
    }
    for (size_t k = first; k < end; k++)
        prior_on_sight(problem, views[r->steps[k].view].pose_block, centre, SIGHT_SIGMA);
}

static void add_two_view_priors(Problem *problem, const ViewGraph *graph, const Structure *structure) {
    for (const FeatureTrack *track = structure->tracks.items; track < structure->tracks.items + structure->tracks.count;
         track++) {
        if (track->block == NO_BLOCK || track->observation_count != 2)
            continue;
        const TrackObservation *seen = track_observations(structure, track);
        for (int k = 0; k < 2; k++) {
            const View *view = &graph->views[seen[k].view];
            if (view->sfm.rigid)
                continue;
            prior_on_depth(problem, view->pose_block, track->block, pose_identity(),
                           view_ground_depth(view, (Vec2){seen[k].keypoint.x, seen[k].keypoint.y}),
                           two_view_depth_sigma(graph, seen[k].view));
        }
    }
}

bool reconstruction_solve(Reconstruction *r, double *cost, Error *error) {
    if (!reconstruction_begin_problem(r, 0, error))
        return false;
    Problem *problem = r->optimisation->problem;
    for (size_t first = 0, end; first < r->graph.view_count; first = end) {
        end = tree_group_end(&r->graph, r->steps, first);
        if (end > first + 1)
            add_sight_priors(problem, r, first, end);
    }
    for (RigEstimate *camera = r->cameras; camera < r->cameras + r->graph.store->camera_count; camera++) {
        rig_clear_blocks(camera);
        CalibrationFreedom freedom = calibration_freedom(&r->graph, &r->structure, camera);
        freedom.free = !rig_is_calibrated(camera);
        calibration_add(problem, camera, freedom);
    }
    landmarks_add(problem, &r->graph, &r->structure, false);
    add_two_view_priors(problem, &r->graph, &r->structure);
    SolveOptions options = {.max_iterations = SFM_ITERATIONS, .tolerance = SFM_TOLERANCE};
    if (!optimisation_solve(r->optimisation, "structure from motion", options, error))
        return false;
    if (cost)
        *cost = r->optimisation->cost;
    return true;
}

bool reconstruction_refine(Reconstruction *r, Error *error) {
    for (int pass = 0; pass < SFM_PASSES; pass++) {
        double before = r->structure.pixel_noise[NOISE_ALONG];
        if (!reconstruction_solve(r, NULL, error))
            return false;
        tracks_measure_noise(&r->graph, &r->structure);
        if (!tracks_review(&r->graph, REVIEW_CHOSEN, &r->structure, error) ||
            !grounds_measure(&r->graph, &r->structure, error))
            return false;
        if (r->optimisation->converged && before < STEADY_NOISE * r->structure.pixel_noise[NOISE_ALONG])
            break;
    }
    return true;
}
