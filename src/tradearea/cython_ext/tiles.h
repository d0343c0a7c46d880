/* The nested logit's inner loops. A `Tile` holds one number for each of eight tracts, and is one vector. */
#ifndef TRADEAREA_TILES_H
#define TRADEAREA_TILES_H

#include <stdint.h>

#include "vector.h"

#define TILE 8
typedef struct { double at[TILE]; } Tile;
#define EACH_TRACT(t) SIMD for (int t = 0; t < TILE; t++)

/* The utility of a store that a tract cannot choose, and the best utility in a nest that it lacks. */
#define NO_STORE -1e300
#define NO_NEST -1e290

/* Row `listed` caps the utility of each tract whose bit is clear. */
#define CAP(listed, t) ((listed) >> t & 1 ? HUGE_VAL : NO_STORE)
#define CAPS_1(l) {CAP(l, 0), CAP(l, 1), CAP(l, 2), CAP(l, 3), CAP(l, 4), CAP(l, 5), CAP(l, 6), CAP(l, 7)}
#define CAPS_4(l) CAPS_1(l), CAPS_1(l + 1), CAPS_1(l + 2), CAPS_1(l + 3)
#define CAPS_16(l) CAPS_4(l), CAPS_4(l + 4), CAPS_4(l + 8), CAPS_4(l + 12)
#define CAPS_64(l) CAPS_16(l), CAPS_16(l + 16), CAPS_16(l + 32), CAPS_16(l + 48)
static const double CEILING[256][TILE] = {CAPS_64(0), CAPS_64(64), CAPS_64(128), CAPS_64(192)};

/* u[i] = dot(coefficient[store[i]], basis), or with a factor, u[i] += factor[i] * that. */
CLONED static void add_dots(Tile *__restrict u, const double *coefficient, ptrdiff_t stride, const int *store,
                            const Tile *factor, ptrdiff_t n, const Tile *__restrict basis, ptrdiff_t length) {
#define DOT                                                   \
    const double *c = coefficient + store[i] * stride;        \
    Tile dot;                                                 \
    EACH_TRACT(t) dot.at[t] = c[0] * basis[0].at[t];          \
    for (ptrdiff_t b = 1; b < size; b++) { EACH_TRACT(t) dot.at[t] += c[b] * basis[b].at[t]; }
    if (factor) {
        UNROLLED(size, length, for (ptrdiff_t i = 0; i < n; i++) {
            DOT EACH_TRACT(t) u[i].at[t] += factor[i].at[t] * dot.at[t];
        })
    } else {
        UNROLLED(size, length, for (ptrdiff_t i = 0; i < n; i++) { DOT EACH_TRACT(t) u[i].at[t] = dot.at[t]; })
    }
#undef DOT
}

/* One nest. Turns u into z = (u - top) / mu, and gives e = exp(z) and its total, which is at least 1. */
EXP_CLONED static void within_nest(Tile *__restrict z, Tile *__restrict e, const uint8_t *listed, ptrdiff_t n,
                                   double mu, Tile *__restrict top, Tile *__restrict total) {
    const double scale = 1 / mu;
    Tile best, sum;
    EACH_TRACT(t) { best.at[t] = NO_NEST; sum.at[t] = 0; }
    for (ptrdiff_t i = 0; i < n; i++) {
        const double *ceiling = CEILING[listed[i]];
        EACH_TRACT(t) {
            const double u = lesser(ceiling[t], z[i].at[t]);
            z[i].at[t] = u;
            best.at[t] = greater(best.at[t], u);
        }
    }
    for (ptrdiff_t i = 0; i < n; i++) {
        EACH_TRACT(t) {
            const double power = greater(LOWEST_EXPONENT, (z[i].at[t] - best.at[t]) * scale);
            const double given = small_exp(power), x = power <= LOWEST_EXPONENT ? 0.0 : given;
            z[i].at[t] = power;
            e[i].at[t] = x;
            sum.at[t] += x;
        }
    }
    EACH_TRACT(t) { top->at[t] = best.at[t]; total->at[t] = greater(1, sum.at[t]); }
}

/* Turns each nest's top utility into its share. share[n] comes as the outside utility, and leaves as its share. */
EXP_CLONED static void between_nests(Tile *__restrict share, Tile *__restrict log_total, const Tile *total,
                                     const double *mu, const int *nest, ptrdiff_t n) {
    Tile best = share[n], sum = {{0}};
    for (ptrdiff_t r = 0; r < n; r++) {
        const double scale = mu[nest[r]];
        EACH_TRACT(t) log_total[r].at[t] = log(total[r].at[t]);
        EACH_TRACT(t) {
            const double value = share[r].at[t] + scale * log_total[r].at[t];
            share[r].at[t] = value;
            best.at[t] = greater(best.at[t], value);
        }
    }
    for (ptrdiff_t r = 0; r <= n; r++) {
        Tile z, e;
        EACH_TRACT(t) z.at[t] = greater(LOWEST_EXPONENT, share[r].at[t] - best.at[t]);
        EACH_TRACT(t) e.at[t] = exp(z.at[t]);
        EACH_TRACT(t) {
            const double given = e.at[t], x = z.at[t] <= LOWEST_EXPONENT ? 0.0 : given;
            share[r].at[t] = x;
            sum.at[t] += x;
        }
    }
    for (ptrdiff_t r = 0; r <= n; r++) { EACH_TRACT(t) share[r].at[t] /= sum.at[t]; }
}

/* out[row[i] * stride] += the sum over tracts of values[i] * weight. */
CLONED static void add_totals(double *__restrict out, ptrdiff_t stride, const int *row, const Tile *values,
                              ptrdiff_t n, const Tile *__restrict weight) {
    for (ptrdiff_t i = 0; i < n; i++) {
        double half[4];
        SIMD for (int t = 0; t < 4; t++)
            half[t] = values[i].at[t] * weight->at[t] + values[i].at[t + 4] * weight->at[t + 4];
        out[row[i] * stride] += (half[0] + half[2]) + (half[1] + half[3]);
    }
}

/* The sum over i of weights[i] * values[store[i]]. */
CLONED static Tile weighted_sum(const Tile *weights, const double *values, const int *store, ptrdiff_t n) {
    Tile sum = {{0}};
    for (ptrdiff_t i = 0; i < n; i++) {
        const double value = values[store[i]];
        EACH_TRACT(t) sum.at[t] += weights[i].at[t] * value;
    }
    return sum;
}

/* out = a * b, and the sum of those. */
CLONED static Tile multiply(Tile *out, const Tile *a, const Tile *b, ptrdiff_t n) {
    Tile sum = {{0}};
    for (ptrdiff_t i = 0; i < n; i++) {
        EACH_TRACT(t) {
            const double product = a[i].at[t] * b[i].at[t];
            out[i].at[t] = product;
            sum.at[t] += product;
        }
    }
    return sum;
}

/* sums[f] += features[store[i], f] * weights[pair[f] * stride + i], for a row-compressed matrix of features. */
CLONED static void add_features(Tile *__restrict sums, const int *start, const int *feature, const double *value,
                                const int *pair, const int *store, const Tile *__restrict weights,
                                ptrdiff_t stride, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) {
        for (int j = start[store[i]], end = start[store[i] + 1]; j < end; j++) {
            const double x = value[j];
            const Tile *weight = weights + pair[feature[j]] * stride + i;
            Tile *sum = sums + feature[j];
            EACH_TRACT(t) sum->at[t] += x * weight->at[t];
        }
    }
}

/* out = a * x + b * y. */
CLONED static void combine(Tile *out, Tile a, const Tile *x, Tile b, const Tile *y, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) { EACH_TRACT(t) out[i].at[t] = a.at[t] * x[i].at[t] + b.at[t] * y[i].at[t]; }
}

/* out[j] = x[left[j]] * y[right[j]]. */
CLONED static void multiply_at(Tile *__restrict out, const Tile *x, const int *left, const Tile *y,
                               const int *right, ptrdiff_t n) {
    for (ptrdiff_t j = 0; j < n; j++) {
        const Tile *a = x + left[j], *b = y + right[j];
        EACH_TRACT(t) out[j].at[t] = a->at[t] * b->at[t];
    }
}

/* matrix[row[i], j] += the sum over tracts of weights[i] * scale * columns[j], for j below a multiple of TILE.

   A block of the columns is turned on its side and stays in registers, so each row is visited once for eight
   tracts and no sum runs across a vector. */
CLONED static void add_products(double *__restrict matrix, ptrdiff_t stride, const int *row, const Tile *weights,
                                ptrdiff_t n, Tile scale, const Tile *columns, ptrdiff_t n_columns) {
#define BLOCK(WIDTH)                                                                                   \
    for (; first + WIDTH <= n_columns; first += WIDTH) {                                               \
        double v[TILE][WIDTH];                                                                         \
        for (int j = 0; j < WIDTH; j++)                                                                \
            for (int t = 0; t < TILE; t++) v[t][j] = scale.at[t] * columns[first + j].at[t];           \
        for (ptrdiff_t i = 0; i < n; i++) {                                                            \
            double *target = matrix + row[i] * stride + first;                                         \
            const double *w = weights[i].at;                                                           \
            const double a = w[0], b = w[1], c = w[2], d = w[3], e = w[4], f = w[5], g = w[6], h = w[7]; \
            SIMD for (int j = 0; j < WIDTH; j++)                                                       \
                target[j] = target[j] + a * v[0][j] + b * v[1][j] + c * v[2][j] + d * v[3][j]          \
                            + e * v[4][j] + f * v[5][j] + g * v[6][j] + h * v[7][j];                   \
        }                                                                                              \
    }
    ptrdiff_t first = 0;
    BLOCK(24)
    BLOCK(16)
    BLOCK(8)
#undef BLOCK
}

#endif
