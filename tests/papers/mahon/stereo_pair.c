#include "papers/mahon/stereo_pair.h"

#include "base/numbers.h"
#include "factors/reprojection.h"
#include "geometry/dense.h"
#include "papers/mahon/van/relative_pose.h"

static const double BASELINE = 0.07, ALTITUDE = 2, PIXEL_SIGMA = 0.4;

/* 40 by 30 degrees. */
static const Lens LENS = {.width = 1360, .height = 1024, .parameters = {1868, 1911, 679.5, 511.5}};

static Pose camera_at(double right) {
    return (Pose){mat3_identity(), {right, 0, 0}};
}

static bool view_point(Pose first_from_second, Vec3 point, FourViews *observations) {
    for (int pose = 0; pose < 2; pose++)
        for (int camera = 0; camera < 2; camera++) {
            Vec3 in_left = pose ? pose_apply_inverse(first_from_second, point) : point;
            if (!lens_sees(&LENS, pose_apply_inverse(camera_at(camera * BASELINE), in_left),
                           &observations->pixels[pose][camera]))
                return false;
        }
    return true;
}

static void draw_point(Pose first_from_second, Random *random, Vec3 *point, FourViews *observations) {
    do {
        double x = random_between(random, -1, 1), y = random_between(random, -1, 1);
        *point = (Vec3){x, y, ALTITUDE};
    } while (!view_point(first_from_second, *point, observations));
    for (int k = 0; k < 4; k++) {
        observations->pixels[k / 2][k % 2].x += PIXEL_SIGMA * random_normal(random);
        observations->pixels[k / 2][k % 2].y += PIXEL_SIGMA * random_normal(random);
    }
}

StereoTrial stereo_trial(const PairPlan *plan, Random *random) {
    StereoTrial trial = {.first_from_second = {rotation_from_angles(plan->angles), plan->shift}};
    for (int i = 0; i < plan->inliers + 2 * plan->outliers; i++) {
        FourViews *observations = &trial.observations[i], other;
        draw_point(trial.first_from_second, random, &trial.points[i], observations);
        if (i >= plan->inliers + plan->outliers) { /* a wrong association */
            draw_point(trial.first_from_second, random, &(Vec3){0}, &other);
            observations->pixels[1][0] = other.pixels[1][0];
            observations->pixels[1][1] = other.pixels[1][1];
        } else if (i >= plan->inliers) { /* a wrong location */
            double sign = random_uniform(random) < 0.5 ? -1 : 1;
            observations->pixels[1][0].x += sign * PIXEL_SIGMA * random_between(random, 2, 25);
        }
    }
    return trial;
}

/* An observation's direction and inverse depth have independent errors. His two cameras' pixels give that when they are
 * taken as their mean, which is the view from the middle of the rig, and their difference. */
static NormalisedPoint sight(const Vec2 pixels[2]) {
    Vec3 left = lens_ray(&LENS, pixels[0]), right = lens_ray(&LENS, pixels[1]);
    double sigma = PIXEL_SIGMA / LENS.fx;
    return (NormalisedPoint){(left.x + right.x) / 2, (left.y + right.y) / 2, sigma / M_SQRT2,
                             (left.x - right.x) / BASELINE, sigma * M_SQRT2 / BASELINE};
}

bool stereo_trial_register(const StereoTrial *trial, int count, Pose *first_from_second) {
    Correspondence items[MOST_POINTS];
    for (int i = 0; i < count; i++)
        items[i] = (Correspondence){sight(trial->observations[i].pixels[0]), sight(trial->observations[i].pixels[1]),
                                    .rotation = NAN};
    Correspondences all = {items, count, MOST_POINTS};
    TwoView motion = {.metric = true, .noise = 1, .inverse_depth_noise = 1};
    if (relative_pose_find(&all, &motion) == 0)
        return false;
    Pose left_from_middle = camera_at(BASELINE / 2);
    *first_from_second =
        pose_compose(pose_compose(left_from_middle, motion.from_from_to), pose_inverse(left_from_middle));
    return true;
}

bool stereo_trial_bound(const StereoTrial *trial, int count, double variances[6], Error *error) {
    Problem *problem = problem_new();
    if (!problem)
        return fail_memory(error);
    StereoTrial truth = *trial;
    Pose first = pose_identity();
    Rig rigs[2] = {{1, {LENS}, .vehicle_from_first = camera_at(0)},
                   {1, {LENS}, .vehicle_from_first = camera_at(BASELINE)}};
    problem_fix(problem, problem_add_pose(problem, &first), FIX_ALL);
    int second = problem_add_pose(problem, &truth.first_from_second);
    for (int i = 0; i < count; i++) {
        int point = problem_add_point(problem, &truth.points[i]);
        for (int k = 0; k < 4; k++)
            problem_add(problem, &REPROJECTION, (int[]){k / 2, point, NO_BLOCK, NO_BLOCK, NO_BLOCK, NO_BLOCK},
                        &(Reprojection){.rig = &rigs[k % 2]}, (Noise){.sigmas = (double[]){PIXEL_SIGMA, PIXEL_SIGMA}});
    }
    Mat6 covariance, by_step = mat6_identity(), in_angles;
    bool ok =
        problem_covariance(problem, error) && problem_covariance_of(problem, second, second, (double *)covariance.m);
    problem_free(problem);
    if (!ok)
        return false;
    mat3_store(rotation_angles_jacobian(rotation_angles(trial->first_from_second.rotation)), (double *)by_step.m + 21,
               6);
    dense_propagate((double *)by_step.m, (double *)covariance.m, 6, 6, (double *)in_angles.m);
    for (int i = 0; i < 6; i++)
        variances[i] = in_angles.m[i][i];
    return true;
}
