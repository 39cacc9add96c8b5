/* A first motion by RANSAC, from samples as small as can be: three points for a rig, and for one camera two, which give
 * a similarity of the picture. Starting level keeps one camera away from the second solution that a plane always has.
 */
#include "estimation/ransac.h"

#include "estimation/statistics.h"
#include "geometry/resection.h"
#include "geometry/triangulation.h"
#include "vision/two_view/model.h"

enum { MOST_SAMPLES = 3000, LEAST_SAMPLES = 12, SAMPLED_OFFSETS = 256 };
static const double MISS_PROBABILITY = 0.002;

/* True matches' own angles all rotate by the picture's, to within this; and the picture's scale changes by less than
 * this factor. */
static const double ROTATION_TOLERANCE = 35 * DEGREE, LARGEST_ZOOM = 2.5;

typedef struct {
    Correspondences *all;
    bool metric;
    double tolerance;
} LevelSearch;

static Vec3 point_of(const NormalisedPoint *point) {
    return vec3_scale((Vec3){point->x, point->y, 1}, 1 / point->inverse_depth);
}

bool pose_from_three(const Correspondence *a, const Correspondence *b, const Correspondence *c, Pose *pose) {
    const Correspondence *three[] = {a, b, c};
    Vec3 in_from[3], in_to[3];
    for (int i = 0; i < 3; i++) {
        if (!(three[i]->from.inverse_depth > 0 && three[i]->to.inverse_depth > 0))
            return false;
        in_from[i] = point_of(&three[i]->from);
        in_to[i] = point_of(&three[i]->to);
    }
    *pose = pose_from_triangles(in_from, in_to);
    return isfinite(pose->position.x);
}

/* False also where a feature has no angle to go by. */
static bool rotations_differ(double a, double b) {
    return fabs(wrap_angle(a - b)) > ROTATION_TOLERANCE;
}

/* For a floor that faces the camera at a distance of 1. */
static bool pose_from_two(const Correspondence *a, const Correspondence *b, Pose *pose) {
    Vec2 from = {b->from.x - a->from.x, b->from.y - a->from.y}, to = {b->to.x - a->to.x, b->to.y - a->to.y};
    double zoom = vec2_length(to) / vec2_length(from);
    if (!(zoom < LARGEST_ZOOM && zoom > 1 / LARGEST_ZOOM))
        return false;
    double angle = atan2(from.x * to.y - from.y * to.x, vec2_dot(from, to));
    if (rotations_differ(angle, a->rotation))
        return false;
    pose->rotation = rotation_exp((Vec3){0, 0, -angle});
    Vec3 seen = mat3_apply(pose->rotation, vec3_scale((Vec3){a->to.x, a->to.y, 1}, 1 / zoom));
    pose->position = vec3_sub((Vec3){a->from.x, a->from.y, 1}, seen);
    return true;
}

static int solve(void *context, const size_t *sample, void *model) {
    const LevelSearch *search = context;
    const Correspondence *all = search->all->items, *a = &all[sample[0]], *b = &all[sample[1]];
    if (rotations_differ(a->rotation, b->rotation))
        return 0;
    if (!search->metric)
        return pose_from_two(a, b, model);
    return !rotations_differ(a->rotation, all[sample[2]].rotation) && pose_from_three(a, b, &all[sample[2]], model);
}

static bool is_inlier(const LevelSearch *search, const Correspondence *c, const Pose *pose, double angle) {
    double q = search->metric ? c->from.inverse_depth : 1;
    Vec3 b =
        mat3_apply_transposed(pose->rotation, vec3_add_scaled((Vec3){c->from.x, c->from.y, 1}, pose->position, -q));
    double squared = square(b.x - c->to.x * b.z) + square(b.y - c->to.y * b.z);
    double slack =
        search->metric ? square(3 * c->from.inverse_depth_sigma) * vec3_dot(pose->position, pose->position) : 0;
    if (!(b.z > 0 && squared < square(search->tolerance * b.z) + slack))
        return false;
    if (search->metric && fabs(q / b.z - c->to.inverse_depth) > 0.1 * q + 6 * c->to.inverse_depth_sigma)
        return false;
    return !rotations_differ(angle, c->rotation);
}

/* Also marks the inliers. */
static RansacScore score(void *context, const void *model, double cost_to_beat) {
    (void)cost_to_beat;
    const LevelSearch *search = context;
    double angle = image_rotation(model), count = 0;
    for (Correspondence *c = search->all->items; c < search->all->items + search->all->count; c++)
        count += c->inlier = is_inlier(search, c, model, angle);
    return (RansacScore){count > 0 ? -count : INFINITY, count};
}

/* Centres the plane on the marked features. Returns the inverse depth there of a floor at a distance of 1. */
static double centre_on_inliers(TwoView *motion, const Correspondences *all, int count, Vec3 floor_normal) {
    Vec3 centre = {0};
    for (size_t i = 0; i < all->count; i++)
        if (all->items[i].inlier)
            centre = vec3_add_scaled(centre, (Vec3){all->items[i].from.x, all->items[i].from.y, 1}, 1.0 / count);
    motion->centre = (Vec2){centre.x, centre.y};
    return fmax(vec3_dot(floor_normal, centre), 0.1);
}

int two_view_ransac(TwoView *motion, Correspondences *all, Vec3 floor_normal, double tolerance) {
    LevelSearch search = {all, motion->metric, tolerance};
    RansacProblem problem = {&search, all->count, motion->metric ? 3 : 2, sizeof(Pose), solve, score, NULL};
    RansacOptions options = {LEAST_SAMPLES, MOST_SAMPLES, MISS_PROBABILITY, 0, all->count, LEAST_CONSENSUS};
    if (all->count < 3 || !ransac(&problem, options, &motion->from_from_to).found)
        return 0;
    int count = (int)score(&search, &motion->from_from_to, INFINITY).inliers;
    double facing = centre_on_inliers(motion, all, count, floor_normal), inverse_depth = 0;
    for (size_t i = 0; i < all->count; i++)
        inverse_depth += all->items[i].inlier ? all->items[i].from.inverse_depth / count : 0;
    motion->plane = vec3_scale(floor_normal, motion->metric ? inverse_depth / facing : 1);
    if (!motion->metric)
        motion->from_from_to.position = vec3_scale(motion->from_from_to.position, 1 / facing);
    return count;
}

int two_view_start_from(TwoView *motion, Correspondences *all, Vec3 floor_normal, double tolerance) {
    Pose to_from_from = pose_inverse(motion->from_from_to);
    double room[SAMPLED_OFFSETS];
    Sampler offsets = sampler_in(room, SAMPLED_OFFSETS);
    int count = 0;
    for (Correspondence *c = all->items; c < all->items + all->count; c++) {
        Vec3 ray = {c->from.x, c->from.y, 1};
        InverseDepth found = triangulate_inverse_depth(&to_from_from, ray, (Vec3){c->to.x, c->to.y, 1});
        /* What the tolerance leaves of the inverse depth's distance from the plane. */
        double expected = vec3_dot(motion->plane, ray);
        double offset = fmax(fabs(found.inverse_depth - expected) - tolerance * found.sensitivity, 0);
        count += c->inlier = fabs(found.epipolar_distance) < tolerance && offset < 2 * fmax(expected, 0.1) &&
                             found.inverse_depth > -tolerance * found.sensitivity;
        if (c->inlier)
            sampler_offer(&offsets, offset);
    }
    if (count == 0)
        return 0;
    double facing = centre_on_inliers(motion, all, count, floor_normal);
    double own = vec3_dot(motion->plane, (Vec3){motion->centre.x, motion->centre.y, 1});
    if (!(own > 0))
        return 0;
    motion->roughness = clamp(2 * quantile(room, offsets.count, 0.8) / own, motion->roughness, 0.6);
    motion->plane = vec3_scale(motion->plane, facing / own);
    motion->from_from_to.position = vec3_scale(motion->from_from_to.position, own / facing);
    return count;
}
