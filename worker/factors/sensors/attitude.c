/* Tilt sensor and compass: the Euler angles of R M. The heading ψ has the classical curve of magnetic deviation.
 *
 *     h = (roll, pitch, ψ + b sin ψ + c cos ψ + d sin 2ψ + e cos 2ψ + a) */
#include <string.h>

#include "base/numbers.h"
#include "factors/sensors/model.h"

static void compass_basis(double heading, double *basis) {
    double s = sin(heading), c = cos(heading);
    memcpy(basis, (double[SENSOR_PARAMETERS]){s, c, 2 * s * c, c * c - s * s, 1}, sizeof(double[SENSOR_PARAMETERS]));
}

double compass_error(const double *parameters, double heading) {
    double basis[SENSOR_PARAMETERS];
    compass_basis(heading, basis);
    return parameters_dot(parameters, basis);
}

static void predict(const Sensor *sensor, const Kinematics *state, const double *parameters, double elapsed,
                    Prediction *p) {
    (void)elapsed;
    Mat3 mount = sensor->vehicle_from_sensor.rotation;
    Angles angles = rotation_angles(mat3_multiply(state->world_from_vehicle.rotation, mount));
    prediction_store(p, STATE_ROTATION, mat3_multiply(rotation_angles_jacobian(angles), mat3_transpose(mount)));
    double *basis = p->d_value_d_parameters[2];
    compass_basis(angles.yaw, basis);
    vec3_store((Vec3){angles.roll, angles.pitch, angles.yaw + parameters_dot(parameters, basis)}, p->value);
    double d_basis_d_heading[SENSOR_PARAMETERS] = {basis[COMPASS_COS], -basis[COMPASS_SIN], 2 * basis[COMPASS_COS2],
                                                   -2 * basis[COMPASS_SIN2]};
    for (int i = 0; i < 3; i++)
        p->d_value_d_state[2][STATE_ROTATION + i] *= 1 + parameters_dot(parameters, d_basis_d_heading);
}

/* A quiet heading is a gyrocompass's, which has next to no deviation; a magnetic one has degrees of it. */
static void priors(const Sensor *sensor, double sigmas[SENSOR_PARAMETERS]) {
    sigmas[COMPASS_SIN] = sigmas[COMPASS_COS] = fmin(3 * sensor->sigma[2], 5 * DEGREE);
    sigmas[COMPASS_SIN2] = sigmas[COMPASS_COS2] = sigmas[COMPASS_SIN] / 2;
    sigmas[COMPASS_OFFSET] = fmin(sensor->sigma[2], 5 * DEGREE);
}

const SensorModel ATTITUDE_MODEL = {
    .noun = "the attitude sensor",
    .predict = predict,
    .priors = priors,
    .shaping = ~0U,
    .bias_share = 0.5,
    .traits = {"attitude sensor", "gave no readings", true, 0.08, "its mount, the unit and sense of its angles"},
};
