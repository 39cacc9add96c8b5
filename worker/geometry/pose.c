#include "geometry/pose.h"

Pose pose_retract(Pose pose, const double step[6]) {
    return (Pose){mat3_multiply(pose.rotation, rotation_exp(vec3_load(step + 3))),
                  vec3_add(pose.position, vec3_load(step))};
}

void pose_local(Pose from, Pose to, double step[6]) {
    vec3_store(vec3_sub(to.position, from.position), step);
    vec3_store(rotation_between(from.rotation, to.rotation), step + 3);
}

Pose pose_interpolate(Pose from, Pose to, double share) {
    double step[6];
    pose_local(from, to, step);
    for (int i = 0; i < 6; i++)
        step[i] *= share;
    return pose_retract(from, step);
}

static Mat6 from_blocks(Mat3 d_position_d_position, Mat3 d_position_d_rotation, Mat3 d_rotation_d_rotation) {
    Mat6 whole = {0};
    double *cells = (double *)&whole;
    mat3_store(d_position_d_position, cells, 6);
    mat3_store(d_position_d_rotation, cells + 3, 6);
    mat3_store(d_rotation_d_rotation, cells + 21, 6);
    return whole;
}

void pose_compose_jacobians(Pose a_from_b, Pose b_from_c, Mat6 *d_pose_d_first, Mat6 *d_pose_d_second) {
    Mat3 lever = mat3_multiply(a_from_b.rotation, mat3_skew(vec3_scale(b_from_c.position, -1)));
    *d_pose_d_first = from_blocks(mat3_identity(), lever, mat3_transpose(b_from_c.rotation));
    *d_pose_d_second = from_blocks(a_from_b.rotation, (Mat3){0}, mat3_identity());
}

void pose_between_jacobians(Pose world_from_a, Pose world_from_b, Mat6 *d_pose_d_a, Mat6 *d_pose_d_b) {
    Pose a_from_b = pose_between(world_from_a, world_from_b);
    Mat3 a_from_world = mat3_transpose(world_from_a.rotation);
    *d_pose_d_a = from_blocks(mat3_scale(a_from_world, -1), mat3_skew(a_from_b.position),
                              mat3_scale(mat3_transpose(a_from_b.rotation), -1));
    *d_pose_d_b = from_blocks(a_from_world, (Mat3){0}, mat3_identity());
}
