/* The detector, the descriptor and the search for nearest descriptors. */
#include <limits.h>
#include <string.h>

#include "base/cpu.h"
#include "base/numbers.h"
#include "base/random.h"
#include "unit/support/studio.h"
#include "unit/support/testing.h"
#include "vision/detect/detector.h"

enum { MOST = 400 };

static Features detect(const unsigned char *pixels, int width, int height, int reduction) {
    Picture picture = {0};
    Detector detector = {0};
    Features features = {0};
    assert_true(picture_make(pixels, width, height, reduction, &picture));
    assert_true(detect_features(&detector, &picture, NULL, MOST, &features));
    picture_free(&picture);
    detector_free(&detector);
    return features;
}

static Features detect_frame(const Studio *studio, size_t frame) {
    return detect((const unsigned char *)studio->pixels[frame][0], STUDIO_WIDTH, STUDIO_HEIGHT, 1);
}

typedef struct {
    int right, wrong;
    double error, normalised, turn; /* medians over the right ones */
} Score;

static Score score_matches(const Studio *studio, const Features *from, const Features *to) {
    double errors[MOST], normalised[MOST], turns[MOST];
    Score score = {0};
    for (size_t i = 0; i < from->keypoints.count; i++) {
        Nearest nearest = descriptor_nearest(&from->descriptors.items[i], to->descriptors.items, to->descriptors.count);
        if (nearest.distance > 0.6 * nearest.second_distance)
            continue;
        Keypoint a = from->keypoints.items[i], b = to->keypoints.items[nearest.index];
        double error = vec2_length(vec2_sub(studio_transfer(studio, 0, (Vec2){a.x, a.y}, 1, 0), (Vec2){b.x, b.y}));
        errors[score.right] = error;
        normalised[score.right] = error / hypotf(a.sigma, b.sigma);
        turns[score.right] = wrap_angle(b.angle - a.angle);
        *(error < 2 ? &score.right : &score.wrong) += 1;
    }
    score.error = median(errors, (size_t)score.right);
    score.normalised = median(normalised, (size_t)score.right);
    score.turn = median(turns, (size_t)score.right);
    return score;
}

static void features_outlast_turn_scale_and_uneven_light(void **state) {
    (void)state;
    static const struct {
        double turn, height, fall_off;
        int least;
    } CASES[] = {{0, 2, 0, 250}, {0.6, 2, 0, 150}, {2.5, 2, 0, 150}, {0, 1.5, 0, 80}, {0, 2, 0.75, 220}};
    Studio *studio = studio_open(1);
    studio_shoot(studio, 0, 0, 2, 0);
    Features first = detect_frame(studio, 0);
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        studio->dive.frame_count = 1;
        studio->fall_off = CASES[i].fall_off;
        studio_shoot(studio, 0.0435, -0.0277, CASES[i].height, CASES[i].turn);
        Features second = detect_frame(studio, 1);
        Score score = score_matches(studio, &first, &second);
        assert_in_range(score.right, CASES[i].least, MOST);
        assert_in_range(score.wrong, 0, score.right / 10);
        assert_near(score.error, 0, 0.2);
        assert_near(score.normalised, 0, 1.2);
        assert_near(score.turn, -CASES[i].turn, 1 * DEGREE);
        features_free(&second);
    }
    features_free(&first);
    studio_close(studio);
}

static void turned_descriptors_match_with_no_angle_of_their_own(void **state) {
    (void)state;
    static const float TURN = 1.1F;
    Studio *studio = studio_open(1);
    studio_shoot(studio, 0, 0, 2, 0);
    studio_shoot(studio, 0, 0, 2, TURN);
    Features from = detect_frame(studio, 0), to = detect_frame(studio, 1);
    int own = score_matches(studio, &from, &to).right;
    for (size_t i = 0; i < from.keypoints.count; i++)
        descriptor_rotate(&from.descriptors.items[i], TURN - from.keypoints.items[i].angle, &from.descriptors.items[i]);
    for (size_t i = 0; i < to.keypoints.count; i++)
        descriptor_rotate(&to.descriptors.items[i], -to.keypoints.items[i].angle, &to.descriptors.items[i]);
    assert_in_range(score_matches(studio, &from, &to).right, own + 1, MOST);
    features_free(&from);
    features_free(&to);
    studio_close(studio);
}

/* One dark spot, drawn in pixels that are each `reduction` of the full image's. */
static Keypoint find_spot(Vec2 centre, double size, int drawn_at, int reduction) {
    enum { SIDE = 128 };
    static unsigned char pixels[SIDE][SIDE];
    for (int y = 0; y < SIDE; y++)
        for (int x = 0; x < SIDE; x++) {
            Vec2 offset = vec2_sub((Vec2){(x + 0.5) * drawn_at - 0.5, (y + 0.5) * drawn_at - 0.5}, centre);
            pixels[y][x] = (unsigned char)(200.5 - 120 * exp(-vec2_dot(offset, offset) / (2 * square(size))));
        }
    Features features = detect((unsigned char *)pixels, SIDE, SIDE, reduction);
    assert_true(features.keypoints.count > 0);
    Keypoint found = features.keypoints.items[0];
    features_free(&features);
    return found;
}

static void a_spot_is_found_at_its_centre_and_size(void **state) {
    (void)state;
    static const struct {
        double size;
        int reduction;
    } CASES[] = {{1.6, 1}, {2.3, 1}, {3.5, 1}, {6.5, 1}, {4, 2}, {9, 4}, {1.5, ENLARGED}};
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        int drawn_at = max_int(CASES[i].reduction, 1);
        Vec2 centre = vec2_scale((Vec2){63.3 + 0.13 * (double)i, 64.4 - 0.29 * (double)i}, drawn_at);
        Keypoint found = find_spot(centre, CASES[i].size, drawn_at, CASES[i].reduction);
        assert_near(found.x, centre.x, 0.025 * CASES[i].size);
        assert_near(found.y, centre.y, 0.025 * CASES[i].size);
        assert_near(found.size / CASES[i].size, 1, 0.15);
    }
}

/* The strongest blob away from the edges, in a picture of ripples or of a spot with the same contrast. */
static float strongest_blob(double ripples, double spot) {
    enum { SIDE = 96, EDGE = 10 };
    static unsigned char pixels[SIDE][SIDE];
    for (int y = 0; y < SIDE; y++)
        for (int x = 0; x < SIDE; x++)
            pixels[y][x] = (unsigned char)(128 + ripples * sin(0.5 * x + 0.4 * y) -
                                           spot * exp(-(square(x - 40) + square(y - 50)) / 8));
    Picture picture = {0};
    Detector detector = {0};
    assert_true(picture_make((unsigned char *)pixels, SIDE, SIDE, 1, &picture));
    assert_true(blobs_find(&picture, &detector.pyramid, &detector.blobs));
    float strongest = 0;
    for (size_t i = 0; i < detector.blobs.count; i++) {
        Blob b = detector.blobs.items[i];
        if (fminf(b.x, b.y) > EDGE + 3 * b.size && fmaxf(b.x, b.y) < SIDE - EDGE - 3 * b.size)
            strongest = fmaxf(strongest, b.strength);
    }
    picture_free(&picture);
    detector_free(&detector);
    return strongest;
}

static void ripples_give_no_strong_features(void **state) {
    (void)state;
    assert_near(strongest_blob(60, 0) / strongest_blob(0, 60), 0, 0.15);
}

static void leading_features_cover_faint_ground_too(void **state) {
    (void)state;
    enum { LEADING = 150 };
    Studio *studio = studio_open(1);
    studio_shoot(studio, 0, 0, 2, 0);
    for (int y = 0; y < STUDIO_HEIGHT / 2; y++)
        for (int x = 0; x < STUDIO_WIDTH; x++)
            studio->pixels[0][0][y][x] = (unsigned char)(70 + studio->pixels[0][0][y][x] / 2);
    Features features = detect_frame(studio, 0);
    int faint = 0;
    for (int i = 0; i < LEADING; i++)
        faint += features.keypoints.items[i].y < STUDIO_HEIGHT / 2.0;
    assert_in_range(faint, LEADING / 5, LEADING / 2);
    features_free(&features);
    studio_close(studio);
}

static void assert_same_nearest(Nearest a, Nearest b) {
    assert_int_equal(a.index, b.index);
    assert_int_equal(a.distance, b.distance);
    assert_int_equal(a.second_distance, b.second_distance);
}

static Nearest nearest_by_hand(const Descriptor *query, const Descriptor *descriptors, int count) {
    int distances[MOST] = {0};
    Nearest nearest = {-1, INT_MAX, INT_MAX};
    for (int i = 0; i < count; i++) {
        for (int k = 0; k < DESCRIPTOR_SIZE; k++)
            distances[i] += (int)square(query->values[k] - descriptors[i].values[k]);
        if (distances[i] < nearest.distance)
            nearest = (Nearest){i, distances[i], INT_MAX};
    }
    for (int i = 0; i < count; i++)
        if (i != nearest.index)
            nearest.second_distance = min_int(nearest.second_distance, distances[i]);
    return nearest;
}

static void assert_nearest_at_every_level(size_t value_limit, bool extremes) {
    enum { QUERIES = 83, COUNT = 37 };
    Descriptor all[QUERIES + COUNT], *queries = all + COUNT;
    Random random = random_seeded(3, 0);
    for (size_t i = 0; i < sizeof all; i++)
        ((uint8_t *)all)[i] = (uint8_t)random_below(&random, value_limit);
    if (extremes)
        memset(&all[1], 127, sizeof *all);
    memset(&queries[0], 0, sizeof *all);
    queries[1] = all[1];
    queries[2] = all[20] = all[9]; /* a tie */
    for (CpuLevel level = CPU_PLAIN; level <= CPU_AVX512; level++) {
        cpu_limit(level);
        for (int count = 0; count <= COUNT; count += count < 2 ? 1 : COUNT - 2) {
            Nearest found[QUERIES];
            descriptor_nearest_each(queries, QUERIES, all, (size_t)count, found);
            for (int i = 0; i < QUERIES; i++)
                assert_same_nearest(found[i], nearest_by_hand(&queries[i], all, count));
        }
        assert_int_equal(descriptor_nearest_among(&queries[2], all, (int[]){5, 20, 7}, 3).index, 20);
    }
}

/* Small values keep a kernel's sums within sixteen bits, and large ones do not. */
static void every_level_finds_the_nearest_descriptors(void **state) {
    (void)state;
    assert_nearest_at_every_level(64, false);
    assert_nearest_at_every_level(64, true);
    assert_nearest_at_every_level(128, true);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(features_outlast_turn_scale_and_uneven_light),
        cmocka_unit_test(turned_descriptors_match_with_no_angle_of_their_own),
        cmocka_unit_test(a_spot_is_found_at_its_centre_and_size),
        cmocka_unit_test(ripples_give_no_strong_features),
        cmocka_unit_test(leading_features_cover_faint_ground_too),
        cmocka_unit_test(every_level_finds_the_nearest_descriptors),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
