/* Recognising one dive's ground in another, with nothing known of where either lies or how large it is.
 *
 *  1. Each landmark is matched to the one of the other dive that looks most like it. Most such matches are false.
 *  2. In each neighbourhood, RANSAC looks for a similarity that many of them share.
 *  3. The largest set of neighbourhoods that agree wins, so that a thing that was moved is outvoted. Where a dive
 *     is in pieces, each two pieces have their own vote. */
#include <limits.h>
#include <string.h>

#include "base/parallel.h"
#include "estimation/ransac.h"
#include "slam/visits/joint.h"
#include "vision/places/vocabulary.h"

typedef struct {
    const Descriptor *descriptors; /* the first dive's, then the second's */
    int first_count;
    Nearest *nearest; /* for each of the second's */
} LookSearch;

static void match_in_leaf(void *context, const int *members, int count) {
    const LookSearch *search = context;
    int firsts = 0;
    while (firsts < count && members[firsts] < search->first_count)
        firsts++;
    for (int k = firsts; firsts > 0 && k < count; k++) {
        Nearest found =
            descriptor_nearest_among(&search->descriptors[members[k]], search->descriptors, members, (size_t)firsts);
        Nearest *best = &search->nearest[members[k] - search->first_count];
        *best = found.distance < best->distance ? found : *best;
    }
}

static bool match_by_look(const DivePair *pair, Nearest *nearest, Error *error) {
    size_t firsts = pair->dives[0]->landmarks.count, seconds = pair->dives[1]->landmarks.count;
    Descriptor *both = calloc(firsts + seconds, sizeof *both);
    if (!both)
        return fail_memory(error);
    memcpy(both, pair->dives[0]->descriptors, firsts * sizeof *both);
    memcpy(both + firsts, pair->dives[1]->descriptors, seconds * sizeof *both);
    for (size_t i = 0; i < seconds; i++)
        nearest[i] = (Nearest){-1, INT_MAX, INT_MAX};
    bool done = true;
    for (uint64_t tree = 0; done && tree < RECOGNITION_TREES; tree++)
        done = vocabulary_visit(both, firsts + seconds, tree, match_in_leaf, &(LookSearch){both, (int)firsts, nearest},
                                error);
    free(both);
    return done;
}

typedef struct {
    int cell[4]; /* its place in the second dive, and its piece there */
    int first_piece;
    Tie *tie;
    Vec3 first, second;
    double tolerance; /* in the first dive's lengths */
} LookMatch;

typedef struct {
    LookMatch *matches;
    size_t count;
    double usual_scale; /* that the two dives' ranges suggest */
    Similarity first_from_second;
    Vec3 centre; /* in the second dive */
    int support; /* matches that agree, at distinct points; 0 for too few */
} Neighbourhood;

typedef struct {
    const DivePair *pair;
    ARRAY(LookMatch) matches;
    ARRAY(Neighbourhood) neighbourhoods;
} PairSearch;

static bool match_agrees(const LookMatch *match, const Similarity *first_from_second) {
    Vec3 gap = vec3_sub(similarity_apply(*first_from_second, match->second), match->first);
    return vec3_dot(gap, gap) < square(match->tolerance);
}

/* The two triangles must have one shape, which spares most false samples the fit and the scoring. */
static int fit_triangle(void *context, const size_t *sample, void *models) {
    const Neighbourhood *n = context;
    double firsts[3], seconds[3];
    SimilarityFit fit = {0};
    for (int k = 0; k < 3; k++) {
        firsts[k] = vec3_distance(n->matches[sample[k]].first, n->matches[sample[(k + 1) % 3]].first);
        seconds[k] = vec3_distance(n->matches[sample[k]].second, n->matches[sample[(k + 1) % 3]].second);
    }
    double scale = (firsts[0] + firsts[1] + firsts[2]) / (seconds[0] + seconds[1] + seconds[2]);
    for (int k = 0; k < 3; k++) {
        double tolerance = n->matches[sample[k]].tolerance;
        if (!(fabs(firsts[k] - scale * seconds[k]) < tolerance && firsts[k] > 2 * tolerance))
            return 0;
        similarity_fit_add(&fit, n->matches[sample[k]].second, n->matches[sample[k]].first, 1);
    }
    return fabs(log(scale / n->usual_scale)) < log(WIDEST_RANGE_RATIO) && similarity_fit_solve(&fit, models);
}

static RansacScore count_agreeing(void *context, const void *model, double cost_to_beat) {
    (void)cost_to_beat;
    const Neighbourhood *n = context;
    double inliers = 0;
    for (size_t i = 0; i < n->count; i++)
        inliers += match_agrees(&n->matches[i], model);
    return (RansacScore){-inliers, inliers};
}

static SimilarityFit moments_of_agreeing(const Neighbourhood *n, const Similarity *first_from_second) {
    SimilarityFit fit = {0};
    for (size_t i = 0; i < n->count; i++)
        if (match_agrees(&n->matches[i], first_from_second))
            similarity_fit_add(&fit, n->matches[i].second, n->matches[i].first, 1);
    return fit;
}

static bool refit(void *context, void *model) {
    SimilarityFit fit = moments_of_agreeing(context, model);
    return fit.weight >= 3 && similarity_fit_solve(&fit, model);
}

static bool lands_near(const LookMatch *a, const LookMatch *b, double radius) {
    return a->first_piece == b->first_piece && vec3_distance(a->first, b->first) < radius;
}

/* True matches land together in the first dive, so only those about the most crowded place are kept. */
static void keep_crowd(Neighbourhood *n, double radius) {
    LookMatch centre = n->matches[0];
    for (size_t i = 0, most = 0; i < n->count; i++) {
        size_t near = 0;
        for (size_t k = 0; k < n->count; k++)
            near += lands_near(&n->matches[i], &n->matches[k], radius / 2);
        centre = near > most ? n->matches[i] : centre;
        most = near > most ? near : most;
    }
    size_t kept = 0;
    for (size_t i = 0; i < n->count; i++)
        if (lands_near(&n->matches[i], &centre, radius))
            n->matches[kept++] = n->matches[i];
    n->count = kept;
}

/* One point often has several landmarks, which must not count as several witnesses. */
static int count_distinct_points(const Neighbourhood *n) {
    int points = 0;
    for (size_t i = 0; i < n->count; i++) {
        bool fresh = match_agrees(&n->matches[i], &n->first_from_second);
        for (size_t k = 0; fresh && k < i; k++)
            fresh = vec3_distance(n->matches[i].first, n->matches[k].first) > n->matches[i].tolerance ||
                    !match_agrees(&n->matches[k], &n->first_from_second);
        points += fresh;
    }
    return points;
}

/* A plane fits its mirror image just as well when it is turned over, but then the cameras face each other. */
static bool seen_from_one_side(const DivePair *pair, const Neighbourhood *n) {
    double facing = 0;
    for (const LookMatch *match = n->matches; match < n->matches + n->count; match++) {
        Vec3 sights[2];
        for (int end = 0; end < 2; end++) {
            const DescribedLandmark *landmark = tie_landmark(pair, match->tie, end);
            Pose camera = view_camera(&pair->dives[end]->smoother.graph.views[landmark->view]);
            sights[end] = vec3_unit(vec3_sub(landmark->position, camera.position));
        }
        if (match_agrees(match, &n->first_from_second))
            facing += vec3_dot(sights[0], mat3_apply(n->first_from_second.motion.rotation, sights[1]));
    }
    return facing > 0;
}

static bool search_neighbourhood(void *context, size_t index, int thread, Error *error) {
    (void)thread, (void)error;
    const PairSearch *search = context;
    Neighbourhood *n = &search->neighbourhoods.items[index];
    keep_crowd(n, 2 * NEIGHBOURHOOD * search->pair->dives[0]->usual_range);
    RansacProblem problem = {n, n->count, 3, sizeof(Similarity), fit_triangle, count_agreeing, refit};
    RansacOptions options = {4, NEIGHBOURHOOD_SAMPLES, .miss_probability = 0.01, .yield = 0.5, .seed = index};
    if (n->count < LEAST_IN_NEIGHBOURHOOD || !ransac(&problem, options, &n->first_from_second).found)
        return true;
    int points = count_distinct_points(n);
    n->support = points >= LEAST_IN_NEIGHBOURHOOD && seen_from_one_side(search->pair, n) ? points : 0;
    n->centre = moments_of_agreeing(n, &n->first_from_second).inner;
    return true;
}

static int compare_cells(const LookMatch *a, const LookMatch *b) {
    for (size_t k = 0; k < COUNT_OF(a->cell); k++)
        if (a->cell[k] != b->cell[k])
            return a->cell[k] < b->cell[k] ? -1 : 1;
    return 0;
}

static int compare_matches(const void *first, const void *second) {
    const LookMatch *a = first, *b = second;
    int order = compare_cells(a, b);
    return order                                  ? order
           : a->tie->distance != b->tie->distance ? a->tie->distance - b->tie->distance
                                                  : (int)(a->tie - b->tie);
}

static double variance_sum(const DescribedLandmark *landmark) {
    return landmark->covariance.m[0][0] + landmark->covariance.m[1][1] + landmark->covariance.m[2][2];
}

static LookMatch look_match(const DivePair *pair, Tie *tie) {
    const DescribedLandmark *a = tie_landmark(pair, tie, 0), *b = tie_landmark(pair, tie, 1);
    double side = NEIGHBOURHOOD * pair->dives[1]->usual_range, place[3];
    double sigma = sqrt(variance_sum(a) / square(a->range) + variance_sum(b) / square(b->range));
    LookMatch match = {.cell[3] = pair->dives[1]->piece_of[b->view],
                       .first_piece = pair->dives[0]->piece_of[a->view],
                       .tie = tie,
                       .first = a->position,
                       .second = b->position,
                       .tolerance = a->range * (NEIGHBOURHOOD_TOLERANCE + fmin(sigma, DESCRIBED_DEPTH_SIGMA))};
    /* The floor should lie in the middle of a layer of cells, not be cut by one. */
    vec3_store(vec3_sub(b->position, pair->dives[1]->landmarks.items[0].position), place);
    for (int k = 0; k < 3; k++)
        match.cell[k] = (int)lrint(clamp(place[k] / side, INT_MIN, INT_MAX));
    return match;
}

static bool find_neighbourhoods(PairSearch *search) {
    const DivePair *pair = search->pair;
    for (size_t i = 0; i < pair->ties.count; i++)
        if (!array_push(&search->matches, look_match(pair, &pair->ties.items[i])))
            return false;
    array_sort(&search->matches, compare_matches);
    LookMatch *matches = search->matches.items;
    for (size_t first = 0, end = 0; first < search->matches.count; first = end) {
        while (end < search->matches.count && compare_cells(&matches[first], &matches[end]) == 0)
            end++;
        Neighbourhood n = {matches + first, end - first < MOST_IN_NEIGHBOURHOOD ? end - first : MOST_IN_NEIGHBOURHOOD,
                           .usual_scale = pair->dives[0]->usual_range / pair->dives[1]->usual_range};
        if (!array_push(&search->neighbourhoods, n))
            return false;
    }
    return true;
}

static bool of_same_pieces(const Neighbourhood *a, const Neighbourhood *b) {
    return a->matches->first_piece == b->matches->first_piece && a->matches->cell[3] == b->matches->cell[3];
}

static bool neighbourhoods_agree(const Neighbourhood *a, const Neighbourhood *b, double range) {
    if (!a->support || !b->support || !of_same_pieces(a, b))
        return false;
    Vec3 own = similarity_apply(b->first_from_second, b->centre);
    double apart = vec3_distance(own, similarity_apply(a->first_from_second, a->centre));
    return vec3_distance(own, similarity_apply(a->first_from_second, b->centre)) <
           AGREEMENT_NEAR * range + AGREEMENT_DRIFT * apart;
}

/* The neighbourhood that most others agree with; NULL if none has enough. */
static const Neighbourhood *best_supported(const PairSearch *search, int *most) {
    const Neighbourhood *all = search->neighbourhoods.items, *end = all + search->neighbourhoods.count, *best = NULL;
    *most = LEAST_TIES - 1;
    for (const Neighbourhood *a = all; a < end; a++) {
        int support = 0;
        for (const Neighbourhood *b = all; a->support && b < end; b++)
            support += neighbourhoods_agree(a, b, search->pair->dives[0]->usual_range) ? b->support : 0;
        best = support > *most ? a : best;
        *most = max_int(*most, support);
    }
    return best;
}

/* Keeps the ties of the winning neighbourhoods of each two pieces. False without memory. */
static bool take_consensus(PairSearch *search, DivePair *pair) {
    Neighbourhood *all = search->neighbourhoods.items, *end = all + search->neighbourhoods.count;
    int support;
    for (const Neighbourhood *found; (found = best_supported(search, &support));) {
        Neighbourhood best = *found;
        SimilarityFit fit = {0};
        for (Neighbourhood *n = all; n < end; n++) {
            for (size_t i = 0; i < n->count && neighbourhoods_agree(&best, n, pair->dives[0]->usual_range); i++)
                if ((n->matches[i].tie->recognised = match_agrees(&n->matches[i], &n->first_from_second)))
                    similarity_fit_add(&fit, n->matches[i].second, n->matches[i].first, 1);
            n->support = n->support && of_same_pieces(&best, n) ? 0 : n->support;
        }
        PieceOverlap overlap = {{best.matches->first_piece, best.matches->cell[3]}, support, best.first_from_second};
        similarity_fit_solve(&fit, &overlap.first_from_second);
        if (!array_push(&pair->overlaps, overlap))
            return false;
    }
    size_t kept = 0;
    for (size_t i = 0; i < pair->ties.count; i++)
        if (pair->ties.items[i].recognised)
            pair->ties.items[kept++] = pair->ties.items[i];
    pair->ties.count = kept;
    for (size_t i = 0; i < pair->overlaps.count; i++)
        overlap_settle(pair, &pair->overlaps.items[i]);
    return true;
}

bool pair_recognise(DivePair *pair, Error *error) {
    if (pair->dives[0]->landmarks.count < LEAST_TIES || pair->dives[1]->landmarks.count < LEAST_TIES)
        return true;
    PairSearch search = {.pair = pair};
    Nearest *nearest = calloc(pair->dives[1]->landmarks.count, sizeof *nearest);
    if (!nearest)
        return fail_memory(error);
    bool done =
        match_by_look(pair, nearest, error) &&
        ((ties_from_nearest(pair, nearest, &pair->ties) && find_neighbourhoods(&search)) || fail_memory(error)) &&
        parallel_for(search.neighbourhoods.count, search_neighbourhood, &search, error) &&
        (take_consensus(&search, pair) || fail_memory(error));
    free(nearest);
    array_free(&search.matches);
    array_free(&search.neighbourhoods);
    return done;
}
