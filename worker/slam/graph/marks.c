#include "slam/graph/marks.h"

#include <string.h>

#include "base/sets.h"
#include "factors/tie_point.h"

/* A share of its depth: how well a mark's place is known from its view's ground alone. */
static const double PLACE_SIGMA = 0.05;

static const double LARGEST_RESIZING = 10;

int view_of_mark(const ViewGraph *graph, const TargetMark *mark) {
    for (int i = 0; i < (int)graph->view_count; i++) {
        const ImageSummary *image = graph->views[i].image;
        if ((size_t)image->frame == mark->frame && image->camera == mark->camera)
            return image->usable ? i : -1;
    }
    return -1;
}

bool marks_tie(ViewGraph *graph) {
    const Dive *dive = graph->store->dive;
    for (size_t later = 1; later < dive->mark_count; later++) {
        const TargetMark *b = &dive->marks[later];
        int to = view_of_mark(graph, b);
        for (size_t earlier = later; to >= 0 && earlier-- > 0;) {
            const TargetMark *a = &dive->marks[earlier];
            int from = strcmp(a->target, b->target) == 0 && a->frame != b->frame ? view_of_mark(graph, a) : -1;
            if (from < 0)
                continue;
            MarkedTie tie = from < to ? (MarkedTie){{from, to}, {a->pixel, b->pixel}}
                                      : (MarkedTie){{to, from}, {b->pixel, a->pixel}};
            if (!array_push(&graph->ties, tie))
                return false;
            break;
        }
    }
    return true;
}

/* Where a pixel's ray meets its view's ground, in the vehicle's axes. */
static Vec3 place_of_pixel(const View *view, Vec2 pixel) {
    return pose_apply(view_mount(view), vec3_scale(lens_ray(view_lens(view), pixel), view_ground_depth(view, pixel)));
}

static double place_sigma(const ViewGraph *graph, const MarkedTie *tie) {
    return PLACE_SIGMA * hypot(view_ground_depth(&graph->views[tie->views[0]], tie->pixels[0]),
                               view_ground_depth(&graph->views[tie->views[1]], tie->pixels[1]));
}

/* Umeyama's closed form in plan: the first pass finds the means, and the second the sums about them. */
bool marks_fit(const ViewGraph *graph, const PieceRole *roles, bool may_turn, bool may_scale, PieceMove *move) {
    double count = 0, along = 0, across = 0, spread = 0, sigma = 0;
    *move = (PieceMove){.scale = 1};
    for (int pass = 0; pass < 2; pass++) {
        for (const MarkedTie *tie = graph->ties.items; tie < graph->ties.items + graph->ties.count; tie++) {
            int moving = roles[tie->views[1]] == PIECE_MOVING;
            if (roles[tie->views[moving]] != PIECE_MOVING || roles[tie->views[!moving]] != PIECE_FIXED)
                continue;
            Vec3 ends[2];
            for (int end = 0; end < 2; end++) {
                const View *view = &graph->views[tie->views[end]];
                ends[end] = pose_apply(*view_vehicle(view), place_of_pixel(view, tie->pixels[end]));
            }
            Vec3 from = vec3_sub(ends[moving], move->from), to = vec3_sub(ends[!moving], move->to);
            if (pass == 0) {
                count++;
                move->from = vec3_add_scaled(move->from, from, 1 / count);
                move->to = vec3_add_scaled(move->to, to, 1 / count);
                sigma = fmax(sigma, place_sigma(graph, tie));
                continue;
            }
            along += from.x * to.x + from.y * to.y;
            across += from.x * to.y - from.y * to.x;
            spread += square(from.x) + square(from.y);
        }
    }
    /* Marks that are no further apart than their own errors say nothing of the rotation or the scale. */
    if (spread > square(sigma) && may_turn)
        move->yaw = atan2(across, along);
    if (spread > square(sigma) && may_scale)
        move->scale = clamp(hypot(along, across) / spread, 1 / LARGEST_RESIZING, LARGEST_RESIZING);
    return count > 0;
}

void marks_add(Problem *problem, const ViewGraph *graph) {
    for (const MarkedTie *tie = graph->ties.items; tie < graph->ties.items + graph->ties.count; tie++) {
        Vec3 places[2];
        int blocks[2];
        double sigma = place_sigma(graph, tie);
        for (int end = 0; end < 2; end++) {
            const View *view = &graph->views[tie->views[end]];
            places[end] = place_of_pixel(view, tie->pixels[end]);
            blocks[end] = view_pose_block(view);
        }
        problem_add(
            problem, &TIE_POINT, blocks, places,
            (Noise){.sigmas = (double[]){sigma, sigma, sigma}, .loss = LOSS_HUBER, .loss_scale = LINK_LOSS_SCALE});
    }
}

bool marks_report(const ViewGraph *graph, Solution *solution) {
    int *parents = graph->ties.count ? sets_make(solution->trajectory.count) : NULL;
    bool done = parents || graph->ties.count == 0;
    for (size_t i = 0; parents && i < solution->links.count; i++)
        if (!solution->links.items[i].refusal)
            sets_join(parents, solution->links.items[i].from, solution->links.items[i].to);
    for (size_t i = 0; parents && done && i < graph->ties.count; i++) {
        const View *a = &graph->views[graph->ties.items[i].views[0]], *b = &graph->views[graph->ties.items[i].views[1]];
        Link link = {min_int(a->image->frame, b->image->frame), max_int(a->image->frame, b->image->frame), .inliers = 1,
                     .from_from_to = pose_identity(), .residual = NAN};
        if (!sets_join(parents, link.from, link.to))
            continue;
        done = array_push(&solution->links, link);
        findings_add(
            &solution->findings, "joined_by_marks", SEVERITY_NOTE,
            "Frames %d and %d are joined only by your marks. One spot brings two pieces together; it takes three, "
            "far apart, to settle how they are turned and sized against each other.",
            link.from, link.to);
        findings_at_frame(&solution->findings, link.from);
        findings_at_frame(&solution->findings, link.to);
    }
    free(parents);
    return done;
}
