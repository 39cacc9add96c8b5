/* The method `adaptive-pf`: the particle filter with a job's options. */
#include "papers/bhargava/adaptive.h"

#include <string.h>

#include "base/numbers.h"
#include "papers/bhargava/filter.h"
#include "papers/error_bars.h"
#include "papers/needs.h"
#include "slam/reckoning/sidescan.h"

static const double MATCHING_SHARE = 0.5; /* of the method's progress */

enum { OPTION_PARTICLES, OPTION_SEED, OPTION_LEARNING_WINDOW, OPTION_AS_PUBLISHED, OPTION_FIXED_MODEL };

static const Option OPTIONS[] = {
    [OPTION_PARTICLES] = {"particles", "How many particles", OPTION_INTEGER, USUAL_PARTICLES, 50, 100000},
    [OPTION_SEED] = {"seed", "Other random draws; one seed always gives one result", OPTION_INTEGER, 1, 0, 1e9},
    [OPTION_LEARNING_WINDOW] = {"learning_window", "How many of the last seconds the motion model is learnt from",
                                OPTION_INTEGER, USUAL_WINDOW, 10, 3600},
    [OPTION_AS_PUBLISHED] = {"as_published", "Learn from the whole dive so far and allow no drift, as Bhargava did",
                             OPTION_FLAG, 0, 0, 1},
    [OPTION_FIXED_MODEL] = {"fixed_model", "Keep the first variances, to see what learning them gains", OPTION_FLAG, 0,
                            0, 1},
};

static ParticleSettings settings_of(const Task *task) {
    ParticleSettings settings = particle_settings(task->dive);
    settings.particles = (int)option_value(task->options, &OPTIONS[OPTION_PARTICLES]);
    settings.seed = (uint64_t)option_value(task->options, &OPTIONS[OPTION_SEED]);
    settings.window = (size_t)option_value(task->options, &OPTIONS[OPTION_LEARNING_WINDOW]);
    settings.learning = option_value(task->options, &OPTIONS[OPTION_FIXED_MODEL]) == 0;
    if (option_value(task->options, &OPTIONS[OPTION_AS_PUBLISHED]) != 0) {
        settings.window = 0;
        memset(settings.drift_sigmas, 0, sizeof settings.drift_sigmas);
    }
    return settings;
}

static int compare_times(const void *a, const void *b) {
    const LandmarkObservation *first = a, *second = b;
    int order = compare_doubles(&first->time, &second->time);
    return order ? order : compare_ints(&first->landmark, &second->landmark);
}

/* Each match is one landmark, seen twice. */
static bool find_observations(const Task *task, LandmarkObservations *observations, Error *error) {
    if (!dive_sensor(task->dive, SENSOR_SIDESCAN, 0))
        return true;
    progress_stage(task->progress, "side-scan", MATCHING_SHARE, 1);
    SonarMatches matches = {0};
    bool done = sidescan_find_matches(task->dive, &matches, error);
    for (size_t i = 0; done && i < 2 * matches.count; i++) {
        const SonarObservation *seen = &matches.items[i / 2].observations[i % 2];
        done = array_push(observations, (LandmarkObservation){seen->time, (int)(i / 2), seen->offset, seen->sigma}) ||
               fail_memory(error);
    }
    array_sort(observations, compare_times);
    array_free(&matches);
    return done;
}

static bool run(const Task *task, Solution *solution, Error *error) {
    ParticleSettings settings = settings_of(task);
    LandmarkObservations observations = {0};
    tell_of_particle_error_bars(solution);
    bool done = find_observations(task, &observations, error) &&
                particle_filter_run(task, &settings, &observations, solution, error);
    array_free(&observations);
    return done;
}

static const char *lacks(const Dive *dive) {
    const char *lack = lacks_one_platform(dive);
    if (lack)
        return lack;
    const Sensor *driver = driver_of(dive);
    if (!driver)
        return "commands or odometry";
    bool turns = driver->type == SENSOR_ODOMETRY || dive_sensor(dive, SENSOR_COMMAND, 1) || navigation_of(dive).compass;
    return turns ? NULL : "a commanded turn rate or a compass";
}

const Method ADAPTIVE_PF = {
    .name = "adaptive-pf",
    .summary = "A particle filter that learns the vehicle's motion model, for a vehicle with no DVL (Bhargava 2013).",
    .needs = "Commands or odometry; and, to correct them, beacon ranges, fixes or side-scan lines that overlap.",
    .options = OPTIONS,
    .option_count = COUNT_OF(OPTIONS),
    .lacks = lacks,
    .run = run,
};
