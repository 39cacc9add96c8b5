#include "slam/graph/propose.h"

#include "geometry/nearby.h"
#include "slam/graph/overlap.h"

typedef struct {
    int links_a_pass, failures_a_pass, links_a_view;
} LinkQuota;

/* A lens that must be learnt needs every tie point that it can get, unless its views overlap three deep. */
static const LinkQuota USUAL = {1, 2, 7}, THOROUGH = {4, 4, 20}, DENSE = {2, 2, 12};

typedef struct {
    int view;
    double merit;
    bool narrow;
} Proposal;

typedef ARRAY(Proposal) Proposals;

static bool propose_once(ViewGraph *graph, int a, int b) {
    return a == b || !graph->views[a].image->usable || !graph->views[b].image->usable || pair_between(graph, a, b) ||
           pair_add(graph, a, b, true);
}

static bool propose_across_cameras(ViewGraph *graph) {
    int *firsts = calloc(graph->store->frame_count, sizeof *firsts); /* each frame's first view */
    bool done = firsts != NULL;
    for (int view = (int)graph->view_count - 1; done && view >= 0; view--) {
        firsts[graph->views[view].image->frame] = view;
        done = propose_once(graph, view, graph->views[view].sibling);
    }
    for (size_t frame = 1; done && frame < graph->store->frame_count; frame++)
        if (graph->views[firsts[frame - 1]].trajectory == graph->views[firsts[frame]].trajectory)
            done = propose_once(graph, firsts[frame - 1], firsts[frame]);
    free(firsts);
    return done;
}

bool propose_neighbours(ViewGraph *graph) {
    for (int view = 0, previous = -1; view < (int)graph->view_count; view++) {
        const ImageSummary *image = graph->views[view].image;
        if (!image->usable)
            continue;
        if (previous >= 0 && graph->views[previous].image->camera == image->camera &&
            !pair_add(graph, previous, view, true))
            return false;
        previous = view;
    }
    return graph->view_count == 0 || graph->views[graph->view_count - 1].image->camera == 0 ||
           propose_across_cameras(graph);
}

/* In video, the pair of the very next frames would say the same. */
static bool repeats_a_pair(const ViewGraph *graph, const PlaceCandidate *c) {
    for (int p = graph->views[c->from].first_pair; c->run >= LONG_RUN && p >= 0; p = pair_next(graph, p, c->from)) {
        int beside = pair_other(&graph->pairs.items[p], c->from);
        if (abs(beside - c->to) <= 1 || (abs(beside - c->from) == 1 && pair_between(graph, beside, c->to)))
            return true;
    }
    return false;
}

bool propose_places(ViewGraph *graph, const PlaceCandidates *places) {
    for (const PlaceCandidate *c = places->items; c < places->items + places->count; c++) {
        if (repeats_a_pair(graph, c))
            continue;
        if (!propose_once(graph, c->from, c->to))
            return false;
        ViewPair *pair = pair_between(graph, c->from, c->to);
        if (pair)
            pair->rotation = (float)c->rotation;
    }
    return true;
}

/* Whether a view has room for another link to the pass that `other` is on. Links to its neighbours come free. */
static bool has_room(const ViewGraph *graph, int view, int other) {
    const View *own = &graph->views[view];
    const LinkQuota *quota = view_is_calibrated(own) ? &USUAL : own->sfm.rigid ? &DENSE : &THOROUGH;
    int links = 0, links_there = 0;
    double failures_there = 0;
    for (int p = graph->views[view].first_pair; p >= 0; p = pair_next(graph, p, view)) {
        const ViewPair *pair = &graph->pairs.items[p];
        int end = pair_other(pair, view);
        bool live = pair->status == PAIR_WAITING || pair->status == PAIR_ACCEPTED;
        bool there = views_share_pass(graph, end, other) && (end > view) == (other > view);
        if (views_adjacent(graph, end, view))
            continue;
        links += live;
        links_there += there && live;
        /* A pair that failed while its poses were unsure says less against its pass. */
        failures_there += there && !live ? pair->guided || pair->status != PAIR_FAILED ? 1 : 0.5 : 0;
    }
    return links < quota->links_a_view && links_there < quota->links_a_pass && failures_there < quota->failures_a_pass;
}

static bool propose(ViewGraph *graph, int view, const Proposal *proposal) {
    ViewPair *pair = pair_between(graph, view, proposal->view);
    if (pair && (pair->status != PAIR_FAILED || pair->guided || !proposal->narrow))
        return true;
    if (!views_adjacent(graph, view, proposal->view) && !has_room(graph, view, proposal->view))
        return true;
    if (!pair)
        return pair_add(graph, view, proposal->view, true);
    pair->status = PAIR_WAITING;
    pair->trust_poses = true;
    return true;
}

static int compare_merit(const void *a, const void *b) {
    const Proposal *x = a, *y = b;
    return x->merit != y->merit ? (x->merit < y->merit) - (x->merit > y->merit) : x->view - y->view;
}

static bool rank(const ViewGraph *graph, int view, const Ints *near, double least, Proposals *proposals) {
    proposals->count = 0;
    for (size_t k = 0; k < near->count; k++) {
        int other = near->items[k];
        bool along = views_share_pass(graph, view, other);
        if (other == view || (along && other < view))
            continue;
        ViewOverlap overlap = views_overlap(graph, min_int(view, other), max_int(view, other));
        double merit = along ? -fabs(overlap.expected - REACHING_OVERLAP) : overlap.expected;
        bool worthwhile = overlap.expected >= (along && other > view + 1 ? fmax(least, WORTHWHILE_ALONG) : least);
        if (worthwhile && !array_push(proposals, (Proposal){other, merit, overlap.narrow}))
            return false;
    }
    array_sort(proposals, compare_merit);
    return true;
}

static Vec2 in_plan(Vec3 place) {
    return (Vec2){place.x, place.y};
}

bool propose_by_pose(ViewGraph *graph, double least_overlap) {
    Footprint middle = view_footprint(&graph->views[graph->view_count / 2]);
    Nearby keyframes = {.cell_size = 2 * footprint_size(&middle)};
    Ints near = {0};
    Proposals proposals = {0};
    bool done = true;
    for (size_t i = 0; done && i < graph->view_count; i++)
        done = !graph->views[i].keyframe ||
               nearby_add(&keyframes, in_plan(view_footprint(&graph->views[i]).centre), (int)i);
    nearby_sort(&keyframes);

    for (int i = 0; done && i < (int)graph->view_count; i++) {
        const View *view = &graph->views[i];
        if (!view->keyframe)
            continue;
        Footprint f = view_footprint(view);
        double size = footprint_size(&f);
        double margin = fmin(PLAUSIBLE_SIGMAS * view_centre_sigma(view), WIDEST_SEARCH * size);
        done = nearby_find(&keyframes, in_plan(f.centre), TOUCHING * size + margin, &near) &&
               rank(graph, i, &near, least_overlap, &proposals);
        for (size_t k = 0; done && k < proposals.count; k++)
            done = propose(graph, i, &proposals.items[k]);
    }
    nearby_free(&keyframes);
    array_free(&near);
    array_free(&proposals);
    return done;
}

bool propose_by_appearance(ViewGraph *graph, const PlaceCandidates *places) {
    for (size_t k = 0; k < places->count; k++) {
        PlaceCandidate c = places->items[k];
        if ((!graph->views[c.from].keyframe && !graph->views[c.to].keyframe) || pair_between(graph, c.from, c.to) ||
            !(has_room(graph, c.from, c.to) || has_room(graph, c.to, c.from)))
            continue;
        ViewOverlap overlap = views_overlap(graph, c.from, c.to);
        bool plausible = overlap.distance < TOUCHING + PLAUSIBLE_SIGMAS * overlap.sigma;
        bool wanted = plausible ? !overlap.narrow : c.score >= CONVINCING_SCORE;
        if (wanted && !pair_add(graph, c.from, c.to, plausible))
            return false;
    }
    return true;
}
