/* Pressure gauge: depth below a surface that the tide moves. The tide has two constituents, each 0 at the datum t = 0.
 *
 *     h = (p + R l).z + Σ a_k sin(2π t / T_k) + b_k (cos(2π t / T_k) - 1) */
#include <string.h>

#include "factors/sensors/model.h"

/* In seconds: the periods of the principal lunar tide, M2, and of the lunisolar diurnal one, K1. */
static const double TWICE_DAILY = 12.4206 * 3600, DAILY = 23.9345 * 3600;

static void tide_basis(double elapsed, double *basis) {
    double twice = 2 * M_PI * elapsed / TWICE_DAILY, daily = 2 * M_PI * elapsed / DAILY;
    memcpy(basis, (double[SENSOR_PARAMETERS]){sin(twice), cos(twice) - 1, sin(daily), cos(daily) - 1},
           sizeof(double[SENSOR_PARAMETERS]));
}

double tide_height(const double *parameters, double elapsed) {
    double basis[SENSOR_PARAMETERS];
    tide_basis(elapsed, basis);
    return parameters_dot(parameters, basis);
}

static void predict(const Sensor *sensor, const Kinematics *state, const double *parameters, double elapsed,
                    Prediction *p) {
    predict_along(sensor, state, (Vec3){0}, (Vec3){0, 0, 1}, 0, p);
    if (elapsed != 0)
        tide_basis(elapsed, p->d_value_d_parameters[0]);
    p->value[0] += parameters_dot(parameters, p->d_value_d_parameters[0]);
}

const SensorModel DEPTH_MODEL = {
    .noun = "the depth gauge",
    .predict = predict,
    .prior_sigmas = {1, 1, 0.4, 0.4},
    .shaping = ~0U,
    .bias_share = 0.5,
    .traits = {"depth sensor", "gave no readings", false, 0.15, "its unit, that depth is positive downwards"},
};
