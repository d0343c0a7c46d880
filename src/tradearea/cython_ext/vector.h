/* What lets the compiler vectorise the kernels' loops, in one binary for every x86-64 processor. */
#ifndef TRADEAREA_VECTOR_H
#define TRADEAREA_VECTOR_H

#include <math.h>
#include <stddef.h>

#ifdef TRADEAREA_LIBMVEC
/* Redeclared so, exp and log vectorise through libmvec without -ffast-math. */
#pragma omp declare simd notinbranch
extern double exp(double) __attribute__((const));
#pragma omp declare simd notinbranch
extern double log(double) __attribute__((const));
#define CLONED __attribute__((target_clones("avx512f", "fma", "default"), unused))
#define EXP_CLONED __attribute__((target_clones("avx512f", "avx2", "default"), unused))
#define SIMD _Pragma("omp simd")
#define PRAGMA(text) _Pragma(#text)
#define SIMD_SUM(...) PRAGMA(omp simd reduction(+ : __VA_ARGS__))
#else
#define CLONED
#define EXP_CLONED
#define SIMD
#define SIMD_SUM(...)
#endif

/* exp of this or less counts as zero. Lower arguments would take libmvec's slow scalar path. */
#define LOWEST_EXPONENT -707.0

/* One instruction each, unlike fmin and fmax. A NaN in `b` comes through. */
static inline double lesser(double a, double b) { return a < b ? a : b; }
static inline double greater(double a, double b) { return a > b ? a : b; }

/* Runs `body` with `size` as a compile-time constant when it is small, so that loops over it unroll. */
#define UNROLLED(size, value, body)                       \
    switch (value) {                                      \
        case 1: { const ptrdiff_t size = 1; body } break; \
        case 2: { const ptrdiff_t size = 2; body } break; \
        case 3: { const ptrdiff_t size = 3; body } break; \
        case 4: { const ptrdiff_t size = 4; body } break; \
        case 5: { const ptrdiff_t size = 5; body } break; \
        case 6: { const ptrdiff_t size = 6; body } break; \
        default: { const ptrdiff_t size = value; body }   \
    }

#endif
