#include "vision/survey.h"

#include <string.h>

#include "base/numbers.h"
#include "base/parallel.h"
#include "vision/detect/detector.h"
#include "vision/stereo/rig.h"
#include "vision/survey/faults.h"
#include "vision/survey/store.h"

static const size_t MEMORY_BUDGET = (size_t)128 << 20;

/* How closely to look. A lens that has to be calibrated from the dive needs more and finer features. */
typedef struct {
    double least_pixels;
    double enlarge_below; /* pixels */
    size_t features;
} Effort;

static const Effort CALIBRATED = {0.3e6, 0, 1000}, UNCALIBRATED = {0.55e6, 0.45e6, 3000};

typedef struct {
    Picture pictures[MAX_CAMERAS];
    Detector detector;
    Features features;
} Workspace;

typedef struct {
    Survey *survey;
    Progress *progress;
    size_t most_features;
    RigCheck rig;
    Fault *faults;
    Workspace *workspaces;
} Pass;

bool survey_make_empty(const Dive *dive, Survey *survey, Error *error) {
    *survey = (Survey){.dive = dive,
                       .frame_count = dive->frame_count,
                       .frames = calloc(dive->frame_count + 1, sizeof *survey->frames),
                       .camera_count = dive->camera_count,
                       .store = store_new(dive->frame_count, MEMORY_BUDGET)};
    if (!survey->frames || !survey->store)
        return fail_memory(error);
    for (size_t frame = 0; frame < dive->frame_count; frame++)
        survey->frames[frame].range = NAN;
    for (int camera = 0; camera < dive->camera_count; camera++) {
        survey->cameras[camera] = dive->cameras[camera];
        survey->reductions[camera] = 1;
    }
    return true;
}

/* The median depth of a frame's leading stereo points, which are spread over the picture. */
static double median_range(const Survey *survey, const Features *features) {
    enum { ENOUGH = 101 };
    const Camera *cameras = survey->cameras;
    Pose second_from_first = pose_between(cameras[1].vehicle_from_camera, cameras[0].vehicle_from_camera);
    double nearness[ENOUGH];
    size_t count = 0;
    for (size_t i = 0; i < features->keypoints.count && count < ENOUGH; i++) {
        const Keypoint *k = &features->keypoints.items[i];
        if (!isnan(k->right_x))
            nearness[count++] = stereo_triangulate(second_from_first, lens_ray(&cameras[0].lens, (Vec2){k->x, k->y}),
                                                   lens_ray(&cameras[1].lens, (Vec2){k->right_x, k->right_y}))
                                    .nearness;
    }
    double middle = median(nearness, count);
    return middle > 0 ? 1 / middle : NAN;
}

bool survey_put(Survey *survey, size_t frame, const Features *features, Error *error) {
    FrameSummary summary = {.usable = true, .feature_count = (int)features->keypoints.count, .range = NAN};
    for (size_t i = 0; i < features->keypoints.count; i++)
        summary.stereo_count += !isnan(features->keypoints.items[i].right_x);
    if (summary.stereo_count > 0 && survey->camera_count > 1)
        summary.range = median_range(survey, features);
    survey->frames[frame] = summary;
    return store_put(survey->store, frame, features, error);
}

bool survey_get(const Survey *survey, size_t frame, Features *features, Error *error) {
    return store_get(survey->store, frame, features, error);
}

void survey_free(Survey *survey) {
    free(survey->frames);
    store_free(survey->store);
    *survey = (Survey){0};
}

/* A photograph that cannot be used is no failure: it is noted in `fault`. */
static bool load(const Survey *survey, size_t frame, int camera, Picture *picture, Fault *fault, Error *error) {
    if (picture_load(survey->dive, frame, camera, survey->reductions[camera], picture, error)) {
        Exposure exposure = picture->exposure;
        fault->kind = exposure == EXPOSURE_BLACK ? FAULT_BLACK : exposure == EXPOSURE_BLANK ? FAULT_BLANK : FAULT_NONE;
        return true;
    }
    if (error->kind != ERROR_INPUT)
        return false;
    *fault = (Fault){FAULT_UNREADABLE, strdup(error->message)};
    return fault->cause || fail_memory(error);
}

static bool survey_frame(void *context, size_t frame, int thread, Error *error) {
    Pass *pass = context;
    Survey *survey = pass->survey;
    Workspace *work = &pass->workspaces[thread];
    Fault *faults = &pass->faults[frame * MAX_CAMERAS];
    progress_step(pass->progress);
    if (!load(survey, frame, 0, &work->pictures[0], &faults[0], error))
        return false;
    if (faults[0].kind != FAULT_NONE)
        return true;
    if (!detect_features(&work->detector, &work->pictures[0], &survey->fixtures, pass->most_features, &work->features))
        return fail_memory(error);
    if (survey->stereo && !load(survey, frame, 1, &work->pictures[1], &faults[1], error))
        return false;
    if (survey->stereo && faults[1].kind == FAULT_NONE) {
        StereoPair pair = stereo_pair(survey->cameras, &work->pictures[0], &work->pictures[1]);
        stereo_match_features(&pair, pass->rig.usual, &work->features);
    }
    return survey_put(survey, frame, &work->features, error);
}

/* Settles what the pass needs from the cameras and a few frames. */
static bool plan_pass(Pass *pass, Findings *findings, Error *error) {
    Survey *survey = pass->survey;
    const Effort *effort = survey->cameras[0].calibrated ? &CALIBRATED : &UNCALIBRATED;
    pass->most_features = effort->features;
    for (int camera = 0; camera < survey->camera_count; camera++) {
        const Lens *lens = &survey->cameras[camera].lens;
        bool small = survey->camera_count == 1 && (double)lens->width * lens->height < effort->enlarge_below;
        survey->reductions[camera] = small ? ENLARGED : picture_reduction(lens, effort->least_pixels);
    }
    if (!fixtures_find(survey->dive, &survey->fixtures, findings, error))
        return false;
    if (survey->camera_count > 1 &&
        !rig_check(survey->dive, &survey->fixtures, survey->reductions, survey->cameras, &pass->rig, findings, error))
        return false;
    survey->stereo = pass->rig.usable;
    return true;
}

static void pass_free(Pass *pass, int threads) {
    for (int thread = 0; pass->workspaces && thread < threads; thread++) {
        Workspace *work = &pass->workspaces[thread];
        for (int camera = 0; camera < MAX_CAMERAS; camera++)
            picture_free(&work->pictures[camera]);
        detector_free(&work->detector);
        features_free(&work->features);
    }
    for (size_t i = 0; pass->faults && i < pass->survey->frame_count * MAX_CAMERAS; i++)
        free(pass->faults[i].cause);
    free(pass->workspaces);
    free(pass->faults);
}

bool survey_make(const Dive *dive, Progress *progress, double until, Survey *survey, Findings *findings, Error *error) {
    if (!survey_make_empty(dive, survey, error))
        return false;
    if (dive->camera_count == 0 || dive->frame_count == 0)
        return true;
    progress_stage(progress, "features", until, dive->frame_count);
    int threads = parallel_threads();
    Pass pass = {.survey = survey,
                 .progress = progress,
                 .faults = calloc(dive->frame_count * MAX_CAMERAS, sizeof *pass.faults),
                 .workspaces = calloc((size_t)threads, sizeof *pass.workspaces)};
    bool ok = pass.faults && pass.workspaces
                  ? plan_pass(&pass, findings, error) && parallel_for(dive->frame_count, survey_frame, &pass, error)
                  : fail_memory(error);
    if (ok)
        faults_report(dive, pass.faults, findings);
    pass_free(&pass, threads);
    return ok;
}
