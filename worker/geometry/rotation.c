#include "geometry/rotation.h"

/* Below this angle the closed forms lose digits, and their series are exact to rounding. */
static const double SMALL_ANGLE = 1e-4;

Mat3 rotation_from_angles(Angles angles) {
    double sr = sin(angles.roll), cr = cos(angles.roll), sp = sin(angles.pitch), cp = cos(angles.pitch);
    double sy = sin(angles.yaw), cy = cos(angles.yaw);
    return (Mat3){{{cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr},
                   {sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr},
                   {-sp, cp * sr, cp * cr}}};
}

Angles rotation_angles(Mat3 r) {
    double level = sqrt(r.m[2][1] * r.m[2][1] + r.m[2][2] * r.m[2][2]);
    double pitch = atan2(-r.m[2][0], level);
    if (level < 1e-9) /* pointing straight up or down, roll and yaw are one rotation */
        return (Angles){0, pitch, atan2(-r.m[0][1], r.m[1][1])};
    return (Angles){atan2(r.m[2][1], r.m[2][2]), pitch, atan2(r.m[1][0], r.m[0][0])};
}

Mat3 rotation_angles_jacobian(Angles angles) {
    double sr = sin(angles.roll), cr = cos(angles.roll), cp = fmax(cos(angles.pitch), 1e-6);
    double tp = sin(angles.pitch) / cp;
    return (Mat3){{{1, sr * tp, cr * tp}, {0, cr, -sr}, {0, sr / cp, cr / cp}}};
}

/* I + a [omega] + b [omega]^2 */
static Mat3 series(Vec3 omega, double a, double b) {
    Mat3 sum = mat3_add_scaled(mat3_diagonal(1 - b * vec3_dot(omega, omega)), mat3_skew(omega), a);
    return mat3_add_scaled(sum, mat3_outer(omega, omega), b);
}

Mat3 rotation_exp(Vec3 omega) {
    double angle = vec3_length(omega);
    if (angle < SMALL_ANGLE)
        return series(omega, 1 - angle * angle / 6, 0.5);
    return series(omega, sin(angle) / angle, (1 - cos(angle)) / (angle * angle));
}

Vec3 rotation_log(Mat3 rotation) {
    Quaternion q = rotation_quaternion(rotation);
    Vec3 axis = {q.x, q.y, q.z};
    double half_sine = vec3_length(axis);
    return vec3_scale(axis, half_sine < 1e-10 ? 2 : 2 * atan2(half_sine, q.w) / half_sine);
}

Mat3 rotation_right_jacobian(Vec3 omega) {
    double angle = vec3_length(omega);
    if (angle < SMALL_ANGLE)
        return series(omega, -0.5, 1.0 / 6);
    return series(omega, (cos(angle) - 1) / (angle * angle), (angle - sin(angle)) / (angle * angle * angle));
}

Mat3 rotation_right_jacobian_inverse(Vec3 omega) {
    double angle = vec3_length(omega);
    if (angle < SMALL_ANGLE)
        return series(omega, 0.5, 1.0 / 12);
    return series(omega, 0.5, (1 - 0.5 * angle / tan(0.5 * angle)) / (angle * angle));
}

Quaternion rotation_quaternion(Mat3 r) {
    /* Each row is the quaternion times four of one of its parts; the row of the largest part is the most exact. */
    double xx = r.m[0][0], yy = r.m[1][1], zz = r.m[2][2];
    double wx = r.m[2][1] - r.m[1][2], wy = r.m[0][2] - r.m[2][0], wz = r.m[1][0] - r.m[0][1];
    double xy = r.m[0][1] + r.m[1][0], xz = r.m[0][2] + r.m[2][0], yz = r.m[1][2] + r.m[2][1];
    double rows[4][4] = {{1 + xx + yy + zz, wx, wy, wz},
                         {wx, 1 + xx - yy - zz, xy, xz},
                         {wy, xy, 1 - xx + yy - zz, yz},
                         {wz, xz, yz, 1 - xx - yy + zz}};
    int best = 0;
    for (int i = 1; i < 4; i++)
        if (rows[i][i] > rows[best][best])
            best = i;
    const double *q = rows[best];
    double k = copysign(1 / sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]), q[0]);
    return (Quaternion){k * q[0], k * q[1], k * q[2], k * q[3]};
}

Mat3 rotation_from_quaternion(Quaternion q) {
    double norm = q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z;
    return series((Vec3){q.x, q.y, q.z}, 2 * q.w / norm, 2 / norm);
}
