/* Priors on single blocks:  r = x ⊖ mean. A sigma of INFINITY leaves a part free. */
#pragma once

#include "estimation/solver/problem.h"
#include "geometry/lens.h"

/* On a pose's roll, pitch and yaw. */
void prior_on_angles(Problem *problem, int block, Angles mean, Angles sigmas);

/* On the direction of a camera's line of sight, under a Huber loss of this scale in standard deviations. */
static const double SIGHT_LOSS_SCALE = 2;
void prior_on_sight(Problem *problem, int block, Vec3 mean, double sigma);

/* These two are for calibration, which is usually as declared but now and then far from it, so their loss is robust. */
void prior_on_pose(Problem *problem, int block, Pose mean, const double sigmas[6]);
void prior_on_parameter(Problem *problem, int block, int parameter, double sigma, Loss loss);

/* The first two rows are log(fx / fx₀) and the like for the pixels' aspect, so their sigmas are shares. */
void prior_on_lens(Problem *problem, int block, const Lens *declared, const double sigmas[LENS_PARAMETERS]);

/* On a landmark's depth in a camera whose mount is taken as known:  r = log(depth / expected). */
void prior_on_depth(Problem *problem, int vehicle_block, int point_block, Pose vehicle_from_camera, double depth,
                    double sigma);

/* The same with  r = log(depth / expected) - s,  where many share the block s. They then say nothing of the scale. */
void prior_on_relative_depth(Problem *problem, int vehicle_block, int point_block, int shift_block,
                             Pose vehicle_from_camera, double depth, double sigma);

/* How far a lens may be from what was declared: by drift since its calibration, or else as a mere first guess. */
void lens_prior_sigmas(const Lens *declared, bool calibrated, double sigmas[LENS_PARAMETERS]);

/* The same for a port, whose stated parameters are about as good as a ruler. 0 for one that its type lacks. */
void port_prior_sigmas(const Port *declared, double sigmas[PORT_PARAMETERS]);

/* How far a camera may have been knocked on its rig. */
void rig_prior_sigmas(Pose first_from_camera, bool calibrated, double sigmas[6]);
