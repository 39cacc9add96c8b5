/* Nearest descriptors. Values are at most 127, so a byte is the same signed or unsigned, and a pair of products fits
 * in sixteen bits: just what the processor's byte multipliers need. */
#include <limits.h>
#include <string.h>

#include "base/cpu.h"
#include "base/numbers.h"
#include "vision/features.h"

#ifdef HAVE_X86_KERNELS
#include <immintrin.h>
#endif

/* With no branch, as none could be predicted. */
static inline void consider(Nearest *nearest, int index, int distance) {
    nearest->second_distance = min_int(nearest->second_distance, max_int(nearest->distance, distance));
    nearest->index ^= (nearest->index ^ index) & -(distance < nearest->distance);
    nearest->distance = min_int(nearest->distance, distance);
}

static inline int distance_plain(const Descriptor *a, const Descriptor *b) {
    int distance = 0;
    for (int k = 0; k < DESCRIPTOR_SIZE; k++) {
        int16_t difference = (int16_t)(a->values[k] - b->values[k]);
        distance += difference * difference;
    }
    return distance;
}

static Nearest search_plain(const Descriptor *query, const Descriptor *descriptors, const int *indices, size_t count) {
    Nearest nearest = NO_NEAREST;
    for (size_t i = 0; i < count; i++) {
        int index = indices ? indices[i] : (int)i;
        consider(&nearest, index, distance_plain(query, &descriptors[index]));
    }
    return nearest;
}

#ifdef HAVE_X86_KERNELS

static const Descriptor ZERO;

/* Adds the products of each four bytes to one of `sums`. */
TARGET_AVX2 static inline __m256i add_products(__m256i sums, __m256i a, __m256i b) {
    return _mm256_add_epi32(sums, _mm256_madd_epi16(_mm256_maddubs_epi16(a, b), _mm256_set1_epi16(1)));
}

TARGET_AVX2 static inline int distance_avx2(const Descriptor *a, const Descriptor *b) {
    __m256i sums = _mm256_setzero_si256();
#pragma GCC unroll 4
    for (int k = 0; k < DESCRIPTOR_SIZE; k += 32) {
        __m256i difference = _mm256_abs_epi8(_mm256_sub_epi8(_mm256_loadu_si256((const __m256i *)&a->values[k]),
                                                             _mm256_loadu_si256((const __m256i *)&b->values[k])));
        sums = add_products(sums, difference, difference);
    }
    __m128i half = _mm_add_epi32(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));
    half = _mm_add_epi32(half, _mm_unpackhi_epi64(half, half));
    return _mm_cvtsi128_si32(_mm_add_epi32(half, _mm_shuffle_epi32(half, 1)));
}

TARGET_AVX2 static Nearest search_avx2(const Descriptor *query, const Descriptor *descriptors, const int *indices,
                                       size_t count) {
    Nearest nearest = NO_NEAREST;
    for (size_t i = 0; i < count; i++) {
        int index = indices ? indices[i] : (int)i;
        consider(&nearest, index, distance_avx2(query, &descriptors[index]));
    }
    return nearest;
}

enum { BLOCK = 64, WORDS = DESCRIPTOR_SIZE / 4, FEWEST_FOR_BLOCK = 12 };

/* Queries side by side, one a lane, so that no sum runs across a vector. Distances leave out the query's own squared
 * length, which does not change their order. */
typedef struct {
    _Alignas(64) int32_t words[WORDS][BLOCK];
    int32_t index[BLOCK], distance[BLOCK], second_distance[BLOCK];
} QueryBlock;

static inline int32_t word_of(const Descriptor *descriptor, int word) {
    int32_t value;
    memcpy(&value, &descriptor->values[sizeof value * word], sizeof value);
    return value;
}

static inline void block_consider(QueryBlock *restrict block, int index, int squared_length, const int32_t *products) {
    for (int lane = 0; lane < BLOCK; lane++) {
        int32_t distance = squared_length - 2 * products[lane], best = block->distance[lane];
        int32_t loser = distance < best ? best : distance, second = block->second_distance[lane];
        block->second_distance[lane] = loser < second ? loser : second;
        block->index[lane] = distance < best ? index : block->index[lane];
        block->distance[lane] = distance < best ? distance : best;
    }
}

TARGET_AVX2 static void exact_products(const QueryBlock *block, const Descriptor *descriptor, int32_t *products) {
    for (int k = 0; k < BLOCK / 8; k++) {
        __m256i sums = _mm256_setzero_si256();
        for (int word = 0; word < WORDS; word++)
            sums = add_products(sums, _mm256_set1_epi32(word_of(descriptor, word)),
                                ((const __m256i *)block->words[word])[k]);
        _mm256_storeu_si256((__m256i *)products + k, sums);
    }
}

/* Sums in sixteen bits need half the multiplications. Each takes a quarter of a descriptor's values, and so 40,000 or
 * less of a typical product. False if one reached its ceiling. */
TARGET_AVX2 static inline bool short_products(const QueryBlock *block, const Descriptor *descriptor,
                                              int32_t *products) {
    enum { AT_ONCE = 4 };
    const __m256i low = _mm256_set1_epi32(UINT16_MAX);
    __m256i highest = _mm256_setzero_si256();
    for (int first = 0; first < BLOCK / 8; first += AT_ONCE) {
        __m256i sums[2][AT_ONCE] = {0};
#pragma GCC unroll 4
        for (int word = 0; word < WORDS / 2; word++)
#pragma GCC unroll 2
            for (int half = 0; half < 2; half++) {
                __m256i bytes = _mm256_set1_epi32(word_of(descriptor, half * WORDS / 2 + word));
                const __m256i *queries = (const __m256i *)block->words[half * WORDS / 2 + word] + first;
#pragma GCC unroll 4
                for (int k = 0; k < AT_ONCE; k++)
                    sums[half][k] = _mm256_adds_epu16(sums[half][k], _mm256_maddubs_epi16(bytes, queries[k]));
            }
#pragma GCC unroll 4
        for (int k = 0; k < AT_ONCE; k++) {
            __m256i a = sums[0][k], b = sums[1][k];
            highest = _mm256_max_epu16(highest, _mm256_max_epu16(a, b));
            _mm256_storeu_si256((__m256i *)products + first + k,
                                _mm256_add_epi32(_mm256_add_epi32(_mm256_and_si256(a, low), _mm256_srli_epi32(a, 16)),
                                                 _mm256_add_epi32(_mm256_and_si256(b, low), _mm256_srli_epi32(b, 16))));
        }
    }
    return _mm256_movemask_epi8(_mm256_cmpeq_epi16(highest, _mm256_set1_epi16(-1))) == 0;
}

TARGET_AVX2 static void block_search_avx2(QueryBlock *block, const Descriptor *descriptors, size_t count) {
    for (size_t i = 0; i < count; i++) {
        int32_t products[BLOCK];
        if (!short_products(block, &descriptors[i], products))
            exact_products(block, &descriptors[i], products);
        block_consider(block, (int)i, distance_avx2(&descriptors[i], &ZERO), products);
    }
}

TARGET_AVX512 static void block_search_avx512(QueryBlock *block, const Descriptor *descriptors, size_t count) {
    for (size_t i = 0; i < count; i++) {
        __m512i sums[BLOCK / 16] = {0};
#pragma GCC unroll 32
        for (int word = 0; word < WORDS; word++) {
            __m512i bytes = _mm512_set1_epi32(word_of(&descriptors[i], word));
#pragma GCC unroll 4
            for (int k = 0; k < BLOCK / 16; k++)
                sums[k] = _mm512_dpbusd_epi32(sums[k], bytes, ((const __m512i *)block->words[word])[k]);
        }
        int32_t products[BLOCK];
        memcpy(products, sums, sizeof products);
        block_consider(block, (int)i, distance_avx2(&descriptors[i], &ZERO), products);
    }
}

/* For up to BLOCK queries and at least two descriptors. */
TARGET_AVX2 static void search_block(const Descriptor *queries, size_t query_count, const Descriptor *descriptors,
                                     size_t count, Nearest *nearest) {
    QueryBlock block;
    for (size_t lane = 0; lane < BLOCK; lane++) {
        for (int word = 0; word < WORDS; word++)
            block.words[word][lane] = word_of(lane < query_count ? &queries[lane] : &ZERO, word);
        block.index[lane] = -1;
        block.distance[lane] = block.second_distance[lane] = INT_MAX;
    }
    (cpu_level() == CPU_AVX512 ? block_search_avx512 : block_search_avx2)(&block, descriptors, count);
    for (size_t lane = 0; lane < query_count; lane++) {
        int own = distance_avx2(&queries[lane], &ZERO);
        nearest[lane] = (Nearest){block.index[lane], block.distance[lane] + own, block.second_distance[lane] + own};
    }
}

#endif

Nearest descriptor_nearest_among(const Descriptor *query, const Descriptor *descriptors, const int *indices,
                                 size_t count) {
#ifdef HAVE_X86_KERNELS
    if (cpu_level() >= CPU_AVX2)
        return search_avx2(query, descriptors, indices, count);
#endif
    return search_plain(query, descriptors, indices, count);
}

Nearest descriptor_nearest(const Descriptor *query, const Descriptor *descriptors, size_t count) {
    return descriptor_nearest_among(query, descriptors, NULL, count);
}

void descriptor_nearest_each(const Descriptor *queries, size_t query_count, const Descriptor *descriptors, size_t count,
                             Nearest *nearest) {
    size_t done = 0;
#ifdef HAVE_X86_KERNELS
    while (cpu_level() >= CPU_AVX2 && count >= 2 && done + FEWEST_FOR_BLOCK <= query_count) {
        size_t taken = query_count - done < BLOCK ? query_count - done : BLOCK;
        search_block(&queries[done], taken, descriptors, count, &nearest[done]);
        done += taken;
    }
#endif
    for (; done < query_count; done++)
        nearest[done] = descriptor_nearest(&queries[done], descriptors, count);
}
