/* One household's moments in the multi-category model: outcomes times instruments, observed or expected.

Two steps are smoothed, over bands of quantity that the caller gives. With S a smooth step from -1 to 1,
    a category is bought by      S(z_k / band),   z_k = (a_k - sum over l != k of Lambda_kl q_l) / Lambda_kk
    at the first store by        S((a_first,k - a_second,k) / (Lambda_kk band))
z_k is q_k where that is positive, and continues below zero. A one-stop choice has half at each of two equal places.

A panel records a visit only if something is bought. Reading the steps as independent probabilities, a choice is
recorded as both of its stores, as one of them, or as an empty week, which counts as a stop at the nearest store.
The share `unseen` of empty weeks is not in the panel at all. The sample then holds another week of the same
household, so that much of the week's mass goes to a further try, with a new nu_it. */
#ifndef TRADEAREA_MULTI_CATEGORY_MOMENTS_H
#define TRADEAREA_MULTI_CATEGORY_MOMENTS_H

#include "multi_category.h"

/* A choice less likely than this is left out. */
#define NEGLIGIBLE 1e-8
/* This much of a week's unseen mass stays empty, which spares most weeks a second try and keeps the moments continuous. */
#define NOT_RETRIED 1e-3
/* A smaller factor of a product counts as zero, so that the others can be found by dividing. */
#define TINY 1e-9

/* multi_category_moments.pyx gives Python the order of these enums, so they are defined only here.

The columns of `facts` and `shocks`, which end in the time terms and in nu_ik. */
enum { SIZE, PER_INCOME, INCOME, CAR, TIME };
enum { NU_HOUSEHOLD, RAYLEIGH, NU_STOP, NU_TRAVEL, UNIFORM, NU_CATEGORY };
/* Positions within the groups of `theta`. */
enum { B_HOUSEHOLD, B_AREA };
enum { S_HOUSEHOLD, S_WEEK, S_CATEGORY, S_STORE_CATEGORY };
enum { A_LEVEL, A_INCOME };
enum { G_STOP, G_STOP_SD, G_ROUTE, G_ROUTE_SD };
enum { F_PRODUCT, F_CAR };
/* The slides' coefficients, each of which has K entries. */
enum { C_AREA, C_HOUSEHOLD, C_INCOME, C_SIGMA, N_BY_CATEGORY };
enum { N_TRIES = 6 };
/* How many parameters spread the interactions. The derivatives of an entry of Lambda are in the shared entry, then those. */
enum { N_SPREAD = 3, N_PAIR_TERMS = 1 + N_SPREAD };
/* The kinds of outcome. */
enum { QUANTITY, PURCHASE, N_KINDS };
/* The instruments for one category's quantity or purchase: the chains, these, K prices, then the time terms. */
enum { Z_AREA, Z_PRICE, Z_TWO, Z_SIZE, Z_SIZE_2, Z_SIZE_3, Z_OTHER };
/* The rows after those: the instruments for the shopping choice, then products across weeks and categories. */
enum { I_ROUTE, I_TWO, I_ROUTE_2, I_ROUTE_TWO, I_PRICE, I_PRICE_INCOME, I_PRODUCT, I_CAR, N_I,
       X_SPEND = N_I, X_QUANTITY, X_STORE, X_ONE_STOP, X_ROUTE, X_WITHIN, X_ACROSS, N_LAST };

typedef struct {
    ptrdiff_t T, J, K, F, n_time, n_pairs, width;
    int individual, slides, recorded;
    double unseen;
    /* Each place has `n_extra` further instruments for quantity. The last `n_priced` are multiplied by the price. */
    ptrdiff_t n_extra, n_priced;
    const double* extra;
    const int *n_places, *chain, *earlier, *pairs, *first, *second;
    const double *facts, *area, *distance, *route, *price, *band;
    /* At one draw. `theta` has xi, then the groups that start at these positions, which the caller gives. */
    const double *theta, *shocks, *nu, *nu_week, *curvature, *pair_terms, *shrinkage;
    ptrdiff_t beta0, beta, time, sigma, diagonal, interactions, alpha, gamma, further, spread, by_category, n_parameters;
} Panel;

/* A household's week `at`, with sums over its choices. */
typedef struct {
    ptrdiff_t at, n_tries;
    /* Those of the try that `select_try` last pointed to, within `tries`. */
    double *taste, *net, *probability, *quantity, *tries, nu_week;
    /* `shared` gives each recorded place an equal part of the whole. `one_stop` is by place. */
    double *by_place[N_KINDS], *shared[N_KINDS], *two_stop[N_KINDS], *total, *spend, *one_stop, *mean_price;
    double mass[N_TRIES], empty, choice[N_I], within, all_spend;
} Week;

/* Working memory is listed once, as X(name, length). The list gives both its size and its pointers. */
#define PLUS(name, length) +(length)
#define WEEK_SUMS(X)                                                                                     \
    X(by_place[QUANTITY], p->J * p->K) X(shared[QUANTITY], p->J * p->K) X(two_stop[QUANTITY], p->K)      \
    X(by_place[PURCHASE], p->J * p->K) X(shared[PURCHASE], p->J * p->K) X(two_stop[PURCHASE], p->K)      \
    X(total, p->K) X(spend, p->K) X(one_stop, p->J) X(mean_price, p->J)
#define WEEK_VALUES(X)                                                                                   \
    X(taste, p->J * p->K) X(net, p->J * p->K) X(probability, n_choices(p->J))                            \
    X(quantity, p->K * n_choices(p->J))
#define TAKE(name, length) w->name = memory, memory += (length);

static inline ptrdiff_t n_instruments(const Panel* p) { return p->F + Z_OTHER + p->K + p->n_time; }
static inline ptrdiff_t n_moments(const Panel* p) { return N_KINDS * p->K * n_instruments(p) + N_LAST + p->K * p->n_extra; }
static inline ptrdiff_t week_size(const Panel* p) { return WEEK_SUMS(PLUS) + N_TRIES * (WEEK_VALUES(PLUS)); }
static inline double within_weight(ptrdiff_t t, ptrdiff_t T) { return T > 1 && (t == 0 || t == T - 1) ? 0.5 : 1; }

static inline double smooth_step(double x) {
    x = lesser(greater(x, -1), 1);
    return 0.5 + x * (0.75 - 0.25 * x * x);
}
static inline double smooth_slope(double x) { return greater(0.75 * (1 - x * x), 0); }

/* `memory` has `week_size` numbers. */
static inline void open_week(const Panel* p, ptrdiff_t at, double* memory, Week* w) {
    const ptrdiff_t K = p->K, JK = p->J * K;
    memset(w, 0, sizeof(Week));
    memset(memory, 0, (WEEK_SUMS(PLUS)) * sizeof(double));
    WEEK_SUMS(TAKE)
    w->at = at, w->tries = memory;
    for (ptrdiff_t j = 0; j < p->n_places[at]; j++)
        for (ptrdiff_t k = 0; k < K; k++) w->mean_price[j] += p->price[at * JK + j * K + k] / K;
}

static inline void select_try(const Panel* p, Week* w, ptrdiff_t number) {
    double* memory = w->tries + number * (WEEK_VALUES(PLUS));
    WEEK_VALUES(TAKE)
    w->nu_week = p->nu_week[w->at * N_TRIES + number];
}
#undef TAKE

static inline double extra_instrument(const Panel* p, ptrdiff_t place, ptrdiff_t k, ptrdiff_t e) {
    return p->extra[place * p->n_extra + e] * (e < p->n_extra - p->n_priced ? 1 : p->price[place * p->K + k]);
}

/* The probabilities that a choice is recorded as an empty week, as its first or second store alone, and as both. */
typedef struct { double empty, only[2], both; } Visits;

/* The probability that a category is not bought at the store opposite `side`. */
static inline double not_opposite(int side, double bought, double share) { return 1 - bought * (side ? share : 1 - share); }

/* `rest`, by side and category, gets the probability that no other category is bought at the opposite store. */
INLINED Visits visits_of(const Panel* p, const ptrdiff_t K, int two, const double* bought, const double* share, double* rest) {
    Visits v = {p->recorded, {0, 0}, 0};
    for (ptrdiff_t k = 0; k < K; k++) v.empty *= 1 - bought[k];
    for (ptrdiff_t k = 0; k < 2 * K; k++) rest[k] = !two;
    if (!two) v.only[0] = 1 - v.empty;
    for (int side = 0; side < 2 && two && p->recorded; side++) {
        double product = 1;
        int zeros = 0;
        for (ptrdiff_t k = 0; k < K; k++) {
            const double x = not_opposite(side, bought[k], share[k]);
            zeros += x <= TINY, product *= x <= TINY ? 1 : x;
        }
        if (zeros > 1) continue;
        if (!zeros) v.only[side] = product - v.empty;
        SIMD for (ptrdiff_t k = 0; k < K; k++) {
            const double x = not_opposite(side, bought[k], share[k]);
            rest[side * K + k] = x <= TINY ? product : zeros ? 0 : product / x;
        }
    }
    if (two) v.both = 1 - v.empty - v.only[0] - v.only[1];
    return v;
}

INLINED void choice_instruments(const Panel* p, const Week* w, ptrdiff_t c, double* z) {
    const ptrdiff_t one = p->first[c], other = p->second[c], C = n_choices(p->J);
    const double *facts = p->facts + w->at * (TIME + p->n_time), *distance = p->distance + w->at * p->J;
    const double *mean = w->mean_price, route = p->route[w->at * C + c], two = one != other;
    z[I_ROUTE] = route, z[I_TWO] = two, z[I_ROUTE_2] = route * route, z[I_ROUTE_TWO] = route * two;
    z[I_PRICE] = (mean[one] + mean[other]) / 2, z[I_PRICE_INCOME] = z[I_PRICE] * facts[PER_INCOME];
    z[I_PRODUCT] = two * distance[one] * distance[other], z[I_CAR] = route * facts[CAR];
}

/* Adds choice c, where `share` of each category is at the first place. `rest` is room for 2 K numbers. */
INLINED void add_choice(const Panel* p, const ptrdiff_t K, Week* w, ptrdiff_t c, double weight, const double* q,
                        const double* bought, const double* share, double* rest) {
    const ptrdiff_t one = p->first[c] * K, other = p->second[c] * K;
    const double *price = p->price + w->at * p->J * K;
    const Visits visits = visits_of(p, K, one != other, bought, share, rest);
    double z[N_I], spend = 0, squares = 0;
    /* Now the probabilities that a category which is bought has its store as the only one. */
    SIMD for (ptrdiff_t k = 0; k < K; k++) rest[k] *= share[k], rest[K + k] *= 1 - share[k];
    for (int kind = 0; kind < N_KINDS; kind++) {
        const double* y = kind == PURCHASE ? bought : q;
        double *by_place = w->by_place[kind], *shared = w->shared[kind], *two_stop = w->two_stop[kind];
        SIMD for (ptrdiff_t k = 0; k < K; k++)
            by_place[one + k] += weight * y[k] * share[k], shared[one + k] += weight * y[k] * (1 + rest[k] - rest[K + k]) / 2;
        SIMD for (ptrdiff_t k = 0; k < K; k++) {
            by_place[other + k] += weight * y[k] * (1 - share[k]);
            shared[other + k] += weight * y[k] * (1 - rest[k] + rest[K + k]) / 2;
            two_stop[k] += weight * y[k] * (1 - rest[k] - rest[K + k]);
        }
    }
    SIMD_SUM(spend, squares) for (ptrdiff_t k = 0; k < K; k++) {
        const double r = q[k] * (price[other + k] + share[k] * (price[one + k] - price[other + k]));
        spend += r, squares += r * r;
    }
    w->within += weight * (spend * spend - squares) / 2;
    choice_instruments(p, w, c, z);
    for (int i = 0; i < N_I; i++) w->choice[i] += weight * visits.both * z[i];
    w->one_stop[p->first[c]] += weight * visits.only[0], w->one_stop[p->second[c]] += weight * visits.only[1];
    w->empty += weight * visits.empty;
}

/* out[l] += the sum over j < n of weight[j K] rows[j K + l]. Four sums at a time stay in registers. */
INLINED void add_weighted_rows(double* out, const double* weight, const double* rows, ptrdiff_t n, ptrdiff_t K) {
    ptrdiff_t l = 0;
    for (; l + 4 <= K; l += 4) {
        double sum[4] = {0};
        for (ptrdiff_t j = 0; j < n; j++)
            SIMD for (int v = 0; v < 4; v++) sum[v] += weight[j * K] * rows[j * K + l + v];
        for (int v = 0; v < 4; v++) out[l + v] += sum[v];
    }
    for (; l < K; l++)
        for (ptrdiff_t j = 0; j < n; j++) out[l] += weight[j * K] * rows[j * K + l];
}

/* Adds week t to the household's moments `m`. `weeks` has the earlier ones too. */
CLONED static void close_week(const Panel* p, Week* weeks, ptrdiff_t t, double* m) {
    Week* w = weeks + t;
    const ptrdiff_t K = p->K, L = n_instruments(p), place = w->at * p->J, n = p->n_places[w->at];
    const double *price = p->price + place * K, *facts = p->facts + w->at * (TIME + p->n_time);
    for (int kind = 0; kind < N_KINDS; kind++)
        for (ptrdiff_t k = 0; k < K; k++) {
            double *by_chain = m + (kind * K + k) * L, *row = by_chain + p->F, total = 0, spend = 0, area = 0, others = 0;
            for (ptrdiff_t j = 0; j < n; j++) {
                const double y = w->by_place[kind][j * K + k], shared = w->shared[kind][j * K + k];
                if (shared == 0) continue;
                by_chain[p->chain[place + j]] += y, total += y;
                spend += y * price[j * K + k], area += y * p->area[place + j];
                if (p->individual) others += shared * (K * w->mean_price[j] - price[j * K + k]) / (K - 1);
            }
            add_weighted_rows(row + Z_OTHER, w->shared[kind] + k, price, n, K);
            row[Z_AREA] += area, row[Z_PRICE] += spend, row[Z_TWO] += w->two_stop[kind][k];
            row[Z_SIZE] += total * facts[SIZE];
            if (facts[SIZE] >= 2) row[facts[SIZE] == 2 ? Z_SIZE_2 : Z_SIZE_3] += others;
            for (ptrdiff_t i = 0; i < p->n_time; i++) row[Z_OTHER + K + i] += total * facts[TIME + i];
            if (kind == QUANTITY) w->total[k] = total, w->spend[k] = spend, w->all_spend += spend;
        }
    m += N_KINDS * K * L;
    w->one_stop[0] += w->empty;
    for (ptrdiff_t j = 0; j < n; j++) {
        double z[N_I];
        choice_instruments(p, w, n_choices(j) + j, z);
        for (int i = 0; i < N_I; i++) w->choice[i] += w->one_stop[j] * z[i];
        for (ptrdiff_t k = 0; k < K && p->n_extra; k++)
            for (ptrdiff_t e = 0; e < p->n_extra; e++)
                m[N_LAST + k * p->n_extra + e] += w->by_place[QUANTITY][j * K + k] * extra_instrument(p, place + j, k, e);
    }
    for (int i = 0; i < N_I; i++) m[i] += w->choice[i];
    m[X_WITHIN] += within_weight(t, p->T) * w->within;
    if (!t) return;
    const Week* before = w - 1;
    m[X_SPEND] += w->all_spend * before->all_spend;
    m[X_ONE_STOP] += (1 - w->choice[I_TWO]) * (1 - before->choice[I_TWO]);
    m[X_ROUTE] += w->choice[I_ROUTE] * before->choice[I_ROUTE];
    for (ptrdiff_t k = 0; k < K; k++) {
        m[X_QUANTITY] += w->total[k] * before->total[k];
        m[X_ACROSS] += w->spend[k] * (before->all_spend - before->spend[k]) / 2;
    }
    double same = 0;
    for (ptrdiff_t j = 0; j < n; j++)
        for (ptrdiff_t k = 0, was = p->earlier[place + j]; was >= 0 && k < K; k++)
            same += w->by_place[PURCHASE][j * K + k] * before->by_place[PURCHASE][was * K + k];
    m[X_STORE] += same;
}

/* For choice c: q, and the arguments of S for purchase and for the store. `scale` is 1 / (Lambda_kk band), twice. */
INLINED void steps_of(const Panel* p, const ptrdiff_t K, const Demand* d, const Week* w, ptrdiff_t c,
                      const double* scale, double* q, double* purchase, double* store) {
    const double *one = w->net + p->first[c] * K, *other = w->net + p->second[c] * K;
    for (ptrdiff_t k = 0; k < K; k++) q[k] = w->quantity[k * d->stride + c];
    SIMD for (ptrdiff_t k = 0; k < K; k++) {
        double gain = greater(one[k], other[k]);
        for (ptrdiff_t l = 0; l < K; l++) gain -= d->cross[l * K + k] * w->quantity[l * d->stride + c];
        purchase[k] = gain * scale[k], store[k] = (one[k] - other[k]) * scale[K + k];
    }
}

static inline void set_scale(const Panel* p, const Demand* d, double* scale) {
    for (ptrdiff_t i = 0; i < 2 * p->K; i++) scale[i] = 1 / (d->lambda[i % p->K * (p->K + 1)] * p->band[i]);
}

/* `scratch` has room for the scales and, for each category, its quantity, two steps and two more numbers. */
CLONED static void expect_try(const Panel* p, Demand* d, Week* w, double mass, double* scratch) {
    const ptrdiff_t K = p->K, at = w->at, n = p->n_places[at], C = n_choices(n);
    const double *x = p->theta, *beta = x + p->beta, *s = x + p->sigma, *g = x + p->gamma, *beta0 = x + p->beta0;
    const double *facts = p->facts + at * (TIME + p->n_time), *nu = p->shocks + at * (NU_CATEGORY + K);
    const double alpha = (x[p->alpha + A_LEVEL] + x[p->alpha + A_INCOME] * facts[PER_INCOME]) * nu[RAYLEIGH];
    const double cost[N_COSTS] = {
        [COST_STOP] = g[G_STOP] + g[G_STOP_SD] * nu[NU_STOP],
        [COST_ROUTE] = g[G_ROUTE] + g[G_ROUTE_SD] * nu[NU_TRAVEL] + x[p->further + F_CAR] * facts[CAR],
        [COST_PRODUCT] = x[p->further + F_PRODUCT]};
    double common = beta[B_HOUSEHOLD] * facts[SIZE] + s[S_HOUSEHOLD] * nu[NU_HOUSEHOLD] + s[S_WEEK] * w->nu_week;
    for (ptrdiff_t i = 0; i < p->n_time; i++) common += x[p->time + i] * facts[TIME + i];
    for (ptrdiff_t j = 0, place = at * p->J; j < n; j++, place++)
        SIMD for (ptrdiff_t k = 0; k < K; k++) {
            const double taste = common + beta[B_AREA] * p->area[place] + s[S_CATEGORY] * nu[NU_CATEGORY + k]
                                 + s[S_STORE_CATEGORY] * p->nu[place * K + k];
            w->taste[j * K + k] = taste;
            w->net[j * K + k] = x[p->chain[place] * K + k] + beta0[k] * taste - alpha * p->price[place * K + k];
        }
    for (ptrdiff_t j = 0; j < n && p->slides; j++)
        for (ptrdiff_t k = 0; k < K; k++) {
            const double* own = x + p->by_category + k;
            w->net[j * K + k] += own[C_AREA * K] * p->area[at * p->J + j] + own[C_HOUSEHOLD * K] * facts[SIZE]
                                 + own[C_INCOME * K] * facts[INCOME] + own[C_SIGMA * K] * nu[NU_CATEGORY + k];
        }
    value_choices(d, w->net, n, w->probability, w->quantity);
    subtract_costs(cost, p->route + at * n_choices(p->J), p->distance + at * p->J, n, w->probability);
    to_probabilities(w->probability, C);
    set_scale(p, d, scratch);
#define ADD_CHOICES(K, q)                                                                   \
    for (ptrdiff_t c = 0; c < C; c++) {                                                     \
        if (w->probability[c] < NEGLIGIBLE) continue;                                       \
        steps_of(p, K, d, w, c, scratch, q, q + K, q + 2 * K);                              \
        SIMD for (ptrdiff_t k = K; k < 3 * K; k++) q[k] = smooth_step(q[k]);                \
        add_choice(p, K, w, c, mass * w->probability[c], q, q + K, q + 2 * K, q + 3 * K);   \
    }
    double fixed[5 * 8], *any = scratch + 2 * K;
    if (K == 8) ADD_CHOICES(8, fixed) else if (K == 4) ADD_CHOICES(4, fixed) else ADD_CHOICES(K, any)
#undef ADD_CHOICES
}

static void expect_week(const Panel* p, Demand* d, Week* w, double* scratch) {
    for (double mass = 1; mass > 0 && w->n_tries < N_TRIES; w->n_tries++) {
        if (w->n_tries) w->empty -= mass;
        const double before = w->empty;
        select_try(p, w, w->n_tries);
        expect_try(p, d, w, w->mass[w->n_tries] = mass, scratch);
        mass = p->unseen * (w->empty - before) - NOT_RETRIED;
    }
}

#endif
