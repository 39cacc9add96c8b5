/* Position fixes, and a vehicle's own odometry:  h = (p + R l).xy + offset. Odometry has no offset; its drift is in
 * factors/bias.h. */
#include "factors/sensors/model.h"

static void predict(const Sensor *sensor, const Kinematics *state, const double *parameters, double elapsed,
                    Prediction *p) {
    (void)parameters, (void)elapsed;
    predict_along(sensor, state, (Vec3){0}, (Vec3){1, 0, 0}, 0, p);
    predict_along(sensor, state, (Vec3){0}, (Vec3){0, 1, 0}, 1, p);
}

static void predict_fix(const Sensor *sensor, const Kinematics *state, const double *parameters, double elapsed,
                        Prediction *p) {
    predict(sensor, state, parameters, elapsed, p);
    for (int axis = FIX_OFFSET_NORTH; axis <= FIX_OFFSET_EAST; axis++) {
        p->value[axis] += parameters[axis];
        p->d_value_d_parameters[axis][axis] = 1;
    }
}

/* Part of a fix's error lasts the whole dive: a transceiver's alignment, the speed of sound, the satellites in view.
 * Without it, enough fixes would seem to place a survey exactly. */
static void fix_priors(const Sensor *sensor, double sigmas[SENSOR_PARAMETERS]) {
    const double lasting_share = 0.3;
    for (int axis = FIX_OFFSET_NORTH; axis <= FIX_OFFSET_EAST; axis++)
        sigmas[axis] = lasting_share * sensor->sigma[axis];
}

const SensorModel POSITION_MODEL = {
    .noun = "the position fixes",
    .predict = predict_fix,
    .priors = fix_priors,
    .bias_share = 0.3,
    .gives_scale = true,
    .traits = {"positioning system", "gave no fixes", true, 0.4, "the compass, the order of its columns"},
};

const SensorModel ODOMETRY_MODEL = {
    .noun = "the vehicle's odometry",
    .predict = predict,
    .gives_scale = true,
    .traits = {"vehicle's own track", "has no entries", true, 0.25, "the order of its columns, its unit"},
};
