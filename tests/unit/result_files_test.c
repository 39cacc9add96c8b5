/* How results are written: numbers, text from users, tables, and what happens when memory runs out. */
#include <stdio.h>
#include <string.h>

#include "base/numbers.h"
#include "base/parallel.h"
#include "base/random.h"
#include "dive/image.h"
#include "report/files/files.h"
#include "report/files/stored.h"
#include "report/output.h"
#include "report/table.h"
#include "report/words.h"
#include "unit/support/made_result.h"
#include "unit/support/testing.h"

static void expect_text(Text *text, const char *expected) {
    assert_string_equal(text_string(text), expected);
    text_free(text);
}

static void expect_in(const char *text, const char *part) {
    if (!strstr(text, part))
        fail_msg("\"%s\" is not in \"%.600s\"", part, text);
}

static void numbers_read_back_as_they_were_rounded(void **state) {
    (void)state;
    Random random = random_seeded(1, 0);
    Text text = {0};
    for (int i = 0; i < 20000; i++) {
        int decimals = (int)random_below(&random, 13);
        double value = random_normal(&random) * pow(10, random_between(&random, -8, 18));
        text_add_number(&text, value, decimals);
        assert_near(strtod(text_string(&text), NULL), value, 0.5 * pow(10, -decimals) + 4e-16 * fabs(value));
        text_free(&text);
    }
    const double values[] = {-1e-9, 0.05, -12.5, 1200, 0.9999999, 1718000000.000001};
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        text_add_number(&text, values[i], 6);
        text_add_char(&text, ' ');
    }
    expect_text(&text, "0 0.05 -12.5 1200 1 1718000000.000001 ");
    assert_near(bearing_degrees(-1e-12), 0, 0);
    assert_near(bearing_degrees(-M_PI / 2), 270, 1e-12);
}

static void quantities_are_put_in_plain_words(void **state) {
    (void)state;
    assert_string_equal(length_text(0.00314).text, "3.1 mm");
    assert_string_equal(length_text(0.999).text, "1.0 m");
    assert_string_equal(length_text(2240).text, "2.2 km");
    assert_string_equal(duration_text(1680).text, "28 min");
    assert_string_equal(quantity_text(2.94, "degrees/s").text, "2.9°/s");
    assert_string_equal(count_text(1002003, "reading").text, "1,002,003 readings");
    assert_string_equal(date_text(1718000039.9999996, 6).text, "2024-06-10 06:14:00.000000");
    assert_string_equal(date_text(12, 0).text, "");
}

static void tables_keep_text_as_text(void **state) {
    (void)state;
    const char *const names[] = {"=1+1", " @x", "a,\"b\"\n", "é\xc3(\xed\xa0\x80", NULL};
    const char *const expected[] = {
        [TABLE_CSV] = "name,size\n'=1+1,-1\n' @x,-1\n\"a,\"\"b\"\"\n\",-1\né\uFFFD(\uFFFD\uFFFD\uFFFD,-1\n,\n",
        [TABLE_JSON] = "[\n{\"name\":\"=1+1\",\"size\":-1},\n{\"name\":\" @x\",\"size\":-1},\n"
                       "{\"name\":\"a,\\\"b\\\"\\u000a\",\"size\":-1},\n"
                       "{\"name\":\"é\uFFFD(\uFFFD\uFFFD\uFFFD\",\"size\":-1},\n{\"name\":null,\"size\":null}]"};
    for (TableSyntax syntax = TABLE_CSV; syntax <= TABLE_JSON; syntax++) {
        Text text = {0};
        TableWriter table = table_begin(&text, syntax, "name,size");
        for (size_t i = 0; i < COUNT_OF(names); i++) {
            table_string(&table, names[i]);
            table_number(&table, names[i] ? -1 : NAN, 3);
        }
        table_end(&table);
        expect_text(&text, expected[syntax]);
    }
}

static void the_trajectory_gives_the_covariance_in_its_own_terms(void **state) {
    MadeResult *made = *state;
    Waypoint *first = &made->solution.trajectory.items[0];
    /* On its side, the vehicle's heading is a turn about its y axis. */
    first->world_from_vehicle.rotation = rotation_from_angles((Angles){.roll = M_PI / 2, .yaw = -M_PI / 4});
    first->covariance = (Mat6){{{4, -3}, {-3, 9}, {[2] = 0.25}, {[3] = 1}, {[4] = square(2 * DEGREE)}, {[5] = 1}}};
    assert_true(made_result_write(made, &(Error){0}));
    expect_in(made_file(made, "trajectory.csv"), "links,camera,status,assumed\n1718000000,left/"
                                                 "000.jpg,0,0,30,90,0,315,-20,150,2,2,3,-0.5,0.5,2,2,left,placed,\n");
    expect_in(made_file(made, "links.csv"), "reason\n0,1,1,50,0,-0.5,0,0,0,0,1,\n");
}

static void exports_cope_with_shared_names_shared_times_and_the_date_line(void **state) {
    MadeResult *made = *state;
    SourceFile *last = (SourceFile *)&made->source.files[MADE_ROWS - 1];
    made->dive.frames[MADE_ROWS - 1].images[0].name = last->path = "more photos/000.jpg";
    made->solution.trajectory.items[1].time = MADE_START;
    made->dive.origin.longitude = 180;
    assert_true(made_result_write(made, &(Error){0}));
    expect_in(made_file(made, "exports/biigle.csv"), "\nleft/000.jpg,2024-06-10 06:13:20,");
    expect_in(made_file(made, "exports/navdata.csv"), "\nmore photos/000,-20,-179.99999");
    expect_in(made_file(made, "exports/colmap/images.txt"), " 1 more%20photos/000.jpg\n");
    expect_in(made_file(made, "exports/trajectory.tum"), "\n1718000000.00001 0.5 ");
    const char *geojson = made_file(made, "exports/track.geojson");
    assert_true(!strstr(geojson, "[-179.") || !strstr(geojson, "[179."));
}

static void an_export_that_cannot_be_made_says_why(void **state) {
    MadeResult *made = *state;
    made->dive.origin.known = false;
    assert_true(made_result_write(made, &(Error){0}));
    const json_t *geojson = json_array_get(json_object_get(made->report, "exports"), 1);
    assert_true(json_is_null(json_object_get(geojson, "file")));
    expect_in(json_string_at(geojson, "reason"), "`origin`");
    assert_null(json_object_get(made->files, "exports/track.geojson"));
    expect_in(made_file(made, "exports/metashape.csv"), "yaw,pitch,roll\n000.jpg,0,0,-30,0.05,0.05,0.05,0,0,0\n");
}

static void every_camera_is_exported_and_each_platform_has_its_own_path(void **state) {
    MadeResult *made = *state;
    Camera *second = &made->solution.cameras[1];
    *second = made->solution.cameras[0];
    second->platform = 1;
    second->lens.port = port_usual(PORT_FLAT);
    made->dive.camera_count = made->solution.camera_count = 2;
    for (int row = 1; row < MADE_ROWS; row += 2) {
        Image *images = made->dive.frames[row].images;
        images[1] = images[0];
        images[0].name = NULL;
        made->solution.trajectory.items[row].world_from_vehicle.position.y += 40;
    }
    made->solution.landmarks.count = 0;
    assert_true(made_result_write(made, &(Error){0}));
    assert_near(json_number_at(json_object_get(made->report, "dive"), "distance"), 59, 1);
    expect_in(made_file(made, "trajectory.csv"), "\n1718000001,left/001.jpg,");
    expect_in(made_file(made, "exports/colmap/images.txt"), " 2 left/001.jpg\n");
    expect_in(made_file(made, "exports/colmap/cameras.txt"),
              "\n2 FULL_OPENCV 1000 800 13"); /* a third longer in water */
    expect_in(made_file(made, "calibration.json"), "\"type\": \"flat\"");
    expect_in(strstr(made_file(made, "exports/track.geojson"), "LineString") + 1, "LineString");
}

static void what_was_assumed_is_left_out_of_exports_or_marked(void **state) {
    MadeResult *made = *state;
    Gauge *gauge = &made->solution.gauge;
    gauge->depth.assumed = gauge->heading.assumed = gauge->scale.assumed = true;
    assert_true(made_result_write(made, &(Error){0}));
    expect_in(made_file(made, "exports/biigle.csv"), "\n000.jpg,2024-06-10 06:13:20,150,-20,,,,\n");
    expect_in(made_file(made, "exports/navdata.csv"), "\n000,-20,150,,,2024");
    expect_in(made_file(made, "exports/metashape.csv"), "\n000.jpg,150,-20,,0.05,0.05,,,0,0\n");
    expect_in(made_file(made, "exports/metashape.csv"), ",,10.000125,10.000125,,,0,0\n"); /* 10 m from the start */
    expect_in(made_file(made, "exports/track.geojson"), "\"depth\":null,\"altitude\":null,\"heading\":null");
    const char *items = strstr(made_file(made, "exports/ifdo.json"), "image-set-items");
    assert_true(!strstr(items, "altitude") && !strstr(items, "yaw") && !strstr(items, "above-ground"));
    const char *const marked[] = {"exports/ifdo.json", "exports/trajectory.tum", "exports/colmap/images.txt",
                                  "exports/stereo_pose_est.data"};
    for (size_t i = 0; i < COUNT_OF(marked); i++)
        expect_in(made_file(made, marked[i]), "Assumed, and not measured: depth, heading, scale.");
}

static Bytes photograph;

static bool read_photograph(Source *source, const SourceFile *file, uint64_t offset, size_t length, Bytes *bytes,
                            Error *error) {
    (void)source, (void)offset, (void)length;
    if (file->size != photograph.count)
        return (fail)(error, "%s cannot be read", file->path);
    assert_true(array_reserve(bytes, photograph.count));
    memcpy(bytes->items, photograph.items, bytes->count = photograph.count);
    return true;
}

static void give_photographs(MadeResult *made, const int *rows, size_t count) {
    const Lens *lens = &made->dive.cameras[0].lens;
    unsigned char *black = calloc((size_t)lens->width, (size_t)lens->height);
    assert_true(black && image_encode_jpeg(black, lens->width, lens->height, 1, 80, &photograph, &(Error){0}));
    free(black);
    made->source.read = read_photograph;
    for (size_t i = 0; i < count; i++)
        ((SourceFile *)made->source.files)[rows[i]].size = photograph.count;
}

static void pictures_are_drawn_however_far_dead_reckoning_is_out(void **state) {
    MadeResult *made = *state;
    parallel_set_threads(1); /* the sink that keeps the files has no lock */
    give_photographs(made, (int[]){0, MADE_ROWS - 1}, 2);
    made->sink.served = true;
    const double drifts[] = {MADE_DRIFT, 3, -1e7};
    for (size_t i = 0; i < COUNT_OF(drifts); i++) {
        made->solution.dead_reckoning.items[MADE_ROWS - 1].world_from_vehicle.position.y = 0.8 + drifts[i];
        assert_true(made_result_write(made, &(Error){0}));
        const json_t *pictures =
            json_object_get(json_array_get(json_object_get(made->report, "crossings"), 0), "pictures");
        double width = 1.04 * (2 + 0.8); /* two footprints 2 m wide, 0.8 m apart, and a margin */
        assert_near(json_number_at(pictures, "width"), width, 0.01);
        assert_near(json_number_at(pictures, "before_width"), fmin(width + 1.04 * fabs(drifts[i]), 3 * width), 0.01);
        assert_memory_equal(made_file(made, json_string_at(pictures, "before")), "\xff\xd8", 2);
    }
    assert_non_null(json_object_get(made->files, "previews/0"));
    assert_null(json_object_get(made->files, "previews/1"));
    array_free(&photograph);
}

static long allocations_left;

static void *failing_malloc(size_t size) {
    return allocations_left-- == 0 ? NULL : malloc(size);
}

/* The sanitized build also finds whatever such a failure would leak. */
static void a_json_allocation_that_fails_is_an_error_or_harmless(void **state) {
    MadeResult *made = *state;
    for (size_t i = 0; i < MADE_SENSORS; i++)
        made->solution.fits.items[i].residuals.count = made->dive.sensors[i].reading_count = 10;
    made->solution.trajectory.count = made->solution.dead_reckoning.count = made->dive.frame_count = 3;
    made->solution.links.count = made->solution.landmarks.count = 2;
    made->sink.served = true;
    assert_true(made_result_write(made, &(Error){0}));
    json_t *whole = json_deep_copy(made->files);
    json_set_alloc_funcs(failing_malloc, free);
    long failures = 0;
    for (long allowed = 0; allocations_left <= 0; allowed += 19) {
        Error error = {0};
        allocations_left = allowed;
        if (made_result_write(made, &error)) {
            assert_true(json_equal(made->files, whole));
        } else {
            assert_int_equal(error.kind, ERROR_SYSTEM);
            failures++;
        }
    }
    json_set_alloc_funcs(malloc, free);
    json_decref(whole);
    assert_true(failures > 50);
}

static void every_lens_model_reads_back_as_it_was_written(void **state) {
    (void)state;
    for (LensModel model = 0; model < LENS_MODEL_COUNT; model++) {
        Camera written = {"main",
                          {640, 480, model, .parameters = {500, 501, 320, 240}},
                          true,
                          .vehicle_from_camera = pose_identity()},
               read = {0};
        for (int i = 0; i < LENS_MODELS[model]->coefficient_count; i++)
            written.lens.distortion[i] = 0.01 * (i + 1);
        json_t *entry = camera_json(&written);
        assert_true(stored_camera(entry, &read));
        assert_int_equal(read.lens.model, model);
        for (int i = 0; i < LENS_PARAMETERS; i++)
            assert_near(read.lens.parameters[i], written.lens.parameters[i], 1e-9);
        json_decref(entry);
    }
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, made_result_setup, made_result_teardown)

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_read_back_as_they_were_rounded),
        cmocka_unit_test(quantities_are_put_in_plain_words),
        cmocka_unit_test(tables_keep_text_as_text),
        cmocka_unit_test(every_lens_model_reads_back_as_it_was_written),
        TEST(the_trajectory_gives_the_covariance_in_its_own_terms),
        TEST(exports_cope_with_shared_names_shared_times_and_the_date_line),
        TEST(an_export_that_cannot_be_made_says_why),
        TEST(every_camera_is_exported_and_each_platform_has_its_own_path),
        TEST(what_was_assumed_is_left_out_of_exports_or_marked),
        TEST(pictures_are_drawn_however_far_dead_reckoning_is_out),
        TEST(a_json_allocation_that_fails_is_an_error_or_harmless),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
