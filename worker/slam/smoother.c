#include "slam/smoother.h"

#include "slam/bundle/adjust.h"
#include "slam/bundle/in_air.h"
#include "slam/graph/debug.h"
#include "slam/graph/pose_graph.h"
#include "slam/loop_closure.h"
#include "slam/result/conclude.h"
#include "slam/result/covariances.h"
#include "slam/result/diagnose.h"
#include "slam/start/initialise.h"

/* With no images, each round of solving learns the sensors' noise afresh. */
enum { LEARNING_ROUNDS = 3 };

/* Shares of the method's progress at which its steps end. */
static const double FEATURES_END = 0.55, START_END = 0.62, LOOPS_END = 0.8, ADJUSTMENT_END = 0.98;

enum { DEBUG_OPTION, TARGETS_OPTION };
static const Option OPTIONS[] = {
    [DEBUG_OPTION] = {"debug", "Also write each stage's views, pairs, matches and iterations to debug/", OPTION_FLAG, 0,
                      0, 1},
    [TARGETS_OPTION] = {"targets", "Find and list coded targets, even if the dive names none", OPTION_FLAG, 0, 0, 1},
};

/* Whether the adjustment has changed the cameras that matching used. A reconstruction has already matched through the
 * lens that it found. */
static bool matched_through_wrong_lens(const Trajectories *all, const ViewGraph *graph) {
    FOR_EACH_TRAJECTORY (t, all) {
        bool declared = rig_is_calibrated(&t->cameras) || !graph->any_motion;
        if (declared && (t->cameras.learnt || rig_has_unknown_port(&t->cameras)))
            return true;
    }
    return false;
}

static bool solve_with_images(Smoother *s, const PlaceCandidates *places, const Task *task, Solution *solution,
                              Error *error) {
    Progress *progress = task->progress;
    Trajectories *all = &s->trajectories;
    Optimisation *o = &s->optimisation;
    LoopSearch search = {places, progress, START_END, LOOPS_END};
    Adjustment adjustment = {all, &s->graph, &s->structure, o, progress, NULL};

    /* 1. Initialise: link each view to the next, and find first poses, mounts, clocks and lenses. */
    if (!initialise(all, &s->graph, (StartOptions){places, progress, START_END}, solution, o, error) ||
        !view_graph_trace(&s->graph, "start", o->trace, error))
        return false;

    /* 2. Close loops, solving a pose graph after each round. */
    if (!loops_close(all, &s->graph, search, o, error) || !view_graph_trace(&s->graph, "loops", o->trace, error))
        return false;

    /* 3. Bundle adjustment, with self-calibration and covariances. */
    if (!bundle_adjust(&adjustment, ADJUSTMENT_END, solution, error))
        return false;

    /* 4. If the lenses were not those that the matching used, repeat steps 2 and 3 with them. A port that nobody
     * declared takes one more round, as it must be added before it is learnt. */
    int repeats = ports_discover(all, &s->graph, &solution->findings) ? 2 : matched_through_wrong_lens(all, &s->graph);
    for (int repeat = 0; repeat < repeats; repeat++)
        if (!loops_close_again(all, &s->graph, search, o, error) ||
            !bundle_adjust(&adjustment, ADJUSTMENT_END, solution, error))
            return false;

    /* 5. Bring the survey to its scale bars and control points, and adjust with them. */
    bool any_target = option_value(task->options, &OPTIONS[TARGETS_OPTION]) != 0;
    if (!control_apply(&s->control, &adjustment, any_target, ADJUSTMENT_END, solution, error))
        return false;
    return view_graph_trace(&s->graph, "adjusted", o->trace, error);
}

static bool solve_without_images(Smoother *s, Progress *progress, Solution *solution, Error *error) {
    Trajectories *all = &s->trajectories;
    Optimisation *o = &s->optimisation;
    bool checked = all->items->anchored || all->items->sonar.matches.count > 0;
    int rounds = trajectory_is_long(all->items) ? 1 : LEARNING_ROUNDS;
    progress_stage(progress, "navigation", ADJUSTMENT_END, rounds);

    if (!checked && !pose_graph_smooth(all, &s->graph, o, error))
        return false;
    for (int round = 0; checked && round < rounds; round++) {
        if (!pose_graph_solve(all, &s->graph, round == 0 ? STAGE_FIRST : STAGE_COARSE, o, error))
            return false;
        progress_step(progress);
    }
    solution->unconverged = !o->converged;
    if (!covariances_take(all, o->problem, solution, error))
        return false;
    if (!checked)
        covariances_restore_priors(all, o->problem, solution);
    return true;
}

static bool estimate(Smoother *s, const Task *task, const FeatureStore *store, Solution *solution, Error *error) {
    if (!trajectories_make(task->dive, store, solution, &s->trajectories, error))
        return false;
    if (!store)
        return solve_without_images(s, task->progress, solution, error);
    PlaceCandidates places = {0};
    solution_take_features(solution, store);
    bool done = view_graph_make(store, &s->trajectories, &s->graph, error) &&
                places_recognise(store, PLACES_A_VIEW, &places, error) &&
                solve_with_images(s, &places, task, solution, error);
    array_free(&places);
    return done;
}

bool smoother_estimate(Smoother *s, const Task *task, const FeatureStore *store, Solution *solution, Error *error) {
    Trace trace = {.sink = task->sink};
    bool tracing = task->sink && option_value(task->options, &OPTIONS[DEBUG_OPTION]) != 0;
    *s = (Smoother){.optimisation.trace = tracing ? &trace : NULL};
    bool done = estimate(s, task, store, solution, error) &&
                (!tracing || trace_write(&trace, "iterations.csv", &trace.iterations, error));
    text_free(&trace.iterations);
    optimisation_free(&s->optimisation);
    s->optimisation.trace = NULL;
    return done;
}

bool smoother_conclude(Smoother *s, const Dive *dive, Solution *solution, Error *error) {
    return solution_conclude(dive, &s->trajectories, &s->graph, &s->structure, solution, error) &&
           calibration_diagnose(&s->trajectories, &s->graph, solution, error);
}

bool smoother_solve(Smoother *s, const Task *task, const FeatureStore *store, Solution *solution, Error *error) {
    return smoother_estimate(s, task, store, solution, error) && smoother_conclude(s, task->dive, solution, error);
}

void smoother_free(Smoother *s) {
    optimisation_free(&s->optimisation);
    control_free(&s->control);
    structure_free(&s->structure);
    view_graph_free(&s->graph);
    trajectories_free(&s->trajectories);
}

bool smoother_extract(const Task *task, FeatureStore *store, Solution *solution, Error *error) {
    return feature_store_make(task->dive, task->progress, FEATURES_END, store, &solution->findings, error);
}

static bool run(const Task *task, Solution *solution, Error *error) {
    bool photographed = task->dive->frame_count > 0 && task->dive->camera_count > 0;
    FeatureStore store = {0};
    Smoother smoother = {0};
    bool done = (!photographed || smoother_extract(task, &store, solution, error)) &&
                smoother_solve(&smoother, task, photographed ? &store : NULL, solution, error);
    smoother_free(&smoother);
    feature_store_free(&store);
    return done;
}

const Method SMOOTHER = {
    .name = "smoother",
    .summary = "Every sensor and every image in one estimate, which also calibrates them. The most accurate method.",
    .needs = "Photographs, navigation logs, or both.",
    .options = OPTIONS,
    .option_count = COUNT_OF(OPTIONS),
    .run = run,
};
