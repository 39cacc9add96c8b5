#include "slam/start/chain.h"

#include "estimation/statistics.h"
#include "geometry/alignment.h"
#include "slam/graph/marks.h"
#include "slam/graph/pose_graph.h"
#include "slam/graph/spanning_tree.h"

/* One camera's scale drifts along a chain; each step leans this share of the way back to where it began. */
static const double HEIGHT_RETURN = 0.03;

/* A group is rotated and scaled to fixes only if it spreads over this many of their sigmas. */
static const double LEAST_SPREAD = 3;

typedef struct {
    ViewGraph *graph;
    Pose *reckoned; /* by row of the solution */
    TreeStep *steps;
    PieceRole *roles; /* by view */
} Chain;

static Pose reckoned_at(const Chain *chain, const View *view) {
    return chain->reckoned[view->image->frame];
}

static bool reckons_positions(const Navigation *n) {
    return n->speed && navigation_gives_track(n) && (n->compass || n->turning);
}

static bool knows_heights(const ViewGraph *graph) {
    for (size_t i = 0; i < graph->view_count; i++)
        if (!isnan(graph->views[i].known_height))
            return true;
    return false;
}

static bool sensors_place_views(const Trajectories *all, const ViewGraph *graph) {
    FOR_EACH_TRAJECTORY (t, all)
        if (!t->navigation.compass || !reckons_positions(&t->navigation))
            return false;
    return knows_heights(graph);
}

static Mat3 with_heading(Mat3 rotation, Mat3 heading_from) {
    Angles angles = rotation_angles(rotation);
    angles.yaw = rotation_angles(heading_from).yaw;
    return rotation_from_angles(angles);
}

/* With no sensor for the vertical, tips a vehicle's rotation to the one that the reconstruction found. */
static Mat3 levelled(const View *view, Mat3 rotation) {
    if (!view->sfm.group || view_has_stereo(view) || navigation_gives_tilt(&view->trajectory->navigation))
        return rotation;
    Vec3 down = mat3_apply(rotation, mat3_apply(view_mount(view).rotation, view->sfm.down));
    return mat3_multiply(rotation_aligning(down, (Vec3){0, 0, 1}), rotation);
}

/* Places a view from its parent, keeping what the sensors measure. */
static void follow_link(const Chain *chain, TreeStep step, const View *root) {
    const ViewGraph *graph = chain->graph;
    const ViewPair *pair = &graph->pairs.items[step.pair];
    const View *parent = &graph->views[step.parent];
    View *view = &graph->views[step.view];
    bool metric = pair->registration.metric, forward = step.view == pair->to;
    Pose link = link_pose(graph, pair);
    if (isnan(view->known_height) || link_carries_scale(graph, pair)) {
        view->log_height = parent->log_height + link_height_change(graph, pair) * (forward ? 1 : -1);
        view->log_height += pair->reconstructed ? 0 : HEIGHT_RETURN * (root->log_height - view->log_height);
    }
    link.position = vec3_scale(link.position, link_unit(graph, pair));
    Pose camera = pose_compose(view_camera(parent), forward ? link : pose_inverse(link)), mount = view_mount(view);

    const Navigation *n = &view->trajectory->navigation;
    Mat3 rotation = pose_compose(camera, pose_inverse(mount)).rotation;
    if (n->compass)
        rotation = reckoned_at(chain, view).rotation;
    else if ((!metric && !view->sfm.group) || n->roll || n->gravity)
        rotation = with_heading(reckoned_at(chain, view).rotation, rotation);
    rotation = levelled(view, rotation);
    *view_vehicle(view) = (Pose){rotation, vec3_sub(camera.position, mat3_apply(rotation, mount.position))};
}

static double view_time(const View *view) {
    return view->trajectory->dive.frames[view->image->frame].time;
}

/* A group starts where the views before it were heading. */
static void place_root(const Chain *chain, int index) {
    View *root = &chain->graph->views[index];
    if (index == 0 || !views_adjacent(chain->graph, index - 1, index))
        return;
    const Trajectory *t = root->trajectory;
    Pose *pose = view_vehicle(root), previous = *view_vehicle(root - 1);
    pose->position = previous.position;
    if (index > 1 && views_adjacent(chain->graph, index - 2, index - 1) && t->dive.frames_timed &&
        view_time(root) - view_time(root - 1) < 2 * (view_time(root - 1) - view_time(root - 2)))
        pose->position = vec3_add(pose->position, vec3_sub(previous.position, view_vehicle(root - 2)->position));
    if (vec3_distance(pose->position, previous.position) > view_height(root - 1))
        pose->position = previous.position;
    if (!t->navigation.compass) {
        Mat3 rotation =
            mat3_multiply(mat3_transpose(reckoned_at(chain, root - 1).rotation), reckoned_at(chain, root).rotation);
        pose->rotation = with_heading(pose->rotation, mat3_multiply(previous.rotation, rotation));
    }
    if (isnan(root->known_height))
        root->log_height = root[-1].log_height;
}

/* Whether a step placed a vehicle of its own, rather than one that its frame had already. */
static bool places_vehicle(TreeStep step) {
    return step.parent < 0 || step.pair >= 0;
}

/* A reconstruction keeps its own proportions, so the heights that were measured set its scale together. */
static void scale_to_heights(const Chain *chain, const TreeStep *steps, size_t size) {
    View *views = chain->graph->views;
    Vec3 pivot = view_vehicle(&views[steps[0].view])->position;
    double room[255];
    Sampler gaps = sampler_in(room, COUNT_OF(room));
    for (size_t k = 0; k < size; k++)
        if (!isnan(views[steps[k].view].known_height))
            sampler_offer(&gaps, log(views[steps[k].view].known_height) - views[steps[k].view].log_height);
    double change = gaps.count > 0 ? median(room, gaps.count) : 0;
    for (size_t k = 0; k < size; k++) {
        View *view = &views[steps[k].view];
        view->log_height += change;
        if (places_vehicle(steps[k]))
            view_vehicle(view)->position =
                vec3_add_scaled(pivot, vec3_sub(view_vehicle(view)->position, pivot), exp(change));
    }
}

static void move_group(const Chain *chain, const TreeStep *steps, size_t size, PieceMove move) {
    Mat3 rotation = rotation_from_angles((Angles){.yaw = move.yaw});
    for (size_t k = 0; k < size; k++) {
        View *view = &chain->graph->views[steps[k].view];
        Pose *pose = view_vehicle(view);
        view->log_height += log(move.scale);
        if (!places_vehicle(steps[k]))
            continue;
        pose->position =
            vec3_add_scaled(move.to, mat3_apply(rotation, vec3_sub(pose->position, move.from)), move.scale);
        pose->rotation = mat3_multiply(rotation, pose->rotation);
    }
}

/* The similarity in plan that lays the group best on the sensors' own track (Umeyama's closed form). */
static void align_group(const Chain *chain, const TreeStep *steps, size_t size, bool may_scale) {
    View *views = chain->graph->views;
    const Trajectory *t = views[steps[0].view].trajectory;
    const Navigation *n = &t->navigation;
    Vec3 own_mean = {0}, track_mean = {0};
    double count = 0, along = 0, across = 0, own_spread = 0, track_spread = 0;
    for (size_t k = 0; k < size; k++)
        count += views[steps[k].view].trajectory == t;
    for (size_t k = 0; k < size; k++) {
        const View *view = &views[steps[k].view];
        if (view->trajectory != t)
            continue;
        own_mean = vec3_add_scaled(own_mean, view_vehicle(view)->position, 1 / count);
        track_mean = vec3_add_scaled(track_mean, reckoned_at(chain, view).position, 1 / count);
    }
    for (size_t k = 0; k < size; k++) {
        const View *view = &views[steps[k].view];
        if (view->trajectory != t)
            continue;
        Vec3 own = vec3_sub(view_vehicle(view)->position, own_mean);
        Vec3 track = vec3_sub(reckoned_at(chain, view).position, track_mean);
        along += own.x * track.x + own.y * track.y;
        across += own.x * track.y - own.y * track.x;
        own_spread += square(own.x) + square(own.y);
        track_spread += square(track.x) + square(track.y);
    }
    double noise = reckons_positions(n) || !n->fixes ? 0.01 : trajectory_instrument(t, n->fixes)->expected_sigma[0];
    bool spread = track_spread > count * square(LEAST_SPREAD * noise) && own_spread > 0;
    double scale = spread && may_scale ? clamp(hypot(along, across) / own_spread, 0.01, 100) : 1;
    double yaw = spread && !n->compass && t->oriented ? atan2(across, along) : 0;
    move_group(chain, steps, size, (PieceMove){own_mean, track_mean, yaw, scale});
}

/* Moves every state by the corrections of the frames on either side of it. */
static void spread_to_states(const Chain *chain, Trajectory *t) {
    const StateRow *rows = t->rows.items;
    for (size_t k = 0, i = 0; k < t->states.count; k++) {
        State *state = &t->states.items[k];
        while (i + 1 < t->rows.count && rows[i + 1].state <= k)
            i++;
        if (k == rows[i].state)
            continue;
        size_t next = k > rows[i].state && i + 1 < t->rows.count ? i + 1 : i;
        const State *a = trajectory_row_state(t, i), *b = trajectory_row_state(t, next);
        Pose before = pose_compose(a->pose, pose_between(chain->reckoned[rows[i].row], state->pose));
        Pose after = pose_compose(b->pose, pose_between(chain->reckoned[rows[next].row], state->pose));
        state->pose = pose_interpolate(before, after, next == i ? 0 : (state->time - a->time) / (b->time - a->time));
    }
}

static void place_groups(const Chain *chain) {
    ViewGraph *graph = chain->graph;
    bool may_scale = !knows_heights(graph) || graph->any_motion;
    for (size_t first = 0, end; first < graph->view_count; first = end) {
        const View *root = &graph->views[chain->steps[first].view];
        end = tree_group_end(graph, chain->steps, first);
        place_root(chain, chain->steps[first].view);
        Mat3 *rotation = &view_vehicle(root)->rotation;
        *rotation = root->sfm.group ? with_heading(levelled(root, *rotation), *rotation) : *rotation;
        for (const TreeStep *step = &chain->steps[first + 1]; step < &chain->steps[end]; step++)
            if (places_vehicle(*step))
                follow_link(chain, *step, root);
            else
                graph->views[step->view].log_height = graph->views[step->parent].log_height;
        if (graph->any_motion)
            scale_to_heights(chain, &chain->steps[first], end - first);
        if (navigation_gives_track(&root->trajectory->navigation))
            align_group(chain, &chain->steps[first], end - first, may_scale);
    }
}

static void give_role(const Chain *chain, size_t first, size_t end, PieceRole role) {
    for (size_t k = first; k < end; k++)
        chain->roles[chain->steps[k].view] = role;
}

/* Moves the first loose group that marks tie to a fixed one, in whatever its sensors leave free, and fixes it. */
static bool follow_one_tie(const Chain *chain) {
    const ViewGraph *graph = chain->graph;
    for (size_t first = 0, end; first < graph->view_count; first = end) {
        const View *root = &graph->views[chain->steps[first].view];
        end = tree_group_end(graph, chain->steps, first);
        if (chain->roles[chain->steps[first].view] != PIECE_LOOSE)
            continue;
        const Navigation *n = &root->trajectory->navigation;
        PieceMove move;
        give_role(chain, first, end, PIECE_MOVING);
        bool tied = marks_fit(graph, chain->roles, !n->compass, !knows_heights(graph), &move);
        give_role(chain, first, end, tied ? PIECE_FIXED : PIECE_LOOSE);
        if (tied && !navigation_gives_track(n))
            move_group(chain, &chain->steps[first], end - first, move);
        if (tied)
            return true;
    }
    return false;
}

/* The earliest marked group stays where it is, and those that are tied to it follow, one from another. */
static void follow_marks(const Chain *chain) {
    const ViewGraph *graph = chain->graph;
    for (size_t first = 0, end; first < graph->view_count && graph->ties.count; first = end) {
        end = tree_group_end(graph, chain->steps, first);
        if (chain->roles[chain->steps[first].view] != PIECE_LOOSE)
            continue;
        give_role(chain, first, end, PIECE_MOVING);
        bool marked = false;
        for (size_t i = 0; i < 2 * graph->ties.count; i++)
            marked |= chain->roles[graph->ties.items[i / 2].views[i % 2]] == PIECE_MOVING;
        give_role(chain, first, end, PIECE_FIXED);
        while (marked && follow_one_tie(chain))
            continue;
    }
}

/* Puts the origin back where dead reckoning had it, and each depth where it was read. */
static void finish(const Chain *chain, Trajectories *all) {
    const Trajectory *lead = all->items;
    Vec3 start = vec3_sub(trajectory_row_state(lead, lead->origin)->pose.position,
                          chain->reckoned[lead->rows.items[lead->origin].row].position);
    if (lead->anchored)
        start.x = start.y = 0;
    FOR_EACH_TRAJECTORY (t, all) {
        for (size_t i = 0; i < t->rows.count; i++) {
            Pose *pose = &trajectory_row_state(t, i)->pose;
            pose->position = vec3_sub(pose->position, start);
            if (t->navigation.depth)
                pose->position.z = chain->reckoned[t->rows.items[i].row].position.z;
        }
        spread_to_states(chain, t);
        trajectory_start_rates(t);
    }
}

bool chain_links(Trajectories *all, ViewGraph *graph, Error *error) {
    FOR_EACH_TRAJECTORY (t, all)
        if (!trajectory_reckon(t, error))
            return false;
    heights_start(graph);
    rigs_follow_scale(all, graph);
    if (sensors_place_views(all, graph))
        return true;
    Arena arena = {0};
    Chain chain = {graph, ARENA_NEW(&arena, Pose, graph->store->frame_count),
                   ARENA_NEW(&arena, TreeStep, graph->view_count), ARENA_NEW(&arena, PieceRole, graph->view_count)};
    bool done = !arena.failed && spanning_forest(graph, true, chain.steps);
    if (done) {
        for (size_t i = 0; i < graph->view_count; i++)
            chain.reckoned[graph->views[i].image->frame] = *view_vehicle(&graph->views[i]);
        place_groups(&chain);
        follow_marks(&chain);
        finish(&chain, all);
        rigs_follow_scale(all, graph);
    }
    arena_free(&arena);
    return done || fail_memory(error);
}
