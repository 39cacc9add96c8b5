/* A lens model is its distortion: a map of the plane z = 1 onto itself, with up to five coefficients. To add one, write
 * its file beside radial.c and give it a line in LENS_MODEL_LIST. */
#pragma once

#include "geometry/vector.h"

enum { DISTORTION_COEFFICIENTS = 5 };

typedef struct {
    Vec2 point;
    double d_point[2][2], d_coefficients[2][DISTORTION_COEFFICIENTS]; /* its Jacobians */
} Distorted;

typedef struct {
    const char *name; /* as in dive.json and calibration.json */
    int coefficient_count;
    Distorted (*distort)(const double *coefficients, double x, double y);
} DistortionModel;

#define LENS_MODEL_LIST(MODEL)                                                                                         \
    MODEL(RADIAL)                                                                                                      \
    MODEL(EQUIDISTANT)

#define LENS_MODEL_NUMBER(name) LENS_##name,
typedef enum { LENS_MODEL_LIST(LENS_MODEL_NUMBER) LENS_MODEL_COUNT } LensModel;

#define LENS_MODEL_DECLARATION(name) extern const DistortionModel name##_DISTORTION;
LENS_MODEL_LIST(LENS_MODEL_DECLARATION)

extern const DistortionModel *const LENS_MODELS[LENS_MODEL_COUNT];

/* `otherwise` for NULL or an unknown name. */
LensModel lens_model_named(const char *name, LensModel otherwise);
