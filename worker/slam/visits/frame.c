/* The common frame of a cluster of dives. Each of its datums is held by one dive that measures it, or else by the first
 * dive's convention. The other dives' placements are free in that datum. */
#include "geometry/alignment.h"
#include "slam/visits/joint.h"

static const Vec3 DOWNWARD = {0, 0, 1};

enum { HOLDS_POSITION = 3 << PLACEMENT_TRANSLATION, HOLDS_DEPTH = 4 << PLACEMENT_TRANSLATION };
enum {
    HOLDS_VERTICAL = 3 << PLACEMENT_ROTATION,
    HOLDS_HEADING = 4 << PLACEMENT_ROTATION,
    HOLDS_SCALE = 1 << PLACEMENT_SCALE
};

static const Datum *datum_of(const JointDive *dive, unsigned part) {
    const Gauge *gauge = &dive->gauge;
    return part == HOLDS_POSITION   ? &gauge->position
           : part == HOLDS_DEPTH    ? &gauge->depth
           : part == HOLDS_VERTICAL ? &gauge->vertical
           : part == HOLDS_HEADING  ? &gauge->heading
                                    : &gauge->scale;
}

static JointDive *appoint_holder(Joint *joint, int cluster, unsigned part) {
    bool by_merit = joint->task->purpose == VISITS_JOIN && (part == HOLDS_SCALE || part == HOLDS_VERTICAL);
    JointDive *holder = &joint->dives[cluster];
    for (JointDive *dive = holder; dive < joint->dives + joint->task->count; dive++) {
        const Datum *own = datum_of(dive, part), *held = datum_of(holder, part);
        if (dive->visit->cluster == cluster && !own->assumed &&
            (held->assumed || (by_merit && own->sigma < held->sigma)))
            holder = dive;
    }
    holder->held |= part;
    return holder;
}

const JointDive *frame_holder(const Joint *joint, int cluster, int unknown) {
    const JointDive *dive = &joint->dives[cluster];
    while (dive->visit->cluster != cluster || !(dive->held >> unknown & 1))
        dive++;
    return dive;
}

static Pose origin_pose(const JointDive *dive) {
    const Trajectory *lead = dive->smoother.trajectories.items;
    return trajectory_row_state(lead, lead->origin)->pose;
}

/* The point that a dive's position is about: the middle of a measured track, or the start that a convention names. */
static Vec3 own_pivot(const JointDive *dive) {
    const Trajectory *lead = dive->smoother.trajectories.items;
    if (dive->gauge.position.assumed)
        return origin_pose(dive).position;
    Vec3 sum = {0};
    for (size_t row = 0; row < lead->rows.count; row++)
        sum = vec3_add(sum, trajectory_row_state(lead, row)->pose.position);
    return vec3_scale(sum, 1 / (double)lead->rows.count);
}

/* A convention is about the first frame, which may have moved with its piece. */
static Vec3 holder_gap(Joint *joint, int cluster, unsigned part, Similarity common_from_root) {
    const JointDive *dive = appoint_holder(joint, cluster, part);
    Similarity placed = similarity_compose(common_from_root, dive->start.common_from_own);
    if (!datum_of(dive, part)->assumed)
        return vec3_sub(own_pivot(dive), similarity_apply(placed, own_pivot(dive)));
    Vec3 mount = dive->smoother.trajectories.items->cameras.rig.vehicle_from_first.position;
    return vec3_sub(dive->origin.position, similarity_carry(placed, origin_pose(dive), mount).position);
}

static double holder_turn(Joint *joint, int cluster, Mat3 level) {
    const JointDive *dive = appoint_holder(joint, cluster, HOLDS_HEADING);
    Mat3 placed = mat3_multiply(level, dive->start.common_from_own.motion.rotation);
    if (!dive->gauge.heading.assumed)
        return -rotation_angles(placed).yaw;
    return rotation_angles(dive->origin.rotation).yaw -
           rotation_angles(mat3_multiply(placed, origin_pose(dive).rotation)).yaw;
}

static void place_cluster(Joint *joint, int cluster) {
    Similarity frame = {.scale = 1 / appoint_holder(joint, cluster, HOLDS_SCALE)->start.common_from_own.scale};
    Mat3 level = appoint_holder(joint, cluster, HOLDS_VERTICAL)->start.common_from_own.motion.rotation;
    level = rotation_aligning(mat3_apply(level, DOWNWARD), DOWNWARD);
    frame.motion.rotation =
        mat3_multiply(rotation_from_angles((Angles){.yaw = holder_turn(joint, cluster, level)}), level);
    Vec3 plan = holder_gap(joint, cluster, HOLDS_POSITION, frame),
         depth = holder_gap(joint, cluster, HOLDS_DEPTH, frame);
    frame.motion.position = (Vec3){plan.x, plan.y, depth.z};
    for (JointDive *dive = joint->dives; dive < joint->dives + joint->task->count; dive++) {
        if (dive->visit->cluster != cluster)
            continue;
        dive->start.common_from_own = similarity_compose(frame, dive->start.common_from_own);
        dive->start.pivot = similarity_apply(dive->start.common_from_own, own_pivot(dive));
    }
}

static bool datums_disagree(const Datum *own, const Datum *held, double gap) {
    return !own->assumed && !(fabs(gap) < AGREEING_SIGMAS * hypot(own->sigma, held->sigma));
}

/* The sigma of the prior by which a second measurement of a datum counts, or 0 if it does not. */
static double second_opinion(const Datum *own, const Datum *held, double gap) {
    bool counts = !own->assumed && own != held && own->sigma < USEFUL_SIGMA_RATIO * held->sigma;
    return counts && !datums_disagree(own, held, gap) ? HELD_SHARE * own->sigma : 0;
}

void frames_weigh(Joint *joint) {
    for (int i = 0; joint->task->purpose == VISITS_JOIN && i < joint->task->count; i++) {
        JointDive *dive = &joint->dives[i];
        const JointDive *scaler = frame_holder(joint, dive->visit->cluster, PLACEMENT_SCALE);
        const JointDive *leveller = frame_holder(joint, dive->visit->cluster, PLACEMENT_ROTATION);
        Similarity placed = joint_common_from_own(dive);
        double tilt = acos(fmin(placed.motion.rotation.m[2][2], 1));
        dive->scale_sigma = second_opinion(&dive->gauge.scale, &scaler->gauge.scale, log(placed.scale));
        dive->vertical_sigma = second_opinion(&dive->gauge.vertical, &leveller->gauge.vertical, tilt);
    }
}

void frames_diagnose(const Joint *joint, Findings *findings) {
    for (const JointDive *dive = joint->dives; dive < joint->dives + joint->task->count; dive++) {
        const JointDive *scaler = frame_holder(joint, dive->visit->cluster, PLACEMENT_SCALE);
        double stretch = -log(joint_common_from_own(dive).scale);
        if (fabs(stretch) > LEAST_SCALE_DISPUTE && datums_disagree(&dive->gauge.scale, &scaler->gauge.scale, stretch))
            findings_add(
                findings, "dives_scale_differs", SEVERITY_WARNING,
                "By %s of \"%s\", the ground is %.1f%% %s than by %s of \"%s\", whose scale was kept. One of the "
                "two is wrong.",
                dive->gauge.scale.basis, dive->visit->dive->name, 100 * fabs(expm1(stretch)),
                stretch > 0 ? "larger" : "smaller", scaler->gauge.scale.basis, scaler->visit->dive->name);
    }
}

bool frames_choose(Joint *joint, Error *error) {
    for (int i = 0; i < joint->task->count; i++) {
        joint->dives[i].visit->cluster = -1;
        joint->dives[i].origin = origin_pose(&joint->dives[i]);
    }
    for (int i = 0; i < joint->task->count; i++) {
        if (joint->dives[i].visit->cluster >= 0)
            continue;
        if (!pieces_lay(joint, i, error))
            return false;
        place_cluster(joint, i);
    }
    return true;
}
