/* A landmark's descriptor is the mean of its features', in which flicker and noise average out. */
#include "base/parallel.h"
#include "estimation/statistics.h"
#include "slam/visits/joint.h"

enum { LANDMARKS_A_STEP = 256, GAUSS_NEWTON_STEPS = 3, SAMPLED_RANGES = 255 };

static bool is_worth_describing(const FeatureTrack *track) {
    return (track->role == TRACK_FITTED || track->role == TRACK_SPARE) && !track->marked &&
           track->depth_sigma < DESCRIBED_DEPTH_SIGMA * track->depth && track->chi < DESCRIBED_CHI;
}

static int most_central_view(const JointDive *dive, const FeatureTrack *track) {
    const TrackObservation *seen = track_observations(&dive->smoother.structure, track);
    int best = seen->view;
    double least = INFINITY;
    for (int k = 0; k < track->observation_count; k++) {
        const Lens *lens = view_lens(&dive->smoother.graph.views[seen[k].view]);
        double away =
            hypot(seen[k].keypoint.x / (double)lens->width - 0.5, seen[k].keypoint.y / (double)lens->height - 0.5);
        if (!seen[k].rejected && away < least) {
            least = away;
            best = seen[k].view;
        }
    }
    return best;
}

static bool choose(JointDive *dive) {
    const Structure *structure = &dive->smoother.structure;
    size_t worthy = 0;
    for (size_t t = 0; t < structure->tracks.count; t++)
        worthy += is_worth_describing(&structure->tracks.items[t]);
    size_t stride = sample_stride(worthy, MOST_DESCRIBED);
    for (size_t t = 0, rank = 0; t < structure->tracks.count; t++) {
        const FeatureTrack *track = &structure->tracks.items[t];
        if (is_worth_describing(track) && rank++ % stride == 0 &&
            !array_push(&dive->landmarks, (DescribedLandmark){.track = t,
                                                              .view = most_central_view(dive, track),
                                                              .fitted = track->role == TRACK_FITTED}))
            return false;
    }
    return true;
}

/* One observation of a described landmark. */
typedef struct {
    int view, landmark;
    const Keypoint *keypoint;
} DescribedObservation;

typedef ARRAY(DescribedObservation) DescribedObservations;

static int compare_observations(const void *a, const void *b) {
    const DescribedObservation *x = a, *y = b;
    return x->view != y->view ? x->view - y->view : x->landmark - y->landmark;
}

static bool list_observations(const JointDive *dive, DescribedObservations *observations) {
    const Structure *structure = &dive->smoother.structure;
    for (size_t i = 0; i < dive->landmarks.count; i++) {
        const FeatureTrack *track = &structure->tracks.items[dive->landmarks.items[i].track];
        const TrackObservation *seen = track_observations(structure, track);
        for (int k = 0; k < track->observation_count; k++)
            if (!seen[k].rejected &&
                !array_push(observations, (DescribedObservation){seen[k].view, (int)i, &seen[k].keypoint}))
                return false;
    }
    array_sort(observations, compare_observations);
    return true;
}

/* The feature that an observation came from; -1 for a tracked patch, which has none. */
static int feature_at(const Features *features, const Keypoint *keypoint) {
    const float reach = 2; /* pixels by which an observation may have been refined */
    int best = -1;
    float least = INFINITY;
    for (size_t k = 0; k < features->descriptors.count && least > 0; k++) {
        const Keypoint *own = &features->keypoints.items[k];
        float away = fabsf(own->x - keypoint->x) + fabsf(own->y - keypoint->y);
        if (away < reach && away + fabsf(own->angle - keypoint->angle) < least) {
            least = away + fabsf(own->angle - keypoint->angle);
            best = (int)k;
        }
    }
    return best;
}

static void add_to_mean(const Descriptor *descriptor, Descriptor *mean, int *count) {
    if (*count > 0 && descriptor_nearest(descriptor, mean, 1).distance > square(SAME_LOOK * DESCRIPTOR_LENGTH))
        return;
    int before = (*count)++;
    for (int k = 0; k < DESCRIPTOR_SIZE; k++)
        mean->values[k] = (uint8_t)((before * mean->values[k] + descriptor->values[k] + *count / 2) / *count);
}

/* A mean is shorter than its parts, and short descriptors would be near to everything. */
static Descriptor at_full_length(Descriptor descriptor) {
    double squares = 0;
    for (int k = 0; k < DESCRIPTOR_SIZE; k++)
        squares += square(descriptor.values[k]);
    double gain = DESCRIPTOR_LENGTH / sqrt(fmax(squares, 1));
    for (int k = 0; k < DESCRIPTOR_SIZE; k++)
        descriptor.values[k] = (uint8_t)fmin(descriptor.values[k] * gain + 0.5, INT8_MAX);
    return descriptor;
}

static bool average_descriptors(JointDive *dive, const DescribedObservations *observations, int *counts, Error *error) {
    Features features = {0};
    bool done = true;
    for (size_t i = 0; done && i < observations->count; i++) {
        const DescribedObservation *seen = &observations->items[i];
        if (i == 0 || seen->view != seen[-1].view)
            done = feature_store_get(&dive->store, (size_t)seen->view, &features, error);
        int feature = done ? feature_at(&features, seen->keypoint) : -1;
        if (feature >= 0)
            add_to_mean(&features.descriptors.items[feature], &dive->descriptors[seen->landmark],
                        &counts[seen->landmark]);
    }
    features_free(&features);
    size_t kept = 0;
    for (size_t i = 0; i < dive->landmarks.count; i++) {
        dive->landmarks.items[kept] = dive->landmarks.items[i];
        dive->descriptors[kept] = at_full_length(dive->descriptors[i]);
        kept += counts[i] > 0;
    }
    dive->landmarks.count = kept;
    return done;
}

bool landmarks_describe(JointDive *dive, Error *error) {
    DescribedObservations observations = {0};
    bool listed = choose(dive) && list_observations(dive, &observations);
    int *counts = calloc(dive->landmarks.count + 1, sizeof *counts);
    dive->descriptors = calloc(dive->landmarks.count + 1, sizeof *dive->descriptors);
    bool done = listed && counts && dive->descriptors ? average_descriptors(dive, &observations, counts, error)
                                                      : fail_memory(error);
    free(counts);
    array_free(&observations);
    return done && landmarks_triangulate(dive, error);
}

static void triangulate_landmark(const JointDive *dive, DescribedLandmark *landmark) {
    const Structure *structure = &dive->smoother.structure;
    FeatureTrack *track = &structure->tracks.items[landmark->track];
    const TrackObservation *seen = track_observations(structure, track);
    const View *view = &dive->smoother.graph.views[landmark->view];
    Pose camera = view_camera(view);
    bool known = landmark->range > 0;
    landmark->position = known ? pose_apply(camera, vec3_scale(landmark->sight, view_height(view))) : track->position;
    for (int step = 0; step < GAUSS_NEWTON_STEPS; step++) {
        Mat3 information = {0};
        Vec3 descent = {0};
        for (int k = 0; k < track->observation_count; k++) {
            if (seen[k].rejected)
                continue;
            ObservationError e = observation_error(&dive->smoother.graph, &seen[k], landmark->position, true);
            for (int row = 0; row < e.rows; row++) {
                Vec3 d_point = vec3_load(e.d_point[row]);
                double weight = 1 / square(structure->pixel_noise[noise_kind(track, row / 2)]);
                information = mat3_add_scaled(information, mat3_outer(d_point, d_point), weight);
                descent = vec3_add_scaled(descent, d_point, -weight * e.residual[row]);
            }
        }
        landmark->covariance = mat3_inverse(information);
        Vec3 move = mat3_apply(landmark->covariance, descent);
        if (vec3_length(move) < track->depth / 2)
            landmark->position = vec3_add(landmark->position, move);
    }
    track->position = landmark->position;
    landmark->sight = vec3_scale(pose_apply_inverse(camera, landmark->position), 1 / view_height(view));
    landmark->range = vec3_distance(landmark->position, camera.position);
}

static bool triangulate_some(void *context, size_t index, int thread, Error *error) {
    (void)thread, (void)error;
    JointDive *dive = context;
    for (size_t i = index * LANDMARKS_A_STEP; i < (index + 1) * LANDMARKS_A_STEP && i < dive->landmarks.count; i++)
        triangulate_landmark(dive, &dive->landmarks.items[i]);
    return true;
}

bool landmarks_triangulate(JointDive *dive, Error *error) {
    if (!parallel_for(dive->landmarks.count / LANDMARKS_A_STEP + 1, triangulate_some, dive, error))
        return false;
    double ranges[SAMPLED_RANGES];
    size_t count = 0;
    for (size_t i = 0; i < dive->landmarks.count; i += sample_stride(dive->landmarks.count, SAMPLED_RANGES))
        ranges[count++] = dive->landmarks.items[i].range;
    dive->usual_range = median(ranges, count);
    return true;
}
