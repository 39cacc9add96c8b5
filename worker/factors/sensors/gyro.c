/* Rate gyro, with a constant bias b:  h = M' ω + b. */
#include "factors/sensors/model.h"

static void predict(const Sensor *sensor, const Kinematics *state, const double *parameters, double elapsed,
                    Prediction *p) {
    (void)elapsed;
    Mat3 sensor_from_vehicle = mat3_transpose(sensor->vehicle_from_sensor.rotation);
    vec3_store(vec3_add(mat3_apply(sensor_from_vehicle, state->rate), vec3_load(parameters)), p->value);
    prediction_store(p, STATE_RATE, sensor_from_vehicle);
    mat3_store(mat3_identity(), (double *)p->d_value_d_parameters, SENSOR_PARAMETERS);
}

/* The bias is taken to be about as large as one reading's noise. */
static void priors(const Sensor *sensor, double sigmas[SENSOR_PARAMETERS]) {
    vec3_store(vec3_load(sensor->sigma), sigmas);
}

const SensorModel GYRO_MODEL = {
    .noun = "the gyro",
    .predict = predict,
    .priors = priors,
    .bias_share = 0.1,
    .rate = true,
    .traits = {"gyro", "gave no readings", true, 0.15, "its mount, its unit, its signs"},
};
