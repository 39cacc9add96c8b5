/* Rigid poses, named outer_from_inner.
 *
 * Every Jacobian and covariance of a pose is over the same six numbers: a translation in the outer axes, then a
 * rotation in the inner axes, as pose_retract applies them. */
#pragma once

#include "geometry/rotation.h"

typedef struct {
    Mat3 rotation;
    Vec3 position; /* of the inner origin, in the outer axes */
} Pose;

static inline Pose pose_identity(void) {
    return (Pose){.rotation = mat3_identity()};
}

static inline Vec3 pose_apply(Pose outer_from_inner, Vec3 inner) {
    return vec3_add(mat3_apply(outer_from_inner.rotation, inner), outer_from_inner.position);
}

static inline Vec3 pose_apply_inverse(Pose outer_from_inner, Vec3 outer) {
    return mat3_apply_transposed(outer_from_inner.rotation, vec3_sub(outer, outer_from_inner.position));
}

static inline Pose pose_compose(Pose a_from_b, Pose b_from_c) {
    return (Pose){mat3_multiply(a_from_b.rotation, b_from_c.rotation), pose_apply(a_from_b, b_from_c.position)};
}

static inline Pose pose_inverse(Pose pose) {
    return (Pose){mat3_transpose(pose.rotation), pose_apply_inverse(pose, (Vec3){0})};
}

/* Returns a_from_b. */
static inline Pose pose_between(Pose world_from_a, Pose world_from_b) {
    return pose_compose(pose_inverse(world_from_a), world_from_b);
}

Pose pose_retract(Pose pose, const double step[6]);

/* The step that takes `from` to `to`. */
void pose_local(Pose from, Pose to, double step[6]);

/* Along the straight line and the shortest rotation; `share` is 0 at `from`. */
Pose pose_interpolate(Pose from, Pose to, double share);

/* How a step of each argument moves the result of pose_compose and of pose_between. */
void pose_compose_jacobians(Pose a_from_b, Pose b_from_c, Mat6 *d_pose_d_first, Mat6 *d_pose_d_second);
void pose_between_jacobians(Pose world_from_a, Pose world_from_b, Mat6 *d_pose_d_a, Mat6 *d_pose_d_b);
