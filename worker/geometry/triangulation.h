/* Triangulation: where rays meet. */
#pragma once

#include "geometry/pose.h"

/* By inverse depth, for two rays with z = 1.
 *
 * With b_from_a = (R, t), the point a / q is seen from the second camera in the direction f + q t, where f = R a is
 * where it would be seen at infinity. Its cross product with b must vanish, and two rows of that are
 *
 *     q (t.xy - b.xy t.z) = b.xy f.z - f.xy
 *
 * q is fitted to them by least squares. Parallel rays need no special case: they give q = 0. */
typedef struct {
    double inverse_depth;     /* 1 / z in the first camera; negative behind it, and NAN with no baseline */
    double sensitivity;       /* its change for a unit step of b along the epipolar line */
    double epipolar_distance; /* of b from that line, with a sign, in b's plane z = 1 */
} InverseDepth;

static inline InverseDepth triangulate_inverse_depth(const Pose *b_from_a, Vec3 a, Vec3 b) {
    Vec3 far = mat3_apply(b_from_a->rotation, a), t = b_from_a->position, line = vec3_cross(t, far);
    Vec2 gap = {b.x * far.z - far.x, b.y * far.z - far.y}, rate = {t.x - b.x * t.z, t.y - b.y * t.z};
    double q = vec2_dot(gap, rate) / vec2_dot(rate, rate);
    return (InverseDepth){q, fabs(far.z + q * t.z) / vec2_length(rate),
                          vec3_dot(line, b) / vec2_length((Vec2){line.x, line.y})};
}

/* By the common perpendicular, for two rays that may point any way: the multiples of a and of b at which they pass
 * nearest. With n = a x b these are (t x b).n / n.n and (t x a).n / n.n, where t goes from a's origin to b's and all
 * three are in the same axes. Both are positive for a point that is ahead of both cameras (cheirality). */
static inline Vec2 triangulate_depths(Vec3 a, Vec3 b, Vec3 t) {
    Vec3 n = vec3_cross(a, b);
    return vec2_scale((Vec2){vec3_dot(vec3_cross(t, b), n), vec3_dot(vec3_cross(t, a), n)}, 1 / vec3_dot(n, n));
}

/* By the midpoint method, for any number of rays with origins o and unit directions d. The point that minimises the
 * weighted sum of squared distances from them solves
 *
 *     sum w (I - d d') x = sum w (I - d d') o
 *
 * A weight of 1 / (range * angular sigma)^2 makes `information` the point's own. It starts as {0}. */
typedef struct {
    Mat3 information;
    Vec3 weighted_origins;
} RayIntersection;

/* `direction` may have any length. */
void intersection_add_ray(RayIntersection *intersection, Vec3 origin, Vec3 direction, double weight);

/* A weak pull towards a guess, which keeps parallel rays from meeting at infinity. */
void intersection_add_prior(RayIntersection *intersection, Vec3 guess, double weight);

/* Not finite, or far off, when the rays are parallel. */
Vec3 intersection_point(const RayIntersection *intersection);
