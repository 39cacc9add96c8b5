/* Whole dives as vehicles record them: in bags, and as video with telemetry. */
#include <stdio.h>

#include "base/files.h"
#include "base/numbers.h"
#include "cli/method_list.h"
#include "dive/image.h"
#include "formats/text/units.h"
#include "unit/support/footage.h"
#include "unit/support/vehicle_files.h"

/* The camera hangs below the bow and is pitched down by 0.5; the DVL is aft, and turned to port by 0.6. */
static void test_transforms_give_the_mounts(void **state) {
    const MadeTransform STATIC[] = {
        {"base_link", "camera_link", {0.4, 0.1, -0.2}, {0, sin(0.25), 0, cos(0.25)}},
        {"camera_link", "camera_optical_frame", {0}, {-0.5, 0.5, -0.5, 0.5}},
        {"/base_link", "dvl", {-0.3, 0, -0.1}, {0, 0, sin(0.3), cos(0.3)}},
        {"base_link", "imu", {0}, {1, 0, 0, 0}},
        {"base_link", "ping", {0, 0.2, 0}, {0, M_SQRT1_2, 0, M_SQRT1_2}},
    };
    MadeDive *made = *state;
    for (BagKind kind = 0; kind < BAG_KINDS; kind++) {
        bool tilting = kind == BAG_BZ2, names_body = kind == BAG_MCAP;
        MadeBag bag = {.kind = kind};
        Text file = {0};
        bag_transforms(&bag, "/tf_static", 100, STATIC, COUNT_OF(STATIC));
        for (int i = 0; i < 3; i++) {
            MadeTransform moving[] = {{"odom", "base_link", {i, 0, 0}, {0, 0, 0, 1}}, STATIC[0]};
            moving[1].rotation[1] += 0.1 * i * tilting;
            bag_transforms(&bag, "/tf", 100 + i, moving, 2);
            bag.frame = "dvl";
            bag_twist(&bag, "/dvl", 100 + i, (double[]){cos(0.6), -sin(0.6), 0.001 * i});
            bag.frame = "imu"; /* upside down, on a level vehicle that heads east */
            bag_imu(&bag, "/imu", 100 + i, (double[]){1, 0, 0, 1e-9 * i}, NULL);
            bag.frame = "ping";
            bag_one_number(&bag, "/ping", "sensor_msgs/Range", 100 + i, 2 + i);
            bag.frame = names_body ? "camera_link" : "camera_optical_frame";
            footage_read(arena_printf(&made->arena, "%d.jpg", i), &file);
            bag_jpeg(&bag, "/image/compressed", 100 + i, file.characters.items, file.characters.count);
            text_free(&file);
        }
        bag_finish(&bag, &file);
        made_add_text(made, "a.bag", &file);
        const Dive *dive = read_for_job(made, true);
        const Sensor *dvl = dive_sensor(dive, SENSOR_DVL, 0), *imu = dive_sensor(dive, SENSOR_ATTITUDE, 0);
        Pose ping = dive_sensor(dive, SENSOR_ALTITUDE, 0)->vehicle_from_sensor,
             camera = dive->cameras->vehicle_from_camera;
        assert_near(
            vec3_distance(pose_apply(dvl->vehicle_from_sensor, vec3_load(dvl->readings->value)), (Vec3){0.7, 0, 0.1}),
            0, 1e-6);
        const double *read = imu->readings->value;
        Mat3 vehicle = mat3_multiply(rotation_from_angles((Angles){read[0], read[1], read[2]}),
                                     mat3_transpose(imu->vehicle_from_sensor.rotation));
        assert_near(vec3_length(rotation_between(vehicle, rotation_from_angles((Angles){.yaw = M_PI / 2}))), 0, 1e-6);
        assert_near(vec3_distance(pose_apply(ping, (Vec3){0, 0, 1}), (Vec3){0, -0.2, 1}), 0, 1e-6);
        assert_int_equal(dive->cameras->mount_unknown, tilting);
        if (tilting)
            assert_says(made, "moves on the vehicle");
        else
            assert_near(vec3_distance(pose_apply(camera, (Vec3){1, 0, 1}), (Vec3){0.4 + cos(0.5), 0.9, 0.2 + sin(0.5)}),
                        0, 1e-6);
    }
}

static void test_a_rigs_second_camera_follows_the_first(void **state) {
    MadeDive *made = *state;
    MadeBag bag = {.kind = BAG_MCAP};
    Text file = {0};
    for (int i = 0; i < 30; i++) {
        for (int side = 1; side >= 0; side--) {
            footage_read(arena_printf(&made->arena, "%d.jpg", side ? 0 : i), &file);
            bag_jpeg(&bag, side ? "/right/image_raw/compressed" : "/left/image_raw/compressed", 100 + 0.1 * i,
                     file.characters.items, file.characters.count);
            bag_camera_info(&bag, side ? "/right/camera_info" : "/left/camera_info", 100 + 0.1 * i, WIDTH, HEIGHT,
                            (double[]){260, 260, 128, 96, 0, 0}, 0.12 * side);
            text_free(&file);
        }
    }
    bag_finish(&bag, &file);
    made_add_text(made, "a.mcap", &file);
    const Dive *dive = read_for_job(made, false);
    assert_true(dive->camera_count == 2 && dive->cameras[1].calibrated && dive->frame_count > 3 &&
                dive->frame_count < 30);
    assert_near(dive->cameras[1].vehicle_from_camera.position.y, 0.12, 1e-9);
    for (size_t i = 0; i < dive->frame_count; i++)
        assert_string_equal(
            dive->frames[i].images[1].name,
            arena_printf(&made->arena, "a.mcap/right/image_raw/compressed/%06zu.jpg", footage_frame_number(dive, i)));
}

static void test_raw_pictures_in_a_bag(void **state) {
    MadeDive *made = *state;
    MadeBag bag = {.kind = BAG_LZ4};
    Bitmap image = {0};
    Text file = {0};
    Error error;
    for (size_t i = 0; i < 2; i++) {
        assert_true(image_load(&footage.dive, i, 0, IMAGE_COLOUR, 1, &image, &error));
        for (unsigned char *pixel = image.pixels.items; pixel < image.pixels.items + image.pixels.count; pixel += 3)
            memcpy(pixel, (unsigned char[]){pixel[2], pixel[1], pixel[0]}, 3);
        bag_begin(&bag, "/image", "sensor_msgs/Image", NULL, 100.0 + (double)i);
        bag_numbers(&bag, "ii", (double[]){HEIGHT, WIDTH});
        bag_string(&bag, "bgr8");
        bag_numbers(&bag, "bi", (double[]){0, 3 * WIDTH});
        bag_blob(&bag, image.pixels.items, image.pixels.count);
        bag_end(&bag);
    }
    bitmap_free(&image);
    bag_finish(&bag, &file);
    made_add_text(made, "a.bag", &file);
    assert_near(footage_difference(read_for_job(made, true), 1, 1), 0, 2);
}

/* Decibars, by Newton's method on the reader's own equation, which the tables' test holds to its published value. */
static double pressure_at(double depth) {
    double pressure = depth;
    for (int i = 0; i < 5; i++)
        pressure += depth - depth_from_decibars(pressure);
    return pressure + ATMOSPHERE;
}

/* In order of time, as a recorder writes them. `next` holds each sensor's place. */
static const Reading *next_reading(size_t *next, SensorType *type) {
    const Sensor *first = NULL;
    for (const Sensor *sensor = footage.dive.sensors; sensor < footage.dive.sensors + footage.dive.sensor_count;
         sensor++)
        if (next[sensor->type] < sensor->reading_count &&
            (!first || sensor->readings[next[sensor->type]].time < first->readings[next[first->type]].time))
            first = sensor;
    return first ? &first->readings[next[*type = first->type]++] : NULL;
}

/* The camera's tilt changes at `tilt_change`, unless that is NAN. */
static void add_telemetry(MadeDive *made, const char *path, double tilt_change) {
    Text file = {0};
    size_t next[SENSOR_TYPES] = {0};
    SensorType type;
    for (const Reading *reading; (reading = next_reading(next, &type));) {
        const double *v = reading->value, time = reading->time,
                     boot = 1e5 + 1000 * (time - footage.dive.frames[0].time);
        if (type == SENSOR_ATTITUDE)
            add_mavlink(&file, time, MAV_ATTITUDE, "ifff", (double[]){boot, v[0], v[1], v[2]});
        else if (type == SENSOR_DEPTH)
            add_mavlink(&file, time, MAV_PRESSURE, "if", (double[]){boot, 100 * pressure_at(v[0])});
        else if (type == SENSOR_ALTITUDE)
            add_mavlink(&file, time, MAV_DISTANCE, "ihhhbbb", (double[]){0, 0, 5000, 100 * v[0], 0, 0, 25});
        else
            add_mavlink(&file, time, MAV_DELTA, "qqfffffff", (double[]){0, 1e6, 0, 0, 0, v[0], v[1], v[2], 100});
        if (type == SENSOR_DEPTH && !isnan(tilt_change))
            add_mavlink(&file, time, MAV_MOUNT, "i", (double[]){time < tilt_change ? -4500 : -2000});
    }
    made_add_text(made, path, &file);
}

static void add_bag(MadeDive *made, BagKind kind) {
    MadeBag bag = {.kind = kind};
    Text file = {0};
    size_t next[SENSOR_TYPES] = {0};
    SensorType type;
    for (const Reading *reading; (reading = next_reading(next, &type));) {
        const double *v = reading->value;
        Quaternion q = rotation_quaternion(rotation_from_angles((Angles){v[0], -v[1], M_PI / 2 - v[2]}));
        if (type == SENSOR_ATTITUDE)
            bag_imu(&bag, "/imu", reading->time, (double[]){q.x, q.y, q.z, q.w}, NULL);
        else if (type == SENSOR_DEPTH)
            bag_one_number(&bag, "/pressure", "sensor_msgs/FluidPressure", reading->time, 1e4 * pressure_at(v[0]));
        else if (type == SENSOR_ALTITUDE)
            bag_one_number(&bag, "/altimeter", "sensor_msgs/Range", reading->time, v[0]);
        else
            bag_twist(&bag, "/dvl", reading->time, (double[]){v[0], -v[1], -v[2]});
    }
    for (size_t i = 0; i < footage.dive.frame_count; i++) {
        footage_read(arena_printf(&made->arena, "%zu.jpg", i), &file);
        bag_jpeg(&bag, "/camera/image/compressed", footage.dive.frames[i].time, file.characters.items,
                 file.characters.count);
        bag_camera_info(&bag, "/camera/camera_info", footage.dive.frames[i].time, WIDTH, HEIGHT,
                        footage.dive.cameras[0].lens.parameters, 0);
        text_free(&file);
    }
    bag_finish(&bag, &file);
    made_add_text(made, "dive.bag", &file);
}

/* Metres RMS between the two tracks at the keyframes, with no alignment at all. */
static double distance_from(const Solution *stills, const Dive *dive) {
    Solution solution = {0};
    Error error;
    if (!method_run(METHODS[0], &(Task){.dive = dive}, &solution, &error))
        fail_msg("%s", error.message);
    double sum = 0;
    for (size_t i = 0; i < dive->frame_count; i++) {
        const Waypoint *ours = &solution.trajectory.items[i],
                       *theirs = &stills->trajectory.items[footage_frame_number(dive, i)];
        assert_near(ours->time, theirs->time, 1e-3);
        sum += square(vec3_distance(ours->world_from_vehicle.position, theirs->world_from_vehicle.position));
    }
    solution_free(&solution);
    return sqrt(sum / (double)dive->frame_count);
}

/* The simulator's dives start at 06:00 UTC. The pilot's computer is seven hours behind that. */
static void test_video_and_bags_give_the_track_of_the_stills(void **state) {
    static const char MOUNT[] = "{\"cameras\": [{\"mount\": {\"yaw\": 90}%s}]}";
    static const BagKind KINDS[] = {BAG_LZ4, BAG_MCAP_ZSTD, BAG_DB3};
    MadeDive *made = *state;
    Solution stills;
    rendered_solve(&footage, METHODS[0]->name, &stills);
    footage_add(made, "2024-03-13_23.00.00.mkv", 0, "-c:v libx264 -preset veryfast -crf 18 -pix_fmt yuv420p",
                "matroska");
    add_telemetry(made, "dive.tlog", NAN);
    made_add(made, "dive.json", arena_printf(&made->arena, MOUNT, ", \"fx\": 260, \"distortion\": [-0.06, 0.03]"));
    const Dive *dive = read_for_job(made, false);
    assert_in_range(dive->frame_count, 15, 2 * footage.dive.frame_count / 3);
    assert_near(distance_from(&stills, dive), 0, 0.02);
    assert_says(made, "The video's clock is -7 hours");
    for (size_t i = 0; i < COUNT_OF(KINDS); i++) {
        made_dive_free(made);
        add_bag(made, KINDS[i]);
        made_add(made, "dive.json", arena_printf(&made->arena, MOUNT, ""));
        assert_near(distance_from(&stills, read_for_job(made, false)), 0, 0.02);
    }
    solution_free(&stills);
}

static void test_each_tilt_is_a_camera(void **state) {
    footage_add(*state, "clip.avi", 0, "-frames:v 20 -c:v mjpeg", "avi");
    add_telemetry(*state, "dive.tlog", footage.dive.sensors[0].readings[0].time + 2.5);
    const Dive *dive = read_for_job(*state, true);
    assert_true(dive->camera_count == 2 && dive->frames[0].images[0].name && dive->frames[19].images[1].name &&
                dive->cameras[1].mount_unknown);
    assert_near(mat3_apply(dive->cameras[0].vehicle_from_camera.rotation, (Vec3){0, 0, 1}).z, sin(45 * DEGREE), 1e-9);
    assert_near(mat3_apply(dive->cameras[1].vehicle_from_camera.rotation, (Vec3){0, 0, 1}).x, cos(20 * DEGREE), 1e-9);
    assert_says(*state, "warning clock_guessed");
}

/* ffmpeg writes the payloads as a second of raw data each, and the track's kind is then changed to GoPro's. */
static void test_a_cameras_own_gravity_gives_its_mount(void **state) {
    Text payloads = {0}, video = {0};
    Path path;
    Error error;
    for (int second = 0; second < 2; second++)
        add_gpmf_payload(&payloads, second, true, true);
    size_t size = payloads.characters.count / 2;
    assert_true(path_join(footage_folder, "gpmf", &path, &error) &&
                file_write(path.text, payloads.characters.items, 2 * size, &error));
    text_free(&payloads);
    MadeDive *made = *state;
    footage_encode(
        0,
        arena_printf(&made->arena,
                     "-f rawvideo -pixel_format rgba -video_size %zux1 -framerate 1 -i %s -map 0 -map 1 -t 2 -c:v:0 "
                     "mjpeg -c:v:1 copy -tag:v:1 gpmd -strict -2",
                     size / 4, path.text),
        "mov", &video);
    made_add_text(made, "GOPR0001.MP4", &video);
    const Dive *dive = read_for_job(made, true);
    const Sensor *gravity = dive_sensor(dive, SENSOR_GRAVITY, 0);
    assert_true(gravity && !dive->cameras[0].mount_unknown && !dive_sensor(dive, SENSOR_GYRO, 0));
    assert_near(dive->frames[0].time, 1718000000, 1e-3);
    assert_near(gravity->readings[0].time, 1718000000, 1e-3);
    assert_near(mat3_apply(gravity->vehicle_from_sensor.rotation, vec3_load(gravity->readings[0].value)).z, 1, 1e-5);
    assert_near(mat3_apply(dive->cameras[0].vehicle_from_camera.rotation, (Vec3){0, 0, 1}).x, sin(60 * DEGREE), 1e-3);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        dive_test(test_transforms_give_the_mounts), dive_test(test_a_rigs_second_camera_follows_the_first),
        dive_test(test_raw_pictures_in_a_bag),      dive_test(test_video_and_bags_give_the_track_of_the_stills),
        dive_test(test_each_tilt_is_a_camera),      dive_test(test_a_cameras_own_gravity_gives_its_mount),
    };
    return cmocka_run_group_tests(tests, footage_render, footage_remove);
}
