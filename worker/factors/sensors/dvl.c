/* Doppler velocity log: the velocity over the ground in its own axes, with an error of scale s and a
 * misalignment δ.
 *
 *     h = (1 + s) M' exp(-δ) (R' v + ω × l) */
#include "base/numbers.h"
#include "factors/sensors/model.h"

static void predict(const Sensor *sensor, const Kinematics *state, const double *parameters, double elapsed,
                    Prediction *p) {
    (void)elapsed;
    Vec3 arm = sensor->vehicle_from_sensor.position, misalignment = vec3_load(parameters + DVL_ROLL);
    Mat3 vehicle_from_world = mat3_transpose(state->world_from_vehicle.rotation);
    Vec3 own = mat3_apply(vehicle_from_world, state->velocity);
    Mat3 align = rotation_exp(vec3_scale(misalignment, -1));
    Mat3 declared = mat3_transpose(sensor->vehicle_from_sensor.rotation);
    Vec3 aligned = mat3_apply(align, vec3_add(own, vec3_cross(state->rate, arm)));
    Mat3 scaled = mat3_scale(declared, 1 + parameters[DVL_SCALE]), d_value_d_own = mat3_multiply(scaled, align);

    vec3_store(mat3_apply(scaled, aligned), p->value);
    prediction_store(p, STATE_ROTATION, mat3_multiply(d_value_d_own, mat3_skew(own)));
    prediction_store(p, STATE_VELOCITY, mat3_multiply(d_value_d_own, vehicle_from_world));
    prediction_store(p, STATE_RATE, mat3_multiply(d_value_d_own, mat3_skew(vec3_scale(arm, -1))));
    mat3_store(mat3_multiply(mat3_multiply(scaled, mat3_skew(aligned)), rotation_right_jacobian(misalignment)),
               (double *)p->d_value_d_parameters + DVL_ROLL, SENSOR_PARAMETERS);
    for (int i = 0; i < 3; i++)
        p->d_value_d_parameters[i][DVL_SCALE] = vec3_dot(mat3_row(declared, i), aligned);
}

const SensorModel DVL_MODEL = {
    .noun = "the DVL",
    .predict = predict,
    .prior_sigmas = {0.01, 1 * DEGREE, 1 * DEGREE, 2 * DEGREE},
    .shaping = 1U << DVL_SCALE | 1U << DVL_YAW,
    .bias_share = 0.1,
    .gives_scale = true,
    .rate = true,
    .traits = {"DVL", "had no bottom lock", true, 0.25, "its mount's angles, the order of its axes, its unit"},
};
