/* The descriptor: histograms of gradients in eight sectors and two bands around a blob. Their square roots are kept,
 * so that the Euclidean distance between two descriptors is the Hellinger distance between the histograms.
 *
 * Samples lie on a polar grid, and gradients are measured from the spoke's direction. Rotating the picture then only
 * moves values from sector to sector, so one sampling gives both angle and descriptor, and descriptor_rotate can undo a
 * wrong angle later. */
#pragma once

#include "vision/detect/blobs.h"
#include "vision/features.h"

/* Gradients are taken in the gaps between the samples. */
enum { SPOKES = 32, RINGS = 8, POLAR_POINTS = SPOKES * (RINGS + 1), BANDS = 2 };

/* Where to sample, in units of a blob's size, and what each ring of gradients counts for. */
typedef struct {
    float x[POLAR_POINTS], y[POLAR_POINTS];
    float per_step_out[RINGS], per_step_round[RINGS];
    float for_angle[RINGS], for_band[BANDS][RINGS];
    bool tempered; /* the steepest gradients count for less */
} PolarGrid;

/* In a sonar's `echoes` the steepest gradients are the rocks themselves, and the rest is speckle and ripples. So they
 * keep their weight, over a wider patch. */
void polar_grid_make(PolarGrid *grid, bool echoes);

/* Returns the direction of the blob's main gradient, from which the sectors count. */
float blob_describe(const PolarGrid *grid, const Pyramid *pyramid, const Blob *blob, Descriptor *descriptor);
