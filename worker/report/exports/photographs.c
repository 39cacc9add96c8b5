#include <stdio.h>
#include <string.h>

#include "base/files.h"
#include "report/exports/formats.h"

const char *file_name(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static Photograph describe(const AnnotatedTrajectory *track, size_t row, int camera, const SourceFile *file) {
    /* Columns: the image's top, its right and the line of sight, in the camera's axes. */
    static const Mat3 CAMERA_FROM_VIEW = {{{0, 1, 0}, {-1, 0, 0}, {0, 0, 1}}};
    const Gauge *gauge = &track->solution->gauge;
    const Waypoint *waypoint = &track->waypoints[row];
    const char *path = track->dive->frames[row].images[camera].name;
    Pose pose = solution_world_from_camera(track->solution, row, camera);
    Angles view = rotation_angles(mat3_multiply(pose.rotation, CAMERA_FROM_VIEW));
    Vec3 corners[FOOTPRINT_CORNERS];
    double area = row_outline(track, row, camera, corners) ? footprint_corners_area(corners) : NAN;
    return (Photograph){
        .row = row,
        .camera = camera,
        .file = file,
        .path = path,
        .name = strcmp(path, file->path) == 0 ? file_name(path) : path,
        .time = track_is_timed(track) && is_unix_time(waypoint->time) ? waypoint->time : NAN,
        .pose = pose,
        .place = track_geographic(track, pose.position),
        .depth = if_measured(gauge->depth, pose.position.z),
        .heading = if_measured(gauge->heading, rotation_angles(waypoint->world_from_vehicle.rotation).yaw),
        .view = {.roll = if_measured(gauge->vertical, view.roll),
                 .pitch = if_measured(gauge->vertical, view.pitch),
                 .yaw = if_measured(gauge->heading, view.yaw)},
        .height = if_measured(gauge->scale, row_position(track, row).z + waypoint->altitude - pose.position.z),
        .area = if_measured(gauge->scale, area),
        .leeway = gauge->heading.assumed || gauge->scale.assumed
                      ? horizontal_distance(pose.position, row_position(track, (size_t)track->route[0]))
                      : 0,
    };
}

static int compare_names(const void *a, const void *b) {
    return strcmp(((const Photograph *)a)->name, ((const Photograph *)b)->name);
}

static int compare_rows(const void *first, const void *second) {
    const Photograph *a = first, *b = second;
    return a->row != b->row ? (a->row > b->row) - (a->row < b->row) : a->camera - b->camera;
}

static void keep_names_apart(Photographs *photographs) {
    bool shared = false;
    array_sort(photographs, compare_names);
    for (size_t i = 1; i < photographs->count; i++)
        shared |= compare_names(&photographs->items[i - 1], &photographs->items[i]) == 0;
    array_sort(photographs, compare_rows);
    for (size_t i = 0; shared && i < photographs->count; i++)
        photographs->items[i].name = photographs->items[i].path;
}

/* A path that runs on past a video or a bag names one of its frames. */
static const SourceFile *containing_file(const Source *source, const char *path) {
    Path folder;
    snprintf(folder.text, sizeof folder.text, "%s", path);
    const SourceFile *file = source_find(source, path);
    for (char *slash; !file && (slash = strrchr(folder.text, '/'));) {
        *slash = '\0';
        file = source_find(source, folder.text);
    }
    return file;
}

bool list_photographs(const AnnotatedTrajectory *track, bool both_of_pair, Photographs *photographs) {
    const Dive *dive = track->dive;
    const Source *source = dive->source;
    bool *listed = calloc(source->file_count + 1, sizeof *listed), complete = listed != NULL;
    bool every_camera = both_of_pair || dive->camera_count != STEREO_SIDES;
    for (size_t row = 0; row < dive->frame_count && row < track->count; row++) {
        for (int camera = 0; complete && track->rows[row].placed && camera < dive->camera_count; camera++) {
            const char *path = dive->frames[row].images[camera].name;
            const SourceFile *file =
                path && (every_camera || camera == track->rows[row].camera) ? containing_file(source, path) : NULL;
            if (file && !listed[file - source->files]) {
                listed[file - source->files] = strcmp(path, file->path) == 0; /* a table may name it twice */
                complete = array_push(photographs, describe(track, row, camera, file));
            }
        }
    }
    free(listed);
    keep_names_apart(photographs);
    return complete;
}

void add_assumed_comment(Text *text, const char *mark, const Gauge *gauge) {
    AssumedNames assumed = gauge_assumed_names(gauge, ", ");
    if (assumed.text[0])
        text_printf(text, "%s Assumed, and not measured: %s.\n", mark, assumed.text);
}

static bool escape_space(Text *text, char character) {
    if (character <= ' ')
        text_printf(text, "%%%02X", character);
    return character <= ' ';
}

void add_word(Text *text, const char *name) {
    text_add_escaped(text, name, escape_space);
}

void add_spaced(Text *text, const double *values, size_t count, int decimals) {
    for (size_t i = 0; i < count; i++) {
        text_add_char(text, ' ');
        text_add_number(text, values[i], decimals);
    }
}
