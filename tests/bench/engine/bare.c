/* Bare photographs: no logs, no times and an unknown lens. Their whole jobs make the true 3D model. */
#include "base/numbers.h"
#include "bench/engine/benchmark.h"

enum { PLOT_FRAMES = 150, FEW_FRAMES = 500, MANY_FRAMES = 5000 };

static const double TRACK_FLOORS = 40, MODEL_FLOORS = 150, MOST_FOR_TWO = 2.5;

/* The truth is the vehicle's track, which is the camera's only with no lever arm. */
#define BARE "sun=1 camera.mount=0,0,0,0,0,90 "
#define PLOT BARE "camera.width=1200 camera.height=900 camera.lens=950,950,603,446 spacing=0.8 interval=0.8 shuffled=1"
#define MESH "--surface=2"

bool run_bare(Benchmark *run, Error *error) {
    BenchDive dive;
    Cost track, whole;
    double floor;
    if (!bench_dive(&run->bench, "plot", "photos", PLOT_FRAMES, PLOT, &dive, error))
        return false;
    printf("\n### A diver's plot: %d photographs of 1200 x 900, in no order\n", dive.frames);
    if (!bench_floor(&dive, &floor, error) ||
        !benchmark_process(run, &dive, "The trajectory", "--no-map", &track, error) ||
        !benchmark_process(run, &dive, "The whole job", MESH, &whole, error))
        return false;
    begin_figures();
    print_figure(run, "The floor: CPU s to decode each image once", floor, NAN);
    print_figure(run, "The trajectory, in floors", track.cpu_seconds / floor, TRACK_FLOORS);
    print_figure(run, "The whole job, in floors", whole.cpu_seconds / floor, MODEL_FLOORS);
    print_figure(run, "Cores kept busy by the trajectory", track.cpu_seconds / track.seconds, NAN);
    print_figure(run, "Cores kept busy by the whole job", whole.cpu_seconds / whole.seconds, NAN);
    return true;
}

bool run_crowd(Benchmark *run, Error *error) {
    BenchDive dives[2];
    Cost costs[2];
    if (!bench_dive(&run->bench, "crowd", "photos", FEW_FRAMES, BARE, &dives[0], error) ||
        !bench_dive(&run->bench, "crowd", "photos", MANY_FRAMES, BARE, &dives[1], error))
        return false;
    printf("\n### Many bare photographs: %d and %d of 512 x 384\n", dives[0].frames, dives[1].frames);
    if (!benchmark_process(run, &dives[0], "The smaller", MESH, &costs[0], error) ||
        !benchmark_process(run, &dives[1], "The larger", MESH, &costs[1], error))
        return false;
    print_growth(run, dives, costs);
    return true;
}

bool run_visits(Benchmark *run, Error *error) {
    BenchDive earlier, later;
    Cost first, second, both;
    if (!bench_dive(&run->bench, "plot", "photos", PLOT_FRAMES, PLOT, &earlier, error) ||
        !bench_dive(&run->bench, "plot-later", "photos", PLOT_FRAMES, PLOT " height=2.4 haze=0.08", &later, error))
        return false;
    printf("\n### Two visits to that plot, of %d photographs each\n", earlier.frames);
    if (!benchmark_process(run, &earlier, "The first alone", NULL, &first, error) ||
        !benchmark_process(run, &later, "The second alone", NULL, &second, error) ||
        !bench_compare(&run->bench, &earlier, &later, &both, error))
        return false;
    print_cost("Both, compared", &both);
    begin_figures();
    print_figure(run, "CPU time, over the mean of the two alone",
                 2 * both.cpu_seconds / (first.cpu_seconds + second.cpu_seconds), MOST_FOR_TWO);
    print_figure(run, "Wall time, likewise", 2 * both.seconds / (first.seconds + second.seconds), MOST_FOR_TWO);
    return true;
}
