/* What each sensor should read, given how the vehicle is moving. Every method shares these. */
#pragma once

#include "dive/dive.h"

/* Jacobians by it have twelve columns: the pose's six, then velocity, then rate. */
typedef struct {
    Pose world_from_vehicle;
    Vec3 velocity; /* in the world's axes */
    Vec3 rate;     /* of turning, in the vehicle's axes */
} Kinematics;

enum { KINEMATIC_SIZE = 12, STATE_POSITION = 0, STATE_ROTATION = 3, STATE_VELOCITY = 6, STATE_RATE = 9 };

/* A sensor's calibration: a few parameters that are all 0 for one that is just as declared. A gyro's are its biases. */
enum { SENSOR_PARAMETERS = 5 };
enum { DVL_SCALE, DVL_ROLL, DVL_PITCH, DVL_YAW };
enum { COMPASS_SIN, COMPASS_COS, COMPASS_SIN2, COMPASS_COS2, COMPASS_OFFSET };
enum { TIDE_TWICE_SIN, TIDE_TWICE_COS, TIDE_DAILY_SIN, TIDE_DAILY_COS };
enum { FIX_OFFSET_NORTH, FIX_OFFSET_EAST };
enum { RANGE_SCALE };

typedef struct {
    double value[SENSOR_CHANNELS];
    double d_value_d_state[SENSOR_CHANNELS][KINEMATIC_SIZE];
    double d_value_d_parameters[SENSOR_CHANNELS][SENSOR_PARAMETERS];
} Prediction;

/* How a report judges a sensor and speaks of it. */
typedef struct {
    const char *name;
    const char *silence; /* what it did in a gap */
    bool steers;         /* the track goes wrong with it */
    double unreliable;   /* the share of wild readings that a sound one may give */
    const char *check;   /* what to look at when it disagrees */
} SensorTraits;

/* One type of sensor. factors/sensors has a file for each. */
typedef struct {
    const char *noun; /* for a sentence, such as "the DVL" */
    /* Adds to a zeroed prediction. NULL where the vehicle's state alone does not give the reading. */
    void (*predict)(const Sensor *sensor, const Kinematics *state, const double *parameters, double elapsed,
                    Prediction *prediction);
    double prior_sigmas[SENSOR_PARAMETERS];
    void (*priors)(const Sensor *sensor, double sigmas[SENSOR_PARAMETERS]); /* for those that follow its noise */
    unsigned shaping;  /* a bit for each parameter that changes the track's size or shape */
    double bias_share; /* the deviation of its Gauss-Markov bias, as a share of one reading's noise; 0 for none */
    bool gives_scale;
    bool rate; /* it reads a speed or a rate of turn */
    SensorTraits traits;
} SensorModel;

const SensorModel *sensor_model(SensorType type);

/* For all sensors but those that hear the floor. `parameters` may be NULL; `elapsed` is the time since the tide's
 * datum. A command has a third channel, the sideways speed, for which the reading is 0. */
Prediction sensor_predict(const Sensor *sensor, const Kinematics *state, const double *parameters, double elapsed);

/* Prediction minus reading, the short way round for an angle. */
double sensor_difference(const Sensor *sensor, int channel, double predicted, double reading);

/* How large each parameter is likely to be before the dive is seen; 0 for those that the sensor does not have. */
void sensor_parameter_sigmas(const Sensor *sensor, double sigmas[SENSOR_PARAMETERS]);

/* What the compass adds to a true heading, and what the tide adds to a depth. */
double compass_error(const double *parameters, double heading);
double tide_height(const double *parameters, double elapsed);

static inline bool sensor_hears_floor(const Sensor *sensor) {
    return sensor->type == SENSOR_ALTITUDE || sensor->type == SENSOR_SONAR;
}

/* The unit vector along which such a sensor heard an echo, in the vehicle's axes. */
Vec3 sensor_beam(const Sensor *sensor, const Reading *reading);
