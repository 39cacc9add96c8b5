/* Similarities: a scaling, then a rigid motion. They are named outer_from_inner, as poses are. */
#pragma once

#include <stdbool.h>

#include "geometry/pose.h"

/* x becomes  motion (scale x). */
typedef struct {
    Pose motion;
    double scale;
} Similarity;

static inline Similarity similarity_identity(void) {
    return (Similarity){pose_identity(), 1};
}

static inline Vec3 similarity_apply(Similarity s, Vec3 x) {
    return pose_apply(s.motion, vec3_scale(x, s.scale));
}

static inline Similarity similarity_compose(Similarity a_from_b, Similarity b_from_c) {
    Pose motion = {mat3_multiply(a_from_b.motion.rotation, b_from_c.motion.rotation),
                   similarity_apply(a_from_b, b_from_c.motion.position)};
    return (Similarity){motion, a_from_b.scale * b_from_c.scale};
}

static inline Similarity similarity_inverse(Similarity s) {
    Pose back = pose_inverse(s.motion);
    return (Similarity){{back.rotation, vec3_scale(back.position, 1 / s.scale)}, 1 / s.scale};
}

/* Moves a pose so that a point fixed in it, such as a camera on its vehicle, follows `s`. */
static inline Pose similarity_carry(Similarity s, Pose pose, Vec3 inner) {
    Mat3 rotation = mat3_multiply(s.motion.rotation, pose.rotation);
    return (Pose){rotation, vec3_sub(similarity_apply(s, pose_apply(pose, inner)), mat3_apply(rotation, inner))};
}

/* Follows `s` by the rotation exp(omega) and a scaling about `pivot`, and then a translation. */
Similarity similarity_then(Similarity s, Vec3 pivot, Vec3 omega, double scale, Vec3 translation);

/* The moments of pairs of points. Starts as {0}. */
typedef struct {
    double weight, inner_spread, outer_spread;
    Vec3 inner, outer; /* means */
    Mat3 cross;        /* Σ inner outer', about them */
} SimilarityFit;

void similarity_fit_add(SimilarityFit *fit, Vec3 inner, Vec3 outer, double weight);

/* The least-squares similarity of those pairs. False if either set is all one point. */
bool similarity_fit_solve(const SimilarityFit *fit, Similarity *outer_from_inner);
