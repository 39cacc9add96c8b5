/* The homography between two calibrated views of a plane (Hartley and Zisserman 2004, 13.1). If the plane is n'x = d in
 * the first camera's axes, and b_from_a = (R, t), a point's rays a and b obey
 *
 *     b ~ H a,    H = R + t n' / d
 *
 * Rays have z = 1, as lens_ray gives them. Every H here has a positive determinant, as it has when both cameras see
 * the same side of the plane. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "geometry/pose.h"

enum { HOMOGRAPHY_SAMPLE = 4 };

/* False if three of the points are in line, or if the four could not be ahead of both cameras. */
bool homography_four_point(const Vec3 a[HOMOGRAPHY_SAMPLE], const Vec3 b[HOMOGRAPHY_SAMPLE], Mat3 *homography);

/* The normalised direct linear transform, over the pairs that `use` marks, or all if it is NULL. */
bool homography_fit(const Vec3 *a, const Vec3 *b, const bool *use, size_t count, Mat3 *homography);

/* Sampson's squared error: to first order, how far the four image coordinates must move to obey H. For noise of sigma
 * in each, it is sigma^2 times chi-squared of two degrees of freedom. INFINITY for a point behind the second camera. */
double homography_sampson_squared(const Mat3 *homography, Vec3 a, Vec3 b);

typedef struct {
    Pose a_from_b; /* its translation is in units of d */
    Vec3 normal;   /* a unit vector in the first camera's axes, from it towards the plane */
} PlanarMotion;

/* Returns 2, as two motions always explain a plane, or 1 for a pure rotation, whose normal is unknown and is set along
 * `seen`. `seen` is a ray of the first camera that meets the plane, such as the inliers' mean. A solution is
 * impossible if normal'a < 0 for some inlier; otherwise only a third view, or knowledge of the scene, can choose. */
int homography_decompose(Mat3 homography, Vec3 seen, PlanarMotion solutions[2]);
