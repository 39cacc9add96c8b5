/* The parsers of instruments' logs, bags and video. */
#include <string.h>

#include "dive/sidescan.h"
#include "dive/video/keyframes.h"
#include "formats/logs/log.h"
#include "unit/support/instrument_files.h"
#include "unit/support/made_dive.h"
#include "unit/support/parsers.h"
#include "unit/support/vehicle_files.h"

static bool keep_nothing(void *context, size_t number, double time, const Bytes *jpeg, Error *error) {
    (void)context;
    (void)number;
    (void)error;
    require(isfinite(time) && jpeg->count > 0);
    return true;
}

static bool run_log(LogFormat format, const void *bytes, size_t size) {
    MadeDive made = {0};
    Log log = {.file = made_add_bytes(&made, "log", bytes, size), .format = format};
    Error error = {0};
    LogFormat sniffed;
    log_sniff(&made.source, log.file, &sniffed, &error);
    bool ok = log_read(&made.source, &log, &error);
    for (TimeSeries *series = log.series; ok && series < log.series + SENSOR_TYPES; series++) {
        ok = series_tidy(series, "log", &log.findings, &error);
        for (size_t i = 0; ok && i < series->readings.count; i++) {
            const Reading *reading = &series->readings.items[i];
            require(isfinite(reading->time) && (i == 0 || reading->time > reading[-1].time));
            require(!isinf(reading->value[0]) && !isinf(reading->value[1]) && !isinf(reading->value[2]));
        }
    }
    require(error.kind != ERROR_SYSTEM);
    for (const Movie *movie = log.movies.items; ok && movie && movie < log.movies.items + log.movies.count; movie++)
        ok = movie->width * movie->height > LARGEST_DECODED ||
             keyframes_extract(&made.source, &log, movie, &(KeyframeRequest){.keep = keep_nothing}, &log.findings,
                               &error);
    Ping ping = {0};
    for (size_t i = 0; ok && i < log.pings.count; i++) {
        Sensor sonar = {.readings = &(Reading){0}, .pings = &log.pings.items[i]};
        require(ping_read(&(Dive){.source = &made.source}, &sonar, 0, &ping, &error));
    }
    ping_free(&ping);
    log_free(&log);
    made_dive_free(&made);
    return ok;
}

/* Blind changes break a checksum and reach nothing behind it, so the ensembles are also read with theirs mended. */
static bool run_pd0(const void *bytes, size_t size) {
    unsigned char *mended = malloc(size + 1);
    require(mended);
    memcpy(mended, bytes, size);
    for (size_t at = 0, length; at + 4 <= size && at + (length = mended[at + 2] | mended[at + 3] << 8) + 2 <= size;
         at += length + 2) {
        unsigned sum = 0;
        for (size_t i = 0; i < length; i++)
            sum += mended[at + i];
        memcpy(mended + at + length, (unsigned char[]){sum & 0xff, sum >> 8 & 0xff}, 2);
    }
    run_log(FORMAT_PD0, mended, size);
    free(mended);
    return run_log(FORMAT_PD0, bytes, size);
}

static bool write_pd0(int number, Text *file) {
    for (int second = 0; second < 3 && number < 4; second++)
        add_ensemble(file, (MadeEnsemble){second,
                                          number << 3 | PD0_TILTS | PD0_THREE_BEAMS,
                                          4500,
                                          9000 + second,
                                          100,
                                          -200,
                                          50,
                                          false,
                                          {100, -200, second ? 30 : PD0_BAD, 5},
                                          {300, 310, 0, 320}});
    return number < 4;
}

static bool run_nmea(const void *bytes, size_t size) {
    return run_log(FORMAT_NMEA, bytes, size);
}

static const char *const SENTENCES[] = {
    "$GPGGA,235959.5,2200.1,S,01756.3,W,1,06,1.3,33,M,,M,,\n$HEHDT,218.5,T\n$GPZDA,000000.5,11,06,2024,,\n"
    "$GPRMC,000001,A,2200.2,S,01756.4,W,9,220,110624,,\n$PSXN,20,0,0,2,0\n$PSXN,23,0.3,-1.7,218.2,0.5\n",
    "2024-06-10T06:13:20.1Z $HEHDT,100.00,T*1E\n1718000001.5 $GPGGA,061321,7002.9,N,02938.3,E,2,12,0.6,0,M,,M,,\n"
    "$PSIMSSB,061322,M17,A,,C,H,F,46.6,1.6,24.8,1.4,T,0.03,\n$PSIMSSB,061323,M17,A,,P,N,F,46.6,10,24.8,1.4,T,0.03,\n",
    "$GPZDA,061320,10,06,2024,,\n$GPGLL,6000.0,N,00500.0,E,061320,A\n$HETHS,218.5,A\n$SDDPT,4.5,0.3\n"
    "$PSONLLD,061320.5,2401,A,51.3315,-0.8356,999.9,5,5,0,0.6,,,,\n$PSIMSSB,061322,M17,A,ExD,C,N,P,4,1,24,1,T,0.03,*\n",
    NULL};

static bool run_waterlinked(const void *bytes, size_t size) {
    return run_log(FORMAT_WATERLINKED, bytes, size);
}

static const char *const REPORTS[] = {
    "{\"time\":120.5,\"vx\":0.1,\"vy\":0.2,\"vz\":0,\"altitude\":1.5,\"velocity_valid\":true}\n"
    "{\"time\":100,\"vx\":0,\"vy\":0,\"vz\":0,\"altitude\":-1,\"velocity_valid\":false}\n{\"type\":\"position_local\"}"
    "\n",
    "1718000000.5 {\"time_of_validity\":1718000000250000,\"vx\":1,\"vy\":2,\"vz\":3,\"velocity_valid\":true}\n", NULL};

static bool run_xtf(const void *bytes, size_t size) {
    return run_log(FORMAT_XTF, bytes, size);
}

static bool write_xtf(int number, Text *file) {
    MadeSonar sonar = {.sample_bytes = number < 2 ? number + 1 : 4, .floats = number == 3};
    add_xtf_header(file, sonar);
    add_ping(file, sonar, (MadePing){0});
    add_other_packet(file, 3, 64);
    add_ping(file, sonar, (MadePing){10, 48.4, -68.8, 20, 5, 330});
    return number < 4;
}

#define RUN_LOG(name, FORMAT)                                                                                          \
    static bool run_##name(const void *bytes, size_t size) {                                                           \
        return run_log(FORMAT, bytes, size);                                                                           \
    }
RUN_LOG(tlog, FORMAT_TLOG)
RUN_LOG(dataflash, FORMAT_DATAFLASH)
RUN_LOG(gpmf, FORMAT_GPMF)
RUN_LOG(bag, FORMAT_BAG)
RUN_LOG(mcap, FORMAT_MCAP)
RUN_LOG(db3, FORMAT_DB3)
RUN_LOG(gpx, FORMAT_GPX)
RUN_LOG(dim2, FORMAT_DIM2)
RUN_LOG(video, FORMAT_VIDEO)

static bool write_tlog(int number, Text *file) {
    static const int IDS[] = {MAV_GPS, MAV_ATTITUDE, MAV_UNKNOWN, MAV_POSITION, MAV_DISTANCE, MAV_PRESSURE, MAV_MOUNT};
    for (size_t i = 0; i < 2 * COUNT_OF(IDS); i++)
        add_mavlink(file, (number ? -1 : 1) * (1718000000.0 + (double)i), IDS[i % COUNT_OF(IDS)], "ifffiiii",
                    (double[]){1000.0 * (double)i, 1, 2, 3, 4, 5, 6, 3});
    return number < 2;
}

static bool write_dataflash(int number, Text *file) {
    add_dataflash(file, 3, 2318 * number);
    return number < 2;
}

static bool write_gpmf(int number, Text *file) {
    add_gpmf_payload(file, 0, number, true);
    return number < 2;
}

static void add_bag(BagKind kind, Text *file) {
    MadeBag bag = {.kind = kind};
    for (int i = 0; i < 2; i++) {
        bag_transforms(
            &bag, "/tf", 100 + i,
            (MadeTransform[]){{"base_link", "base", {1}, {0, 0, 0, 1}}, {"base", "optical", {0}, {i, 0, 0, 1}}}, 2);
        bag_imu(&bag, "/imu", 100 + i, (double[]){0, 0, i, 1}, NULL);
        bag_one_number(&bag, "/bar30", "sensor_msgs/FluidPressure", 100 + i, 2e5);
        bag_camera_info(&bag, "/camera_info", 100 + i, 4, 2, (double[]){5, 5, 2, 1, 0, 0}, 0.1);
        bag_begin(&bag, "/image", "sensor_msgs/Image", NULL, 100 + i);
        bag_numbers(&bag, "ii", (double[]){2, 4});
        bag_string(&bag, "bayer_rggb16");
        bag_numbers(&bag, "bi", (double[]){0, 8});
        bag_blob(&bag, "0123456789abcdef", 16);
        bag_end(&bag);
    }
    bag_finish(&bag, file);
}

static bool write_bag(int number, Text *file) {
    add_bag((BagKind)(number % BAG_MCAP), file);
    return number < BAG_MCAP;
}

static bool write_mcap(int number, Text *file) {
    add_bag(number ? BAG_MCAP_ZSTD : BAG_MCAP, file);
    return number < 2;
}

static bool write_db3(int number, Text *file) {
    add_bag(BAG_DB3, file);
    return number < 1;
}

/* An MP4 with no index: the parameter sets of H.264, and two pictures of 16 x 16. */
static const char UNCLOSED_MOVIE[] =
    "\0\0\0\x10"
    "ftypisom\0\0\0\0\0\0\0\0mdat"
    "\0\0\0\x17\x67\x64\x00\x0a\xac\xd9\x5e\xc0\x44\x00\x00\x03\x00\x04\x00\x00\x03\x00\x28\x3c\x48\x96\x58"
    "\0\0\0\x06\x68\xeb\xe0\x61\x2c\x8b"
    "\0\0\0\x24\x65\x88\x84\x01\x7f\x68\xd0\x5d\x78\xce\xe3\xad\x40\xd0\x7e\x84\x66\x02\x88\xf8"
    "\xdb\xff\xce\xa5\x66\xd1\xc8\x7d\x4f\xf5\xf4\x83\x11\x41\xfe\x89"
    "\0\0\0\x07\x41\x9a\x21\x6c\x57\xf0\x80";

/* The least AVI that holds two frames of Motion JPEG. */
static void add_avi(Text *file) {
    Text jpeg = {0};
    add_jpeg_with_exif(&jpeg, 16, 16, (MadeExif){0});
    text_add_bytes(&jpeg, "", jpeg.characters.count % 2);
    double size = (double)jpeg.characters.count;
    text_add(file, "RIFF");
    add_packed(file, "i", (double[]){216 + 2 * (8 + size)});
    text_add_bytes(file, "AVI LIST\xc0\0\0\0hdrlavih", 20);
    add_packed(file, "iiiiiiiiiiiiiii", (double[15]){56, 1e5, 0, 0, 0, 2, 0, 1, 0, 16, 16});
    text_add_bytes(file, "LIST\x74\0\0\0strlstrh\x38\0\0\0vidsMJPG", 28);
    add_packed(file, "iiiiiiiiiiii", (double[12]){0, 0, 0, 1, 10, 0, 2});
    text_add(file, "strf");
    add_packed(file, "iiiihhiiiiii", (double[12]){40, 40, 16, 16, 1, 24, 0x47504a4d});
    text_add(file, "LIST");
    add_packed(file, "i", (double[]){4 + 2 * (8 + size)});
    text_add(file, "movi");
    for (int i = 0; i < 2; i++) {
        text_add(file, "00dc");
        add_packed(file, "i", &size);
        text_add_bytes(file, jpeg.characters.items, jpeg.characters.count);
    }
    text_free(&jpeg);
}

static bool write_video(int number, Text *file) {
    if (number)
        text_add_bytes(file, UNCLOSED_MOVIE, sizeof UNCLOSED_MOVIE - 1);
    else
        add_avi(file);
    return number < 2;
}

static const char *const TRACKS[] = {
    "<gpx version=\"1.1\"><trk><trkpt lat=\"1.5\" lon=\"-2\"><time>2024-06-10T06:13:20Z</time></trkpt></trk></gpx>",
    NULL};
static const char *const DIM2_ROWS[] = {
    "0;10/06/2024;06:13:20.5;Nikon;6x4;a.jpg;-21.9;-176.5;1878.1;1.6;130.4;0.8;-0.1;0;;\n", NULL};

static const Parser LOG_PARSERS[] = {
    {"pd0", run_pd0, NULL, write_pd0},
    {"nmea", run_nmea, SENTENCES, NULL},
    {"waterlinked", run_waterlinked, REPORTS, NULL},
    {"xtf", run_xtf, NULL, write_xtf},
    {"tlog", run_tlog, NULL, write_tlog},
    {"dataflash", run_dataflash, NULL, write_dataflash},
    {"gpmf", run_gpmf, NULL, write_gpmf},
    {"bag", run_bag, NULL, write_bag},
    {"mcap", run_mcap, NULL, write_mcap},
    {"db3", run_db3, NULL, write_db3},
    {"gpx", run_gpx, TRACKS, NULL},
    {"dim2", run_dim2, DIM2_ROWS, NULL},
    {"video", run_video, NULL, write_video},
};

const Parser *log_parser_at(size_t index) {
    return index < COUNT_OF(LOG_PARSERS) ? &LOG_PARSERS[index] : NULL;
}
