#include "geometry/essential.h"

#include "geometry/dense.h"
#include "geometry/pose_equations.h"
#include "geometry/triangulation.h"

enum { REFINEMENT_STEPS = 5 };

double essential_sampson_at(Pose a_from_b, Vec3 a, Vec3 b, double d_error_d_pose[6]) {
    Vec3 rotated = mat3_apply(a_from_b.rotation, b), in_a = vec3_cross(a_from_b.position, rotated);
    Vec3 in_b = mat3_apply_transposed(a_from_b.rotation, vec3_cross(a, a_from_b.position));
    double scale = 1 / sqrt(in_a.x * in_a.x + in_a.y * in_a.y + in_b.x * in_b.x + in_b.y * in_b.y);
    double error = scale * vec3_dot(a, in_a);
    Vec3 t = a_from_b.position; /* its length does not change the error */
    vec3_store(vec3_add_scaled(vec3_scale(vec3_cross(rotated, a), scale), t, -error / vec3_dot(t, t)), d_error_d_pose);
    vec3_store(vec3_scale(vec3_cross(b, in_b), scale), d_error_d_pose + 3);
    return error;
}

/* With E = U diag(1, 1, 0) V', the translation is +-u3 and the rotation is U W V' or U W' V', where W is a quarter turn
 * about z. Changing the translation's sign changes both depths' signs, so one pass counts for two poses. */
size_t essential_decompose(Mat3 essential, const Vec3 *a, const Vec3 *b, const bool *use, size_t count,
                           Pose *a_from_b) {
    Mat3 gram = mat3_multiply(mat3_transpose(essential), essential), vectors;
    double values[3];
    dense_eigen((const double *)gram.m, 3, values, (double *)vectors.m);
    Vec3 v1 = mat3_row(vectors, 2), v2 = mat3_row(vectors, 1), u1 = vec3_unit(mat3_apply(essential, v1));
    Vec3 u3 = vec3_unit(vec3_cross(u1, mat3_apply(essential, v2))), u2 = vec3_cross(u3, u1);
    Mat3 v_transposed = mat3_transpose(mat3_from_columns(v1, v2, vec3_cross(v1, v2)));

    size_t most = 0;
    for (int sign = -1; sign <= 1; sign += 2) {
        Mat3 rotation = mat3_multiply(mat3_from_columns(vec3_scale(u2, sign), vec3_scale(u1, -sign), u3), v_transposed);
        size_t ahead = 0, behind = 0;
        for (size_t i = 0; i < count; i++) {
            Vec2 depths = !use || use[i] ? triangulate_depths(a[i], mat3_apply(rotation, b[i]), u3) : (Vec2){0};
            ahead += depths.x > 0 && depths.y > 0;
            behind += depths.x < 0 && depths.y < 0;
        }
        if (ahead >= most || behind >= most) {
            most = ahead > behind ? ahead : behind;
            *a_from_b = (Pose){rotation, vec3_scale(u3, ahead > behind ? 1 : -1)};
        }
    }
    return most;
}

bool essential_refine(const Vec3 *a, const Vec3 *b, const bool *use, size_t count, Pose *a_from_b) {
    a_from_b->position = vec3_unit(a_from_b->position);
    for (int step = 0; step < REFINEMENT_STEPS; step++) {
        PoseNormalEquations equations = {0};
        Vec3 t = a_from_b->position;
        for (size_t i = 0; i < count; i++) {
            if (use && !use[i])
                continue;
            double jacobian[6], error = essential_sampson_at(*a_from_b, a[i], b[i], jacobian);
            pose_equations_add(&equations, jacobian, error, 1);
        }
        pose_equations_add(&equations, (double[6]){t.x, t.y, t.z}, 0, 1);
        double length = pose_equations_step(&equations, a_from_b);
        a_from_b->position = vec3_unit(a_from_b->position);
        if (!(length > 1e-7))
            return !isnan(length);
    }
    return true;
}
