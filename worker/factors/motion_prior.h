/* The constant-velocity prior between two states (Barfoot, Tong and Särkkä 2014): accelerations are white noise of
 * density q along each of six axes. With w the six rates and ⊖ the difference of poses,
 *
 *     r = ( x_b ⊖ x_a - Δt (w_a + w_b) / 2,   w_b - w_a ) - expected,        σ = ( q sqrt(Δt³ / 12),   q sqrt(Δt) )
 *
 * Written about the mean rate, the two halves are independent. `expected` re-centres the prior; docs/theory.md says
 * why. Its linear parts are in the axes of state a, so that a track costs the same however it is turned.
 * The blocks are the first four of factors/hermite.h. */
#pragma once

#include "factors/hermite.h"

typedef struct {
    double interval;
    float expected[KINEMATIC_SIZE];
} MotionPrior;

extern const MeasurementKind MOTION_PRIOR;

void motion_prior_sigmas(const double density[6], double interval, double sigmas[KINEMATIC_SIZE]);
