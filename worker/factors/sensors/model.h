/* A sensor's measurement model, h(state, parameters). To add one, write its file in this folder and give it a line in
 * SENSOR_LIST (formats/sensors.h). In the equations R, p, v and ω are the vehicle's rotation, position, velocity in the
 * world and angular rate in its own axes; M and l are the sensor's rotation and lever arm on the vehicle. */
#pragma once

#include "factors/models.h"

#define SENSOR_MODEL_DECLARATION(type, ...) extern const SensorModel type##_MODEL;
SENSOR_LIST(SENSOR_MODEL_DECLARATION)

/* Writes three columns of the Jacobian by the state, from STATE_POSITION or the like. */
static inline void prediction_store(Prediction *p, int column, Mat3 block) {
    mat3_store(block, (double *)p->d_value_d_state + column, KINEMATIC_SIZE);
}

/* One channel, h = d · (p + R l - zero). */
void predict_along(const Sensor *sensor, const Kinematics *state, Vec3 zero, Vec3 direction, int channel,
                   Prediction *p);

/* For a model that is linear in its parameters. */
static inline double parameters_dot(const double *parameters, const double *basis) {
    double sum = 0;
    for (int i = 0; i < SENSOR_PARAMETERS; i++)
        sum += parameters[i] * basis[i];
    return sum;
}
