/* All that depends only on which measurements join which blocks: the sweep, the ordering and the symbolic factor. */
#include "base/numbers.h"
#include "estimation/solver/cells.h"
#include "estimation/solver/system.h"

/* Enough to be worth handing to a thread, and few enough that their sums stay in cache. */
enum { CHUNK_MEASUREMENTS = 1024 };

static int group_of(const Problem *problem, const Measurement *measurement) {
    const int *blocks = measurement_blocks(problem, measurement);
    int group = 0;
    for (int k = measurement->kind->block_count - 1; k >= 0; k--) {
        if (blocks[k] == NO_BLOCK)
            continue;
        group = blocks[k];
        if (problem->blocks.items[group].type == BLOCK_POINT)
            break;
    }
    return group;
}

static bool group_measurements(const Problem *problem, System *system) {
    int count = (int)problem->measurements.count;
    int *ends = system->groups = ARENA_NEW(&system->arena, int, system->block_count + 2);
    system->sweep = ARENA_NEW(&system->arena, int, count);
    if (system->arena.failed)
        return false;
    for (int m = 0; m < count; m++)
        ends[group_of(problem, &problem->measurements.items[m])]++;
    for (int b = 0; b < system->block_count; b++)
        ends[b + 1] += ends[b];
    for (int m = count - 1; m >= 0; m--)
        system->sweep[--ends[group_of(problem, &problem->measurements.items[m])]] = m;
    return true;
}

static bool cut_chunks(System *system) {
    for (int b = 0, start = -CHUNK_MEASUREMENTS; b < system->block_count; b++) {
        if (system->groups[b] - start < CHUNK_MEASUREMENTS)
            continue;
        start = system->groups[b];
        if (!array_push(&system->chunks, b))
            return false;
    }
    return array_push(&system->chunks, system->block_count);
}

static int number_variables(Problem *problem, int *widths) {
    int count = 0;
    for (size_t b = 0; b < problem->blocks.count; b++) {
        ParameterBlock *block = &problem->blocks.items[b];
        block->variable = block->type == BLOCK_POINT || block_width(block) == 0 ? NO_BLOCK : count++;
        if (block->variable != NO_BLOCK)
            widths[block->variable] = block_width(block);
    }
    return count;
}

/* Variables that are all joined to each other: those of one measurement, or of one point. */
typedef struct {
    int *members, count;
    bool *is_member;
    Cells pairs; /* of the whole chunk, so that few edges repeat */
} Clique;

static void join_clique(Clique *clique, const Problem *problem, const Measurement *measurement) {
    const int *blocks = measurement_blocks(problem, measurement);
    for (int k = 0; k < measurement->kind->block_count; k++) {
        int variable = blocks[k] == NO_BLOCK ? NO_BLOCK : problem->blocks.items[blocks[k]].variable;
        if (variable == NO_BLOCK || clique->is_member[variable])
            continue;
        clique->is_member[variable] = true;
        clique->members[clique->count++] = variable;
    }
}

static void close_clique(Clique *clique) {
    for (int i = 0; i < clique->count; i++) {
        int a = clique->members[i];
        clique->is_member[a] = false;
        for (int j = 0; j < i; j++)
            cells_at(&clique->pairs, min_int(a, clique->members[j]), max_int(a, clique->members[j]), 0);
    }
    clique->count = 0;
}

static bool add_chunk_edges(const Problem *problem, size_t chunk, Clique *clique, BlockPairs *edges) {
    const System *system = problem->system;
    cells_clear(&clique->pairs);
    for (int b = system->chunks.items[chunk]; b < system->chunks.items[chunk + 1]; b++)
        for (int at = system->groups[b]; at < system->groups[b + 1]; at++) {
            join_clique(clique, problem, system_measurement(problem, at));
            if (problem->blocks.items[b].type != BLOCK_POINT || at + 1 == system->groups[b + 1])
                close_clique(clique);
        }
    if (clique->pairs.failed || !array_reserve(edges, edges->count + clique->pairs.list.count))
        return false;
    for (size_t i = 0; i < clique->pairs.list.count; i++)
        edges->items[edges->count++] = (BlockPair){clique->pairs.list.items[i].column, clique->pairs.list.items[i].row};
    return true;
}

static bool shape_matrix(Problem *problem, System *system) {
    Arena scratch = {0};
    BlockPairs edges = {0};
    int *widths = ARENA_NEW(&scratch, int, system->block_count);
    int count = widths ? number_variables(problem, widths) : 0, *place = ARENA_NEW(&scratch, int, count);
    Clique clique = {.members = ARENA_NEW(&scratch, int, count), .is_member = ARENA_NEW(&scratch, bool, count)};
    bool ok = !scratch.failed;
    for (size_t chunk = 0; ok && chunk + 1 < system->chunks.count; chunk++)
        ok = add_chunk_edges(problem, chunk, &clique, &edges);
    ok = ok && graph_order(count, &edges, count, place) &&
         block_matrix_init(&system->matrix, count, widths, &edges, place, &system->arena);
    for (int b = 0; ok && b < system->block_count; b++)
        if (problem->blocks.items[b].variable != NO_BLOCK)
            problem->blocks.items[b].variable = place[problem->blocks.items[b].variable];
    cells_free(&clique.pairs);
    array_free(&edges);
    arena_free(&scratch);
    return ok;
}

static bool allocate_vectors(const Problem *problem, System *system) {
    size_t words = 0;
    bool has_points = false;
    for (int b = 0; b < system->block_count; b++) {
        words += words_for(block_bytes(&problem->blocks.items[b]));
        has_points |= problem->blocks.items[b].type == BLOCK_POINT;
    }
    Arena *arena = &system->arena;
    system->chunk_costs = ARENA_NEW(arena, double, system->chunks.count);
    system->substitutions = ARENA_NEW(arena, Substitutions, system->chunks.count);
    system->gradient = ARENA_NEW(arena, double, system->matrix.size);
    system->diagonal = ARENA_NEW(arena, double, system->matrix.size);
    system->scale = ARENA_NEW(arena, double, system->matrix.size);
    system->step = ARENA_NEW(arena, double, system->matrix.size);
    system->ridges = ARENA_NEW(arena, double, system->matrix.graph.count);
    system->point_steps = has_points ? ARENA_NEW(arena, Vec3, system->block_count) : NULL;
    system->saved = ARENA_NEW(arena, double, words);
    return !arena->failed;
}

static bool build_system(Problem *problem) {
    System *system = problem->system = calloc(1, sizeof *system);
    if (!system)
        return false;
    system->block_count = (int)problem->blocks.count;
    if (!group_measurements(problem, system) || !cut_chunks(system) || !shape_matrix(problem, system) ||
        !allocate_vectors(problem, system))
        return false;
    system->cholesky = cholesky_new(&system->matrix, problem->factor_bytes);
    return system->cholesky != NULL;
}

bool system_prepare(Problem *problem, Error *error) {
    if (problem->failed)
        return fail_memory(error);
    if (problem->misused)
        return fail(error, "the solver was given a \"%s\" whose size, blocks or covariance it cannot use",
                    problem->misused);
    if (problem->system && !problem->reshaped)
        return true;
    system_free(problem->system);
    problem->reshaped = problem->factor_current = false;
    if (build_system(problem))
        return true;
    system_free(problem->system);
    problem->system = NULL;
    return fail_memory(error);
}

void system_free(System *system) {
    if (!system)
        return;
    for (size_t chunk = 0; system->substitutions && chunk < system->chunks.count; chunk++)
        substitutions_free(&system->substitutions[chunk]);
    for (int thread = 0; thread < PARALLEL_MAX_THREADS; thread++)
        workspace_free(system->workspaces[thread]);
    cholesky_free(system->cholesky);
    array_free(&system->chunks);
    array_free(&system->draws);
    arena_free(&system->arena);
    free(system);
}
