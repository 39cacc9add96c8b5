#include "map/surface/draped.h"

#include "base/kernel.h"
#include "map/ground/warp.h"

_Static_assert((BAND_ZERO * DRAPED_UNIT) / BAND_SCALE <= INT16_MAX, "a band's range must fit a sample");

void draped_start(DrapedViews *all, const SurfaceWindow *window) {
    all->window = window;
    plane_expand(window->depths, plane_over(box_finer(window->depths.box, 1), all->depths));
    all->uses = 0;
    for (DrapedView *draped = all->views; draped < all->views + DRAPED_VIEWS; draped++) {
        draped->view = NULL;
        draped->last_use = 0;
    }
}

const DrapedView *draped_find(DrapedViews *all, const MapView *view) {
    for (DrapedView *draped = all->views; draped < all->views + DRAPED_VIEWS; draped++)
        if (draped->view == view) {
            draped->last_use = ++all->uses;
            return draped;
        }
    return NULL;
}

/* The band whose pixels are nearest in size to the samples. */
static int band_level(const SurfaceWindow *window, const MapView *view) {
    double pixels_a_cell = window->cell * view->camera->focal / view->range;
    return (int)clamp(rint(log2(pixels_a_cell / view->camera->reduction)), 0, BAND_LEVELS - 1);
}

KERNEL(quantise, (const float *restrict detail, int count, int16_t *restrict samples), (detail, count, samples)) {
    for (int x = 0; x < count; x++)
        samples[x] = (int16_t)(int)(detail[x] * DRAPED_UNIT);
}

static void drape(DrapedViews *all, const SmallPhoto *band, DrapedView *draped) {
    Projector projector = projector_make(draped->view, all->window->level - 1);
    Plane depths = plane_over(box_finer(all->window->depths.box, 1), all->depths);
    Box box = box_finer(draped->cells, 1);
    for (int y = box.y; y < box_bottom(box); y++) {
        PixelRow row;
        float values[2 * SURFACE_SIDE];
        project_row(&projector, depths, box.x, y, box.width, &row);
        warp_band(band, &row, values);
        quantise(values, box.width, draped->samples + box_offset(box, box.x, y));
        if (y & 1)
            continue;
        uint8_t *inside = draped->inside + box_offset(draped->cells, draped->cells.x, y / 2);
        warp_inside(projector.camera->lens, &row, 1.5f * (float)band->reduction, values);
        for (ptrdiff_t x = 0; x < box.width / 2; x++)
            inside[x] = values[2 * x] > 0;
    }
}

const DrapedView *draped_add(DrapedViews *all, const Scene *scene, const MapView *view, Box cells, Bytes *room,
                             Error *error) {
    SmallPhoto band;
    if (!photo_read_band(scene, view, band_level(all->window, view), room, &band, error))
        return NULL;
    DrapedView *oldest = all->views;
    for (DrapedView *draped = all->views; draped < all->views + DRAPED_VIEWS; draped++)
        oldest = draped->last_use < oldest->last_use ? draped : oldest;
    oldest->view = view;
    oldest->cells = cells;
    oldest->last_use = ++all->uses;
    drape(all, &band, oldest);
    return oldest;
}
