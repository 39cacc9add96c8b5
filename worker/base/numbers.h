/* Small arithmetic, angles and order statistics. */
#pragma once

#include <math.h>
#include <stddef.h>

#define DEGREE (M_PI / 180)

/* The standard deviation of normal noise, as a multiple of its median absolute value. */
#define SIGMA_PER_MEDIAN 1.4826

static inline double square(double x) {
    return x * x;
}

static inline double clamp(double x, double low, double high) {
    return x < low ? low : x > high ? high : x;
}

/* Unlike fmin and fmax, each is one instruction. A NAN in `a` gives `b`. */
static inline double min_double(double a, double b) {
    return a < b ? a : b;
}

static inline double max_double(double a, double b) {
    return a > b ? a : b;
}

static inline int min_int(int a, int b) {
    return a < b ? a : b;
}

static inline int max_int(int a, int b) {
    return a > b ? a : b;
}

static inline int clamp_int(int x, int low, int high) {
    return min_int(max_int(x, low), high);
}

/* Into [-pi, pi]. */
static inline double wrap_angle(double angle) {
    return angle - 2 * M_PI * rint(angle / (2 * M_PI));
}

/* Where the parabola through three evenly spaced values peaks, in steps from the middle one; 0 if it does not. */
static inline double parabola_peak(double before, double middle, double after) {
    double fall = 2 * middle - before - after;
    return fall > 0 ? (after - before) / (2 * fall) : 0;
}

/* The value below which `share` of them lie, in linear time. Reorders `values`; NAN when there are none. */
double quantile(double *values, size_t count, double share);

static inline double median(double *values, size_t count) {
    return quantile(values, count, 0.5);
}

int compare_doubles(const void *a, const void *b);
int compare_ints(const void *a, const void *b);
