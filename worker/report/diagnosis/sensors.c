#include <string.h>

#include "base/numbers.h"
#include "report/diagnosis/examination.h"

/* Fewer readings than these give an RMS, a share or a correlation that is mostly chance. */
enum { FEWEST_READINGS = 20, FEWEST_REFUSED = 10, FEWEST_FOR_CORRELATION = 100 };

static const double POOR_REFUSED = 0.6;    /* of its readings: the minority that was kept may be the wrong one */
static const double DOUBTFUL_SILENT = 0.5; /* of the dive's time */

/* Noise seen, as a multiple of what is stated. */
static const double NEGLIGIBLE = 0.7;      /* a slow error under this hides in the noise */
static const double NOISY = 2;             /* more than a maker's figure is usually out */
static const double NOISY_FOR_DEFAULT = 3; /* instruments of one kind differ by about this */
static const double MISFIT = 10;           /* no longer noise, but a wrong unit, mount or clock */
static const double SLOW_MISFIT = 5;       /* lower, since a slow error does not average out */
static const double GROSS_MISFIT = 15;     /* the sensor and the track have nothing in common */
static const double UNEXPECTED = 3;        /* times the noise that the method allowed for */

static const double TREMOR = 0.35; /* of a gyro's RMS rate */

/* Of one residual with the next: half of the variance is slow; a quarter is. */
static const double CORRELATED = 0.7, ASTRAY_CORRELATED = 0.5;

/* The first other sensor that is read from the same file and has the same gap, or NULL. */
static const SensorFigures *sharing_gap(const Examination *exam, TimeSpan gap) {
    for (size_t i = 0; i < exam->figures->track->dive->sensor_count; i++) {
        const SensorFigures *other = &exam->figures->sensors[i];
        if (other == exam->own || other->gaps.count > MOST_NAMED || !other->sensor->file ||
            strcmp(other->sensor->file, exam->file) != 0)
            continue;
        for (size_t j = 0; j < other->gaps.count; j++)
            if (other->gaps.items[j].start == gap.start && other->gaps.items[j].end == gap.end)
                return other;
    }
    return NULL;
}

/* Whether the gap is of readings that were found to lie, and were named then. */
static bool is_explained(const Examination *exam, TimeSpan gap) {
    const Findings *said = &exam->figures->track->dive->findings;
    for (size_t i = 0; i < said->list.count; i++) {
        const Finding *finding = &said->list.items[i];
        double shared = fmin(finding->end, gap.end) - fmax(finding->start, gap.start);
        if (!isnan(finding->start) && shared > (gap.end - gap.start) / 2 && strstr(finding->text, exam->file))
            return true;
    }
    return false;
}

static void name_gap(const Examination *exam, TimeSpan gap, Severity severity, const char *outcome) {
    const Sensor *sensor = exam->own->sensor;
    Phrase length = duration_text(gap.end - gap.start);
    bool late = gap.start < sensor->readings[0].time;
    const SensorFigures *sharer = severity == SEVERITY_NOTE ? sharing_gap(exam, gap) : NULL;
    if ((sharer && sharer < exam->own) || (severity == SEVERITY_NOTE && is_explained(exam, gap)))
        return;
    if (sharer)
        findings_add(exam->findings, "sensor_gap", severity, "The log %s has no readings from %s for %s. %s",
                     exam->file, time_text(gap.start).text, length.text, outcome);
    else if (late || gap.end > sensor->readings[sensor->reading_count - 1].time)
        findings_add(exam->findings, "sensor_gap", severity, "The log of the %s %s at %s, %s %s (%s). %s",
                     exam->traits->name, late ? "starts" : "ends", time_text(late ? gap.end : gap.start).text,
                     length.text, late ? "after the dive does" : "before the dive does", exam->file, outcome);
    else
        findings_add(exam->findings, "sensor_gap", severity, "The %s %s from %s for %s (%s). %s", exam->traits->name,
                     exam->traits->silence, time_text(gap.start).text, length.text, exam->file, outcome);
    findings_during(exam->findings, gap.start, gap.end);
}

static void find_gaps(const Examination *exam) {
    const SensorFigures *own = exam->own;
    const AnnotatedTrajectory *track = exam->figures->track;
    if (own->gaps.count == 0 || own->readings == 0)
        return;
    /* Fixes come when they can; the sensors that carry the track between them should not stop. */
    bool crippling = exam->traits->steers && own->sensor->type != SENSOR_POSITION && !has_links(exam->figures) &&
                     own->gap_seconds > DOUBTFUL_SILENT * (track->end - track->start);
    Severity severity = crippling ? SEVERITY_WARNING : SEVERITY_NOTE;
    const char *outcome = crippling ? "It was silent for most of the dive: check the log and its clock."
                                    : "The track was carried on without it there.";
    const TimeSpan *gaps = own->gaps.items;
    if (own->gaps.count <= MOST_NAMED) {
        for (size_t i = 0; i < own->gaps.count; i++)
            name_gap(exam, gaps[i], severity, outcome);
        return;
    }
    findings_add(exam->findings, "sensor_gap", severity,
                 "The %s %s %s, for %s in all; the longest was from %s for %s (%s). %s", exam->traits->name,
                 exam->traits->silence, count_text(own->gaps.count, "time").text, duration_text(own->gap_seconds).text,
                 time_text(gaps[0].start).text, duration_text(gaps[0].end - gaps[0].start).text, exam->file, outcome);
    findings_during(exam->findings, gaps[0].start, gaps[0].end);
}

static void cover_sensor(const Examination *exam) {
    findings_during(exam->findings, exam->own->residuals[0].time,
                    exam->own->residuals[exam->own->residual_count - 1].time);
}

/* With so much refused, it is no longer sure which side was right. */
static bool find_contradiction(const Examination *exam) {
    const SensorFigures *own = exam->own;
    double share = (double)own->refused / (double)own->residual_count;
    if (share <= exam->traits->unreliable || own->refused < FEWEST_REFUSED)
        return false;
    findings_add(exam->findings, "sensor_contradicted",
                 share > POOR_REFUSED && exam->traits->steers ? SEVERITY_ERROR : SEVERITY_WARNING,
                 "The %s contradicts the rest of the dive: %.0f%% of its readings were refused (%s). Check %s, its "
                 "clock, and that the log is of this dive.",
                 exam->traits->name, 100 * share, exam->file, exam->traits->check);
    cover_sensor(exam);
    return true;
}

/* How many times a figure the noise is. A filter's innovations also hold its own uncertainty, which is no fault. */
static double noise_ratio(const Examination *exam, int channel, double figure) {
    const ChannelFigures *own = &exam->own->channels[channel];
    if (own->count < FEWEST_READINGS)
        return 0;
    return own->seen / (exam->figures->track->solution->filtered ? fmax(figure, own->expected) : figure);
}

/* A channel's figures, as a sentence needs them. */
typedef struct {
    const char *name;
    Phrase seen, stated;
} NoiseWords;

static NoiseWords noise_words(const Examination *exam, int channel) {
    const Sensor *sensor = exam->own->sensor;
    DisplayUnit unit = channel_unit(sensor->type, channel);
    return (NoiseWords){SENSOR_KINDS[sensor->type].channels[channel],
                        quantity_text(exam->own->channels[channel].seen / unit.size, unit.name),
                        quantity_text(sensor->sigma[channel] / unit.size, unit.name)};
}

/* A hand's tremor is faster than the track's states can follow, and is no fault of the gyro that feels it. A wrong
 * mount, unit or sign leaves residuals as large as the rates themselves. */
static bool is_tremor(const Sensor *sensor, double seen) {
    double squares = 0;
    for (size_t i = 0; sensor->type == SENSOR_GYRO && i < sensor->reading_count; i++)
        for (int c = 0; c < SENSOR_CHANNELS; c++)
            squares += fmax(square(sensor->readings[i].value[c]), 0) / (double)sensor->reading_count;
    return seen < TREMOR * sqrt(squares);
}

static bool find_misfit(const Examination *exam, int channel) {
    const Sensor *sensor = exam->own->sensor;
    const ChannelFigures *own = &exam->own->channels[channel];
    if (is_tremor(sensor, own->seen))
        return false;
    /* A maker's optimistic figure is not grounds for doubt, so the usual instrument's counts if it is larger. */
    double ratio =
        noise_ratio(exam, channel, fmax(sensor->sigma[channel], SENSOR_KINDS[sensor->type].default_sigma[channel]));
    bool unexpected = noise_ratio(exam, channel, fmax(sensor->sigma[channel], own->expected)) > UNEXPECTED;
    if (!(ratio > (own->correlation > CORRELATED && exam->traits->steers ? SLOW_MISFIT : MISFIT)) && !unexpected)
        return false;
    NoiseWords words = noise_words(exam, channel);
    findings_add(exam->findings, "sensor_misfit",
                 ratio > GROSS_MISFIT && exam->traits->steers ? SEVERITY_ERROR : SEVERITY_WARNING,
                 "The %s does not fit the track: its %s is out by %s (RMS), where noise should be about %s (%s). "
                 "Check %s and its clock.",
                 exam->traits->name, words.name, words.seen.text, words.stated.text, exam->file, exam->traits->check);
    cover_sensor(exam);
    return true;
}

static void find_noise(const Examination *exam, int channel) {
    const Sensor *sensor = exam->own->sensor;
    const ChannelFigures *own = &exam->own->channels[channel];
    bool stated = sensor->sigma_stated[channel];
    if (!(noise_ratio(exam, channel, sensor->sigma[channel]) > (stated ? NOISY : NOISY_FOR_DEFAULT)))
        return;
    NoiseWords words = noise_words(exam, channel);
    findings_add(
        exam->findings, "sensor_noisy", SEVERITY_NOTE,
        "The %s is noisier than %s: %s in %s, against %s (%s). %s Give its true `sigma` in dive.json.",
        exam->traits->name, stated ? "stated" : "usual", words.seen.text, words.name, words.stated.text, exam->file,
        own->seen < NOISY * own->expected ? "It was weighted by the noise seen." : "The error bars may be too small.");
    cover_sensor(exam);
}

static bool find_correlation(const Examination *exam, int channel) {
    const ChannelFigures *own = &exam->own->channels[channel];
    if (own->count < FEWEST_FOR_CORRELATION || !(own->correlation > CORRELATED) ||
        !(own->seen > NEGLIGIBLE * fmax(own->expected, exam->own->sensor->sigma[channel])))
        return false;
    NoiseWords words = noise_words(exam, channel);
    findings_add(exam->findings, "correlated_residuals", SEVERITY_NOTE,
                 "The %s has a slow error of about %s in %s, against noise of %s: one residual follows the last with a "
                 "correlation of %.2f (%s). Averaging does not remove it, so allow a margin on the error bars.",
                 exam->traits->name, words.seen.text, words.name, words.stated.text, own->correlation, exam->file);
    cover_sensor(exam);
    return true;
}

/* Says only the gravest thing of a sensor's noise. Returns whether it follows some motion other than the track's. */
static bool examine_fit(const Examination *exam) {
    if (exam->own->residual_count == 0 || find_contradiction(exam))
        return false;
    const double *sigma = exam->own->sensor->sigma;
    int channel_count = SENSOR_KINDS[exam->own->sensor->type].channel_count, noisiest = 0;
    bool astray = false, said = false;
    for (int channel = 0; channel < channel_count; channel++) {
        double ratio = noise_ratio(exam, channel, sigma[channel]);
        astray |= ratio > NOISY && exam->own->channels[channel].correlation > ASTRAY_CORRELATED;
        noisiest = ratio > noise_ratio(exam, noisiest, sigma[noisiest]) ? channel : noisiest;
    }
    for (int i = 0; i < channel_count; i++)
        if (find_misfit(exam, (noisiest + i) % channel_count))
            return astray;
    find_refusals(exam);
    for (int i = 0; i < channel_count && !said; i++)
        said = find_correlation(exam, (noisiest + i) % channel_count);
    if (!said)
        find_noise(exam, noisiest);
    return astray;
}

/* One instrument may drift. When all that feel the vehicle's own rocking and heaving disagree with the images, the
 * images are of another motion: so it is with a dive that flew the same plan on another day. */
static void find_other_motion(const Figures *figures, const bool astray[SENSOR_TYPES], Findings *findings) {
    static const SensorType WITNESSES[] = {SENSOR_DVL, SENSOR_ATTITUDE, SENSOR_GYRO, SENSOR_DEPTH};
    size_t count = 0;
    Text names = {0};
    for (size_t i = 0; i < COUNT_OF(WITNESSES); i++)
        if (astray[WITNESSES[i]])
            text_printf(&names, "%s%s", count++ > 0 ? ", " : "", sensor_model(WITNESSES[i])->traits.name);
    if (count >= 2 && has_links(figures)) {
        findings_add(findings, "motion_differs", SEVERITY_WARNING,
                     "Several sensors (%s) felt a motion that the photographs do not show, of more than twice their "
                     "noise. Check "
                     "that the photographs are of this dive, and that the camera's clock is about right.",
                     text_string(&names));
        findings_over(findings, figures->track, whole_track(figures->track));
    }
    findings->failed |= names.failed;
    text_free(&names);
}

void diagnose_sensors(const Figures *figures, Findings *findings) {
    bool astray[SENSOR_TYPES] = {false};
    for (size_t i = 0; i < figures->track->dive->sensor_count; i++) {
        const Sensor *sensor = figures->sensors[i].sensor;
        Examination exam = {figures, &figures->sensors[i], &sensor_model(sensor->type)->traits,
                            sensor->file ? sensor->file : "no file", findings};
        find_gaps(&exam);
        astray[sensor->type] |= examine_fit(&exam);
    }
    find_other_motion(figures, astray, findings);
}
