/* Acoustic ranges, with an error s in the speed of sound, which is usually known to a few metres a second. To a beacon
 * at b,  h = (1 + s) |p + R l - b|.  A range to the floor needs the landmarks, and is in factors/echo.h. */
#include "factors/sensors/model.h"

#define SOUND_SPEED_SIGMA 0.003

static void predict_beacon(const Sensor *sensor, const Kinematics *state, const double *parameters, double elapsed,
                           Prediction *p) {
    (void)elapsed;
    Vec3 away = vec3_sub(pose_apply(state->world_from_vehicle, sensor->vehicle_from_sensor.position), sensor->beacon);
    double range = fmax(vec3_length(away), 1e-9);
    predict_along(sensor, state, sensor->beacon, vec3_scale(away, (1 + parameters[RANGE_SCALE]) / range), 0, p);
    p->d_value_d_parameters[0][RANGE_SCALE] = range;
}

Vec3 sensor_beam(const Sensor *sensor, const Reading *reading) {
    Vec3 own = {0, 0, 1};
    if (sensor->type == SENSOR_SONAR)
        own = (Vec3){cos(reading->value[1]), sin(reading->value[1]), 0};
    return mat3_apply(sensor->vehicle_from_sensor.rotation, own);
}

const SensorModel BEACON_MODEL = {
    .noun = "the beacons",
    .predict = predict_beacon,
    .prior_sigmas = {SOUND_SPEED_SIGMA},
    .shaping = ~0U,
    .bias_share = 0.2,
    .gives_scale = true,
    .traits = {"beacon", "gave no ranges", false, 0.4, "the transponder's position, the unit of range"},
};

const SensorModel ALTITUDE_MODEL = {
    .noun = "the altimeter",
    .prior_sigmas = {SOUND_SPEED_SIGMA},
    .shaping = ~0U,
    .gives_scale = true,
    .traits = {"altimeter", "heard no echo", false, 0.4, "its mount, its unit, the cameras' calibration"},
};

const SensorModel SONAR_MODEL = {
    .noun = "the scanning sonar",
    .prior_sigmas = {SOUND_SPEED_SIGMA},
    .shaping = ~0U,
    .gives_scale = true,
    .traits = {"sonar", "heard no echo", false, 0.5, "its mount, its units"},
};
