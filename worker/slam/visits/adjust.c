/* The joint adjustment: every dive's own bundle adjustment in one problem, with the placements and the ties.
 *
 * A tied point stays two landmarks, one in each dive, held together under a Cauchy loss. Where the point has moved, the
 * tie lets go, and each dive keeps its own view of it.
 *
 * Dives are flexible, and would bend to meet a broad patch that has risen. So two visits are fitted only by the ground
 * that already agrees, and what runs on smoothly from it. Dives of one season are drawn together by all of their
 * convincing matches, which also closes a kink. */
#include "geometry/alignment.h"
#include "slam/bundle/landmarks.h"
#include "slam/visits/joint.h"

static bool is_tied(const Joint *joint, const JointDive *dive) {
    for (const DivePair *pair = joint->pairs.items; pair < joint->pairs.items + joint->pairs.count; pair++)
        if (pair->dives[0] == dive || pair->dives[1] == dive)
            return true;
    return false;
}

static void add_placement(Problem *problem, JointDive *dive) {
    dive->block = problem_add_vector(problem, dive->step, PLACEMENT_SIZE);
    problem_fix(problem, dive->block, dive->held);
    /* The mean is the step that would give the dive its own vertical and scale back. The rest only keeps a placement
     * determined when every tie has let go. */
    const Vec3 down = {0, 0, 1};
    Similarity start = dive->start.common_from_own;
    double mean[PLACEMENT_SIZE] = {0}, far = 1e3 * dive->usual_range * start.scale;
    double sigmas[PLACEMENT_SIZE] = {far, far, far, M_PI, M_PI, M_PI, 1};
    if (dive->vertical_sigma > 0) {
        vec3_store(rotation_log(rotation_aligning(mat3_apply(start.motion.rotation, down), down)),
                   mean + PLACEMENT_ROTATION);
        sigmas[PLACEMENT_ROTATION] = sigmas[PLACEMENT_ROTATION + 1] = dive->vertical_sigma;
    }
    if (dive->scale_sigma > 0) {
        mean[PLACEMENT_SCALE] = -log(start.scale);
        sigmas[PLACEMENT_SCALE] = dive->scale_sigma;
    }
    problem_add_prior(problem, dive->block, mean, sigmas);
}

/* A tied landmark is a plain block, since a measurement may have only one of the points that are eliminated. */
static int add_end(Problem *problem, const DivePair *pair, const Tie *tie, int end, double position[3]) {
    const Smoother *own = &pair->dives[end]->smoother;
    FeatureTrack *track = tie_track(pair, tie, end);
    const TrackObservation *seen = track_observations(&own->structure, track);
    const double noise[2] = {own->structure.pixel_noise[noise_kind(track, 0)],
                             own->structure.pixel_noise[NOISE_STEREO]};
    vec3_store(tie_landmark(pair, tie, end)->position, position);
    int block = problem_add_vector(problem, position, 3);
    for (int k = 0; k < track->observation_count; k++)
        if (!seen[k].rejected)
            observation_add(problem, &own->graph, &seen[k], block, noise);
    return block;
}

static bool add_ties(Joint *joint, const DivePair *pair) {
    Problem *problem = joint->optimisation.problem;
    double(*positions)[2][3] = arena_alloc(&joint->tied_points, pair->ties.count, sizeof *positions);
    if (!positions)
        return false;
    TieFactor factor = {{&pair->dives[0]->start, &pair->dives[1]->start}};
    for (Tie *tie = pair->ties.items; tie < pair->ties.items + pair->ties.count; tie++) {
        if (!tie->fitted)
            continue;
        int blocks[TIE_BLOCKS] = {[TIE_PLACEMENT_A] = pair->dives[0]->block, [TIE_PLACEMENT_B] = pair->dives[1]->block};
        for (int end = 0; end < 2; end++)
            blocks[TIE_POINT_A + end] = add_end(problem, pair, tie, end, positions[tie - pair->ties.items][end]);
        blocks[TIE_VEHICLE] = view_pose_block(&pair->dives[0]->smoother.graph.views[tie_landmark(pair, tie, 0)->view]);
        /* The landmarks start apart by their own errors too, which must not look like a point that has moved. */
        TieEnds ends = tie_ends(pair, tie);
        double sigma = tie_sigma(pair, tie), gap = vec3_length(ends.gap) / ends.range;
        double explained = gap / (sigma * sqrt(fmax(tie->chi2, 1)));
        problem_add(
            problem, &TIE, blocks, &factor,
            (Noise){.sigmas = (double[]){sigma, sigma, sigma},
                    .loss = LOSS_CAUCHY,
                    .loss_scale = TIE_LOSS_SCALE * (tie->agrees ? pair->noise : pair->misfit) * fmax(1, explained)});
    }
    return true;
}

/* Takes the tied tracks out of their dives' own lists, so that no observation counts twice; or puts them back. */
static void spare_tied_tracks(const DivePair *pair, bool spared) {
    for (const Tie *tie = pair->ties.items; tie < pair->ties.items + pair->ties.count; tie++)
        for (int end = 0; tie->fitted && end < 2; end++)
            tie_track(pair, tie, end)->role =
                !spared && tie_landmark(pair, tie, end)->fitted ? TRACK_FITTED : TRACK_SPARE;
}

static bool build_problem(Joint *joint, Error *error) {
    if (!optimisation_restart(&joint->optimisation, error))
        return false;
    arena_free(&joint->tied_points);
    for (size_t p = 0; p < joint->pairs.count; p++)
        spare_tied_tracks(&joint->pairs.items[p], true);
    for (JointDive *dive = joint->dives; dive < joint->dives + joint->task->count; dive++) {
        Smoother *own = &dive->smoother;
        Adjustment adjustment = {&own->trajectories, &own->graph, &own->structure, &joint->optimisation,
                                 .control = own->control.dive ? &own->control : NULL};
        if (!dive->tied)
            continue;
        if (!adjustment_add(&adjustment, error))
            return false;
        add_placement(joint->optimisation.problem, dive);
    }
    for (size_t p = 0; p < joint->pairs.count; p++) {
        spare_tied_tracks(&joint->pairs.items[p], false);
        if (!add_ties(joint, &joint->pairs.items[p]))
            return fail_memory(error);
    }
    return true;
}

static bool review_pairs(Joint *joint, Error *error) {
    for (size_t p = 0; p < joint->pairs.count; p++)
        if (!ties_review(&joint->pairs.items[p]))
            return fail_memory(error);
    return true;
}

static double count_ties(const Joint *joint, TieChoice choice) {
    size_t count = 0;
    for (const DivePair *pair = joint->pairs.items; pair < joint->pairs.items + joint->pairs.count; pair++)
        for (size_t i = 0; i < pair->ties.count; i++)
            count += tie_is_wanted(&pair->ties.items[i], choice);
    return (double)count;
}

static bool solve(Joint *joint, TieChoice choice, Error *error) {
    for (size_t p = 0; p < joint->pairs.count; p++)
        if (!ties_choose(&joint->pairs.items[p], choice))
            return fail_memory(error);
    SolveOptions options = {JOINT_ITERATIONS, JOINT_TOLERANCE, .progress = joint->task->progress};
    frames_weigh(joint);
    if (!build_problem(joint, error) || !optimisation_solve(&joint->optimisation, "joint adjustment", options, error))
        return false;
    for (JointDive *dive = joint->dives; dive < joint->dives + joint->task->count; dive++)
        if (dive->tied && !landmarks_triangulate(dive, error))
            return false;
    return true;
}

static bool match_again(Joint *joint, Error *error) {
    for (size_t p = 0; p < joint->pairs.count; p++)
        if (!ties_match_guided(&joint->pairs.items[p], error))
            return false;
    return true;
}

bool joint_adjust(Joint *joint, Error *error) {
    if (joint->pairs.count == 0)
        return true;
    for (JointDive *dive = joint->dives; dive < joint->dives + joint->task->count; dive++)
        dive->tied = is_tied(joint, dive);

    /* 1. Draw the dives together, until hardly a tie is left to draw in, or the same ones agree from round to round.
     * The first round's ties came from recognition, so their number says nothing of that. */
    TieChoice choice = joint->task->purpose == VISITS_JOIN ? FIT_CONVINCING : FIT_BENDS;
    if (!review_pairs(joint, error))
        return false;
    for (int round = 0; round < MOST_JOINT_ROUNDS; round++) {
        double before = count_ties(joint, FIT_AGREEING);
        if (!solve(joint, choice, error) || !review_pairs(joint, error) || !match_again(joint, error) ||
            !review_pairs(joint, error))
            return false;
        double agreeing = count_ties(joint, FIT_AGREEING);
        if (count_ties(joint, choice) < GROWING_TIES * agreeing ||
            (round > 0 && !(fabs(log(agreeing / before)) > log(GROWING_TIES))))
            break;
    }

    /* 2. Let go of what did not come, and measure the gaps that are left. */
    return solve(joint, FIT_AGREEING, error) && review_pairs(joint, error);
}
