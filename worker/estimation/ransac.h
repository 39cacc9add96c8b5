/* RANSAC (Fischler and Bolles 1981): fit models to random minimal samples, and keep the one of least cost.
 *
 * If a share w of the data are inliers, a sample of s is all inliers with probability w^s, so
 *
 *     N = log(miss_probability) / log(1 - yield w^s)
 *
 * samples are enough. N is worked out again from each new best model. The cost is the caller's: minus the number of
 * inliers gives the classic method, truncated squares MSAC, and a mixture's negative log-likelihood MLESAC. With
 * `refine` it is locally optimised RANSAC. Nothing is allocated, and a seed always gives the same result. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { RANSAC_MAX_SAMPLE = 8, RANSAC_MODEL_BYTES = 8192 /* for all the models of one sample */ };

typedef struct {
    double cost;    /* lower is better; INFINITY rejects the model */
    double inliers; /* their number, or its expectation */
} RansacScore;

typedef struct {
    void *context;
    size_t count;      /* of the data */
    int sample_size;   /* at most RANSAC_MAX_SAMPLE */
    size_t model_size; /* bytes */

    /* Writes the models through a sample of distinct indices, and returns their number: 0 for a degenerate one. */
    int (*solve)(void *context, const size_t *sample, void *models);

    /* May give up, with any cost that is no lower, once it cannot come below `cost_to_beat`. */
    RansacScore (*score)(void *context, const void *model, double cost_to_beat);

    /* Optional: refits a new best model to its inliers. It is repeated, a few times, while the cost falls. */
    bool (*refine)(void *context, void *model);
} RansacProblem;

typedef struct {
    int least_samples;       /* that gave a model */
    int most_samples;        /* drawn */
    double miss_probability; /* of never drawing a sample of inliers */
    double yield;            /* the share of such samples that noise leaves usable; 0 stands for 1 */
    uint64_t seed;
    int least_inliers; /* a model with fewer is of no use, so the search may end once it would have found a better one
                        */
} RansacOptions;

typedef struct {
    bool found; /* false leaves the model as it was */
    RansacScore score;
    int samples; /* drawn */
} RansacResult;

RansacResult ransac(const RansacProblem *problem, RansacOptions options, void *model);
