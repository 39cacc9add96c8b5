/* The essential matrix of two calibrated views (Hartley and Zisserman 2004, 9.6). With a_from_b = (R, t), a point's
 * rays a and b obey
 *
 *     a' E b = 0,    E = [t]x R
 *
 * Rays have z = 1, as lens_ray gives them. Arrays of them come with `use`, which marks those that count, or is NULL
 * for all. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "geometry/pose.h"

enum { ESSENTIAL_SAMPLE = 5, ESSENTIAL_MAX_SOLUTIONS = 10 };

static inline Mat3 essential_from_pose(Pose a_from_b) {
    return mat3_multiply(mat3_skew(a_from_b.position), a_from_b.rotation);
}

/* Every essential matrix through five pairs of rays; returns their number. The points may lie in a plane, but then
 * two of the solutions fit all of that plane equally well. */
int essential_five_point(const Vec3 a[ESSENTIAL_SAMPLE], const Vec3 b[ESSENTIAL_SAMPLE],
                         Mat3 solutions[ESSENTIAL_MAX_SOLUTIONS]);

/* Sampson's error: to first order, how far the four image coordinates must move to obey the constraint. It has a sign,
 * and for noise of sigma in each coordinate its own standard deviation is sigma. */
static inline double essential_sampson(const Mat3 *essential, Vec3 a, Vec3 b) {
    Vec3 in_a = mat3_apply(*essential, b), in_b = mat3_apply_transposed(*essential, a);
    return vec3_dot(a, in_a) / sqrt(in_a.x * in_a.x + in_a.y * in_a.y + in_b.x * in_b.x + in_b.y * in_b.y);
}

/* The same for a pose, with its Jacobian over pose_retract's step. That neglects the denominator's change. */
double essential_sampson_at(Pose a_from_b, Vec3 a, Vec3 b, double d_error_d_pose[6]);

/* Of the four poses that share this matrix, the one that puts the most points ahead of both cameras. Its translation
 * has length 1. Returns the number of those points. */
size_t essential_decompose(Mat3 essential, const Vec3 *a, const Vec3 *b, const bool *use, size_t count, Pose *a_from_b);

/* A few Gauss-Newton steps on the squared Sampson errors, keeping the translation's length at 1. */
bool essential_refine(const Vec3 *a, const Vec3 *b, const bool *use, size_t count, Pose *a_from_b);
