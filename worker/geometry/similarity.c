/* Absolute orientation by Horn's method (1987): the rotation's quaternion q maximises q' N q, where N is made from the
 * points' cross moments, and the scale is the ratio of their spreads. */
#include "geometry/similarity.h"

#include "geometry/dense.h"

Similarity similarity_then(Similarity s, Vec3 pivot, Vec3 omega, double scale, Vec3 translation) {
    Mat3 rotation = rotation_exp(omega);
    Vec3 arm = vec3_scale(mat3_apply(rotation, vec3_sub(s.motion.position, pivot)), scale);
    Pose motion = {.rotation = mat3_multiply(rotation, s.motion.rotation),
                   .position = vec3_add(vec3_add(pivot, translation), arm)};
    return (Similarity){motion, s.scale * scale};
}

void similarity_fit_add(SimilarityFit *fit, Vec3 inner, Vec3 outer, double weight) {
    if (!(weight > 0))
        return;
    Vec3 a = vec3_sub(inner, fit->inner), b = vec3_sub(outer, fit->outer);
    double share = weight / (fit->weight + weight), gain = fit->weight * share;
    fit->cross = mat3_add_scaled(fit->cross, mat3_outer(a, b), gain);
    fit->inner_spread += gain * vec3_dot(a, a);
    fit->outer_spread += gain * vec3_dot(b, b);
    fit->inner = vec3_add_scaled(fit->inner, a, share);
    fit->outer = vec3_add_scaled(fit->outer, b, share);
    fit->weight += weight;
}

bool similarity_fit_solve(const SimilarityFit *fit, Similarity *outer_from_inner) {
    if (!(fit->inner_spread > 0 && fit->outer_spread > 0))
        return false;
    const double(*m)[3] = fit->cross.m;
    double trace = m[0][0] + m[1][1] + m[2][2], n[4][4] = {{trace}}, values[4], vectors[4][4];
    for (int i = 0; i < 3; i++) {
        n[0][i + 1] = n[i + 1][0] = m[(i + 1) % 3][(i + 2) % 3] - m[(i + 2) % 3][(i + 1) % 3];
        for (int j = 0; j < 3; j++)
            n[i + 1][j + 1] = m[i][j] + m[j][i] - (i == j ? trace : 0);
    }
    dense_eigen((double *)n, 4, values, (double *)vectors);
    const double *q = vectors[3];
    Similarity s = {{.rotation = rotation_from_quaternion((Quaternion){q[0], q[1], q[2], q[3]})},
                    sqrt(fit->outer_spread / fit->inner_spread)};
    s.motion.position = vec3_sub(fit->outer, similarity_apply(s, fit->inner));
    *outer_from_inner = s;
    return true;
}
