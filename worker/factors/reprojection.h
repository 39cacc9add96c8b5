/* The reprojection error of bundle adjustment (Triggs and others 2000). Camera k of a rig sees a landmark X at the
 * pixel z:
 *
 *     r = project_k( (T M C_k)⁻¹ X ) - z
 *
 * where T is the vehicle's pose, M the first camera's mount, and C_k camera k's pose from the first.
 *
 * A stereo match adds two rows, which are the second camera's residual less the first's. The match follows the first
 * camera's feature wherever that was placed, so only the difference is new. */
#pragma once

#include "estimation/solver/problem.h"
#include "geometry/lens.h"
#include "vision/features.h"

/* The cameras of one platform, as an adjustment varies them. A stereo pair is its first two. */
typedef struct {
    int camera_count;
    Lens lenses[MAX_CAMERAS];
    Pose vehicle_from_first;
    Pose first_from_camera[MAX_CAMERAS];
    double readouts[MAX_CAMERAS]; /* of rolling shutters, in seconds */
} Rig;

Rig rig_of_cameras(const Camera *cameras, int camera_count);
void rig_to_cameras(const Rig *rig, Camera *cameras);

static inline Pose rig_vehicle_from_camera(const Rig *rig, int camera) {
    return camera ? pose_compose(rig->vehicle_from_first, rig->first_from_camera[camera]) : rig->vehicle_from_first;
}

/* The blocks. Those from the mount on may be NO_BLOCK, and the rig's own values are then used. CAMERA_POSE is C_k of
 * the one camera, or of a stereo pair's second. */
enum {
    REPROJECTION_VEHICLE,
    REPROJECTION_POINT,
    REPROJECTION_MOUNT,
    REPROJECTION_LENS,
    REPROJECTION_CAMERA_POSE,
    REPROJECTION_SECOND_LENS,
    REPROJECTION_BLOCKS,
    REPROJECTION_PORT = REPROJECTION_BLOCKS,
    REPROJECTION_SECOND_PORT,
    REPROJECTION_READOUT,
    GENERAL_REPROJECTION_BLOCKS
};

typedef struct {
    const Rig *rig; /* must outlive the problem */
    float x, y, right_x, right_y;
} Reprojection;

/* For a rig's first camera, and for its stereo pair. They have the blocks below REPROJECTION_BLOCKS. */
extern const MeasurementKind REPROJECTION, STEREO_REPROJECTION;

/* Adds whichever of those two the keypoint calls for, and returns its number. `noise` scales the keypoint's two sigmas.
 */
int reprojection_add(Problem *problem, const Rig *rig, const int blocks[REPROJECTION_BLOCKS], const Keypoint *keypoint,
                     const double noise[2], double loss_scale);

/* Any camera of a rig, with every block. A rolling shutter exposes row y at τ = readout (y / height - 1/2) from the
 * frame's time, when the point has moved to  P - τ (v + ω × P)  in the camera's axes. */
typedef struct {
    Reprojection observed;
    int camera;
    const double *rates; /* v and ω in the camera's axes, as constants; NULL for a global shutter */
} GeneralReprojection;

GeneralReprojection reprojection_of(const Rig *rig, int camera, const double *rates, const Keypoint *keypoint);

/* The cheapest kind that can evaluate it. Each takes the same data. */
const MeasurementKind *reprojection_kind(const GeneralReprojection *z);
