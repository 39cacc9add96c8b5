/* Side-scan from end to end, on a simulated XTF file that is read with nothing beside it. */
#include <string.h>

#include "base/numbers.h"
#include "base/parallel.h"
#include "cli/folder_sink.h"
#include "map/sidescan/sidescan.h"
#include "simulate/settings.h"
#include "simulate/simulation.h"
#include "slam/graph/pose_graph.h"
#include "slam/reckoning/reckon.h"
#include "slam/reckoning/sidescan.h"
#include "slam/smoother.h"
#include "unit/support/map_files.h"
#include "unit/support/testing.h"

typedef struct {
    Path folder;
    Simulation simulation;
    Source *source;
    Dive dive;
    Smoother smoother;
    Solution solution;
    Error error;
} Voyage;

static Voyage *sail(const char *settings) {
    Voyage *v = calloc(1, sizeof *v);
    Scenario scenario;
    assert_non_null(v);
    assert_true(scenario_named("sidescan", &scenario));
    assert_true(scenario_apply(&scenario, "cross_legs=0 spacing=8 sidescan.range=12 sidescan.samples=128", &v->error));
    assert_true(scenario_apply(&scenario, settings, &v->error));
    v->folder = temporary_folder();
    assert_true(simulation_make(&scenario, &v->simulation, &v->error));
    assert_true(simulation_write(&v->simulation, v->folder.text, NULL, &v->error));
    v->source = source_open(path_in(&v->folder, "dive/sidescan.xtf").text, &v->error);
    assert_non_null(v->source);
    assert_true(dive_read(v->source, &v->dive, &v->error));
    assert_true(solution_start(&v->solution, &v->dive, &v->error));
    assert_true(smoother_solve(&v->smoother, &(Task){.dive = &v->dive}, NULL, &v->solution, &v->error));
    assert_true(reckon_rows(&v->dive, &v->solution, &v->error));
    return v;
}

static void dock(Voyage *v) {
    smoother_free(&v->smoother);
    solution_free(&v->solution);
    dive_free(&v->dive);
    v->source->close(v->source);
    simulation_free(&v->simulation);
    assert_true(folder_remove(v->folder.text));
    free(v);
}

static int sail_two_lines_and_across(void **state) {
    *state = sail("legs=2 cross_legs=1 leg_length=22 current=0.04,-0.05");
    return 0;
}

static int dock_at_last(void **state) {
    dock(*state);
    return 0;
}

static Pose true_pose(const Voyage *v, double time) {
    return track_pose(&v->simulation.track, time - v->simulation.scenario.start_time);
}

static Vec3 true_start(const Voyage *v) {
    return true_pose(v, v->solution.trajectory.items[0].time).position;
}

static void the_bottom_is_tracked_and_the_gain_is_even(void **state) {
    Voyage *v = *state;
    Sonar sonar;
    assert_true(sonar_open(&v->dive, &sonar, &v->error));
    assert_null(dive_sensor(&v->dive, SENSOR_ALTITUDE, 0));
    assert_true(sonar.ping_count > 700);
    double squares = 0;
    for (size_t i = 0; i < sonar.ping_count; i++) {
        Vec3 place = true_pose(v, sonar.sensor->readings[i].time).position;
        squares += square(sonar.altitudes[i] + place.z - seafloor_depth(&v->simulation.floor, place.x, place.y));
    }
    assert_near(sqrt(squares / (double)sonar.ping_count), 0, 0.2);

    /* Uncorrected, the echo falls to a third between these columns. */
    Ping ping = {0};
    Waterfall waterfall = {0};
    enum { ROWS = 700 };
    assert_true(waterfall_make(&sonar, 0, ROWS, 0.25, &ping, &waterfall, &v->error));
    for (int out = -42; out <= 42; out += 12) {
        int sum = 0;
        for (int row = 0; row < ROWS; row++)
            sum += waterfall.values.items[row * waterfall.columns + waterfall.columns / 2 + out];
        assert_near((double)sum / ROWS / USUAL_ECHO, 1, 0.2);
    }
    array_free(&waterfall.values);
    ping_free(&ping);
    sonar_free(&sonar);
}

static Vec3 truly_seen(const Voyage *v, SonarObservation observation) {
    Pose pose = true_pose(v, observation.time);
    pose.rotation = rotation_from_angles((Angles){.yaw = rotation_angles(pose.rotation).yaw});
    return pose_apply(pose, (Vec3){observation.offset.x, observation.offset.y, -pose.position.z});
}

static void matches_are_true_from_either_side_and_for_any_threads(void **state) {
    Voyage *v = *state;
    const SonarMatches *matches = &v->smoother.trajectories.items->sonar.matches;
    size_t near = 0, opposite = 0;
    for (size_t i = 0; i < matches->count; i++) {
        const SonarObservation *s = matches->items[i].observations;
        assert_true(s[1].time - s[0].time > 2);
        double miss = vec3_distance(truly_seen(v, s[0]), truly_seen(v, s[1]));
        assert_near(miss, 0, 1.2);
        near += miss < 0.35;
        Vec3 looks[2];
        for (int k = 0; k < 2; k++)
            looks[k] = vec3_scale(mat3_column(true_pose(v, s[k].time).rotation, 1), s[k].offset.y);
        opposite += vec3_dot(looks[0], looks[1]) < 0;
    }
    assert_true(matches->count > 40 && near > 3 * matches->count / 4 && opposite > 10);

    SonarMatches alone = {0};
    parallel_set_threads(1);
    assert_true(sidescan_find_matches(&v->dive, &alone, &v->error));
    parallel_set_threads(0);
    assert_int_equal(alone.count, matches->count);
    assert_memory_equal(alone.items, matches->items, alone.count * sizeof *alone.items);
    array_free(&alone);
}

static double track_error(const Voyage *v, const Waypoints *rows) {
    double squares = 0;
    for (size_t i = 0; i < rows->count; i++) {
        Vec3 truth = vec3_sub(true_pose(v, rows->items[i].time).position, true_start(v));
        Vec3 miss = vec3_sub(rows->items[i].world_from_vehicle.position, truth);
        squares += square(miss.x) + square(miss.y);
    }
    return sqrt(squares / (double)rows->count);
}

static double plotted_median(const Solution *solution, const char *name) {
    for (size_t i = 0; i < solution->series.count; i++)
        if (strcmp(solution->series.items[i].name, name) == 0)
            return median(solution->series.items[i].values.items, solution->series.items[i].values.count);
    return NAN;
}

static void the_smoother_takes_out_the_current(void **state) {
    Voyage *v = *state;
    assert_true(track_error(v, &v->solution.dead_reckoning) > 2);
    assert_near(track_error(v, &v->solution.trajectory) / track_error(v, &v->solution.dead_reckoning), 0, 0.2);
    assert_near(plotted_median(&v->solution, "current north"), 0.04, 0.015);
    assert_near(plotted_median(&v->solution, "current east"), -0.05, 0.015);
    assert_int_equal(v->solution.findings.list.count, 0);
    assert_true(pose_graph_build(&v->smoother.trajectories, &v->smoother.graph, STAGE_FINE, &v->smoother.optimisation,
                                 &v->error));
    assert_near(problem_check_jacobians(v->smoother.optimisation.problem), 0, 1e-5);
}

static MapSummary draw(Voyage *v) {
    FolderSink sink;
    MapSummary summary = {0};
    Path out = path_in(&v->folder, "out");
    assert_true(folder_sink_open(&sink, out.text, &v->error));
    sink.sink.served = true;
    assert_true(map_sidescan(&v->dive, &v->solution, (MapOptions){0}, &sink.sink, NULL, &summary, &v->error));
    assert_true(folder_sink_commit(&sink, &v->error));
    folder_sink_close(&sink);
    return summary;
}

static void the_mosaic_shows_rock_where_there_is_rock(void **state) {
    Voyage *v = *state;
    MapSummary summary = draw(v);
    assert_non_null(json_object_get(summary.layers, "sidescan"));
    Picture picture = picture_read(&v->folder, "out/sidescan.tif");
    Vec3 start = true_start(v);
    int agreeing = 0, count = 0;
    for (int north = 2; north < 40; north++)
        for (int east = -14; east < 32; east++) {
            float hardness =
                seafloor_sample(&v->simulation.floor, start.x + north / 2.0, start.y + east / 2.0, 0.1).hardness;
            agreeing += (*picture_at(&picture, north / 2.0, east / 2.0) > USUAL_ECHO) == (hardness > 0.5);
            count++;
        }
    assert_near((double)agreeing / count, 1, 0.3);
    free(picture.values);
    map_summary_free(&summary);
}

static void one_line_makes_no_matches_and_says_so(void **state) {
    (void)state;
    Voyage *v = sail("legs=1 leg_length=26");
    assert_int_equal(v->smoother.trajectories.items->sonar.matches.count, 0);
    assert_int_equal(v->solution.findings.list.count, 1);
    assert_string_equal(v->solution.findings.list.items[0].code, "sidescan_unmatched");
    dock(v);
}

static void a_floor_out_of_range_gives_a_warning_and_no_mosaic(void **state) {
    (void)state;
    Voyage *v = sail("legs=1 leg_length=8 sidescan.range=2");
    MapSummary summary = draw(v);
    assert_int_equal(summary.findings.list.count, 1);
    assert_string_equal(summary.findings.list.items[0].code, "no_sidescan_floor");
    assert_false(file_is_in(&v->folder, "out/sidescan.tif"));
    map_summary_free(&summary);
    dock(v);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_bottom_is_tracked_and_the_gain_is_even),
        cmocka_unit_test(matches_are_true_from_either_side_and_for_any_threads),
        cmocka_unit_test(the_smoother_takes_out_the_current),
        cmocka_unit_test(the_mosaic_shows_rock_where_there_is_rock),
        cmocka_unit_test(one_line_makes_no_matches_and_says_so),
        cmocka_unit_test(a_floor_out_of_range_gives_a_warning_and_no_mosaic),
    };
    return cmocka_run_group_tests(tests, sail_two_lines_and_across, dock_at_last);
}
