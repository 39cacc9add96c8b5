/* A tie: one point of the floor, as the landmark x of each of two dives. Each dive is in a frame of its own, which a
 * similarity S carries to the common one:
 *
 *     r = (S_a(x_a) - S_b(x_b)) / (s_a |x_a - p|)
 *
 * where s_a is the scale of S_a, and p is a vehicle that saw x_a. Divided by that range, the residual is an angle, so
 * the dives gain nothing by shrinking together. */
#pragma once

#include "estimation/solver/problem.h"
#include "geometry/similarity.h"

/* A placement's unknowns, in the common axes: a translation, then a rotation and the logarithm of a scaling about its
 * pivot. */
enum { PLACEMENT_TRANSLATION = 0, PLACEMENT_ROTATION = 3, PLACEMENT_SCALE = 6, PLACEMENT_SIZE };

/* Where a dive lies in the common frame before those are applied. */
typedef struct {
    Similarity common_from_own;
    Vec3 pivot;
} PlacementStart;

Similarity placement_similarity(const PlacementStart *start, const double step[PLACEMENT_SIZE]);

enum { TIE_POINT_A, TIE_POINT_B, TIE_PLACEMENT_A, TIE_PLACEMENT_B, TIE_VEHICLE, TIE_BLOCKS };

typedef struct {
    const PlacementStart *starts[2];
} TieFactor;

extern const MeasurementKind TIE;
