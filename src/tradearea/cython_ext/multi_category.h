/* Non-negative quadratic demand, w = max over q >= 0 of a'q - q' Lambda q / 2, and the value of each shopping choice.

Lambda is split into its connected blocks. A small block tries every set of categories, for all choices at once.
A larger one pivots by Murty's least-index rule, which ends for any positive definite matrix.

Choice second (second + 1) / 2 + first visits places first <= second, which are equal in a one-stop week.
So the choices of a short choice set are the first of a longer one's. */
#ifndef TRADEAREA_MULTI_CATEGORY_H
#define TRADEAREA_MULTI_CATEGORY_H

#include <stdlib.h>
#include <string.h>

#include "vector.h"

#ifdef __GNUC__
#define INLINED static inline __attribute__((always_inline))
#else
#define INLINED static inline
#endif

#define SMALL_BLOCK 4
#define TABLE (SMALL_BLOCK * SMALL_BLOCK << SMALL_BLOCK)

/* A household's costs of a second stop, of the route, and of the product of two stores' distances. */
enum { COST_STOP, COST_ROUTE, COST_PRODUCT, N_COSTS };

/* One thread's solver. Block b has the categories member[start[b]] to member[start[b + 1] - 1]. */
typedef struct {
    ptrdiff_t K, n_blocks, stride;
    int *start, *member, *block_of, *bought;
    /* `cross` is Lambda with a zero diagonal.
    `table` has, for each small block and each set of its categories, the inverse of that part of Lambda. */
    double *lambda, *cross, *table, *inverse, *a, *q, *rows;
} Demand;

static inline ptrdiff_t n_choices(ptrdiff_t n_places) { return n_places * (n_places + 1) / 2; }

/* NULL if memory has run out. `stride` is the length of a row of `value_choices`' quantities. */
static inline Demand* demand_new(ptrdiff_t K, ptrdiff_t n_places) {
    const ptrdiff_t stride = n_choices(n_places), doubles = 3 * K * K + K * TABLE + 2 * K + (K + 1) * stride;
    Demand* d = (Demand*) calloc(1, sizeof(Demand) + doubles * sizeof(double) + (4 * K + 1) * sizeof(int));
    if (!d) return NULL;
    d->K = K, d->stride = stride;
    d->lambda = (double*) (d + 1), d->cross = d->lambda + K * K, d->inverse = d->cross + K * K, d->table = d->inverse + K * K;
    d->a = d->table + K * TABLE, d->q = d->a + K, d->rows = d->q + K;
    d->start = (int*) (d->lambda + doubles), d->member = d->start + K + 1;
    d->block_of = d->member + K, d->bought = d->block_of + K;
    return d;
}

static inline void demand_free(Demand* d) { free(d); }

/* Into `out`, n by n: the inverse of Lambda among the members that are `bought`, and zero for the others. */
static inline void invert_bought(const Demand* d, const int* member, ptrdiff_t n, const int* bought, double* out) {
    for (ptrdiff_t i = 0; i < n; i++)
        for (ptrdiff_t j = 0; j < n; j++)
            out[i * n + j] = bought[i] && bought[j] ? d->lambda[member[i] * d->K + member[j]] : 0;
    for (ptrdiff_t p = 0; p < n; p++) {
        if (!bought[p]) continue;
        const double pivot = 1 / out[p * n + p];
        out[p * n + p] = 1;
        for (ptrdiff_t j = 0; j < n; j++) out[p * n + j] *= pivot;
        for (ptrdiff_t i = 0; i < n; i++) {
            if (i == p) continue;
            const double factor = out[i * n + p];
            out[i * n + p] = 0;
            for (ptrdiff_t j = 0; j < n; j++) out[i * n + j] -= factor * out[p * n + j];
        }
    }
}

/* Takes a positive definite Lambda, K by K. It costs next to nothing if Lambda has not changed. */
static inline void demand_set(Demand* d, const double* lambda) {
    const ptrdiff_t K = d->K;
    if (!memcmp(d->lambda, lambda, K * K * sizeof(double))) return;
    memcpy(d->lambda, lambda, K * K * sizeof(double));
    for (ptrdiff_t i = 0; i < K * K; i++) d->cross[i] = i % (K + 1) ? lambda[i] : 0;
    int found = 0, b = 0;
    for (int k = 0; k < K; k++) d->block_of[k] = -1;
    for (int k = 0; k < K; k++) {
        if (d->block_of[k] >= 0) continue;
        d->member[found++] = k, d->block_of[k] = b;
        for (int i = d->start[b]; i < found; i++)
            for (int l = 0; l < K; l++)
                if (d->block_of[l] < 0 && lambda[d->member[i] * K + l] != 0) d->member[found++] = l, d->block_of[l] = b;
        const int n = found - d->start[b];
        for (int set = 0; n <= SMALL_BLOCK && set < 1 << n; set++) {
            for (int i = 0; i < n; i++) d->bought[i] = set >> i & 1;
            invert_bought(d, d->member + d->start[b], n, d->bought, d->table + b * TABLE + set * n * n);
        }
        d->start[++b] = found;
    }
    d->n_blocks = b;
}

/* Block b's dq/da where the quantities are `q`, n by n in the order of its members. Valid until the next call. */
static inline const double* block_slopes(Demand* d, ptrdiff_t b, const double* q) {
    const int *member = d->member + d->start[b], n = d->start[b + 1] - d->start[b];
    if (n <= SMALL_BLOCK) {
        int set = 0;
        for (int i = 0; i < n; i++) set |= (q[member[i]] > 0) << i;
        return d->table + b * TABLE + set * n * n;
    }
    for (int i = 0; i < n; i++) d->bought[i] = q[member[i]] > 0;
    invert_bought(d, member, n, d->bought, d->inverse);
    return d->inverse;
}

/* dq/da, K by K, where the quantities are `q`. */
static inline void demand_slopes(Demand* d, const double* q, double* out) {
    memset(out, 0, d->K * d->K * sizeof(double));
    for (ptrdiff_t b = 0; b < d->n_blocks; b++) {
        const int *member = d->member + d->start[b], n = d->start[b + 1] - d->start[b];
        const double* slopes = block_slopes(d, b, q);
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++) out[member[i] * d->K + member[j]] = slopes[i * n + j];
    }
}

/* Block b's part of w, and its part of `q`. */
static inline double solve_block(Demand* d, ptrdiff_t b, const double* a, double* q) {
    const int *member = d->member + d->start[b], n = d->start[b + 1] - d->start[b];
    double size = 0, w = 0;
    for (int i = 0; i < n; i++) q[member[i]] = a[member[i]] > 0, size += fabs(a[member[i]]);
    for (;;) {
        const double* slopes = block_slopes(d, b, q);
        int wrong = -1;
        for (int i = 0; i < n; i++) {
            double sum = 0;
            for (int j = 0; j < n; j++) sum += slopes[i * n + j] * a[member[j]];
            q[member[i]] = sum;
        }
        for (int i = 0; i < n && wrong < 0; i++) {
            double gain = a[member[i]];
            for (int j = 0; j < n; j++) gain -= d->lambda[member[i] * d->K + member[j]] * q[member[j]];
            /* The margin keeps rounding from moving a category in and out for ever. */
            if (slopes[i * n + i] > 0 ? q[member[i]] < 0 : gain > 1e-11 * size) wrong = i;
        }
        if (wrong < 0) break;
        for (int i = 0; i < n; i++) q[member[i]] = (slopes[i * n + i] > 0) != (i == wrong);
    }
    for (int i = 0; i < n; i++) w += a[member[i]] * q[member[i]];
    return w / 2;
}

/* The best set of categories is the one of highest value among those whose quantities are not negative.
Sets are spelt out, so that a choice stays in registers and the terms of absent categories are never compiled. */
#define HAS(set, i) (set >> i & 1)
#define TERM(set, i, j) (HAS(set, j) ? h[(set * n + i) * n + j] * a##j : -0.0)
#define ROW(set, i) (HAS(set, i) ? TERM(set, i, 0) + TERM(set, i, 1) + TERM(set, i, 2) + TERM(set, i, 3) : 0)
#define GAIN(set, i) (HAS(set, i) ? a##i * x##i : -0.0)
#define TRY(set)                                                                              \
    if (set < 1 << n) {                                                                       \
        const double x0 = ROW(set, 0), x1 = ROW(set, 1), x2 = ROW(set, 2), x3 = ROW(set, 3);  \
        const double w = GAIN(set, 0) + GAIN(set, 1) + GAIN(set, 2) + GAIN(set, 3);           \
        const int better = (x0 >= 0) & (x1 >= 0) & (x2 >= 0) & (x3 >= 0) & (w > best);        \
        best = better ? w : best;                                                             \
        q0 = better ? x0 : q0, q1 = better ? x1 : q1, q2 = better ? x2 : q2, q3 = better ? x3 : q3; \
    }

INLINED void try_sets(const Demand* d, ptrdiff_t b, const ptrdiff_t n, ptrdiff_t C, double* value, double* quantity) {
    const double* a[SMALL_BLOCK];
    double *q[SMALL_BLOCK], h[TABLE];
    memcpy(h, d->table + b * TABLE, (n * n << n) * sizeof(double));
    for (ptrdiff_t i = 0; i < n; i++) {
        const ptrdiff_t row = d->member[d->start[b] + i] * d->stride;
        a[i] = d->rows + row, q[i] = quantity + row;
    }
    SIMD for (ptrdiff_t c = 0; c < C; c++) {
        const double a0 = a[0][c], a1 = n > 1 ? a[1][c] : 0, a2 = n > 2 ? a[2][c] : 0, a3 = n > 3 ? a[3][c] : 0;
        double best = 0, q0 = 0, q1 = 0, q2 = 0, q3 = 0;
        TRY(1) TRY(2) TRY(3) TRY(4) TRY(5) TRY(6) TRY(7) TRY(8) TRY(9) TRY(10) TRY(11) TRY(12) TRY(13) TRY(14) TRY(15)
        value[c] += best / 2, q[0][c] = q0;
        if (n > 1) q[1][c] = q1;
        if (n > 2) q[2][c] = q2;
        if (n > 3) q[3][c] = q3;
    }
}
#undef HAS
#undef TERM
#undef ROW
#undef GAIN
#undef TRY

/* From `net`, n_places by K: w of each choice, and `quantity`, K rows of d->stride. */
CLONED static void value_choices(Demand* d, const double* net, ptrdiff_t n_places, double* value, double* quantity) {
    const ptrdiff_t K = d->K, C = n_choices(n_places), stride = d->stride;
    double* column = d->rows + K * stride;
    for (ptrdiff_t k = 0; k < K; k++) {
        for (ptrdiff_t j = 0; j < n_places; j++) column[j] = net[j * K + k];
        for (ptrdiff_t second = 0; second < n_places; second++) {
            double *row = d->rows + k * stride + n_choices(second), own = column[second];
            /* Whole vectors where there is room: the next row overwrites the excess. */
            const ptrdiff_t whole = (second + 8) / 8 * 8, n = n_choices(second) + whole <= stride ? whole : second + 1;
            SIMD for (ptrdiff_t first = 0; first < n; first++) row[first] = greater(column[first], own);
        }
    }
    memset(value, 0, C * sizeof(double));
    for (ptrdiff_t b = 0; b < d->n_blocks; b++) {
        const int *member = d->member + d->start[b], n = d->start[b + 1] - d->start[b];
        if (n == 1) try_sets(d, b, 1, C, value, quantity);
        else if (n == 2) try_sets(d, b, 2, C, value, quantity);
        else if (n == 3) try_sets(d, b, 3, C, value, quantity);
        else if (n == 4) try_sets(d, b, 4, C, value, quantity);
        else
            for (ptrdiff_t c = 0; c < C; c++) {
                for (int i = 0; i < n; i++) d->a[member[i]] = d->rows[member[i] * stride + c];
                value[c] += solve_block(d, b, d->a, d->q);
                for (int i = 0; i < n; i++) quantity[member[i] * stride + c] = d->q[member[i]];
            }
    }
}

/* Takes Gamma from each value. */
CLONED static void subtract_costs(const double* cost, const double* route, const double* distance, ptrdiff_t n_places,
                                  double* value) {
    const ptrdiff_t C = n_choices(n_places);
    const double stop = cost[COST_STOP], travel = cost[COST_ROUTE];
    SIMD for (ptrdiff_t c = 0; c < C; c++) value[c] -= stop + travel * route[c];
    for (ptrdiff_t second = 0; second < n_places; second++) {
        double* row = value + n_choices(second);
        row[second] += stop;
        if (cost[COST_PRODUCT] == 0) continue;
        for (ptrdiff_t first = 0; first < second; first++) row[first] -= cost[COST_PRODUCT] * distance[first] * distance[second];
    }
}

/* Turns C values into logit probabilities, and returns the log of the sum of their exponentials. */
EXP_CLONED static double to_probabilities(double* value, ptrdiff_t C) {
    double top = value[0], total = 0;
    for (ptrdiff_t c = 1; c < C; c++) top = greater(top, value[c]);
    SIMD for (ptrdiff_t c = 0; c < C; c++) value[c] = exp(greater(-600.0, value[c] - top));
    for (ptrdiff_t c = 0; c < C; c++) total += value[c];
    const double scale = 1 / total;
    SIMD for (ptrdiff_t c = 0; c < C; c++) value[c] *= scale;
    return top + log(total);
}

#endif
