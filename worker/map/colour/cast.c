#include "map/colour/cast.h"

#include <string.h>

#include "base/kernel.h"

enum { NODES = LIGHTING_NODES * LIGHTING_NODES, BROAD_BLURS = 16 };

/* A channel is weak if in this share of the swatches its level is under this share of green's. */
static const double WEAK_SHARE = 0.2, WEAK_LEVEL = 0.6;
static const double MOST_BORROWED = 0.7; /* so that an orange coral is still orange */

/* Logarithms of the range over the usual: the model is trusted in full up to the first, and not beyond the second. */
static const float TRUSTED = 0.15f, UNTRUSTED = 0.45f;

static float mix_light(float own, float green, float share) {
    float level = (1 - share) * sqrtf(own) + share * sqrtf(green);
    return level * level;
}

bool cast_borrow_from_green(const Swatches *swatches, float borrowed[3]) {
    double *ratios = malloc(swatches->count * sizeof *ratios);
    if (!ratios)
        return false;
    for (int c = 0; c < 3; c += 2) {
        for (size_t i = 0; i < swatches->count; i++)
            ratios[i] = sqrt((swatches->items[i].mean[c] + 1e-6) / (swatches->items[i].mean[1] + 1e-6));
        float share = borrowed[c] =
            (float)clamp(1.5 * (1 - quantile(ratios, swatches->count, WEAK_SHARE) / WEAK_LEVEL), 0, MOST_BORROWED);
        for (Swatch *swatch = swatches->items; share > 0 && swatch < swatches->items + swatches->count; swatch++) {
            swatch->mean[c] = mix_light(swatch->mean[c], swatch->mean[1], share);
            swatch->spread[c] = mix_light(swatch->spread[c], swatch->spread[1], share);
            swatch->darkest[c] = mix_light(swatch->darkest[c], swatch->darkest[1], share);
        }
    }
    free(ratios);
    return true;
}

/* The corrected picture at each node, as a share of the target's level. */
static void sample_levels(const SmallPhoto *thumbnail, const Lighting *lighting, const float target[3],
                          float levels[3][NODES]) {
    const CellColour *colours = (const CellColour *)thumbnail->pixels;
    for (int i = 0; i < NODES; i++) {
        int row = i / LIGHTING_NODES, column = i % LIGHTING_NODES;
        const Correction *node = &lighting->nodes[row][column];
        CellColour colour = colours[row * (thumbnail->height - 1) / (LIGHTING_NODES - 1) * thumbnail->width +
                                    column * (thumbnail->width - 1) / (LIGHTING_NODES - 1)];
        for (int c = 0; c < 3; c++)
            levels[c][i] = sqrtf(
                max_float(node->gain[c] * (float)(colour.rgb[c] * colour.rgb[c]) + node->offset[c], 0) / target[c]);
    }
}

void cast_remove(const SmallPhoto *thumbnail, const float *log_ranges, const float target[3], Lighting *lighting) {
    const Box box = {0, 0, LIGHTING_NODES, LIGHTING_NODES};
    float lights[3][NODES], brightness[NODES], weights[NODES];
    sample_levels(thumbnail, lighting, target, lights);
    memcpy(brightness, lights[1], sizeof brightness);
    plane_smooth(plane_over(box, brightness), BROAD_BLURS / 2);
    for (int i = 0; i < NODES; i++) {
        float implied =
            2 * fabsf(logf(brightness[i] + 1e-3f)); /* the error of range that would explain the brightness */
        weights[i] = clamp_float((max_float(fabsf(log_ranges[i]), implied) - TRUSTED) / (UNTRUSTED - TRUSTED), 0, 1);
        for (int c = 0; c < 3; c++) /* the mean is of the weighted nodes, and falls back on the target */
            lights[c][i] = 0.01f + weights[i] * lights[c][i];
    }
    for (int c = 0; c < 3; c++)
        plane_smooth(plane_over(box, lights[c]), BROAD_BLURS);
    for (int i = 0; i < NODES; i++)
        for (int c = 0; c < 3 && weights[i] > 0; c += 2) {
            Correction *node = &lighting->nodes[i / LIGHTING_NODES][i % LIGHTING_NODES];
            float factor = powf(clamp_float(lights[1][i] / lights[c][i], 0.5f, 2), 2 * weights[i]);
            node->gain[c] *= factor;
            node->offset[c] *= factor;
        }
}

void cast_level_unknown(const SmallPhoto *thumbnail, const float *unknowns, const float target[3], Lighting *lighting) {
    static const float TAKEN_OUT = 0.8f, MOST_RATIO = 2.5f; /* of a departure's logarithm; and the most, in levels */
    const Box box = {0, 0, LIGHTING_NODES, LIGHTING_NODES};
    float lights[3][NODES];
    sample_levels(thumbnail, lighting, target, lights);
    plane_smooth(plane_over(box, lights[1]), BROAD_BLURS / 2);
    for (int i = 0; i < NODES; i++) {
        Correction *node = &lighting->nodes[i / LIGHTING_NODES][i % LIGHTING_NODES];
        float factor = powf(clamp_float(lights[1][i], 1 / MOST_RATIO, MOST_RATIO), -2 * TAKEN_OUT * unknowns[i]);
        for (int c = 0; c < 3; c++) {
            node->gain[c] *= factor;
            node->offset[c] *= factor;
        }
    }
}
