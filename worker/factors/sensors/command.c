/* What the vehicle was told to do. With u = R' v,  h = (u.x, ω.z, u.y): speed ahead, rate of turn, and a sideways speed
 * for which the reading is always 0. */
#include "factors/sensors/model.h"

static void predict(const Sensor *sensor, const Kinematics *state, const double *parameters, double elapsed,
                    Prediction *p) {
    (void)sensor, (void)parameters, (void)elapsed;
    Mat3 world_from_vehicle = state->world_from_vehicle.rotation;
    Vec3 own = mat3_apply_transposed(world_from_vehicle, state->velocity);
    vec3_store((Vec3){own.x, state->rate.z, own.y}, p->value);
    p->d_value_d_state[1][STATE_RATE + 2] = 1;
    for (int axis = 0; axis < 2; axis++) {
        vec3_store(mat3_row(mat3_skew(own), axis), p->d_value_d_state[2 * axis] + STATE_ROTATION);
        vec3_store(mat3_column(world_from_vehicle, axis), p->d_value_d_state[2 * axis] + STATE_VELOCITY);
    }
}

const SensorModel COMMAND_MODEL = {
    .noun = "the commanded speed",
    .predict = predict,
    .bias_share = 1,
    .gives_scale = true,
    .rate = true,
    .traits = {"command log", "has no entries", false, 0.5, "its units, its signs"},
};
