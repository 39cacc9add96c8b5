/* Headings are known, so two stretches over the same ground differ by a translation alone. Each feature votes for the
 * translation to its nearest neighbour in the other stretch, and a translation that stands far above all others gives
 * the matches. */
#include "vision/sidescan/passes.h"

#include "base/numbers.h"
#include "base/parallel.h"
#include "geometry/nearby.h"
#include "vision/sidescan/stretch.h"

enum { MOST_PARTNERS = 48, MOST_VOTES = ECHO_CHANNELS * MOST_SONAR_FEATURES, LEAST_AGREEING = 8, MATCHES_A_PAIR = 16 };

/* Shares of the sonar's range: how near two translations must be to agree, which allows for slant range over relief;
 * the bounds on the drift that is searched; and the least distance between matches that are kept. */
static const double AGREEMENT = 0.025, LEAST_DRIFT = 0.1, MOST_DRIFT = 2, MATCH_SPACING = 0.04;

/* How far dead reckoning may drift, in a second and in a metre. */
static const double DRIFT_A_SECOND = 0.3, DRIFT_A_METRE = 0.1;

static const double ERROR_FROM_ELSEWHERE = 2.2; /* as a multiple of that of a landmark seen twice from one side */
static const double CORNER = 45 * DEGREE;       /* a change of heading beyond which consecutive swaths cross */

static const double RATIO_TEST = 0.92; /* the ratio test, on squared distances */
static const double CLEAR_WIN = 2.5;   /* the best translation's votes over any other's; ripples have many as good */

typedef struct {
    SonarFeature *from, *to;
    Vec2 translation;
    double ratio; /* of the ratio test: lower for a better match */
} SonarVote;

typedef ARRAY(SonarVote) SonarVotes;

typedef struct {
    const Sonar *sonar;
    SwathStretches stretches;
    Nearby middles;
    SonarVotes *winners; /* of each stretch with later ones, in runs of one partner, best first */
} Matching;

static double drift_between(const Sonar *sonar, const SwathStretch *from, const SwathStretch *to) {
    double drift = DRIFT_A_SECOND * (to->time - from->time) + DRIFT_A_METRE * (to->run - from->run);
    return fmin(LEAST_DRIFT * sonar->range + drift, MOST_DRIFT * sonar->range);
}

/* A feature gets one vote at most, or one that is a little like everything would carry a translation by itself. */
static int cast_votes(const SonarFeatures *from, const SonarFeatures *to, double drift, SonarVote *votes) {
    Nearest nearest[MOST_SONAR_FEATURES];
    int best_match[MOST_SONAR_FEATURES] = {0}, count = 0; /* counting from 1 */
    descriptor_nearest_each(from->descriptors.items, from->descriptors.count, to->descriptors.items,
                            to->descriptors.count, nearest);
    for (size_t i = 0; to->features.count > 0 && i < from->features.count; i++) {
        int *best = &best_match[nearest[i].index];
        if (*best == 0 || nearest[i].distance < nearest[*best - 1].distance)
            *best = (int)i + 1;
    }
    for (size_t j = 0; j < to->features.count; j++) {
        if (best_match[j] == 0)
            continue;
        Nearest n = nearest[best_match[j] - 1];
        SonarVote vote = {&from->features.items[best_match[j] - 1], &to->features.items[j],
                          .ratio = (n.distance + 1.0) / (n.second_distance + 1.0)};
        vote.translation = vec2_sub(vote.to->place, vote.from->place);
        if (vote.ratio < RATIO_TEST && vec2_length(vote.translation) < drift)
            votes[count++] = vote;
    }
    return count;
}

static bool within(Vec2 a, Vec2 b, double distance) {
    return square(a.x - b.x) + square(a.y - b.y) < square(distance);
}

/* The mean of the translations near one, and their number. */
static int gather(const SonarVote *votes, int count, double tolerance, Vec2 *translation) {
    Vec2 sum = {0};
    int agreeing = 0;
    for (int i = 0; i < count; i++)
        if (within(votes[i].translation, *translation, tolerance)) {
            sum = vec2_add(sum, votes[i].translation);
            agreeing++;
        }
    *translation = vec2_scale(sum, 1.0 / max_int(agreeing, 1));
    return agreeing;
}

static bool elect(const SonarVote *votes, int count, double tolerance, Vec2 *winner) {
    int support[MOST_VOTES], best = 0, rival = 0;
    for (int i = 0; i < count; i++) {
        Vec2 translation = votes[i].translation;
        support[i] = gather(votes, count, tolerance, &translation);
        if (support[i] > best) {
            best = support[i];
            *winner = translation;
        }
    }
    for (int i = 0; i < count; i++)
        if (!within(votes[i].translation, *winner, 3 * tolerance))
            rival = max_int(rival, support[i]);
    return best >= LEAST_AGREEING && best > CLEAR_WIN * rival;
}

static int by_ratio(const void *a, const void *b) {
    return compare_doubles(&((const SonarVote *)a)->ratio, &((const SonarVote *)b)->ratio);
}

/* Neighbouring matches share their errors, so only a few, well apart, are worth keeping. */
static bool keep_winners(SonarVote *votes, int count, Vec2 translation, double range, SonarVotes *winners) {
    size_t first = winners->count;
    qsort(votes, (size_t)count, sizeof *votes, by_ratio);
    for (int i = 0; i < count && winners->count < first + MATCHES_A_PAIR; i++) {
        bool wanted = within(votes[i].translation, translation, AGREEMENT * range);
        for (size_t k = first; wanted && k < winners->count; k++)
            wanted = !within(winners->items[k].from->place, votes[i].from->place, MATCH_SPACING * range);
        if (wanted && !array_push(winners, votes[i]))
            return false;
    }
    return true;
}

static bool match_pair(const Sonar *sonar, const SwathStretch *from, const SwathStretch *to, SonarVotes *winners) {
    SonarVote votes[MOST_VOTES];
    int count = 0;
    Vec2 translation = {0};
    for (int channel = 0; channel < ECHO_CHANNELS; channel++)
        count +=
            cast_votes(&from->channels[channel], &to->channels[channel], drift_between(sonar, from, to), &votes[count]);
    return !elect(votes, count, AGREEMENT * sonar->range, &translation) ||
           keep_winners(votes, count, translation, sonar->range, winners);
}

/* One stretch and the next share their very pings where they meet, which says nothing of motion. Only round a corner
 * do they see the same ground twice. */
static bool is_another_pass(const SwathStretch *from, const SwathStretch *to) {
    return to > from + 1 || (to == from + 1 && vec2_dot(from->forward, to->forward) < cos(CORNER));
}

static bool match_stretch(void *context, size_t index, int thread, Error *error) {
    (void)thread;
    Matching *m = context;
    const SwathStretch *stretches = m->stretches.items, *from = &stretches[index];
    Ints near = {0};
    Doubles distances = {0};
    bool ok = nearby_find(&m->middles, from->middle, (2 + MOST_DRIFT) * m->sonar->range, &near);
    for (size_t k = 0; ok && k < near.count; k++)
        if (is_another_pass(from, &stretches[near.items[k]]))
            ok = array_push(&distances, vec2_length(vec2_sub(stretches[near.items[k]].middle, from->middle)));
    array_sort(&distances, compare_doubles);
    double farthest = distances.count > MOST_PARTNERS ? distances.items[MOST_PARTNERS] : INFINITY;
    for (size_t k = 0; ok && k < near.count; k++) {
        const SwathStretch *to = &stretches[near.items[k]];
        if (is_another_pass(from, to) &&
            within(to->middle, from->middle, fmin(2 * m->sonar->range + drift_between(m->sonar, from, to), farthest)))
            ok = match_pair(m->sonar, from, to, &m->winners[index]);
    }
    array_free(&near);
    array_free(&distances);
    return ok || fail_memory(error);
}

static bool list_matches(const SonarVotes *winners, SonarMatches *matches) {
    for (size_t i = 0; i < winners->count; i++) {
        SonarFeature *from = winners->items[i].from, *to = winners->items[i].to;
        if (from->matched || to->matched)
            continue;
        from->matched = to->matched = true;
        SonarMatch match = {{from->observation, to->observation}};
        for (int k = 0; k < 2; k++)
            match.observations[k].sigma *=
                1 + (ERROR_FROM_ELSEWHERE - 1) * fmin(1 - vec2_dot(from->outward, to->outward), 1);
        if (!array_push(matches, match))
            return false;
    }
    return true;
}

static bool match_all(Matching *m, SonarMatches *matches, Error *error) {
    size_t count = m->stretches.count;
    bool ok = (m->winners = calloc(count + 1, sizeof *m->winners)) != NULL;
    for (size_t i = 0; ok && i < count; i++)
        ok = nearby_add(&m->middles, m->stretches.items[i].middle, (int)i);
    if (!ok)
        return fail_memory(error);
    nearby_sort(&m->middles);
    if (!parallel_for(count, match_stretch, m, error))
        return false;
    for (size_t i = 0; ok && i < count; i++)
        ok = list_matches(&m->winners[i], matches);
    return ok || fail_memory(error);
}

bool passes_match(const Sonar *sonar, const Beam *beams, SonarMatches *matches, Error *error) {
    Matching m = {.sonar = sonar, .middles = {.cell_size = 2 * sonar->range}};
    matches->count = 0;
    bool ok = stretches_make(sonar, beams, &m.stretches, error) && match_all(&m, matches, error);
    for (size_t i = 0; m.winners && i < m.stretches.count; i++)
        array_free(&m.winners[i]);
    free(m.winners);
    nearby_free(&m.middles);
    stretches_free(&m.stretches);
    return ok;
}
