/* Each feature votes for its nearest neighbour in an earlier frame, and in a later one, among those in its leaf of a
 * vocabulary tree. A pair of frames scores the number of its votes that agree on one similarity between the pictures.
 * A frame's run, the neighbours along the track that overlap it without a break, gets no votes: it closes no loop. */
#include "vision/places/recognition.h"

#include <string.h>

#include "base/numbers.h"
#include "base/parallel.h"
#include "vision/places/agreement.h"
#include "vision/places/vocabulary.h"

/* Frames give fewer features each as a dive grows, so that these stay within about 300 MB. */
enum { MOST_FEATURES = 1800000, LEAST_A_FRAME = 48, MOST_A_FRAME = 2000 };

/* With a known lens, one recognised pair places its neighbours well enough for them to be found by pose. */
enum { MOST_A_CALIBRATED_FRAME = 500 };

/* A true match often falls in another leaf. An uncalibrated dive of few features tries several trees. */
enum { MOST_TREES = 3, FEATURES_IN_ALL_TREES = 1200000 };

enum { EARLIER, LATER, SIDES };
enum { RUN_FEATURES = 192, LEAST_VOTES = 4 };

static const int FARTHEST = DESCRIPTOR_LENGTH * DESCRIPTOR_LENGTH / 4; /* the squared distance of a vote */
static const double RATIO_TEST = 0.7;                 /* the ratio test within a run, on squared distances */
static const double RUN_SCORE = 6, LEAST_SCORE = 2.5; /* inliers beyond chance: to be sure, and to be worth a try */

typedef struct {
    int feature, distance;
} Choice;

typedef struct {
    const FeatureStore *store;
    int frame_count, most;
    bool calibrated;    /* every camera is */
    int *starts;        /* each frame's first feature, and lastly their number */
    int (*runs)[SIDES]; /* the first and last of the frames around each that overlap it without a break */
    int *frames;        /* of each feature */
    KeypointFrame *keypoints;
    Descriptor *descriptors;
    Choice (*choices)[SIDES];
    PlaceCandidate *best; /* `most` for each frame, best first */
    int *heads;           /* for each thread, a place for every frame */
    Features features[PARALLEL_MAX_THREADS];
    Arena arena;
} PlaceIndex;

static int features_of(const PlaceIndex *index, int frame) {
    return index->starts[frame + 1] - index->starts[frame];
}

static double diagonal_of(const PlaceIndex *index, int frame) {
    const Lens *lens = &index->store->cameras[index->store->images[frame].camera].lens;
    return hypot(lens->width, lens->height);
}

static bool index_allocate(PlaceIndex *index) {
    Arena *arena = &index->arena;
    size_t frames = (size_t)index->frame_count;
    int most = index->calibrated ? MOST_A_CALIBRATED_FRAME : MOST_A_FRAME;
    int share = clamp_int(MOST_FEATURES / index->frame_count, LEAST_A_FRAME, most);
    index->starts = ARENA_NEW(arena, int, frames + 1);
    for (size_t frame = 0; index->starts && frame < frames; frame++)
        index->starts[frame + 1] = index->starts[frame] + min_int(index->store->images[frame].feature_count, share);
    size_t count = index->starts ? (size_t)index->starts[frames] : 0;
    index->runs = arena_alloc(arena, frames, sizeof *index->runs);
    index->frames = ARENA_NEW(arena, int, count);
    index->keypoints = ARENA_NEW(arena, KeypointFrame, count);
    index->descriptors = ARENA_NEW(arena, Descriptor, count);
    index->choices = arena_alloc(arena, count, sizeof *index->choices);
    index->best = ARENA_NEW(arena, PlaceCandidate, frames * (size_t)index->most);
    index->heads = ARENA_NEW(arena, int, frames *(size_t)parallel_threads());
    return !arena->failed;
}

static bool gather_frame(void *context, size_t frame, int thread, Error *error) {
    PlaceIndex *index = context;
    Features *features = &index->features[thread];
    if (!feature_store_get(index->store, frame, features, error))
        return false;
    for (int i = 0, at = index->starts[frame]; at < index->starts[frame + 1]; i++, at++) {
        const Keypoint *keypoint = &features->keypoints.items[i];
        index->frames[at] = (int)frame;
        index->keypoints[at] = (KeypointFrame){keypoint->x, keypoint->y, keypoint->size, keypoint->angle};
        index->descriptors[at] = features->descriptors.items[i];
        index->choices[at][EARLIER] = index->choices[at][LATER] = (Choice){-1, FARTHEST};
    }
    return true;
}

static bool plainly_overlap(const PlaceIndex *index, int from, int to) {
    int a = index->starts[from], b = index->starts[to], count = min_int(features_of(index, from), RUN_FEATURES),
        voted = 0;
    Nearest nearest[RUN_FEATURES];
    PlaceVote votes[RUN_FEATURES];
    descriptor_nearest_each(&index->descriptors[a], (size_t)count, &index->descriptors[b],
                            (size_t)min_int(features_of(index, to), RUN_FEATURES), nearest);
    for (int i = 0; i < count; i++)
        if (nearest[i].index >= 0 && nearest[i].distance < RATIO_TEST * nearest[i].second_distance)
            votes[voted++] = (PlaceVote){index->keypoints[a + i], index->keypoints[b + nearest[i].index]};
    return votes_agreeing(votes, voted, diagonal_of(index, to)).score > RUN_SCORE;
}

/* A lost frame does not break a run: the next one answers for it. */
static bool in_run(const PlaceIndex *index, int frame, int other) {
    other += other < index->frame_count && features_of(index, other) == 0;
    return other < index->frame_count && plainly_overlap(index, frame, other);
}

/* By doubling and then halving, as a vehicle that hovers makes a long run. The next frame always belongs. */
static bool find_run(void *context, size_t row, int thread, Error *error) {
    (void)thread, (void)error;
    PlaceIndex *index = context;
    int frame = (int)row, inside = 1, outside = 2;
    for (; in_run(index, frame, frame + outside); outside *= 2)
        inside = outside;
    while (outside - inside > 1) {
        int middle = (inside + outside) / 2;
        *(in_run(index, frame, frame + middle) ? &inside : &outside) = middle;
    }
    index->runs[frame][LATER] = min_int(frame + inside, index->frame_count - 1);
    return true;
}

static void reverse_runs(PlaceIndex *index) {
    for (int frame = 0, first = 0; frame < index->frame_count; frame++) {
        while (index->runs[first][LATER] < frame)
            first++;
        index->runs[frame][EARLIER] = first;
    }
}

static int run_length(const PlaceIndex *index, int frame) {
    return index->runs[frame][LATER] - index->runs[frame][EARLIER];
}

static void keep_nearer(Choice *choice, const int *members, Nearest nearest) {
    if (nearest.distance < choice->distance)
        *choice = (Choice){members[nearest.index], nearest.distance};
}

static void vote_in_leaf(void *context, const int *members, int count) {
    PlaceIndex *index = context;
    Descriptor leaf[MOST_IN_LEAF];
    int frames[MOST_IN_LEAF];
    for (int i = 0; i < count; i++) {
        leaf[i] = index->descriptors[members[i]];
        frames[i] = index->frames[members[i]];
    }
    for (int i = 0; i < count; i++) {
        int before = i, after = i;
        while (before > 0 && frames[before - 1] >= index->runs[frames[i]][EARLIER])
            before--;
        while (after < count && frames[after] <= index->runs[frames[i]][LATER])
            after++;
        Choice *choices = index->choices[members[i]];
        keep_nearer(&choices[EARLIER], members, descriptor_nearest(&leaf[i], leaf, (size_t)before));
        keep_nearer(&choices[LATER], members + after,
                    descriptor_nearest(&leaf[i], leaf + after, (size_t)(count - after)));
    }
}

static void keep_if_among_best(PlaceCandidate *best, int most, PlaceCandidate fresh) {
    int place = most;
    while (place > 0 && best[place - 1].score < fresh.score)
        place--;
    if (place < most) {
        memmove(&best[place + 1], &best[place], (size_t)(most - place - 1) * sizeof *best);
        best[place] = fresh;
    }
}

/* Chains a frame's votes on one side by the frame that they are for, and scores each chain. Links count from 1. */
static void count_side(PlaceIndex *index, int frame, int side, int *heads) {
    int next[MOST_A_FRAME], first = index->starts[frame], count = features_of(index, frame);
    Choice(*choices)[SIDES] = &index->choices[first];
    for (int i = count - 1; i >= 0; i--)
        if (choices[i][side].feature >= 0) {
            int *head = &heads[index->frames[choices[i][side].feature]];
            next[i] = *head;
            *head = i + 1;
        }
    for (int i = 0; i < count; i++) {
        if (choices[i][side].feature < 0)
            continue;
        PlaceVote votes[MOST_VOTES];
        int other = index->frames[choices[i][side].feature], voted = 0;
        for (int link = heads[other]; link > 0 && voted < MOST_VOTES; link = next[link - 1])
            votes[voted++] =
                (PlaceVote){index->keypoints[first + link - 1], index->keypoints[choices[link - 1][side].feature]};
        heads[other] = 0;
        if (voted < LEAST_VOTES)
            continue;
        VoteAgreement agreement = votes_agreeing(votes, voted, diagonal_of(index, other));
        if (agreement.score > LEAST_SCORE)
            keep_if_among_best(&index->best[(size_t)frame * (size_t)index->most], index->most,
                               (PlaceCandidate){min_int(frame, other), max_int(frame, other), agreement.score,
                                                frame < other ? agreement.rotation : -agreement.rotation,
                                                min_int(run_length(index, frame), run_length(index, other))});
    }
}

static bool count_votes(void *context, size_t frame, int thread, Error *error) {
    (void)error;
    PlaceIndex *index = context;
    for (int side = 0; side < SIDES; side++)
        count_side(index, (int)frame, side, &index->heads[(size_t)thread * (size_t)index->frame_count]);
    return true;
}

static int compare_pairs(const PlaceCandidate *a, const PlaceCandidate *b) {
    return a->from != b->from ? a->from - b->from : a->to - b->to;
}

static int by_pair(const void *first, const void *second) {
    const PlaceCandidate *a = first, *b = second;
    return compare_pairs(a, b) != 0 ? compare_pairs(a, b) : compare_doubles(&b->score, &a->score);
}

static int by_score(const void *first, const void *second) {
    const PlaceCandidate *a = first, *b = second;
    return a->score != b->score ? compare_doubles(&b->score, &a->score) : compare_pairs(a, b);
}

static bool list_pairs(PlaceIndex *index, PlaceCandidates *found) {
    size_t count = (size_t)index->frame_count * (size_t)index->most;
    PlaceCandidate *best = index->best;
    qsort(best, count, sizeof *best, by_pair);
    for (size_t i = 0; i < count; i++)
        if (best[i].score > 0 && (i == 0 || compare_pairs(&best[i - 1], &best[i]) != 0) && !array_push(found, best[i]))
            return false;
    array_sort(found, by_score);
    return true;
}

static bool search(PlaceIndex *index, Error *error) {
    size_t frames = (size_t)index->frame_count;
    int count = index->starts[frames], most_trees = index->calibrated ? 1 : MOST_TREES;
    int trees = clamp_int(FEATURES_IN_ALL_TREES / max_int(count, 1), 1, most_trees);
    if (!parallel_for(frames, gather_frame, index, error) || !parallel_for(frames, find_run, index, error))
        return false;
    reverse_runs(index);
    for (int tree = 0; tree < trees; tree++)
        if (!vocabulary_visit(index->descriptors, (size_t)count, (uint64_t)tree, vote_in_leaf, index, error))
            return false;
    return parallel_for(frames, count_votes, index, error);
}

bool places_recognise(const FeatureStore *store, int most, PlaceCandidates *found, Error *error) {
    found->count = 0;
    if (store->image_count < 3 || most < 1)
        return true;
    PlaceIndex index = {.store = store,
                        .frame_count = (int)store->image_count,
                        .most = min_int(most, (int)store->image_count),
                        .calibrated = true};
    for (int camera = 0; camera < store->camera_count; camera++)
        index.calibrated &= store->cameras[camera].calibrated;
    bool ok = (index_allocate(&index) || fail_memory(error)) && search(&index, error) &&
              (list_pairs(&index, found) || fail_memory(error));
    for (int thread = 0; thread < PARALLEL_MAX_THREADS; thread++)
        features_free(&index.features[thread]);
    arena_free(&index.arena);
    return ok;
}
