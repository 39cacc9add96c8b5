#include "base/numbers.h"
#include "base/random.h"
#include "geometry/dense.h"
#include "slam/graph/redundancy.h"
#include "unit/support/testing.h"
#include "vision/registration.h"
#include "vision/two_view/model.h"

static const double HEIGHT = 2, SIGMA = 0.3, RIGHT_SIGMA = 0.1;

typedef struct {
    Camera cameras[2];
    Features features[2];
    Pose from_from_to;
    FramePair pair;
} Scene;

static Descriptor random_descriptor(Random *random) {
    Descriptor descriptor;
    for (int i = 0; i < DESCRIPTOR_SIZE; i++)
        descriptor.values[i] = (uint8_t)(80 * square(random_uniform(random)));
    return descriptor;
}

static void sight(Scene *scene, int frame, Vec3 point, const Descriptor *look, bool stray, Random *random) {
    const Lens *lens = &scene->cameras[0].lens;
    Vec3 own = frame ? pose_apply_inverse(scene->from_from_to, point) : point;
    Vec2 left, right;
    if (!lens_sees(lens, own, &left) ||
        !lens_sees(lens, vec3_sub(own, scene->cameras[1].vehicle_from_camera.position), &right))
        return;
    double noise[4];
    for (int i = 0; i < 4; i++)
        noise[i] = random_normal(random) * (i >= 2 ? RIGHT_SIGMA : stray ? 100 : SIGMA);
    float angle = frame ? (float)-rotation_angles(scene->from_from_to.rotation).yaw : 0;
    Keypoint keypoint = {(float)(left.x + noise[0]),
                         (float)(left.y + noise[1]),
                         3,
                         angle,
                         (float)SIGMA,
                         (float)(right.x + noise[0] + noise[2]),
                         (float)(right.y + noise[1] + noise[3]),
                         (float)RIGHT_SIGMA,
                         0};
    assert_true(array_push(&scene->features[frame].keypoints, keypoint));
    assert_true(array_push(&scene->features[frame].descriptors, *look));
}

/* A floor of the given relief; `strays` is the share of the second frame's features that are misplaced. */
static void scene_make_moved(Scene *scene, Pose motion, int camera_count, double relief, double strays, uint64_t seed) {
    Lens lens = {.width = 800, .height = 600, .parameters = {800, 800, 400, 300, -0.1}};
    Random random = random_seeded(seed, 0);
    *scene = (Scene){.cameras = {{"left", lens, true, pose_identity()}, {"right", lens, true, pose_identity()}}};
    scene->cameras[1].vehicle_from_camera.position.x = 0.1;
    scene->from_from_to = motion;
    for (int i = 0; i < 1200; i++) {
        double x = random_between(&random, -2, 2), y = random_between(&random, -2, 2);
        Vec3 point = {x, y, HEIGHT + relief * (sin(5 * x) + cos(7 * y)) / 2};
        Descriptor look = random_descriptor(&random);
        sight(scene, 0, point, &look, false, &random);
        sight(scene, 1, point, &look, random_uniform(&random) < strays, &random);
    }
    scene->pair = (FramePair){scene->cameras, camera_count, &scene->features[0], &scene->features[1], NULL};
}

static void scene_make(Scene *scene, int camera_count, double relief, double strays, uint64_t seed) {
    Pose motion = {rotation_from_angles((Angles){3 * DEGREE, -2 * DEGREE, 25 * DEGREE}), {0.3, -0.5, 0.1}};
    scene_make_moved(scene, motion, camera_count, relief, strays, seed);
}

static Registration scene_register(Scene *scene, PairPrior prior) {
    Registration registration = {0};
    prior.floor_normal = (Vec3){0, 0, 1};
    assert_true(register_pair(&scene->pair, &prior, &registration));
    array_free(&registration.inliers);
    features_free(&scene->features[0]);
    features_free(&scene->features[1]);
    return registration;
}

static void a_rig_registers_within_its_covariance_among_outliers(void **state) {
    (void)state;
    enum { TRIALS = 20 };
    double nees = 0;
    for (int seed = 0; seed < TRIALS; seed++) {
        Scene scene;
        scene_make(&scene, 2, 0.2, 0.4, seed);
        Registration r = scene_register(&scene, (PairPrior){0});
        assert_null(r.refusal);
        assert_true(r.metric);
        double error[6];
        pose_local(r.from_from_to, scene.from_from_to, error);
        assert_near(vec3_length(vec3_load(error)), 0, 0.01);
        nees += dense_mahalanobis((double *)&r.covariance, 6, error) / 6 / TRIALS;
    }
    assert_near(nees, 0.9, 0.6);
}

static void one_camera_registers_on_a_flat_floor_and_on_a_wreck(void **state) {
    (void)state;
    for (int seed = 0; seed < 10; seed++) {
        Scene scene;
        scene_make(&scene, 1, seed % 2 ? 0.6 : 0, 0.3, seed);
        Registration r = scene_register(&scene, (PairPrior){0});
        assert_null(r.refusal);
        assert_false(r.metric);
        assert_near(vec3_length(rotation_between(r.from_from_to.rotation, scene.from_from_to.rotation)), 0,
                    0.6 * DEGREE);
        Vec3 truth = scene.from_from_to.position;
        assert_near(vec3_distance(vec3_unit(r.from_from_to.position), vec3_unit(truth)), 0, 2 * DEGREE);
        assert_near(vec3_length(r.from_from_to.position) * HEIGHT / vec3_length(truth), 1, 0.15);
    }
}

/* A strip of a plane fits a second motion as well, which swings the camera and barely moves it. */
static void a_flat_floor_keeps_the_motion_that_tilts_less(void **state) {
    (void)state;
    for (int seed = 0; seed < 20; seed++) {
        Scene scene;
        Pose motion = {rotation_from_angles((Angles){seed * 0.6 * DEGREE, 0, 4 * DEGREE}),
                       {0.1, -0.3 * HEIGHT, -0.1 * HEIGHT}};
        scene_make_moved(&scene, motion, 1, 0, 0.1, seed);
        Registration r = scene_register(&scene, (PairPrior){.any_motion = true});
        assert_null(r.refusal);
        assert_near(vec3_length(rotation_between(r.from_from_to.rotation, motion.rotation)), 0, 3 * DEGREE);
    }
}

static void misplaced_matches_make_no_link(void **state) {
    (void)state;
    for (int seed = 0; seed < 10; seed++) {
        Scene scene;
        scene_make(&scene, 1 + seed % 2, 0.2, 1, seed);
        assert_non_null(scene_register(&scene, (PairPrior){0}).refusal);
    }
}

static void poses_settle_a_floor_whose_features_repeat(void **state) {
    (void)state;
    for (int posed = 0; posed < 2; posed++) {
        Scene scene;
        scene_make(&scene, 2, 0.1, 0, 1);
        Features *to = &scene.features[1], single = *to;
        *to = (Features){0};
        for (size_t i = 0; i < 2 * single.keypoints.count; i++) { /* each has a twin half a picture away */
            Keypoint keypoint = single.keypoints.items[i / 2];
            keypoint.y = fmodf(keypoint.y + 300 * (float)(i % 2), 600);
            assert_true(array_push(&to->keypoints, keypoint) &&
                        array_push(&to->descriptors, single.descriptors.items[i / 2]));
        }
        features_free(&single);
        PairPrior prior = {.posed = posed, .from_from_to = scene.from_from_to, .floor_distance = HEIGHT};
        for (int i = 0; i < 6; i++)
            prior.covariance.m[i][i] = square(0.01);
        assert_int_equal(scene_register(&scene, prior).refusal == NULL, posed);
    }
}

/* Too few features for any quick try, so the first call puts off the only search. */
static void a_search_that_was_put_off_finds_the_same_link(void **state) {
    (void)state;
    Scene scene;
    scene_make(&scene, 1, 0.3, 0.3, 1);
    Registration whole = {0}, parts = {0};
    PairPrior prior = {.floor_normal = {0, 0, 1}};
    assert_true(register_pair(&scene.pair, &prior, &whole) && !whole.refusal && !whole.unfinished);
    prior.extent = SEARCH_LEADING_ONLY;
    assert_true(register_pair(&scene.pair, &prior, &parts) && parts.refusal && parts.unfinished);
    prior.extent = SEARCH_REMAINDER;
    assert_true(register_pair(&scene.pair, &prior, &parts) && !parts.refusal && !parts.unfinished);
    assert_int_equal(parts.inliers.count, whole.inliers.count);
    assert_memory_equal(&parts.from_from_to, &whole.from_from_to, sizeof(Pose));
    array_free(&whole.inliers);
    array_free(&parts.inliers);
    features_free(&scene.features[0]);
    features_free(&scene.features[1]);
}

static void a_search_that_goes_on_from_another_finds_what_a_fresh_one_does(void **state) {
    (void)state;
    Scene scene;
    scene_make(&scene, 1, 0.3, 0.3, 1);
    Random random = random_seeded(2, 0);
    for (int frame = 0; frame < 2; frame++)
        for (size_t i = 0; i < scene.features[frame].keypoints.count; i++)
            scene.features[frame].keypoints.items[i].dark = random_below(&random, 4) == 0;
    NormalisedPair normalised;
    assert_true(normalised_pair_make(&scene.pair, &normalised));
    const double turn = scene.features[1].keypoints.items[0].angle;
    const struct {
        double turn;
        size_t most;
    } tries[] = {{turn, 40}, {turn, 41}, {turn, 120}, {turn, SIZE_MAX}, {turn, 90}, {turn + 0.05, 150}, {NAN, 200}};
    MatchSearch continued = {0};
    for (size_t k = 0; k < COUNT_OF(tries); k++) {
        MatchSearch fresh = {0};
        assert_true(search_everywhere(&normalised, tries[k].turn, tries[k].most, &fresh) &&
                    search_everywhere(&normalised, tries[k].turn, tries[k].most, &continued));
        assert_true(fresh.matches.count > 0);
        assert_int_equal(continued.matches.count, fresh.matches.count);
        assert_memory_equal(continued.matches.items, fresh.matches.items, fresh.matches.count * sizeof(Match));
        assert_memory_equal(continued.nearest.items, fresh.nearest.items, fresh.nearest.count * sizeof(Nearest));
        match_search_free(&fresh);
    }
    match_search_free(&continued);
    normalised_pair_free(&normalised);
    features_free(&scene.features[0]);
    features_free(&scene.features[1]);
}

enum { GRAPH_VIEWS = 24 };

/* The views lie round a ring, each linked to the next two. The one at place k is the (k * stride)th photograph. The
 * links break after `linked` places, and at the ring's end. */
static bool is_needed(int stride, int linked, int from, int to) {
    ImageSummary image = {.usable = true};
    View views[GRAPH_VIEWS];
    ViewGraph graph = {.views = views, .view_count = GRAPH_VIEWS};
    for (int i = 0; i < GRAPH_VIEWS; i++)
        views[i] = (View){.image = &image, .first_pair = -1};
    Ints pairs = {0};
    assert_true(pair_add(&graph, from, to, true) && array_push(&pairs, 0));
    graph.pairs.items[0].status = PAIR_FAILED;
    graph.pairs.items[0].registration.unfinished = true;
    for (int place = 0; place < GRAPH_VIEWS; place++)
        for (int other = place + 1; other <= place + 2 && other < (place < linked ? linked : GRAPH_VIEWS); other++) {
            int a = place * stride % GRAPH_VIEWS, b = other * stride % GRAPH_VIEWS;
            if (pair_between(&graph, a, b))
                continue;
            assert_true(pair_add(&graph, a, b, true));
            pair_between(&graph, a, b)->status = PAIR_ACCEPTED;
        }
    assert_true(pairs_keep_needed(&graph, &pairs));
    bool needed = pairs.count == 1;
    array_free(&pairs);
    array_free(&graph.pairs);
    return needed;
}

static void only_pairs_that_could_add_something_get_the_full_search(void **state) {
    (void)state;
    assert_false(is_needed(1, GRAPH_VIEWS, 5, 8)); /* 6 and 7 bridge it */
    assert_true(is_needed(1, GRAPH_VIEWS, 5, 9));  /* only 7 does */
    assert_true(is_needed(1, GRAPH_VIEWS, 1, 22)); /* it would close the ring */
    assert_true(is_needed(1, 12, 11, 12));         /* it would join two stretches */

    /* Out of order, photographs 10 and 11 are at places 2 and 7. */
    assert_false(is_needed(5, GRAPH_VIEWS, 10, 11));
    assert_true(is_needed(5, 5, 10, 11));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_rig_registers_within_its_covariance_among_outliers),
        cmocka_unit_test(one_camera_registers_on_a_flat_floor_and_on_a_wreck),
        cmocka_unit_test(a_flat_floor_keeps_the_motion_that_tilts_less),
        cmocka_unit_test(misplaced_matches_make_no_link),
        cmocka_unit_test(poses_settle_a_floor_whose_features_repeat),
        cmocka_unit_test(a_search_that_was_put_off_finds_the_same_link),
        cmocka_unit_test(a_search_that_goes_on_from_another_finds_what_a_fresh_one_does),
        cmocka_unit_test(only_pairs_that_could_add_something_get_the_full_search),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
