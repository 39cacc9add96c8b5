#include <string.h>

#include "base/array.h"
#include "base/cpu.h"
#include "base/numbers.h"
#include "base/parallel.h"
#include "base/random.h"
#include "geometry/dense.h"
#include "unit/support/bundle.h"
#include "unit/support/testing.h"

static const BundleOptions SMALL = {.frames = 18, .frames_per_line = 6, .points_per_frame = 12, .start_error = 0.02};

static SolveSummary solve(Problem *problem) {
    Error error;
    SolveSummary summary;
    assert_true(problem_solve(problem, (SolveOptions){.tolerance = 1e-12}, &summary, &error));
    assert_true(summary.converged);
    assert_true(problem_covariance(problem, &error));
    return summary;
}

static SolveSummary solve_bundle(Bundle *bundle, BundleOptions options) {
    assert_true(bundle_build(bundle, options));
    return solve(bundle->problem);
}

static double variance_of(const Problem *problem, int block, int size, int part) {
    double covariance[MAX_BLOCK_SIZE * MAX_BLOCK_SIZE];
    assert_true(problem_covariance_of(problem, block, block, covariance));
    return covariance[part * size + part];
}

/* A random linear problem, kept beside its dense normal equations. */
enum { NODES = 60, NODE_SIZE = 3, UNKNOWNS = NODES * NODE_SIZE, ROWS = 2, HELD_NODE = 7, HELD_PART = 1 };

typedef struct {
    double by[2][ROWS * NODE_SIZE], reading[ROWS];
} LinearData;

typedef struct {
    Problem *problem;
    double values[NODES][NODE_SIZE];
    double information[UNKNOWNS * UNKNOWNS], vector[UNKNOWNS], inverse[UNKNOWNS][UNKNOWNS];
} Linear;

static void evaluate_linear(const void *data, const void *const *values, double *residual, double *const *jacobians) {
    const LinearData *linear = data;
    double parts[2][ROWS];
    for (int k = 0; k < 2; k++) {
        dense_multiply(linear->by[k], values[k], ROWS, NODE_SIZE, 1, parts[k]);
        if (jacobians[k])
            memcpy(jacobians[k], linear->by[k], sizeof linear->by[k]);
    }
    for (int i = 0; i < ROWS; i++)
        residual[i] = parts[0][i] + parts[1][i] - linear->reading[i];
}

static const MeasurementKind LINEAR = {"linear", ROWS, 2, sizeof(LinearData), evaluate_linear};

static void add_linear(Linear *linear, int a, int b, Random *random) {
    const double covariance[] = {2, 0.5, 0.5, 1};
    double weight[ROWS * ROWS], rows[ROWS][UNKNOWNS] = {0};
    LinearData data;
    for (int i = 0; i < ROWS; i++) {
        data.reading[i] = random_normal(random);
        for (int j = 0; j < NODE_SIZE; j++) {
            rows[i][a * NODE_SIZE + j] += data.by[0][i * NODE_SIZE + j] = random_normal(random);
            rows[i][b * NODE_SIZE + j] += data.by[1][i * NODE_SIZE + j] = random_normal(random);
        }
        rows[i][HELD_NODE * NODE_SIZE + HELD_PART] = 0;
    }
    problem_add(linear->problem, &LINEAR, (int[]){a, b}, &data, (Noise){.covariance = covariance});
    assert_true(dense_invert(covariance, ROWS, weight));
    for (int r = 0; r < ROWS * ROWS; r++)
        for (int i = 0; i < UNKNOWNS; i++) {
            double left = rows[r / ROWS][i] * weight[r];
            linear->vector[i] += left * data.reading[r % ROWS];
            for (int j = 0; left != 0 && j < UNKNOWNS; j++)
                linear->information[i * UNKNOWNS + j] += left * rows[r % ROWS][j];
        }
}

/* A chain with loops, a node joined to all, a measurement that names one block twice, and a held part. */
static int build_linear(void **state) {
    Linear *linear = *state = calloc(1, sizeof *linear);
    Random random = random_seeded(2, 0);
    linear->problem = problem_new();
    for (int n = 0; n < NODES; n++) {
        problem_add_vector(linear->problem, linear->values[n], NODE_SIZE);
        problem_add_prior(linear->problem, n, (double[NODE_SIZE]){0}, (double[]){1, 1, 1});
    }
    problem_fix(linear->problem, HELD_NODE, 1 << HELD_PART);
    for (int n = 1; n < NODES; n++) {
        add_linear(linear, n - 1, n, &random);
        add_linear(linear, n, 0, &random);
        if (n % 3 == 0)
            add_linear(linear, n, (int)random_below(&random, NODES), &random);
    }
    add_linear(linear, 5, 5, &random);
    for (int i = 0; i < UNKNOWNS; i++)
        linear->information[i * UNKNOWNS + i] += 1;
    assert_true(dense_cholesky(linear->information, UNKNOWNS));
    dense_solve(linear->information, UNKNOWNS, linear->vector);
    for (int i = 0; i < UNKNOWNS; i++) {
        linear->inverse[i][i] = i != HELD_NODE * NODE_SIZE + HELD_PART;
        dense_solve(linear->information, UNKNOWNS, linear->inverse[i]);
    }
    return 0;
}

static int build_linear_on_disk(void **state) {
    build_linear(state);
    problem_limit_factor(((Linear *)*state)->problem, 0);
    return 0;
}

static int free_linear(void **state) {
    problem_free(((Linear *)*state)->problem);
    free(*state);
    return 0;
}

static void solution_and_sparse_inverse_equal_the_dense_ones(void **state) {
    Linear *linear = *state;
    assert_int_equal(solve(linear->problem).iterations, 2);
    assert_true(problem_check_jacobians(linear->problem) < 1e-8);
    for (int i = 0; i < UNKNOWNS; i++)
        assert_near(linear->values[i / NODE_SIZE][i % NODE_SIZE], linear->vector[i], 1e-12);
    for (int a = 0; a < NODES; a++)
        for (int b = 0; b < NODES; b++) {
            double block[NODE_SIZE][NODE_SIZE];
            bool stored = problem_covariance_of(linear->problem, a, b, &block[0][0]);
            assert_true(stored || (abs(a - b) > 1 && a > 0 && b > 0));
            for (int i = 0; stored && i < NODE_SIZE; i++)
                for (int j = 0; j < NODE_SIZE; j++)
                    assert_near(block[i][j], linear->inverse[a * NODE_SIZE + i][b * NODE_SIZE + j], 1e-12);
        }
}

static void draws_have_the_joint_covariance(void **state) {
    enum { DRAWS = 4001 };
    static double errors[2][DRAWS][NODE_SIZE];
    Linear *linear = *state;
    Error error;
    assert_true(problem_draw_errors(linear->problem, DRAWS, &error));
    problem_errors_of(linear->problem, HELD_NODE, &errors[0][0][0]);
    for (int b = 0; b < NODES; b++) {
        problem_errors_of(linear->problem, b, &errors[1][0][0]);
        for (int k = 0; k < NODE_SIZE * NODE_SIZE; k++) {
            int i = HELD_NODE * NODE_SIZE + k / NODE_SIZE, j = b * NODE_SIZE + k % NODE_SIZE;
            double sum = 0, spread = sqrt(2 * linear->inverse[i][i] * linear->inverse[j][j] / DRAWS);
            for (int d = 0; d < DRAWS; d++)
                sum += errors[0][d][k / NODE_SIZE] * errors[1][d][k % NODE_SIZE];
            assert_near(sum / DRAWS, linear->inverse[i][j], 4 * spread);
        }
    }
}

static void eliminating_points_changes_nothing(void **state) {
    (void)state;
    Bundle reduced, whole;
    BundleOptions options = SMALL;
    options.points_as_vectors = true;
    assert_near(solve_bundle(&reduced, SMALL).cost, solve_bundle(&whole, options).cost, 1e-6);
    assert_true(problem_check_jacobians(reduced.problem) < 1e-6);
    for (int f = 0; f < SMALL.frames; f++) {
        assert_near(vec3_distance(reduced.poses[f].position, whole.poses[f].position), 0, 1e-6);
        for (int i = 0; i < 6; i++)
            assert_near(variance_of(reduced.problem, f, 6, i) / variance_of(whole.problem, f, 6, i), 1, 1e-4);
    }
    bundle_free(&reduced);
    bundle_free(&whole);
}

static void threads_and_kernels_give_the_same_bits(void **state) {
    (void)state;
    BundleOptions options = {.frames = 40, .frames_per_line = 10, .points_per_frame = 25, .start_error = 0.02};
    Bundle one, many;
    parallel_set_threads(1);
    cpu_limit(CPU_PLAIN);
    solve_bundle(&one, options);
    parallel_set_threads(3);
    cpu_limit(CPU_AVX512);
    solve_bundle(&many, options);
    parallel_set_threads(0);
    assert_true(one.observations > 4000); /* several chunks */
    assert_memory_equal(one.poses, many.poses, sizeof(Pose) * options.frames);
    assert_memory_equal(one.points, many.points, sizeof(Vec3) * options.frames * options.points_per_frame);
    assert_true(variance_of(one.problem, 9, 6, 0) == variance_of(many.problem, 9, 6, 0));
    bundle_free(&one);
    bundle_free(&many);
}

static void a_poor_start_reaches_the_same_optimum(void **state) {
    (void)state;
    Bundle near, far;
    BundleOptions options = SMALL;
    options.start_error = 0.3;
    assert_near(solve_bundle(&far, options).cost, solve_bundle(&near, SMALL).cost, 1e-4);
    bundle_free(&near);
    bundle_free(&far);
}

static void a_free_gauge_is_solved_and_has_vast_variance(void **state) {
    (void)state;
    Bundle bundle;
    BundleOptions options = SMALL;
    options.unanchored = true;
    assert_true(solve_bundle(&bundle, options).cost < 2 * bundle.observations);
    assert_true(variance_of(bundle.problem, 3, 6, 0) > 100);
    bundle_free(&bundle);
}

static void a_factor_on_disk_gives_the_same_answer(void **state) {
    (void)state;
    BundleOptions options = {.frames = 40, .frames_per_line = 10, .points_per_frame = 12, .start_error = 0.02};
    for (int singular = 0; singular < 2; singular++) {
        Bundle in_memory, on_disk;
        options.unanchored = singular;
        assert_true(bundle_build(&on_disk, options));
        problem_limit_factor(on_disk.problem, 0);
        assert_near(solve(on_disk.problem).cost, solve_bundle(&in_memory, options).cost, 1e-4);
        for (int f = 0; !singular && f < options.frames; f++)
            assert_near(variance_of(on_disk.problem, f, 6, 1) / variance_of(in_memory.problem, f, 6, 1), 1, 1e-6);
        bundle_free(&in_memory);
        bundle_free(&on_disk);
    }
}

static void a_factor_with_no_room_on_disk_says_where(void **state) {
    Linear *linear = *state;
    Error error;
    char *before = getenv("TMPDIR") ? strdup(getenv("TMPDIR")) : NULL;
    setenv("TMPDIR", "/no/such/folder", 1);
    bool solved = problem_solve(linear->problem, (SolveOptions){0}, NULL, &error);
    assert_int_equal(before ? setenv("TMPDIR", before, 1) : unsetenv("TMPDIR"), 0);
    free(before);
    assert_false(solved);
    assert_non_null(strstr(error.message, "/no/such/folder"));
}

static void singular_parts_tell_the_rest_nothing(void **state) {
    (void)state;
    Bundle bundle;
    solve_bundle(&bundle, SMALL);
    double before = variance_of(bundle.problem, 0, 6, 0), untouched[2] = {4, 5}, pair[2][NODE_SIZE] = {0};
    Vec3 seen_once = pose_apply(bundle.poses[0], (Vec3){0.1, 0.2, 2}), unseen = {0};
    int blocks[] = {0, problem_add_point(bundle.problem, &seen_once), bundle.lens_block};
    problem_add(bundle.problem, &BUNDLE_PIXEL, blocks, &(Vec2){540, 490}, (Noise){0});
    problem_add_point(bundle.problem, &unseen);
    int idle = problem_add_vector(bundle.problem, untouched, 2);
    int loose[] = {problem_add_vector(bundle.problem, pair[0], 3), problem_add_vector(bundle.problem, pair[1], 3)};
    LinearData data = {.by = {{1, 2, 3, 4, 5, 6}, {1, 1, 1, 2, 0, 1}}, .reading = {1, 2}};
    int link = problem_add(bundle.problem, &LINEAR, loose, &data, (Noise){0});
    solve(bundle.problem);
    assert_near(variance_of(bundle.problem, 0, 6, 0) / before, 1, 1e-5);
    assert_near(problem_residual(bundle.problem, link, NULL), 0, 1e-12);
    assert_true(untouched[0] == 4 && variance_of(bundle.problem, idle, 2, 0) > 1e9);
    assert_true(variance_of(bundle.problem, loose[0], 3, 0) > 1e6);
    bundle_free(&bundle);
}

static void evaluate_logarithm(const void *data, const void *const *values, double *residual,
                               double *const *jacobians) {
    double x = *(const double *)values[0];
    residual[0] = log(x) - *(const double *)data;
    if (jacobians[0])
        jacobians[0][0] = 1 / x;
}

static const MeasurementKind LOGARITHM = {"logarithm", 1, 1, sizeof(double), evaluate_logarithm};

static void steps_that_are_not_finite_are_refused(void **state) {
    (void)state;
    Problem *problem = problem_new();
    Error error;
    double x = 1e6;
    int block = problem_add_vector(problem, &x, 1);
    problem_add(problem, &LOGARITHM, &block, &(double){0}, (Noise){0});
    solve(problem);
    assert_near(x, 1, 1e-9);
    x = 2; /* moved by the caller, so the last factor must not be used */
    assert_true(problem_covariance(problem, &error));
    assert_near(variance_of(problem, block, 1, 0), 4, 1e-12);
    x = -1;
    assert_false(problem_solve(problem, (SolveOptions){0}, NULL, &error));
    assert_non_null(strstr(error.message, "logarithm"));
    problem_free(problem);
}

static void evaluate_valley(const void *data, const void *const *values, double *residual, double *const *jacobians) {
    const double *x = values[0], steepness = *(const double *)data;
    residual[0] = steepness * (x[1] - x[0] * x[0]);
    residual[1] = 1 - x[0];
    if (jacobians[0])
        memcpy(jacobians[0], (double[]){-2 * steepness * x[0], steepness, -1, 0}, 4 * sizeof(double));
}

/* Rosenbrock's. Steps that must each lower the cost take hundreds of iterations to round it. */
static void a_curved_valley_is_crossed_in_a_few_steps(void **state) {
    (void)state;
    static const MeasurementKind VALLEY = {"valley", 2, 1, sizeof(double), evaluate_valley};
    Problem *problem = problem_new();
    double x[2] = {-1.2, 1.44};
    int block = problem_add_vector(problem, x, 2);
    problem_add(problem, &VALLEY, &block, &(double){1000}, (Noise){0});
    assert_true(solve(problem).iterations <= 4);
    assert_near(x[0], 1, 1e-9);
    problem_free(problem);
}

static void stiff_and_weak_priors_sit_together(void **state) {
    (void)state;
    Problem *problem = problem_new();
    double values[3] = {0};
    int block = problem_add_vector(problem, values, 3);
    problem_add_prior(problem, block, (double[]){1, 2, NAN}, (double[]){1e-9, 1e7, INFINITY});
    problem_add_prior(problem, block, (double[]){0, 4, 5}, (double[]){1, 1e7, 1});
    solve(problem);
    assert_near(vec3_distance(vec3_load(values), (Vec3){1, 3, 5}), 0, 1e-9);
    assert_near(variance_of(problem, block, 3, 0) / 1e-18, 1, 1e-9);
    assert_near(variance_of(problem, block, 3, 1) / 0.5e14, 1, 1e-9);
    problem_free(problem);
}

static void weights_and_losses_change_between_solves(void **state) {
    (void)state;
    Problem *problem = problem_new();
    double x = 1;
    int block = problem_add_vector(problem, &x, 1);
    problem_add(problem, &LOGARITHM, &block, &(double){0}, (Noise){0});
    int wild = problem_add(problem, &LOGARITHM, &block, &(double){8}, (Noise){0});
    assert_near(solve(problem).cost, 32, 1e-9);
    problem_set_loss(problem, wild, LOSS_HUBER, 0.5);
    solve(problem);
    assert_near(log(x), 0.5, 1e-5);
    problem_set_loss(problem, wild, LOSS_CAUCHY, 1);
    solve(problem);
    assert_near(log(x), (8 - log(x)) / (1 + pow(8 - log(x), 2)), 1e-5);
    problem_set_weight(problem, wild, 0);
    solve(problem);
    assert_near(x, 1, 1e-9);
    assert_near(problem_residual(problem, wild, NULL), 64, 1e-6);
    problem_fix(problem, block, FIX_ALL);
    solve(problem);
    assert_true(variance_of(problem, block, 1, 0) == 0);
    problem_free(problem);
}

/* The centre of a wide scatter under Cauchy's loss, beside plain reweighting. */
static void a_robust_fit_takes_fewer_steps_than_plain_reweighting(void **state) {
    (void)state;
    enum { COUNT = 200 };
    const double start = 1, tolerance = 1e-10;
    Problem *problem = problem_new();
    Random random = random_seeded(1, 0);
    double x = exp(start), plain = start, samples[COUNT];
    int block = problem_add_vector(problem, &x, 1), steps = 0;
    for (int i = 0; i < COUNT; i++) {
        samples[i] = 2 * random_normal(&random);
        problem_set_loss(problem, problem_add(problem, &LOGARITHM, &block, &samples[i], (Noise){0}), LOSS_CAUCHY, 1);
    }
    SolveSummary summary;
    Error error;
    assert_true(problem_solve(problem, (SolveOptions){.tolerance = tolerance}, &summary, &error) && summary.converged);
    for (double gain = INFINITY; gain > tolerance * summary.cost; steps++) {
        double weight = 0, pull = 0;
        for (int i = 0; i < COUNT; i++) {
            weight += 1 / (1 + square(samples[i] - plain));
            pull += (samples[i] - plain) / (1 + square(samples[i] - plain));
        }
        plain += pull / weight;
        gain = square(pull) / weight;
    }
    assert_near(log(x), plain, 1e-4);
    assert_true(4 * summary.iterations < 3 * steps);
    problem_free(problem);
}

static void empty_problems_solve_and_malformed_ones_are_refused(void **state) {
    (void)state;
    Problem *problem = problem_new();
    Error error;
    assert_true(solve(problem).cost == 0);
    Vec3 points[2] = {0};
    int blocks[] = {problem_add_point(problem, &points[0]), problem_add_point(problem, &points[1])};
    problem_add(problem, &LINEAR, blocks, &(LinearData){0}, (Noise){0});
    assert_false(problem_solve(problem, (SolveOptions){0}, NULL, &error));
    assert_non_null(strstr(error.message, "linear"));
    problem_free(problem);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(solution_and_sparse_inverse_equal_the_dense_ones, build_linear, free_linear),
        cmocka_unit_test_setup_teardown(draws_have_the_joint_covariance, build_linear, free_linear),
        cmocka_unit_test_setup_teardown(solution_and_sparse_inverse_equal_the_dense_ones, build_linear_on_disk,
                                        free_linear),
        cmocka_unit_test_setup_teardown(draws_have_the_joint_covariance, build_linear_on_disk, free_linear),
        cmocka_unit_test_setup_teardown(a_factor_with_no_room_on_disk_says_where, build_linear_on_disk, free_linear),
        cmocka_unit_test(a_factor_on_disk_gives_the_same_answer),
        cmocka_unit_test(eliminating_points_changes_nothing),
        cmocka_unit_test(threads_and_kernels_give_the_same_bits),
        cmocka_unit_test(a_poor_start_reaches_the_same_optimum),
        cmocka_unit_test(a_free_gauge_is_solved_and_has_vast_variance),
        cmocka_unit_test(singular_parts_tell_the_rest_nothing),
        cmocka_unit_test(steps_that_are_not_finite_are_refused),
        cmocka_unit_test(a_curved_valley_is_crossed_in_a_few_steps),
        cmocka_unit_test(stiff_and_weak_priors_sit_together),
        cmocka_unit_test(weights_and_losses_change_between_solves),
        cmocka_unit_test(a_robust_fit_takes_fewer_steps_than_plain_reweighting),
        cmocka_unit_test(empty_problems_solve_and_malformed_ones_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
