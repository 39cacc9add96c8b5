#include "slam/reckoning/reckon.h"

#include "base/numbers.h"
#include "factors/readings.h"
#include "geometry/footprint.h"

enum { ANCHOR_FIXES = 7, MOST_ECHOES = 32 };
static const double ECHO_SECONDS = 1.5;
static const double COMPASS_GAP = 10; /* seconds: a vehicle may turn right round in more */

typedef struct {
    Navigation navigation;
    Cursor speed[3], compass, turning[3], roll, pitch, gravity[3], depth, fixes[2];
    size_t next_speed, next_turning;
    double time, heading, turn_rate; /* the last two by the gyro alone */
    double compass_less_gyro;        /* when the compass last read */
    Mat3 rotation;
    Vec3 run, velocity; /* of the speed sensor, in the world */
} Reckoner;

Navigation navigation_of(const Dive *dive) {
    Navigation n = {.compass = dive_sensor(dive, SENSOR_ATTITUDE, 2),
                    .roll = dive_sensor(dive, SENSOR_ATTITUDE, 0),
                    .pitch = dive_sensor(dive, SENSOR_ATTITUDE, 1),
                    .gravity = dive_sensor(dive, SENSOR_GRAVITY, 2),
                    .depth = dive_sensor(dive, SENSOR_DEPTH, 0),
                    .fixes = dive_sensor(dive, SENSOR_POSITION, 0)};
    const SensorType speeds[] = {SENSOR_DVL, SENSOR_ODOMETRY, SENSOR_COMMAND};
    for (size_t i = 0; i < COUNT_OF(speeds) && !n.speed; i++)
        n.speed = dive_sensor(dive, speeds[i], 0);
    for (int axis = 2; axis >= 0 && !n.turning; axis--) {
        const Sensor *gyro = dive_sensor(dive, SENSOR_GYRO, axis);
        if (gyro && fabs(gyro->vehicle_from_sensor.rotation.m[2][axis]) > 0.5)
            n.turning = gyro;
    }
    if (!n.turning)
        n.turning = dive_sensor(dive, SENSOR_COMMAND, 1);
    return n;
}

static bool integrates_speed(const Navigation *n) {
    return n->speed && n->speed->type != SENSOR_ODOMETRY && (n->compass || n->turning);
}

static bool follows_odometry(const Navigation *n) {
    return n->speed && n->speed->type == SENSOR_ODOMETRY;
}

bool navigation_gives_track(const Navigation *n) {
    return integrates_speed(n) || follows_odometry(n) || n->fixes;
}

static double or_zero(double value) {
    return isnan(value) ? 0 : value;
}

static Vec3 cursors_at(Cursor *three, double time) {
    return (Vec3){or_zero(cursor_at(&three[0], time)), or_zero(cursor_at(&three[1], time)),
                  or_zero(cursor_at(&three[2], time))};
}

/* An angle that the attitude sensor does not give is the one that it would read on a level vehicle. */
static Mat3 rotation_at(Reckoner *r, double time) {
    const Navigation *n = &r->navigation;
    const Sensor *tilt = n->roll ? n->roll : n->pitch;
    Angles vehicle = {.yaw = r->heading};
    if (tilt) {
        Angles level = rotation_angles(tilt->vehicle_from_sensor.rotation);
        Angles read = {n->roll ? cursor_at(&r->roll, time) : level.roll,
                       n->pitch ? cursor_at(&r->pitch, time) : level.pitch, 0};
        Mat3 sensor_from_vehicle = mat3_transpose(tilt->vehicle_from_sensor.rotation);
        vehicle = rotation_angles(mat3_multiply(rotation_from_angles(read), sensor_from_vehicle));
        vehicle.yaw = r->heading;
    } else if (n->gravity) {
        Vec3 down = mat3_apply(n->gravity->vehicle_from_sensor.rotation, cursors_at(r->gravity, time));
        vehicle.roll = atan2(down.y, down.z);
        vehicle.pitch = atan2(-down.x, hypot(down.y, down.z));
    }
    if (!n->compass)
        return rotation_from_angles(vehicle);
    vehicle.yaw = 0;
    Mat3 northward = mat3_multiply(rotation_from_angles(vehicle), n->compass->vehicle_from_sensor.rotation);
    vehicle.yaw = cursor_at(&r->compass, time) - atan2(northward.m[1][0], northward.m[0][0]);
    /* A gyro bridges a gap in the compass. Blended across it, the vehicle might turn the wrong way round. */
    const Reading *before = r->compass.before, *after = r->compass.after;
    if (n->turning && time > before->time && time < after->time && after->time - before->time > COMPASS_GAP)
        vehicle.yaw = r->heading + r->compass_less_gyro;
    else
        r->compass_less_gyro = vehicle.yaw - r->heading;
    return rotation_from_angles(vehicle);
}

/* One step of the trapezium rule. Across a gap the readings on either side are blended. */
static void step_to(Reckoner *r, double time) {
    const Navigation *n = &r->navigation;
    double dt = time - r->time;
    if (n->turning) {
        Vec3 read = cursors_at(r->turning, time);
        double rate =
            n->turning->type == SENSOR_COMMAND ? read.y : mat3_apply(n->turning->vehicle_from_sensor.rotation, read).z;
        r->heading += dt * (rate + r->turn_rate) / 2;
        r->turn_rate = rate;
    }
    r->rotation = rotation_at(r, time);
    if (integrates_speed(n)) {
        Vec3 read = cursors_at(r->speed, time);
        Vec3 own = n->speed->type == SENSOR_COMMAND ? (Vec3){read.x, 0, 0}
                                                    : mat3_apply(n->speed->vehicle_from_sensor.rotation, read);
        Vec3 velocity = mat3_apply(r->rotation, own);
        r->run = vec3_add_scaled(r->run, vec3_add(velocity, r->velocity), dt / 2);
        r->velocity = velocity;
    }
    r->time = time;
}

static double next_time(const Sensor *sensor, size_t *next, double after) {
    while (sensor && *next < sensor->reading_count && sensor->readings[*next].time <= after)
        (*next)++;
    return sensor && *next < sensor->reading_count ? sensor->readings[*next].time : INFINITY;
}

static Pose advance(Reckoner *r, double time) {
    const Navigation *n = &r->navigation;
    do {
        double speed = next_time(integrates_speed(n) ? n->speed : NULL, &r->next_speed, r->time);
        double turning = next_time(n->compass ? NULL : n->turning, &r->next_turning, r->time);
        step_to(r, fmin(time, fmin(speed, turning)));
    } while (r->time < time);

    const Sensor *placed = integrates_speed(n) || follows_odometry(n) ? n->speed : n->fixes;
    Vec3 place = r->run;
    if (placed && !integrates_speed(n)) {
        Cursor *two = placed == n->fixes ? r->fixes : r->speed;
        place = (Vec3){or_zero(cursor_at(&two[0], time)), or_zero(cursor_at(&two[1], time)), 0};
    }
    if (placed)
        place = vec3_sub(place, mat3_apply(r->rotation, placed->vehicle_from_sensor.position));
    if (n->depth)
        place.z = cursor_at(&r->depth, time) - mat3_apply(r->rotation, n->depth->vehicle_from_sensor.position).z;
    return (Pose){r->rotation, place};
}

static Reckoner reckoner_at(const Dive *dive, double time) {
    Navigation n = navigation_of(dive);
    Reckoner r = {.navigation = n, .time = time};
    r.compass = (Cursor){.sensor = n.compass, .channel = 2};
    r.roll = (Cursor){.sensor = n.roll, .channel = 0};
    r.pitch = (Cursor){.sensor = n.pitch, .channel = 1};
    r.depth = (Cursor){.sensor = n.depth, .channel = 0};
    for (int channel = 0; channel < 3; channel++) {
        r.speed[channel] =
            (Cursor){.sensor = n.speed, .channel = channel, .screened = n.speed && n.speed->type == SENSOR_DVL};
        r.turning[channel] = (Cursor){.sensor = n.turning, .channel = channel};
        r.gravity[channel] = (Cursor){.sensor = n.gravity, .channel = channel};
        if (channel < 2)
            r.fixes[channel] = (Cursor){.sensor = n.fixes, .channel = channel};
    }
    step_to(&r, time);
    return r;
}

/* The translation that puts the track on the first few fixes, of which one may be wild. */
static Vec3 translation_to_fixes(const Sensor *fixes, const double *times, size_t count, size_t start,
                                 const Pose *track) {
    double north[ANCHOR_FIXES], east[ANCHOR_FIXES];
    size_t found = 0, row = 0, first = reading_after(fixes, times[start]);
    first = first + ANCHOR_FIXES > fixes->reading_count ? 0 : first;
    for (size_t i = first; i < fixes->reading_count && found < ANCHOR_FIXES; i++) {
        const Reading *fix = &fixes->readings[i];
        while (row + 2 < count && times[row + 1] < fix->time)
            row++;
        size_t next = row + 1 < count ? row + 1 : row;
        double share = clamp((fix->time - times[row]) / fmax(times[next] - times[row], 1e-9), 0, 1);
        Vec3 place = pose_apply(pose_interpolate(track[row], track[next], share), fixes->vehicle_from_sensor.position);
        north[found] = fix->value[0] - place.x;
        east[found] = fix->value[1] - place.y;
        found += !isnan(north[found] + east[found]);
    }
    return (Vec3){or_zero(median(north, found)), or_zero(median(east, found)), 0};
}

void dead_reckon(const Dive *dive, const double *times, size_t count, size_t start, Pose *track) {
    if (count == 0)
        return;
    Reckoner r = reckoner_at(dive, times[0]);
    const Navigation *n = &r.navigation;
    double start_heading = 0;
    for (size_t i = 0; i < count; i++) {
        track[i] = advance(&r, times[i]);
        start_heading = i == start ? r.heading : start_heading;
    }

    Pose move = {rotation_from_angles((Angles){.yaw = integrates_speed(n) ? -start_heading : 0}), {0, 0, 0}};
    move.position = vec3_scale(mat3_apply(move.rotation, track[start].position), -1);
    move.position.z = n->depth ? 0 : move.position.z;
    for (size_t i = 0; i < count; i++)
        track[i] = pose_compose(move, track[i]);
    Vec3 translation = n->fixes ? translation_to_fixes(n->fixes, times, count, start, track) : (Vec3){0};
    for (size_t i = 0; i < count; i++)
        track[i].position = vec3_add(track[i].position, translation);
}

size_t origin_row(const Dive *dive) {
    for (size_t row = 0; row < dive->frame_count; row++)
        if (!dive->frames[row].excluded)
            return row;
    return 0;
}

bool reckon_rows(const Dive *dive, Solution *solution, Error *error) {
    Navigation navigation = navigation_of(dive);
    if (!navigation_gives_track(&navigation) || solution->dead_reckoning.count > 0)
        return true;
    size_t count = solution->trajectory.count;
    Arena arena = {0};
    double *times = ARENA_NEW(&arena, double, count);
    Pose *track = ARENA_NEW(&arena, Pose, count);
    bool done = !arena.failed && array_reserve(&solution->dead_reckoning, count);
    if (done) {
        for (size_t i = 0; i < count; i++)
            times[i] = solution->trajectory.items[i].time;
        dead_reckon(dive, times, count, origin_row(dive), track);
        for (size_t i = 0; i < count; i++) {
            Waypoint row = {.time = times[i], .world_from_vehicle = track[i], .range = NAN};
            row.altitude = floor_depth_heard(dive, times[i], track[i]) - track[i].position.z;
            solution->dead_reckoning.items[i] = row;
        }
        solution->dead_reckoning.count = count;
    }
    arena_free(&arena);
    return done || fail_memory(error);
}

double floor_depth_heard(const Dive *dive, double time, Pose world_from_vehicle) {
    double depths[MOST_ECHOES];
    size_t count = 0;
    for (size_t s = 0; s < dive->sensor_count; s++) {
        const Sensor *sensor = &dive->sensors[s];
        if (!sensor_hears_floor(sensor))
            continue;
        size_t first = reading_after(sensor, time - ECHO_SECONDS), end = reading_after(sensor, time + ECHO_SECONDS);
        double own = pose_apply(world_from_vehicle, sensor->vehicle_from_sensor.position).z;
        for (size_t i = first; i < end && count < MOST_ECHOES; i += (end - first) / (MOST_ECHOES / 2) + 1) {
            Vec3 beam = mat3_apply(world_from_vehicle.rotation, sensor_beam(sensor, &sensor->readings[i]));
            double range = sensor->readings[i].value[0];
            if (range > 0 && looks_down(beam))
                depths[count++] = own + range * beam.z;
        }
    }
    return median(depths, count);
}

void fill_altitude(const Dive *dive, double clock, size_t index, Solution *solution) {
    Waypoint *row = &solution->trajectory.items[index];
    double floor = floor_depth_heard(dive, row->time - clock, row->world_from_vehicle);
    if (index < dive->frame_count && solution->camera_count > 0) {
        Pose camera = solution_world_from_camera(solution, index, frame_first_camera(&dive->frames[index]));
        Vec3 sight = line_of_sight(camera);
        if (looks_down(sight) && isnan(floor))
            floor = camera.position.z + row->range * sight.z;
        if (looks_down(sight) && isnan(row->range) && floor > camera.position.z)
            row->range = (floor - camera.position.z) / sight.z;
    }
    if (isnan(row->altitude))
        row->altitude = floor - row->world_from_vehicle.position.z;
}
