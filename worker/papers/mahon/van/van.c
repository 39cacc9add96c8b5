#include "papers/mahon/van/van.h"

#include <string.h>

#include "base/numbers.h"
#include "estimation/statistics.h"
#include "papers/filter/delayed.h"
#include "papers/mahon/van/information.h"
#include "papers/mahon/van/relative_pose.h"

enum { MOST_HYPOTHESES = 16, LEAST_INLIERS = 6 };

/* A link takes half of its unused matches, within these limits, so that some are left for the frames' later links. */
enum { FEWEST_TAKEN = 24, MOST_TAKEN = 60 };

static const double FEATURES_SHARE = 0.6; /* of the method's progress */

/* A handful of points in a narrow overlap can fit a pose that is far round the line through them. Beyond this angle the
 * link's covariance, being linear, no longer describes that. */
static const double LARGEST_DISAGREEMENT = 3 * DEGREE;

/* Mahon 4.4: links that shared a feature would share its error, and the filter takes them as independent. */
typedef struct {
    Arena arena;
    size_t *first; /* each frame's first place in `used` */
    bool *used;
    Matches fresh;
    Correspondences taken;
} FeatureLedger;

static bool *used_flag(const FeatureLedger *ledger, int frame, int feature) {
    return &ledger->used[ledger->first[frame] + feature];
}

static bool measure(PairTrial *trial) {
    return register_pair(&trial->pair, &trial->prior, &trial->registration);
}

static Correspondence correspondence_of(const FramePair *pair, Match match) {
    return (Correspondence){
        normalise_keypoint(pair->cameras, pair->camera_count, &pair->from->keypoints.items[match.from]),
        normalise_keypoint(pair->cameras, pair->camera_count, &pair->to->keypoints.items[match.to]), match,
        .rotation = NAN};
}

static bool has_stereo(const FramePair *pair, Match match) {
    return !isnan(pair->from->keypoints.items[match.from].right_x) &&
           !isnan(pair->to->keypoints.items[match.to].right_x);
}

/* Takes some of the trial's unused matches, evenly through the list, and leaves the other unused ones as spare. */
static bool share_out(FeatureLedger *ledger, PairTrial *trial) {
    const Matches *inliers = &trial->registration.inliers;
    Matches *fresh = &ledger->fresh;
    fresh->count = ledger->taken.count = 0;
    for (size_t i = 0; i < inliers->count; i++) {
        Match match = inliers->items[i];
        bool used = *used_flag(ledger, trial->from, match.from) || *used_flag(ledger, trial->to, match.to);
        if (!used && has_stereo(&trial->pair, match) && !array_push(fresh, match))
            return false;
    }
    size_t wanted = clamp_int((int)fresh->count / 2, FEWEST_TAKEN, MOST_TAKEN);
    for (size_t i = 0; i < fresh->count; i++) {
        bool take = ledger->taken.count * fresh->count <= i * wanted;
        if (take ? !array_push(&ledger->taken, correspondence_of(&trial->pair, fresh->items[i]))
                 : !array_push(&trial->spare, fresh->items[i]))
            return false;
    }
    return true;
}

/* Changed light or a rig that is a little out makes the features' errors larger than they state. */
static TwoView motion_with_noise(Pose from_from_to, const Correspondences *taken) {
    TwoView motion = {.metric = true, .from_from_to = from_from_to, .inverse_depth_noise = 1};
    motion.noise = two_view_least_noise(&from_from_to);
    double squares[MOST_TAKEN + 1];
    for (size_t i = 0; i < taken->count; i++)
        squares[i] = two_view_chi2(&motion, &taken->items[i]);
    motion.inverse_depth_noise = fmax(1, sqrt(median(squares, taken->count) / CHI2_50[3]));
    motion.noise *= motion.inverse_depth_noise;
    return motion;
}

/* All the features decided that the frames overlap. The link itself is fitted to some that no other has used. */
static bool use_fresh_features(void *context, PairTrial *trial) {
    FeatureLedger *ledger = context;
    Registration *registration = &trial->registration;
    if (!registration->metric) {
        registration->refusal = "too few matches in both cameras";
        return true;
    }
    if (!share_out(ledger, trial))
        return false;
    TwoView motion = motion_with_noise(registration->from_from_to, &ledger->taken);
    if (ledger->taken.count < LEAST_INLIERS || relative_pose_find(&ledger->taken, &motion) < LEAST_INLIERS) {
        registration->refusal = "too few of its features are unused by other links";
        return true;
    }
    if (vec3_length(rotation_between(registration->from_from_to.rotation, motion.from_from_to.rotation)) >
        LARGEST_DISAGREEMENT) {
        registration->refusal = "its unused features give another pose than all of them do";
        return true;
    }
    registration->from_from_to = motion.from_from_to;
    for (int i = 0; i < POSE_DOF; i++)
        memcpy(registration->covariance.m[i], motion.covariance[i], sizeof registration->covariance.m[i]);
    registration->inliers.count = 0;
    for (const Correspondence *c = ledger->taken.items; c < ledger->taken.items + ledger->taken.count; c++)
        if (c->inlier) {
            registration->inliers.items[registration->inliers.count++] = c->match;
            *used_flag(ledger, trial->from, c->match.from) = *used_flag(ledger, trial->to, c->match.to) = true;
        }
    return true;
}

bool van_filter(const Task *task, const FeatureStore *store, size_t most_hypotheses, Estimator *estimator,
                Solution *solution, Error *error) {
    FeatureLedger ledger = {0};
    ledger.first = ARENA_NEW(&ledger.arena, size_t, store->frame_count + 1);
    for (size_t i = 0; ledger.first && i < store->frame_count; i++)
        ledger.first[i + 1] = ledger.first[i] + store->images[i].feature_count;
    ledger.used = ledger.first ? ARENA_NEW(&ledger.arena, bool, ledger.first[store->frame_count]) : NULL;
    PairMethod method = {most_hypotheses, measure, use_fresh_features, &ledger, .least_baseline = 0};
    bool ok = ledger.used ? delayed_run(task, store, &method, estimator, solution, error) : fail_memory(error);
    array_free(&ledger.fresh);
    array_free(&ledger.taken);
    arena_free(&ledger.arena);
    return ok;
}

static const char *lacks(const Dive *dive) {
    return dive->camera_count < 2 ? "a stereo rig" : delayed_lacks(dive);
}

static bool run(const Task *task, Solution *solution, Error *error) {
    InitialSigmas first = feed_initial_sigmas(task->dive);
    Estimator *filter = information_filter_new(&first, true);
    if (!filter)
        return fail_memory(error);
    FeatureStore store;
    bool ok = feature_store_make(task->dive, task->progress, FEATURES_SHARE, &store, &solution->findings, error) &&
              van_filter(task, &store, MOST_HYPOTHESES, filter, solution, error);
    feature_store_free(&store);
    filter->steps->free(filter);
    return ok;
}

const Method VAN = {
    .name = "van",
    .summary = "Mahon's information filter: navigation sensors, with loops closed by a stereo rig.",
    .needs = "A calibrated stereo rig, a DVL, odometry or fixes, attitude and depth.",
    .lacks = lacks,
    .run = run,
};
