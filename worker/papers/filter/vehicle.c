#include "papers/filter/vehicle.h"

#include "base/numbers.h"
#include "slam/reckoning/reckon.h"

/* Keeps the noise of even the shortest step invertible. In square metres and square radians. */
static const double LEAST_VARIANCE = 1e-9;

/* In m/s and rad/s after one second: even a steady vehicle is jostled this much, and its logs may be smoothed. */
static const double LEAST_DENSITY[POSE_DOF] = {0.03, 0.03, 0.03, 1 * DEGREE, 1 * DEGREE, 1 * DEGREE};

enum { MOST_SECONDS = 200000 };

Vehicle vehicle_step(Vehicle vehicle, const double error[VEHICLE_DOF]) {
    return (Vehicle){pose_retract(vehicle.world_from_vehicle, error),
                     vec3_add(vehicle.velocity, vec3_load(error + STATE_VELOCITY)),
                     vec3_add(vehicle.rate, vec3_load(error + STATE_RATE))};
}

static void set_block(Mat12 *matrix, int row, int column, Mat3 block) {
    mat3_store(block, (double *)matrix->m + row * VEHICLE_DOF + column, VEHICLE_DOF);
}

/* White accelerations of three rates, integrated into those rates and, through `d_rate`, into a place. */
static void set_noise(Mat12 *noise, int place, int rate, Mat3 d_rate, const double *density, double interval,
                      Mat3 more) {
    Mat3 own = {0};
    for (int i = 0; i < 3; i++)
        own.m[i][i] = square(density[i]) * interval;
    Mat3 cross = mat3_scale(mat3_multiply(d_rate, own), 0.5);
    more = mat3_add(more, mat3_diagonal(LEAST_VARIANCE));
    set_block(noise, rate, rate, own);
    set_block(noise, place, rate, cross);
    set_block(noise, rate, place, mat3_transpose(cross));
    set_block(noise, place, place, mat3_add_scaled(more, mat3_multiply(cross, mat3_transpose(d_rate)), 2.0 / 3));
}

/* The run is along the heading of the step's middle. */
Vehicle vehicle_predict(Vehicle vehicle, double interval, const MotionNoise *noise, LinearTransition *transition) {
    Vec3 half = vec3_scale(vehicle.rate, interval / 2);
    Mat3 half_rotation = rotation_exp(half), rotation = mat3_multiply(half_rotation, half_rotation);
    Mat3 start = vehicle.world_from_vehicle.rotation;
    Mat3 d_velocity = mat3_scale(mat3_multiply(start, half_rotation), interval);
    Mat3 d_middle = mat3_multiply(d_velocity, mat3_skew(vec3_scale(vehicle.velocity, -1)));
    Mat3 d_rate = mat3_scale(rotation_right_jacobian(vec3_scale(half, 2)), interval);
    Vec3 run = mat3_apply(d_velocity, vehicle.velocity);

    *transition = (LinearTransition){0};
    Mat12 *d_value_d_state = &transition->d_value_d_state;
    for (int i = 0; i < VEHICLE_DOF; i++)
        d_value_d_state->m[i][i] = 1;
    set_block(d_value_d_state, STATE_POSITION, STATE_ROTATION, mat3_multiply(d_middle, mat3_transpose(half_rotation)));
    set_block(d_value_d_state, STATE_POSITION, STATE_VELOCITY, d_velocity);
    set_block(d_value_d_state, STATE_POSITION, STATE_RATE,
              mat3_scale(mat3_multiply(d_middle, rotation_right_jacobian(half)), interval / 2));
    set_block(d_value_d_state, STATE_ROTATION, STATE_ROTATION, mat3_transpose(rotation));
    set_block(d_value_d_state, STATE_ROTATION, STATE_RATE, d_rate);
    set_noise(&transition->noise, STATE_POSITION, STATE_VELOCITY, d_velocity, noise->density, interval,
              bias_walk_covariance(&noise->bias_walk, run));
    set_noise(&transition->noise, STATE_ROTATION, STATE_RATE, d_rate, noise->density + 3, interval, (Mat3){0});

    vehicle.world_from_vehicle =
        (Pose){mat3_multiply(start, rotation), vec3_add(vehicle.world_from_vehicle.position, run)};
    return vehicle;
}

Prediction vehicle_reading(const Vehicle *vehicle, const Sensor *sensor) {
    Mat3 rotation = vehicle->world_from_vehicle.rotation;
    Kinematics state = {vehicle->world_from_vehicle, mat3_apply(rotation, vehicle->velocity), vehicle->rate};
    Prediction prediction = sensor_predict(sensor, &state, NULL, 0);
    for (int channel = 0; channel < SENSOR_CHANNELS; channel++) {
        double *row = prediction.d_value_d_state[channel];
        Vec3 d_own = mat3_apply_transposed(rotation, vec3_load(row + STATE_VELOCITY));
        vec3_store(d_own, row + STATE_VELOCITY);
        vec3_store(vec3_add(vec3_load(row + STATE_ROTATION), vec3_cross(vehicle->velocity, d_own)),
                   row + STATE_ROTATION);
    }
    return prediction;
}

/* From poses a second apart, whose second differences have two thirds of the density's square as their variance. The
 * sensors' own noise adds a little, which errs on the safe side. */
static void measure_densities(const Pose *track, size_t count, bool has_speed, double density[POSE_DOF]) {
    double squares[POSE_DOF] = {0}, last[POSE_DOF] = {0};
    for (size_t t = 1; t < count; t++) {
        double step[POSE_DOF];
        pose_local(track[t - 1], track[t], step);
        vec3_store(mat3_apply_transposed(pose_interpolate(track[t - 1], track[t], 0.5).rotation, vec3_load(step)),
                   step);
        for (int i = 0; i < POSE_DOF; i++) {
            squares[i] += t > 1 && (has_speed || i >= 2) ? square(step[i] - last[i]) : 0;
            last[i] = step[i];
        }
    }
    for (int i = 0; i < POSE_DOF; i++)
        density[i] = fmax(LEAST_DENSITY[i], sqrt(1.5 * squares[i] / (double)count));
}

bool motion_noise_of(const Dive *dive, MotionNoise *noise) {
    double start = dive->frames[0].time;
    size_t count = (size_t)clamp(dive->frames[dive->frame_count - 1].time - start, 0, MOST_SECONDS) + 1;
    Arena arena = {0};
    double *times = ARENA_NEW(&arena, double, count);
    Pose *track = ARENA_NEW(&arena, Pose, count);
    bool ok = !arena.failed;
    if (ok) {
        for (size_t t = 0; t < count; t++)
            times[t] = start + (double)t;
        dead_reckon(dive, times, count, 0, track);
        measure_densities(track, count, navigation_of(dive).speed != NULL, noise->density);
        noise->bias_walk = bias_walk_of(dive, track, count);
    }
    arena_free(&arena);
    return ok;
}
