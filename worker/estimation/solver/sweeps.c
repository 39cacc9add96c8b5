/* The three passes over a problem's chunks: its cost, its normal equations, and its points' steps. */
#include <pthread.h>
#include <string.h>

#include "base/numbers.h"
#include "estimation/solver/cells.h"
#include "estimation/solver/schur.h"
#include "estimation/solver/system.h"

/* The column of the cells that sum what elimination takes from the diagonal. Those of RESIDUAL sum the gradient. */
enum { ELIMINATED = -2 };

/* One thread's sums over the chunk in hand. */
typedef struct SweepWorkspace {
    Cells cells;
    Elimination elimination;
    double cost, point_gain;
    bool failed;
} SweepWorkspace;

typedef struct {
    const Problem *problem;
    double damping;
    AddProduct add_product;
    pthread_mutex_t lock;
    pthread_cond_t turn_changed;
    size_t next_chunk; /* to be added to the system */
    bool failed;
} Sweep;

void workspace_free(SweepWorkspace *workspace) {
    if (!workspace)
        return;
    cells_free(&workspace->cells);
    elimination_free(&workspace->elimination);
    free(workspace);
}

/* No step reports failure, since a chunk left undone would keep those after it waiting. */
static void run_chunks(Sweep *sweep, ParallelStep step) {
    size_t count = sweep->problem->system->chunks.count - 1;
    Error unused;
    if (count == 1)
        step(sweep, 0, 0, &unused);
    else
        parallel_for(count, step, sweep, &unused);
}

static bool cost_chunk(void *context, size_t chunk, int thread, Error *error) {
    (void)thread, (void)error;
    const Problem *problem = ((const Sweep *)context)->problem;
    System *system = problem->system;
    double cost = 0;
    int end = system->groups[system->chunks.items[chunk + 1]];
    for (int at = system->groups[system->chunks.items[chunk]]; at < end; at++)
        if (system_measurement(problem, at)->weight != 0)
            cost += measurement_cost(problem, system_measurement(problem, at));
    system->chunk_costs[chunk] = cost;
    return true;
}

double system_cost(const Problem *problem) {
    run_chunks(&(Sweep){.problem = problem}, cost_chunk);
    double cost = 0;
    for (size_t chunk = 0; chunk + 1 < problem->system->chunks.count; chunk++)
        cost += problem->system->chunk_costs[chunk];
    return isfinite(cost) ? cost : INFINITY;
}

/* The products of every pair of panels. The first is the residual's, whose own square is not wanted. */
static void add_products(const Sweep *sweep, Cells *cells, const Panel *panels, int count, int rows, double sign) {
    for (int i = 1; i < count; i++)
        for (int j = 0; j <= i; j++) {
            bool in_order = panels[j].variable <= panels[i].variable;
            const Panel *column = &panels[in_order ? j : i], *row = &panels[in_order ? i : j];
            double *sum = cells_at(cells, column->variable, row->variable, column->width * padded(row->width));
            sweep->add_product(sum, column, row, rows, sign);
        }
}

static double column_square(const Panel *panel, int j) {
    const double *x = &panel->values[j], *y = x + panel->stride, *z = y + panel->stride;
    return square(*x) + square(*y) + square(*z);
}

static void eliminate_point(const Sweep *sweep, SweepWorkspace *workspace, Substitutions *substitutions) {
    workspace->failed |= !elimination_reduce(&workspace->elimination, sweep->damping) ||
                         !substitutions_add(substitutions, &workspace->elimination);
    const Panel *panels = workspace->elimination.panels.items;
    int count = (int)workspace->elimination.panels.count;
    if (count == 0)
        return;
    workspace->point_gain += column_square(&panels[0], 0);
    add_products(sweep, &workspace->cells, panels, count, POINT_SIZE, -1);
    for (int i = 1; i < count; i++) {
        double *sum = cells_at(&workspace->cells, ELIMINATED, panels[i].variable, padded(panels[i].width));
        for (int j = 0; j < panels[i].width; j++)
            sum[j] += column_square(&panels[i], j);
    }
}

static void sum_chunk(const Sweep *sweep, size_t chunk, SweepWorkspace *workspace) {
    const Problem *problem = sweep->problem;
    const System *system = problem->system;
    cells_clear(&workspace->cells);
    workspace->cost = workspace->point_gain = 0;
    workspace->failed = false;
    Substitutions *substitutions = &system->substitutions[chunk];
    substitutions->variables.count = substitutions->values.count = 0;
    for (int b = system->chunks.items[chunk]; b < system->chunks.items[chunk + 1]; b++) {
        for (int at = system->groups[b]; at < system->groups[b + 1]; at++) {
            if (system_measurement(problem, at)->weight == 0)
                continue;
            LinearisedRows rows;
            measurement_linearise(problem, system_measurement(problem, at), &rows);
            workspace->cost += rows.cost;
            add_products(sweep, &workspace->cells, rows.panels, rows.count, rows.rows, 1);
            if (rows.point.values)
                workspace->failed |= !elimination_add(&workspace->elimination, &rows, sweep->add_product);
        }
        if (problem->blocks.items[b].type == BLOCK_POINT)
            eliminate_point(sweep, workspace, substitutions);
    }
}

static void merge_cell(System *system, const HashedBlock *cell, const double *restrict sums) {
    const BlockMatrix *matrix = &system->matrix;
    int rows = block_matrix_width(matrix, cell->row), columns = 1, height = 0;
    double *restrict target = (cell->column == RESIDUAL ? system->gradient : system->scale) + matrix->starts[cell->row];
    if (cell->column >= 0) {
        target = block_matrix_find(matrix, cell->row, cell->column);
        columns = block_matrix_width(matrix, cell->column);
        height = block_matrix_height(matrix, cell->column);
    }
    for (int j = 0; j < columns; j++)
        for (int i = 0; i < rows; i++)
            target[j * height + i] += sums[j * padded(rows) + i];
}

static void merge_chunk(System *system, const SweepWorkspace *workspace) {
    const Cells *cells = &workspace->cells;
    for (size_t i = 0; i < cells->list.count; i++)
        merge_cell(system, &cells->list.items[i], &cells->values.items[cells->list.items[i].at]);
    system->cost += workspace->cost;
    system->point_gain += workspace->point_gain;
}

static bool linearise_chunk(void *context, size_t chunk, int thread, Error *error) {
    (void)error;
    Sweep *sweep = context;
    System *system = sweep->problem->system;
    if (!system->workspaces[thread])
        system->workspaces[thread] = calloc(1, sizeof(SweepWorkspace));
    SweepWorkspace *workspace = system->workspaces[thread];
    if (workspace)
        sum_chunk(sweep, chunk, workspace);

    pthread_mutex_lock(&sweep->lock);
    while (sweep->next_chunk != chunk)
        pthread_cond_wait(&sweep->turn_changed, &sweep->lock);
    if (workspace && !workspace->failed && !workspace->cells.failed)
        merge_chunk(system, workspace);
    else
        sweep->failed = true;
    sweep->next_chunk++;
    pthread_cond_broadcast(&sweep->turn_changed);
    pthread_mutex_unlock(&sweep->lock);
    return true;
}

/* A Jacobian that is not finite shows on the diagonal, and counts as an infinite cost. */
static void take_diagonal(System *system) {
    const BlockMatrix *matrix = &system->matrix;
    double sum = system->cost + system->point_gain;
    for (int v = 0; v < matrix->graph.count; v++)
        for (int i = matrix->starts[v]; i < matrix->starts[v + 1]; i++) {
            system->diagonal[i] = *block_matrix_diagonal(matrix, v, i - matrix->starts[v]);
            system->scale[i] += system->diagonal[i];
            sum += system->scale[i];
        }
    if (!isfinite(sum))
        system->cost = INFINITY;
}

bool system_linearise(const Problem *problem, double damping, Error *error) {
    System *system = problem->system;
    const BlockMatrix *matrix = &system->matrix;
    memset(matrix->values, 0, sizeof(double) * matrix->first[matrix->size]);
    memset(system->gradient, 0, sizeof(double) * matrix->size);
    memset(system->scale, 0, sizeof(double) * matrix->size);
    system->cost = system->point_gain = 0;
    system->inverted = false;
    Sweep sweep = {.problem = problem,
                   .damping = damping,
                   .add_product = product_kernel(),
                   .lock = PTHREAD_MUTEX_INITIALIZER,
                   .turn_changed = PTHREAD_COND_INITIALIZER};
    run_chunks(&sweep, linearise_chunk);
    take_diagonal(system);
    return !sweep.failed || fail_memory(error);
}

static bool step_chunk(void *context, size_t chunk, int thread, Error *error) {
    (void)thread, (void)error;
    const Sweep *sweep = context;
    const System *system = sweep->problem->system;
    SubstitutionCursor cursor = {system->substitutions[chunk].variables.items,
                                 system->substitutions[chunk].values.items};
    for (int b = system->chunks.items[chunk]; b < system->chunks.items[chunk + 1]; b++)
        if (sweep->problem->blocks.items[b].type == BLOCK_POINT)
            system->point_steps[b] = substitution_next(&cursor, system->matrix.starts, system->step);
    return true;
}

void system_step_points(const Problem *problem) {
    if (problem->system->point_steps)
        run_chunks(&(Sweep){.problem = problem}, step_chunk);
}
