/* The normal equations of a problem, reduced by the Schur complement to its variables: the blocks that are neither
 * points nor wholly fixed.
 *
 * Measurements are swept in groups, one a point, and the groups in chunks, which threads take in turn. No Jacobian is
 * kept. The chunks do not depend on the number of threads and are summed in order, so neither does any result. */
#pragma once

#include "base/parallel.h"
#include "estimation/solver/cholesky.h"
#include "estimation/solver/schur.h"
#include "estimation/solver/storage.h"

typedef struct System {
    Arena arena;
    int block_count;
    int *sweep;  /* measurements, grouped by block: their point if they have one, else their first */
    int *groups; /* block b's group is sweep[groups[b]] up to sweep[groups[b + 1]] */
    Ints chunks; /* the first block of each chunk, then block_count */
    double *chunk_costs;
    Substitutions *substitutions; /* by chunk */

    BlockMatrix matrix;
    bool inverted;      /* the matrix holds the covariance, not the information */
    double *gradient;   /* half that of the cost */
    double *diagonal;   /* of the matrix, before damping */
    double *scale;      /* the diagonal before the points were eliminated, which damping is a share of */
    double cost;        /* where it was linearised */
    double point_gain;  /* the fall in cost that moving the points alone would bring */
    double *ridges;     /* what each variable has needed to make the matrix definite, as a share of its scale */
    bool ridged;        /* some variable has needed one */
    Cholesky *cholesky; /* of the matrix, damped */

    double *step;      /* of the variables */
    Vec3 *point_steps; /* by block; NULL in a problem with no points */
    double *saved;     /* the values of all blocks, to go back to */
    Doubles draws;     /* draw_count columns of the matrix's size */
    int draw_count;
    struct SweepWorkspace *workspaces[PARALLEL_MAX_THREADS];
} System;

/* layout.c: makes problem->system unless the one it has still fits, and reports any fault in building the problem. */
bool system_prepare(Problem *problem, Error *error);
void system_free(System *system);

static inline const Measurement *system_measurement(const Problem *problem, int place_in_sweep) {
    return &problem->measurements.items[problem->system->sweep[place_in_sweep]];
}

/* sweeps.c: passes over all measurements at the blocks' present values. `damping` is that of the points. */
double system_cost(const Problem *problem);
bool system_linearise(const Problem *problem, double damping, Error *error); /* not finite: the cost is INFINITY */
void system_step_points(const Problem *problem); /* as last linearised, given the variables' step */
void workspace_free(struct SweepWorkspace *workspace);

/* factoring.c: factors with this damping, and with the least ridges that it takes. They stay until dropped. */
bool system_factor(System *system, double damping, Error *error);
void system_drop_ridges(System *system);

/* solve.c: linearises with no damping where the caller has put the blocks, and fails if that is not finite. */
bool system_start(Problem *problem, Error *error);
void system_save(const Problem *problem);
bool system_is_at_saved(const Problem *problem);
