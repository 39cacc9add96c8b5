/* Matching by descriptor, over the whole picture or inside the regions that a motion predicts (Eustice IV-A). */
#include <string.h>

#include "base/arena.h"
#include "base/kernel.h"
#include "base/numbers.h"
#include "vision/two_view/model.h"

enum { GRID = 20, GRID_CELLS = 2 * GRID * GRID };
static const double REGION_GATE = 11.8; /* χ² of two degrees of freedom at 99.7% */
static const double LARGEST_ROTATION_SIGMA = 10 * DEGREE, SIZE_TOLERANCE = 1.6;
static const double WIDE_SHARE = 0.2; /* of the picture's width, for a region's radius */
static const double EXPECTED_ROUGHNESS = 0.12;

/* A match's descriptor distance must be below these shares of the next best (Lowe's ratio test), and of a descriptor's
 * length. */
static const double NEXT_BEST_SHARE = 0.85, LENGTH_SHARE = 0.6;

/* The second frame's features sorted into cells: the bright ones row by row, and then the dark. */
typedef struct {
    Vec2 least, most, cells_per_unit;
    int starts[GRID_CELLS + 1];
    int *features;
    float *xs, *ys, *sizes; /* of those, in the same order. All four may be read LANES past their ends */
} SearchGrid;

typedef struct {
    Vec2 centre, reach;
    double information[3]; /* xx, xy and yy */
    double zoom, area;
} SearchRegion;

static size_t leading(const Features *features, size_t most) {
    return features->descriptors.count < most ? features->descriptors.count : most;
}

/* Keeps the distinct matches, and of those that share a feature of the second frame only the best. */
static bool keep_distinct(const Nearest *nearest, size_t from_count, size_t to_count, Matches *matches) {
    int *best = malloc((to_count + 1) * sizeof *best);
    if (!best || !array_reserve(matches, from_count)) {
        free(best);
        return false;
    }
    for (size_t j = 0; j < to_count; j++)
        best[j] = -1;
    for (size_t i = 0; i < from_count; i++) {
        int j = nearest[i].index;
        if (j >= 0 && (best[j] < 0 || nearest[i].distance < nearest[best[j]].distance))
            best[j] = (int)i;
    }
    matches->count = 0;
    for (size_t i = 0; i < from_count; i++) {
        Nearest n = nearest[i];
        if (n.index >= 0 && best[n.index] == (int)i && n.distance < square(LENGTH_SHARE * DESCRIPTOR_LENGTH) &&
            n.distance < square(NEXT_BEST_SHARE) * n.second_distance)
            matches->items[matches->count++] = (Match){(int)i, n.index};
    }
    free(best);
    return true;
}

void match_search_free(MatchSearch *search) {
    array_free(&search->matches);
    array_free(&search->from.descriptors);
    array_free(&search->to.descriptors);
    array_free(&search->nearest);
}

/* The leading descriptors as they would be from one direction of the picture, or NULL without memory. */
static const Descriptor *seen_from(const Features *features, size_t count, double angle, RotatedDescriptors *turned) {
    if (turned->angle != angle)
        turned->descriptors.count = 0;
    turned->angle = angle;
    if (!array_reserve(&turned->descriptors, count + 1))
        return NULL;
    for (size_t i = turned->descriptors.count; i < count; turned->descriptors.count = ++i)
        descriptor_rotate(&features->descriptors.items[i], (float)angle - features->keypoints.items[i].angle,
                          &turned->descriptors.items[i]);
    return turned->descriptors.items;
}

static bool knows_rotation(const TwoView *motion) {
    return motion->covariance[5][5] < square(LARGEST_ROTATION_SIGMA);
}

static double picture_area(const NormalisedPair *normalised) {
    return 0.75 * square(normalised->width);
}

/* One frame's features, and room to list those of one polarity side by side. */
typedef struct {
    const Keypoint *keypoints;
    const Descriptor *all;
    Descriptor *descriptors;
    int *features;
    size_t count;
} PolarityList;

static PolarityList polarity_list(const Features *features, const Descriptor *all, size_t count, Arena *arena) {
    return (PolarityList){features->keypoints.items, all, ARENA_NEW(arena, Descriptor, count),
                          ARENA_NEW(arena, int, count), 0};
}

static void list_polarity(PolarityList *list, int dark, size_t first, size_t end) {
    list->count = 0;
    for (size_t i = first; i < end; i++)
        if (list->keypoints[i].dark == dark) {
            list->descriptors[list->count] = list->all[i];
            list->features[list->count++] = (int)i;
        }
}

/* Adds the listed others to what each listed query has been compared with. `found` is scratch space. */
static void compare_lists(const PolarityList *queries, const PolarityList *others, Nearest *found, Nearest *nearest) {
    descriptor_nearest_each(queries->descriptors, queries->count, others->descriptors, others->count, found);
    for (size_t i = 0; others->count > 0 && i < queries->count; i++) {
        Nearest *best = &nearest[queries->features[i]];
        best->second_distance = min_int(min_int(best->second_distance, found[i].second_distance),
                                        max_int(best->distance, found[i].distance));
        if (found[i].distance < best->distance)
            *best = (Nearest){others->features[found[i].index], found[i].distance, best->second_distance};
    }
}

double two_view_known_rotation(const TwoView *motion) {
    return knows_rotation(motion) ? image_rotation(&motion->from_from_to) : NAN;
}

bool search_everywhere(const NormalisedPair *normalised, double rotation, size_t most, MatchSearch *search) {
    const Features *from = normalised->pair->from, *to = normalised->pair->to;
    size_t from_count = leading(from, most), to_count = leading(to, most);
    if (rotation != search->rotation || from_count < search->nearest.count || to_count < search->to_searched)
        search->nearest.count = search->to_searched = 0;
    search->rotation = rotation;
    search->area = picture_area(normalised);
    search->by_angle = isnan(rotation);
    const Descriptor *own =
        search->by_angle ? from->descriptors.items : seen_from(from, from_count, -rotation, &search->from);
    const Descriptor *other = search->by_angle ? to->descriptors.items : seen_from(to, to_count, 0, &search->to);
    if ((!search->by_angle && !(own && other)) || !array_reserve(&search->nearest, from_count + 1))
        return false;
    size_t from_searched = search->nearest.count;
    for (size_t i = from_searched; i < from_count; i++)
        search->nearest.items[i] = NO_NEAREST;

    Arena arena = {0};
    Nearest *found = ARENA_NEW(&arena, Nearest, from_count);
    PolarityList queries = polarity_list(from, own, from_count, &arena),
                 others = polarity_list(to, other, to_count, &arena);
    for (int dark = 0; !arena.failed && dark < 2; dark++) {
        list_polarity(&queries, dark, from_searched, from_count);
        list_polarity(&others, dark, 0, search->to_searched);
        compare_lists(&queries, &others, found, search->nearest.items);
        list_polarity(&queries, dark, 0, from_count);
        list_polarity(&others, dark, search->to_searched, to_count);
        compare_lists(&queries, &others, found, search->nearest.items);
    }
    search->nearest.count = from_count;
    search->to_searched = to_count;
    bool done = !arena.failed && keep_distinct(search->nearest.items, from_count, to_count, &search->matches);
    arena_free(&arena);
    return done;
}

static int grid_column(const SearchGrid *grid, double x) {
    return (int)min_double(max_double((x - grid->least.x) * grid->cells_per_unit.x, 0), GRID - 1);
}

static int grid_row(const SearchGrid *grid, double y) {
    return (int)min_double(max_double((y - grid->least.y) * grid->cells_per_unit.y, 0), GRID - 1);
}

static int grid_cell(const SearchGrid *grid, const NormalisedPoint *point, const Keypoint *keypoint) {
    return (keypoint->dark * GRID + grid_row(grid, point->y)) * GRID + grid_column(grid, point->x);
}

static void grid_fill(SearchGrid *grid, const NormalisedPoint *points, const Keypoint *keypoints, size_t count) {
    for (size_t i = 0; i < count; i++) {
        grid->least = (Vec2){min_double(points[i].x, grid->least.x), min_double(points[i].y, grid->least.y)};
        grid->most = (Vec2){max_double(points[i].x, grid->most.x), max_double(points[i].y, grid->most.y)};
    }
    Vec2 size = vec2_sub(grid->most, grid->least);
    grid->cells_per_unit = (Vec2){GRID / (size.x + 1e-9), GRID / (size.y + 1e-9)};
    for (size_t i = 0; i < count; i++)
        grid->starts[grid_cell(grid, &points[i], &keypoints[i])]++;
    for (int cell = 1; cell <= GRID_CELLS; cell++)
        grid->starts[cell] += grid->starts[cell - 1];
    for (size_t i = count; i-- > 0;) {
        int at = --grid->starts[grid_cell(grid, &points[i], &keypoints[i])];
        grid->features[at] = (int)i;
        grid->xs[at] = (float)points[i].x;
        grid->ys[at] = (float)points[i].y;
        grid->sizes[at] = keypoints[i].size;
    }
}

/* The xx, xy and yy of J C J'. With its sizes known here, it is several times as fast as dense_propagate. */
static inline void propagate_motion(const TwoView *motion, const Transfer *t, double spread[3]) {
    double x[TWO_VIEW_PARAMETERS] = {0}, y[TWO_VIEW_PARAMETERS] = {0};
#pragma GCC unroll 8
    for (int i = 0; i < TWO_VIEW_PARAMETERS; i++)
#pragma GCC unroll 8
        for (int j = 0; j < TWO_VIEW_PARAMETERS; j++) {
            x[j] += t->d_motion[0][i] * motion->covariance[i][j];
            y[j] += t->d_motion[1][i] * motion->covariance[i][j];
        }
    spread[0] = spread[1] = spread[2] = 0;
#pragma GCC unroll 8
    for (int j = 0; j < TWO_VIEW_PARAMETERS; j++) {
        spread[0] += x[j] * t->d_motion[0][j];
        spread[1] += x[j] * t->d_motion[1][j];
        spread[2] += y[j] * t->d_motion[1][j];
    }
}

static bool predict_region(const TwoView *motion, const NormalisedPoint *from, double margin, SearchRegion *region) {
    Transfer t;
    if (!two_view_transfer(motion, from, &t))
        return false;
    double spread[3], own = square(margin) / REGION_GATE + square(motion->noise * from->sigma);
    propagate_motion(motion, &t, spread);
    double xx = spread[0] + t.covariance.m[0][0] + own, yy = spread[2] + t.covariance.m[1][1] + own;
    double xy = spread[1] + t.covariance.m[0][1], determinant = xx * yy - xy * xy;
    Vec3 back = mat3_apply_transposed(motion->from_from_to.rotation, motion->from_from_to.position);
    *region = (SearchRegion){{t.predicted.x, t.predicted.y},
                             {sqrt(REGION_GATE * xx), sqrt(REGION_GATE * yy)},
                             {yy / determinant, -xy / determinant, xx / determinant},
                             1 + t.predicted.z * back.z,
                             M_PI * REGION_GATE * sqrt(determinant)};
    return determinant > 0 && isfinite(determinant);
}

/* The second frame's features in a region that have the same polarity and about the right size. */
static size_t gather(const NormalisedPair *normalised, const SearchGrid *grid, const SearchRegion *region,
                     const Keypoint *from, int *restrict candidates) {
    Vec2 least = vec2_sub(region->centre, region->reach), most = vec2_add(region->centre, region->reach);
    if (most.x < grid->least.x || most.y < grid->least.y || least.x > grid->most.x || least.y > grid->most.y)
        return 0;
    float xx = (float)region->information[0], xy = (float)(2 * region->information[1]),
          yy = (float)region->information[2];
    float centre_x = (float)region->centre.x, centre_y = (float)region->centre.y;
    float size = (float)(from->size * region->zoom * normalised->magnification);
    float smallest = size / (float)SIZE_TOLERANCE, largest = size * (float)SIZE_TOLERANCE;
    /* Each row of cells is searched only about the ellipse's own axis, which matters for a long and slanting one. */
    double lean = -region->information[1] / region->information[0], row_height = 1 / grid->cells_per_unit.y;
    double reach = sqrt(REGION_GATE / region->information[0]) + fabs(lean) * row_height / 2;
    int tried = 0;
    for (int row = grid_row(grid, least.y), bottom = grid_row(grid, most.y); row <= bottom; row++) {
        double middle = region->centre.x + lean * (grid->least.y + (row + 0.5) * row_height - region->centre.y);
        const int *starts = &grid->starts[(from->dark * GRID + row) * GRID];
        int end = starts[grid_column(grid, min_double(middle + reach, most.x)) + 1];
        for (ptrdiff_t at = starts[grid_column(grid, max_double(middle - reach, least.x))]; at < end; at += LANES) {
            const float *xs = &grid->xs[at], *ys = &grid->ys[at], *sizes = &grid->sizes[at];
            const int *features = &grid->features[at];
            int marked[LANES];
            for (int lane = 0; lane < LANES; lane++) {
                float x = xs[lane] - centre_x, y = ys[lane] - centre_y;
                int inside = (x * (xx * x + xy * y) + yy * y * y <= (float)REGION_GATE) & (sizes[lane] >= smallest) &
                             (sizes[lane] <= largest);
                marked[lane] = features[lane] | (inside - 1);
            }
            memcpy(&candidates[tried], marked, sizeof marked);
            tried += min_int(LANES, end - (int)at);
        }
    }
    size_t count = 0;
    for (int i = 0; i < tried; i++) { /* with no branch, as none could be predicted */
        int feature = candidates[i];
        candidates[count] = feature;
        count += feature >= 0;
    }
    return count;
}

typedef struct {
    const NormalisedPair *normalised;
    const TwoView *motion;
    double margin;
    SearchGrid grid;
    const Descriptor *others; /* the second frame's, as seen from its own right */
    int *candidates;
    Nearest *nearest;
    double area, searched; /* of the regions that held a candidate, and their number */
} RegionSearch;

KERNEL(search_each_region, (RegionSearch * search, size_t from_count), (search, from_count)) {
    const NormalisedPair *normalised = search->normalised;
    const Features *from = normalised->pair->from;
    double rotation = image_rotation(&search->motion->from_from_to);
    for (size_t i = 0; i < from_count; i++) {
        const Keypoint *keypoint = &from->keypoints.items[i];
        SearchRegion region;
        bool ahead = predict_region(search->motion, &normalised->from[i], search->margin, &region);
        size_t count = ahead ? gather(normalised, &search->grid, &region, keypoint, search->candidates) : 0;
        search->nearest[i].index = -1;
        if (count == 0)
            continue;
        Descriptor query;
        descriptor_rotate(&from->descriptors.items[i], (float)-rotation - keypoint->angle, &query);
        search->nearest[i] = descriptor_nearest_among(&query, search->others, search->candidates, count);
        search->area += region.area;
        search->searched++;
    }
}

bool search_regions(const NormalisedPair *normalised, const TwoView *motion, double margin, size_t most,
                    MatchSearch *search) {
    const Features *to = normalised->pair->to;
    size_t from_count = leading(normalised->pair->from, most), to_count = leading(to, most);
    Arena arena = {0};
    RegionSearch regions = {normalised,
                            motion,
                            margin,
                            .grid = {.features = ARENA_NEW(&arena, int, to_count + LANES),
                                     .xs = ARENA_NEW(&arena, float, to_count + LANES),
                                     .ys = ARENA_NEW(&arena, float, to_count + LANES),
                                     .sizes = ARENA_NEW(&arena, float, to_count + LANES)},
                            .others = seen_from(to, to_count, 0, &search->to),
                            .candidates = ARENA_NEW(&arena, int, to_count + LANES),
                            .nearest = ARENA_NEW(&arena, Nearest, from_count)};
    bool done = !arena.failed && regions.others;
    if (done) {
        grid_fill(&regions.grid, normalised->to, to->keypoints.items, to_count);
        search_each_region(&regions, from_count);
        search->area = fmin(regions.area / fmax(regions.searched, 1), picture_area(normalised));
        search->by_angle = false;
        done = keep_distinct(regions.nearest, from_count, to_count, &search->matches);
    }
    arena_free(&arena);
    return done;
}

TwoView two_view_expected(const PairPrior *prior) {
    TwoView motion = {.metric = true, .from_from_to = prior->from_from_to, .roughness = EXPECTED_ROUGHNESS};
    motion.noise = motion.inverse_depth_noise = 1;
    motion.plane = vec3_scale(prior->floor_normal, 1 / prior->floor_distance);
    for (int i = 0; i < 6; i++)
        for (int j = 0; j < 6; j++)
            motion.covariance[i][j] = prior->covariance.m[i][j];
    return motion;
}

bool search_is_wide(const NormalisedPair *normalised, const TwoView *motion) {
    SearchRegion region;
    NormalisedPoint middle = {.inverse_depth = NAN};
    return !predict_region(motion, &middle, 0, &region) || !knows_rotation(motion) ||
           region.reach.x * region.reach.y > square(WIDE_SHARE * normalised->width);
}
