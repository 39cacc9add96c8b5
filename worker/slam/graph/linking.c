#include "slam/graph/linking.h"

#include "base/parallel.h"
#include "geometry/dense.h"
#include "slam/graph/overlap.h"
#include "slam/graph/pose_graph.h"
#include "slam/graph/proven.h"
#include "slam/graph/redundancy.h"

typedef struct {
    ViewGraph *graph;
    LinkingOptions options;
    Ints pairs;
    SearchExtent extent;
    Features features[PARALLEL_MAX_THREADS][2];
    Ints *proven; /* by view, or NULL: the features that pairs within one rigid structure are matched by */
} LinkingBatch;

/* The second camera from the first, with their joint uncertainty from the draws of the last solved graph. */
static PairPrior pair_prior(const ViewGraph *graph, const ViewPair *pair) {
    const View *from = &graph->views[pair->from], *to = &graph->views[pair->to];
    Pose a = view_camera(from), b = view_camera(to);
    PairPrior prior = {.floor_normal = view_normal(from, a), .posed = true, .from_from_to = pose_between(a, b)};
    prior.floor_distance = view_height(from);
    Mat6 d_relative_d_a, d_relative_d_b;
    pose_between_jacobians(a, b, &d_relative_d_a, &d_relative_d_b);
    double translation[6] = {0};
    vec3_store(prior.from_from_to.position, translation);
    for (int d = 0; d < DRAWS; d++) {
        const float *error_a = from->errors[d], *error_b = to->errors[d];
        double error[6];
        for (int i = 0; i < 6; i++) {
            error[i] = -translation[i] * error_a[6]; /* one camera sees lengths only as shares of its height */
            for (int j = 0; j < 6; j++)
                error[i] += d_relative_d_a.m[i][j] * error_a[j] + d_relative_d_b.m[i][j] * error_b[j];
            for (int j = 0; j <= i; j++)
                prior.covariance.m[j][i] = prior.covariance.m[i][j] +=
                    square(PRIOR_WIDENING) * error[i] * error[j] / DRAWS;
        }
    }
    for (int i = 0; i < 6; i++)
        prior.covariance.m[i][i] += square(i < 3 ? PRIOR_TRANSLATION * prior.floor_distance : PRIOR_ROTATION);
    return prior;
}

/* The innovation test: whether a registration lies further from the poses than their covariance and its own allow. */
static bool is_implausible(const ViewGraph *graph, const ViewPair *pair, const PairPrior *prior) {
    if (prior->covariance.m[5][5] > square(LARGEST_LINEAR_ROTATION))
        return false;
    double unit = link_unit(graph, pair), innovation[6];
    Pose expected = {prior->from_from_to.rotation, vec3_scale(prior->from_from_to.position, 1 / unit)};
    pose_local(pair->registration.from_from_to, expected, innovation);
    Mat6 covariance = link_covariance(graph, pair);
    for (int i = 0; i < 6; i++)
        for (int j = 0; j < 6; j++)
            covariance.m[i][j] += prior->covariance.m[i][j] / (i < 3 ? unit : 1) / (j < 3 ? unit : 1);
    return dense_mahalanobis((double *)covariance.m, 6, innovation) > INNOVATION_GATE;
}

static void thin_matches(const ViewGraph *graph, Matches *matches) {
    size_t most = MATCH_BUDGET / graph->view_count + LEAST_KEPT;
    if (matches->count > most) /* thinned evenly, as those of a narrow overlap may all come late */
        for (size_t i = 0, count = matches->count; i < most; matches->count = ++i)
            matches->items[i] = matches->items[i * count / most];
    Match *fitted = matches->count ? realloc(matches->items, matches->count * sizeof *fitted) : NULL;
    if (fitted)
        *matches = (Matches){fitted, matches->count, matches->count};
}

static void settle_status(const ViewGraph *graph, ViewPair *pair, const PairPrior *prior) {
    Registration *r = &pair->registration;
    pair->reconstructed = false;
    bool stereo =
        graph->store->stereo && view_has_stereo(&graph->views[pair->from]) && view_has_stereo(&graph->views[pair->to]);
    if (!r->refusal && stereo && !r->metric && r->inliers.count < LEAST_WITHOUT_STEREO)
        r->refusal = "too few inliers, and the second camera does not see them";
    pair->status = r->refusal                                           ? PAIR_FAILED
                   : prior->posed && is_implausible(graph, pair, prior) ? PAIR_IMPLAUSIBLE
                                                                        : PAIR_ACCEPTED;
    thin_matches(graph, &r->inliers);
}

static FramePair frame_pair(const ViewGraph *graph, const ViewPair *pair, const Features features[2]) {
    const View *from = &graph->views[pair->from], *to = &graph->views[pair->to];
    return (FramePair){&graph->cameras[from->image->camera], view_has_stereo(from) && view_has_stereo(to) ? 2 : 1,
                       &features[0], &features[1], &graph->cameras[to->image->camera]};
}

/* Such a pair only strengthens what is already joined, so it need not try every feature. */
static bool is_within_structure(const ViewGraph *graph, const ViewPair *pair) {
    const ViewStructure *from = &graph->views[pair->from].sfm, *to = &graph->views[pair->to].sfm;
    return from->rigid && to->rigid && from->group == to->group;
}

static bool find_proven(void *context, size_t view, int thread, Error *error) {
    LinkingBatch *batch = context;
    const ViewGraph *graph = batch->graph;
    bool wanted = false;
    for (int p = graph->views[view].first_pair; p >= 0; p = pair_next(graph, p, (int)view))
        wanted |= graph->pairs.items[p].status == PAIR_WAITING && is_within_structure(graph, &graph->pairs.items[p]);
    Features *features = &batch->features[thread][0];
    return !wanted || (feature_store_get_keypoints(graph->store, view, features, error) &&
                       (proven_features_find(graph, (int)view, features, &batch->proven[view]) || fail_memory(error)));
}

static bool register_one(void *context, size_t index, int thread, Error *error) {
    LinkingBatch *batch = context;
    const ViewGraph *graph = batch->graph;
    ViewPair *pair = &graph->pairs.items[batch->pairs.items[index]];
    Features *features = batch->features[thread];
    if (!feature_store_get(graph->store, pair->from, &features[0], error) ||
        !feature_store_get(graph->store, pair->to, &features[1], error))
        return false;
    bool thinned = batch->proven && is_within_structure(graph, pair);
    if (thinned) {
        features_keep(&features[0], &batch->proven[pair->from]);
        features_keep(&features[1], &batch->proven[pair->to]);
    }

    const View *from = &graph->views[pair->from];
    PairPrior prior = batch->options.posed
                          ? pair_prior(graph, pair)
                          : (PairPrior){.floor_normal = graph->any_motion && from->cameras->cameras->mount_unknown
                                                            ? (Vec3){0, 0, 1}
                                                            : view_normal(from, view_camera(from))};
    prior.any_motion = graph->any_motion;
    prior.rotation_guessed = graph->any_motion && !batch->options.posed;
    prior.rotation = pair->rotation;
    prior.extent = batch->extent;
    PairPrior search = prior;
    search.posed = prior.posed && pair->trust_poses;
    pair->guided = search.posed && views_overlap(graph, pair->from, pair->to).narrow;
    search.sure = thinned && pair->guided;
    array_free(&pair->patches);
    FramePair frames = frame_pair(graph, pair, features);
    bool matched_before = !pair->registration.refusal && pair->registration.inliers.count > 0;
    search.earlier = matched_before && !batch->options.posed ? &pair->registration.inliers : NULL;
    if (!register_pair(&frames, &search, &pair->registration))
        return fail_memory(error);
    if (matched_before && pair->registration.refusal && search.posed) { /* the poses may be what is wrong */
        search.posed = pair->guided = false;
        if (!register_pair(&frames, &search, &pair->registration))
            return fail_memory(error);
    }
    Matches *inliers = &pair->registration.inliers;
    for (Match *m = inliers->items; thinned && m < inliers->items + inliers->count; m++)
        *m = (Match){batch->proven[pair->from].items[m->from], batch->proven[pair->to].items[m->to]};
    settle_status(graph, pair, &prior);
    if (batch->extent != SEARCH_REMAINDER)
        progress_step(batch->options.progress);
    return true;
}

/* With no poses to guide it, a search of every feature is kept for the pairs that the others leave in need. */
static bool register_in_two_rounds(LinkingBatch *batch, Error *error) {
    batch->extent = SEARCH_LEADING_ONLY;
    if (!parallel_for(batch->pairs.count, register_one, batch, error))
        return false;
    batch->extent = SEARCH_REMAINDER;
    if (!pairs_keep_needed(batch->graph, &batch->pairs))
        return fail_memory(error);
    return parallel_for(batch->pairs.count, register_one, batch, error);
}

/* How far a link would move its second view. */
static Vec3 correction_of(const ViewGraph *graph, const ViewPair *pair) {
    Vec3 translation = vec3_scale(pair->registration.from_from_to.position, link_unit(graph, pair));
    return vec3_sub(pose_apply(view_camera(&graph->views[pair->from]), translation),
                    view_camera(&graph->views[pair->to]).position);
}

static bool confirms(const ViewGraph *graph, const ViewPair *a, const ViewPair *b) {
    const View *views = graph->views;
    if (a->from == b->from || a->to == b->to || b->registration.inliers.count < STRONG_INLIERS ||
        fabs(views[a->from].travel - views[b->from].travel) > NEIGHBOURLY_TRAVEL ||
        fabs(views[a->to].travel - views[b->to].travel) > NEIGHBOURLY_TRAVEL)
        return false;
    Vec3 correction = correction_of(graph, a);
    return vec3_distance(correction, correction_of(graph, b)) < SAME_CORRECTION * vec3_length(correction);
}

/* An implausible link is believed when a strong one nearby asks for the same correction: the poses were wrong. */
static bool accept_confirmed(ViewGraph *graph) {
    Ints doubted = {0};
    bool done = true;
    for (size_t p = 0; done && p < graph->pairs.count; p++)
        if (graph->pairs.items[p].status == PAIR_IMPLAUSIBLE && !graph->pairs.items[p].guided)
            done = array_push(&doubted, (int)p);
    for (size_t i = 0; done && i < doubted.count; i++) {
        ViewPair *pair = &graph->pairs.items[doubted.items[i]];
        for (size_t j = 0; j < doubted.count && pair->status == PAIR_IMPLAUSIBLE; j++)
            if (pair->registration.inliers.count >= STRONG_INLIERS &&
                confirms(graph, pair, &graph->pairs.items[doubted.items[j]]))
                pair->status = PAIR_ACCEPTED;
    }
    array_free(&doubted);
    return done;
}

static void batch_finish(LinkingBatch *batch, bool *unforeseen) {
    for (size_t i = 0; unforeseen && i < batch->pairs.count; i++) {
        const ViewPair *pair = &batch->graph->pairs.items[batch->pairs.items[i]];
        *unforeseen |= pair->status == PAIR_ACCEPTED && !pair->guided;
    }
    for (int thread = 0; thread < PARALLEL_MAX_THREADS; thread++) {
        features_free(&batch->features[thread][0]);
        features_free(&batch->features[thread][1]);
    }
    for (size_t view = 0; batch->proven && view < batch->graph->view_count; view++)
        array_free(&batch->proven[view]);
    free(batch->proven);
    array_free(&batch->pairs);
}

bool pairs_register(ViewGraph *graph, LinkingOptions options, bool *unforeseen, Error *error) {
    LinkingBatch batch = {.graph = graph, .options = options};
    bool done = true;
    for (size_t p = 0; done && p < graph->pairs.count; p++)
        done = graph->pairs.items[p].status != PAIR_WAITING || array_push(&batch.pairs, (int)p) || fail_memory(error);
    progress_stage(options.progress, "links", options.until, batch.pairs.count);
    if (done && options.posed && graph->any_motion) {
        batch.proven = calloc(graph->view_count, sizeof *batch.proven);
        done = batch.proven ? parallel_for(graph->view_count, find_proven, &batch, error) : fail_memory(error);
    }
    done = done &&
           (graph->any_motion && !options.posed ? register_in_two_rounds(&batch, error)
                                                : parallel_for(batch.pairs.count, register_one, &batch, error)) &&
           (accept_confirmed(graph) || fail_memory(error));
    batch_finish(&batch, unforeseen);
    return done;
}

static bool register_patches(const ViewGraph *graph, ViewPair *pair, Features features[2], const PairPrior *prior) {
    Matches matches = {0};
    features[0].keypoints.count = features[1].keypoints.count = 0;
    bool done = true;
    for (size_t i = 0; done && i < pair->patches.count; i++)
        done = array_push(&features[0].keypoints, pair->patches.items[i].from) &&
               array_push(&features[1].keypoints, pair->patches.items[i].to) &&
               array_push(&matches, (Match){(int)i, (int)i});
    FramePair frames = frame_pair(graph, pair, features);
    done = done && register_matches(&frames, &matches, prior, &pair->registration);
    array_free(&matches);
    return done;
}

static bool track_one(void *context, size_t index, int thread, Error *error) {
    LinkingBatch *batch = context;
    const ViewGraph *graph = batch->graph;
    ViewPair *pair = &graph->pairs.items[batch->pairs.items[index]];
    const ImageSummary *from = graph->views[pair->from].image, *to = graph->views[pair->to].image;
    PairPrior prior = pair_prior(graph, pair);
    const Lens *lens = view_lens(&graph->views[pair->from]);
    const Mat6 *c = &prior.covariance;
    double sigma = sqrt((c->m[0][0] + c->m[1][1]) / square(prior.floor_distance) + c->m[3][3] + c->m[4][4]);
    PatchGuess guess = {prior.from_from_to, prior.floor_normal, prior.floor_distance,
                        clamp(2 * sigma * lens_focal(lens), LEAST_REACH * lens->width, MOST_REACH * lens->width),
                        from->camera};
    pair->patch_tries++;
    if (!patches_match(graph->store, from->frame, to->frame, &guess, &pair->patches, error))
        return false;
    if (!register_patches(graph, pair, batch->features[thread], &prior))
        return fail_memory(error);
    settle_status(graph, pair, &prior);
    return true;
}

bool pairs_track_patches(ViewGraph *graph, bool *unforeseen, Error *error) {
    LinkingBatch batch = {.graph = graph};
    bool done = true;
    for (size_t p = 0; done && graph->store->dive->source && p < graph->pairs.count; p++) {
        const ViewPair *pair = &graph->pairs.items[p];
        if (pair->status != PAIR_FAILED || pair->patch_tries == PATCH_TRIES ||
            !views_adjacent(graph, pair->from, pair->to) || is_within_structure(graph, pair))
            continue;
        ViewOverlap overlap = views_overlap(graph, pair->from, pair->to);
        if (overlap.expected > PATCH_OVERLAP && (pair->patch_tries == 0 || overlap.narrow || !graph->any_motion))
            done = array_push(&batch.pairs, (int)p) || fail_memory(error);
    }
    done = done && parallel_for(batch.pairs.count, track_one, &batch, error);
    batch_finish(&batch, unforeseen);
    return done;
}
