/* Model selection for a lens. Each rival starts as the best imitation of the present lens, and is adjusted on the same
 * observations at the same noise. One that fits clearly better wins; and of two that fit
 * alike, the one that needs less distortion to do so. */
#include <string.h>

#include "factors/priors.h"
#include "geometry/lenses/imitate.h"
#include "slam/bundle/self_calibration.h"
#include "slam/sfm/reconstruction.h"

typedef struct {
    LensModel model;
    PortType port;
} LensRival;

static const LensRival RIVALS[] = {{LENS_RADIAL, PORT_NONE}, {LENS_EQUIDISTANT, PORT_NONE}, {LENS_RADIAL, PORT_FLAT}};

/* All that an adjustment changes. */
typedef struct {
    RigEstimate cameras[MAX_CAMERAS];
    Pose *poses;
    Vec3 *points;
    double cost;
} SavedReconstruction;

static void save(const Reconstruction *r, double cost, SavedReconstruction *saved) {
    memcpy(saved->cameras, r->cameras, sizeof saved->cameras);
    for (size_t i = 0; i < r->graph.view_count; i++)
        saved->poses[i] = r->graph.views[i].pose;
    for (size_t t = 0; t < r->structure.tracks.count; t++)
        saved->points[t] = r->structure.tracks.items[t].position;
    saved->cost = cost;
}

static void restore(Reconstruction *r, const SavedReconstruction *saved) {
    memcpy(r->cameras, saved->cameras, sizeof saved->cameras);
    for (size_t i = 0; i < r->graph.view_count; i++)
        r->graph.views[i].pose = saved->poses[i];
    for (size_t t = 0; t < r->structure.tracks.count; t++)
        r->structure.tracks.items[t].position = saved->points[t];
}

/* Only the first guess of a plain lens is open to choice: any other model or port was stated. */
static bool is_open(const Camera *camera) {
    return !camera->calibrated && camera->lens.model == LENS_RADIAL && camera->lens.port.type == PORT_NONE;
}

/* The rival's prior has no distortion, and is centred on its own focal length, which EXIF gives only for air. */
static void take_rival(RigEstimate *camera, LensRival rival) {
    Lens *lens = &camera->rig.lenses[0], *declared = &camera->declared.lenses[0];
    Port port = rival.port == PORT_NONE ? (Port){0} : port_usual(rival.port);
    *lens = lens_imitate(lens, rival.model, port, ASSUMED_ALTITUDE);
    *declared = camera->cameras->lens;
    declared->model = rival.model;
    declared->port = port;
    declared->fx = declared->fy = lens->fx;
}

/* χ² of the distortion under its prior, and a little more for anything but the plain model. */
static double complexity(const RigEstimate *camera) {
    const Lens *lens = &camera->rig.lenses[0];
    double sigmas[LENS_PARAMETERS],
        sum = lens->model == LENS_RADIAL && lens->port.type == PORT_NONE ? 0 : UNUSUAL_MODEL_COST;
    lens_prior_sigmas(&camera->declared.lenses[0], false, sigmas);
    for (int i = LENS_K1; i < LENS_PARAMETERS; i++)
        sum += square(lens->parameters[i] / sigmas[i]);
    return sum;
}

/* A port must lie in front of its lens. One that does not is only standing in for some other fault, and so is a
 * fisheye that does not squeeze its corners. */
static bool is_possible(const RigEstimate *camera) {
    const Lens *lens = &camera->rig.lenses[0];
    const Port *port = &lens->port;
    if (lens->model == LENS_EQUIDISTANT)
        return lens_bending(lens) < -LEAST_FISHEYE_BENDING;
    return port->type != PORT_FLAT || port->parameters[PORT_Z] + port->parameters[PORT_THICKNESS] > 0;
}

/* Otherwise the last model to be tried would win by its further iterations alone. */
static bool solve_to_the_end(Reconstruction *r, double hopeless_cost, double *cost, Error *error) {
    for (int round = 0; round < MOST_MODEL_SOLVES; round++) {
        if (!reconstruction_solve(r, cost, error))
            return false;
        if (r->optimisation->converged || *cost > hopeless_cost)
            break;
    }
    return true;
}

static bool is_model(const Lens *lens, LensRival rival) {
    return rival.model == lens->model && rival.port == lens->port.type;
}

static bool try_rival(Reconstruction *r, RigEstimate *camera, LensRival rival, SavedReconstruction *best,
                      Error *error) {
    const RigEstimate *holder = &best->cameras[camera - r->cameras];
    if (rival.model == LENS_EQUIDISTANT && lens_bending(&holder->rig.lenses[0]) > LEAST_FISHEYE_BENDING)
        return true; /* it plainly stretches its corners */
    double cost, margin = MODEL_ADVANTAGE + MODEL_ADVANTAGE_SHARE * best->cost;
    take_rival(camera, rival);
    if (!solve_to_the_end(r, HOPELESS_MODEL * best->cost, &cost, error))
        return false;
    bool simpler = complexity(camera) < complexity(holder);
    if (is_possible(camera) && (!is_possible(holder) || cost < best->cost + (simpler ? margin : -margin)))
        save(r, cost, best);
    restore(r, best);
    return true;
}

/* A model that loses gets a second try from the winner's poses, which may simply have found a better minimum. */
static bool choose(Reconstruction *r, RigEstimate *camera, SavedReconstruction *best, bool *changed, Error *error) {
    const Lens *lens = &camera->rig.lenses[0];
    LensRival first = {lens->model, lens->port.type};
    for (size_t k = 0; k < COUNT_OF(RIVALS); k++)
        if ((RIVALS[k].model != first.model || RIVALS[k].port != first.port) &&
            !try_rival(r, camera, RIVALS[k], best, error))
            return false;
    *changed |= !is_model(lens, first);
    return is_model(lens, first) || try_rival(r, camera, first, best, error);
}

bool lenses_choose(Reconstruction *r, bool *changed, Error *error) {
    bool open[MAX_CAMERAS] = {0}, any = false;
    for (size_t i = 0; i < r->graph.view_count; i++)
        open[r->graph.views[i].image->camera] |= r->graph.views[i].sfm.rigid;
    for (int c = 0; c < MAX_CAMERAS; c++)
        any |= open[c] = open[c] && is_open(r->cameras[c].cameras) &&
                         calibration_freedom(&r->graph, &r->structure, &r->cameras[c]).stiffness == 1;
    *changed = false;
    if (!any)
        return true;
    Arena arena = {0};
    SavedReconstruction *best = ARENA_NEW(&arena, SavedReconstruction, 1);
    Pose *poses = ARENA_NEW(&arena, Pose, r->graph.view_count);
    Vec3 *points = ARENA_NEW(&arena, Vec3, r->structure.tracks.count);
    double cost = 0;
    bool done = arena.failed ? fail_memory(error) : solve_to_the_end(r, INFINITY, &cost, error);
    if (done && !arena.failed) {
        best->poses = poses;
        best->points = points;
        save(r, cost, best);
        for (int c = 0; done && c < MAX_CAMERAS; c++)
            done = !open[c] || choose(r, &r->cameras[c], best, changed, error);
    }
    arena_free(&arena);
    return done;
}
