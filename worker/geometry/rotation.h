/* Rotations as matrices, from inner axes to outer. */
#pragma once

#include "geometry/vector.h"

/* Radians, making Rz(yaw) Ry(pitch) Rx(roll). */
typedef struct {
    double roll, pitch, yaw;
} Angles;

typedef struct {
    double w, x, y, z;
} Quaternion;

Mat3 rotation_from_angles(Angles angles);
Angles rotation_angles(Mat3 rotation);

/* Rows: how roll, pitch and yaw change with the small rotation vector d in R exp(d). */
Mat3 rotation_angles_jacobian(Angles angles);

/* Between a rotation and its rotation vector omega, which is its axis times its angle. */
Mat3 rotation_exp(Vec3 omega);
Vec3 rotation_log(Mat3 rotation);

/* J such that exp(omega + d) = exp(omega) exp(J d) for small d, and its inverse. */
Mat3 rotation_right_jacobian(Vec3 omega);
Mat3 rotation_right_jacobian_inverse(Vec3 omega);

/* The rotation vector d for which to = from exp(d). */
static inline Vec3 rotation_between(Mat3 from, Mat3 to) {
    return rotation_log(mat3_multiply(mat3_transpose(from), to));
}

/* The result has w >= 0. */
Quaternion rotation_quaternion(Mat3 rotation);
Mat3 rotation_from_quaternion(Quaternion q);
