#include "slam/trajectory/sonar_landmarks.h"

#include "estimation/statistics.h"
#include "factors/sidescan.h"

enum { LEAST_TO_LEARN = 20, MOST_SAMPLED = 1023 };

/* In an observation's stated standard deviations. */
static const double LOSS_SCALE = 2.5;
static const double LEAST_NOISE = 1; /* neighbouring matches share errors, which the fit absorbs and so hides */
static const double LEAN_SIGMA = 3;
static const double WORRYING_NOISE = 4; /* passes that still differ by this much were not brought together */

/* Where each of a match's observations puts its landmark. False when one is outside the trajectory. */
static bool both_seen(const Trajectory *t, const SonarMatch *match, Vec2 seen[2]) {
    for (int k = 0; k < 2; k++) {
        Kinematics state;
        if (!trajectory_state_at(t, match->observations[k].time, &state))
            return false;
        seen[k] = sidescan_landmark(state.world_from_vehicle, match->observations[k].offset, t->sonar.lean);
    }
    return true;
}

bool sonar_landmarks_start(Trajectory *t) {
    SonarLandmarks *sonar = &t->sonar;
    sonar->noise = 1;
    sonar->positions = arena_alloc(&t->arena, sonar->matches.count, sizeof *sonar->positions);
    sonar->speeds = arena_alloc(&t->arena, sonar->matches.count, sizeof *sonar->speeds);
    if (!sonar->positions || !sonar->speeds)
        return false;
    for (size_t i = 0; i < sonar->matches.count; i++)
        for (int k = 0; k < 2; k++) {
            Kinematics state;
            if (trajectory_state_at(t, sonar->matches.items[i].observations[k].time, &state))
                sonar->speeds[i][k] = sidescan_speed(state.velocity);
        }
    return true;
}

static void add_match(Problem *problem, Trajectory *t, size_t index, int lean_block, Loss loss) {
    const SonarMatch *match = &t->sonar.matches.items[index];
    double *position = t->sonar.positions[index];
    Vec2 seen[2];
    if (!both_seen(t, match, seen))
        return;
    /* The states may have been moved since the last solve, so the landmark starts afresh. */
    double second = 1 / (1 + square(match->observations[1].sigma / match->observations[0].sigma));
    position[0] = seen[0].x + second * (seen[1].x - seen[0].x);
    position[1] = seen[0].y + second * (seen[1].y - seen[0].y);
    int blocks[SIDESCAN_BLOCKS] = {
        [SIDESCAN_LANDMARK] = problem_add_vector(problem, position, 2), [SIDESCAN_LEAN] = lean_block};
    for (const SonarObservation *observation = match->observations; observation < match->observations + 2;
         observation++) {
        SidescanFactor data = {.offset = observation->offset,
                               .speed = t->sonar.speeds[index][observation - match->observations]};
        double sigma = t->sonar.noise * observation->sigma;
        if (trajectory_locate(t, observation->time, &data.time, blocks))
            problem_add(problem, &SIDESCAN_OBSERVATION, blocks, &data,
                        (Noise){.sigmas = (double[]){sigma, sigma}, .loss = loss, .loss_scale = LOSS_SCALE});
    }
}

void sonar_landmarks_add(Problem *problem, Trajectory *t, Loss loss) {
    SonarLandmarks *sonar = &t->sonar;
    if (sonar->matches.count == 0)
        return;
    int lean_block = problem_add_vector(problem, &sonar->lean, 1);
    problem_add_prior(problem, lean_block, (double[]){0},
                      (double[]){LEAN_SIGMA * sonar->matches.items[0].observations[0].sigma});
    for (size_t i = 0; i < sonar->matches.count; i++)
        add_match(problem, t, i, lean_block, loss);
}

/* In metres; NAN for a match outside the trajectory. */
static double mismatch(const Trajectory *t, const SonarMatch *match) {
    Vec2 seen[2];
    return both_seen(t, match, seen) ? vec2_length(vec2_sub(seen[0], seen[1])) : NAN;
}

static double stated_error(const SonarMatch *match) {
    return hypot(match->observations[0].sigma, match->observations[1].sigma);
}

void sonar_landmarks_learn_noise(Trajectory *t) {
    static const double MEDIAN_LENGTH = 1.1774; /* of a pair of unit normal errors */
    const SonarMatches *matches = &t->sonar.matches;
    double sizes[MOST_SAMPLED];
    size_t count = 0;
    for (size_t i = 0; i < matches->count; i += sample_stride(matches->count, MOST_SAMPLED)) {
        sizes[count] = mismatch(t, &matches->items[i]) / stated_error(&matches->items[i]);
        count += !isnan(sizes[count]);
    }
    if (count >= LEAST_TO_LEARN)
        t->sonar.noise = fmax(median(sizes, count) / MEDIAN_LENGTH, LEAST_NOISE);
}

static bool plot_drift(const Bias *bias, Solution *solution) {
    static const struct {
        const char *name, *unit;
        int term;
        double factor;
    } PLOTS[] = {{"current north", "m/s", CURRENT_NORTH, 1},
                 {"current east", "m/s", CURRENT_EAST, 1},
                 {"speed error", "%", SPEED_ERROR, 100}};
    for (size_t i = 0; i < COUNT_OF(PLOTS); i++) {
        if (!array_push(&solution->series, (Series){.name = PLOTS[i].name, .unit = PLOTS[i].unit}))
            return false;
        Series *series = &solution->series.items[solution->series.count - 1];
        for (size_t k = 0; k < bias->count; k++)
            if (!array_push(&series->times, bias->start + (double)k * bias->interval) ||
                !array_push(&series->values, PLOTS[i].factor * bias->knots[k][PLOTS[i].term]))
                return false;
    }
    return true;
}

typedef struct {
    double time, metres;
} TimedMismatch;

static bool plot_mismatches(const Trajectory *t, Solution *solution) {
    const SonarMatches *matches = &t->sonar.matches;
    TimedMismatch *mismatches = malloc(matches->count * sizeof *mismatches);
    bool ok =
        mismatches && array_push(&solution->series, (Series){.name = "side-scan mismatch between passes", .unit = "m"});
    for (size_t i = 0; ok && i < matches->count; i++)
        mismatches[i] = (TimedMismatch){matches->items[i].observations[1].time, mismatch(t, &matches->items[i])};
    if (ok)
        qsort(mismatches, matches->count, sizeof *mismatches, compare_doubles);
    for (size_t i = 0; ok && i < matches->count; i++) {
        Series *series = &solution->series.items[solution->series.count - 1];
        ok = isnan(mismatches[i].metres) ||
             (array_push(&series->times, mismatches[i].time) && array_push(&series->values, mismatches[i].metres));
    }
    free(mismatches);
    return ok;
}

bool sonar_landmarks_report(const Trajectory *t, Solution *solution) {
    bool heard = false;
    for (size_t i = 0; i < t->dive.sensor_count; i++)
        heard |= t->dive.sensors[i].type == SENSOR_SIDESCAN;
    if (heard && t->sonar.matches.count == 0)
        findings_add(&solution->findings, "sidescan_unmatched", SEVERITY_NOTE,
                     "The side-scan sonar recognised no ground on two passes, so it did not correct the track. "
                     "Overlapping or crossing lines would let it.");
    if (t->sonar.matches.count == 0)
        return true;
    if (t->sonar.noise > WORRYING_NOISE)
        findings_add(&solution->findings, "sidescan_mismatch", SEVERITY_WARNING,
                     "Side-scan passes still miss each other by %.0f times the expected error. Check the sonar's "
                     "range, mount and clock, and the compass.",
                     t->sonar.noise);
    bool ok = plot_mismatches(t, solution);
    for (size_t i = 0; ok && i < t->dive.sensor_count; i++)
        if (t->instruments[i].sensor->type == SENSOR_ODOMETRY && t->instruments[i].bias.count > 0)
            ok = plot_drift(&t->instruments[i].bias, solution);
    return ok;
}
