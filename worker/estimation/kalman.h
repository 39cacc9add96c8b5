/* The Kalman update (Kalman 1960), in square-root form. For a measurement with Jacobian H, noise R and innovation v,
 * factor
 *
 *     S = H P H' + R = L L',    U = L^-1 H P
 *
 * Then the state moves by U' L^-1 v, and the covariance loses U' U, which keeps it symmetric. The gain is U' L^-1.
 *
 * A state may be "considered", as in Schmidt's filter: its error is carried, but it is never corrected. The covariance
 * among such states then loses nothing. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum { KALMAN_MAX_ROWS = 6 };

typedef struct {
    int rows;
    double factor[KALMAN_MAX_ROWS * KALMAN_MAX_ROWS]; /* L */
} KalmanFactor;

/* S is rows x rows. False unless it is positive definite. */
bool kalman_factor(const double *innovation_covariance, int rows, KalmanFactor *factor);

/* v' S^-1 v, the normalised innovation squared (NIS), which is chi-squared with `rows` degrees of freedom. */
double kalman_nis(const KalmanFactor *factor, const double *innovation);

/* Replaces H P, which is rows x size, by U. */
void kalman_whiten(const KalmanFactor *factor, double *cross, size_t size);

typedef struct {
    size_t size;
    double *covariance; /* in rows of `stride` */
    size_t stride;
    bool lower_only;                  /* only its lower triangle is kept */
    bool (*considered)(size_t index); /* may be NULL */
} KalmanState;

/* Adds the gain times `innovation` to `mean`. */
void kalman_correct_mean(const KalmanFactor *factor, const double *u, const double *innovation,
                         const KalmanState *state, double *mean);
void kalman_correct_covariance(const KalmanFactor *factor, const double *u, const KalmanState *state);

/* The whole update for one row, on a few states. `cross` is H P, and `variance` is S. */
static inline void kalman_update_scalar(int size, double *mean, double *covariance, const double *cross,
                                        double variance, double innovation) {
    double weight = 1 / variance;
    for (int i = 0; i < size; i++) {
        mean[i] += weight * innovation * cross[i];
        for (int j = 0; j < size; j++)
            covariance[i * size + j] -= weight * (cross[i] * cross[j]);
    }
}

/* One pass of the iterated update, on at most 12 states. The measurement was linearised at the state moved by
 * `correction`, where it left `innovation`. That is restated about the unmoved state, v + H correction, and
 * `correction` becomes the gain times it. Returns the NIS. */
double kalman_iterate(const KalmanFactor *factor, const double *jacobian, const double *covariance, int size,
                      double *innovation, double *correction);
