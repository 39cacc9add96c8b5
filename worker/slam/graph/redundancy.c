#include "slam/graph/redundancy.h"

#include "base/sets.h"

static bool is_settled(const ViewPair *pair) {
    return pair && pair->status == PAIR_ACCEPTED && !pair->registration.unfinished;
}

/* The views that are linked to both of a pair's. */
static int count_bridges(const ViewGraph *graph, const ViewPair *pair) {
    int bridges = 0;
    for (int p = graph->views[pair->from].first_pair; p >= 0; p = pair_next(graph, p, pair->from)) {
        const ViewPair *first = &graph->pairs.items[p];
        bridges += is_settled(first) && is_settled(pair_between(graph, pair_other(first, pair->from), pair->to));
    }
    return bridges;
}

static int count_links(const ViewGraph *graph, int view) {
    int links = 0;
    for (int p = graph->views[view].first_pair; p >= 0; p = pair_next(graph, p, view))
        links += is_settled(&graph->pairs.items[p]);
    return links;
}

/* Whether most photographs fail to link to the next, so that following one another says nothing of overlap. */
static bool is_unordered(const ViewGraph *graph) {
    size_t adjacent = 0, settled = 0;
    for (const ViewPair *pair = graph->pairs.items; pair < graph->pairs.items + graph->pairs.count; pair++)
        if (views_adjacent(graph, pair->from, pair->to)) {
            adjacent++;
            settled += is_settled(pair);
        }
    return 2 * settled < adjacent;
}

bool pairs_keep_needed(const ViewGraph *graph, Ints *pairs) {
    int *groups = sets_make(graph->view_count);
    if (!groups)
        return false;
    for (const ViewPair *pair = graph->pairs.items; pair < graph->pairs.items + graph->pairs.count; pair++)
        if (is_settled(pair))
            sets_join(groups, pair->from, pair->to);
    bool unordered = is_unordered(graph);
    size_t kept = 0;
    for (size_t i = 0; i < pairs->count; i++) {
        const ViewPair *pair = &graph->pairs.items[pairs->items[i]];
        bool by_chance = unordered && views_adjacent(graph, pair->from, pair->to) &&
                         sets_find(groups, pair->from) == sets_find(groups, pair->to) &&
                         min_int(count_links(graph, pair->from), count_links(graph, pair->to)) >= AMPLE_LINKS;
        if (pair->registration.unfinished && !by_chance && count_bridges(graph, pair) < AMPLE_BRIDGES)
            pairs->items[kept++] = pairs->items[i];
    }
    pairs->count = kept;
    free(groups);
    return true;
}
