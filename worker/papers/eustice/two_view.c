#include "papers/eustice/two_view.h"

#include "base/numbers.h"
#include "factors/reprojection.h"
#include "papers/eustice/epipolar.h"
#include "vision/two_view/model.h"

enum { LEAST_INLIERS = 12, ROUNDS = 2, SPARE_EVERY = 12 };
static const double LEAST_INLIER_SHARE = 0.5; /* of matches that were already screened: fewer means a wrong motion */

static const double LENGTH_SIGMA = 1e-3; /* fixes the scale; the filter uses no row along the translation */
static const double LOSS_SCALE = 2.5;    /* standard deviations */

/* Far wider than an attitude sensor's error, so it steadies a weak pair without counting that sensor twice. */
static const double TILT_SIGMA = 2 * DEGREE, YAW_SIGMA = 10 * DEGREE;

/* Its data is a pose whose translation gives a direction to hold at length 1, and whose rotation is the expected one.
 */
static void evaluate_prior(const void *data, const void *const *values, double *residual, double *const *jacobians) {
    const Pose *expected = data, *pose = values[0];
    Vec3 omega = rotation_between(expected->rotation, pose->rotation);
    residual[0] = vec3_dot(expected->position, pose->position) - 1;
    vec3_store(omega, residual + 1);
    if (jacobians[0]) {
        vec3_store(expected->position, jacobians[0]);
        mat3_store(rotation_right_jacobian_inverse(omega), jacobians[0] + 6 + 3, 6);
    }
}

static const MeasurementKind SCALE_AND_ATTITUDE_PRIOR = {"two-view gauge", 4, 1, sizeof(Pose), evaluate_prior};

static bool pair_rays(const FramePair *pair, const Matches *matches, double noise, EpipolarMatches *rays) {
    const Lens *lens = &pair->cameras[0].lens;
    for (size_t i = 0; i < matches->count; i++) {
        Match match = matches->items[i];
        const Keypoint *from = &pair->from->keypoints.items[match.from], *to = &pair->to->keypoints.items[match.to];
        EpipolarMatch ray = {match, lens_ray(lens, (Vec2){from->x, from->y}), lens_ray(lens, (Vec2){to->x, to->y}),
                             noise * sqrt((square(from->sigma) + square(to->sigma)) / 2) / lens_focal(lens), false};
        if (!array_push(rays, ray))
            return false;
    }
    return true;
}

static bool is_spare(size_t index, int inliers) {
    return inliers > 2 * LEAST_INLIERS && index % SPARE_EVERY == SPARE_EVERY - 1;
}

static void add_point(Problem *problem, const Rig *rig, const FramePair *pair, Match match, double noise, Vec3 *point) {
    const Keypoint *keypoints[2] = {&pair->from->keypoints.items[match.from], &pair->to->keypoints.items[match.to]};
    int blocks[REPROJECTION_BLOCKS] = {0, problem_add_point(problem, point), NO_BLOCK, NO_BLOCK, NO_BLOCK, NO_BLOCK};
    for (blocks[REPROJECTION_VEHICLE] = 0; blocks[REPROJECTION_VEHICLE] < 2; blocks[REPROJECTION_VEHICLE]++)
        reprojection_add(problem, rig, blocks, keypoints[blocks[REPROJECTION_VEHICLE]], (double[]){noise, noise},
                         LOSS_SCALE);
}

/* The bundle adjustment of the marked matches. Errors larger than the features state widen the covariance. */
static bool adjust(const FramePair *pair, const EpipolarMatches *rays, int inliers, Mat3 expected_rotation,
                   Registration *result, Error *error) {
    Rig rig = rig_of_cameras(pair->cameras, 1);
    rig.vehicle_from_first = pose_identity();
    Pose first = pose_identity(), *second = &result->from_from_to;
    Vec3 *points = malloc(sizeof *points * rays->count);
    Problem *problem = problem_new();
    bool ok = points && problem;
    if (!ok)
        fail_memory(error);
    int count = 0;
    if (ok) {
        problem_fix(problem, problem_add_pose(problem, &first), FIX_ALL);
        int block = problem_add_pose(problem, second);
        problem_add(problem, &SCALE_AND_ATTITUDE_PRIOR, &block, &(Pose){expected_rotation, vec3_unit(second->position)},
                    (Noise){.sigmas = (double[]){LENGTH_SIGMA, TILT_SIGMA, TILT_SIGMA, YAW_SIGMA}});
        for (size_t i = 0; i < rays->count; i++)
            if (rays->items[i].inlier && !is_spare(i, inliers)) {
                points[count] = vec3_scale(rays->items[i].from, epipolar_depth(&rays->items[i], *second));
                add_point(problem, &rig, pair, rays->items[i].match, two_view_least_noise(second), &points[count++]);
            }
        SolveSummary summary;
        ok = problem_solve(problem, (SolveOptions){.max_iterations = 20, .tolerance = 1e-3}, &summary, error) &&
             problem_covariance(problem, error) &&
             problem_covariance_of(problem, block, block, (double *)result->covariance.m);
        for (int i = 0; ok && i < 36; i++)
            result->covariance.m[i / 6][i % 6] *= fmax(1, summary.cost / (count - 5));
    }
    problem_free(problem);
    free(points);
    return ok;
}

static bool sort_inliers(const EpipolarMatches *rays, int inliers, Registration *registration, Matches *spare) {
    for (size_t i = 0; i < rays->count; i++)
        if (rays->items[i].inlier &&
            !array_push(is_spare(i, inliers) ? spare : &registration->inliers, rays->items[i].match))
            return false;
    return true;
}

static bool register_rays(const FramePair *pair, const PairPrior *prior, EpipolarMatches *rays,
                          Registration *registration, Matches *spare) {
    Pose *pose = &registration->from_from_to;
    *pose = prior->from_from_to;
    int inliers = epipolar_ransac(rays, pose);
    for (int round = 0; round < ROUNDS; round++) {
        inliers = round > 0 ? epipolar_classify(rays, *pose) : inliers;
        if (inliers < LEAST_INLIERS || inliers < LEAST_INLIER_SHARE * (double)rays->count) {
            registration->refusal = "the matches fit no essential matrix";
            return true;
        }
        Error error = {0};
        if (!adjust(pair, rays, inliers, prior->from_from_to.rotation, registration, &error)) {
            registration->refusal = "the two views cannot be adjusted";
            return error.kind != ERROR_SYSTEM;
        }
    }
    return sort_inliers(rays, inliers, registration, spare);
}

/* Across the track as few as one match in ten is right, too few for samples of six. The shared registration screens
 * them against a rough plane first, and searches again where that points. Only its matches are used here, not its pose.
 */
bool two_view_register(const FramePair *pair, const PairPrior *prior, Registration *registration, Matches *spare) {
    spare->count = registration->inliers.count = 0;
    if (vec3_length(prior->from_from_to.position) < TWO_VIEW_LEAST_BASELINE * prior->floor_distance) {
        registration->refusal = "the frames are too close together for one camera";
        return true;
    }
    FramePair one_camera = {pair->cameras, 1, pair->from, pair->to, NULL};
    if (!register_pair(&one_camera, prior, registration))
        return false;
    if (registration->refusal)
        return true;
    EpipolarMatches rays = {0};
    bool ok = pair_rays(pair, &registration->inliers, two_view_least_noise(&prior->from_from_to), &rays);
    *registration = (Registration){.inliers = registration->inliers};
    registration->inliers.count = 0;
    ok = ok && register_rays(pair, prior, &rays, registration, spare);
    array_free(&rays);
    return ok;
}
