/* Dense matching on the ground. Two photographs are draped on the surface so far, at two samples a cell. Where that
 * surface is right they coincide; where it is wrong they lie apart along the baseline, in proportion to its error. So
 * one short search serves a rig and a moving camera alike, with no rectification, and its window follows the slope.
 *
 * With both pictures normalised, the correlation is 1 - SSD / energy. A parabola through its peak gives the disparity
 * and its variance, and the parallax for each unit of depth turns both into a depth. */
#pragma once

#include "map/surface/draped.h"
#include "map/surface/pairs.h"
#include "map/surface/votes.h"

enum {
    MATCH_REACH = 3, /* samples searched either way */
    MATCH_SHIFTS = 2 * MATCH_REACH + 1,
    MATCH_SAMPLES = (2 * SURFACE_SIDE + 2 * MATCH_REACH) * (2 * SURFACE_SIDE + 2 * MATCH_REACH),
};

/* Starts as zeros. */
typedef struct {
    DrapedViews draped;
    float samples[2][MATCH_SAMPLES];
    float inside[SURFACE_CELLS], energy[SURFACE_CELLS], costs[MATCH_SHIFTS][SURFACE_CELLS];
    /* The best match at each cell: in steps of the search; 0 where none is clear; and how sharply it peaks. */
    float shifts[SURFACE_CELLS], correlations[SURFACE_CELLS], curvatures[SURFACE_CELLS];
    float support[SURFACE_CELLS]; /* the mean correlation over a wider window */
    DepthVotes tally;
} MatchWork;

/* Adds what the pairs see to the window's weights and pulls. */
bool match_window(const Scene *scene, const MatchedPairs *pairs, const SurfaceWindow *window, MatchWork *work,
                  Error *error);
