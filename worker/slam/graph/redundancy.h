/* Which pairs the links so far have made needless. */
#pragma once

#include "slam/graph/view_graph.h"

/* Leaves in `pairs` those whose registration is unfinished, and that might yet add to what the settled links show.
 * False without memory. */
bool pairs_keep_needed(const ViewGraph *graph, Ints *pairs);
