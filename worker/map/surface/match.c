#include "map/surface/match.h"

#include <string.h>

#include "base/kernel.h"

enum { WINDOW_BLURS = 2, SUPPORT_BLURS = 3, LEAST_OVERLAP = 4 /* cells */ };

static const float LEAST_CORRELATION = 0.5f;
static const float LEAST_LEAD = 0.15f;  /* of the best correlation over any other peak, as on ripples or crop rows */
static const float LEAST_INSIDE = 0.9f; /* share of the window that both pictures must hold */

/* Chance matches come in specks, and true ones in broad patches. */
static const float LEAST_SUPPORT = 0.25f, FULL_SUPPORT = 0.5f;

/* How far the floor may lie from the coarser level's, in cells. What moves is above the floor, so a rise is believed
 * less readily than a fall, and never beyond a share of the clearance. */
static const float MOST_FALL_CELLS = 16, MOST_RISE_CELLS = 8, MOST_RISE_SHARE = 0.1f;

/* A cell of clear texture has an energy of 16. Faint texture is believed the less for this much more. */
static const float FAINT_ENERGY = 0.8f;

/* Correlation that even a true match is taken to lack, for the errors of poses and lenses and the moving light. */
static const float RIG_DISTRUST = 0.02f, NEIGHBOUR_DISTRUST = 0.05f;

/* One pair over one window. */
typedef struct {
    const SurfaceWindow *window;
    MatchWork *work;
    const MapView *views[2];
    const DrapedView *draped[2];
    Box cells;        /* where they overlap */
    Plane samples[2]; /* with a border of zeros */
    Vec2 step;        /* of the search, in samples: 1 or -1 along the longer axis */
} PairMatch;

static Vec3 eye(const PairMatch *match, int side) {
    return match->views[side]->ground_from_camera.position;
}

/* How far the second picture lies from the first, for each unit by which the floor is deeper than `point`. */
static Vec2 parallax(const PairMatch *match, Vec3 point) {
    Vec3 a = vec3_sub(point, eye(match, 0)), b = vec3_sub(point, eye(match, 1));
    return (Vec2){a.x / a.z - b.x / b.z, a.y / a.z - b.y / b.z};
}

/* Shrinks the overlap of the two boxes to that of the pictures themselves, with a rim for the windows. */
static Box true_overlap(const PairMatch *match, Box box) {
    const DrapedView *first = match->draped[0], *second = match->draped[1];
    Box overlap = {0};
    for (int y = box.y; y < box_bottom(box); y++) {
        const uint8_t *a = first->inside + box_offset(first->cells, box.x, y),
                      *b = second->inside + box_offset(second->cells, box.x, y);
        int left = 0, right = box.width;
        while (left < right && !(a[left] & b[left]))
            left++;
        while (left < right && !(a[right - 1] & b[right - 1]))
            right--;
        overlap = box_unite(overlap, box_between(box.x + left, y, box.x + right, y + 1));
    }
    return box_area(overlap) ? box_intersect(box_grow(overlap, 1), box) : overlap;
}

KERNEL(take_samples, (const PairMatch *match, int side), (match, side)) {
    const DrapedView *draped = match->draped[side];
    Box box = box_finer(match->cells, 1), own = box_finer(draped->cells, 1), cells = match->cells;
    Plane samples = match->samples[side];
    for (int y = samples.box.y; y < box_bottom(samples.box); y++) {
        float *restrict row = plane_at(samples, box.x, y);
        if (y < box.y || y >= box_bottom(box)) {
            memset(row - MATCH_REACH, 0, sizeof(float) * (size_t)samples.box.width);
            continue;
        }
        const int16_t *from = draped->samples + box_offset(own, box.x, y);
        for (int x = 0; x < box.width; x++)
            row[x] = (float)from[x] * (1.0f / DRAPED_UNIT);
        for (int x = 0; x < MATCH_REACH; x++)
            row[-1 - x] = row[box.width + x] = 0;
    }
    for (int y = cells.y; y < box_bottom(cells); y++) {
        const uint8_t *inside = draped->inside + box_offset(draped->cells, cells.x, y);
        float *restrict both = match->work->inside + box_offset(cells, cells.x, y);
        for (int x = 0; x < cells.width; x++)
            both[x] = (side ? both[x] : 1) * (float)inside[x];
    }
}

/* For each cell, the squared difference of its four samples with each picture shifted against the other in turn.
 * Doing it both ways keeps the cost symmetric about a true match, which a window so small would otherwise not be. */
KERNEL(compare, (const PairMatch *match, int dx, int dy, Plane costs), (match, dx, dy, costs)) {
    float columns[2 * SURFACE_SIDE] = {0};
    ptrdiff_t stride = match->samples[0].box.width, shift = dy * stride + dx;
    for (int y = costs.box.y; y < box_bottom(costs.box); y++) {
        const float *a = plane_at(match->samples[0], 2 * costs.box.x, 2 * y);
        const float *b = plane_at(match->samples[1], 2 * costs.box.x, 2 * y);
        float *row = plane_at(costs, costs.box.x, y);
        for (ptrdiff_t i = 0; i < 2 * costs.box.width; i++) {
            float d0 = a[i] - b[i + shift], d1 = a[i + stride] - b[i + stride + shift];
            float d2 = a[i - shift] - b[i], d3 = a[i + stride - shift] - b[i + stride];
            columns[i] = (d0 * d0 + d1 * d1) + (d2 * d2 + d3 * d3);
        }
        for (int x = 0; x < costs.box.width; x++)
            row[x] = columns[2 * x] + columns[2 * x + 1];
    }
}

/* What the cost would be between unrelated pictures. */
KERNEL(sum_energy, (const PairMatch *match, Plane energy), (match, energy)) {
    float columns[2 * SURFACE_SIDE] = {0};
    ptrdiff_t stride = match->samples[0].box.width;
    for (int y = energy.box.y; y < box_bottom(energy.box); y++) {
        const float *a = plane_at(match->samples[0], 2 * energy.box.x, 2 * y);
        const float *b = plane_at(match->samples[1], 2 * energy.box.x, 2 * y);
        float *row = plane_at(energy, energy.box.x, y);
        for (ptrdiff_t i = 0; i < 2 * energy.box.width; i++)
            columns[i] = (a[i] * a[i] + a[i + stride] * a[i + stride]) + (b[i] * b[i] + b[i + stride] * b[i + stride]);
        for (int x = 0; x < energy.box.width; x++)
            row[x] = 2 * (columns[2 * x] + columns[2 * x + 1]);
    }
}

static void search(const PairMatch *match) {
    MatchWork *work = match->work;
    for (int k = 0; k < MATCH_SHIFTS; k++) {
        Plane costs = plane_over(match->cells, work->costs[k]);
        Vec2 shift = vec2_scale(match->step, k - MATCH_REACH);
        compare(match, (int)lrint(shift.x), (int)lrint(shift.y), costs);
        plane_smooth(costs, WINDOW_BLURS);
    }
    Plane energy = plane_over(match->cells, work->energy);
    sum_energy(match, energy);
    plane_smooth(energy, WINDOW_BLURS);
    plane_smooth(plane_over(match->cells, work->inside), WINDOW_BLURS);
}

KERNEL(find_peaks, (MatchWork *restrict work, size_t count), (work, count)) {
    for (size_t cell = 0; cell < count; cell++) {
        float before = 0, best = INFINITY, after = 0, shift = 0;
        float second = min_float(work->costs[0][cell], work->costs[MATCH_SHIFTS - 1][cell]);
#pragma GCC unroll 8
        for (int k = 1; k < MATCH_SHIFTS - 1; k++) {
            float left = work->costs[k - 1][cell], cost = work->costs[k][cell], right = work->costs[k + 1][cell];
            float dip = cost < min_float(left, right) ? cost : INFINITY;
            second = min_float(second, max_float(dip, best));
            before = dip < best ? left : before;
            after = dip < best ? right : after;
            shift = dip < best ? (float)(k - MATCH_REACH) : shift;
            best = min_float(dip, best);
        }
        float scale = 1 / (work->energy[cell] + FAINT_ENERGY), bend = before + after - 2 * best,
              offset = (before - after) / (2 * bend);
        float correlation = (work->energy[cell] - best + bend * offset * offset / 2) * scale;
        float clear = min_float((second - best) * scale - LEAST_LEAD, work->inside[cell] - LEAST_INSIDE);
        work->shifts[cell] = shift + offset;
        work->correlations[cell] =
            min_float(correlation - LEAST_CORRELATION, clear) > 0 ? min_float(correlation, 1) : 0;
        work->curvatures[cell] = bend * scale;
    }
}

/* Turns the peaks of a row into votes; one of no weight is none. */
typedef struct {
    float residual[SURFACE_SIDE], weight[SURFACE_SIDE], confidence[SURFACE_SIDE];
} VoteRow;

KERNEL(weigh_peaks, (const PairMatch *match, int y, VoteRow *restrict votes), (match, y, votes)) {
    const MatchWork *work = match->work;
    size_t first = box_offset(match->cells, match->cells.x, y);
    const SurfaceWindow *window = match->window;
    const float *depths = plane_at(window->depths, match->cells.x, y);
    bool rig = match->views[0]->frame == match->views[1]->frame;

    float sample = window->cell / 2, distrust = rig ? RIG_DISTRUST : NEIGHBOUR_DISTRUST;
    float clearance = (float)match->views[0]->clearance, most_fall = MOST_FALL_CELLS * window->cell;
    float most_rise = min_float(MOST_RISE_CELLS * window->cell, MOST_RISE_SHARE * clearance);
    if (match->views[0]->clearance_guessed && window->level >= FIRST_MATCHED_LEVEL - 1)
        most_rise = most_fall = 0.7f * clearance;

    /* Along the step, and in steps: where the row starts as seen from each camera, and how far each cell moves on. */
    Vec2 along = vec2_scale(match->step, 1 / (vec2_dot(match->step, match->step) * sample));
    Vec2 start = {(match->cells.x + 0.5) * window->cell, (y + 0.5) * window->cell};
    Vec3 a = eye(match, 0), b = eye(match, 1);
    float from_a = (float)vec2_dot(along, vec2_sub(start, (Vec2){a.x, a.y})), depth_a = (float)a.z;
    float from_b = (float)vec2_dot(along, vec2_sub(start, (Vec2){b.x, b.y})), depth_b = (float)b.z;
    float onward = (float)along.x * window->cell;

    for (int x = 0; x < match->cells.width; x++) {
        float near_a = 1 / (depths[x] - depth_a), near_b = 1 / (depths[x] - depth_b), moved = (float)x * onward;
        float steps_a_unit = (from_a + moved) * near_a - (from_b + moved) * near_b;
        float slope = steps_a_unit - work->shifts[first + x] * near_a, residual = work->shifts[first + x] / slope;
        float confidence = (work->correlations[first + x] - LEAST_CORRELATION) * (1 / (1 - LEAST_CORRELATION));
        confidence *=
            clamp_float((work->support[first + x] - LEAST_SUPPORT) * (1 / (FULL_SUPPORT - LEAST_SUPPORT)), 0, 1);
        float weight = 2 * work->curvatures[first + x] * slope * slope * confidence /
                       (1 - work->correlations[first + x] + distrust);
        float sound = min_float(min_float(confidence, slope), min_float(most_fall - residual, most_rise + residual));
        votes->residual[x] = residual;
        votes->weight[x] = confidence > 0 ? (sound > 0 ? weight : 0) : 0;
        votes->confidence[x] = confidence;
    }
}

static void cast_votes(const PairMatch *match) {
    find_peaks(match->work, box_area(match->cells));
    Plane coarse = plane_over(box_coarser(match->cells, 1), match->work->energy);
    plane_reduce(plane_over(match->cells, match->work->correlations), coarse);
    plane_smooth(coarse, SUPPORT_BLURS);
    plane_expand(coarse, plane_over(match->cells, match->work->support));
    for (int y = match->cells.y; y < box_bottom(match->cells); y++) {
        VoteRow votes;
        weigh_peaks(match, y, &votes);
        size_t start = box_offset(match->window->depths.box, match->cells.x, y);
        for (int x = 0; x < match->cells.width; x++)
            if (votes.weight[x] > 1e-12f)
                votes_cast(&match->work->tally, start + x,
                           (DepthVote){votes.residual[x], votes.weight[x], votes.confidence[x]});
    }
}

static Box shared_cells(MatchedPair pair, const SurfaceWindow *window) {
    Box cells = box_intersect(box_coarser(pair_box(pair), window->level), window->depths.box);
    return min_int(cells.width, cells.height) >= LEAST_OVERLAP ? cells : (Box){0};
}

static void match_pair(MatchedPair pair, PairMatch match) {
    Box cells = true_overlap(&match, shared_cells(pair, match.window));
    if (min_int(cells.width, cells.height) < LEAST_OVERLAP)
        return;

    Box whole = pair_box(pair); /* not this window's part of it, so that every tile searches the same way */
    Vec2 direction = parallax(&match, (Vec3){whole.x + whole.width / 2.0, whole.y + whole.height / 2.0,
                                             eye(&match, 0).z + match.views[0]->clearance});
    double longer = fmax(fabs(direction.x), fabs(direction.y));
    if (!(longer > 1e-4 && longer < 1e4))
        return;
    match.step = vec2_scale(direction, 1 / longer);
    match.cells = cells;
    for (int side = 0; side < 2; side++) {
        match.samples[side] = plane_over(box_grow(box_finer(cells, 1), MATCH_REACH), match.work->samples[side]);
        take_samples(&match, side);
    }
    search(&match);
    cast_votes(&match);
}

/* The cells on which a view is matched by the pairs from `next` on. */
static Box cells_wanted(const MatchedPairs *pairs, const Ints *found, size_t next, const MapView *view,
                        const SurfaceWindow *window) {
    Box cells = {0};
    for (size_t i = next; i < found->count; i++) {
        MatchedPair pair = pairs->list.items[found->items[i]];
        if (pair.first == view || pair.second == view)
            cells = box_unite(cells, shared_cells(pair, window));
    }
    return cells;
}

bool match_window(const Scene *scene, const MatchedPairs *pairs, const SurfaceWindow *window, MatchWork *work,
                  Error *error) {
    Ints found = {0};
    Bytes room = {0};
    draped_start(&work->draped, window);
    bool done = index_search(&pairs->index, box_finer(window->depths.box, window->level), &found, error);
    for (size_t i = 0; done && i < found.count; i++) {
        MatchedPair pair = pairs->list.items[found.items[i]];
        if (!box_area(shared_cells(pair, window)))
            continue;
        PairMatch match = {.window = window, .work = work, .views = {pair.first, pair.second}};
        for (int side = 0; done && side < 2; side++) {
            const MapView *view = match.views[side];
            if (!(match.draped[side] = draped_find(&work->draped, view)))
                match.draped[side] =
                    draped_add(&work->draped, scene, view, cells_wanted(pairs, &found, i, view, window), &room, error);
            done = match.draped[side] != NULL;
        }
        if (done)
            match_pair(pair, match);
    }
    votes_count(&work->tally, window);
    array_free(&found);
    array_free(&room);
    return done;
}
