/* The reef metrics of a grid of heights. */
#pragma once

#include <stddef.h>

#include "geometry/vector.h"

/* Heights `step` apart, row by row along x. NAN outside the region, and where the floor is unknown. */
typedef struct {
    int rows, columns;
    double step;
    double *heights;
} SampledFloor;

static inline double sampled_at(const SampledFloor *floor, int row, int column) {
    return row < 0 || column < 0 || row >= floor->rows || column >= floor->columns
               ? NAN
               : floor->heights[row * floor->columns + column];
}

/* The surface's area over that of its plan, with two triangles to a cell. */
double roughness_area_ratio(const SampledFloor *floor);

/* The gradient, along x and y, of the plane that fits the heights by least squares. */
Vec2 roughness_gradient(const SampledFloor *floor);

/* 1 - |sum n| / 9 over the unit normals of each 3 x 3 window, averaged. `normals` is room for one a height. */
double roughness_ruggedness(const SampledFloor *floor, Vec3 *normals);

/* 3 - H, where the span of heights in a box grows on average as its side^H. Boxes halve down to 5 steps. */
double roughness_fractal_dimension(const SampledFloor *floor);

/* The most noise that the heights can hold. A sigma of s gives neighbours a difference of variance 2 s^2, so their own
 * differences, about the plane's, bound it. */
double roughness_noise_allowed(const SampledFloor *floor);
