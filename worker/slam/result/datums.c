/* Each draw moves every pose a little. Its part that is common to them all is a small similarity: the mean translation,
 * the mean rotation in the world's axes, and the change of scale  Σ (p - p̄) · e / Σ |p - p̄|². */
#include "slam/result/datums.h"

enum { GAUGE_DRAWS = 48 }; /* gives each sigma to about 10% */

typedef struct {
    Vec3 translation, rotation;
    double stretch, yaw;
} CommonError;

static bool counts(const Trajectory *t, size_t i, const Solution *solution) {
    return t->photographed ? solution->trajectory.items[t->rows.items[i].row].usable : !t->rows.items[i].between;
}

static Vec3 centroid(const Trajectories *all, const Solution *solution, double *count) {
    Vec3 sum = {0};
    *count = 0;
    FOR_EACH_TRAJECTORY (t, all)
        for (size_t i = 0; i < t->rows.count; i++)
            if (counts(t, i, solution)) {
                sum = vec3_add(sum, trajectory_row_state(t, i)->pose.position);
                ++*count;
            }
    return vec3_scale(sum, 1 / *count);
}

bool datums_measure(const Trajectories *all, Problem *problem, Solution *solution, Error *error) {
    /* Logs alone of many hours are not worth a third more time, and their error bars say the same. */
    if (!all->items->photographed && trajectory_is_long(all->items))
        return true;
    if (!problem_draw_errors(problem, GAUGE_DRAWS, error))
        return false;
    CommonError common[GAUGE_DRAWS] = {0};
    double count, spread = 0, plan_spread = 0, errors[GAUGE_DRAWS][6];
    Vec3 centre = centroid(all, solution, &count);
    FOR_EACH_TRAJECTORY (t, all)
        for (size_t i = 0; i < t->rows.count; i++) {
            if (!counts(t, i, solution))
                continue;
            Pose pose = trajectory_row_state(t, i)->pose;
            Vec3 away = vec3_sub(pose.position, centre);
            spread += vec3_dot(away, away);
            plan_spread += square(away.x) + square(away.y);
            problem_errors_of(problem, trajectory_pose_block(t, t->rows.items[i].state), (double *)errors);
            for (int d = 0; d < GAUGE_DRAWS; d++) {
                CommonError *c = &common[d];
                c->translation = vec3_add_scaled(c->translation, vec3_load(errors[d]), 1 / count);
                c->rotation =
                    vec3_add_scaled(c->rotation, mat3_apply(pose.rotation, vec3_load(errors[d] + 3)), 1 / count);
                c->stretch += vec3_dot(away, vec3_load(errors[d]));
                c->yaw += vec3_cross(away, vec3_load(errors[d])).z;
            }
        }
    double yaw = 0, position = 0, depth = 0, vertical = 0, heading = 0, scale = 0;
    for (const CommonError *c = common; c < common + GAUGE_DRAWS; c++) {
        position += (square(c->translation.x) + square(c->translation.y)) / 2;
        depth += square(c->translation.z);
        vertical += (square(c->rotation.x) + square(c->rotation.y)) / 2;
        heading += square(c->rotation.z);
        yaw += square(c->yaw / plan_spread);
        scale += square(c->stretch / spread);
    }
    Gauge *gauge = &solution->gauge;
    gauge->position.sigma = sqrt(position / GAUGE_DRAWS);
    gauge->depth.sigma = sqrt(depth / GAUGE_DRAWS);
    gauge->vertical.sigma = sqrt(vertical / GAUGE_DRAWS);
    /* A towed camera may spin freely along a track that its fixes hold, and a vehicle that stays put has no course. */
    gauge->heading.sigma = sqrt(fmin(heading, yaw) / GAUGE_DRAWS);
    gauge->scale.sigma = sqrt(scale / GAUGE_DRAWS);
    return true;
}
