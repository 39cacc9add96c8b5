/* Eliminating one point from the normal equations.
 *
 * The point's measurements give it the information V and the gradient g, and join it to each variable b by W_b. With
 * T' T = V^-1, eliminating it takes (T W_a)' (T W_b) from the reduced matrix, and (T W_b)' (T g) from its gradient.
 * Once the variables' steps x_b are known, back-substitution gives the point's:  -T' (T g + sum (T W_b) x_b). */
#pragma once

#include "estimation/solver/measurement.h"

enum { POINT_SIZE = 3 };

typedef struct {
    int variable, width;
    double values[POINT_SIZE * MAX_BLOCK_SIZE]; /* three rows of padded(width) */
} Coupling;

/* What back-substitution needs of some points, in the order of their elimination. Single precision halves the memory,
 * and errs only by a small share of the step, which the next iteration mends. Starts as {0}. */
typedef struct {
    Ints variables;      /* for each point, how many, and then each */
    ARRAY(float) values; /* for each point, the columns of T', T g and each T W */
} Substitutions;

/* Starts as {0}, and serves one point after another. */
typedef struct {
    double information[POINT_SIZE * LANES];
    ARRAY(Coupling) couplings; /* W, with g as that of RESIDUAL */
    Mat3 root;                 /* T, once reduced */
    ARRAY(Panel) panels;       /* T W, once reduced */
} Elimination;

/* Both are false without memory. After the second, `panels` hold the result and the next point may begin. */
bool elimination_add(Elimination *elimination, const LinearisedRows *measurement, AddProduct add_product);
bool elimination_reduce(Elimination *elimination, double damping);

void elimination_free(Elimination *elimination);

/* Appends the point that was reduced last. False without memory. */
bool substitutions_add(Substitutions *all, const Elimination *elimination);

/* Where a reader of Substitutions has got to. */
typedef struct {
    const int *variables;
    const float *values;
} SubstitutionCursor;

/* The next point's step. Variable v's step runs from step[starts[v]] to before step[starts[v + 1]]. */
Vec3 substitution_next(SubstitutionCursor *cursor, const int *starts, const double *step);

void substitutions_free(Substitutions *all);
