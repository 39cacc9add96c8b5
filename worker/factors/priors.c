#include "factors/priors.h"

#include "base/numbers.h"

static const double CALIBRATION_LOSS_SCALE = 3.5; /* standard deviations */

static void evaluate_angles(const void *data, const void *const *values, double *residual, double *const *jacobians) {
    const Angles *mean = data;
    Angles angles = rotation_angles(((const Pose *)values[0])->rotation);
    vec3_store(
        (Vec3){wrap_angle(angles.roll - mean->roll), angles.pitch - mean->pitch, wrap_angle(angles.yaw - mean->yaw)},
        residual);
    if (jacobians[0])
        mat3_store(rotation_angles_jacobian(angles), jacobians[0] + 3, 6);
}

void prior_on_angles(Problem *problem, int block, Angles mean, Angles sigmas) {
    static const MeasurementKind KIND = {"angles", 3, 1, sizeof(Angles), evaluate_angles};
    problem_add(problem, &KIND, &block, &mean, (Noise){.sigmas = (double[]){sigmas.roll, sigmas.pitch, sigmas.yaw}});
}

static void evaluate_sight(const void *data, const void *const *values, double *residual, double *const *jacobians) {
    Mat3 rotation = ((const Pose *)values[0])->rotation;
    vec3_store(vec3_sub(mat3_column(rotation, 2), *(const Vec3 *)data), residual);
    if (jacobians[0])
        mat3_store(mat3_multiply(rotation, mat3_skew((Vec3){0, 0, -1})), jacobians[0] + 3, 6);
}

void prior_on_sight(Problem *problem, int block, Vec3 mean, double sigma) {
    static const MeasurementKind KIND = {"line of sight", 3, 1, sizeof(Vec3), evaluate_sight};
    problem_add(problem, &KIND, &block, &mean,
                (Noise){.sigmas = (double[]){sigma, sigma, sigma}, .loss = LOSS_HUBER, .loss_scale = SIGHT_LOSS_SCALE});
}

static void evaluate_pose(const void *data, const void *const *values, double *residual, double *const *jacobians) {
    pose_local(*(const Pose *)data, *(const Pose *)values[0], residual);
    if (jacobians[0]) {
        mat3_store(mat3_identity(), jacobians[0], 6);
        mat3_store(rotation_right_jacobian_inverse(vec3_load(residual + 3)), jacobians[0] + 3 * 6 + 3, 6);
    }
}

void prior_on_pose(Problem *problem, int block, Pose mean, const double sigmas[6]) {
    static const MeasurementKind KIND = {"pose", 6, 1, sizeof(Pose), evaluate_pose};
    problem_add(problem, &KIND, &block, &mean,
                (Noise){.sigmas = sigmas, .loss = LOSS_HUBER, .loss_scale = CALIBRATION_LOSS_SCALE});
}

static void evaluate_parameter(const void *data, const void *const *values, double *residual,
                               double *const *jacobians) {
    int parameter = *(const int *)data;
    residual[0] = ((const double *)values[0])[parameter];
    if (jacobians[0])
        jacobians[0][parameter] = 1;
}

void prior_on_parameter(Problem *problem, int block, int parameter, double sigma, Loss loss) {
    static const MeasurementKind KIND = {"parameter", 1, 1, sizeof(int), evaluate_parameter};
    problem_add(problem, &KIND, &block, &parameter,
                (Noise){.sigmas = &sigma, .loss = loss, .loss_scale = CALIBRATION_LOSS_SCALE});
}

static void evaluate_lens(const void *data, const void *const *values, double *residual, double *const *jacobians) {
    const double *declared = data, *parameters = values[0];
    for (int i = 0; i < LENS_PARAMETERS; i++) {
        residual[i] = i <= LENS_FY ? log(parameters[i] / declared[i]) : parameters[i] - declared[i];
        if (jacobians[0])
            jacobians[0][i * (LENS_PARAMETERS + 1)] = i <= LENS_FY ? 1 / parameters[i] : 1;
    }
    residual[LENS_FY] -= residual[LENS_FX];
    if (jacobians[0])
        jacobians[0][LENS_FY * LENS_PARAMETERS + LENS_FX] = -1 / parameters[LENS_FX];
}

void prior_on_lens(Problem *problem, int block, const Lens *declared, const double sigmas[LENS_PARAMETERS]) {
    static const MeasurementKind KIND = {"lens", LENS_PARAMETERS, 1, sizeof declared->parameters, evaluate_lens};
    problem_add(problem, &KIND, &block, declared->parameters, (Noise){.sigmas = sigmas});
}

typedef struct {
    Pose vehicle_from_camera;
    double depth;
} DepthPrior;

/* As a plain ratio it would charge more for far points than for near ones, and shrink a rough scene. */
static void evaluate_depth(const void *data, const void *const *values, double *residual, double *const *jacobians) {
    const double nearest_share = 0.1;
    const DepthPrior *prior = data;
    const Pose *vehicle = values[0];
    Vec3 own = pose_apply_inverse(*vehicle, *(const Vec3 *)values[1]);
    Vec3 sight = mat3_column(prior->vehicle_from_camera.rotation, 2);
    double depth = vec3_dot(sight, vec3_sub(own, prior->vehicle_from_camera.position));
    double tangent_at =
        fmax(depth, nearest_share * prior->depth); /* nearer than that, the logarithm goes on straight */
    residual[0] =
        log(tangent_at / prior->depth) + depth / tangent_at - 1 - (values[2] ? *(const double *)values[2] : 0);
    Vec3 d_own = vec3_scale(sight, 1 / tangent_at), d_point = mat3_apply(vehicle->rotation, d_own);
    if (jacobians[0]) {
        vec3_store(vec3_scale(d_point, -1), jacobians[0]);
        vec3_store(vec3_cross(d_own, own), jacobians[0] + 3);
    }
    if (jacobians[1])
        vec3_store(d_point, jacobians[1]);
    if (jacobians[2])
        jacobians[2][0] = -1;
}

void prior_on_relative_depth(Problem *problem, int vehicle_block, int point_block, int shift_block,
                             Pose vehicle_from_camera, double depth, double sigma) {
    static const MeasurementKind KIND = {"depth of a point", 1, 3, sizeof(DepthPrior), evaluate_depth};
    problem_add(problem, &KIND, (int[]){vehicle_block, point_block, shift_block},
                &(DepthPrior){vehicle_from_camera, depth}, (Noise){.sigmas = &sigma});
}

void prior_on_depth(Problem *problem, int vehicle_block, int point_block, Pose vehicle_from_camera, double depth,
                    double sigma) {
    prior_on_relative_depth(problem, vehicle_block, point_block, NO_BLOCK, vehicle_from_camera, depth, sigma);
}

void port_prior_sigmas(const Port *declared, double sigmas[PORT_PARAMETERS]) {
    /* A flat port is square to within a degree or so; the rest are metres. */
    static const double UNSTATED[][PORT_PARAMETERS] = {
        [PORT_FLAT] = {0.02, 0.02, 0.02, 0.005, 0}, [PORT_DOME] = {0.003, 0.003, 0.01, 0.002, 0.02}};
    const double stated_share = 0.1;
    for (int i = 0; i < PORT_PARAMETERS; i++)
        sigmas[i] = UNSTATED[declared->type][i] * (declared->stated >> i & 1 ? stated_share : 1);
}

void rig_prior_sigmas(Pose first_from_camera, bool calibrated, double sigmas[6]) {
    for (int i = 0; i < 3; i++) {
        sigmas[i] = 0.002 * fmax(vec3_length(first_from_camera.position), 0.01);
        sigmas[3 + i] = (calibrated ? 0.1 : 1) * DEGREE;
    }
}

void lens_prior_sigmas(const Lens *declared, bool calibrated, double sigmas[LENS_PARAMETERS]) {
    double width = declared->width;
    const double drifted[LENS_PARAMETERS] = {0.01, 0.0005, 0.003 * width, 0.003 * width, 0.02,
                                             0.02, 0.0005, 0.0005,        0.005};
    const double unknown[LENS_PARAMETERS] = {0.25, 0.005, 0.005 * width, 0.005 * width, 0.15, 0.1, 0.002, 0.002, 0.02};
    for (int i = 0; i < LENS_PARAMETERS; i++)
        sigmas[i] = calibrated ? drifted[i] : unknown[i];
    /* A narrow lens needs larger coefficients to move its corner as far, by these shares of its radius. */
    static const double CORNER_SHARES[] = {0.06, 0.03, 0.01};
    const int radial[] = {LENS_K1, LENS_K2, declared->model == LENS_RADIAL ? LENS_K3 : LENS_P1};
    double corner = (square(width) + square(declared->height)) / (4 * square(declared->fx));
    for (int n = 0; !calibrated && n < 3; n++)
        sigmas[radial[n]] = fmax(sigmas[radial[n]], CORNER_SHARES[n] / pow(corner, n + 1));
}
