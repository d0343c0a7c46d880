/* The store choice likelihood for a tile of eight trips, each one element of a vector. */
#ifndef TRADEAREA_STORE_CHOICE_H
#define TRADEAREA_STORE_CHOICE_H

#include <stdint.h>

#include "vector.h"

#define TRIPS 8
#define EACH_TRIP(t) SIMD for (int t = 0; t < TRIPS; t++)

enum { DISTANCE, PARKING, SIZE, PRICE, DELTA, GAMMA, SIGMA, MU, N_TASTES };

/* The chosen store's log price and size, and the number of stores in the choice set. */
typedef struct { double share[TRIPS], log_budget[TRIPS], log_price[TRIPS], size[TRIPS], count[TRIPS]; } Trips;
/* One store of each trip's set, less the store that was chosen. */
typedef struct { double distance[TRIPS], parking[TRIPS], size[TRIPS], log_price[TRIPS]; } Option;
typedef struct { double utility[TRIPS], relative[TRIPS]; } Work;

#ifdef __GNUC__
#define FETCH(address) __builtin_prefetch(address)
#else
#define FETCH(address)
#endif

/* Up to this far from zero, Taylor's series to the 12th power is exp to the last digit or two. */
#define NEAR_ZERO 0.35

static inline double exp_near_zero(double x) {
    const double s = x * x;
    const double even = 1 / 2. + s * (1 / 24. + s * (1 / 720. + s * (1 / 40320. + s * (1 / 3628800. + s * (1 / 479001600.)))));
    const double odd = 1 + s * (1 / 6. + s * (1 / 120. + s * (1 / 5040. + s * (1 / 362880. + s * (1 / 39916800.)))));
    return 1 + x * (odd + x * even);
}

/* 2^k exp(x - k log 2). Unlike a call to libmvec, it leaves a loop's sums in their registers. */
static inline double exp_below_zero(double x) {
    /* Adding this rounds to a whole number, and leaves k + 1023 in the lowest bits. */
    const double rounder = 6755399441055744.0 + 1023;
    x = greater(LOWEST_EXPONENT, x);
    union { double number; uint64_t bits; } power = {x * 1.4426950408889634 + rounder};
    const double k = power.number - rounder;
    power.bits <<= 52;
    /* log 2 in two parts, the first short enough for its product to be exact. */
    return power.number * exp_near_zero(x - k * 0.693145751953125 - k * 1.4286068203094173e-06);
}

/* `x` has the tastes and then the chain effects. Options past a `count` are zeros. Scores are `stride` apart. */
CLONED static void trip_tile(const double *__restrict x, ptrdiff_t n_chains, double price_range,
                                 const Trips *__restrict trips,
                                 const Option *__restrict option, const int *__restrict chain,
                                 const int *__restrict chosen_chain, ptrdiff_t n, Work *__restrict work,
                                 double *__restrict value, double *__restrict score, ptrdiff_t stride) {
    const double price = x[PRICE], size = x[SIZE], gamma = x[GAMMA], sigma = x[SIGMA], mu = x[MU];
    const double distance = x[DISTANCE], parking = x[PARKING], *effect = x + N_TASTES;
    const double constant = log(sigma * fabs(gamma)) + 0.91893853320467274178; /* log(2 pi) / 2 */
    const int is_near = fabs(gamma) * price_range <= NEAR_ZERO;
    double level[TRIPS], power[TRIPS], top[TRIPS], own[TRIPS];
    EACH_TRIP(t) {
        level[t] = (trips->share[t] + price) / gamma;
        power[t] = exp(-gamma * trips->log_price[t]);
        top[t] = own[t] = mu * power[t] * level[t];
    }
    for (ptrdiff_t i = 0; i < n; i++) {
        const Option *o = option + i;
        /* (p / chosen p)^-gamma */
        if (is_near) {
            EACH_TRIP(t) work[i].relative[t] = exp_near_zero(-gamma * o->log_price[t]);
        } else {
            EACH_TRIP(t) work[i].relative[t] = exp(-gamma * o->log_price[t]);
        }
        EACH_TRIP(t) {
            const double b = level[t] + price * o->log_price[t] + size * o->size[t];
            work[i].utility[t] =
                distance * o->distance[t] + parking * o->parking[t] + mu * power[t] * b * work[i].relative[t];
        }
        if (n_chains) { EACH_TRIP(t) work[i].utility[t] += effect[chain[i * TRIPS + t]] - effect[chosen_chain[t]]; }
        EACH_TRIP(t) top[t] = greater(top[t], work[i].utility[t]);
    }

    /* Sums over stores, weighted by exp(utility). The last four are also weighted by `relative`. */
    double total[TRIPS] = {0}, of_distance[TRIPS] = {0}, of_parking[TRIPS] = {0};
    double of_one[TRIPS] = {0}, of_size[TRIPS] = {0}, of_price[TRIPS] = {0}, of_both[TRIPS] = {0};
    for (ptrdiff_t i = 0; i < n; i++) {
        const Option *o = option + i;
        const double place = (double)i;
        /* This tile is in the cache by now, so the next one is fetched meanwhile. */
        for (int line = 0; line < 4; line++) FETCH((const double *)(o + n) + line * TRIPS);
        EACH_TRIP(t) {
            const double weight = exp_below_zero(work[i].utility[t] - top[t]);
            const double e = place < trips->count[t] ? weight : 0.0, r = e * work[i].relative[t];
            work[i].utility[t] = e;
            total[t] += e;
            of_distance[t] += e * o->distance[t];
            of_parking[t] += e * o->parking[t];
            of_one[t] += r;
            of_size[t] += r * o->size[t];
            of_price[t] += r * o->log_price[t];
            of_both[t] += r * o->log_price[t] * (level[t] + price * o->log_price[t] + size * o->size[t]);
        }
    }
    double each[TRIPS], out[N_TASTES][TRIPS];
    EACH_TRIP(t) {
        const double k = each[t] = 1 / total[t], b = level[t], log_price = trips->log_price[t], m = mu * power[t];
        const double xi = b - x[DELTA] - price * log_price - trips->log_budget[t] - size * trips->size[t];
        const double z = xi / (sigma * sigma), rest = 1 - k * of_one[t];
        const double gap = b * rest - k * (price * of_price[t] + size * of_size[t]);
        value[t] = own[t] - top[t] - log(total[t]) - xi * z / 2 - constant;
        out[DISTANCE][t] = -k * of_distance[t];
        out[PARKING][t] = -k * of_parking[t];
        out[SIZE][t] = z * trips->size[t] - m * k * of_size[t];
        out[PRICE][t] = m * (rest / gamma - k * of_price[t]) - z * (1 / gamma - log_price);
        out[DELTA][t] = z;
        out[GAMMA][t] = m * (k * of_both[t] - log_price * gap - b * rest / gamma) + (z * b - 1) / gamma;
        out[SIGMA][t] = (xi * z - 1) / sigma;
        out[MU][t] = power[t] * gap;
    }
    for (int j = 0; j < N_TASTES; j++) { EACH_TRIP(t) score[j * stride + t] = out[j][t]; }
    if (!n_chains) return;
    score += N_TASTES * stride;
    for (ptrdiff_t c = 0; c < n_chains; c++) { EACH_TRIP(t) score[c * stride + t] = chosen_chain[t] == c; }
    for (ptrdiff_t i = 0; i < n; i++) {
        for (int t = 0; t < TRIPS; t++) score[chain[i * TRIPS + t] * stride + t] -= work[i].utility[t] * each[t];
    }
}

#endif
