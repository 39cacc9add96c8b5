/* Sorting images into cameras, the keys that describe them, and pictures that are not plain RGB. */
#include <stdio.h>

/* It needs stdio.h first. */
#include <jpeglib.h>

#include "base/numbers.h"
#include "dive/image.h"
#include "unit/support/instrument_files.h"
#include "unit/support/reading.h"
#include "unit/support/vehicle_files.h"
#include "vision/user_mask.h"

static const double START = 1718000000;

/* Each differs from the others, so that none is taken for a copy. */
static void add_photograph(MadeDive *made, const char *path, int width, int height, MadeExif exif) {
    Text file = {0};
    add_jpeg_with_exif(&file, width, height, exif);
    for (size_t i = 0; i < made->source.file_count; i++)
        text_add_char(&file, 0);
    made_add_text(made, path, &file);
}

static void add_timed(MadeDive *made, const char *folder, double first, double interval, int count) {
    for (int i = 0; i < count; i++)
        add_photograph(made, arena_printf(&made->arena, "%s/%.3f.jpg", folder, START + first + interval * i), 32, 24,
                       (MadeExif){0});
}

static size_t count_images(const Dive *dive, int camera) {
    size_t count = 0;
    for (size_t i = 0; i < dive->frame_count; i++)
        count += dive->frames[i].images[camera].name != NULL;
    return count;
}

static void test_four_cameras_on_one_trigger(void **state) {
    MadeDive *made = *state;
    Text rig = {0};
    for (int c = 0; c < 4; c++) {
        add_timed(made, arena_printf(&made->arena, "cam%d", c), 0.001 * c, 0.5, 4);
        text_printf(&rig,
                    "cam%d: {intrinsics: [%d,30,16,12], resolution: [32,24], distortion_coeffs: [], T_cn_cnm1: "
                    "[[1,0,0,-0.1],[0,1,0,0],[0,0,1,0],[0,0,0,1]]}\n",
                    c, 30 + c);
    }
    made_add_text(made, "camchain.yaml", &rig);
    const Dive *dive = read_clean(made);
    assert_true(dive->camera_count == 4 && dive->frame_count == 4 && count_images(dive, 3) == 4);
    assert_true(dive->cameras[3].lens.fx == 33 && dive->cameras[3].platform == 0 && dive->cameras[3].mount_unknown &&
                dive->time_resolution == 0);
    assert_near(dive->cameras[3].vehicle_from_camera.position.y, 0.3, 1e-12);
}

static void test_cameras_on_their_own_timers(void **state) {
    MadeDive *made = *state;
    add_timed(made, "a/100", 0, 1.25, 6);
    add_timed(made, "a/101", 7.5, 1.25, 6);
    add_timed(made, "b", 0.25, 1.25, 12);
    const Dive *dive = read_clean(made);
    assert_true(dive->camera_count == 2 && dive->frame_count == 24 && dive->cameras[1].platform == 1 &&
                count_images(dive, 0) == 12);
    assert_true(dive->frames[1].time == START + 0.25 && dive->frames[1].images[1].name &&
                !dive->frames[1].images[0].name);

    made_add(made, "dive.json",
             "{\"cameras\": [{\"name\": \"a\", \"images\": \"a\", \"mount\": {}}, {\"name\": \"b\", \"images\": \"b\", "
             "\"mount\": {\"y\": 1}, \"synchronised\": false}]}");
    dive = read_clean(made);
    assert_true(dive->frame_count == 24 && dive->cameras[1].platform == 0 && !dive->cameras[1].mount_unknown);
}

static void test_untimed_folders_are_told_by_their_names(void **state) {
    MadeDive *made = *state;
    for (int i = 0; i < 18; i++)
        add_photograph(made, arena_printf(&made->arena, "card %d/IMG_%d.jpg", i / 6, i < 12 ? i : i - 12), 32, 24,
                       (MadeExif){0});
    for (int pass = 0; pass < 2; pass++) {
        const Dive *dive = read_clean(made);
        assert_true(dive->camera_count == 2 && dive->frame_count == 18 && !dive->frames_ordered &&
                    dive->cameras[1].platform == 1);
        char *found = json_dumps(json_object_get(made->inspection.description, "manifest"), 0);
        made_add(made, "dive.json", found);
        free(found);
    }
}

static void test_a_zoom_and_a_turn_are_cameras_of_one_platform(void **state) {
    MadeDive *made = *state;
    for (int i = 0; i < 10; i++)
        add_photograph(
            made, arena_printf(&made->arena, "%d.jpg", i), i == 2 ? 24 : 36, i == 2 ? 36 : 24,
            (MadeExif){.time = arena_printf(&made->arena, "2024:06:10 06:13:2%d", i), .focal_35mm = i < 7 ? 28 : 35});
    made_add_image(made, "3_mask.png", 36, 24);
    made_add_image(made, "4.jpg.png", 36, 24);
    const Dive *dive = read_clean(made);
    assert_true(dive->frame_count == 10 && dive->camera_count == 3 && dive->cameras[2].platform == 0 &&
                dive->time_resolution == 1);
    assert_true(dive->frames[2].images[1].name && dive->cameras[1].lens.height == 36 && count_images(dive, 2) == 3);
    assert_near(dive->cameras[1].lens.fx, 28, 0.01);
    assert_near(dive->cameras[2].lens.fx, 35, 0.01);
}

static void test_a_reset_clock_and_a_padded_fraction(void **state) {
    MadeDive *made = *state;
    add_photograph(made, "1.jpg", 32, 24, (MadeExif){.time = "2024:06:10 06:13:20", .fraction = " 40"});
    add_photograph(made, "2.jpg", 32, 24, (MadeExif){.time = "2024:06:10 06:13:21", .fraction = "54 "});
    const Dive *dive = read_clean(made);
    assert_near(dive->frames[0].time, START + 0.04, 1e-6);
    assert_near(dive->frames[1].time, START + 1.54, 1e-6);
    add_photograph(made, "3.jpg", 32, 24, (MadeExif){.time = "2016:01:01 00:00:07"});
    dive = read_usable(made);
    assert_true(!dive->frames_timed && dive->frames_ordered && strcmp(dive->frames[2].images[0].name, "3.jpg") == 0);
    assert_says(made, "clock goes back");
}

static void test_a_steady_timer_gives_the_fractions_of_whole_seconds(void **state) {
    static const double INTERVALS[] = {1.23, 0.37};
    MadeDive *made = *state;
    for (size_t k = 0; k < COUNT_OF(INTERVALS); k++) {
        made_dive_free(made);
        for (int i = 0; i < 45; i++)
            add_photograph(
                made, arena_printf(&made->arena, "%d.jpg", i), 32, 24,
                (MadeExif){.time = arena_printf(&made->arena, "2024:06:10 06:13:%02d", (int)(0.4 + INTERVALS[k] * i))});
        const Dive *dive = read_clean(made);
        for (int i = 0; i < 45; i++)
            assert_near(dive->frames[i].time, START - 19.6 + INTERVALS[k] * i, 0.1);
        assert_true(dive->time_resolution == 0);
    }
}

static void test_a_row_for_each_photograph(void **state) {
    MadeDive *made = *state;
    Text log = {0};
    text_add(&log, "altitude,file,ping_depth,time_secs\n");
    for (int i = 0; i < 12; i++) {
        text_printf(&log, "0,%d.jpg,%d,%d\n", i, 2000 + i / 2, 1718000000 + i / 3);
        if (i % 2 == 0)
            add_photograph(made, arena_printf(&made->arena, "%d.jpg", i), 32, 24, (MadeExif){0});
    }
    made_add_text(made, "photo_log.csv", &log);
    const Dive *dive = read_usable(made);
    const Reading *ranges = readings_of(dive, SENSOR_ALTITUDE, 12);
    assert_true(dive->frame_count == 6 && dive->time_resolution == 1 && dive->frames[2].time == ranges[4].time);
    assert_near(ranges[4].value[0], 2.002, 1e-12);
    assert_says(made, "the column \"altitude\" was not used");
}

static void test_ports(void **state) {
    MadeDive *made = *state;
    add_timed(made, "main", 0, 1, 2);
    made_add(made, "calibration.yaml",
             "model: OPENCV\nparameters: [30, 31, 16, 12, -0.1, 0.05, 0, 0]\nnon_svp_model: FLATPORT\n"
             "non_svp_parameters: [0.28, 0, 0.96, 0.025, 0.01, 1, 1.49, 1.333]\nwidth: 32\nheight: 24\n");
    const Lens *lens = &read_clean(made)->cameras[0].lens;
    assert_true(lens->fy == 31 && lens->cx == 15.5 && lens->port.type == PORT_FLAT && lens->port.water == 1.333 &&
                lens->port.parameters[PORT_Z] == 0.025);
    assert_near(lens->port.parameters[PORT_X], 0.28 / 0.96, 1e-12);

    made_add(made, "dive.json", "{\"cameras\": [{\"port\": {\"type\": \"dome\", \"radius\": 0.1}}]}");
    lens = &read_clean(made)->cameras[0].lens;
    assert_true(lens->port.type == PORT_DOME && lens->port.stated == 1U << PORT_RADIUS &&
                lens->port.parameters[PORT_RADIUS] == 0.1);
    made_add(made, "dive.json", "{\"cameras\": [{\"port\": {\"type\": \"flat\", \"radius\": 0.1}}]}");
    assert_refused(made, "a flat port has a distance and a normal");

    made_add(made, "dive.json", "{\"cameras\": [{\"calibration\": \"calibration.yaml\"}]}");
    made_add(made, "calibration.yaml", "parameters: [30, 31, 16, 12]\nnon_svp_model: none\nwidth: 32\nheight: 24\n");
    assert_refused(made, "calibration.yaml names no camera \"model\"");
}

static void test_lenses_that_a_file_leaves_open(void **state) {
    MadeDive *made = *state;
    add_timed(made, "main", 0, 1, 2);
    made_add(made, "camera.xml",
             "<document><sensors><sensor><calibration type=\"frame\"><resolution width=\"64\" "
             "height=\"48\"/><f>99</f></calibration></sensor>"
             "<sensor><calibration type=\"frame\" class=\"initial\"><resolution width=\"32\" "
             "height=\"24\"/><f>20</f></calibration>"
             "<calibration type=\"frame\" class=\"adjusted\"><resolution width=\"32\" "
             "height=\"24\"/><f>30</f></calibration></sensor></sensors></document>");
    assert_near(read_clean(made)->cameras[0].lens.fx, 30, 0);
    made_add(made, "camera.xml", "K: [30,0,16,0,30,12,0,0,1]\nD: [-0.02, 0.1, -0.15, 0.06]\n");
    assert_int_equal(read_clean(made)->cameras[0].lens.model, LENS_EQUIDISTANT);
    made_add(made, "camera.xml", "K: [30,0,16,0,30,12,0,0,1]\nD: [-0.2, 0.1, 0.001, 0.0006]\n");
    assert_int_equal(read_clean(made)->cameras[0].lens.model, LENS_RADIAL);
    assert_says(made, "\"model\": \"equidistant\"");
}

static void test_other_programs_bars_and_control(void **state) {
    MadeDive *made = *state;
    add_timed(made, "p", 0, 1, 3);
    made_add(made, "dive.json", "{\"scale_bars\": \"bars.txt\", \"control\": \"points.txt\"}");
    made_add(made, "bars.txt", "target 1,target 02,0.4995,0.00025\r\n\r\nTarget 3;peg;1,5\r\n");
    made_add(made, "points.txt", "label,lat,lon,height,xy,z\ntarget 1,10,20,-4.2,0.02,0.05\n\"peg\",10.0001,20,,,\n");
    const Dive *dive = read_usable(made);
    assert_true(dive->scale_bar_count == 2 && dive->control_count == 2 && dive->origin.latitude == 10);
    const ScaleBar *bars = dive->scale_bars;
    assert_true(strcmp(bars[0].targets[1], "2") == 0 && bars[0].length == 0.4995 && bars[0].sigma == 0.00025);
    assert_true(strcmp(bars[1].targets[1], "peg") == 0 && bars[1].length == 1.5 && isnan(bars[1].sigma));
    assert_true(dive->control[0].position.z == 4.2 && dive->control[0].place_sigma == 0.02 &&
                dive->control[0].depth_sigma == 0.05 && isnan(dive->control[1].position.z));
    assert_near(dive->control[1].position.x, 11.06, 0.01);

    static const char *const SYSTEMS[] = {"WGS84 UTM 31S", "EPSG:32731",
                                          "+proj=utm +zone=31 +south +datum=WGS84 +units=m +no_defs"};
    for (size_t i = 0; i < COUNT_OF(SYSTEMS); i++) {
        Text list = {0};
        text_printf(&list,
                    "%s\n500000 9000000 -5 3 4 1718000000.000.jpg\n500000\t9000000  -5 6 7 1718000001.000.jpg\n"
                    "500010 9000000 NaN 1 2 1718000001.000.jpg peg\n",
                    SYSTEMS[i]);
        made_add_text(made, "points.txt", &list);
        dive = read_usable(made);
        assert_true(dive->control_count == 2 && dive->mark_count == 3 && dive->control[0].position.z == 5);
        assert_true(dive->marks[1].frame == 1 && dive->marks[1].pixel.y == 7);
        assert_string_equal(dive->marks[1].target, dive->control[0].target);
        assert_near(dive->origin.latitude, -9.05, 0.01);
        assert_near(dive->origin.longitude, 3, 1e-9);
        assert_near(dive->control[1].position.y, 10 / 0.9996, 1e-4);
    }

    static const char *const MISTAKES[][2] = {
        {"a;b,10,20,3\n", "line 1: a height of 3 m"},
        {"a,10,20,4\n", "line 1: a height of 4 m is above the water"},
        {"a,10,20\nb,1O,20\n", "line 2: column 2 is \"1O\", but must be a latitude"},
        {"name,longitude,latitude\na,20,10\n", "line 1: the columns must be"},
        {"+proj=lcc +datum=NAD83\n", "line 1: name the coordinate system"},
        {"EPSG:4326\n20 10 -1 1 1 1718000000.000.jpg a\n20 11 -1 1 1 1718000001.000.jpg a\n",
         "other coordinates on line 2"},
        {"", "lists no control point"},
    };
    for (size_t i = 0; i < COUNT_OF(MISTAKES); i++) {
        made_add(made, "points.txt", MISTAKES[i][0]);
        made_inspect(made);
        assert_says(made, MISTAKES[i][1]);
    }
}

static void test_exclusions_and_targets(void **state) {
    MadeDive *made = *state;
    add_timed(made, "p", 0, 1, 6);
    made_add(
        made, "dive.json",
        "{\"exclude\": [\"P/*00.000.jpg\", {\"start\": \"2024-06-10T06:13:23Z\", \"end\": 1718000004}, \"slate*\"],"
        "\"scale_bars\": [{\"targets\": [1, \"anchor\"], \"length\": 0.5}], \"lasers\": {\"spacing\": 0.1},"
        "\"control\": [{\"target\": 1, \"latitude\": 10, \"longitude\": 20}, {\"target\": 2, \"latitude\": 10.0001, "
        "\"longitude\": 20, \"depth\": 3, \"sigma\": 0.02}],"
        "\"marks\": [{\"target\": \"anchor\", \"image\": \"p/1718000002.000.jpg\", \"x\": 11.5, \"y\": 3}]}");
    const Dive *dive = read_usable(made);
    for (size_t i = 0; i < dive->frame_count; i++)
        assert_int_equal(dive->frames[i].excluded, i == 0 || i == 3 || i == 4);
    assert_says(made, "1 item of \"exclude\" matches no image");
    assert_true(dive->mark_count == 1 && dive->marks[0].frame == 2 && dive->marks[0].pixel.x == 11.5 &&
                dive->laser_spacing == 0.1);
    assert_true(strcmp(dive->scale_bars[0].targets[0], "1") == 0 && isnan(dive->scale_bars[0].sigma) &&
                isnan(dive->control[0].position.z));
    assert_near(dive->control[1].position.x, 11.06, 0.01);

    static const char *const MISTAKES[][2] = {
        {"{\"exclude\": [\"p\"]}", "leaves out every frame"},
        {"{\"exclude\": [{\"start\": \"noon\"}]}", "start must be seconds, or a time"},
        {"{\"control\": [{\"target\": 1, \"north\": 2}]}", "both north and east"},
        {"{\"scale_bars\": [{\"targets\": [1], \"length\": 1}]}", "targets has 1 item, and needs 2"},
        {"{\"marks\": [{\"target\": 1, \"image\": \"p/1718000002.000.jpg\", \"x\": 40, \"y\": 3}]}", "is outside"},
    };
    for (size_t i = 0; i < COUNT_OF(MISTAKES); i++) {
        made_add(made, "dive.json", MISTAKES[i][0]);
        assert_refused(made, MISTAKES[i][1]);
    }
}

static void assert_colour(const Dive *dive, int red, int green, int blue) {
    Bitmap image = {0};
    Error error;
    assert_true(image_load(dive, 0, 0, IMAGE_COLOUR, 1, &image, &error));
    for (size_t i = 0; i < image.pixels.count; i++)
        assert_near(image.pixels.items[i], i % 3 == 0 ? red : i % 3 == 1 ? green : blue, 2);
    bitmap_free(&image);
}

static void test_bayer_patterns(void **state) {
    enum { SIDE = 128 };
    static unsigned char pixels[SIDE * SIDE];
    for (int red = 0; red < 4; red++) {
        Bytes encoded = {0};
        Error error;
        for (int i = 0; i < SIDE * SIDE; i++) {
            int place = i % 2 + 2 * (i / SIDE % 2);
            pixels[i] = place == red ? 40 : place == 3 - red ? 120 : 150;
        }
        assert_true(image_encode_png(pixels, SIDE, SIDE, 1, &encoded, &error));
        made_add_bytes(*state, "1.png", encoded.items, encoded.count);
        array_free(&encoded);
        assert_colour(read_clean(*state), 40, 150, 120);
        assert_says(*state, BAYER_NAMES[BAYER_RGGB + red]);
    }
    made_add(*state, "dive.json", "{\"cameras\": [{\"bayer\": \"rggb\"}]}");
    assert_colour(read_clean(*state), 120, 150, 40);
}

static void test_masks_cover_their_black(void **state) {
    MadeDive *made = *state;
    unsigned char pixels[24][32];
    Error error;
    for (int i = 0; i < 2; i++) {
        Bytes encoded = {0};
        memset(pixels, 255, sizeof pixels);
        pixels[23][0] = pixels[0][31 * i] = 0;
        assert_true(image_encode_png(pixels[0], 32, 24, 1, &encoded, &error));
        made_add_bytes(made, i ? "masks/1.jpg.png" : "p/0_mask.png", encoded.items, encoded.count);
        made_add_image(made, i ? "p/1.jpg" : "p/0.jpg", 32, 24);
        array_free(&encoded);
    }
    const Dive *dive = read_clean(made);
    StaticMask own = {0}, common = {0};
    assert_true(dive->frame_count == 2 && user_mask_add(dive, 1, 0, &own, &error) &&
                user_mask_add_common(dive, 0, &common, &error));
    assert_true(own.covered[0][63] && !own.covered[0][0] && common.covered[63][0] && !common.covered[0][63] &&
                !common.covered[30][30]);
    made_add(made, "masks/1.jpg.png", "\x89PNG");
    assert_false(user_mask_add(read_usable(made), 1, 0, &own, &error));
}

static void test_cmyk(void **state) {
    struct jpeg_compress_struct jpeg;
    struct jpeg_error_mgr errors;
    unsigned char *bytes = NULL, row[16 * 4];
    unsigned long size = 0;
    jpeg.err = jpeg_std_error(&errors);
    jpeg_create_compress(&jpeg);
    jpeg_mem_dest(&jpeg, &bytes, &size);
    jpeg.image_width = jpeg.image_height = 16;
    jpeg.input_components = 4;
    jpeg.in_color_space = JCS_CMYK;
    jpeg_set_defaults(&jpeg);
    jpeg_start_compress(&jpeg, TRUE);
    for (size_t i = 0; i < sizeof row; i++)
        row[i] = (unsigned char[]){50, 150, 250, 204}[i % 4];
    while (jpeg.next_scanline < jpeg.image_height)
        jpeg_write_scanlines(&jpeg, (JSAMPROW[]){row}, 1);
    jpeg_finish_compress(&jpeg);
    jpeg_destroy_compress(&jpeg);
    made_add_bytes(*state, "1.jpg", bytes, size);
    free(bytes);
    assert_colour(read_clean(*state), 40, 120, 200);
}

/* A little-endian block of TIFF with only what is given here, which follows the pixels of a PNG. */
static void add_png_with_ranges(MadeDive *made, int number) {
    const char *path = arena_printf(&made->arena, "171800000%d.png", number);
    Text file = {0}, block = {0};
    made_add_image(made, path, 32, 24);
    const SourceFile *plain = source_find(&made->source, path);
    text_add_bytes(&file, made->contents[plain - made->files], plain->size - 12);
    add_packed(&block,
               "hhi"
               "hhhiihhiii",
               (double[]){0x4949, 42, 8, 2, 0x8769, 4, 1, 38, 0x8825, 4, 1, 56, 0});
    add_packed(
        &block,
        "hhhiii"
        "hhhiihhiii"
        "iiii",
        (double[]){1, 0x9206, 5, 1, 86, 0, 2, 5, 1, 1, 1, 6, 5, 1, 94, 0, 200 + number, 100, 1200 + number, 100});
    text_add_bytes(&file, (char[]){0, 0, 0, (char)block.characters.count}, 4);
    text_add(&file, "eXIf");
    text_add_bytes(&file, block.characters.items, block.characters.count);
    text_add_bytes(&file, "sum.\0\0\0\0IEND\xae\x42\x60\x82", 16);
    made_add_text(made, path, &file);
    text_free(&block);
}

static void test_exif_gives_depth_and_range(void **state) {
    for (int i = 0; i < 3; i++)
        add_png_with_ranges(*state, i);
    const Dive *dive = read_clean(*state);
    assert_near(readings_of(dive, SENSOR_DEPTH, 3)[2].value[0], 12.02, 1e-12);
    assert_near(readings_of(dive, SENSOR_ALTITUDE, 3)[1].value[0], 2.01, 1e-12);
}

static void test_unused_files_are_named(void **state) {
    add_timed(*state, "p", 0, 1, 2);
    made_add(*state, "p/1.CR2", "raw");
    made_add(*state, "p/1.heic", "heif");
    made_add(*state, "notes.docx", "text");
    read_usable(*state);
    assert_says(*state, "p/1.CR2 was not used. Camera raw files are not read; export them as TIFF");
    assert_says(*state, "HEIC files are not read");
    assert_says(*state, "notes.docx was not used");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        dive_test(test_four_cameras_on_one_trigger),
        dive_test(test_cameras_on_their_own_timers),
        dive_test(test_untimed_folders_are_told_by_their_names),
        dive_test(test_a_zoom_and_a_turn_are_cameras_of_one_platform),
        dive_test(test_a_reset_clock_and_a_padded_fraction),
        dive_test(test_a_steady_timer_gives_the_fractions_of_whole_seconds),
        dive_test(test_a_row_for_each_photograph),
        dive_test(test_ports),
        dive_test(test_lenses_that_a_file_leaves_open),
        dive_test(test_exclusions_and_targets),
        dive_test(test_other_programs_bars_and_control),
        dive_test(test_bayer_patterns),
        dive_test(test_masks_cover_their_black),
        dive_test(test_cmyk),
        dive_test(test_exif_gives_depth_and_range),
        dive_test(test_unused_files_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
