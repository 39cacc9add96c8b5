#include "vision/detect/describe.h"

#include "base/kernel.h"
#include "base/numbers.h"

/* A descriptor is [SECTORS][BANDS][DIRECTIONS]. */
enum { DIRECTIONS = 8, CHANNELS = BANDS * DIRECTIONS, SECTORS = DESCRIPTOR_SIZE / CHANNELS, MOST_VALUE = 127 };

/* In units of the blob's size. */
static const double INNER_RADIUS = 0.5, OUTER_RADIUS = 7.5, ECHO_OUTER_RADIUS = 9, ANGLE_RADIUS = 3;

/* A multiple of a patch's mean gradient, beyond which a steeper one counts for less. */
static const float STEEPEST_GRADIENT = 2.5F;

static const double BAND_OVERLAP = 3;   /* in rings */
static const float SECTOR_REACH = 5.0F; /* in spokes to each side */

void polar_grid_make(PolarGrid *grid, bool echoes) {
    double step = ((echoes ? ECHO_OUTER_RADIUS : OUTER_RADIUS) - INNER_RADIUS) / RINGS;
    grid->tempered = !echoes;
    for (int spoke = 0; spoke < SPOKES; spoke++) {
        double angle = (spoke - 0.5) * 2 * M_PI / SPOKES;
        for (int ring = 0; ring <= RINGS; ring++) {
            grid->x[ring * SPOKES + spoke] = (float)((INNER_RADIUS + ring * step) * cos(angle));
            grid->y[ring * SPOKES + spoke] = (float)((INNER_RADIUS + ring * step) * sin(angle));
        }
    }
    for (int ring = 0; ring < RINGS; ring++) {
        double radius = INNER_RADIUS + (ring + 0.5) * step;
        double outer = clamp((ring + 0.5 - RINGS / 2.0) / BAND_OVERLAP + 0.5, 0, 1);
        grid->per_step_out[ring] = (float)(1 / step);
        grid->per_step_round[ring] = (float)(SPOKES / (2 * M_PI * radius));
        grid->for_angle[ring] = (float)(radius * exp(-square(radius / ANGLE_RADIUS) / 2));
        grid->for_band[0][ring] = (float)(sqrt(radius) * (1 - outer));
        grid->for_band[1][ring] = (float)(sqrt(radius) * outer);
    }
}

typedef struct {
    float out[RINGS][SPOKES], round[RINGS][SPOKES];
} Gradients;

/* `samples` has one more value after its last. */
static inline void take_gradients(const PolarGrid *grid, const float *samples, Gradients *restrict gradients) {
    for (ptrdiff_t ring = 0; ring < RINGS; ring++) {
        const float *inner = &samples[ring * SPOKES], *outer = inner + SPOKES;
        float inner_first = inner[0], outer_first = outer[0];
        for (int i = 0; i < SPOKES; i++) {
            float inner_next = inner[i + 1], outer_next = outer[i + 1];
            float rising = (i + 1 < SPOKES ? outer_next : outer_first) - inner[i];
            float falling = outer[i] - (i + 1 < SPOKES ? inner_next : inner_first);
            gradients->out[ring][i] = (rising + falling) * grid->per_step_out[ring];
            gradients->round[ring][i] = (rising - falling) * grid->per_step_round[ring];
        }
    }
}

/* The steepest gradients are often the light's: a line of sun flicker, or a shadow's edge. Each is given Cauchy's
 * weight 1 / (1 + |g|² / k²), so that the texture around them decides. In flicker this gives three times the matches.
 */
static inline void temper_gradients(Gradients *restrict gradients) {
    float squares[RINGS][SPOKES], sums[SPOKES] = {0}, sum = 0;
    for (int ring = 0; ring < RINGS; ring++)
        for (int i = 0; i < SPOKES; i++) {
            float x = gradients->out[ring][i], y = gradients->round[ring][i];
            squares[ring][i] = x * x + y * y;
            sums[i] += sqrtf(squares[ring][i]);
        }
    for (int i = 0; i < SPOKES; i++)
        sum += sums[i];
    float scale = STEEPEST_GRADIENT * sum / (RINGS * SPOKES), scale2 = scale * scale + 1e-20F;
    for (int ring = 0; ring < RINGS; ring++)
        for (int i = 0; i < SPOKES; i++) {
            float weight = scale2 / (scale2 + squares[ring][i]);
            gradients->out[ring][i] *= weight;
            gradients->round[ring][i] *= weight;
        }
}

/* The direction of (x, y) in turns, from 0 to 1, to a quarter of a degree. */
static inline float turns_of(float x, float y) {
    float wide = fabsf(x), tall = fabsf(y), ratio = min_float(wide, tall) / (max_float(wide, tall) + 1e-20F);
    float turns = ratio * (0.125F + 0.0434F * (1 - ratio));
    turns = tall > wide ? 0.25F - turns : turns;
    turns = x < 0 ? 0.5F - turns : turns;
    return y < 0 ? 1 - turns : turns;
}

/* The histogram of directions, a bin a spoke, written three times over so that no reader need wrap. Each ring counts
 * into its own, as one gradient would otherwise wait for the last to reach the same bin. */
static inline void count_angles(const PolarGrid *grid, const Gradients *gradients, float *restrict histogram) {
    float weights[RINGS][SPOKES], counts[RINGS][SPOKES] = {0};
    int bins[RINGS][SPOKES];
    for (int ring = 0; ring < RINGS; ring++)
        for (int i = 0; i < SPOKES; i++) {
            float x = gradients->out[ring][i], y = gradients->round[ring][i];
            bins[ring][i] = ((int)rintf(turns_of(x, y) * SPOKES) + i) & (SPOKES - 1);
            weights[ring][i] = sqrtf(x * x + y * y) * grid->for_angle[ring];
        }
    for (int i = 0; i < SPOKES; i++)
#pragma GCC unroll 8
        for (int ring = 0; ring < RINGS; ring++)
            counts[ring][bins[ring][i]] += weights[ring][i];
    for (int i = 0; i < SPOKES; i++) {
        float sum = 0;
#pragma GCC unroll 8
        for (int ring = 0; ring < RINGS; ring++)
            sum += counts[ring][i];
        histogram[i] = histogram[SPOKES + i] = histogram[2 * SPOKES + i] = sum;
    }
}

/* In spokes, from about 0 to SPOKES. */
static inline float main_direction(const PolarGrid *grid, const Gradients *gradients) {
    enum { REACH = 4 };
    static const float SMOOTHING[2 * REACH + 1] = {0.1F, 0.3F, 0.6F, 0.88F, 1, 0.88F, 0.6F, 0.3F, 0.1F};
    float histogram[3 * SPOKES], smooth[SPOKES];
    count_angles(grid, gradients, histogram);
    for (int i = 0; i < SPOKES; i++) {
        float sum = 0;
#pragma GCC unroll 9
        for (int k = -REACH; k <= REACH; k++)
            sum += SMOOTHING[REACH + k] * histogram[SPOKES + i + k];
        smooth[i] = sum;
    }
    int best = 0;
    float highest = smooth[0];
    for (int i = 1; i < SPOKES; i++) {
        best = smooth[i] > highest ? i : best;
        highest = max_float(smooth[i], highest);
    }
    return (float)(best + parabola_peak(smooth[(best + SPOKES - 1) % SPOKES], highest, smooth[(best + 1) % SPOKES]));
}

/* Each gradient is the sum of two of the eight directions, which shares it between them with no arctangent. */
static inline void pool_rings(const PolarGrid *grid, const Gradients *gradients,
                              float spokes[restrict SPOKES][CHANNELS]) {
    for (int i = 0; i < SPOKES; i++) {
        float sums[BANDS][DIRECTIONS] = {0};
#pragma GCC unroll 8
        for (int ring = 0; ring < RINGS; ring++) {
            float x = gradients->out[ring][i], y = gradients->round[ring][i];
            float parts[DIRECTIONS] = {x - fabsf(y),  min_float(x, y),   y - fabsf(x),  min_float(-x, y),
                                       -x - fabsf(y), min_float(-x, -y), -y - fabsf(x), min_float(x, -y)};
#pragma GCC unroll 8
            for (int d = 0; d < DIRECTIONS; d++) {
                sums[0][d] += grid->for_band[0][ring] * max_float(parts[d], 0);
                sums[1][d] += grid->for_band[1][ring] * max_float(parts[d], 0);
            }
        }
#pragma GCC unroll 16
        for (int c = 0; c < CHANNELS; c++)
            spokes[i][c] = sums[c / DIRECTIONS][c % DIRECTIONS] * (c % 2 ? (float)M_SQRT2 : 1);
    }
}

static inline void add_scaled(float *restrict sums, const float *restrict values, float weight) {
#pragma GCC unroll 1
    for (int c = 0; c < CHANNELS; c++)
        sums[c] += weight * values[c];
}

static inline void quantise(const float *cells, uint8_t *restrict values) {
    float gain = DESCRIPTOR_LENGTH / sqrtf(lanes_dot(cells, cells, DESCRIPTOR_SIZE) + 1e-20F);
    for (int i = 0; i < DESCRIPTOR_SIZE; i++)
        values[i] = (uint8_t)clamp_int((int)rintf(cells[i] * gain), 0, MOST_VALUE);
}

KERNEL(describe, (const PolarGrid *grid, const Plane *plane, const float place[3], uint8_t *values, float *angle),
       (grid, plane, place, values, angle)) {
    float xs[POLAR_POINTS], ys[POLAR_POINTS], samples[POLAR_POINTS + 1];
    for (int i = 0; i < POLAR_POINTS; i++) {
        xs[i] = place[0] + place[2] * grid->x[i];
        ys[i] = place[1] + place[2] * grid->y[i];
    }
    plane_sample(plane, xs, ys, POLAR_POINTS, samples);
    samples[POLAR_POINTS] = 0;
    Gradients gradients;
    take_gradients(grid, samples, &gradients);
    if (grid->tempered)
        temper_gradients(&gradients);
    float direction = main_direction(grid, &gradients), spokes[SPOKES][CHANNELS], cells[DESCRIPTOR_SIZE] = {0};
    pool_rings(grid, &gradients, spokes);
    for (int spoke = (int)ceilf(direction - SECTOR_REACH); (float)spoke < direction + SECTOR_REACH; spoke++)
#pragma GCC unroll 8
        for (int sector = 0; sector < SECTORS; sector++)
            add_scaled(&cells[(ptrdiff_t)sector * CHANNELS], spokes[(spoke + sector * SPOKES / SECTORS) & (SPOKES - 1)],
                       max_float(SECTOR_REACH - fabsf((float)spoke - direction), 0));
    for (int i = 0; i < DESCRIPTOR_SIZE; i++)
        cells[i] = sqrtf(cells[i]);
    quantise(cells, values);
    *angle = (float)wrap_angle(direction * 2 * M_PI / SPOKES);
}

float blob_describe(const PolarGrid *grid, const Pyramid *pyramid, const Blob *blob, Descriptor *descriptor) {
    float shrink = 1.0F / (float)(1 << blob->octave), angle;
    float place[3] = {blob->x * shrink, blob->y * shrink, blob->size * shrink};
    describe(grid, &pyramid->kept[blob->octave], place, descriptor->values, &angle);
    return angle;
}

/* Reads the ring of sectors between its samples, by Keys's cubic. Fixed point fits twice the values in a vector. */
KERNEL(turn_sectors, (const uint8_t *values, float sectors, uint8_t *turned), (values, sectors, turned)) {
    enum { ONE = 128, GAIN_BITS = 21 };
    float whole = floorf(sectors), t = sectors - whole, u = 1 - t;
    const int16_t weights[4] = {
        (int16_t)rintf(ONE * -0.75F * t * u * u), (int16_t)rintf(ONE * (u + t * u * (1 - 1.25F * t))),
        (int16_t)rintf(ONE * (t + t * u * (1 - 1.25F * u))), (int16_t)rintf(ONE * -0.75F * u * t * t)};
    int16_t old[2 * DESCRIPTOR_SIZE + 2 * CHANNELS], cells[DESCRIPTOR_SIZE];
    for (int i = 0; i < DESCRIPTOR_SIZE; i++)
        old[i] = old[DESCRIPTOR_SIZE + i] = values[i];
    for (int i = 0; i < 2 * CHANNELS; i++)
        old[2 * DESCRIPTOR_SIZE + i] = values[i];
    const int16_t *from = &old[(ptrdiff_t)(((int)whole - 1) & (SECTORS - 1)) * CHANNELS];
    int32_t squares = 0;
    for (int i = 0; i < DESCRIPTOR_SIZE; i++) {
        int16_t sum = (int16_t)(weights[0] * from[i] + weights[1] * from[CHANNELS + i] +
                                weights[2] * from[2 * CHANNELS + i] + weights[3] * from[3 * CHANNELS + i]);
        cells[i] = (int16_t)(sum < 0 ? 0 : sum);
        int16_t coarse = (int16_t)(cells[i] >> 3);
        squares += coarse * coarse;
    }
    uint16_t gain =
        (uint16_t)min_float((float)(DESCRIPTOR_LENGTH << (GAIN_BITS - 3)) / sqrtf((float)squares), UINT16_MAX);
    for (int i = 0; i < DESCRIPTOR_SIZE; i++) {
        uint16_t scaled = (uint16_t)((uint32_t)(uint16_t)cells[i] * gain >> 16);
        uint16_t value = (uint16_t)(scaled + (1 << (GAIN_BITS - 17))) >> (GAIN_BITS - 16);
        turned[i] = (uint8_t)(value < MOST_VALUE ? value : MOST_VALUE);
    }
}

void descriptor_rotate(const Descriptor *descriptor, float by, Descriptor *turned) {
    turn_sectors(descriptor->values, by * (float)(SECTORS / (2 * M_PI)), turned->values);
}
