/* First motions that assume nothing of the scene. RANSAC finds both an essential matrix, from five points, and a
 * homography, from four. Any scene has the first, but a plane leaves it ambiguous and a small baseline undetermined; so
 * where the homography holds nearly all of its inliers, the homography's motions are taken. */
#include "base/numbers.h"
#include "estimation/ransac.h"
#include "geometry/essential.h"
#include "geometry/homography.h"
#include "geometry/plane.h"
#include "geometry/triangulation.h"
#include "vision/two_view/model.h"

/* More matches than this add time and no certainty. The fit that follows uses them all. */
enum { MOST_RAYS = 200, LEAST_RAYS = 12, ANGLE_BINS = 12 };

static const RansacOptions ESSENTIAL_OPTIONS = {6, 200, 0.01, 0.7, 1, LEAST_RAYS},
                           HOMOGRAPHY_OPTIONS = {6, 30, 0.01, 0.7, 2, LEAST_RAYS};
static const double PLANAR_SHARE = 0.85;

typedef struct {
    Vec3 a[MOST_RAYS], b[MOST_RAYS];
    bool inliers[MOST_RAYS];
    size_t count;
    double squared_tolerance;
} RayPairs;

static int angle_bin(float angle) {
    return clamp_int((int)((wrap_angle(angle) / (2 * M_PI) + 0.5) * ANGLE_BINS), 0, ANGLE_BINS - 1);
}

/* Takes an even sample of the matches whose own angles rotate as most do, give or take 45°, which leaves out three
 * quarters of the wrong ones. */
static void gather(const Correspondences *all, RayPairs *rays) {
    int votes[ANGLE_BINS] = {0}, best = 0;
    for (size_t i = 0; i < all->count; i++)
        for (int k = -1; k <= 1 && !isnan(all->items[i].rotation); k++)
            votes[(angle_bin(all->items[i].rotation) + k + ANGLE_BINS) % ANGLE_BINS]++;
    for (int bin = 0; bin < ANGLE_BINS; bin++)
        best = votes[bin] > votes[best] ? bin : best;
    size_t stride = (votes[best] ? (size_t)votes[best] : all->count) / MOST_RAYS + 1, offered = 0;
    for (const Correspondence *c = all->items; c < all->items + all->count && rays->count < MOST_RAYS; c++) {
        bool alike = isnan(c->rotation) || (angle_bin(c->rotation) - best + 1 + ANGLE_BINS) % ANGLE_BINS <= 2;
        if (alike && offered++ % stride == 0) {
            rays->a[rays->count] = (Vec3){c->from.x, c->from.y, 1};
            rays->b[rays->count++] = (Vec3){c->to.x, c->to.y, 1};
        }
    }
}

static void take_sample(const RayPairs *rays, const size_t *sample, int size, Vec3 *a, Vec3 *b) {
    for (int k = 0; k < size; k++) {
        a[k] = rays->a[sample[k]];
        b[k] = rays->b[sample[k]];
    }
}

/* MSAC: each pair costs its squared Sampson error, up to the tolerance. Also marks the inliers. */
static inline RansacScore truncated_cost(RayPairs *rays, const Mat3 *model, bool planar, double cost_to_beat) {
    RansacScore score = {0, 0};
    for (size_t i = 0; i < rays->count && score.cost <= cost_to_beat; i++) {
        double squared = planar ? homography_sampson_squared(model, rays->a[i], rays->b[i])
                                : square(essential_sampson(model, rays->a[i], rays->b[i]));
        score.inliers += rays->inliers[i] = squared < rays->squared_tolerance;
        score.cost += rays->inliers[i] ? squared : rays->squared_tolerance;
    }
    return score;
}

static int solve_essential(void *rays, const size_t *sample, void *models) {
    Vec3 a[ESSENTIAL_SAMPLE], b[ESSENTIAL_SAMPLE];
    take_sample(rays, sample, ESSENTIAL_SAMPLE, a, b);
    return essential_five_point(a, b, models);
}

static RansacScore score_essential(void *rays, const void *model, double cost_to_beat) {
    return truncated_cost(rays, model, false, cost_to_beat);
}

static bool pose_of_essential(RayPairs *rays, const Mat3 *essential, Pose *a_from_b) {
    score_essential(rays, essential, INFINITY);
    return essential_decompose(*essential, rays->a, rays->b, rays->inliers, rays->count, a_from_b) > ESSENTIAL_SAMPLE &&
           essential_refine(rays->a, rays->b, rays->inliers, rays->count, a_from_b);
}

static int solve_homography(void *rays, const size_t *sample, void *models) {
    Vec3 a[HOMOGRAPHY_SAMPLE], b[HOMOGRAPHY_SAMPLE];
    take_sample(rays, sample, HOMOGRAPHY_SAMPLE, a, b);
    return homography_four_point(a, b, models);
}

static RansacScore score_homography(void *rays, const void *model, double cost_to_beat) {
    return truncated_cost(rays, model, true, cost_to_beat);
}

static bool refine_homography(void *context, void *model) {
    RayPairs *rays = context;
    score_homography(rays, model, INFINITY);
    return homography_fit(rays->a, rays->b, rays->inliers, rays->count, model);
}

/* Those of a homography's motions that put its inliers ahead of the first camera, the one that tilts less first. */
static int planar_starts(RayPairs *rays, Mat3 homography, TwoView starts[GENERAL_STARTS]) {
    double inliers = score_homography(rays, &homography, INFINITY).inliers;
    Vec3 seen = {0};
    for (size_t i = 0; i < rays->count; i++)
        seen = vec3_add_scaled(seen, rays->a[i], rays->inliers[i] / inliers);
    PlanarMotion motions[2];
    int count = 0, solutions = homography_decompose(homography, seen, motions);
    int first = solutions == 2 && motions[1].a_from_b.rotation.m[2][2] > motions[0].a_from_b.rotation.m[2][2];
    for (int k = 0; k < solutions; k++) {
        const PlanarMotion *motion = &motions[k ^ first];
        int behind = 0;
        for (size_t i = 0; i < rays->count; i++)
            behind += rays->inliers[i] && vec3_dot(motion->normal, rays->a[i]) <= 0;
        if (behind < inliers / 20)
            starts[count++] = (TwoView){.from_from_to = motion->a_from_b, .plane = motion->normal};
    }
    return count;
}

/* The essential matrix's motion, with the plane that best fits its inliers' inverse depths. */
static int essential_start(RayPairs *rays, const Mat3 *essential, TwoView *start) {
    const double facing_weight = 0.02; /* so that a sliver of points is taken to face the camera */
    Pose a_from_b;
    if (!pose_of_essential(rays, essential, &a_from_b))
        return 0;
    Pose b_from_a = pose_inverse(a_from_b);
    double inverse_depths[MOST_RAYS], sorted[MOST_RAYS];
    size_t count = 0;
    for (size_t i = 0; i < rays->count; i++) {
        inverse_depths[i] = triangulate_inverse_depth(&b_from_a, rays->a[i], rays->b[i]).inverse_depth;
        if (rays->inliers[i] && inverse_depths[i] > 0)
            sorted[count++] = inverse_depths[i];
    }
    double usual = median(sorted, count);
    PlaneFit fit = {0};
    for (size_t i = 0; i < rays->count; i++)
        if (rays->inliers[i] && inverse_depths[i] > 0 && inverse_depths[i] < 3 * usual)
            plane_fit_add(&fit, (Vec3){rays->a[i].x, rays->a[i].y, inverse_depths[i] / usual}, 1);
    plane_fit_add_prior(&fit, (Vec3){0}, (Vec3){facing_weight, facing_weight, 0});
    a_from_b.position = vec3_scale(a_from_b.position, usual);
    *start = (TwoView){.from_from_to = a_from_b, .plane = plane_fit_solve(&fit)};
    return isfinite(start->plane.z) && isfinite(usual);
}

int two_view_general_starts(const Correspondences *all, double tolerance, TwoView starts[GENERAL_STARTS]) {
    RayPairs rays = {.squared_tolerance = square(tolerance) / 2};
    gather(all, &rays);
    if (rays.count < LEAST_RAYS)
        return 0;
    Mat3 essential, homography;
    RansacProblem problem = {&rays, rays.count, ESSENTIAL_SAMPLE, sizeof(Mat3), solve_essential, score_essential, NULL};
    RansacResult general = ransac(&problem, ESSENTIAL_OPTIONS, &essential);
    if (!general.found || general.score.inliers < LEAST_RAYS)
        return 0;
    problem = (RansacProblem){
        &rays, rays.count, HOMOGRAPHY_SAMPLE, sizeof(Mat3), solve_homography, score_homography, refine_homography};
    RansacResult planar = ransac(&problem, HOMOGRAPHY_OPTIONS, &homography);
    if (planar.found && planar.score.inliers > PLANAR_SHARE * general.score.inliers)
        return planar_starts(&rays, homography, starts);
    return essential_start(&rays, &essential, starts);
}
