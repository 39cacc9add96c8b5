/* A COLMAP text model of every camera, with x east, y north and z up. COLMAP puts the centre of the top-left pixel at
 * (0.5, 0.5). Identifiers count from 1: cameras and points by their indices, and images by camera and then by row. */
#include <archive.h>
#include <archive_entry.h>

#include "base/files.h"
#include "estimation/statistics.h"
#include "report/exports/formats.h"
#include "report/output.h"
#include "report/table.h"

/* A dense matcher needs only enough points to choose neighbours and depths, and text is slow to write and to read. */
enum {
    MOST_OBSERVATIONS = 1000000,
    OBSERVATIONS_A_FRAME = 400,
    PIXEL_DECIMALS = 3,
    POINT_DECIMALS = 5,
    LENS_DECIMALS = 9
};
enum { CAMERAS, IMAGES, POINTS, FILES };

static const char *const NAMES[FILES] = {"cameras.txt", "images.txt", "points3D.txt"};
static const Pose MAP_FROM_WORLD = {.rotation = {{{0, 1, 0}, {1, 0, 0}, {0, 0, -1}}}};
static const double HALF_PIXEL = 0.5;

/* An image's second line, which grows as points are written. */
typedef struct {
    bool exported;
    int count;
    Text points;
} ImagePoints;

static size_t image_index(const Solution *solution, size_t row, int camera) {
    return (size_t)camera * solution->trajectory.count + row;
}

static void add_camera(Text *text, int camera, const Lens *lens) {
    bool fisheye = lens->model == LENS_EQUIDISTANT, full = !fisheye && lens->parameters[LENS_K3] != 0;
    text_printf(text, "%d %s %d %d", camera + 1,
                fisheye ? "OPENCV_FISHEYE"
                : full  ? "FULL_OPENCV"
                        : "OPENCV",
                lens->width, lens->height);
    add_spaced(text, (double[]){lens->fx, lens->fy, lens->cx + HALF_PIXEL, lens->cy + HALF_PIXEL}, 4, LENS_DECIMALS);
    add_spaced(text, lens->distortion, full ? 5 : 4, LENS_DECIMALS);
    text_add(text, full ? " 0 0 0\n" : "\n");
}

/* A lens that COLMAP lacks, such as one behind a port, gets the one of COLMAP's that is nearest at its usual range. */
static void add_cameras(Text *text, const AnnotatedTrajectory *track) {
    text_add(text, "# CAMERA_ID MODEL WIDTH HEIGHT PARAMS[]\n");
    for (int camera = 0; camera < track->solution->camera_count; camera++) {
        const Lens *lens = &track->solution->cameras[camera].lens;
        Footprint at_one_metre = footprint_make(lens, pose_identity(), 1);
        LensModel model = lens->model == LENS_EQUIDISTANT ? LENS_EQUIDISTANT : LENS_RADIAL;
        Lens central =
            lens_nearest_central(lens, model, track->footprint / fmin(at_one_metre.width, at_one_metre.height));
        add_camera(text, camera, &central);
    }
}

static void add_point(Text *text, const Solution *solution, size_t index, ImagePoints *images) {
    const Landmark *landmark = &solution->landmarks.items[index];
    const Observation *observations = &solution->observations.items[landmark->first_observation];
    const Observation *end = observations + landmark->observation_count;
    Vec3 position = pose_apply(MAP_FROM_WORLD, landmark->position);
    double identifier = (double)index + 1;
    int exported = 0;
    for (const Observation *at = observations; at < end; at++)
        exported += images[image_index(solution, (size_t)at->frame, at->camera)].exported;
    if (exported < 2 || !isfinite(vec3_length(position)))
        return;
    text_add_number(text, identifier, 0);
    add_spaced(text, (double[]){position.x, position.y, position.z}, 3, POINT_DECIMALS);
    text_add(text, " 128 128 128");
    add_spaced(text, (double[]){fmax(landmark->error, 0)}, 1, PIXEL_DECIMALS);
    for (const Observation *at = observations; at < end; at++) {
        size_t image = image_index(solution, (size_t)at->frame, at->camera);
        if (!images[image].exported)
            continue;
        add_spaced(text, (double[]){(double)image + 1, images[image].count++}, 2, 0);
        add_spaced(&images[image].points, (double[]){at->x + HALF_PIXEL, at->y + HALF_PIXEL, identifier}, 3,
                   PIXEL_DECIMALS);
    }
    text_add_char(text, '\n');
}

static void add_image(Text *text, const Photograph *photograph, size_t index, ImagePoints *image) {
    Pose camera_from_map = pose_inverse(pose_compose(MAP_FROM_WORLD, photograph->pose));
    Quaternion q = rotation_quaternion(camera_from_map.rotation);
    Vec3 translation = camera_from_map.position;
    text_printf(text, "%zu", index + 1);
    add_spaced(text, (double[]){q.w, q.x, q.y, q.z}, 4, QUATERNION_DECIMALS);
    add_spaced(text, (double[]){translation.x, translation.y, translation.z}, 3, LENGTH_DECIMALS);
    text_printf(text, " %d ", photograph->camera + 1);
    add_word(text, photograph->path);
    text_add_char(text, '\n');
    bool has_points = image->count > 0 && !image->points.failed;
    text_add(text, text_string(&image->points) + has_points); /* past its first space */
    text_add_char(text, '\n');
    text->failed |= image->points.failed;
    text_free(&image->points);
}

static bool make_model(const AnnotatedTrajectory *track, Text files[FILES]) {
    const Solution *solution = track->solution;
    Photographs photographs = {0};
    ImagePoints *images = calloc(image_index(solution, 1, solution->camera_count), sizeof *images);
    bool made = images && list_photographs(track, true, &photographs);
    for (size_t i = 0; made && i < photographs.count; i++) {
        const Photograph *photograph = &photographs.items[i];
        images[image_index(solution, photograph->row, photograph->camera)].exported =
            track->waypoints[photograph->row].usable;
    }
    add_cameras(&files[CAMERAS], track);
    text_add(&files[POINTS], "# POINT3D_ID X Y Z R G B ERROR TRACK[] as (IMAGE_ID POINT2D_IDX)\n");
    size_t most = (size_t)fmin(MOST_OBSERVATIONS, OBSERVATIONS_A_FRAME * (double)track->count);
    for (size_t i = 0; made && i < solution->landmarks.count; i += sample_stride(solution->observations.count, most))
        add_point(&files[POINTS], solution, i, images);
    text_add(&files[IMAGES], "# IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME, then POINTS2D[] as (X Y POINT3D_ID)\n");
    add_assumed_comment(&files[IMAGES], "#", &solution->gauge);
    for (size_t i = 0; made && i < photographs.count; i++) {
        size_t index = image_index(solution, photographs.items[i].row, photographs.items[i].camera);
        if (images[index].exported)
            add_image(&files[IMAGES], &photographs.items[i], index, &images[index]);
    }
    array_free(&photographs);
    free(images);
    return made && !files[CAMERAS].failed && !files[IMAGES].failed && !files[POINTS].failed;
}

static la_ssize_t add_zipped(struct archive *archive, void *zip, const void *bytes, size_t size) {
    (void)archive;
    text_add_bytes(zip, bytes, size);
    return (la_ssize_t)size;
}

static bool add_entry(struct archive *archive, const char *name, const Text *file) {
    struct archive_entry *entry = archive_entry_new();
    if (!entry)
        return false;
    archive_entry_set_pathname(entry, name);
    archive_entry_set_size(entry, (la_int64_t)file->characters.count);
    archive_entry_set_mode(entry, AE_IFREG | 0644);
    bool added = archive_write_header(archive, entry) == ARCHIVE_OK &&
                 archive_write_data(archive, file->characters.items, file->characters.count) >= 0;
    archive_entry_free(entry);
    return added;
}

/* Not compressed: deflating would take longer than all the rest of the report. */
static bool make_zip(const Text files[FILES], Text *zip) {
    struct archive *archive = archive_write_new();
    bool made = archive && archive_write_set_format_zip(archive) == ARCHIVE_OK &&
                archive_write_zip_set_compression_store(archive) == ARCHIVE_OK &&
                archive_write_set_bytes_in_last_block(archive, 1) == ARCHIVE_OK &&
                archive_write_open(archive, zip, NULL, add_zipped, NULL) == ARCHIVE_OK;
    for (int i = 0; made && i < FILES; i++)
        made = add_entry(archive, NAMES[i], &files[i]);
    made = made && archive_write_close(archive) == ARCHIVE_OK;
    archive_write_free(archive);
    return made;
}

bool write_colmap(const AnnotatedTrajectory *track, const char *archive, Sink *sink, Error *error) {
    Text files[FILES] = {0}, zip = {0};
    bool written =
        make_model(track, files) && make_zip(files, &zip) ? write_text(sink, archive, &zip, error) : fail_memory(error);
    for (int i = 0; i < FILES; i++) {
        Path path;
        written = written && path_join("exports/colmap", NAMES[i], &path, error) &&
                  write_text(sink, path.text, &files[i], error);
        text_free(&files[i]);
    }
    text_free(&zip);
    return written;
}
