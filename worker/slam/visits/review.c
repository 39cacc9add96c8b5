/* Telling the ties that held still from those that moved or are false.
 *
 * Neighbouring ties share whatever bend or movement lies between the dives, so the noise is measured by how their gaps
 * differ, and movement by what they have in common. */
#include <string.h>

#include "base/random.h"
#include "base/sets.h"
#include "estimation/statistics.h"
#include "geometry/nearby.h"
#include "slam/visits/joint.h"

static double mahalanobis(Vec3 gap, Mat3 covariance) {
    double chi2 = vec3_dot(gap, mat3_apply(mat3_inverse(covariance), gap));
    return chi2 >= 0 ? chi2 : INFINITY;
}

/* Iteratively reweighted least squares, under a Geman-McClure loss that narrows to the ties' own errors. */
void overlap_settle(const DivePair *pair, PieceOverlap *overlap) {
    const double widest = 16, narrowest = 1.5, narrowing = 1.2; /* standard deviations */
    enum { STEPS = 24 };
    for (int step = 0; step < STEPS; step++) {
        double scale = fmax(narrowest, widest / pow(narrowing, step));
        SimilarityFit fit = {0};
        for (const Tie *tie = pair->ties.items; tie < pair->ties.items + pair->ties.count; tie++) {
            const DescribedLandmark *a = tie_landmark(pair, tie, 0), *b = tie_landmark(pair, tie, 1);
            if (pair->dives[0]->piece_of[a->view] != overlap->pieces[0] ||
                pair->dives[1]->piece_of[b->view] != overlap->pieces[1])
                continue;
            TieEnds ends =
                tie_ends_placed(pair, tie, (Similarity[]){similarity_identity(), overlap->first_from_second});
            double variance = ends.gap_covariance.m[0][0] + ends.gap_covariance.m[1][1] + ends.gap_covariance.m[2][2];
            double weight = 1 / square(1 + mahalanobis(ends.gap, ends.gap_covariance) / square(scale));
            similarity_fit_add(&fit, b->position, a->position, weight / variance);
        }
        similarity_fit_solve(&fit, &overlap->first_from_second);
    }
}

typedef struct {
    Vec3 position, gap;
    Mat3 covariance;
    double reach;
    int neighbours[TIE_NEIGHBOURS], neighbour_count; /* 0 for too few */
    Vec3 shared;                                     /* their median gap */
} TieGap;

/* Sorts the nearest to the front, and returns how many count. */
static int take_neighbours(const TieGap *gaps, int own, Ints *near) {
    int count = 0;
    for (; count < TIE_NEIGHBOURS; count++) {
        size_t best = near->count;
        double least = gaps[own].reach;
        for (size_t k = (size_t)count; k < near->count; k++) {
            double distance = vec3_distance(gaps[near->items[k]].position, gaps[own].position);
            if (near->items[k] != own && distance < least) {
                least = distance;
                best = k;
            }
        }
        if (best == near->count)
            break;
        int nearest = near->items[best];
        near->items[best] = near->items[count];
        near->items[count] = nearest;
    }
    return count;
}

static Vec3 median_gap(const TieGap *gaps, const int *neighbours, int count) {
    double parts[3][TIE_NEIGHBOURS];
    for (int k = 0; k < count; k++) {
        parts[0][k] = gaps[neighbours[k]].gap.x;
        parts[1][k] = gaps[neighbours[k]].gap.y;
        parts[2][k] = gaps[neighbours[k]].gap.z;
    }
    return (Vec3){median(parts[0], (size_t)count), median(parts[1], (size_t)count), median(parts[2], (size_t)count)};
}

/* `values` has room for a number a tie. */
static bool compare_with_neighbours(DivePair *pair, TieGap *gaps, double *values) {
    Nearby convincing = {.cell_size = gaps->reach};
    Ints near = {0};
    size_t differences = 0;
    bool done = true;
    for (size_t i = 0; done && i < pair->ties.count; i++)
        done = !pair->ties.items[i].convincing ||
               nearby_add(&convincing, (Vec2){gaps[i].position.x, gaps[i].position.y}, (int)i);
    nearby_sort(&convincing);
    for (size_t i = 0; done && i < pair->ties.count; i++) {
        TieGap *own = &gaps[i];
        done = nearby_find(&convincing, (Vec2){own->position.x, own->position.y}, own->reach, &near);
        int count = done ? take_neighbours(gaps, (int)i, &near) : 0;
        if (count >= LEAST_TIE_NEIGHBOURS) {
            own->neighbour_count = count;
            memcpy(own->neighbours, near.items, (size_t)count * sizeof *near.items);
            own->shared = median_gap(gaps, near.items, count);
        }
        const TieGap *other = count > 0 ? &gaps[near.items[count / 2]] : NULL; /* the nearest may be the same point */
        if (other && pair->ties.items[i].convincing)
            values[differences++] =
                mahalanobis(vec3_sub(own->gap, other->gap), mat3_add(own->covariance, other->covariance));
    }
    pair->noise = fmin(fmax(1, robust_noise_factor(values, differences, 3, NOISE_QUANTILE)), LARGEST_TIE_NOISE);
    array_free(&near);
    nearby_free(&convincing);
    return done;
}

static void measure_gaps(DivePair *pair, TieGap *gaps, double *values) {
    for (size_t i = 0; i < pair->ties.count; i++)
        values[i] = pair->ties.items[i].distance;
    double convincing = quantile(values, pair->ties.count, CONVINCING_SHARE);
    size_t count = 0;
    for (size_t i = 0; i < pair->ties.count; i++) {
        Tie *tie = &pair->ties.items[i];
        TieEnds ends = tie_ends(pair, tie);
        gaps[i] = (TieGap){ends.positions[0], ends.gap, ends.gap_covariance, .reach = NEIGHBOUR_REACH * ends.range};
        tie->chi2 = mahalanobis(ends.gap, ends.gap_covariance);
        if ((tie->convincing = tie->recognised || tie->distance <= convincing))
            values[count++] = tie->chi2;
    }
    pair->misfit = fmax(1, robust_noise_factor(values, count, 3, 0.5));
}

/* A bend leads away from the agreeing ground by small steps, and a movement by a large one. But if most of the ground
 * disagrees, or none nearby agrees, the dives are taken to be bent however it looks. */
static bool find_bends(DivePair *pair, const TieGap *gaps) {
    Tie *ties = pair->ties.items;
    int count = (int)pair->ties.count, ground = count, *sets = sets_make(pair->ties.count + 1), majority = 0;
    if (!sets)
        return false;
    for (int i = 0; i < count; i++) {
        if (!ties[i].coherent)
            continue;
        majority += ties[i].agrees ? 1 : -1;
        if (ties[i].agrees && gaps[i].neighbour_count)
            sets_join(sets, i, ground);
        for (int k = 0; k < gaps[i].neighbour_count; k++) {
            const TieGap *other = &gaps[gaps[i].neighbours[k]];
            Vec3 step = vec3_sub(gaps[i].shared, other->shared);
            if (other->neighbour_count &&
                fmax(mahalanobis(step, gaps[i].covariance), mahalanobis(step, other->covariance)) <
                    square(BEND_SIGMAS * pair->noise))
                sets_join(sets, i, gaps[i].neighbours[k]);
        }
    }
    for (int i = 0; i < count; i++)
        ties[i].on_bend = majority < 0 || ties[i].remote || sets_find(sets, i) == sets_find(sets, ground);
    free(sets);
    return true;
}

bool ties_review(DivePair *pair) {
    if (pair->ties.count == 0)
        return true;
    TieGap *gaps = calloc(pair->ties.count, sizeof *gaps);
    double *values = calloc(pair->ties.count, sizeof *values);
    bool done = gaps && values;
    if (done)
        measure_gaps(pair, gaps, values);
    done = done && compare_with_neighbours(pair, gaps, values);
    for (size_t i = 0; done && i < pair->ties.count; i++) {
        Tie *tie = &pair->ties.items[i];
        const TieGap *own = &gaps[i];
        double gate = TIE_GATE * square(pair->noise);
        tie->agrees =
            tie->chi2 < gate && mahalanobis(own->shared, own->covariance) < square(MOVED_SIGMAS * pair->noise);
        tie->coherent = tie->recognised || (tie->convincing && own->neighbour_count &&
                                            mahalanobis(vec3_sub(own->gap, own->shared), own->covariance) < gate);
    }
    done = done && find_bends(pair, gaps);
    free(gaps);
    free(values);
    return done;
}

bool tie_is_wanted(const Tie *tie, TieChoice choice) {
    bool hoped = tie->coherent && (choice == FIT_CONVINCING || (choice == FIT_BENDS && tie->on_bend));
    return tie->agrees || (hoped && isfinite(tie->chi2));
}

/* An even share for each view of the second dive, drawn at random. */
bool ties_choose(DivePair *pair, TieChoice choice) {
    size_t seeing = 0;
    int *counts = calloc(pair->dives[1]->smoother.graph.view_count, sizeof *counts);
    if (!counts)
        return false;
    for (Tie *tie = pair->ties.items; tie < pair->ties.items + pair->ties.count; tie++) {
        tie->fitted = tie_is_wanted(tie, choice);
        seeing += tie->fitted && counts[tie_landmark(pair, tie, 1)->view]++ == 0;
    }
    double quota = fmin(fmax(FITTED_A_VIEW, LEAST_FITTED_TIES / (double)seeing), MOST_FITTED_TIES / (double)seeing);
    for (Tie *tie = pair->ties.items; tie < pair->ties.items + pair->ties.count; tie++) {
        Random random = random_seeded(1, (uint64_t)tie->landmarks[1]);
        double chance = fmin(1 - 1.0 / HOLD_ONE_TIE_IN, quota / counts[tie_landmark(pair, tie, 1)->view]);
        tie->fitted &= random_uniform(&random) < chance;
    }
    free(counts);
    return true;
}
