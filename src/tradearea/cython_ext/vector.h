/* What lets the compiler vectorise the kernels' loops, in one binary for every x86-64 processor. */
#ifndef TRADEAREA_VECTOR_H
#define TRADEAREA_VECTOR_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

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

/* exp(x) for x from LOWEST_EXPONENT to 0, to within 3e-16 of itself. It is 2^n exp(r), with Taylor's series for exp(r).

   Being inline and having no special cases, it shares a loop with other work, which nearly halves the time of a nest. */
static inline double small_exp(double x) {
    /* Adding this rounds to a whole number, which is left in the low bits. */
    const double shift = 6755399441055744.0, shifted = x * 1.4426950408889634 + shift, n = shifted - shift;
    const double r = x - n * 6.93147180369123816490e-01 - n * 1.90821492927058770002e-10, r2 = r * r, r4 = r2 * r2;
    const double low = (1. / 2 + r * (1. / 6)) + r2 * (1. / 24 + r * (1. / 120));
    const double middle = (1. / 720 + r * (1. / 5040)) + r2 * (1. / 40320 + r * (1. / 362880));
    const double high = (1. / 3628800 + r * (1. / 39916800)) + r2 * (1. / 479001600 + r * (1. / 6227020800));
    uint64_t bits;
    double power;
    memcpy(&bits, &shifted, sizeof bits);
    bits = (bits + 1023) << 52;
    memcpy(&power, &bits, sizeof bits);
    return power * (1 + (r + r2 * (low + r4 * (middle + r4 * high))));
}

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
