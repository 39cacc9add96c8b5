/* The view graph: a view for each image that has features, and the pairs of views that were proposed for matching.
 * A pair that registers is a link, and one between passes is a loop closure. */
#pragma once

#include "geometry/footprint.h"
#include "slam/graph/settings.h"
#include "slam/trajectory/trajectory.h"
#include "vision/patches.h"
#include "vision/registration.h"

/* What structure from motion found of a view. It is all 0 without. */
typedef struct {
    int group; /* counting from 1; a view that is linked to none has none */
    Pose group_from_camera;
    double log_height; /* in the group's unit of length */
    Vec3 down;         /* the group's vertical, in the camera's axes */
    bool grounded;     /* it has landmarks enough for the next three */
    bool rigid;        /* enough of them are seen from three views to carry the scale through it */
    Vec3 normal;       /* of its ground, in the camera's axes */
    double relief;     /* how far the landmarks lie off that plane, as a share of their depth */
} ViewStructure;

typedef struct {
    const ImageSummary *image;
    RigEstimate *cameras;
    int rig_camera;
    int sibling; /* the next view of its frame, round in a ring */

    /* Its vehicle is a row of a trajectory; or, with none, `pose`, which is block `pose_block`. */
    Trajectory *trajectory;
    size_t row;
    Pose pose;
    int pose_block;
    double rates[6]; /* in the camera's axes, for a rolling shutter */

    /* The ground that it sees, as a plane: its distance, and its normal from view_normal. */
    double log_height;
    double known_height; /* from stereo or an echo, or NAN */
    int height_block, height_votes;
    bool looks_down;
    ViewStructure sfm;

    float errors[DRAWS][7]; /* draws of the camera's pose error, then of the log height's */
    double travel;          /* along the track, in pictures */
    bool keyframe;          /* far enough from the last keyframe to be worth linking on its own */
    int first_pair;
} View;

typedef enum {
    PAIR_WAITING,
    PAIR_FAILED,      /* it did not register */
    PAIR_IMPLAUSIBLE, /* its innovation is outside the gate */
    PAIR_DROPPED,     /* it disagrees with the solved graph */
    PAIR_ACCEPTED
} PairStatus;

typedef struct {
    int from, to; /* from < to */
    int next[2];  /* the next pair of `from`, and of `to`; -1 ends each list */
    PairStatus status;
    bool trust_poses;   /* whether they may guide the matching */
    bool guided;        /* it was last tried with poses good enough to do so */
    bool reconstructed; /* the reconstruction bears it out, and gives its pose in place of the registration's */
    int patch_tries;
    float rotation; /* of the picture, as place recognition saw it; otherwise 0, as neighbours turn little */
    Registration registration;
    PatchMatches patches; /* when there are any, the registration's inliers number these */
} ViewPair;

/* One point that the user marked in two views, the lower first. */
typedef struct {
    int views[2];
    Vec2 pixels[2];
} MarkedTie;

typedef struct {
    const FeatureStore *store;
    Camera cameras[MAX_CAMERAS]; /* the present calibration, as matching takes it */
    View *views;                 /* numbered as the store's images */
    size_t view_count;
    ARRAY(ViewPair) pairs;
    ARRAY(MarkedTie) ties;
    double usual_height; /* of a view with none measured: ASSUMED_ALTITUDE, unless a depth gauge suggests another */
    bool any_motion;     /* nothing is assumed of how the cameras face the scene */
    double echo_bias;    /* the log of the heights over what oblique views take from echoes */
    double link_noise;   /* the links' errors, as a multiple of what they state */
} ViewGraph;

/* The caller frees the graph whether or not this succeeds. */
bool view_graph_make(const FeatureStore *store, const Trajectories *all, ViewGraph *graph, Error *error);
void view_graph_free(ViewGraph *graph);

/* Makes matching use what has been learnt of the cameras. */
void view_graph_take_calibration(ViewGraph *graph, const Trajectories *all);

/* Settles which views look down, by their mounts or else by the levelled reconstruction. */
void views_take_mounts(ViewGraph *graph);

/* Adds a waiting pair. False without memory. */
bool pair_add(ViewGraph *graph, int a, int b, bool trust_poses);

/* The pair of two views, or NULL. */
ViewPair *pair_between(const ViewGraph *graph, int a, int b);

size_t pairs_count(const ViewGraph *graph, PairStatus status);

/* How many connected components the links make of the usable views. False without memory. */
bool view_graph_count_groups(const ViewGraph *graph, size_t *count);

static inline int pair_next(const ViewGraph *graph, int pair, int view) {
    return graph->pairs.items[pair].next[graph->pairs.items[pair].to == view];
}

static inline int pair_other(const ViewPair *pair, int view) {
    return pair->from + pair->to - view;
}

/* Whether one camera took them one after the other. */
static inline bool views_adjacent(const ViewGraph *graph, int a, int b) {
    return abs(a - b) == 1 && graph->views[a].image->camera == graph->views[b].image->camera;
}

static inline Pose *view_vehicle(const View *view) {
    return view->trajectory ? &trajectory_row_state(view->trajectory, view->row)->pose : (Pose *)&view->pose;
}

static inline int view_pose_block(const View *view) {
    const Trajectory *t = view->trajectory;
    return t ? trajectory_pose_block(t, t->rows.items[view->row].state) : view->pose_block;
}

static inline Pose view_mount(const View *view) {
    return rig_vehicle_from_camera(&view->cameras->rig, view->rig_camera);
}

/* world_from_camera */
static inline Pose view_camera(const View *view) {
    return pose_compose(*view_vehicle(view), view_mount(view));
}

static inline const Lens *view_lens(const View *view) {
    return &view->cameras->rig.lenses[view->rig_camera];
}

/* Which of the PICTURE_CELLS a feature is in. */
static inline int view_cell(const View *view, const Keypoint *keypoint) {
    const Lens *lens = view_lens(view);
    int column = clamp_int((int)(keypoint->x * CELL_COLUMNS) / lens->width, 0, CELL_COLUMNS - 1);
    return clamp_int((int)(keypoint->y * CELL_ROWS) / lens->height, 0, CELL_ROWS - 1) * CELL_COLUMNS + column;
}

static inline bool view_is_calibrated(const View *view) {
    return view->cameras->cameras[view->rig_camera].calibrated;
}

static inline bool view_has_stereo(const View *view) {
    return view->rig_camera == 0 && view->cameras->stereo;
}

static inline double view_height(const View *view) {
    return exp(view->log_height);
}

/* The unit normal of its ground, away from the camera and in its axes. Until landmarks show it, a camera that looks
 * down is taken to see a level floor, and any other to face what it sees. */
static inline Vec3 view_normal(const View *view, Pose world_from_camera) {
    return view->sfm.grounded ? view->sfm.normal
           : view->looks_down ? mat3_row(world_from_camera.rotation, 2)
                              : (Vec3){0, 0, 1};
}

/* The distance to that plane along the line of sight. */
static inline double view_range(const View *view) {
    return view_height(view) / fmax(view_normal(view, view_camera(view)).z, LEAST_FACING);
}

/* The depth at which a pixel's ray meets that plane. */
static inline double view_ground_depth(const View *view, Vec2 pixel) {
    Vec3 ray = lens_ray(view_lens(view), pixel);
    return view_height(view) / fmax(vec3_dot(view_normal(view, view_camera(view)), ray), LEAST_RAY_FACING);
}

/* The second view's camera from the first's. */
static inline Pose link_pose(const ViewGraph *graph, const ViewPair *pair) {
    const ViewStructure *from = &graph->views[pair->from].sfm, *to = &graph->views[pair->to].sfm;
    if (!pair->reconstructed)
        return pair->registration.from_from_to;
    Pose link = pose_between(from->group_from_camera, to->group_from_camera);
    return (Pose){link.rotation, vec3_scale(link.position, exp(-from->log_height))};
}

/* What a link's translation is multiplied by to give metres. */
static inline double link_unit(const ViewGraph *graph, const ViewPair *pair) {
    return pair->registration.metric ? 1 : view_height(&graph->views[pair->from]);
}
