/* The thresholds of structure from motion. Its result is only a start, so all are loose. */
#pragma once

#include "base/numbers.h"

/* In the reconstruction's unit, and in radians: the prior on a group's first view, which sets its frame. If that view
 * were fixed, a damped step would move thousands of others without it, and the robust loss would let it tear off. */
static const double ROOT_SIGMA = 1;

/* Averaging */

/* What a lens that is a guess adds to a link's rotation, and the multiple of its sigma past which it is an outlier. */
static const double AVERAGING_ROTATION_SIGMA = 1 * DEGREE, OUTLIER_SIGMAS = 8;
/* Of a link's translation, as shares of its length: across it, and along it, where its unit is only roughly known. */
static const double ACROSS_SHARE = 0.05, ALONG_SHARE = 0.15;
/* Of the change in log height over a link, and of a log height about 0, which only sets the unit. */
static const double LINKED_HEIGHT_SIGMA = 0.2, UNIT_HEIGHT_SIGMA = 1;
/* Radians: a bearing, through averaged rotations. */
static const double BEARING_SIGMA = 0.005;
static const double AVERAGING_LOSS_SCALE = 2; /* standard deviations */
enum { AVERAGING_ITERATIONS = 15, POSITIONING_ITERATIONS = 6 };

/* Adjustment */

enum { SFM_OBSERVATIONS_A_CELL = 2, SFM_PASSES = 6, SFM_ITERATIONS = 6 };
static const double SFM_TOLERANCE = 3e-3; /* a share of the cost */
/* A share of its depth. A point of two views lies near the ground of both, which is all that carries the scale across a
 * place that no three views share. */
static const double TWO_VIEW_DEPTH_SIGMA = 0.5, ONE_LINK_DEPTH_SIGMA = 3;
/* Along a straight line over a flat floor, wrong distortion and a domed floor fit alike. This weak prior, on each line
 * of sight about their mean, prefers the floor that is not domed. */
static const double SIGHT_SIGMA = 10 * DEGREE;
enum { SIGHT_ROUNDS = 30 }; /* of reweighting, to find that mean */
/* Landmarks that give a view its ground, and landmarks of three views that give it a scale of its own. */
enum { LEAST_GROUND_POINTS = 8, LEAST_RIGID_POINTS = 8 };
/* A view or a link that keeps less than this share of its matches is in the wrong place. */
static const double LEAST_AGREEING_SHARE = 0.5;
/* A share of the picture's width, within which a match agrees with the poses. */
static const double AGREEMENT_TOLERANCE = 0.004;
enum { LEAST_RESECTED = 12 }; /* inliers */

/* Lenses */

/* A model is solved up to so many times over, unless its cost is still this multiple of the best one's. */
enum { MOST_MODEL_SOLVES = 4 };
static const double HOPELESS_MODEL = 3;
/* Another lens model must lower the cost by this χ², and by this share, as real errors are not quite independent. */
static const double MODEL_ADVANTAGE = 30, MODEL_ADVANTAGE_SHARE = 0.01;
/* χ² by which a fisheye or a port must need less distortion than a plain lens that fits as well. */
static const double UNUSUAL_MODEL_COST = 5;
/* The share by which a fisheye draws its corners in, at least. */
static const double LEAST_FISHEYE_BENDING = 0.04;
