/* Levenberg-Marquardt. With J and r whitened and reweighted by their losses, each step solves
 *
 *     (J'J + damping diag(J'J)) step = -J'r
 *
 * and predicts the fall in cost -r'J step, its "gain".
 *
 * Most steps succeed, so a trial point is linearised at once, which gives its cost on the way. It ends when the
 * fall that a step predicts is too small to matter; that step's factor then serves for the covariance.
 *
 * A step along a curved valley, as when a whole survey turns to meet its sensors, leaves the valley's floor and raises
 * the cost. Damping would crawl along it. So the next few steps are first taken from where that one landed, and are
 * kept if they end lower than it began: the watchdog technique.
 *
 * Reweighting overstates a robust loss's curvature, so its steps fall short. When one gains more than it predicted, the
 * next is stretched: over-relaxation. */
#include <string.h>

#include "base/numbers.h"
#include "estimation/solver/measurement.h"
#include "estimation/solver/system.h"

enum { DEFAULT_ITERATIONS = 50, SHORTER_STEPS = 2, WATCHED_STEPS = 3 };
static const double DEFAULT_TOLERANCE = 1e-6; /* a share of the cost */

/* A step that gains less than this is a millionth of a standard deviation, however small the cost. */
static const double NEGLIGIBLE_GAIN = 1e-12;

/* A step that gains less than 1, or this share of the cost, leaves the information much as it was. */
static const double SMALL_GAIN_SHARE = 1e-3;

/* Shares of the diagonal. They start small, as a long chain of poses has modes far weaker than its diagonal. */
static const double FIRST_DAMPING = 1e-7, LEAST_DAMPING = 1e-9, MOST_DAMPING = 1e8, DAMPING_FACTOR = 10;
static const double WATCHED_FALL = 0.5; /* the share of the excess cost that a watched step may leave */
static const double MOST_STRETCH = 1.6; /* below 2, a reweighted step still lowers a robust cost */
static const double SHORTENING = 0.3; /* of a step that raised the cost, at each try of the backtracking line search */

typedef struct {
    Problem *problem;
    double tolerance;
    double damping;  /* that the system was linearised with */
    double fallback; /* the damping to go back to if an undamped step fails */
    double stretch;  /* of the next step */
    int failures;    /* steps in a row that raised the cost */
    bool monotonic;  /* the watchdog has failed, and is not tried again */
    int limit;       /* of iterations */
    SolveOptions options;
    SolveSummary summary;
} LevenbergMarquardt;

void system_save(const Problem *problem) {
    char *saved = (char *)problem->system->saved;
    for (size_t b = 0; b < problem->blocks.count; b++) {
        const ParameterBlock *block = &problem->blocks.items[b];
        saved = mempcpy(saved, block->values, block_bytes(block));
    }
}

bool system_is_at_saved(const Problem *problem) {
    const char *saved = (const char *)problem->system->saved;
    for (size_t b = 0; b < problem->blocks.count; b++) {
        const ParameterBlock *block = &problem->blocks.items[b];
        if (memcmp(saved, block->values, block_bytes(block)) != 0)
            return false;
        saved += block_bytes(block);
    }
    return true;
}

/* Puts the blocks at `share` of the step from their saved values. */
static void move_to(const Problem *problem, double share) {
    const System *system = problem->system;
    const char *saved = (const char *)system->saved;
    for (size_t b = 0; b < problem->blocks.count; b++) {
        const ParameterBlock *block = &problem->blocks.items[b];
        memcpy(block->values, saved, block_bytes(block));
        saved += block_bytes(block);
        if (share == 0)
            continue;
        if (block->type == BLOCK_POINT)
            *(Vec3 *)block->values = vec3_add_scaled(*(Vec3 *)block->values, system->point_steps[b], share);
        else if (block->variable != NO_BLOCK)
            block_move(block, &system->step[system->matrix.starts[block->variable]], share);
    }
}

static bool is_finite_panel(const Panel *panel, int rows) {
    for (int i = 0; panel->values && i < rows * panel->width; i++)
        if (!isfinite(panel->values[i]))
            return false;
    return true;
}

static bool fail_not_finite(const Problem *problem, Error *error) {
    for (size_t m = 0; m < problem->measurements.count; m++) {
        const Measurement *measurement = &problem->measurements.items[m];
        LinearisedRows rows;
        measurement_linearise(problem, measurement, &rows);
        bool finite = isfinite(rows.cost) && is_finite_panel(&rows.point, rows.rows);
        for (int k = 0; k < rows.count; k++)
            finite = finite && is_finite_panel(&rows.panels[k], rows.rows);
        if (!finite && measurement->weight != 0)
            return fail(error, "measurement %zu (%s) is not a finite number", m, measurement->kind->name);
    }
    return fail(error, "the measurements are too large to be summed");
}

bool system_start(Problem *problem, Error *error) {
    problem->factor_current = false;
    system_drop_ridges(problem->system);
    if (!system_linearise(problem, 0, error))
        return false;
    return isfinite(problem->system->cost) || fail_not_finite(problem, error);
}

/* `gain` is the fall in cost that the damped equations predict. */
static bool find_step(const LevenbergMarquardt *lm, double *gain, Error *error) {
    System *system = lm->problem->system;
    if (!system_factor(system, lm->damping, error))
        return false;
    for (int i = 0; i < system->matrix.size; i++)
        system->step[i] = -system->gradient[i];
    if (!cholesky_solve(system->cholesky, system->step, 1, error))
        return false;
    *gain = system->point_gain;
    for (int i = 0; i < system->matrix.size; i++)
        *gain -= system->gradient[i] * system->step[i];
    system_step_points(lm->problem);
    system_save(lm->problem);
    return true;
}

/* Keeps that share of the step if it lowers the cost. */
static bool try_share(LevenbergMarquardt *lm, double share) {
    move_to(lm->problem, share);
    double cost = system_cost(lm->problem);
    if (cost <= lm->summary.cost) {
        lm->summary.cost = cost;
        return true;
    }
    move_to(lm->problem, 0);
    return false;
}

/* In a stiff chain a shorter step the same way often does better than a damped one, and needs no factoring. */
static void try_shorter_steps(LevenbergMarquardt *lm) {
    double share = SHORTENING;
    for (int i = 0; i < SHORTER_STEPS && !try_share(lm, share); i++)
        share *= SHORTENING;
}

static void take_last_step(LevenbergMarquardt *lm, double gain) {
    Problem *problem = lm->problem;
    if (!try_share(lm, 1) && !lm->summary.converged)
        try_shorter_steps(lm);
    problem->factor_current =
        lm->damping == 0 && !problem->system->ridged && gain <= fmax(1, SMALL_GAIN_SHARE * lm->summary.cost);
    system_save(problem);
}

static void count_iteration(LevenbergMarquardt *lm) {
    lm->summary.iterations++;
    progress_step(lm->options.progress);
    if (lm->options.observer)
        lm->options.observer(lm->options.observer_context, lm->summary.iterations, lm->summary.cost, lm->damping);
}

/* Goes on from a step that raised the cost. Unless that ends lower than the step began, its start is saved again. */
static bool watch_steps(LevenbergMarquardt *lm, Error *error) {
    Problem *problem = lm->problem;
    System *system = problem->system;
    size_t size = 0;
    for (size_t b = 0; b < problem->blocks.count; b++)
        size += block_bytes(&problem->blocks.items[b]);
    void *start = malloc(size + 1);
    if (!start)
        return fail_memory(error);
    memcpy(start, system->saved, size);
    bool ok = true, falling = true;
    for (int k = 0; ok && falling && k < WATCHED_STEPS && lm->summary.iterations + 1 < lm->limit; k++) {
        double gain, excess = system->cost - lm->summary.cost;
        ok = find_step(lm, &gain, error);
        if (!ok)
            break;
        count_iteration(lm);
        move_to(problem, 1);
        ok = system_linearise(problem, lm->damping, error);
        falling = system->cost >= lm->summary.cost && system->cost - lm->summary.cost < WATCHED_FALL * excess;
    }
    lm->monotonic = !(ok && system->cost < lm->summary.cost);
    if (lm->monotonic)
        memcpy(system->saved, start, size);
    free(start);
    return ok;
}

/* Along a step stretched by a, the cost falls by 2 gain a - c a^2. The fall that was found gives c, and the lowest cost
 * is at a = gain / c. */
static double best_stretch(double stretch, double gain, double fall) {
    double curvature = (2 * gain * stretch - fall) / square(stretch);
    return curvature * MOST_STRETCH > gain ? fmax(1, gain / curvature) : MOST_STRETCH;
}

/* Leaves the system linearised at the best values so far, with the next damping. */
static bool take_step(LevenbergMarquardt *lm, double gain, bool settled, Error *error) {
    Problem *problem = lm->problem;
    double damping = lm->damping, lighter = damping / DAMPING_FACTOR;
    double stretch = lm->stretch;
    lm->damping = settled || lighter < LEAST_DAMPING ? 0 : lighter;
    lm->stretch = 1;
    move_to(problem, stretch);
    bool ok = system_linearise(problem, lm->damping, error);
    bool watched = ok && !lm->monotonic && !settled && isfinite(problem->system->cost) &&
                   problem->system->cost >= lm->summary.cost && lm->summary.iterations + 1 < lm->limit;
    if (watched)
        ok = watch_steps(lm, error);
    if (ok && problem->system->cost < lm->summary.cost) {
        if (!watched && damping == 0)
            lm->stretch = best_stretch(stretch, gain, lm->summary.cost - problem->system->cost);
        lm->summary.cost = problem->system->cost;
        lm->fallback = damping;
        lm->failures = 0;
        return true;
    }
    if (!ok) {
        move_to(problem, 0);
        return false;
    }
    double before = lm->summary.cost;
    if (watched)
        move_to(problem, 0);
    else
        try_shorter_steps(lm);
    lm->failures++;
    lm->damping =
        damping > 0 ? damping * pow(DAMPING_FACTOR, lm->failures) : (lm->fallback > 0 ? lm->fallback : FIRST_DAMPING);
    if (!system_linearise(problem, lm->damping, error))
        return false;
    if (isfinite(problem->system->cost))
        return true;
    move_to(problem, 0); /* the shorter step had a finite cost, but not finite Jacobians */
    lm->summary.cost = before;
    return system_linearise(problem, lm->damping, error);
}

static bool iterate(LevenbergMarquardt *lm, Error *error) {
    SolveSummary *summary = &lm->summary;
    while (lm->damping < MOST_DAMPING) {
        double gain = 0;
        if (!find_step(lm, &gain, error))
            return false;
        count_iteration(lm);
        /* Damping alone can make a gain small, so it counts only once a bolder step has failed. */
        bool settled = gain <= lm->tolerance * summary->cost + NEGLIGIBLE_GAIN;
        summary->converged = settled && (lm->damping == 0 || lm->failures > 0);
        if (summary->converged || summary->iterations >= lm->limit) {
            take_last_step(lm, gain);
            break;
        }
        if (!take_step(lm, gain, settled, error))
            return false;
    }
    return true;
}

bool problem_solve(Problem *problem, SolveOptions options, SolveSummary *summary, Error *error) {
    LevenbergMarquardt lm = {.problem = problem,
                             .options = options,
                             .stretch = 1,
                             .limit = options.max_iterations > 0 ? options.max_iterations : DEFAULT_ITERATIONS,
                             .tolerance = options.tolerance > 0 ? options.tolerance : DEFAULT_TOLERANCE};
    bool ok = system_prepare(problem, error) && system_start(problem, error);
    if (ok) {
        lm.summary.initial_cost = lm.summary.cost = problem->system->cost;
        ok = iterate(&lm, error);
    }
    if (summary)
        *summary = lm.summary;
    return ok;
}
