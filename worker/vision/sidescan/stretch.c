#include "vision/sidescan/stretch.h"

#include "base/numbers.h"
#include "base/parallel.h"

/* Shares of the sonar's range. A stretch is short enough for dead reckoning to hold within it, and is drawn with a
 * margin so that features at its ends are whole. */
static const double LONGEST = 0.7, SHORTEST = 0.1, MARGIN = 0.1, PIXEL = 1.0 / 250;

enum { MOST_PINGS = 2000, MOST_MARGIN_PINGS = 200 };
static const double MOST_TURN = 40 * DEGREE; /* within a stretch, beyond which its swath folds */
static const double LEAST_QUALITY = 0.2;     /* as chart_draw takes it: leaves out the nadir and smeared turns */

static const double CLEAR_AROUND = 3;    /* of a feature's size, within which the swath must be whole */
static const double ERROR_BY_SIZE = 0.3; /* seen again from the same side, a feature moves by this share of its size */
static const double ERROR_OF_HEADING =
    0.15 * DEGREE; /* from ping to ping; it moves a feature in proportion to its range */

typedef struct {
    Ping ping;
    Waterfall waterfall;
    Chart chart;
    Bytes pixels;
    Plane rough, smooth;
    Picture picture;
    Detector detector;
    Features features;
} StretchWork;

typedef struct {
    const Sonar *sonar;
    const Beam *beams;
    SwathStretches *stretches;
    double resolution;
    StretchWork *workspaces;
} StretchJob;

static double apart(const Beam *beams, size_t a, size_t b) {
    return vec2_length(vec2_sub(beams[a].nadir, beams[b].nadir));
}

static bool cut_track(const Sonar *sonar, const Beam *beams, SwathStretches *stretches) {
    double run = 0;
    for (size_t first = 0, last = 0; first < sonar->ping_count; first = last + !(last > first && beams[last].joined)) {
        for (last = first; beams[last].joined && last - first < MOST_PINGS &&
                           apart(beams, first, last) < LONGEST * sonar->range &&
                           vec2_dot(beams[first].forward, beams[last].forward) > cos(MOST_TURN);)
            last++;
        size_t middle = (first + last) / 2;
        double length = apart(beams, first, last);
        SwathStretch stretch = {.first = first,
                                .count = last - first,
                                .middle = beams[middle].nadir,
                                .forward = beams[middle].forward,
                                .time = sonar->sensor->readings[middle].time,
                                .run = run + length / 2};
        run += length;
        if (length > SHORTEST * sonar->range && !array_push(stretches, stretch))
            return false;
    }
    return true;
}

static bool draw_stretch(const StretchJob *job, const SwathStretch *stretch, StretchWork *work, Error *error) {
    const Beam *beams = job->beams;
    double margin = MARGIN * job->sonar->range, resolution = job->resolution;
    size_t end = stretch->first + stretch->count, first = stretch->first, last = end;
    while (first > 0 && beams[first - 1].joined && stretch->first - first < MOST_MARGIN_PINGS &&
           apart(beams, first, stretch->first) < margin)
        first--;
    while (beams[last].joined && last - end < MOST_MARGIN_PINGS && apart(beams, last, end) < margin)
        last++;
    Bounds bounds = beams_bounds(&beams[first], last - first + 1, job->sonar->range);
    if (!waterfall_make(job->sonar, first, (int)(last - first + 1), resolution, &work->ping, &work->waterfall, error))
        return false;
    int width = (int)((bounds.east - bounds.west) / resolution) + 1,
        height = (int)((bounds.north - bounds.south) / resolution) + 1;
    if (!chart_clear(&work->chart, bounds.north, bounds.west, resolution, width, height) ||
        !array_reserve(&work->pixels, (size_t)width * (size_t)height))
        return fail_memory(error);
    chart_draw(&work->chart, job->sonar, beams, &work->waterfall, LEAST_QUALITY);
    return true;
}

static void paint_strength(StretchWork *work) {
    const float *sums = work->chart.sums.values, *weights = work->chart.weights.values;
    for (size_t i = 0; i < plane_area(&work->chart.sums); i++)
        work->pixels.items[i] = weights[i] > 0 ? (unsigned char)(sums[i] / weights[i]) : USUAL_ECHO;
}

/* From the picture of the strength: how far that strays from its surroundings, either way. */
static bool paint_roughness(StretchWork *work) {
    static const float BASE = 60, GAIN = 600;
    const Plane *contrast = &work->picture.contrast;
    if (!plane_resize(&work->rough, contrast->width, contrast->height))
        return false;
    for (size_t i = 0; i < plane_area(contrast); i++)
        work->rough.values[i] = fabsf(contrast->values[i]);
    if (!plane_blur(&work->rough, MOST_BLUR, &work->smooth))
        return false;
    for (size_t i = 0; i < plane_area(contrast); i++)
        work->pixels.items[i] = (unsigned char)clamp(BASE + GAIN * work->smooth.values[i], 0, UINT8_MAX);
    return true;
}

static bool swath_is_whole(const Plane *weights, const Keypoint *keypoint) {
    double reach = CLEAR_AROUND * keypoint->size;
    for (int row = -1; row <= 1; row++)
        for (int column = -1; column <= 1; column++) {
            Vec2 point = {keypoint->x + column * reach, keypoint->y + row * reach};
            if (!plane_holds(weights, point, 0) || plane_row(weights, lrint(point.y))[lrint(point.x)] == 0)
                return false;
        }
    return true;
}

static SonarFeature feature_at(const StretchJob *job, const Chart *chart, const Keypoint *keypoint, size_t ping) {
    const Beam *beam = &job->beams[ping];
    Vec2 place = chart_point(chart, (Vec2){keypoint->x, keypoint->y}), from_nadir = vec2_sub(place, beam->nadir);
    Vec2 own = {vec2_dot(from_nadir, beam->forward), from_nadir.y * beam->forward.x - from_nadir.x * beam->forward.y};
    double yaw = rotation_angles(job->sonar->sensor->vehicle_from_sensor.rotation).yaw;
    Vec2 offset = warp_apply((Warp){beam->offset, {cos(yaw), sin(yaw)}, {-sin(yaw), cos(yaw)}}, own);
    double sigma = hypot(ERROR_BY_SIZE * keypoint->size * chart->resolution, ERROR_OF_HEADING * own.y);
    return (SonarFeature){.observation = {job->sonar->sensor->readings[ping].time, offset, sigma},
                          .place = place,
                          .outward = vec2_scale((Vec2){-beam->forward.y, beam->forward.x}, copysign(1, own.y))};
}

static bool find_features(const StretchJob *job, SwathStretch *stretch, EchoChannel channel, StretchWork *work) {
    const Chart *chart = &work->chart;
    SonarFeatures *kept = &stretch->channels[channel];
    work->detector.echoes = true;
    if (!picture_make(work->pixels.items, chart->sums.width, chart->sums.height, 1, &work->picture) ||
        !detect_features(&work->detector, &work->picture, NULL, 2 * (size_t)MOST_SONAR_FEATURES, &work->features))
        return false;
    for (size_t i = 0; i < work->features.keypoints.count && kept->features.count < MOST_SONAR_FEATURES; i++) {
        const Keypoint *keypoint = &work->features.keypoints.items[i];
        if (!swath_is_whole(&chart->weights, keypoint))
            continue;
        size_t ping =
            work->waterfall.first + (size_t)lrintf(plane_row(&chart->rows, lrint(keypoint->y))[lrint(keypoint->x)]);
        if (ping < stretch->first || ping >= stretch->first + stretch->count)
            continue;
        Descriptor descriptor;
        descriptor_rotate(&work->features.descriptors.items[i], -keypoint->angle, &descriptor);
        if (!array_push(&kept->features, feature_at(job, chart, keypoint, ping)) ||
            !array_push(&kept->descriptors, descriptor))
            return false;
    }
    return true;
}

static bool describe_stretch(void *context, size_t index, int thread, Error *error) {
    const StretchJob *job = context;
    SwathStretch *stretch = &job->stretches->items[index];
    StretchWork *work = &job->workspaces[thread];
    if (!draw_stretch(job, stretch, work, error))
        return false;
    paint_strength(work);
    return (find_features(job, stretch, ECHO_STRENGTH, work) && paint_roughness(work) &&
            find_features(job, stretch, ECHO_ROUGHNESS, work)) ||
           fail_memory(error);
}

static void workspace_free(StretchWork *work) {
    ping_free(&work->ping);
    array_free(&work->waterfall.values);
    chart_free(&work->chart);
    array_free(&work->pixels);
    plane_free(&work->rough);
    plane_free(&work->smooth);
    picture_free(&work->picture);
    detector_free(&work->detector);
    features_free(&work->features);
}

bool stretches_make(const Sonar *sonar, const Beam *beams, SwathStretches *stretches, Error *error) {
    int threads = parallel_threads();
    StretchJob job = {sonar, beams, stretches, fmax(PIXEL * sonar->range, sonar->sample_size),
                      calloc((size_t)threads, sizeof(StretchWork))};
    bool ok = job.workspaces && cut_track(sonar, beams, stretches)
                  ? parallel_for(stretches->count, describe_stretch, &job, error)
                  : fail_memory(error);
    for (int thread = 0; job.workspaces && thread < threads; thread++)
        workspace_free(&job.workspaces[thread]);
    free(job.workspaces);
    return ok;
}

void stretches_free(SwathStretches *stretches) {
    for (size_t i = 0; i < stretches->count; i++)
        for (int channel = 0; channel < ECHO_CHANNELS; channel++) {
            array_free(&stretches->items[i].channels[channel].features);
            array_free(&stretches->items[i].channels[channel].descriptors);
        }
    array_free(stretches);
}
