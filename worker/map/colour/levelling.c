#include "map/colour/levelling.h"

#include "base/kernel.h"
#include "map/ground/covisibility.h"
#include "map/ground/ranges.h"
#include "map/ground/warp.h"

enum { MOST_OTHERS = 12, SAMPLED_VIEWS = 10, PIXELS = MOST_THUMBNAIL_SIDE * MOST_THUMBNAIL_SIDE };

static const float LOSS_SCALE = 0.1f;  /* a share of the level: a view this far from the mean has half its weight */
static const float EDGE_SHARE = 0.25f; /* of the way from a picture's edge to its middle, over which it fades in */
static const float MOST_RATIO = 2;
static const float UNMATCHED_DEPARTURE = 0.5f; /* at least, where a view's depth map found nothing */

/* Flicker changes the light from one pixel of a thumbnail to the next few, which a moving strobe does only on relief.
 * This is the median of that change, as a share of the level, beyond which it is taken out of a height field's mosaic.
 */
static const double FLICKER = 0.045;

typedef struct {
    const MapCamera *camera; /* whose rays these are */
    Ray rays[PIXELS];
    Vec3 points[PIXELS]; /* in the view's axes; z is 0 where there is no surface */
    float levels[MOST_OTHERS + 1][3][MOST_THUMBNAIL_SIDE], weights[MOST_OTHERS + 1][MOST_THUMBNAIL_SIDE];
    float own[3][PIXELS], agreed[3][PIXELS], known[PIXELS];
    double changes[PIXELS];
} LevellingWork;

typedef struct {
    const MapView *view;
    Bytes room;
    SmallPhoto thumbnail;
    RangeImage ranges;
} Witness;

typedef struct {
    Scene *scene;
    Covisibles *neighbours;
    double flickers[SAMPLED_VIEWS];
} Levelling;

static bool witness_load(const Scene *scene, const MapView *view, Witness *witness, Error *error) {
    witness->view = view;
    return photo_read_thumbnail(scene, view, &witness->room, &witness->thumbnail, error) &&
           (!scene->solid || ranges_read(scene, view, &witness->ranges, error));
}

static bool find_points(const Scene *scene, const Witness *own, LevellingWork *work, Error *error) {
    const SmallPhoto *thumbnail = &own->thumbnail;
    Arena arena = {0};
    FloorCaster caster;
    bool done = scene->solid || floor_caster_make(scene, own->view, 0, &arena, &caster, error);
    for (int i = 0; done && i < thumbnail->width * thumbnail->height; i++) {
        int x = i % thumbnail->width, y = i / thumbnail->width;
        Ray *ray = &work->rays[i];
        if (work->camera != own->view->camera)
            *ray = lens_unproject(own->view->camera->lens, (Vec2){(x + 0.5) * thumbnail->reduction - 0.5,
                                                                  (y + 0.5) * thumbnail->reduction - 0.5});
        double range = 1 / (scene->solid ? plane_interpolate(own->ranges.inverse, 2 * x + 0.5, 2 * y + 0.5)
                                         : 1 / floor_cast(&caster, ray->direction));
        Vec3 origin = vec3_scale(ray->origin, 1 / scene->layout.cell);
        work->points[i] =
            range < own->view->farthest ? vec3_add_scaled(origin, ray->direction, range - origin.z) : (Vec3){0};
    }
    work->camera = done ? own->view->camera : NULL;
    arena_free(&arena);
    return done;
}

/* A weight depends only on the witness and the point, so that every view is brought to the same mean. */
static void hear(const Scene *scene, const Witness *witness, const MapView *own, const Vec3 *points, int count,
                 float levels[3][MOST_THUMBNAIL_SIDE], float *weights) {
    const MapView *view = witness->view;
    Pose its_from_own = pose_between(view->ground_from_camera, own->ground_from_camera);
    PixelRow row;
    row.count = count;
    for (int i = 0; i < count; i++)
        pixel_row_set(&row, i, points[i].z > 0 ? pose_apply(its_from_own, points[i]) : (Vec3){0});
    lens_series_project(&view->camera->series, &row);
    float across = 2 / (float)view->camera->lens->width, down = 2 / (float)view->camera->lens->height;
    for (int i = 0; i < count; i++) {
        float inward = 1 - max_float(fabsf(row.u[i] * across - 1), fabsf(row.v[i] * down - 1));
        float inverse_range = min_float((float)scene->layout.usual_range / row.range[i], 2);
        weights[i] = clamp_float(inward / EDGE_SHARE, 0, 1) * inverse_range * inverse_range;
    }
    warp_avoid_mask(view->camera, &row, (float)witness->thumbnail.reduction, weights);
    for (int i = 0; scene->solid && i < count; i++)
        if (weights[i] > 0 && ranges_sight(&witness->ranges, row.u[i], row.v[i], row.range[i]) != SIGHT_CLEAR)
            weights[i] = 0;
    warp_thumbnail(&witness->thumbnail, &row, levels[0], levels[1], levels[2]);
}

/* The weighted mean, and then twice more with Cauchy's weights about the last. Pixels with no witness get 0.
 * Flicker only adds light, so with it the darker views keep their weight and the brighter lose theirs sooner. */
KERNEL(agree_row, (LevellingWork *restrict work, int witnesses, int count, size_t start, bool flicker),
       (work, witnesses, count, start, flicker)) {
    float darker = flicker ? 0 : 1, brighter = flicker ? 4 : 1;
    for (int round = 0; round < 3; round++) {
        float sums[4][MOST_THUMBNAIL_SIDE] = {0}, sharpness = round ? 1 / LOSS_SCALE : 0;
        for (int k = 0; k < witnesses; k++)
            for (int i = 0; i < count; i++) {
                float mean = work->agreed[1][start + i],
                      off = sharpness * (work->levels[k][1][i] - mean) / (mean + DARK_LEVELS);
                off *= off > 0 ? brighter : darker;
                float weight = work->weights[k][i] / (1 + off * off);
                sums[0][i] += weight * work->levels[k][0][i];
                sums[1][i] += weight * work->levels[k][1][i];
                sums[2][i] += weight * work->levels[k][2][i];
                sums[3][i] += weight;
            }
        for (int c = 0; c < 3; c++)
            for (int i = 0; i < count; i++)
                work->agreed[c][start + i] = sums[c][i] / (sums[3][i] + 1e-12f);
        for (int i = 0; i < count; i++)
            work->known[start + i] = sums[3][i] > 1e-6f ? 1 : 0;
    }
}

/* Leaves the view's own levels and the agreed ones in the workspace, both smoothed over the pixels that are known. */
static void find_agreement(const Scene *scene, const Witness *witnesses, int count, LevellingWork *work) {
    int smoothing = !scene->flicker; /* whose bright lines are as thin as a pixel of a thumbnail */
    const SmallPhoto *thumbnail = &witnesses[0].thumbnail;
    const CellColour *colours = (const CellColour *)thumbnail->pixels;
    Box box = {0, 0, thumbnail->width, thumbnail->height};
    for (int y = 0; y < box.height; y++) {
        size_t start = box_offset(box, 0, y);
        for (int k = 0; k < count; k++)
            hear(scene, &witnesses[k], witnesses[0].view, work->points + start, box.width, work->levels[k],
                 work->weights[k]);
        agree_row(work, count, box.width, start, scene->flicker);
    }
    for (int c = 0; c < 3; c++) {
        for (size_t i = 0; i < box_area(box); i++) {
            work->own[c][i] = work->known[i] * (float)colours[i].rgb[c];
            work->agreed[c][i] *= work->known[i];
        }
        plane_smooth(plane_over(box, work->own[c]), smoothing);
        plane_smooth(plane_over(box, work->agreed[c]), smoothing);
    }
}

static bool compare_view(const Levelling *levelling, size_t index, Witness *witnesses, LevellingWork *work,
                         Error *error) {
    const Scene *scene = levelling->scene;
    const Covisibles *others = &levelling->neighbours[index];
    int count = 1 + min_int((int)others->count, MOST_OTHERS);
    bool done = true;
    for (int k = 0; done && k < count; k++)
        done = witness_load(scene, &scene->views.items[k ? (size_t)others->items[k - 1].view : index], &witnesses[k],
                            error);
    done = done && find_points(scene, &witnesses[0], work, error);
    if (done)
        find_agreement(scene, witnesses, count, work);
    return done;
}

static void witnesses_free(Witness *witnesses) {
    for (int k = 0; k <= MOST_OTHERS; k++) {
        array_free(&witnesses[k].room);
        plane_free(&witnesses[k].ranges.inverse);
    }
}

static float ratio_at(const LevellingWork *work, int channel, size_t i) {
    return (work->agreed[channel][i] + DARK_LEVELS) / (work->own[channel][i] + DARK_LEVELS);
}

static bool level_view(void *context, size_t index, void *workspace, Error *error) {
    const Levelling *levelling = context;
    MapView *view = &levelling->scene->views.items[index];
    Witness witnesses[MOST_OTHERS + 1] = {0};
    bool done = compare_view(levelling, index, witnesses, workspace, error);
    CellColour *colours = (CellColour *)witnesses[0].thumbnail.pixels;
    for (size_t i = 0; done && i < view->thumbnail.size / sizeof *colours; i++) {
        float departure = levelling->scene->solid && !(colours[i].flag & PIXEL_MATCHED) ? UNMATCHED_DEPARTURE : 0;
        for (int c = 0; c < 3; c++) {
            float ratio = clamp_float(ratio_at(workspace, c, i), 1 / MOST_RATIO, MOST_RATIO);
            departure = max_float(departure, max_float(ratio, 1 / ratio) - 1);
            colours[i].rgb[c] = (unsigned char)clamp_float(
                ((float)colours[i].rgb[c] + DARK_LEVELS) * ratio - DARK_LEVELS + 0.5f, 0, UINT8_MAX);
        }
        colours[i].flag = (unsigned char)(UINT8_MAX * departure / (MOST_RATIO - 1));
    }
    done = done && scratch_append(levelling->scene->scratch, colours, view->thumbnail.size, &view->levelled, error);
    witnesses_free(witnesses);
    return done;
}

static bool measure_flicker(void *context, size_t sample, void *workspace, Error *error) {
    enum { APART = 3 }; /* pixels */
    Levelling *levelling = context;
    LevellingWork *work = workspace;
    Witness witnesses[MOST_OTHERS + 1] = {0};
    size_t index = (2 * sample + 1) * levelling->scene->views.count / (2 * SAMPLED_VIEWS), count = 0;
    bool done = compare_view(levelling, index, witnesses, work, error);
    for (size_t i = APART; done && i < witnesses[0].view->thumbnail.size / sizeof(CellColour); i++)
        if (work->known[i] * work->known[i - APART] > 0)
            work->changes[count++] = fabsf(ratio_at(work, 1, i) - ratio_at(work, 1, i - APART));
    levelling->flickers[sample] = count ? median(work->changes, count) : 0;
    witnesses_free(witnesses);
    return done;
}

bool levelling_apply(Scene *scene, bool keep_colours, Error *error) {
    for (size_t i = 0; i < scene->views.count; i++)
        scene->views.items[i].levelled = scene->views.items[i].thumbnail;
    if (keep_colours && !scene->solid)
        return true;
    Levelling levelling = {.scene = scene, .neighbours = covisibility_find(scene)};
    bool done = (levelling.neighbours || fail_memory(error)) &&
                scene_for(scene, SAMPLED_VIEWS, measure_flicker, &levelling, sizeof(LevellingWork), error);
    scene->flicker = median(levelling.flickers, SAMPLED_VIEWS) > FLICKER;
    if (done && (scene->solid || scene->flicker))
        done = scene_for(scene, scene->views.count, level_view, &levelling, sizeof(LevellingWork), error);
    covisibility_free(scene, levelling.neighbours);
    return done;
}
