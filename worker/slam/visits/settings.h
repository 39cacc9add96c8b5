/* The thresholds of joining dives. A "range" is the distance from a landmark to the camera that saw it. */
#pragma once

#include "base/numbers.h"

/* Landmarks */

/* One dive offers at most this many, which bounds their memory. Each is sure of its depth to a share of its range, and
 * fits its observations to so many standard deviations. */
enum { MOST_DESCRIBED = 300000 };
static const double DESCRIBED_DEPTH_SIGMA = 0.02, DESCRIBED_CHI = 3;
/* Descriptors further apart than this share of their length are not of one point, or not in one orientation. */
static const double SAME_LOOK = 0.6;

/* Recognition */

/* Each vocabulary tree misses the matches that straddle one of its splits, so several are grown. */
enum { RECOGNITION_TREES = 8 };
/* Ranges: the side of a neighbourhood, over which two dives differ by a similarity however each has drifted; and how
 * far from that similarity a match may lie, beyond its landmarks' own errors. */
static const double NEIGHBOURHOOD = 0.7, NEIGHBOURHOOD_TOLERANCE = 0.012;
/* Its best matches take part, and so many at distinct points must agree. Any three fit some similarity. */
enum { MOST_IN_NEIGHBOURHOOD = 400, LEAST_IN_NEIGHBOURHOOD = 8, NEIGHBOURHOOD_SAMPLES = 6000 };
/* Features are not recognised from ranges that differ by more than this factor. */
static const double WIDEST_RANGE_RATIO = 8;
/* Two neighbourhoods agree if their similarities differ by no more than this share of a range, plus this share of the
 * distance between them, which allows for drift. */
static const double AGREEMENT_NEAR = 0.05, AGREEMENT_DRIFT = 0.15;
/* Two dives are joined by at least so many ties. */
enum { LEAST_TIES = 20 };

/* The adjustment */

/* Ranges: how far from its predicted place a landmark's match is sought; what is added for each range from the nearest
 * agreeing ties; and the most. Beyond the last, a tie is remote from those. */
static const double GUIDED_REACH = 0.03, REACH_GROWTH = 0.1, WIDEST_REACH = 0.2, REMOTE_RANGES = 0.75;
/* In a widened search, a match must be nearer than this share of the next best (Lowe's ratio test). */
static const double NEXT_BEST_LOOK = 0.8;
/* Pixels: how differently two cameras, in two lights, place one feature. */
static const double TIE_PIXELS = 0.4;
/* χ² of a tie's gap, on three degrees of freedom, past which the point has moved or the match is false; and the loss's
 * scale in standard deviations. */
static const double TIE_GATE = 14, TIE_LOSS_SCALE = 2;
/* This share of the matches, those that look most alike, are convincing. */
static const double CONVINCING_SHARE = 0.4;
/* A tie's neighbours are the nearest so many convincing ones, within a share of its range. If at least a few have a
 * median gap of more than so many standard deviations, their ground has moved, and it with them. */
enum { TIE_NEIGHBOURS = 7, LEAST_TIE_NEIGHBOURS = 3 };
static const double NEIGHBOUR_REACH = 0.25, MOVED_SIGMAS = 2;
/* The noise is read off this quantile of the differences between neighbours, as some are false; and is at most this. */
static const double NOISE_QUANTILE = 0.3, LARGEST_TIE_NOISE = 3;
/* Standard deviations: neighbours whose median gaps differ by less lie on one bend. */
static const double BEND_SIGMAS = 1;
/* Ties that are fitted, for each view and in all. Of the rest, and of one in so many always, the gaps are a fair test.
 */
enum { FITTED_A_VIEW = 16, LEAST_FITTED_TIES = 600, MOST_FITTED_TIES = 20000, HOLD_ONE_TIE_IN = 5 };
/* Each round matches again. They go on while the agreeing ties change by this factor, and others might add as much. */
enum { MOST_JOINT_ROUNDS = 8, JOINT_ITERATIONS = 6 };
static const double GROWING_TIES = 1.03;
static const double JOINT_TOLERANCE = 1e-3;
/* Gaps this many times what the landmarks' errors explain mean that the dives do not fit each other. */
static const double LOOSE_GAPS = 5;

/* The common frame */

/* A second measurement of the scale or the vertical counts if it is at most so many times less sure than the best, and
 * within so many standard deviations of it. Its offset is then held to this share of its own sigma. */
static const double USEFUL_SIGMA_RATIO = 3, AGREEING_SIGMAS = 4, HELD_SHARE = 0.1;
/* A share: scales that differ by less are not worth a finding. */
static const double LEAST_SCALE_DISPUTE = 0.01;
/* Draws of the joint error, which give each pose's sigmas to about 9%. */
enum { PLACEMENT_DRAWS = 64 };
