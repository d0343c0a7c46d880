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

/* matrix[row[i], :] += weight[i] * vector, for i < n. */
CLONED static void add_to_rows(double *__restrict matrix, ptrdiff_t width, const int *row,
                               const double *weight, ptrdiff_t n, const double *__restrict vector) {
    for (ptrdiff_t i = 0; i < n; i++) {
        double *__restrict target = matrix + row[i] * width;
        double w = weight[i];
        SIMD
        for (ptrdiff_t j = 0; j < width; j++) target[j] += w * vector[j];
    }
}

#endif
