/* A frame's features: where they are, what they look like, and where the second camera sees them. */
#pragma once

#include <limits.h>
#include <stdint.h>

#include "base/array.h"

enum { DESCRIPTOR_SIZE = 128 };

/* All in pixels of the full-sized, distorted images, so that they outlast a change of calibration. */
typedef struct {
    float x, y;
    float size;  /* the blob's scale, as a Gaussian's sigma */
    float angle; /* of its main gradient, in radians from image right towards image down */
    float sigma; /* the expected error of x and of y */
    /* The point of the second image that shows just what is at (x, y), or NAN. Its error, `right_sigma`, is that of
     * aligning two patches: independent of `sigma`, and much smaller. */
    float right_x, right_y, right_sigma;
    int dark; /* 1 for a pit of brightness, 0 for a peak. The two never match, which halves a search */
} Keypoint;

/* Histograms of gradients, each value at most 127, scaled to a length of about DESCRIPTOR_LENGTH. */
enum { DESCRIPTOR_LENGTH = 400 };
typedef struct {
    uint8_t values[DESCRIPTOR_SIZE];
} Descriptor;

/* In order of merit: any leading part is the most repeatable features, spread evenly over the image. */
typedef struct {
    ARRAY(Keypoint) keypoints;
    ARRAY(Descriptor) descriptors;
} Features;

void features_free(Features *features);

/* The descriptor that a feature would have if its angle were `by` greater. Light from another side changes the angle
 * that is found, so where the turn between two frames is known, describing both from one direction on the ground gives
 * two or three times the matches. The two may be the same descriptor. */
void descriptor_rotate(const Descriptor *descriptor, float by, Descriptor *turned);

/* The two nearest of some descriptors to one other, by squared distance. */
typedef struct {
    int index;                     /* into the descriptors; -1 when there were none */
    int distance, second_distance; /* INT_MAX where there is none */
} Nearest;

static const Nearest NO_NEAREST = {-1, INT_MAX, INT_MAX};

Nearest descriptor_nearest(const Descriptor *query, const Descriptor *descriptors, size_t count);
Nearest descriptor_nearest_among(const Descriptor *query, const Descriptor *descriptors, const int *indices,
                                 size_t count);

/* descriptor_nearest for each of many queries, blocked for speed. */
void descriptor_nearest_each(const Descriptor *queries, size_t query_count, const Descriptor *descriptors, size_t count,
                             Nearest *nearest);
