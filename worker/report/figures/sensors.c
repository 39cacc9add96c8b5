#include "report/figures/sensors.h"

#include "estimation/statistics.h"
#include "factors/models.h"
#include "report/output.h"

enum { MOST_GAPS = 50, MOST_PLOTTED = 500, MOST_REFUSED_PLOTTED = 150, MOST_FIXES = 1500, FEWEST_TO_CORRELATE = 10 };
static const double BOUND_95 = 1.96;   /* standard deviations */
static const double GAP_INTERVALS = 6; /* of the log's usual one: a few lost readings are no gap */
static const double SHORTEST_GAP = 2;  /* seconds: the motion model bridges less than this unaided */
static const double CLOCK_SLACK = 5;   /* seconds by which a log may start late or end early */

DisplayUnit channel_unit(SensorType type, int channel) {
    bool rate = sensor_model(type)->rate;
    if (SENSOR_KINDS[type].angular[channel])
        return (DisplayUnit){rate ? "degrees/s" : "degrees", DEGREE};
    return (DisplayUnit){rate ? "m/s" : "m", 1};
}

static bool has_value(const Sensor *sensor, const Reading *reading) {
    int channel_count = SENSOR_KINDS[sensor->type].channel_count;
    for (int channel = 0; channel < channel_count; channel++)
        if (isfinite(reading->value[channel]))
            return true;
    return channel_count == 0;
}

static int longest_first(const void *first, const void *second) {
    const TimeSpan *a = first, *b = second;
    int order = compare_doubles(&(double){b->end - b->start}, &(double){a->end - a->start});
    return order != 0 ? order : compare_doubles(&a->start, &b->start);
}

static bool add_gap(SensorFigures *figures, const AnnotatedTrajectory *track, TimeSpan gap, double shortest) {
    gap.start = fmax(gap.start, track->start);
    gap.end = fmin(gap.end, track->end);
    if (!(gap.end - gap.start > shortest))
        return true;
    figures->gap_seconds += gap.end - gap.start;
    return array_push(&figures->gaps, gap);
}

/* `room` holds a number for each reading. */
static bool find_gaps(const AnnotatedTrajectory *track, SensorFigures *figures, double *room) {
    const Sensor *sensor = figures->sensor;
    double previous = -INFINITY;
    for (size_t i = 0; i < sensor->reading_count; i++) {
        if (has_value(sensor, &sensor->readings[i])) {
            room[figures->readings++] = sensor->readings[i].time - previous;
            previous = sensor->readings[i].time;
        }
    }
    /* A command stands until the next one, so its log has no gaps. */
    if (sensor->type == SENSOR_COMMAND || !track_is_timed(track))
        return true;
    double usual = figures->readings > 1 ? median(room + 1, figures->readings - 1) : 0;
    double shortest = fmax(GAP_INTERVALS * usual, SHORTEST_GAP);
    previous = -INFINITY;
    for (size_t i = 0; i <= sensor->reading_count; i++) {
        if (i < sensor->reading_count && !has_value(sensor, &sensor->readings[i]))
            continue;
        double time = i < sensor->reading_count ? sensor->readings[i].time : INFINITY;
        if (!add_gap(figures, track, (TimeSpan){previous, time}, shortest + (isinf(time - previous) ? CLOCK_SLACK : 0)))
            return false;
        previous = time;
    }
    array_sort(&figures->gaps, longest_first);
    return true;
}

/* In expected standard deviations; not finite where the reading lacks the channel. */
static double normalised(const Residual *residual, int channel) {
    return (double)residual->error[channel] / residual->sigma[channel];
}

static ChannelFigures measure_channel(const SensorFigures *figures, int channel, double *room) {
    double sum = 0, squares = 0, inside = 0, scaled_sum = 0, scaled_squares = 0, products = 0, previous = 0;
    size_t count = 0;
    for (size_t i = 0; i < figures->residual_count; i++) {
        const Residual *residual = &figures->residuals[i];
        double scaled = normalised(residual, channel);
        if (residual->refused || !isfinite(scaled))
            continue;
        room[count++] = residual->sigma[channel];
        sum += residual->error[channel];
        squares += square(residual->error[channel]);
        inside += fabs(scaled) <= BOUND_95;
        scaled_sum += scaled;
        scaled_squares += square(scaled);
        products += scaled * previous;
        previous = scaled;
    }
    double n = count > 0 ? (double)count : NAN, offset = square(scaled_sum) / n;
    return (ChannelFigures){
        .count = count,
        .expected = median(room, count),
        .seen = sqrt(squares / n),
        .mean = sum / n,
        .inside_95 = inside / n,
        .correlation =
            count >= FEWEST_TO_CORRELATE ? (products - offset * (n - 1) / n) / (scaled_squares - offset) : NAN,
    };
}

/* What a sensor read on deck or on the way down is not held against it. */
static void keep_to_survey(const AnnotatedTrajectory *track, SensorFigures *figures) {
    for (; track->rows[0].left_out && figures->residual_count > 0 && figures->residuals->time < track->start;
         figures->residuals++)
        figures->residual_count--;
    while (track->rows[track->count - 1].left_out && figures->residual_count > 0 &&
           figures->residuals[figures->residual_count - 1].time > track->end)
        figures->residual_count--;
}

bool sensor_figures_make(const AnnotatedTrajectory *track, size_t sensor, SensorFigures *figures) {
    *figures = (SensorFigures){.sensor = &track->dive->sensors[sensor]};
    for (size_t i = 0; i < track->solution->fits.count; i++) {
        const SensorFit *fit = &track->solution->fits.items[i];
        if (fit->sensor == sensor) {
            figures->residuals = fit->residuals.items;
            figures->residual_count = fit->residuals.count;
        }
    }
    keep_to_survey(track, figures);
    for (size_t i = 0; i < figures->residual_count; i++)
        figures->refused += figures->residuals[i].refused;
    double *room = calloc(figures->sensor->reading_count + figures->residual_count + 1, sizeof *room);
    bool made = room && find_gaps(track, figures, room);
    for (int channel = 0; made && channel < SENSOR_KINDS[figures->sensor->type].channel_count; channel++)
        figures->channels[channel] = measure_channel(figures, channel, room);
    free(room);
    return made;
}

void sensor_figures_free(SensorFigures *figures) {
    array_free(&figures->gaps);
}

/* Takes at most `most` of `count` things, evenly, as they go by. */
typedef struct {
    size_t count, most, seen;
} PlotSampler;

static bool sampled(PlotSampler *sampler) {
    return sampler->seen++ % sample_stride(sampler->count, sampler->most) == 0;
}

static json_t *channel_json(const SensorFigures *figures, int channel) {
    const Sensor *sensor = figures->sensor;
    const ChannelFigures *own = &figures->channels[channel];
    PlotSampler used = {own->count, MOST_PLOTTED, 0}, refused = {figures->refused, MOST_REFUSED_PLOTTED, 0};
    json_t *times = json_array(), *values = json_array(), *marks = json_array();
    for (size_t i = 0; i < figures->residual_count; i++) {
        const Residual *residual = &figures->residuals[i];
        if (!isfinite(normalised(residual, channel)) || !sampled(residual->refused ? &refused : &used))
            continue;
        if (residual->refused)
            json_push(&marks, json_count(json_array_size(times)));
        json_push(&times, json_fixed(residual->time, PLOT_DECIMALS));
        json_push(&values, json_fixed(normalised(residual, channel), PLOT_DECIMALS));
    }
    DisplayUnit unit = channel_unit(sensor->type, channel);
    return json_pack("{ss ss so so sb so so so so so so so so}", "name", SENSOR_KINDS[sensor->type].channels[channel],
                     "unit", unit.name, "count", json_count(own->count), "noise_stated",
                     json_figure(sensor->sigma[channel] / unit.size), "noise_is_default",
                     !sensor->sigma_stated[channel], "noise_expected", json_figure(own->expected / unit.size),
                     "noise_seen", json_figure(own->seen / unit.size), "mean", json_figure(own->mean / unit.size),
                     "inside_95", json_figure(own->inside_95), "correlation", json_figure(own->correlation), "time",
                     times, "residual", values, "refused", marks);
}

static json_t *gaps_json(const SensorFigures *figures) {
    TimeSpan longest[MOST_GAPS];
    size_t count = figures->gaps.count < MOST_GAPS ? figures->gaps.count : MOST_GAPS;
    for (size_t i = 0; i < count; i++)
        longest[i] = figures->gaps.items[i];
    qsort(longest, count, sizeof *longest, compare_doubles); /* by their first member */
    json_t *gaps = json_array();
    for (size_t i = 0; i < count; i++)
        json_push(&gaps, json_pack("{so so}", "start", json_fixed(longest[i].start, PLOT_DECIMALS), "end",
                                   json_fixed(longest[i].end, PLOT_DECIMALS)));
    return gaps;
}

static bool has_residuals(const SensorFigures *figures, int channel) {
    for (size_t i = 0; i < figures->residual_count; i++)
        if (isfinite(normalised(&figures->residuals[i], channel)))
            return true;
    return false;
}

json_t *sensor_json(const SensorFigures *figures) {
    const SensorKind *kind = &SENSOR_KINDS[figures->sensor->type];
    json_t *channels = json_array();
    for (int channel = 0; channel < kind->channel_count; channel++)
        if (has_residuals(figures, channel))
            json_push(&channels, channel_json(figures, channel));
    return json_pack("{ss so so so so so so so so}", "type", kind->name, "file", json_text(figures->sensor->file),
                     "readings", json_count(figures->readings), "used",
                     json_count(figures->residual_count - figures->refused), "refused", json_count(figures->refused),
                     "gap_count", json_count(figures->gaps.count), "gap_seconds", json_figure(figures->gap_seconds),
                     "gaps", gaps_json(figures), "channels", channels);
}

static json_t *fixes_of(const SensorFigures *figures) {
    const Sensor *sensor = figures->sensor;
    PlotSampler used = {figures->readings, MOST_FIXES, 0}, refused = {figures->refused, MOST_REFUSED_PLOTTED, 0};
    json_t *times = json_array(), *norths = json_array(), *easts = json_array(), *marks = json_array();
    const Residual *residuals = figures->residuals;
    for (size_t i = 0, next = 0; i < sensor->reading_count; i++) {
        const Reading *fix = &sensor->readings[i];
        while (next < figures->residual_count && residuals[next].time < fix->time)
            next++;
        bool is_refused =
            next < figures->residual_count && residuals[next].time == fix->time && residuals[next].refused;
        if (!isfinite(fix->value[0] + fix->value[1]) || !sampled(is_refused ? &refused : &used))
            continue;
        if (is_refused)
            json_push(&marks, json_count(json_array_size(times)));
        json_push(&times, json_fixed(fix->time, PLOT_DECIMALS));
        json_push(&norths, json_fixed(fix->value[0], PLOT_DECIMALS));
        json_push(&easts, json_fixed(fix->value[1], PLOT_DECIMALS));
    }
    return json_pack("{so so so so}", "time", times, "north", norths, "east", easts, "refused", marks);
}

json_t *fixes_json(const SensorFigures *sensors, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (sensors[i].sensor->type == SENSOR_POSITION && sensors[i].readings > 0)
            return fixes_of(&sensors[i]);
    return json_null();
}
