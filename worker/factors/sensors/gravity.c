/* The direction of down in the sensor's axes, as an accelerometer or an action camera gives it:  h = M' R' (0, 0, 1).
 */
#include "factors/sensors/model.h"

static void predict(const Sensor *sensor, const Kinematics *state, const double *parameters, double elapsed,
                    Prediction *p) {
    (void)parameters, (void)elapsed;
    Mat3 sensor_from_vehicle = mat3_transpose(sensor->vehicle_from_sensor.rotation);
    Vec3 down = mat3_row(state->world_from_vehicle.rotation, 2);
    vec3_store(mat3_apply(sensor_from_vehicle, down), p->value);
    prediction_store(p, STATE_ROTATION, mat3_multiply(sensor_from_vehicle, mat3_skew(down)));
}

const SensorModel GRAVITY_MODEL = {
    .noun = "the gravity sensor",
    .predict = predict,
    .bias_share = 0.5,
    .traits = {"gravity sensor", "gave no readings", true, 0.15, "its mount, the order of its axes"},
};
