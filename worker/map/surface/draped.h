/* Photographs draped on a window's surface, at two samples a cell. A photograph is in about seven pairs, and is draped
 * once for all of them. */
#pragma once

#include "map/surface/window.h"

enum { DRAPED_VIEWS = 32, DRAPED_UNIT = 4096 /* a sample of one standard deviation */ };

typedef struct {
    const MapView *view; /* NULL while unused */
    Box cells;
    size_t last_use;
    int16_t samples[4 * SURFACE_CELLS];
    uint8_t inside[SURFACE_CELLS]; /* 1 for each cell that the picture holds */
} DrapedView;

/* The views that were used last. */
typedef struct {
    const SurfaceWindow *window;
    float depths[4 * SURFACE_CELLS];
    size_t uses;
    DrapedView views[DRAPED_VIEWS];
} DrapedViews;

/* Forgets every view. */
void draped_start(DrapedViews *all, const SurfaceWindow *window);

/* NULL unless the view is there. */
const DrapedView *draped_find(DrapedViews *all, const MapView *view);

/* Drapes a view over those cells of the window, in place of the one that has gone longest unused. NULL on failure. */
const DrapedView *draped_add(DrapedViews *all, const Scene *scene, const MapView *view, Box cells, Bytes *room,
                             Error *error);
