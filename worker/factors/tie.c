#include "factors/tie.h"

Similarity placement_similarity(const PlacementStart *start, const double step[PLACEMENT_SIZE]) {
    return similarity_then(start->common_from_own, start->pivot, vec3_load(step + PLACEMENT_ROTATION),
                           exp(step[PLACEMENT_SCALE]), vec3_load(step + PLACEMENT_TRANSLATION));
}

static void add_to_scale_column(double *d_placement, Vec3 column) {
    d_placement[PLACEMENT_SCALE] += column.x;
    d_placement[PLACEMENT_SIZE + PLACEMENT_SCALE] += column.y;
    d_placement[2 * PLACEMENT_SIZE + PLACEMENT_SCALE] += column.z;
}

static void evaluate_tie(const void *data, const void *const *values, double *residual, double *const *jacobians) {
    const TieFactor *tie = data;
    Similarity placed[2];
    Vec3 common[2];
    for (int end = 0; end < 2; end++) {
        placed[end] = placement_similarity(tie->starts[end], values[TIE_PLACEMENT_A + end]);
        common[end] = similarity_apply(placed[end], vec3_load(values[TIE_POINT_A + end]));
    }
    Vec3 sight = vec3_sub(vec3_load(values[TIE_POINT_A]), ((const Pose *)values[TIE_VEHICLE])->position);
    double unit = 1 / (placed[0].scale * vec3_length(sight));
    Vec3 r = vec3_scale(vec3_sub(common[0], common[1]), unit);
    vec3_store(r, residual);

    Mat3 d_vehicle = mat3_outer(r, vec3_scale(sight, 1 / vec3_dot(sight, sight)));
    if (jacobians[TIE_VEHICLE])
        mat3_store(d_vehicle, jacobians[TIE_VEHICLE], 6);
    for (int end = 0; end < 2; end++) {
        double k = end ? -unit : unit, *d_point = jacobians[TIE_POINT_A + end];
        if (d_point)
            mat3_store(mat3_add_scaled(mat3_scale(placed[end].motion.rotation, k * placed[end].scale), d_vehicle,
                                       end ? 0 : -1),
                       d_point, 3);
        double *d_placement = jacobians[TIE_PLACEMENT_A + end];
        if (!d_placement)
            continue;
        const double *step = values[TIE_PLACEMENT_A + end];
        Vec3 arm = vec3_sub(common[end], vec3_add(tie->starts[end]->pivot, vec3_load(step + PLACEMENT_TRANSLATION)));
        Mat3 left_jacobian = mat3_transpose(rotation_right_jacobian(vec3_load(step + PLACEMENT_ROTATION)));
        mat3_store(mat3_diagonal(k), d_placement + PLACEMENT_TRANSLATION, PLACEMENT_SIZE);
        mat3_store(mat3_multiply(mat3_skew(vec3_scale(arm, -k)), left_jacobian), d_placement + PLACEMENT_ROTATION,
                   PLACEMENT_SIZE);
        add_to_scale_column(d_placement, vec3_add_scaled(vec3_scale(arm, k), r, end ? 0 : -1));
    }
}

const MeasurementKind TIE = {"tie between dives", 3, TIE_BLOCKS, sizeof(TieFactor), evaluate_tie};
