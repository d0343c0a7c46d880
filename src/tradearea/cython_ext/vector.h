/* Loops over contiguous runs, written so that the compiler vectorises them. */
#ifndef TRADEAREA_VECTOR_H
#define TRADEAREA_VECTOR_H

#include <math.h>
#include <stddef.h>

#ifdef TRADEAREA_LIBMVEC
/* Redeclared so, exp vectorises through libmvec without -ffast-math. */
#pragma omp declare simd notinbranch
extern double exp(double) __attribute__((const));
#define CLONED __attribute__((target_clones("avx512f", "fma", "default"), unused))
#define EXP_CLONED __attribute__((target_clones("avx512f", "avx2", "default"), unused))
#define SIMD _Pragma("omp simd")
#else
#define CLONED
#define EXP_CLONED
#define SIMD
#endif

/* Buffers passed to exp_run need this much slack: it rounds up to whole vectors. */
#define VECTOR_SLACK 8

/* out = exp(z) for z <= 0. Arguments that would underflow skip libmvec's slow scalar path. */
EXP_CLONED static void exp_run(double *__restrict z, double *__restrict out, ptrdiff_t n) {
    ptrdiff_t padded = (n + VECTOR_SLACK - 1) / VECTOR_SLACK * VECTOR_SLACK;
    for (ptrdiff_t i = n; i < padded; i++) z[i] = 0.0;
    SIMD
    for (ptrdiff_t i = 0; i < padded; i++) out[i] = z[i] < -707.0 ? -707.0 : z[i];
    SIMD
    for (ptrdiff_t i = 0; i < padded; i++) out[i] = exp(out[i]);
    SIMD
    for (ptrdiff_t i = 0; i < padded; i++) out[i] = z[i] < -707.0 ? 0.0 : out[i];
}

/* Neighbouring tracts share most of their stores, so this many update a Jacobian row in one visit. */
#define BATCH 4

/* matrix[r, :] += weights[r, :BATCH] @ vectors for each r in row[:n]. Clears the weights that it uses. */
CLONED static void add_to_rows(double *__restrict matrix, ptrdiff_t width, const int *row, ptrdiff_t n,
                               double *__restrict weights, const double *__restrict vectors) {
    const double *v0 = vectors, *v1 = v0 + width, *v2 = v1 + width, *v3 = v2 + width;
    for (ptrdiff_t i = 0; i < n; i++) {
        double *__restrict target = matrix + row[i] * width;
        double *w = weights + (ptrdiff_t)row[i] * BATCH, w0 = w[0], w1 = w[1], w2 = w[2], w3 = w[3];
        if (fabs(w0) + fabs(w1) + fabs(w2) + fabs(w3) == 0) continue;
        w[0] = w[1] = w[2] = w[3] = 0;
        SIMD
        for (ptrdiff_t j = 0; j < width; j++)
            target[j] = target[j] + w0 * v0[j] + w1 * v1[j] + w2 * v2[j] + w3 * v3[j];
    }
}

/* Runs `body` with `size` as a compile-time constant when it is small, so that loops over it unroll. */
#define UNROLLED(size, value, body)                    \
    switch (value) {                                   \
        case 1: { const ptrdiff_t size = 1; body } break; \
        case 2: { const ptrdiff_t size = 2; body } break; \
        case 3: { const ptrdiff_t size = 3; body } break; \
        case 4: { const ptrdiff_t size = 4; body } break; \
        case 5: { const ptrdiff_t size = 5; body } break; \
        case 6: { const ptrdiff_t size = 6; body } break; \
        default: { const ptrdiff_t size = value; body }   \
    }

/* out[i] += factor[i] * dot(matrix[row[i], :size], vector), for i < n. A null factor is 1. */
CLONED static void add_dots(double *__restrict out, const double *matrix, ptrdiff_t width, const int *row,
                            const double *factor, ptrdiff_t n, const double *vector, ptrdiff_t length) {
    UNROLLED(size, length, for (ptrdiff_t i = 0; i < n; i++) {
        const double *source = matrix + row[i] * width;
        double dot = source[0] * vector[0];
        for (ptrdiff_t j = 1; j < size; j++) dot += source[j] * vector[j];
        out[i] += factor ? dot * factor[i] : dot;
    })
}

/* matrix[row[i], :size] += scale * weight[i] * factor[i] * vector, for i < n. A null factor is 1. */
CLONED static void add_to_short_rows(double *__restrict matrix, ptrdiff_t width, const int *row, double scale,
                                     const double *weight, const double *factor, ptrdiff_t n,
                                     const double *__restrict vector, ptrdiff_t length) {
    UNROLLED(size, length, for (ptrdiff_t i = 0; i < n; i++) {
        double *target = matrix + row[i] * width;
        double w = factor ? scale * weight[i] * factor[i] : scale * weight[i];
        for (ptrdiff_t j = 0; j < size; j++) target[j] += w * vector[j];
    })
}

#endif
