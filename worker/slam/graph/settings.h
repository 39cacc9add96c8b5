/* The thresholds of loop closure and of the pose graph. A "picture" is the side of a footprint (geometry/footprint.h).
 */
#pragma once

#include "base/numbers.h"

/* Metres: the altitude that sets the scale when nothing else does. It is a usual one for a survey. */
static const double ASSUMED_ALTITUDE = 3;

/* Keyframes and overlap */

/* Pictures of travel between keyframes; and the least and most that one step counts for, since a vehicle that hovers
 * still needs a keyframe now and then, and a jump is no more than the end of a pass. */
static const double KEYFRAME_TRAVEL = 0.18, LEAST_STEP = 0.005, LARGEST_STEP = 1;
/* Pictures: with the poses this sure of each other, they can say where to look for matches. */
static const double NARROW_SIGMA = 0.08;
/* The cosine of the angle at which a line of sight, or any ray, grazes the ground, past which its range is not followed
 * further. */
static const double LEAST_FACING = 0.3, LEAST_RAY_FACING = 0.2;

/* The change in the line of sight that counts as a picture of travel. Features seldom match across more. */
static const double NEW_ASPECT = 50 * DEGREE;

/* Proposing pairs */

enum { MOST_ROUNDS = 10, PLACES_A_VIEW = 4 };
/* With so many neighbours that plainly overlap it, a view differs little from the next. */
enum { LONG_RUN = 5 };
/* Shares of a picture. The first round takes only the likely pairs; what they teach makes the rest cheaper to find. */
static const double FIRST_OVERLAP = 0.15, LATER_OVERLAP = 0.06;
/* Along the track, a link reaches as far as it can while keeping the first overlap, and is not worth less than the
 * second. */
static const double REACHING_OVERLAP = 0.35, WORTHWHILE_ALONG = 0.12;
/* Pictures: centres further apart than this cannot overlap, and no search is widened by more than that. */
static const double TOUCHING = 1.3, WIDEST_SEARCH = 2.5;
/* Standard deviations within which an overlap is plausible; beyond, it takes a place-recognition score this high. */
static const double PLAUSIBLE_SIGMAS = 4, CONVINCING_SCORE = 8;

/* Registering them */

/* Features are counted in cells of the picture. A cell with the first number matched has been searched by some link,
 * and offers later ones only what matched, up to the second. */
enum { CELL_COLUMNS = 6, CELL_ROWS = 5, PICTURE_CELLS = CELL_COLUMNS * CELL_ROWS };
enum { LEAST_PROVEN_A_CELL = 3, MOST_PROVEN_A_CELL = 30 };
/* The graph's model is never quite right, so its uncertainty is widened before it rules anything out: by a factor, an
 * angle, and a share of the height. */
static const double PRIOR_WIDENING = 1.5, PRIOR_ROTATION = 0.3 * DEGREE, PRIOR_TRANSLATION = 0.01;
/* χ² of the innovation, on six degrees of freedom, past which a link needs a second to confirm it. It is far out in the
 * tail, as the graph's errors are not normal. With a heading less sure than the angle, the test means nothing. */
static const double INNOVATION_GATE = 60, LARGEST_LINEAR_ROTATION = 20 * DEGREE;
/* Two links confirm each other if they have this many inliers, lie within so many pictures of travel, and ask for the
 * same correction to within a share of it. */
enum { STRONG_INLIERS = 25 };
static const double NEIGHBOURLY_TRAVEL = 2.5, SAME_CORRECTION = 0.25;
/* Inliers. A stereo pair that falls back on one camera is usually over bare sand, where patch tracking does better. */
enum { LEAST_WITHOUT_STEREO = 50 };
/* A pair is not worth a search of every feature when so many views are linked to both of its own; nor, if only the
 * order of an unordered dive proposed it, when each of its views has so many links. */
enum { AMPLE_BRIDGES = 2, AMPLE_LINKS = 3 };
/* Matches that the whole dive keeps, which bounds their memory; and the least to which one link is thinned. */
enum { MATCH_BUDGET = 500000, LEAST_KEPT = 40 };
/* Each try at patch tracking has a better guess, once the neighbours are linked. */
enum { PATCH_TRIES = 3 };
/* Shares of a picture: the overlap that patches need, and how far from the guess they are sought. */
static const double PATCH_OVERLAP = 0.3, LEAST_REACH = 0.015, MOST_REACH = 0.12;

/* The pose graph */

/* What a pair cannot know of its own error, added to every link: a share of the height, an angle, and a share of its
 * length. All are so many times larger through a lens that is only a guess. */
static const double TRANSLATION_SLACK = 0.001, ROTATION_SLACK = 0.04 * DEGREE, LENGTH_SLACK = 0.003;
static const double UNKNOWN_LENS_SLACK = 20;
/* A share of one camera's link: its unit is the distance to the ground that both views show, not to all that one does.
 */
static const double UNMEASURED_LENGTH_SLACK = 0.06;
/* The same for a link from the reconstruction, whose lens is nearly known; and the slack of its length, and of the
 * change in log height over it, where three views carry the scale. */
static const double RECONSTRUCTED_SLACK = 4, RIGID_SLACK = 0.01;
/* Standard deviations for the loss; χ² past which a link is dropped; and the most by which links' noise is raised. */
static const double LINK_LOSS_SCALE = 5, DROP_GATE = 100, LARGEST_LINK_NOISE = 5;
/* For log heights: of one that was measured, of a change for a unit of travel, between unlinked neighbours, and about
 * the assumed altitude when that sets the scale and when it does not. */
static const double KNOWN_HEIGHT_SIGMA = 0.08, FLOOR_SLOPE_SIGMA = 0.15, NEIGHBOUR_SIGMA = 0.3;
/* What is added to a measured one, for each unit of the tangent by which the camera looks ahead of the echo. */
static const double OBLIQUE_HEIGHT_SIGMA = 0.4;
static const double ASSUMED_HEIGHT_SIGMA = 0.4, FREE_HEIGHT_SIGMA = 10;
