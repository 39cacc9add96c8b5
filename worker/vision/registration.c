/* Registration in three steps: match descriptors, find a motion by RANSAC and fit it, then match again where that
 * motion points (guided matching). */
#include "vision/registration.h"

#include <string.h>

#include "base/numbers.h"
#include "geometry/plane.h"
#include "vision/two_view/model.h"

/* The leading features settle most pairs at a fraction of the cost, so these many are tried before all are, where
 * that divides the work by at least the factor. A try with so many inliers is the last. */
static const size_t QUICK_FEATURES[] = {350, 800, 1200, 1700};
static const double LEAST_SAVING = 2.25;
enum { SETTLED_INLIERS = 24, SETTLED_UNRIVALLED = 100 };

/* Inliers. Guided matching takes as many features as should give the first number, and no fewer than the second. After
 * a guided search that gave the third, it is not repeated. */
enum { WANTED_INLIERS = 600, LEAST_GUIDED_FEATURES = 1000, AMPLE_INLIERS = 80 };
enum { MOST_GUIDED_ROUNDS = 3 };

/* The share of features that pass the ratio test between unrelated pictures. With less than twice that, samples of five
 * are seldom clean. */
static const double CHANCE_MATCHES = 0.025;

enum { LEAST_INLIERS_RIG = 9, LEAST_INLIERS_ONE_CAMERA = 12 };

/* The logarithm of how many motions as well supported as this one wrong matches alone may be expected to give. */
static const double LARGEST_LOG_CHANCE = -4;

/* Shares of the picture's width. */
static const double RANSAC_TOLERANCE_RIG = 0.012, RANSAC_TOLERANCE_ONE_CAMERA = 0.035;
static const double GENERAL_TOLERANCE = 0.004; /* allows for a lens that is only a guess */
static const double PRIOR_MARGIN = 0.05,
                    FITTED_MARGIN = 0.035; /* wide, so that a wrong match has rivals and then misses */
static const double LEAST_SPREAD = 0.015;

/* Over bare sand, broad blobs of the strobe's own light match each other loosely. A true link has sharper ones. */
static const double LARGEST_BLUR = 0.004;
static const double LARGEST_ROTATION_SIGMA = 1.2 * DEGREE, LARGEST_TILT_SIGMA = 6 * DEGREE;

static const double FIRST_ROUGHNESS = 0.1;

/* A plane has two solutions that fit it alike, so a start that assumes less must have this share more support; and
 * as many more inliers, if it tilts the camera further by the angle. */
static const double CLEAR_ADVANTAGE = 0.04, TWIN_TILT = 8 * DEGREE;
static const double GENERAL_TILT_SIGMA = 20 * DEGREE;
/* With this share of the matches following the motion that the poses predict, no other is sought. */
static const double AMPLE_SHARE = 0.6;

/* Changed light and a calibration that is a little out show as more noise, but past this a pair is simply wrong. The
 * second search brings many wrong matches, which must not talk the noise up until they all fit. */
static const double LARGEST_NOISE = 8, NOISE_GROWTH = 1.5;

typedef struct {
    NormalisedPair normalised;
    const PairPrior *prior;
    PairPrior fit_prior; /* that one, or a wide one about the start that was chosen */
    bool described;      /* the matches come from descriptors, not from the caller */
    bool few_true;       /* most of them must be wrong, and a search of more features will follow */
    MatchSearch search;
    Correspondences all;
    TwoView motion;
    int inliers;
    const char *refusal;
    bool beyond_chance;
} RegistrationAttempt;

static bool mostly_stereo(const NormalisedPair *normalised, const Matches *matches) {
    size_t count = 0;
    for (size_t i = 0; i < matches->count; i++)
        count += normalised->from[matches->items[i].from].inverse_depth > 0 &&
                 normalised->to[matches->items[i].to].inverse_depth > 0;
    return count >= LEAST_CONSENSUS && count >= matches->count / 5;
}

static bool pair_up(RegistrationAttempt *attempt, const Matches *matches) {
    const FramePair *pair = attempt->normalised.pair;
    attempt->all.count = 0;
    for (size_t i = 0; i < matches->count; i++) {
        Match m = matches->items[i];
        Correspondence c = {attempt->normalised.from[m.from], attempt->normalised.to[m.to], m, NAN, false};
        if (attempt->search.by_angle)
            c.rotation = pair->to->keypoints.items[m.to].angle - pair->from->keypoints.items[m.from].angle;
        if ((!attempt->motion.metric || !isnan(c.from.inverse_depth)) && !array_push(&attempt->all, c))
            return false;
    }
    return true;
}

static bool is_sharp(const RegistrationAttempt *attempt) {
    int sharp = 0;
    for (size_t i = 0; i < attempt->all.count; i++) {
        const Correspondence *c = &attempt->all.items[i];
        sharp += c->inlier && attempt->motion.noise * c->from.sigma < LARGEST_BLUR * attempt->normalised.width;
    }
    return sharp >= LEAST_CONSENSUS && sharp > attempt->inliers / 4;
}

/* Chernoff's bound on the Poisson count of wrong matches inside the gate, times the motions that could be drawn. */
static bool is_beyond_chance(const RegistrationAttempt *attempt) {
    const int sample = 3;
    double count = (double)attempt->all.count, extra = attempt->inliers - sample;
    double expected = count * two_view_gate_area(&attempt->motion, &attempt->all) / attempt->search.area;
    return (!attempt->described || is_sharp(attempt)) && extra > expected &&
           extra - expected + extra * log(expected / extra) + log(count * count * count / 6) < LARGEST_LOG_CHANCE;
}

static TwoView unfitted(bool metric) {
    return (TwoView){.metric = metric,
                     .roughness = FIRST_ROUGHNESS,
                     .noise = 1,
                     .inverse_depth_noise = 1,
                     .largest_noise = LARGEST_NOISE};
}

/* The log-likelihood ratio of the inliers against matches that fell anywhere. A model with a narrower gate earns more
 * for each, which is how a plane is preferred where there is one. */
static double support(const TwoView *motion, const Correspondences *all, int inliers, double width) {
    return inliers < LEAST_CONSENSUS ? 0 : inliers * log(square(width) / two_view_gate_area(motion, all));
}

static double tilt_of(const TwoView *motion) {
    return acos(clamp(motion->from_from_to.rotation.m[2][2], -1, 1));
}

/* Fits from another start, on a copy of the correspondences, and takes it if it is clearly the better. */
static void try_start(RegistrationAttempt *attempt, TwoView start, const PairPrior *prior, double tolerance,
                      Correspondences *spare) {
    if (attempt->all.count < LEAST_CONSENSUS)
        return;
    double width = attempt->normalised.width;
    TwoView motion = unfitted(false);
    motion.from_from_to = start.from_from_to;
    motion.plane = start.plane;
    spare->count = attempt->all.count;
    memcpy(spare->items, attempt->all.items, spare->count * sizeof *spare->items);
    if (two_view_start_from(&motion, spare, attempt->prior->floor_normal, tolerance * width) < LEAST_CONSENSUS)
        return;
    PairPrior about_start = {.floor_normal = motion.plane, .posed = true, .from_from_to = motion.from_from_to};
    about_start.covariance.m[3][3] = square(GENERAL_TILT_SIGMA);
    int inliers = two_view_fit(&motion, spare, prior ? prior : &about_start);
    if (!(support(&motion, spare, inliers, width) >
          (1 + CLEAR_ADVANTAGE) * support(&attempt->motion, &attempt->all, attempt->inliers, width)))
        return;
    /* Support favours whichever of a plane's two motions has less parallax. Only points off the plane can choose. */
    if (!prior && tilt_of(&motion) > tilt_of(&attempt->motion) + TWIN_TILT &&
        inliers < (1 + CLEAR_ADVANTAGE) * attempt->inliers + LEAST_CONSENSUS &&
        attempt->inliers >= LEAST_INLIERS_ONE_CAMERA)
        return;
    Correspondences beaten = attempt->all;
    attempt->all = *spare;
    *spare = beaten;
    attempt->motion = motion;
    attempt->inliers = inliers;
    attempt->fit_prior = prior ? *prior : about_start;
}

static void fit_level(RegistrationAttempt *attempt) {
    double tolerance = attempt->motion.metric ? RANSAC_TOLERANCE_RIG : RANSAC_TOLERANCE_ONE_CAMERA;
    attempt->inliers = two_view_ransac(&attempt->motion, &attempt->all, attempt->prior->floor_normal,
                                       tolerance * attempt->normalised.width);
    if (attempt->inliers >= LEAST_CONSENSUS)
        attempt->inliers = two_view_fit(&attempt->motion, &attempt->all, attempt->prior);
}

/* The motion that the poses predict, if there are any; then a level one; then those that assume nothing. */
static bool fit_any_motion(RegistrationAttempt *attempt) {
    const PairPrior *prior = attempt->prior;
    Correspondences spare = {0};
    if (!array_reserve(&spare, attempt->all.count + 1))
        return false;
    TwoView starts[GENERAL_STARTS] = {{.from_from_to = prior->from_from_to, .plane = prior->floor_normal}};
    int count = 0;
    if (prior->posed) {
        starts[0].from_from_to.position = vec3_scale(prior->from_from_to.position, 1 / prior->floor_distance);
        try_start(attempt, starts[0], prior, RANSAC_TOLERANCE_RIG, &spare);
    }
    if (attempt->inliers < AMPLE_SHARE * (double)attempt->all.count) {
        attempt->motion = unfitted(false);
        fit_level(attempt);
        if (prior->posed)
            try_start(attempt, starts[0], prior, RANSAC_TOLERANCE_RIG, &spare);
        if (!attempt->few_true && (!prior->posed || !prior->sure))
            count = two_view_general_starts(&attempt->all, GENERAL_TOLERANCE * attempt->normalised.width, starts);
    }
    for (int k = 0; k < count; k++)
        try_start(attempt, starts[k], NULL, GENERAL_TOLERANCE, &spare);
    array_free(&spare);
    return true;
}

static bool fit_from_nothing(RegistrationAttempt *attempt, const Matches *matches) {
    bool metric = mostly_stereo(&attempt->normalised, matches);
    attempt->motion = unfitted(metric);
    attempt->fit_prior = *attempt->prior;
    attempt->inliers = 0;
    if (!pair_up(attempt, matches))
        return false;
    if (metric || !attempt->prior->any_motion)
        fit_level(attempt);
    else if (!fit_any_motion(attempt))
        return false;
    attempt->refusal = attempt->inliers >= LEAST_CONSENSUS + !metric ? NULL
                       : matches->count < LEAST_CONSENSUS            ? "too few matches"
                                                                     : "the matches agree on no motion";
    attempt->beyond_chance = !attempt->refusal && is_beyond_chance(attempt);
    return true;
}

/* Searches where the fitted motion points, and takes the result if it is better than the first. */
static bool fit_again(RegistrationAttempt *attempt, size_t most) {
    RegistrationAttempt second = *attempt;
    TwoView *motion = &second.motion;
    second.all = (Correspondences){0};
    motion->largest_noise = fmin(LARGEST_NOISE, NOISE_GROWTH * fmax(motion->noise, motion->inverse_depth_noise));
    bool done =
        search_regions(&second.normalised, motion, FITTED_MARGIN * second.normalised.width, most, &second.search) &&
        pair_up(&second, &second.search.matches);
    attempt->search = second.search;
    if (done) {
        two_view_mark(motion, &second.all);
        second.inliers = two_view_fit(motion, &second.all, &second.fit_prior);
        second.beyond_chance = is_beyond_chance(&second);
    }
    if (done && second.beyond_chance && second.inliers > attempt->inliers) {
        Correspondences first = attempt->all;
        *attempt = second;
        second.all = first;
    }
    array_free(&second.all);
    return done;
}

/* The inliers' deviation along their narrowest direction: a clump or a line leaves the motion unsure. */
static double narrowest_spread(const RegistrationAttempt *attempt) {
    double n = attempt->inliers, x = 0, y = 0, xx = 0, xy = 0, yy = 0;
    for (size_t i = 0; i < attempt->all.count; i++) {
        const NormalisedPoint *s = &attempt->all.items[i].from;
        double weight = attempt->all.items[i].inlier / n;
        x += weight * s->x;
        y += weight * s->y;
        xx += weight * s->x * s->x;
        xy += weight * s->x * s->y;
        yy += weight * s->y * s->y;
    }
    xx -= x * x;
    xy -= x * y;
    yy -= y * y;
    return sqrt((xx + yy) / 2 - hypot((xx - yy) / 2, xy));
}

static const char *judge(const RegistrationAttempt *attempt) {
    if (attempt->refusal)
        return attempt->refusal;
    if (attempt->inliers < (attempt->motion.metric ? LEAST_INLIERS_RIG : LEAST_INLIERS_ONE_CAMERA))
        return "too few inliers";
    if (!attempt->beyond_chance)
        return "no more inliers than chance would give";
    const TwoView *motion = &attempt->motion;
    if (attempt->described && (motion->covariance[5][5] > square(LARGEST_ROTATION_SIGMA) ||
                               motion->covariance[3][3] + motion->covariance[4][4] > square(LARGEST_TILT_SIGMA)))
        return "the matches leave the motion unsure";
    return narrowest_spread(attempt) > LEAST_SPREAD * attempt->normalised.width ? NULL : "the inliers lie in one clump";
}

/* The plane of inverse depth through a rig's inliers, leaning on the expected one where they leave it open. */
static Vec3 measured_plane(const RegistrationAttempt *attempt) {
    const double lean = 1e-3;
    PlaneFit fit = {0};
    plane_fit_add_prior(&fit, attempt->motion.plane, (Vec3){lean, lean, lean});
    for (size_t i = 0; i < attempt->all.count; i++) {
        const NormalisedPoint *point = &attempt->all.items[i].from;
        if (attempt->all.items[i].inlier)
            plane_fit_add(&fit, (Vec3){point->x, point->y, point->inverse_depth}, 1);
    }
    return plane_fit_solve(&fit);
}

static bool conclude(const RegistrationAttempt *attempt, Registration *registration) {
    const TwoView *motion = &attempt->motion;
    *registration = (Registration){.refusal = judge(attempt), .inliers = registration->inliers};
    registration->inliers.count = 0;
    for (size_t i = 0; attempt->inliers > 0 && i < attempt->all.count; i++)
        if (attempt->all.items[i].inlier && !array_push(&registration->inliers, attempt->all.items[i].match))
            return false;
    if (registration->refusal)
        return true;

    registration->metric = motion->metric;
    registration->from_from_to = motion->from_from_to;
    for (int i = 0; i < 6; i++)
        for (int j = 0; j < 6; j++)
            registration->covariance.m[i][j] = motion->covariance[i][j];
    Vec3 plane = motion->metric ? measured_plane(attempt) : motion->plane;
    registration->floor_normal = vec3_unit(plane);
    registration->floor_distance = 1 / vec3_length(plane);
    return true;
}

static void attempt_free(RegistrationAttempt *attempt) {
    normalised_pair_free(&attempt->normalised);
    match_search_free(&attempt->search);
    array_free(&attempt->all);
}

static bool restricts(const NormalisedPair *normalised, const PairPrior *prior) {
    if (!prior->posed)
        return false;
    TwoView expected = two_view_expected(prior);
    return !search_is_wide(normalised, &expected);
}

static bool search(const NormalisedPair *normalised, const PairPrior *prior, size_t most, MatchSearch *found) {
    if (!prior->posed)
        return search_everywhere(normalised, prior->rotation_guessed && most != SIZE_MAX ? prior->rotation : NAN, most,
                                 found);
    TwoView expected = two_view_expected(prior);
    return search_is_wide(normalised, &expected)
               ? search_everywhere(normalised, two_view_known_rotation(&expected), most, found)
               : search_regions(normalised, &expected, PRIOR_MARGIN * normalised->width, most, found);
}

/* Over rough ground a first motion may fit only one patch. Each guided search then reaches a little further. */
static bool grow(RegistrationAttempt *attempt, size_t most) {
    for (int round = 0; round < MOST_GUIDED_ROUNDS; round++) {
        int before = attempt->inliers;
        if (!fit_again(attempt, most))
            return false;
        if (!attempt->prior->any_motion || attempt->inliers >= AMPLE_INLIERS || 4 * attempt->inliers < 5 * before)
            break;
    }
    return true;
}

static bool search_and_fit(RegistrationAttempt *attempt, size_t most) {
    if (!search(&attempt->normalised, attempt->prior, most, &attempt->search))
        return false;
    attempt->few_true = most != SIZE_MAX && (double)attempt->search.matches.count < 2 * CHANCE_MATCHES * (double)most;
    if (!fit_from_nothing(attempt, &attempt->search.matches))
        return false;
    bool ample = most == SIZE_MAX && !attempt->search.by_angle && attempt->inliers >= AMPLE_INLIERS;
    if (attempt->refusal || ample)
        return true;
    size_t enough = most == SIZE_MAX ? most : most * WANTED_INLIERS / (size_t)attempt->inliers;
    return grow(attempt, enough > LEAST_GUIDED_FEATURES ? enough : LEAST_GUIDED_FEATURES);
}

static bool fit_earlier(RegistrationAttempt *attempt) {
    attempt->search.area = square(attempt->normalised.width);
    return fit_from_nothing(attempt, attempt->prior->earlier) && (attempt->refusal || fit_again(attempt, SIZE_MAX));
}

/* Keeps a try's result unless an earlier one made a link of more inliers. Sets `settled` if no other is needed. A
 * motion that had no rivals must have more inliers for that, since a few may follow a wrong one. */
static bool take_if_best(const RegistrationAttempt *attempt, Registration *best, bool *settled) {
    bool linked = !judge(attempt), unrivalled = attempt->few_true && attempt->prior->any_motion;
    *settled = linked && attempt->inliers >= (unrivalled ? SETTLED_UNRIVALLED : SETTLED_INLIERS);
    return (!best->refusal && (!linked || (size_t)attempt->inliers <= best->inliers.count)) || conclude(attempt, best);
}

static bool try_leading(RegistrationAttempt *attempt, Registration *best, bool *settled) {
    const FramePair *pair = attempt->normalised.pair;
    best->refusal = "it was not tried";
    bool done = !attempt->prior->earlier || (fit_earlier(attempt) && take_if_best(attempt, best, settled));
    bool quick = !restricts(&attempt->normalised, attempt->prior);
    double count = sqrt((double)pair->from->keypoints.count * (double)pair->to->keypoints.count);
    for (size_t k = 0; done && quick && !*settled && k < COUNT_OF(QUICK_FEATURES); k++)
        if (LEAST_SAVING * square((double)QUICK_FEATURES[k]) < square(count))
            done = search_and_fit(attempt, QUICK_FEATURES[k]) && take_if_best(attempt, best, settled);
    return done;
}

bool register_pair(const FramePair *pair, const PairPrior *prior, Registration *registration) {
    RegistrationAttempt attempt = {.prior = prior, .described = true};
    bool settled = false;
    bool done = normalised_pair_make(pair, &attempt.normalised) &&
                (prior->extent == SEARCH_REMAINDER || try_leading(&attempt, registration, &settled));
    if (done && !settled && prior->extent != SEARCH_LEADING_ONLY)
        done = search_and_fit(&attempt, SIZE_MAX) && take_if_best(&attempt, registration, &settled);
    registration->unfinished = !settled && prior->extent == SEARCH_LEADING_ONLY;
    attempt_free(&attempt);
    return done;
}

bool register_matches(const FramePair *pair, const Matches *matches, const PairPrior *prior,
                      Registration *registration) {
    RegistrationAttempt attempt = {.prior = prior};
    bool done = normalised_pair_make(pair, &attempt.normalised);
    attempt.search.area = square(attempt.normalised.width);
    done = done && fit_from_nothing(&attempt, matches) && conclude(&attempt, registration);
    attempt_free(&attempt);
    return done;
}

bool match_features(const FramePair *pair, const PairPrior *prior, size_t most, Matches *matches) {
    NormalisedPair normalised;
    MatchSearch found = {.matches = *matches};
    bool done = normalised_pair_make(pair, &normalised) && search(&normalised, prior, most, &found);
    *matches = found.matches;
    found.matches = (Matches){0};
    match_search_free(&found);
    normalised_pair_free(&normalised);
    return done;
}
