#include "dive/dive.h"

#include <string.h>

#include "dive/faults/faults.h"
#include "dive/load/loader.h"
#include "dive/video/store.h"

/* Fewer photographs than this beside the logs are taken for figures or screenshots. */
enum { FEWEST_TIMED_FRAMES = 3, FEWEST_UNTIMED_FRAMES = 10 };

enum { LISTED_NAMES = 4, LISTED_NAME_BYTES = LISTED_NAMES * (sizeof(Excerpt) + 2) };

static void load_header(Loader *loader) {
    Dive *dive = loader->dive;
    const json_t *root = loader->manifest.root, *origin = json_object_get(root, "origin");
    const char *name = text_at(root, "name");
    dive->name = arena_printf(&dive->arena, "%s", name && *name ? name : dive->source->name);
    dive->metadata = json_incref(json_object_get(root, "metadata"));
    double latitude = number_at(origin, "latitude", NAN), longitude = number_at(origin, "longitude", NAN);
    if (fabs(latitude) > 90)
        refuse(&loader->problems, "coordinates_swapped", "%s: the origin's latitude of %g is beyond the pole%s",
               manifest_place(&loader->manifest, "/origin/latitude").text, latitude,
               fabs(longitude) <= 90 ? "; latitude and longitude look swapped, so exchange them" : "");
    else if (!isnan(latitude + longitude))
        dive->origin = (Origin){true, latitude, remainder(longitude, 360)};
}

static void free_parts(Loader *loader) {
    for (size_t i = 0; i < loader->parts.count; i++)
        array_free(&loader->parts.items[i].series.readings);
    array_free(&loader->parts);
}

static void empty_list(Loader *loader, const char *key) {
    had_memory(&loader->problems, json_object_set_new(loader->manifest.root, key, json_array()) == 0);
}

/* What the photographs record themselves needs no clock. */
static const Part *first_log(const Loader *loader) {
    for (size_t i = 0; i < loader->parts.count; i++)
        if (loader->parts.items[i].file)
            return &loader->parts.items[i];
    return NULL;
}

/* Images with no times cannot be joined to logs. What the user asked for is kept, and what was only found gives way. */
static void reconcile_frames_with_logs(Loader *loader) {
    Dive *dive = loader->dive;
    Problems *problems = &loader->problems;
    bool figures = loader->cameras_discovered && !loader->frames_table && loader->movies[0].clips.count == 0 &&
                   dive->frame_count < (dive->frames_timed ? FEWEST_TIMED_FRAMES : FEWEST_UNTIMED_FRAMES);
    if (dive->frame_count == 0 || loader->parts.count == 0 || (dive->frames_timed && !figures))
        return;
    const char *first = dive->frames[0].images[frame_first_camera(&dive->frames[0])].name;
    static const char CURE[] = "add a frames table with a time column, or put the times in the images' names";
    if (figures || (loader->cameras_discovered && !loader->sensors_discovered)) {
        findings_add(problems->findings, "images_unused", figures ? SEVERITY_NOTE : SEVERITY_WARNING,
                     "The %zu image%s, such as %s, %s not used. To use photographs with the logs, %s.",
                     dive->frame_count, plural(dive->frame_count), first ? first : "the first",
                     dive->frame_count == 1 ? "was" : "were", CURE);
        dive->frame_count = 0;
        dive->camera_count = loader->cameras_named = 0;
        dive->frames_timed = true;
        findings_drop_code(problems->assumptions, "cameras frame_times lens mount calibration");
        empty_list(loader, "cameras");
        json_object_del(loader->manifest.root, "frames");
    } else if (loader->sensors_discovered) {
        findings_add(problems->findings, "logs_unused", SEVERITY_WARNING,
                     "The images have no times, so the logs, such as %s, were not used. To use them, %s.",
                     loader->parts.items[0].sensor.file, CURE);
        free_parts(loader);
        findings_drop_code(problems->assumptions, "sensors columns");
        empty_list(loader, "sensors");
    } else if (first_log(loader)) {
        refuse(problems, "frames_untimed",
               "the images have no times in EXIF or in their names, so they cannot be "
               "joined to %s; %s",
               first_log(loader)->sensor.file, CURE);
    }
}

static void refuse_if_empty(const Dive *dive, Problems *problems) {
    if (dive->frame_count > 0 || dive->sensor_count > 0 || problems->refusals > 0)
        return;
    const Findings *findings = problems->findings;
    char names[LISTED_NAME_BYTES] = "";
    for (size_t i = 0; i < dive->source->file_count && i < LISTED_NAMES; i++)
        list_add(names, sizeof names, ", ", excerpt(dive->source->files[i].path).text);
    if (dive->source->file_count == 0)
        refuse(problems, "dive_empty", "the dive holds no files");
    else
        refuse(problems, "dive_empty",
               "the dive has no video, no JPEG, PNG or TIFF image and no log with readings that could be used, among "
               "%s%s%s%s",
               names, dive->source->file_count > LISTED_NAMES ? " and others" : "", findings->list.count ? ". " : "",
               findings->list.count ? findings->list.items[0].text : "");
}

static void check_not_empty(Loader *loader) {
    refuse_if_empty(loader->dive, &loader->problems);
}

void dive_screen(Dive *dive, Problems *problems) {
    sensors_screen(dive);
    refuse_if_empty(dive, problems);
}

void loader_run(Loader *loader, Source *source, ReadOptions options, Dive *dive) {
    static void (*const STAGES[])(Loader *) = {
        load_header,    discover_cameras,           load_frames,  arrange_cameras,   load_cameras, discover_sensors,
        load_parts,     reconcile_frames_with_logs, settle_dates, align_video_clock, check_clocks, mount_by_logs,
        check_values,   settle_positions,           join_parts,   load_exclusions,   load_targets, note_unused,
        check_not_empty};
    *dive = (Dive){.source = source, .frames_timed = true, .frames_ordered = true};
    *loader = (Loader){
        .dive = dive, .options = options, .problems = {.findings = &dive->findings, .assumptions = &dive->assumptions}};
    Problems *problems = &loader->problems;
    Error error;
    if (!(loader->view = view_open(source, &dive->arena, &error))) {
        refuse_for(problems, "several_dives", &error);
        return;
    }
    dive->source = &loader->view->source;
    loader->photos = calloc(dive->source->file_count + 1, sizeof *loader->photos);
    if (had_memory(problems, loader->photos != NULL))
        manifest_read(loader->view, &loader->manifest, problems);
    for (size_t i = 0; i < COUNT_OF(STAGES) && !loader->manifest.unreadable && !problems_halt(problems); i++) {
        STAGES[i](loader);
        had_memory(problems, !dive->arena.failed && !dive->findings.failed && !dive->assumptions.failed);
    }
    findings_drop_repeats(&dive->findings);
    findings_drop_repeats(&dive->assumptions);
}

void loader_free(Loader *loader) {
    free_parts(loader);
    for (size_t i = 0; i < loader->logs.count; i++) {
        log_free(loader->logs.items[i]);
        free(loader->logs.items[i]);
    }
    array_free(&loader->logs);
    array_free(&loader->candidates);
    array_free(&loader->columns);
    for (int c = 0; c < MAX_CAMERAS; c++)
        array_free(&loader->movies[c].clips);
    json_decref(loader->cures);
    free(loader->photos);
    manifest_free(&loader->manifest);
}

bool dive_read_with(Source *source, ReadOptions options, Dive *dive, Error *error) {
    Loader loader;
    loader_run(&loader, source, options, dive);
    Problems problems = loader.problems;
    loader_free(&loader);
    if (problems.first.kind == ERROR_NONE)
        dive_screen(dive, &problems);
    had_memory(&problems, !dive->findings.failed);
    if (problems.first.kind == ERROR_INPUT && problems.refusals > 1)
        return fail(error, "%s (and %zu more problem%s, which a check of the dive lists)", problems.first.message,
                    problems.refusals - 1, plural(problems.refusals - 1));
    if (problems.first.kind != ERROR_NONE)
        *error = problems.first;
    return problems.first.kind == ERROR_NONE && frame_store_publish(dive, error);
}

void dive_free(Dive *dive) {
    frame_store_close(dive->extracted);
    json_decref(dive->metadata);
    findings_free(&dive->assumptions);
    findings_free(&dive->findings);
    arena_free(&dive->arena);
}
