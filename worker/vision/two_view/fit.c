/* Gauss-Newton on a pair's motion, under a Cauchy loss whose scale falls with the residuals (Mahon 4.3 and 4.5). */
#include "estimation/statistics.h"
#include "geometry/dense.h"
#include "vision/two_view/model.h"

enum { MOST_ITERATIONS = 12, MOST_ROUNDS = 4, MOST_SAMPLED = 256 };
enum { AMPLE_FOR_STEP = 256 };               /* inliers, for any step but the last */
static const double CAUCHY_LOSS_SCALE = 2.5; /* standard deviations */

static const double SLOPE_SIGMA = 0.3;  /* of the plane about the expected one */
static const double LARGEST_OFFSET = 4; /* in standard deviations; only a wrong match asks for more */
static const double LEAST_ROUGHNESS = 0.03, MOST_ROUGHNESS = 0.6; /* shares of the inverse depth */

/* One camera confuses tilt with translation. These are far wider than any attitude sensor's error, so they steady a
 * weak pair without counting that sensor twice. */
static const double POSED_TILT_SIGMA = 2 * DEGREE, UNPOSED_TILT_SIGMA = 10 * DEGREE;

typedef struct {
    double matrix[TWO_VIEW_PARAMETERS][TWO_VIEW_PARAMETERS], gradient[TWO_VIEW_PARAMETERS];
} TwoViewNormal;

/* A correspondence's residual and Jacobian, in standard deviations. */
typedef struct {
    int rows;
    double residual[3], jacobian[3][TWO_VIEW_PARAMETERS];
    double chi2;
} WhitenedMatch;

static double floor_inverse_depth(const TwoView *motion, double x, double y) {
    return motion->plane.x * x + motion->plane.y * y + motion->plane.z;
}

/* Linearised where the point's inverse depth is greater by `offset`. */
static bool transfer_near(const TwoView *motion, const NormalisedPoint *from, double offset, Transfer *transfer) {
    double inverse_depth = from->inverse_depth,
           inverse_depth_sigma = motion->inverse_depth_noise * from->inverse_depth_sigma;
    bool assumed = !motion->metric || isnan(inverse_depth);
    if (assumed) {
        inverse_depth = max_double(floor_inverse_depth(motion, from->x, from->y), 0);
        inverse_depth_sigma = motion->roughness * floor_inverse_depth(motion, motion->centre.x, motion->centre.y);
    }
    inverse_depth += offset;
    transfer->inverse_depth_sigma = inverse_depth_sigma;
    const Pose *pose = &motion->from_from_to;
    Vec3 ray = vec3_add_scaled((Vec3){from->x, from->y, 1}, pose->position, -inverse_depth);
    Vec3 q = mat3_apply_transposed(pose->rotation, ray);
    if (!(q.z > 1e-3))
        return false;

    double k = 1 / q.z, variance = square(motion->noise * from->sigma);
    transfer->predicted = (Vec3){q.x * k, q.y * k, inverse_depth * k};
    Vec3 d_q[3] = {
        {k, 0, -k * transfer->predicted.x}, {0, k, -k * transfer->predicted.y}, {0, 0, -k * transfer->predicted.z}};
    Vec3 d_ray[3];
    double *d_inverse_depth = transfer->d_inverse_depth;
#pragma GCC unroll 3
    for (int i = 0; i < 3; i++) {
        d_ray[i] = mat3_apply(pose->rotation, d_q[i]);
        d_inverse_depth[i] = (i == 2 ? k : 0) - vec3_dot(d_ray[i], pose->position);
        vec3_store(vec3_scale(d_ray[i], -inverse_depth), transfer->d_motion[i]);
        vec3_store(vec3_cross(d_q[i], q), transfer->d_motion[i] + 3);
        transfer->d_motion[i][6] = assumed ? d_inverse_depth[i] * (from->x - motion->centre.x) : 0;
        transfer->d_motion[i][7] = assumed ? d_inverse_depth[i] * (from->y - motion->centre.y) : 0;
#pragma GCC unroll 3
        for (int j = 0; j <= i; j++)
            transfer->covariance.m[i][j] = transfer->covariance.m[j][i] =
                variance * (d_ray[i].x * d_ray[j].x + d_ray[i].y * d_ray[j].y) +
                square(inverse_depth_sigma) * d_inverse_depth[i] * d_inverse_depth[j];
    }
    transfer->predicted = vec3_add_scaled(transfer->predicted, vec3_load(d_inverse_depth), -offset);
    return true;
}

bool two_view_transfer(const TwoView *motion, const NormalisedPoint *from, Transfer *transfer) {
    return transfer_near(motion, from, 0, transfer);
}

/* How far off the plane a match puts its point. The relief that this shows is what fixes the epipolar lines' direction.
 */
static double likeliest_offset(const TwoView *motion, const Correspondence *c, const Transfer *t) {
    Vec2 line = {t->d_inverse_depth[0], t->d_inverse_depth[1]},
         gap = {c->to.x - t->predicted.x, c->to.y - t->predicted.y};
    double noise = square(motion->noise) * (square(c->from.sigma) + square(c->to.sigma));
    double pull = vec2_dot(line, gap), stiffness = vec2_dot(line, line) + noise / square(t->inverse_depth_sigma);
    if (!motion->metric || isnan(c->to.inverse_depth))
        return pull / stiffness;
    /* A rig's fit is biased unless it too is linearised at the likeliest point (Mahon 4.2.1). */
    double weight = noise * t->d_inverse_depth[2] / square(motion->inverse_depth_noise * c->to.inverse_depth_sigma);
    double offset =
        (pull + weight * (c->to.inverse_depth - t->predicted.z)) / (stiffness + weight * t->d_inverse_depth[2]);
    return clamp(offset, -LARGEST_OFFSET * t->inverse_depth_sigma, LARGEST_OFFSET * t->inverse_depth_sigma);
}

static bool whiten(const TwoView *motion, const Correspondence *c, WhitenedMatch *w) {
    Transfer t;
    if (!two_view_transfer(motion, &c->from, &t) ||
        !transfer_near(motion, &c->from, likeliest_offset(motion, c, &t), &t))
        return false;
    double residual[3] = {t.predicted.x - c->to.x, t.predicted.y - c->to.y, t.predicted.z - c->to.inverse_depth};
    double sigma[3] = {motion->noise * c->to.sigma, motion->noise * c->to.sigma,
                       motion->inverse_depth_noise * c->to.inverse_depth_sigma},
           factor[3][3], inverse[3];
    w->rows = motion->metric && !isnan(c->to.inverse_depth) ? 3 : 2;
    w->chi2 = 0;
    for (int i = 0; i < w->rows; i++) { /* Cholesky and forward substitution together */
        double diagonal = t.covariance.m[i][i] + square(sigma[i]);
        for (int j = 0; j < i; j++) {
            factor[i][j] = (t.covariance.m[i][j] - (j ? factor[i][0] * factor[j][0] : 0)) * inverse[j];
            diagonal -= square(factor[i][j]);
            residual[i] -= factor[i][j] * w->residual[j];
            for (int k = 0; k < TWO_VIEW_PARAMETERS; k++)
                t.d_motion[i][k] -= factor[i][j] * w->jacobian[j][k];
        }
        inverse[i] = 1 / sqrt(diagonal);
        w->residual[i] = residual[i] * inverse[i];
        for (int k = 0; k < TWO_VIEW_PARAMETERS; k++)
            w->jacobian[i][k] = t.d_motion[i][k] * inverse[i];
        w->chi2 += square(w->residual[i]);
    }
    return isfinite(w->chi2);
}

static void add_row(TwoViewNormal *normal, const double *restrict jacobian, double residual, double weight) {
    for (int i = 0; i < TWO_VIEW_PARAMETERS; i++) {
        double k = weight * jacobian[i];
        normal->gradient[i] -= k * residual;
        for (int j = 0; j < TWO_VIEW_PARAMETERS; j++)
            normal->matrix[i][j] += k * jacobian[j];
    }
}

/* The floor keeps near its expected slope, and for one camera so does the second frame's view of "down". */
static void add_priors(TwoViewNormal *normal, const TwoView *motion, const PairPrior *prior) {
    Vec3 down = prior->floor_normal;
    double slope_weight = 1 / square(SLOPE_SIGMA);
    add_row(normal, (double[TWO_VIEW_PARAMETERS]){[6] = 1}, motion->metric ? 0 : motion->plane.x - down.x,
            slope_weight);
    add_row(normal, (double[TWO_VIEW_PARAMETERS]){[7] = 1}, motion->metric ? 0 : motion->plane.y - down.y,
            slope_weight);
    if (motion->metric)
        return;
    double variance = square(UNPOSED_TILT_SIGMA);
    Vec3 seen = mat3_apply_transposed(motion->from_from_to.rotation, down), expected = down;
    if (prior->posed) {
        expected = mat3_apply_transposed(prior->from_from_to.rotation, down);
        variance = square(POSED_TILT_SIGMA) + prior->covariance.m[3][3] + prior->covariance.m[4][4];
    }
    double residual[3];
    vec3_store(vec3_sub(seen, expected), residual);
    for (int i = 0; i < 3; i++) {
        double row[TWO_VIEW_PARAMETERS] = {0};
        vec3_store(mat3_row(mat3_skew(seen), i), row + 3);
        add_row(normal, row, residual[i], 1 / variance);
    }
}

/* The typical size of the marked residuals across the ray and along it, as multiples of what is expected. */
static Vec2 spread(const TwoView *motion, const Correspondences *all) {
    double across[MOST_SAMPLED], along[MOST_SAMPLED];
    size_t count = 0, measured = 0;
    for (size_t i = 0; i < all->count; i += sample_stride(all->count, MOST_SAMPLED / 2)) {
        WhitenedMatch w;
        if (!all->items[i].inlier || !whiten(motion, &all->items[i], &w))
            continue;
        /* Roughness takes up one of a single camera's two rows. */
        across[count++] = (square(w.residual[0]) + square(w.residual[1])) / CHI2_50[motion->metric ? 2 : 1];
        if (w.rows == 3)
            along[measured++] = square(w.residual[2]) / CHI2_50[1];
    }
    double unfitted = 1 + 4 / (double)(count + 1); /* a few matches are fitted better than they deserve */
    return (Vec2){count ? sqrt(unfitted * median(across, count)) : 1,
                  measured ? sqrt(unfitted * median(along, measured)) : 1};
}

/* One step, on every `stride`th correspondence. Returns its squared length in standard deviations, or NAN where the
 * motion is not determined. */
static double step(TwoView *motion, const Correspondences *all, size_t stride, const PairPrior *prior,
                   double loss_scale) {
    TwoViewNormal normal = {0};
    for (size_t i = 0; i < all->count; i += stride) {
        WhitenedMatch w;
        if (!all->items[i].inlier || !whiten(motion, &all->items[i], &w))
            continue;
        double weight = 1 / (1 + w.chi2 / square(loss_scale));
        for (int row = 0; row < w.rows; row++)
            add_row(&normal, w.jacobian[row], w.residual[row], weight);
    }
    add_priors(&normal, motion, prior);
    if (!dense_invert((double *)normal.matrix, TWO_VIEW_PARAMETERS, (double *)motion->covariance))
        return NAN;

    double change[TWO_VIEW_PARAMETERS], length;
    dense_multiply((double *)motion->covariance, normal.gradient, TWO_VIEW_PARAMETERS, TWO_VIEW_PARAMETERS, 1, change);
    dense_multiply(change, normal.gradient, 1, TWO_VIEW_PARAMETERS, 1, &length);
    motion->from_from_to = pose_retract(motion->from_from_to, change);
    Vec3 tilt = {change[6], change[7], -change[6] * motion->centre.x - change[7] * motion->centre.y};
    motion->plane = vec3_add(motion->plane, tilt);
    return length;
}

static bool converge(TwoView *motion, const Correspondences *all, const PairPrior *prior) {
    double scale = 1;
    size_t marked = 0;
    for (size_t i = 0; i < all->count; i++)
        marked += all->items[i].inlier;
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        if (iteration == 0 || scale > 1.5) {
            Vec2 sizes = spread(motion, all);
            scale = fmax(1, fmax(sizes.x, sizes.y));
        }
        double length = step(motion, all, marked / AMPLE_FOR_STEP + 1, prior, CAUCHY_LOSS_SCALE * scale);
        if (isnan(length))
            return false;
        if (length < square(scale))
            break;
    }
    return true;
}

/* How far the marked matches slide along their epipolar lines, where the baseline is long enough to tell. */
static void measure_roughness(TwoView *motion, const Correspondences *all) {
    double offsets[MOST_SAMPLED], centre = floor_inverse_depth(motion, motion->centre.x, motion->centre.y);
    size_t count = 0;
    for (size_t i = 0; i < all->count; i += sample_stride(all->count, MOST_SAMPLED)) {
        const Correspondence *c = &all->items[i];
        Transfer t;
        if (c->inlier && two_view_transfer(motion, &c->from, &t))
            offsets[count++] = fabs(likeliest_offset(motion, c, &t)) / centre;
    }
    if (count > 0)
        motion->roughness = clamp(2 * quantile(offsets, count, 0.8), LEAST_ROUGHNESS, MOST_ROUGHNESS);
}

static double loose_chi2(const TwoView *motion, const WhitenedMatch *w) {
    double covariance[9];
    dense_propagate((const double *)w->jacobian, (const double *)motion->covariance, w->rows, TWO_VIEW_PARAMETERS,
                    covariance);
    for (int row = 0; row < w->rows; row++)
        covariance[row * (w->rows + 1)] += 1;
    return dense_mahalanobis(covariance, w->rows, w->residual);
}

/* With `loose`, an unmarked correspondence is also allowed the motion's own uncertainty. */
static int classify(const TwoView *motion, Correspondences *all, bool loose, int *changed) {
    int count = 0;
    for (size_t i = 0; i < all->count; i++) {
        WhitenedMatch w;
        bool inlier = whiten(motion, &all->items[i], &w);
        if (inlier && w.chi2 > CHI2_995[w.rows]) {
            inlier = loose && !all->items[i].inlier && loose_chi2(motion, &w) < CHI2_995[w.rows];
        }
        *changed += inlier != all->items[i].inlier;
        count += all->items[i].inlier = inlier;
    }
    return count;
}

int two_view_mark(const TwoView *motion, Correspondences *all) {
    return classify(motion, all, true, &(int){0});
}

double two_view_gate_area(const TwoView *motion, const Correspondences *all) {
    double sum = 0, count = 0;
    for (size_t i = 0; i < all->count; i++) {
        Transfer t;
        if (!all->items[i].inlier || !two_view_transfer(motion, &all->items[i].from, &t))
            continue;
        double own = square(motion->noise * all->items[i].to.sigma);
        const Mat3 *c = &t.covariance;
        sum += M_PI * CHI2_995[2] * sqrt((c->m[0][0] + own) * (c->m[1][1] + own) - square(c->m[0][1]));
        count++;
    }
    return sum / count;
}

int two_view_fit(TwoView *motion, Correspondences *all, const PairPrior *prior) {
    int count = 0;
    double least_noise = two_view_least_noise(&motion->from_from_to);
    motion->noise = fmax(motion->noise, least_noise);
    for (int round = 0; round < MOST_ROUNDS; round++) {
        if (!converge(motion, all, prior))
            return 0;
        Vec2 sizes = spread(motion, all);
        motion->noise = clamp(motion->noise * sizes.x, least_noise, fmax(least_noise, motion->largest_noise));
        motion->inverse_depth_noise = clamp(motion->inverse_depth_noise * sizes.y, 1, motion->largest_noise);
        if (!motion->metric)
            measure_roughness(motion, all);
        int changed = 0;
        count = classify(motion, all, true, &changed);
        if (changed <= count / 20)
            break;
    }
    /* What only the motion's uncertainty let in has not earned its place. */
    count = classify(motion, all, false, &(int){0});
    return count > 0 && isfinite(step(motion, all, 1, prior, INFINITY)) ? count : 0;
}

double two_view_step(TwoView *motion, const Correspondences *all, const PairPrior *prior, double loss_scale) {
    return step(motion, all, 1, prior, loss_scale);
}

double two_view_chi2(const TwoView *motion, const Correspondence *correspondence) {
    WhitenedMatch w;
    return whiten(motion, correspondence, &w) ? w.chi2 : INFINITY;
}
