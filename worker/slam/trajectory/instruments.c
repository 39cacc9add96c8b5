#include "slam/trajectory/instruments.h"

#include "dive/faults/faults.h"
#include "estimation/statistics.h"
#include "factors/priors.h"
#include "factors/reading.h"
#include "slam/trajectory/bias.h"

static bool is_fix(const Sensor *sensor) {
    return sensor->type == SENSOR_POSITION || sensor->type == SENSOR_BEACON;
}

/* The stretch of a log over which its noise is judged: that of the photographs, if it has readings enough. Elsewhere
 * nothing contradicts the sensor, and an acoustic fix may be far better or worse. */
static Sensor judged_stretch(const Trajectory *t, const Sensor *sensor) {
    size_t first = reading_after(sensor, trajectory_start(t) - t->clock.offset);
    size_t end = reading_after(sensor, trajectory_end(t) - t->clock.offset);
    Sensor stretch = *sensor;
    if (t->photographed && end >= first + 2 * (size_t)LEAST_SAMPLED_READINGS) {
        stretch.readings += first;
        stretch.reading_count = end - first;
    }
    return stretch;
}

static double expected_noise(const Sensor *sensor, int channel) {
    double stated = sensor->sigma[channel], scatter = readings_scatter(sensor, channel);
    bool smoothed =
        sensor->type == SENSOR_COMMAND || (sensor->type == SENSOR_POSITION && sensor->sigma_stated[channel]);
    if (smoothed || !(scatter * (sensor->sigma_stated[channel] ? PLAINLY_WRONG : 1) < stated))
        return stated;
    /* A rounded log repeats itself, which is no sign of a quiet instrument. */
    return sensor_resolution(sensor, channel) > stated ? stated : fmax(scatter, LOWEST_NOISE_SHARE * stated);
}

static double usual_reading(const Instrument *instrument) {
    double values[255];
    size_t count = 0;
    for (size_t k = 0; k < instrument->samples.count; k += sample_stride(instrument->samples.count, COUNT_OF(values)))
        values[count++] = fabs(instrument->samples.items[k].mean.value[0]);
    return median(values, count);
}

static void choose_parameters(const Trajectory *t, Instrument *instrument) {
    SensorType type = instrument->sensor->type;
    sensor_parameter_sigmas(instrument->sensor, instrument->prior_sigmas);
    for (int k = 0; k < SENSOR_PARAMETERS; k++) {
        /* Only images can tell a tide from the vehicle's own rise and fall. */
        bool unobservable = (type == SENSOR_DEPTH && !t->photographed) ||
                            (type == SENSOR_ATTITUDE && !instrument->present[2]) ||
                            (type == SENSOR_GYRO && k < SENSOR_CHANNELS && !instrument->present[k]);
        if (unobservable)
            instrument->prior_sigmas[k] = 0;
    }
    /* An unknown offset is taken as an error of scale. As an offset, it would let the survey shrink until the relief
     * that the altimeter does not repeat was gone. */
    if (type == SENSOR_ALTITUDE && t->photographed && t->cameras.cameras->mount_unknown &&
        instrument->samples.count > 0)
        instrument->prior_sigmas[RANGE_SCALE] =
            fmin(ALTIMETER_OFFSET_SIGMA / usual_reading(instrument), LARGEST_ALTIMETER_SIGMA);
    /* At a steady height, rounding errs the same way throughout. */
    if (type == SENSOR_ALTITUDE && instrument->samples.count > 0)
        instrument->prior_sigmas[RANGE_SCALE] =
            hypot(instrument->prior_sigmas[RANGE_SCALE],
                  fmin(sensor_resolution(instrument->sensor, 0) / sqrt(12) / usual_reading(instrument),
                       LARGEST_ALTIMETER_SIGMA));
}

static double usual_interval(const Trajectory *t) {
    double intervals[255];
    size_t count = 0;
    for (size_t k = 1; k < t->states.count; k += sample_stride(t->states.count, COUNT_OF(intervals)))
        intervals[count++] = t->states.items[k].time - t->states.items[k - 1].time;
    return fmin(median(intervals, count), LONGEST_STEP);
}

static bool measure_scatters(Trajectory *t, Instrument *instrument) {
    const Sensor *sensor = instrument->sensor;
    size_t blocks = sensor->reading_count / NOISE_BLOCK + 1;
    if (sensor->type != SENSOR_DVL || t->photographed)
        return true;
    instrument->scatters = arena_alloc(&t->arena, blocks, sizeof *instrument->scatters);
    for (size_t i = 0; instrument->scatters && i < blocks; i++) {
        Sensor block = *sensor;
        block.reading_count = blocks > 1 ? NOISE_BLOCK : sensor->reading_count;
        block.readings += i + 1 < blocks ? i * NOISE_BLOCK : sensor->reading_count - block.reading_count;
        for (int c = 0; c < SENSOR_CHANNELS; c++)
            instrument->scatters[i][c] = readings_scatter(&block, c);
    }
    return instrument->scatters != NULL;
}

double instrument_noise_at(const Instrument *instrument, int channel, double time) {
    double scatter =
        instrument->scatters ? instrument->scatters[reading_after(instrument->sensor, time) / NOISE_BLOCK][channel] : 0;
    return scatter > PLAINLY_WRONG * instrument->sigma[channel] ? scatter : instrument->sigma[channel];
}

static bool instrument_make(Trajectory *t, Instrument *instrument) {
    const Sensor *sensor = instrument->sensor;
    instrument->spikes = ARENA_NEW(&t->arena, bool, sensor->reading_count);
    if (!instrument->spikes)
        return false;
    readings_find_spikes(sensor, instrument->spikes);
    double window = sensor->type == SENSOR_SONAR ? 0 : trajectory_is_long(t) ? LONG_DIVE_WINDOW : AVERAGING_WINDOW;
    instrument->samples.count = 0;
    if (!readings_average(sensor, instrument->spikes, window * usual_interval(t), &instrument->samples))
        return false;

    Sensor stretch = judged_stretch(t, sensor);
    for (int c = 0; c < SENSOR_KINDS[sensor->type].channel_count; c++) {
        for (size_t i = 0; i < instrument->samples.count && !instrument->present[c]; i++)
            instrument->present[c] = !isnan(instrument->samples.items[i].mean.value[c]);
        instrument->expected_sigma[c] =
            c == 1 && sensor->type == SENSOR_SONAR ? sensor->sigma[c] : expected_noise(&stretch, c);
    }
    if (sensor->type == SENSOR_COMMAND) { /* a vehicle that is told to go ahead does not go sideways */
        instrument->present[2] = instrument->present[0];
        instrument->expected_sigma[2] = instrument->expected_sigma[0];
        for (size_t i = 0; i < instrument->samples.count; i++)
            instrument->samples.items[i].mean.value[2] = isnan(instrument->samples.items[i].mean.value[0]) ? NAN : 0;
    }
    for (int c = 0; c < SENSOR_CHANNELS; c++)
        instrument->sigma[c] = instrument->expected_sigma[c];
    choose_parameters(t, instrument);
    return measure_scatters(t, instrument) && bias_make(t, instrument);
}

bool instruments_make(Trajectory *t) {
    for (size_t i = 0; i < t->dive.sensor_count; i++)
        if (!instrument_make(t, &t->instruments[i]))
            return false;
    return true;
}

static void add_parameters(Problem *problem, Instrument *instrument, FitStage stage) {
    unsigned absent = 0;
    for (int k = 0; k < SENSOR_PARAMETERS; k++)
        absent |= (unsigned)(instrument->prior_sigmas[k] == 0) << k;
    instrument->block = NO_BLOCK;
    if (absent == (1U << SENSOR_PARAMETERS) - 1)
        return;
    /* An altimeter that is plainly out must let go altogether, or it drags the scale from the other sensors. */
    Loss loss = sensor_hears_floor(instrument->sensor) ? LOSS_CAUCHY : LOSS_HUBER;
    instrument->block = problem_add_vector(problem, instrument->parameters, SENSOR_PARAMETERS);
    problem_fix(problem, instrument->block,
                absent | (stage == STAGE_FIRST ? sensor_model(instrument->sensor->type)->shaping : 0));
    for (int k = 0; k < SENSOR_PARAMETERS; k++)
        if (instrument->prior_sigmas[k] > 0)
            prior_on_parameter(problem, instrument->block, k, instrument->prior_sigmas[k], loss);
}

static void find_trend(const Samples *samples, const Sample *own, double trend[SENSOR_CHANNELS]) {
    const Sample *first = own, *end = samples->items + samples->count;
    while (first > samples->items && own->mean.time - first[-1].mean.time < TREND_SECONDS)
        first--;
    Vec3 sum = {0};
    double count = 0;
    for (const Sample *at = first; at < end && at->mean.time - own->mean.time < TREND_SECONDS; at++, count++)
        sum = vec3_add(sum, vec3_load(at->mean.value));
    vec3_store(vec3_scale(sum, 1 / count), trend);
}

/* What the uncertain times of the states around a reading add to its error. A rate is integrated over their interval,
 * and anything else is read at the wrong point of its slope. */
static double timing_noise(const Trajectory *t, const Instrument *instrument, const Sample *sample, int pose_block,
                           int channel) {
    const State *state = &t->states.items[(pose_block - t->first_block) / 2];
    const Sample *first = instrument->samples.items, *last = first + instrument->samples.count - 1;
    const Sample *before = sample > first ? sample - 1 : sample, *after = sample < last ? sample + 1 : sample;
    double sigma = hypot(state[0].time_sigma, state[1].time_sigma), noise;
    if (sigma == 0)
        return 0;
    if (sensor_model(instrument->sensor->type)->rate)
        noise = sigma * sample->mean.value[channel] / fmax(state[1].time - state[0].time, sigma);
    else
        noise =
            sigma *
            sensor_difference(instrument->sensor, channel, after->mean.value[channel], before->mean.value[channel]) /
            (M_SQRT2 * (after->mean.time - before->mean.time));
    return isfinite(noise) ? noise : 0;
}

static void add_sample(Problem *problem, const Trajectory *t, const Instrument *instrument, const Sample *sample,
                       FitStage stage) {
    const Bias *bias = &instrument->bias;
    double time = sample->mean.time, sigmas[SENSOR_CHANNELS];
    ReadingFactor factor = {
        .sensor = instrument->sensor, .elapsed = time - trajectory_start(t), .knot_size = bias->size};
    int blocks[READING_BLOCKS];
    if (!trajectory_locate(t, time, &factor.time, blocks))
        return;
    if (instrument->sensor->type == SENSOR_DVL)
        find_trend(&instrument->samples, sample, factor.trend);
    blocks[READING_PARAMETERS] = instrument->block;
    blocks[READING_KNOT_BEFORE] = blocks[READING_KNOT_AFTER] = NO_BLOCK;
    if (bias->count > 0) {
        blocks[READING_KNOT_BEFORE] = bias->first_block + (int)bias_knot(bias, time, &factor.knot_share);
        blocks[READING_KNOT_AFTER] = blocks[READING_KNOT_BEFORE] + 1;
    }
    for (int c = 0; c < SENSOR_CHANNELS; c++) {
        factor.value[c] = instrument->present[c] ? sample->mean.value[c] : NAN;
        sigmas[c] = isnan(factor.value[c]) ? INFINITY : instrument_noise_at(instrument, c, time) / sqrt(sample->count);
        sigmas[c] = hypot(sigmas[c], timing_noise(t, instrument, sample, blocks[HERMITE_POSE_A], c));
    }
    Noise noise = {.sigmas = sigmas, .loss = instrument->disputed ? LOSS_HUBER : stage_loss(stage)};
    noise.loss_scale = !is_fix(instrument->sensor) ? READING_LOSS_SCALE
                       : stage == STAGE_FINE       ? FIX_LOSS_SCALE
                                                   : COARSE_FIX_LOSS_SCALE;
    problem_add(problem, &READING, blocks, &factor, noise);
}

void instruments_add(Problem *problem, Trajectory *t, FitStage stage) {
    for (size_t i = 0; i < t->dive.sensor_count; i++) {
        Instrument *instrument = &t->instruments[i];
        add_parameters(problem, instrument, stage);
        bias_add(problem, instrument);
        for (size_t k = 0; sensor_model(instrument->sensor->type)->predict && k < instrument->samples.count; k++)
            add_sample(problem, t, instrument, &instrument->samples.items[k], stage);
    }
}

bool instrument_residual(const Trajectory *t, const Instrument *instrument, const Reading *reading,
                         double residual[SENSOR_CHANNELS]) {
    const Sensor *sensor = instrument->sensor;
    Kinematics state;
    if (!trajectory_state_at(t, reading->time, &state))
        return false;
    const double *parameters = instrument->block == NO_BLOCK ? NULL : instrument->parameters;
    Prediction p = sensor_predict(sensor, &state, parameters, reading->time - trajectory_start(t));
    for (int c = 0; c < SENSOR_CHANNELS; c++) {
        double predicted = p.value[c] + bias_at(&instrument->bias, reading->time, c);
        bool exists = c < SENSOR_KINDS[sensor->type].channel_count;
        residual[c] = exists ? -sensor_difference(sensor, c, predicted, reading->value[c]) : NAN;
    }
    return true;
}

double instrument_noise_given(const Instrument *instrument, int channel, double seen) {
    double expected = instrument->expected_sigma[channel];
    bool as_stated = instrument->sensor->sigma_stated[channel] && expected == instrument->sensor->sigma[channel];
    return seen > expected * (as_stated ? PLAINLY_WRONG : 1) ? seen : expected;
}

static bool learn_noise(const Trajectory *t, Instrument *instrument) {
    const Sensor stretch = judged_stretch(t, instrument->sensor), *sensor = &stretch;
    double sampled[SENSOR_CHANNELS][MOST_SAMPLED_READINGS], residual[SENSOR_CHANNELS];
    size_t counts[SENSOR_CHANNELS] = {0};
    for (size_t k = 0; k < sensor->reading_count; k += sample_stride(sensor->reading_count, MOST_SAMPLED_READINGS)) {
        if (!instrument_residual(t, instrument, &sensor->readings[k], residual))
            continue;
        for (int c = 0; c < SENSOR_CHANNELS; c++)
            if (!isnan(residual[c]))
                sampled[c][counts[c]++] = residual[c];
    }
    bool raised = false;
    for (int c = 0; c < SENSOR_CHANNELS; c++) {
        if (counts[c] < LEAST_SAMPLED_READINGS)
            continue;
        double seen = robust_sigma(sampled[c], counts[c]);
        /* Fixes that agree with each other and not with the track are the track's fault, and must win. */
        instrument->disputed =
            is_fix(sensor) && ((c > 0 && instrument->disputed) || seen > DISPUTED_FACTOR * instrument->sigma[c]);
        seen = is_fix(sensor) ? fmin(seen, readings_scatter(sensor, c)) : seen;
        instrument->sigma[c] = instrument_noise_given(instrument, c, seen);
        raised |= instrument->sigma[c] > PLAINLY_WRONG * instrument->expected_sigma[c];
    }
    return raised;
}

bool instruments_learn_noise(Trajectory *t) {
    bool raised = false;
    for (size_t i = 0; i < t->dive.sensor_count; i++)
        if (!sensor_hears_floor(t->instruments[i].sensor) && t->instruments[i].samples.count > 0)
            raised |= learn_noise(t, &t->instruments[i]);
    return raised;
}
