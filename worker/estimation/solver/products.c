#include "estimation/solver/products.h"

#include <stddef.h>

#include "base/cpu.h"

#define INLINED static inline __attribute__((always_inline))

typedef double Lanes __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double)), may_alias));

enum { POSE_WIDTH = 6 };
enum { SLAB = 4 }; /* rows taken at once: as many as stay in registers */

/* `rows` is a constant wherever this is inlined, so its loops unroll; and so are the others, for two poses. */
INLINED void add_slab(double *sum, const Panel *a, const Panel *b, ptrdiff_t height, ptrdiff_t width, ptrdiff_t first,
                      int rows, double sign) {
    const ptrdiff_t a_stride = a->stride, b_stride = b->stride;
    const double *left = a->values + first * a_stride, *right = b->values + first * b_stride;
#pragma GCC unroll 2
    for (ptrdiff_t j = 0; j < width; j += LANES) {
        Lanes columns[SLAB];
#pragma GCC unroll 4
        for (int r = 0; r < rows; r++)
            columns[r] = sign * *(const Lanes *)&right[r * b_stride + j];
#pragma GCC unroll 6
        for (ptrdiff_t i = 0; i < height; i++) {
            Lanes product = left[i] * columns[0];
#pragma GCC unroll 4
            for (int r = 1; r < rows; r++)
                product += left[r * a_stride + i] * columns[r];
            *(Lanes *)&sum[i * width + j] += product;
        }
    }
}

INLINED void add_product(double *sum, const Panel *a, const Panel *b, int rows, double sign) {
    if (a->width == POSE_WIDTH && b->width == POSE_WIDTH && rows == 3) { /* most of a Schur complement */
        add_slab(sum, a, b, POSE_WIDTH, padded(POSE_WIDTH), 0, 3, sign);
        return;
    }
    int first = 0, height = a->width, width = padded(b->width);
    for (; first + SLAB <= rows; first += SLAB)
        add_slab(sum, a, b, height, width, first, SLAB, sign);
    if (rows - first == 3)
        add_slab(sum, a, b, height, width, first, 3, sign);
    else if (rows - first == 2)
        add_slab(sum, a, b, height, width, first, 2, sign);
    else if (rows - first == 1)
        add_slab(sum, a, b, height, width, first, 1, sign);
}

static void add_product_plain(double *sum, const Panel *a, const Panel *b, int rows, double sign) {
    add_product(sum, a, b, rows, sign);
}

#ifdef HAVE_X86_KERNELS
TARGET_AVX2 static void add_product_avx2(double *sum, const Panel *a, const Panel *b, int rows, double sign) {
    add_product(sum, a, b, rows, sign);
}
#endif

AddProduct product_kernel(void) {
#ifdef HAVE_X86_KERNELS
    if (cpu_level() >= CPU_AVX2)
        return add_product_avx2;
#endif
    return add_product_plain;
}
