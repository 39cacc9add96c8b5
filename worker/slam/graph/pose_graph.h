/* The pose graph (Lu and Milios 1997): navigation and links together, with no landmarks. It minimises
 *
 *     Σ ρ(|reading|²) + Σ |motion prior|² + Σ |bias|² + Σ ρ(|relative pose|²)
 *
 * where each is a whitened residual of worker/factors. It is quick to solve, and says where to look for more links.
 * With no views it is the whole estimate. */
#pragma once

#include "slam/graph/view_graph.h"
#include "slam/trajectory/motion.h"

/* A link's own covariance, widened by what a pair cannot know of its lens and of one camera's height. */
Mat6 link_covariance(const ViewGraph *graph, const ViewPair *pair);

/* Whether the reconstruction knows a link's length from three views at each end. */
bool link_carries_scale(const ViewGraph *graph, const ViewPair *pair);

/* A link's squared Mahalanobis distance from the present poses. */
double link_chi2(const ViewGraph *graph, const ViewPair *pair);

/* How much the log height rises from a link's first view to its second. */
double link_height_change(const ViewGraph *graph, const ViewPair *pair);

/* Gives each camera whose place was found the baseline that suits the views' present heights. */
void rigs_follow_scale(const Trajectories *all, const ViewGraph *graph);

/* Where to start solving from a first guess. A dive that is mostly one reconstruction has its shape already, and
 * smoothing would only shrink it, as far as weak sensors allow. */
FitStage first_stage(const ViewGraph *graph);

/* Starts each view's height from stereo or echoes, where they give it. */
void heights_start(ViewGraph *graph);

/* Replaces the problem by that of the sensors and the accepted links. */
bool pose_graph_build(Trajectories *all, ViewGraph *graph, FitStage stage, Optimisation *o, Error *error);

/* For a dive with neither images nor fixes: nothing can check the parameters that set the track's size and shape, so
 * they stay as declared. They are free in the problem that is left, for its covariance. */
bool pose_graph_smooth(Trajectories *all, ViewGraph *graph, Optimisation *o, Error *error);

/* Solves from `stage` on, drops the links that the rest contradict, learns the noise and draws each view's errors. */
bool pose_graph_solve(Trajectories *all, ViewGraph *graph, FitStage stage, Optimisation *o, Error *error);
