#include "unit/support/parsers.h"

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "dive/image.h"
#include "dive/view.h"
#include "formats/calibration/calibration.h"
#include "formats/control/control_file.h"
#include "formats/images/codec.h"
#include "formats/images/exif.h"
#include "formats/logs/log.h"
#include "unit/support/instrument_files.h"
#include "unit/support/made_dive.h"

enum { MAX_NAMES = 32 };

static bool accepted(MadeDive *made) {
    made_inspect(made);
    bool usable = made->inspection.usable;
    made_dive_free(made);
    return usable;
}

static bool run_table(const void *bytes, size_t size) {
    MadeDive made = {0};
    made_add_bytes(&made, "log.csv", bytes, size);
    return accepted(&made);
}

static const char *const TABLES[] = {
    "time,vx,vy,vz,depth\n0.0,0.5,0.01,-0.02,10.5\n0.5,0.51,,NaN,10.6\n1.0,0.52,0,0,-9999\n1.0,0.5,0,0,10.7\n0.7,1,1,1,"
    "9",
    "\xef\xbb\xbf"
    "Dive 14\r\n\r\nDate;Time;Hdg [\xb0];\"Depth "
    "(ft)\"\r\n13/06/2024;23:59:59,5;12,5;1.234,5\r\n14/06/2024;00:00:00;13;(2)\r\n",
    "% time north east\n1718000000123456789  1e1\t2.5\n1718000001123456789  11 3 # note\n",
    "UTC\tLat\tLon\n\tdeg\tdeg\n2024-06-10T06:13:20+09:00\t42\xc2\xb0"
    "12.225'N\t3 06 17 E\nJun 10, 2024 6:13:21 PM\t42.2038\t3.1048\n",
    "year,month,day,hour,minute,second,p,q,r,roll_rad,altitude\n2024,6,10,6,13,20.5,0,1,2,0.1,3\n2024,6,10,6,13,21,0,1,"
    "2,0.2,-1\n",
    "\"time\" \"lat\" \"min\" \"lon(W)\" \"min\"\n\"1\" 739413.25926 -0 12.5 53 6.25\n\"2\" 739413.25927 -0 12.6 53 "
    "6.25\n",
    "ts,x,y,z,qx,qy,qz,qw,Pres [dbar]\n1,3,4,-5,0,0,0.5,0.866,15.2\n2,3,5,-5,0,0,0.6,0.8,15.3\n",
    "time,Easting (EPSG:32755),Northing (EPSG:32755)\n1,500000,8376487.3\n2,500001,8376488\n",
    "#Date\tTime\tSHIP_Lat\tSHIP_Lon\tSUB1_Lat\tSUB1_Lon\tSUB1_Depth\t\n06/13/"
    "2024\t06:13:20\t54\t10\t54.1\t10.1\t30\t\n",
    NULL};

static bool run_control(const void *bytes, size_t size) {
    MadeDive made = {0};
    const SourceFile *file = made_add_bytes(&made, "list.txt", bytes, size);
    bool any = false;
    for (ControlList list = LIST_OF_BARS; list <= LIST_OF_POINTS; list++) {
        ControlRows rows = {0};
        Error error;
        any |= control_file_read(&made.source, file, list, &made.arena, &rows, &error);
        array_free(&rows);
    }
    made_dive_free(&made);
    return any;
}

static const char *const CONTROL_LISTS[] = {"target 1,target 2,0.5,0.001\n\"peg\";target 04;1,5\n",
                                            "label,lat,lon,height\ntarget 1,21.4,-157.8,-4.2,0.02,0.05\n",
                                            "+proj=longlat +datum=WGS84\n-157.8 21.4 NaN 30 26 a.jpg peg\n", NULL};

static bool run_words(const void *bytes, size_t size) {
    Text text = {0};
    text_add_repaired(&text, bytes, size);
    const char *word = text_string(&text);
    Arena arena = {0};
    Stamp stamp;
    double number = 0, degrees = 0, zone = 0;
    char hemisphere;
    bool is_number = number_parse(word, (DecimalMark)(size % 3), &number), is_stamp = stamp_parse(word, &stamp);
    bool is_angle = degrees_parse(word, &degrees, &hemisphere), is_name = !isnan(name_time(word).time);
    require(!is_number || isfinite(number));
    require(!is_angle || isfinite(degrees));
    require(!is_stamp ||
            (!(stamp.clock < 0) && !(stamp.clock >= DAY + 1) && !isinf(stamp_midnight(&stamp, ORDER_DMY))));
    require(!zone_parse(word, &zone) || fabs(zone) < DAY);
    number_mark(word);
    bool is_column = column_named(word, &arena).match != MATCH_NONE;
    char *path = arena_printf(&arena, "/%s", word);
    path_tidy(path);
    require(path[0] != '/' && !strstr(path, "/../") && strncmp(path, "../", 3) != 0);
    arena_free(&arena);
    text_free(&text);
    return is_number || is_stamp || is_angle || is_name || is_column;
}

static const char *const WORDS[] = {"-1.234,5",
                                    "2024-06-10T06:13:20.25+09:00",
                                    "Mon Jun 10 06:13:20 2024",
                                    "3/4/24 6:13 PM",
                                    "2024-W24-1T06:13",
                                    "2024:162:06:13:20",
                                    "S 42\u00b012'13.5\"",
                                    "a/../ESC.970622_023824.0546.tif",
                                    "1718000000250.png",
                                    "DVL X [mm/s]",
                                    NULL};

/* An instrument's CSV is told by its header, and the topside's file is there for those that need it. */
static bool run_instrument_table(const void *bytes, size_t size) {
    MadeDive made = {0};
    made_add_bytes(&made, "a_g2_acoustic.csv", bytes, size);
    made_add(&made, "a_g2_position.csv", "timestamp,lat,lon,orientation,fix_quality\n1718000000,48,-123,90,2\n");
    return accepted(&made);
}

static const char *const INSTRUMENT_TABLES[] = {
    "timestamp,position_valid,x,y,z\n1718000001,True,30,-4,5\n1718000002,False,31,-4,6\n",
    "timestamp,distance [mm],confidence [%]\n2024-06-10 06:13:20.9,7908,100\n",
    "Timestamp,roll,pitch,heading,rollRate,altitudeRelative,altitudeTuning,gps.lat,gps.lon,gps.lock,apmSubInfo."
    "cameraTilt\n2024-06-10 06:13:20.5,1,2,90,0,-10,-3,47.6,-122.3,3,50\n",
    NULL};

/* A zip's checksums would hide the sheet from blind changes, so the bytes are tried as the sheet too. */
static bool run_spreadsheet(const void *bytes, size_t size) {
    MadeDive made = {0};
    Text file = {0};
    made_add_bytes(&made, "a.xlsx", bytes, size);
    add_workbook_of(&file, arena_printf(&made.arena, "%.*s", (int)size, size ? (const char *)bytes : ""));
    made_add_text(&made, "b.xlsx", &file);
    return accepted(&made);
}

static bool write_spreadsheet(int number, Text *file) {
    if (number)
        add_workbook(file);
    else
        text_add(file, MADE_SHEET);
    return number < 2;
}

static bool run_calibration(const void *bytes, size_t size) {
    MadeDive made = {0};
    Calibration calibration;
    Error error = {0};
    bool ok = calibration_read(&made.source, made_add_bytes(&made, "camera", bytes, size), &calibration, &error);
    require(ok ? calibration.count >= 1 && calibration.count <= MAX_CAMERAS : error.kind == ERROR_INPUT);
    for (int c = 0; ok && c < calibration.count; c++)
        require(calibration.cameras[c].lens.fx > 0 &&
                fabs(mat3_determinant(calibration.cameras[c].camera_from_rig.rotation) - 1) < 1e-6);
    made_dive_free(&made);
    return ok;
}

static const char *const CALIBRATIONS[] = {
    "%YAML:1.0\nimage_width: 64\nimage_height: 48\ncamera_matrix: !!opencv-matrix\n  data: [50,0,32,0,51,24,0,0,1]\n"
    "distortion_model: plumb_bob\nD: [0.1,0,0,0,0]\nrectification_matrix: [1,0,0,0,1,0,0,0,1]\nP: "
    "[50,0,32,-5,0,50,24,0,0,0,1,0]\n",
    "<opencv_storage><M1 a=\"b\"><data>50 0 32 0 51 24 0 0 1</data></M1><D1>0 0 0 0</D1><M2>50 0 32 0 51 24 0 0 1</M2>"
    "<D2>0. 0 0 0 1e-002</D2><R>0 0.1 0</R><T>-100 0 0</T></opencv_storage>",
    "cam0: {intrinsics: [50,51,32,24], resolution: [64,48], distortion_model: equidistant, distortion_coeffs: "
    "[0,0,0,0]}\n"
    "cam1: {intrinsics: [50,51,32,24], resolution: [64,48], distortion_coeffs: [], T_cn_cnm1: "
    "[[1,0,0,-0.1],[0,1,0,0],[0,0,1,0],[0,0,0,1]]}",
    "<calibration><projection>frame</projection><width>64</width><height>48</height><f>50</f><b2>1</b2><k1>0.1</k1></"
    "calibration>",
    "model: OPENCV\nparameters: [50, 51, 32, 24, 0, 0, 0, 0]\nnon_svp_model: DOMEPORT\nnon_svp_parameters: [0, 0, "
    "0.01, 0.05, 0.01, 1, 1.49, 1.33]\nwidth: 64\nheight: 48\n",
    "model: SIMPLE_RADIAL_FISHEYE\nparameters: [50, 32, 24, 0.1]\nnon_svp_model: FLATPORT\nnon_svp_parameters: [0, 0, "
    "1, 0.02, 0.01, 1, 1.49, 1.33]\nwidth: 64\nheight: 48\n",
    "1\n64 48\n50 0 32 0 51 24 0 0 1\n0 0 0 0 0\n1 0 0 0 1 0 0 0 1\n0 0 0\n",
    NULL};

static bool run_manifest(const void *bytes, size_t size) {
    MadeDive made = {0};
    made_add_bytes(&made, "dive.json", bytes, size);
    made_add(&made, "nav.csv", "time,depth,north,east,heading,range\n1,5,0,0,90,7\n2,6,1,1,91,8\n");
    made_add(&made, "frames.csv", "time,left,right\n1,left/1.png,right/1.png\n2,left/2.png,\n");
    made_add(&made, "rig.xml", CALIBRATIONS[1]);
    made_add_image(&made, "left/1.png", 64, 48);
    made_add_image(&made, "right/1.png", 64, 48);
    return accepted(&made);
}

static const char *const MANIFESTS[] = {
    "{\"format\":1,\"name\":\"A\", // "
    "note\n\"origin\":{\"latitude\":1,\"longitude\":\"2\"},\"frames\":\".\\\\frames.csv\",\"metadata\":{},"
    "\"cameras\":[{\"name\":\"left\",\"width\":64,\"fx\":50,\"skew\":1,\"model\":\"radial\",\"distortion\":[0.1],"
    "\"mount\":{\"yaw\":90},},"
    "{\"name\":\"right\",\"calibration\":\"rig.xml\",\"mount\":{\"y\":0.1},\"time_offset\":null}],\"sensors\":[{"
    "\"type\":\"depth\","
    "\"file\":[\"*v.csv\"],\"format\":\"table\",\"columns\":{\"depth\":2,\"time\":\"Time\"},\"units\":{\"depth\":"
    "\"cm\"},\"sigma\":{\"depth\":1},"
    "\"time_zone\":\"Z\",\"date_order\":\"dmy\"},{\"type\":\"beacon\",\"file\":\"nav.csv\",\"north\":1,\"east\":2,"
    "\"depth\":3}]}",
    "{\"cameras\":[{\"images\":\"left\",\"port\":{\"type\":\"flat\",\"normal\":[0,0,1]},\"bayer\":\"rggb\","
    "\"platform\":1}],\"sensors\":[],\"exclude\":[\"x*\",{\"end\":5}],"
    "\"scale_bars\":[{\"targets\":[1,\"a\"],\"length\":1}],\"control\":[{\"target\":1,\"latitude\":1,\"longitude\":2}],"
    "\"lasers\":{\"spacing\":0.1},"
    "\"marks\":[{\"target\":\"a\",\"image\":\"left/1.png\",\"x\":1,\"y\":2}]}",
    "{\"cameras\":[{\"images\":\"left\"},{\"images\":\"r*/"
    "*.png\"}],\"sensors\":[{\"type\":\"position\",\"format\":\"exif\"}]}",
    NULL};

static bool run_frames(const void *bytes, size_t size) {
    MadeDive made = {0};
    made_add(&made, "dive.json", "{\"frames\":\"frames.csv\"}");
    made_add_bytes(&made, "frames.csv", bytes, size);
    made_add_image(&made, "l/1.png", 8, 8);
    made_add_image(&made, "l/20240610_061320.png", 8, 8);
    made_add_image(&made, "r/1.png", 8, 8);
    return accepted(&made);
}

static const char *const FRAME_TABLES[] = {
    "time,right,left\n2,r/1.png,l/1.png\n1,,C:\\dive\\L\\1.PNG\n1,r/2.png,l/2.png",
    "image\n20240610_061320.png\nl/1.png\n", "label,time\nl/1,5\n", "06:13:20 l/1.png\n06:13:20 r/1.png\n", NULL};

/* Each line is the name of a file, and each file is one small image. */
static bool run_names(const void *bytes, size_t size) {
    MadeDive made = {0}, image = {0};
    made_add_image(&image, "image.png", 2, 2);
    char *names = arena_printf(&made.arena, "%.*s", (int)size, size ? (const char *)bytes : "");
    for (int i = 0; names && i < MAX_NAMES; i++)
        made_add_bytes(&made, strsep(&names, "\n"), image.contents[0], image.files[0].size);
    made_dive_free(&image);
    return accepted(&made);
}

static const char *const NAMES[] = {
    "d/left/img2.png\nd/left/img10.PNG\nd\\right\\img2.png\n__MACOSX/._a.png\nd/thumbs/1.png",
    "PR_20240610_061320_250_LC16.tif\nPR_20240610_061320_250_RM16.tif\n\xe9/cam0_1718000000.jpg",
    "a/20240610T061320.jpg\na/20240610T061321.jpg\na/20240610T061321.tif\nlogo.png", NULL};

static bool run_image(const void *bytes, size_t size) {
    MadeDive made = {0};
    Window file = window_on(&made.source, made_add_bytes(&made, "image", bytes, size), WINDOW_GLANCE);
    Error error;
    Exif exif;
    ImageShape shape;
    Bitmap image = {0};
    require(exif_read(&file, &exif, &error) && !(fabs(exif.latitude) > 90) && !isinf(exif.time));
    bool ok = image_shape(&file, &shape, &error) && (size_t)shape.width * (size_t)shape.height <= LARGEST_DECODED;
    if (ok) {
        Dive dive = {.source = &made.source,
                     .cameras = {{"main", {.width = shape.width, .height = shape.height}}},
                     .frames = &(Frame){.images = {{.name = "image"}}}};
        ok = image_load(&dive, 0, 0, size & 4 ? IMAGE_GREY : IMAGE_COLOUR, 1 << size % 4, &image, &error);
        require(!ok || image.pixels.count == (size_t)image.width * (size_t)image.height * (size_t)image.channels);
    }
    bitmap_free(&image);
    window_free(&file);
    made_dive_free(&made);
    return ok;
}

static bool write_image(int number, Text *file) {
    static const uint16_t SAMPLES[3 * 18 * 3] = {1, 200, 30, 255};
    MadeDive made = {0};
    made_add_image(&made, "image.png", 9, 5);
    if (number == 0)
        add_jpeg_with_exif(file, 17, 9, (MadeExif){"2024:06:10 06:13:20", "25", "+09:00", -21.9, 113.9, 28});
    else if (number == 1)
        text_add_bytes(file, made.contents[0], made.files[0].size);
    else
        add_tiff(file, (MadeTiff){18, 3, number & 1 ? 3 : 1, number < 4 ? 16 : 8, number == 5, number == 3, number == 2,
                                  SAMPLES, "2024:06:10 06:13:20"});
    made_dive_free(&made);
    return number < 6;
}

static bool run_archive(const void *bytes, size_t size) {
    int descriptor = memfd_create("archive", 0);
    char path[sizeof "/proc/self/fd/2147483647"];
    require(descriptor >= 0 && write(descriptor, bytes, size) == (ssize_t)size);
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    Error error;
    Bytes content = {0};
    Source *source = source_open(path, &error);
    for (size_t i = 0; source && i < source->file_count; i++) {
        const SourceFile *file = &source->files[i];
        require(source_find(source, file->path) == file && file->path[0] != '/' && strncmp(file->path, "../", 3) != 0);
        require(source->read(source, file, 0, WINDOW_GLANCE, &content, &error));
    }
    if (source)
        source->close(source);
    array_free(&content);
    close(descriptor);
    return source != NULL;
}

static bool write_archive(int number, Text *file) {
    add_archive(file, number ? "ustar" : "zip", number == 2 ? "gzip" : NULL,
                (const char *[]){"top/dive.json", "{}", "top/\u00e9/../nav.csv", "time,depth\n1,2\n", "__MACOSX/._top",
                                 "x", NULL});
    return number < 3;
}

static const Parser FILE_PARSERS[] = {
    {"table", run_table, TABLES, NULL},
    {"words", run_words, WORDS, NULL},
    {"manifest", run_manifest, MANIFESTS, NULL},
    {"frames", run_frames, FRAME_TABLES, NULL},
    {"names", run_names, NAMES, NULL},
    {"calibration", run_calibration, CALIBRATIONS, NULL},
    {"image", run_image, NULL, write_image},
    {"archive", run_archive, NULL, write_archive},
    {"control", run_control, CONTROL_LISTS, NULL},
    {"vehicle_csv", run_instrument_table, INSTRUMENT_TABLES, NULL},
    {"xlsx", run_spreadsheet, NULL, write_spreadsheet},
};

const Parser *parser_at(size_t index) {
    return index < COUNT_OF(FILE_PARSERS) ? &FILE_PARSERS[index] : log_parser_at(index - COUNT_OF(FILE_PARSERS));
}

bool parser_sample(const Parser *parser, int number, Text *file) {
    file->characters.count = 0;
    if (parser->write)
        return parser->write(number, file);
    if (parser->texts[number])
        text_add(file, parser->texts[number]);
    return parser->texts[number] != NULL;
}
