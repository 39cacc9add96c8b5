#include "factors/models.h"

#include <string.h>

#include "base/numbers.h"
#include "factors/sensors/model.h"

#define SENSOR_MODEL_ENTRY(type, ...) &type##_MODEL,

const SensorModel *sensor_model(SensorType type) {
    static const SensorModel *const MODELS[SENSOR_TYPES] = {SENSOR_LIST(SENSOR_MODEL_ENTRY)};
    return MODELS[type];
}

void predict_along(const Sensor *sensor, const Kinematics *state, Vec3 zero, Vec3 direction, int channel,
                   Prediction *p) {
    Vec3 arm = sensor->vehicle_from_sensor.position;
    p->value[channel] = vec3_dot(direction, vec3_sub(pose_apply(state->world_from_vehicle, arm), zero));
    vec3_store(direction, p->d_value_d_state[channel] + STATE_POSITION);
    vec3_store(vec3_cross(arm, mat3_apply_transposed(state->world_from_vehicle.rotation, direction)),
               p->d_value_d_state[channel] + STATE_ROTATION);
}

Prediction sensor_predict(const Sensor *sensor, const Kinematics *state, const double *parameters, double elapsed) {
    static const double AS_DECLARED[SENSOR_PARAMETERS];
    const SensorModel *model = sensor_model(sensor->type);
    Prediction p = {0};
    if (model->predict)
        model->predict(sensor, state, parameters ? parameters : AS_DECLARED, parameters ? elapsed : 0, &p);
    return p;
}

double sensor_difference(const Sensor *sensor, int channel, double predicted, double reading) {
    bool circular = sensor->type == SENSOR_ATTITUDE || (sensor->type == SENSOR_SONAR && channel == 1);
    return circular ? wrap_angle(predicted - reading) : predicted - reading;
}

void sensor_parameter_sigmas(const Sensor *sensor, double sigmas[SENSOR_PARAMETERS]) {
    const SensorModel *model = sensor_model(sensor->type);
    memcpy(sigmas, model->prior_sigmas, sizeof model->prior_sigmas);
    if (model->priors)
        model->priors(sensor, sigmas);
}
