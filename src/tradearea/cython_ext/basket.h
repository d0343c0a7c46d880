/* The sum over all baskets for a tile of one household's weeks, each one element of a vector.

   At one alpha the sum is a polynomial in f = exp(middle - shopping cost), whose nth coefficient is the sum over the
   baskets with n stops. Every factor is divided by its largest term, so no utility overflows. */
#ifndef TRADEAREA_BASKET_H
#define TRADEAREA_BASKET_H

#include <stdint.h>
#include <string.h>

#include "vector.h"

#define WEEKS 8
#define EACH_WEEK(t) SIMD for (int t = 0; t < WEEKS; t++)
#define EACH(j, n) for (ptrdiff_t j = 0; j < (n); j++)
/* The utility of what cannot be had. Finite, so that differences of it are numbers. */
#define NEVER -1e30
#ifdef __GNUC__
#define INLINED static inline __attribute__((always_inline))
#else
#define INLINED static inline
#endif

typedef double Tile[WEEKS];

/* Pairs are numbered chain * n_products + product. A product after the first n_listed is the rest of the shop: it
   has one unit at most and no time effect, and one_chain does not bind it. */
typedef struct {
    ptrdiff_t n_products, n_chains, max_units, n_alphas, n_costs, most_baskets, n_listed, one_chain;
    const double *price, *xi, *phi;
} Market;

/* Basket b has `item[first[b]:first[b + 1]]`, a pair for each unit, in order. */
typedef struct {
    ptrdiff_t n_weeks, n_baskets;
    const int64_t *week, *first, *item;
    const double *extra, *travel, *alpha, *cost, *weight, *shift;
    double pooled;
    double *log_sum, *stops, *spend, *units, *visits, *weekly, *by_week, *by_stops;
} Household;

typedef struct {
    Tile *price, *base, *v, *slope, *units, *bought, *stay, *go, *scale, *visits, *back, *sum, *power, *partial;
    Tile *basket, *node, *spend, *in_week;
    double *f, *middle, *travel, *stops;
    /* For one_chain. A set of chains is numbered by its bits. */
    Tile *buy, *skip, *state, *adjoint;
    double *reach, *step, *term;
    int64_t *size;
} Work;

/* A choice is of one pair at most: a listed product at any chain, or the rest of the shop at one. */
static inline ptrdiff_t n_choices(const Market *m) { return m->n_listed + (m->n_products - m->n_listed) * m->n_chains; }
static inline ptrdiff_t n_sets(const Market *m) { return m->one_chain ? (ptrdiff_t)1 << m->n_chains : 0; }

/* Lays `Work` out in `memory`, and returns the doubles that it takes. */
static inline ptrdiff_t lay_out(const Market *m, double *memory, Work *w) {
    const ptrdiff_t P = m->n_products * m->n_chains, R = m->n_chains + 1, Q = m->n_alphas * m->n_costs;
    ptrdiff_t used = 0;
#define TAKE(name, n) w->name = memory ? (void *)(memory + used) : NULL; used += (n);
#define TILES(name, n) TAKE(name, (n) * WEEKS)
    TILES(price, P) TILES(base, P) TILES(v, P) TILES(slope, P) TILES(units, P) TILES(bought, P)
    TILES(stay, R) TILES(go, R) TILES(scale, R) TILES(visits, R) TILES(back, R) TILES(sum, R) TILES(power, R)
    TILES(partial, R * R) TILES(basket, m->most_baskets) TILES(node, Q) TILES(spend, m->n_alphas)
    TILES(in_week, P) TILES(buy, P) TILES(skip, n_choices(m)) TILES(state, (n_choices(m) + 1) * n_sets(m))
    TILES(adjoint, n_sets(m))
    TAKE(reach, n_sets(m)) TAKE(term, n_sets(m)) TAKE(size, n_sets(m)) TAKE(step, m->n_alphas * R)
    TAKE(f, Q) TAKE(middle, m->n_alphas) TAKE(travel, m->most_baskets) TAKE(stops, m->most_baskets)
    return used;
}

INLINED void exponentiate(double *x) {
    Tile found;
    EACH_WEEK(t) found[t] = exp(greater(LOWEST_EXPONENT, x[t]));
    EACH_WEEK(t) x[t] = x[t] < LOWEST_EXPONENT ? 0 : found[t];
}

INLINED double total(const double *x) {
    double sum = 0;
    EACH(t, WEEKS) sum += x[t];
    return sum;
}

static inline ptrdiff_t most_units(const Market *m, ptrdiff_t k) { return k < m->n_listed ? m->max_units : 1; }

#include "basket_one_chain.h"

/* Chain r's factor is exp(added to top) * (stay + go * f). The derivative of go by v is scale * slope. */
INLINED void chain_factor(const Market *m, const Work *w, ptrdiff_t r, double stop, double *top) {
    const ptrdiff_t K = m->n_products;
    Tile *v = w->v + r * K, *slope = w->slope + r * K;
    Tile best, lead, gain, some, none, all, x;
    EACH_WEEK(t) { best[t] = NEVER; gain[t] = some[t] = 0; none[t] = all[t] = 1; }
    EACH(k, K) {
        const double M = most_units(m, k);
        EACH_WEEK(t) { best[t] = greater(best[t], v[k][t]); gain[t] += M * greater(0, v[k][t]); }
    }
    EACH_WEEK(t) lead[t] = best[t] = lesser(0, best[t]);
    exponentiate(lead);
    EACH(k, K) {
        const ptrdiff_t M = most_units(m, k);
        Tile y, term, sum, moment;
        EACH_WEEK(t) x[t] = v[k][t] > 0 ? -v[k][t] : v[k][t] - best[t];
        exponentiate(x);
        EACH_WEEK(t) { term[t] = y[t] = x[t] * lead[t]; sum[t] = 1; moment[t] = 0; }
        for (ptrdiff_t j = 1; j < M; j++) EACH_WEEK(t) { sum[t] += term[t]; moment[t] += j * term[t]; term[t] *= y[t]; }
        EACH_WEEK(t) {
            const double skip = v[k][t] > 0 ? term[t] : 1, buy = v[k][t] > 0 ? sum[t] : x[t] * sum[t];
            const double either = skip + buy * lead[t];
            slope[k][t] = (v[k][t] > 0 ? M * sum[t] - moment[t] : x[t] * (sum[t] + moment[t])) / either;
            /* The product less one, built up without the subtraction. */
            some[t] = some[t] * either + buy * none[t];
            none[t] *= skip;
            all[t] *= either;
        }
    }
    EACH_WEEK(t) { gain[t] += best[t] - stop; x[t] = -fabs(gain[t]); }
    exponentiate(x);
    EACH_WEEK(t) {
        const double enter = gain[t] > 0 ? 1 : x[t];
        w->stay[r][t] = gain[t] > 0 ? x[t] : 1;
        w->go[r][t] = enter * some[t];
        w->scale[r][t] = enter * all[t];
        top[t] += greater(0, gain[t]);
    }
}

/* The polynomial at alpha node a: exp(top) * sum[n]. */
INLINED void coefficients(const Market *m, const Household *h, const Work *w, ptrdiff_t a, double *top) {
    const ptrdiff_t R = m->n_chains;
    const double alpha = h->alpha[a], middle = w->middle[a], pooled = h->pooled;
    EACH(j, R * m->n_products) EACH_WEEK(t) w->v[j][t] = w->base[j][t] - alpha * w->price[j][t];
    EACH_WEEK(t) { top[t] = 0; w->partial[0][t] = 1; }
    memset(w->sum, 0, (R + 1) * sizeof(Tile));
    if (pooled > 0 && m->one_chain) one_chain_coefficients(m, w, a, pooled, top);
    else if (pooled > 0) {
        EACH(r, R) {
            Tile *before = w->partial + r * (R + 1), *after = before + R + 1;
            chain_factor(m, w, r, middle + h->travel[r], top);
            EACH_WEEK(t) after[0][t] = before[0][t] * w->stay[r][t];
            EACH(n, r) EACH_WEEK(t) after[n + 1][t] = before[n + 1][t] * w->stay[r][t] + before[n][t] * w->go[r][t];
            EACH_WEEK(t) after[r + 1][t] = before[r][t] * w->go[r][t];
        }
        EACH(n, R + 1) EACH_WEEK(t) w->sum[n][t] = pooled * w->partial[R * (R + 1) + n][t];
    }
    EACH(b, h->n_baskets) {
        Tile u;
        const double stop = w->travel[b] + w->stops[b] * middle;
        EACH_WEEK(t) u[t] = -stop;
        for (int64_t j = h->first[b]; j < h->first[b + 1]; j++) EACH_WEEK(t) u[t] += w->v[h->item[j]][t];
        EACH_WEEK(t) w->basket[b][t] = u[t];
        if (!(pooled > 0)) EACH_WEEK(t) top[t] = greater(top[t], u[t]);
    }
    EACH(b, h->n_baskets) {
        double *u = w->basket[b], *sum = w->sum[(ptrdiff_t)w->stops[b]];
        const double extra = h->extra[b];
        EACH_WEEK(t) u[t] -= top[t];
        exponentiate(u);
        EACH_WEEK(t) { u[t] *= extra; sum[t] += u[t]; }
    }
    EACH_WEEK(t) w->sum[0][t] = -top[t];
    exponentiate(w->sum[0]);
}

/* Given power[n], the weighted sum of f^n over the polynomial, adds the expected visits and sets the units bought. */
INLINED void expect(const Market *m, const Household *h, const Work *w) {
    const ptrdiff_t K = m->n_products, R = m->n_chains;
    const double pooled = h->pooled;
    if (pooled > 0 && m->one_chain) one_chain_expect(m, w);
    else if (pooled > 0) {
        EACH(n, R + 1) EACH_WEEK(t) w->back[n][t] = n ? pooled * w->power[n][t] : 0;
        for (ptrdiff_t r = R - 1; r >= 0; r--) {
            Tile by_go = {0}, *before = w->partial + r * (R + 1);
            EACH(n, r + 1) EACH_WEEK(t) {
                by_go[t] += w->back[n + 1][t] * before[n][t];
                w->back[n][t] = w->back[n][t] * w->stay[r][t] + w->back[n + 1][t] * w->go[r][t];
            }
            EACH_WEEK(t) { w->visits[r][t] += by_go[t] * w->go[r][t]; by_go[t] *= w->scale[r][t]; }
            EACH(k, K) EACH_WEEK(t) w->bought[r * K + k][t] = by_go[t] * w->slope[r * K + k][t];
        }
    } else memset(w->bought, 0, K * R * sizeof(Tile));
    EACH(b, h->n_baskets) {
        Tile share;
        const double *power = w->power[(ptrdiff_t)w->stops[b]];
        EACH_WEEK(t) share[t] = w->basket[b][t] * power[t];
        ptrdiff_t r = -1;
        for (int64_t j = h->first[b]; j < h->first[b + 1]; j++) {
            const int64_t pair = h->item[j];
            EACH_WEEK(t) w->bought[pair][t] += share[t];
            if (pair < (r + 1) * K) continue;
            while (pair >= (r + 1) * K) r++;
            EACH_WEEK(t) w->visits[r][t] += share[t];
        }
    }
}

INLINED void prepare(const Market *m, const Household *h, const Work *w) {
    const ptrdiff_t S = m->n_costs;
    EACH(a, m->n_alphas) {
        w->middle[a] = (h->cost[a * S] + h->cost[a * S + S - 1]) / 2;
        EACH(q, S) w->f[a * S + q] = exp(w->middle[a] - h->cost[a * S + q]);
    }
    EACH(b, h->n_baskets) {
        ptrdiff_t last = -1;
        w->travel[b] = w->stops[b] = 0;
        for (int64_t j = h->first[b]; j < h->first[b + 1]; j++) {
            const ptrdiff_t r = h->item[j] / m->n_products;
            if (r != last) { w->travel[b] += h->travel[r]; w->stops[b]++; }
            last = r;
        }
    }
    if (m->one_chain) one_chain_prepare(m, h, w);
    memset(w->node, 0, m->n_alphas * S * sizeof(Tile));
    memset(w->spend, 0, m->n_alphas * sizeof(Tile));
    memset(w->units, 0, m->n_products * m->n_chains * sizeof(Tile));
    memset(w->visits, 0, m->n_chains * sizeof(Tile));
}

/* Past the household's last week nothing is on sale, so the sum is 1 and nothing is expected. */
INLINED void load(const Market *m, const Household *h, const Work *w, ptrdiff_t first) {
    const ptrdiff_t K = m->n_products, P = K * m->n_chains;
    EACH(t, WEEKS) {
        const int is_real = first + t < h->n_weeks;
        const int64_t week = h->week[is_real ? first + t : first];
        EACH(r, m->n_chains) EACH(k, K) {
            const ptrdiff_t j = r * K + k;
            const double price = m->price[week * P + j];
            const double added = (k < m->n_listed ? m->phi[week] : 0) + (h->shift ? h->shift[j] : 0);
            const int on_sale = is_real && price == price && h->travel[r] < INFINITY;
            w->price[j][t] = on_sale ? price : 0;
            w->base[j][t] = on_sale ? greater(NEVER, m->xi[j] + added) : NEVER;
        }
    }
}

/* Adds the probabilities of one stop, two stops and so on. `sum` is the polynomial at f. */
INLINED void add_stops(ptrdiff_t R, const Work *w, double f, const double *sum, double *by_stops) {
    Tile power, share;
    EACH_WEEK(t) power[t] = 1 / sum[t];
    EACH(n, R) {
        EACH_WEEK(t) { power[t] *= f; share[t] = power[t] * w->sum[n + 1][t]; }
        by_stops[n] += total(share);
    }
}

/* Without `weight`, fills `log_sum` and any `by_stops`. With it, fills the expectations and any `by_week`. */
CLONED static void household_sums(const Market *m, const Household *h, double *memory) {
    const ptrdiff_t R = m->n_chains, P = R * m->n_products, A = m->n_alphas, S = m->n_costs;
    Work work, *w = &work;
    lay_out(m, (double *)(((size_t)memory + 63) / 64 * 64), w);
    prepare(m, h, w);
    for (ptrdiff_t first = 0; first < h->n_weeks; first += WEEKS) {
        Tile top, weekly = {0};
        load(m, h, w, first);
        memset(w->in_week, 0, P * sizeof(Tile));
        EACH(a, A) {
            coefficients(m, h, w, a, top);
            memset(w->power, 0, (R + 1) * sizeof(Tile));
            for (ptrdiff_t q = a * S; q < (a + 1) * S; q++) {
                const double f = w->f[q];
                Tile sum = {0}, slope = {0};
                for (ptrdiff_t n = R; n >= 0; n--) EACH_WEEK(t) {
                    slope[t] = slope[t] * f + sum[t];
                    sum[t] = sum[t] * f + w->sum[n][t];
                }
                if (!h->weight) {
                    EACH_WEEK(t) w->node[q][t] += top[t] + log(sum[t]);
                    if (h->by_stops) add_stops(R, w, f, sum, h->by_stops + q * R);
                    continue;
                }
                const double weight = h->weight[q];
                if (weight == 0) continue;
                EACH_WEEK(t) { sum[t] = weight / sum[t]; w->node[q][t] += f * slope[t] * sum[t]; }
                EACH(n, R) EACH_WEEK(t) { sum[t] *= f; w->power[n + 1][t] += sum[t]; }
            }
            if (!h->weight) continue;
            expect(m, h, w);
            EACH(j, P) EACH_WEEK(t) {
                w->in_week[j][t] += w->bought[j][t];
                w->spend[a][t] += w->bought[j][t] * w->price[j][t];
            }
        }
        if (!h->weight) continue;
        EACH(j, P) EACH_WEEK(t) w->units[j][t] += w->in_week[j][t];
        EACH(r, R) EACH(k, m->n_listed) EACH_WEEK(t) weekly[t] += w->in_week[r * m->n_products + k][t];
        EACH(t, lesser(WEEKS, h->n_weeks - first)) {
            h->weekly[first + t] = weekly[t];
            if (h->by_week) EACH(j, P) h->by_week[(first + t) * P + j] = w->in_week[j][t];
        }
    }
    EACH(q, A * S) (h->weight ? h->stops : h->log_sum)[q] = total(w->node[q]);
    if (!h->weight) return;
    EACH(a, A) h->spend[a] = total(w->spend[a]);
    EACH(j, P) h->units[j] = total(w->units[j]);
    EACH(r, R) h->visits[r] = total(w->visits[r]);
}

#endif
