/* Analytic Jacobians against central differences. */
#include <string.h>

#include "estimation/solver/measurement.h"

static const double RELATIVE_STEP =
    1e-6; /* near the cube root of a double's precision, the best for central differences */

typedef double Jacobian[MAX_ROWS * MAX_BLOCK_SIZE];

static void residual_after_step(const Problem *problem, const Measurement *measurement, ParameterBlock block, int part,
                                double length, double *residual) {
    double saved[MAX_BLOCK_SIZE], step[MAX_BLOCK_SIZE] = {0}, *none[MAX_MEASUREMENT_BLOCKS] = {0};
    memcpy(saved, block.values, block_bytes(&block));
    block.fixed = 0;
    step[part] = length;
    block_move(&block, step, 1);
    measurement_evaluate(problem, measurement, residual, none);
    memcpy(block.values, saved, block_bytes(&block));
}

static bool is_left_out(const Problem *problem, const Measurement *measurement, int row) {
    return measurement->whitening == WHITEN_ROWS && problem->words.items[measurement->noise + row] == 0;
}

static double block_gap(const Problem *problem, const Measurement *measurement, const ParameterBlock *block,
                        const double *jacobian) {
    double gap = 0, largest = 1;
    for (int j = 0; j < block->size; j++) {
        double ahead[MAX_ROWS], behind[MAX_ROWS], step = RELATIVE_STEP;
        if (block->type == BLOCK_VECTOR)
            step *= fmax(1, fabs(((const double *)block->values)[j]));
        residual_after_step(problem, measurement, *block, j, step, ahead);
        residual_after_step(problem, measurement, *block, j, -step, behind);
        for (int i = 0; i < measurement->kind->size; i++) {
            if (is_left_out(problem, measurement, i))
                continue;
            double analytic = jacobian[i * block->size + j],
                   difference = (ahead[i] - behind[i]) / (2 * step) - analytic;
            if (!isfinite(difference))
                return INFINITY;
            gap = fmax(gap, fabs(difference));
            largest = fmax(largest, fabs(analytic));
        }
    }
    return gap / largest;
}

static double measurement_gap(const Problem *problem, const Measurement *measurement) {
    const int *blocks = measurement_blocks(problem, measurement);
    int count = measurement->kind->block_count;
    Jacobian storage[MAX_MEASUREMENT_BLOCKS] = {0};
    double residual[MAX_ROWS], *jacobians[MAX_MEASUREMENT_BLOCKS] = {0}, gap = 0;
    for (int k = 0; k < count; k++)
        if (blocks[k] != NO_BLOCK && block_width(&problem->blocks.items[blocks[k]]) > 0)
            jacobians[k] = storage[k];
    measurement_evaluate(problem, measurement, residual, jacobians);
    for (int k = 0; k < count; k++) {
        if (!jacobians[k])
            continue;
        for (int again = k + 1; again < count; again++)
            if (blocks[again] == blocks[k]) {
                for (size_t i = 0; i < COUNT_OF(storage[k]); i++)
                    storage[k][i] += storage[again][i];
                jacobians[again] = NULL;
            }
        gap = fmax(gap, block_gap(problem, measurement, &problem->blocks.items[blocks[k]], storage[k]));
    }
    return gap;
}

double problem_check_jacobians(Problem *problem) {
    double gap = problem->failed || problem->misused ? INFINITY : 0;
    for (size_t m = 0; m < problem->measurements.count; m++)
        gap = fmax(gap, measurement_gap(problem, &problem->measurements.items[m]));
    return gap;
}
