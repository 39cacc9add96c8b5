/* A link between two views, as a pose graph takes it (Lu and Milios 1997). With A and B the two cameras in the world,
 * and Z what was measured,
 *
 *     r = (A⁻¹ B, its translation times exp(-η)) ⊖ Z
 *
 * One camera measures lengths only as shares of its height above the ground, whose logarithm is η. A rig's link is in
 * metres and has no such block. */
#pragma once

#include "estimation/solver/problem.h"

/* TO_MOUNT is NO_BLOCK when the two views are of one platform. */
enum { LINK_FROM, LINK_TO, LINK_MOUNT, LINK_HEIGHT, LINK_TO_MOUNT, LINK_BLOCKS };

typedef struct {
    Pose from_from_to;
    const Pose *first_from_camera[2]; /* each view's camera on its rig; NULL for the rig's first */
} RelativePose;

extern const MeasurementKind RELATIVE_POSE;

/* How that height changes from one view to another:  r = η_b - η_a - z. */
extern const MeasurementKind HEIGHT_CHANGE;
