/* The logs of small vehicles and cameras, each read to values that were worked by hand. */
#include "base/numbers.h"
#include "dive/sidescan.h"
#include "unit/support/instrument_files.h"
#include "unit/support/reading.h"
#include "unit/support/vehicle_files.h"

static const double START = 1718000000, TEN_DECIBARS = 9.9186;

static void assert_values(const Reading *reading, double a, double b, double c, double tolerance) {
    assert_near(reading->value[0], a, tolerance);
    assert_near(reading->value[1], b, tolerance);
    assert_near(reading->value[2], c, tolerance);
}

/* Packets arrive in bursts of four, the last of them at once. */
static void add_telemetry(Text *file, int rows, bool fixed) {
    for (int i = 0; i < rows; i++) {
        double heard = START + 0.1 * (i | 3), boot = 5000 + 100 * i;
        add_mavlink(file, heard, MAV_GPS, "qiiihhhhbb", (double[]){0, 0, 0, 0, 0, 0, 0, 0, fixed ? 3 : 0, 0});
        add_mavlink(file, i % 2 ? heard : -heard, MAV_ATTITUDE, "iffffff",
                    (double[]){boot, 0.1, -0.2, 1 + 0.01 * i, 0, 0, 0});
        add_mavlink(file, heard, MAV_UNKNOWN, "i", (double[]){i});
        add_mavlink(file, heard, MAV_POSITION, "iiiii", (double[]){boot, 483861402 + 10 * i, -1246305738, 0, -500});
        add_mavlink(file, heard, MAV_PRESSURE, "iffh", (double[]){boot, 2013.25 + i, 0, 0});
    }
}

static void test_tlog(void **state) {
    Text file = {0};
    add_telemetry(&file, 8, true);
    for (int i = 0; i < 2; i++) {
        add_mavlink(&file, START + i, MAV_DISTANCE, "ihhhbbbb", (double[]){0, 20, 5000, 250 + i, 0, 0, 25, 0});
        add_mavlink(&file, START + i + 0.5, MAV_DISTANCE, "ihhhbbbb", (double[]){0, 20, 5000, 900, 0, 0, 0, 0});
        add_mavlink(&file, START + i, MAV_DELTA, "qqfffffff", (double[]){0, 2e5, 0, 0, 0, 0.1, -0.02, 0.01, 90});
    }
    made_add_text(*state, "dive.tlog", &file);
    const Dive *dive = read_clean(*state);
    const Reading *attitude = readings_of(dive, SENSOR_ATTITUDE, 8);
    for (int i = 0; i < 8; i++)
        assert_near(attitude[i].time, START + 0.1 * i, 1e-3);
    assert_values(&attitude[2], 0.1, -0.2, 1.02, 1e-6);
    assert_near(readings_of(dive, SENSOR_DEPTH, 8)->value[0], TEN_DECIBARS, 1e-3);
    assert_near(readings_of(dive, SENSOR_POSITION, 8)[7].value[0], 0.778, 0.002);
    assert_near(dive->origin.longitude, -124.6305738, 1e-9);
    assert_near(readings_of(dive, SENSOR_ALTITUDE, 2)[1].value[0], 2.51, 1e-9);
    assert_values(readings_of(dive, SENSOR_DVL, 2), 0.5, -0.1, 0.05, 1e-6);
}

static void test_tlog_damage_costs_only_its_packets(void **state) {
    Text file = {0};
    add_telemetry(&file, 4, false);
    size_t middle = file.characters.count;
    add_mavlink(&file, START + 1, MAV_ATTITUDE, "ifff", (double[]){6000, 0.1, 0.1, 3});
    file.characters.items[middle + 24] ^= 1;
    add_mavlink(&file, START + 2, MAV_ATTITUDE, "ifff", (double[]){7000, 0.1, 0.1, 2});
    add_mavlink(&file, START + 3, MAV_ATTITUDE, "ifff", (double[]){8000, 0.1, 0.1, 2});
    file.characters.count -= 3;
    MadeDive *made = *state;
    made_add_text(made, "dive.tlog", &file);
    const Dive *dive = read_usable(made);
    assert_near(readings_of(dive, SENSOR_ATTITUDE, 5)[4].value[2], 2, 0);
    assert_true(dive_sensor(dive, SENSOR_ODOMETRY, 0) && !dive_sensor(dive, SENSOR_POSITION, 0));
    assert_says(made, arena_printf(&made->arena, "1 packet that cannot be read, the first at byte %zu", middle));
    assert_says(made, "ends in the middle of a packet");
}

static void test_dataflash(void **state) {
    Text file = {0};
    add_dataflash(&file, 3, 0);
    text_add(&file, "\xff\xff\xff\xff");
    made_add_text(*state, "00000012.BIN", &file);
    const Dive *dive = read_clean(*state);
    assert_values(readings_of(dive, SENSOR_ATTITUDE, 3), -1.5 * DEGREE, 2 * DEGREE, 213.88 * DEGREE, 1e-9);
    assert_near(readings_of(dive, SENSOR_DEPTH, 3)->value[0], TEN_DECIBARS, 1e-3);
    assert_true(readings_of(dive, SENSOR_ALTITUDE, 3)->time == 100 &&
                isnan(readings_of(dive, SENSOR_ALTITUDE, 3)[1].value[0]));

    add_telemetry(&file, 8, true);
    made_add_text(*state, "dive.tlog", &file);
    assert_null(dive_sensor(read_clean(*state), SENSOR_ALTITUDE, 0));
    assert_says(*state, "00000012.BIN was not used");

    made_dive_free(*state);
    add_dataflash(&file, 3, 2318);
    made_add_text(*state, "00000012.BIN", &file);
    assert_near(readings_of(read_clean(*state), SENSOR_POSITION, 3)->time, 1717891200, 1e-6); /* Sunday 9 June 2024 */
}

static void test_qgroundcontrol_in_feet_and_ping(void **state) {
    made_add(*state, "vehicle1.csv",
             "Timestamp,roll,pitch,heading,rollRate,altitudeRelative,altitudeTuning,gps.lat,gps.lon,gps.lock,"
             "localPosition.vx,localPosition.vy,localPosition.vz\n"
             "2024-06-10 06:13:20.5,1,2,90,0,-10.0,-3.0,47.6,-122.3,3,1,0,0\n2024-06-10 "
             "06:13:21.5,1,2,91,0,-20.0,-6.05,--.--,--.--,0,1,0,0\n");
    made_add(*state, "ping.csv",
             "timestamp,distance [mm],confidence [%]\n2024-06-10 06:13:20.9,7908,100\n2024-06-10 06:13:21.1,300,0\n");
    const Dive *dive = read_clean(*state);
    assert_near(readings_of(dive, SENSOR_DEPTH, 2)[1].value[0], 6.096, 1e-9);
    assert_near(readings_of(dive, SENSOR_ALTITUDE, 2)->value[0], 7.908, 1e-9);
    assert_true(isnan(readings_of(dive, SENSOR_ALTITUDE, 2)[1].value[0]) && readings_of(dive, SENSOR_POSITION, 1) &&
                !dive_sensor(dive, SENSOR_DVL, 0));
    made_one_sensor(*state, "\"type\": \"depth\", \"file\": \"vehicle1.csv\", \"columns\": {\"depth\": "
                            "\"altitudeTuning\"}, \"units\": {\"depth\": \"-m\"}");
    assert_near(readings_of(read_usable(*state), SENSOR_DEPTH, 2)[1].value[0], 6.05, 1e-9);
}

static void test_a_sounder_that_never_heard_the_floor_is_no_dive(void **state) {
    MadeDive *made = *state;
    made_add(made, "ping.csv", "timestamp,distance [mm],confidence [%]\n1718000000,300,0\n1718000001,300,0\n");
    made_inspect(made);
    assert_false(made->inspection.usable);
    assert_non_null(strstr(made_summary(made), "error dive_empty"));
    Dive dive;
    Error error;
    assert_false(dive_read_with(&made->source, (ReadOptions){0}, &dive, &error));
    assert_non_null(strstr(error.message, "no log with readings that could be used, among ping.csv"));
    dive_free(&dive);
}

static void test_a_logs_name_gives_the_zone_of_the_others(void **state) {
    Text file = {0};
    add_telemetry(&file, 8, true);
    made_add_text(*state, "2024-06-09 23-13-25 vehicle1.tlog", &file);
    made_add(
        *state, "ping.csv",
        "timestamp,distance [mm],confidence [%]\n2024-06-09 23:13:20.1,7908,100\n2024-06-09 23:13:20.5,7900,100\n");
    assert_near(readings_of(read_clean(*state), SENSOR_ALTITUDE, 2)->time, START + 0.1, 1e-6);
}

static void test_ugps_places_the_vehicle_from_the_topside(void **state) {
    made_add(*state, "dive.json", "{\"origin\": {\"latitude\": 48, \"longitude\": -123}}");
    made_add(*state, "a_g2_acoustic.csv",
             "timestamp,position_valid,x,y,z,std\n1718000000,False,9,9,9,100\n1718000001,True,30,-4,5,1\n1718000001.5,"
             "True,30,-4,5,1\n1718000002,True,31,-4,6,1\n");
    made_add(*state, "a_g2_position.csv",
             "timestamp,lat,lon,orientation,fix_quality\n1718000000,48,-123,90,2\n1718000003,48,-123,90,2\n");
    made_add(*state, "a_nmea_HDT.csv", "timestamp,heading\n1718000000,90\n1718000003,91\n");
    const Dive *dive = read_clean(*state);
    assert_near(readings_of(dive, SENSOR_POSITION, 2)->value[0], 4, 1e-6);
    assert_near(readings_of(dive, SENSOR_POSITION, 2)->value[1], 30, 1e-6);
    assert_int_equal(dive->sensor_count, 2);
    assert_says(*state, "a_nmea_HDT.csv is no log of the vehicle's");
    made_add(*state, "a_g2_acoustic.csv",
             "timestamp,position_valid,x,y,z\n1718000001,True,30,-4,5\n1718000001.5,True,about "
             "3,-4,5\n1718000002,True,31,-4,6\n");
    assert_near(readings_of(read_usable(*state), SENSOR_POSITION, 2)[1].value[1], 31, 1e-6);
    assert_says(*state, "1 such row was left out");
}

static void test_gpx_and_dim2(void **state) {
    made_add(*state, "track.gpx",
             "<?xml version=\"1.0\"?><gpx version=\"1.1\"><metadata><time>2020-01-01T00:00:00Z</time></metadata><wpt "
             "lat=\"1\" lon=\"1\"/><trk><trkseg>\n"
             "<trkpt lat=\"-26.84\" lon=\"32.88\"><time>2024-06-10T08:13:20+02:00</time></trkpt>\n<trkpt "
             "lat=\"-26.84\" lon=\"32.88\"/>\n"
             "<trkpt lat=\"-26.84001\" lon=\"32.88\"><time> 2024-06-10T06:13:21Z </time></trkpt><trkpt lat=");
    const Reading *fixes = readings_of(read_usable(*state), SENSOR_POSITION, 2);
    assert_true(fixes[0].time == START && fabs(fixes[1].value[0] + 1.108) < 0.001);
    assert_says(*state, "1 point that cannot be read, the first at line 3");
    assert_says(*state, "only the points before that were read");

    made_dive_free(*state);
    made_add(*state, "a.dim2",
             "0;10/06/2024;06:13:20.5;Nikon;6000x4000;a.jpg;-21.9;-176.5;1878.18;1.6;130.49;0.88;-0.1;0;;\n"
             "0;10/06/2024;06:13:23.5;Nikon;6000x4000;b.jpg;-21.90001;-176.5;1877.77;2.7;130.86;0.52;0.08;0;;\n");
    const Dive *dive = read_clean(*state);
    assert_values(readings_of(dive, SENSOR_ATTITUDE, 2), 0.88 * DEGREE, -0.1 * DEGREE, 130.49 * DEGREE, 1e-12);
    assert_true(readings_of(dive, SENSOR_DEPTH, 2)->time == START + 0.5 &&
                readings_of(dive, SENSOR_ALTITUDE, 2)[1].value[0] == 2.7);
}

static void test_spreadsheet(void **state) {
    Text file = {0};
    add_workbook(&file);
    made_add_text(*state, "nav.xlsx", &file);
    const Dive *dive = read_clean(*state);
    const Reading *depths = readings_of(dive, SENSOR_DEPTH, 2);
    assert_true(depths[0].time == START && depths[1].time == START + 1.5 && depths[1].value[0] == 12.5);
    assert_near(readings_of(dive, SENSOR_ATTITUDE, 2)->value[2], 90 * DEGREE, 1e-12);
    made_add(*state, "other.xlsx", "PK");
    read_usable(*state);
    assert_says(*state, "other.xlsx");
}

static void test_more_sentences(void **state) {
    made_add(*state, "nav.log",
             "$GPZDA,061320,10,06,2024,,\n$GPGLL,6000.0,N,00500.0,E,061320,A\n$HETHS,218.5,A\n$SDDPT,4.5,0.3\n"
             "$GPGLL,6000.001,N,00500.0,E,061321,A\n$HETHS,10,V\n$SDDPT,4.6,0.3\n");
    const Dive *dive = read_clean(*state);
    assert_near(readings_of(dive, SENSOR_POSITION, 2)[1].value[0], 1.857, 0.001);
    assert_true(isnan(readings_of(dive, SENSOR_ATTITUDE, 2)[1].value[2]) &&
                readings_of(dive, SENSOR_ALTITUDE, 2)[1].value[0] == 4.6);

    made_add(*state, "nav.log",
             "$PSONLLD,061320.5,Ship "
             "1,A,51.3,-0.83,0,0.08,0.08,0,0.01,,,,\n$PSONLLD,061320.5,2401,A,51.3315,-0.8356,999.9,5,5,0,0.6,,,,\n"
             "$PSONLLD,061321.5,2401,V,0,0,0,5,5,0,0.6,,,,\n");
    dive = read_clean(*state);
    assert_true(readings_of(dive, SENSOR_POSITION, 1) && dive->origin.latitude == 51.3315);
}

static void test_usbl_codes_and_empty_checksums(void **state) {
    static const char *const FIXES[] = {"A,ExD,C,N,M", "A,Mi2,C,N,F", "A,,C,N,P", "A,NRy,C,N,F", "A,Mi3,C,N,M"};
    Text file = {0};
    for (size_t i = 0; i < COUNT_OF(FIXES); i++)
        text_printf(
            &file,
            "$GPGGA,06132%zu,6000.0,N,00500.0,E,2,12,0.6,0,M,20,M,,\n$PSIMSSB,06132%zu,M17,%s,%zu,10,300,1.4,N,,*\n", i,
            i, FIXES[i], 100 + i);
    made_add_text(*state, "usbl.nmea", &file);
    made_add(*state, "dive.json", "{\"origin\": {\"latitude\": 60, \"longitude\": 5}}");
    assert_near(readings_of(read_clean(*state), SENSOR_POSITION, 3)[2].value[0], 104, 1e-6);
    assert_says(*state, "marks 2 of its USBL fixes");
}

static void test_velocity_through_the_water_is_left_out(void **state) {
    made_add(*state, "dvl.json",
             "{\"time\":100,\"vx\":0.1,\"vy\":0,\"vz\":0,\"velocity_valid\":true,\"type\":\"velocity\"}\n"
             "{\"time\":100,\"vx\":0.5,\"vy\":0,\"vz\":0,\"velocity_valid\":true,\"type\":\"velocity_water\"}\n");
    assert_true(isnan(readings_of(read_usable(*state), SENSOR_DVL, 2)[1].value[0]));
    assert_says(*state, "1 report of velocity through the water");
}

static void overwrite(Text *file, size_t at, const char *letters, const double *values) {
    Text bytes = {0};
    add_packed(&bytes, letters, values);
    memcpy(file->characters.items + at, bytes.characters.items, bytes.characters.count);
    text_free(&bytes);
}

static void test_xtf_ground_range_layback_and_navigation_packets(void **state) {
    MadeSonar sonar = {.sample_bytes = 1};
    Text file = {0};
    add_xtf_header(&file, sonar);
    overwrite(&file, 256 + 128 + 2, "h", (double[]){2});
    for (int i = 0; i < 3; i++) {
        size_t at = file.characters.count;
        add_other_packet(&file, 107, 64);
        overwrite(&file, at + 14, "hbbbbbhdd", (double[]){2024, 6, 10, 6, 13, 0, 1000 * i, 48 + 1e-6 * i, -68});
        at = file.characters.count;
        add_ping(&file, sonar, (MadePing){.hundredths = 10 * i, .altitude = 24, .heading = 90 + i});
        overwrite(&file, at + 184, "f", (double[]){40});
    }
    made_add_text(*state, "line.xtf", &file);
    made_add(*state, "dive.json", "{\"origin\": {\"latitude\": 48, \"longitude\": -68}}");
    const Dive *dive = read_clean(*state);
    assert_near(readings_of(dive, SENSOR_ODOMETRY, 3)->value[1], -40, 0.2);
    Ping ping = {0};
    Error error;
    assert_true(ping_read(dive, dive_sensor(dive, SENSOR_SIDESCAN, 0), 0, &ping, &error));
    const Echoes *echoes = &ping.sides[PING_STARBOARD];
    assert_true(ping.sides[PING_PORT].range == MADE_RANGE && echoes->range == 40 && echoes->samples.items[37] == 0);
    /* Slant sample 48 is at 30.31 m, which is 18.52 m over the ground, between samples 36 and 37. */
    assert_near(echoes->samples.items[48],
                0.466 * made_echo(PING_STARBOARD, 36) + 0.534 * made_echo(PING_STARBOARD, 37), 0.05);
    ping_free(&ping);
}

static void test_gopro_telemetry(void **state) {
    for (int with_gravity = 0; with_gravity < 2; with_gravity++) {
        Text file = {0};
        for (int second = 0; second < 2; second++)
            add_gpmf_payload(&file, second, with_gravity, true);
        made_add_text(*state, "clip.raw", &file);
        const Dive *dive = read_usable(*state);
        assert_values(dive_sensor(dive, SENSOR_GRAVITY, 0)->readings, 0, 0.866, 0.5, 1e-3);
        assert_values(dive_sensor(dive, SENSOR_GYRO, 0)->readings, 0, 0, 0.5, 1e-9);
        assert_near(readings_of(dive, SENSOR_POSITION, 2)->time, START, 1e-3);
        assert_near(dive->origin.latitude, 42.4261529, 1e-9);
    }
}

static void test_every_kind_of_bag_gives_our_axes(void **state) {
    for (BagKind kind = 0; kind < BAG_KINDS; kind++) {
        MadeBag bag = {.kind = kind};
        Text file = {0};
        for (int i = 0; i < 3; i++) {
            /* Nose down by 0.2 and heading north, which in ROS is a pitch of 0.2 and a yaw of 90 degrees. */
            bag_imu(&bag, "/imu", START + i, (double[]){-sin(0.1), sin(0.1), cos(0.1), cos(0.1)},
                    (double[]){0.1, 0.2, 0.3 + i});
            bag_one_number(&bag, "/hull", "sensor_msgs/FluidPressure", START + i, 100000 + i);
            bag_one_number(&bag, "/bar30", "sensor_msgs/FluidPressure", START + i, 201325 + 1000 * i);
            bag_one_number(&bag, "/ping", "sensor_msgs/Range", START + i, i == 1 ? 99 : 2.5);
            bag_twist(&bag, "/dvl/twist", START + i, (double[]){0.5, 0.1, 0.01 * i});
            bag_twist(&bag, "/cmd_vel", START + i, (double[]){9, 9, i});
        }
        bag_finish(&bag, &file);
        made_add_text(*state, "dive.bag", &file);
        const Dive *dive = read_usable(*state);
        assert_values(readings_of(dive, SENSOR_ATTITUDE, 3), 0, -0.2, 0, 1e-9);
        assert_values(readings_of(dive, SENSOR_GYRO, 3), 0.1, -0.2, -0.3, 1e-9);
        assert_values(&readings_of(dive, SENSOR_DVL, 3)[2], 0.5, -0.1, -0.02, 1e-9);
        assert_near(readings_of(dive, SENSOR_DEPTH, 3)->value[0], TEN_DECIBARS, 1e-3);
        assert_true(readings_of(dive, SENSOR_ALTITUDE, 3)->time == START &&
                    isnan(readings_of(dive, SENSOR_ALTITUDE, 3)[1].value[0]));
        assert_says(*state, "6 messages in 2 topics that nothing uses: /hull, /cmd_vel");
    }
    made_one_sensor(*state, "\"type\": \"depth\", \"file\": \"dive.bag\", \"topic\": \"hull\"");
    assert_near(readings_of(read_usable(*state), SENSOR_DEPTH, 3)->value[0], -0.131, 1e-3);
}

static void test_a_makers_message_is_decoded_by_its_definition(void **state) {
    static const char DEFINITION[] = "int16 flags\nBeam[] beams\nstring[2] notes\ngeometry_msgs/Vector3 "
                                     "velocity\nfloat32 fom\nbool velocity_valid\nfloat64 altitude\n"
                                     "===\nMSG: maker/Beam\nuint8 id\nfloat64 range";
    for (BagKind kind = BAG_LZ4; kind < BAG_DB3; kind += 3) {
        MadeBag bag = {.kind = kind};
        Text file = {0};
        for (int i = 0; i < 2; i++) {
            bag_begin(&bag, "/a50", "maker/DVL", DEFINITION, START + i);
            bag_numbers(&bag, "hibdbd", (double[]){-1, 2, 0, 3, 1, 4});
            bag_string(&bag, "odd");
            bag_string(&bag, "");
            bag_numbers(&bag, "dddfbd", (double[]){0.5, 0.1, 0.2, 0.01, !i, 3.25});
            bag_end(&bag);
        }
        bag_finish(&bag, &file);
        made_add_text(*state, "dive.bag", &file);
        const Dive *dive = read_usable(*state);
        assert_values(readings_of(dive, SENSOR_DVL, 2), 0.5, 0.1, 0.2, 0);
        assert_true(isnan(readings_of(dive, SENSOR_DVL, 2)[1].value[0]) &&
                    readings_of(dive, SENSOR_ALTITUDE, 2)->value[0] == 3.25);
    }
}

static void test_a_bag_that_is_cut_short_keeps_its_start(void **state) {
    static const BagKind KINDS[] = {BAG_PLAIN, BAG_MCAP, BAG_DB3};
    for (size_t k = 0; k < COUNT_OF(KINDS); k++) {
        MadeBag bag = {.kind = KINDS[k]};
        Text file = {0};
        for (int i = 0; i < 200; i++)
            bag_one_number(&bag, "/bar30", "sensor_msgs/FluidPressure", START + i, 201325 + 100 * i);
        bag_finish(&bag, &file);
        file.characters.count = file.characters.count * 3 / 4;
        made_add_text(*state, "dive.bag", &file);
        assert_in_range(dive_sensor(read_usable(*state), SENSOR_DEPTH, 0)->reading_count, 120, 160);
        assert_says(*state, "dive.bag is cut short");
    }
}

static void test_a_db3_row_of_impossible_size_is_not_a_lack_of_memory(void **state) {
    static const char ROW[] = "\xff\xfe\xff\xff\xff\xff\xff\xff\xff\xef\xbb\xfeSQLite format 3";
    MadeBag bag = {.kind = BAG_DB3};
    Text file = {0};
    for (int i = 0; i < 200; i++)
        bag_one_number(&bag, "/bar30", "sensor_msgs/FluidPressure", START + i, 201325 + 100 * i);
    bag_finish(&bag, &file);
    /* The file's header gives the size of a page, and a page's header the place of its first row. */
    unsigned char *bytes = (unsigned char *)file.characters.items;
    unsigned char *last_page = bytes + file.characters.count - (bytes[16] << 8 | bytes[17]);
    memcpy(last_page + (last_page[8] << 8 | last_page[9]), ROW, sizeof ROW);
    made_add_text(*state, "dive.bag", &file);
    assert_in_range(dive_sensor(read_usable(*state), SENSOR_DEPTH, 0)->reading_count, 120, 199);
    assert_says(*state, "dive.bag is cut short");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        dive_test(test_tlog),
        dive_test(test_tlog_damage_costs_only_its_packets),
        dive_test(test_dataflash),
        dive_test(test_qgroundcontrol_in_feet_and_ping),
        dive_test(test_a_sounder_that_never_heard_the_floor_is_no_dive),
        dive_test(test_a_logs_name_gives_the_zone_of_the_others),
        dive_test(test_ugps_places_the_vehicle_from_the_topside),
        dive_test(test_gpx_and_dim2),
        dive_test(test_spreadsheet),
        dive_test(test_more_sentences),
        dive_test(test_usbl_codes_and_empty_checksums),
        dive_test(test_velocity_through_the_water_is_left_out),
        dive_test(test_xtf_ground_range_layback_and_navigation_packets),
        dive_test(test_gopro_telemetry),
        dive_test(test_every_kind_of_bag_gives_our_axes),
        dive_test(test_a_makers_message_is_decoded_by_its_definition),
        dive_test(test_a_bag_that_is_cut_short_keeps_its_start),
        dive_test(test_a_db3_row_of_impossible_size_is_not_a_lack_of_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
