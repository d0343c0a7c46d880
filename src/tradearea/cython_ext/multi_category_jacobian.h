/* The derivatives of a household's expected moments, carried forwards as one vector over all parameters.

    dV = q'da - q' dLambda q / 2 - dGamma,    dP = P (dV - sum P dV),    dq = (dq/da) (da - dLambda q)

Products across weeks are linear in each week's outcomes, with the neighbouring weeks' as weights. The vectors are
in single precision, which halves the work and is ample for a search direction and a standard error. */
#ifndef TRADEAREA_MULTI_CATEGORY_JACOBIAN_H
#define TRADEAREA_MULTI_CATEGORY_JACOBIAN_H

#include "multi_category_moments.h"

#define LANES 16

/* The sums for each kind and category: over all weeks, over two-stop weeks, and times price. */
enum { SUM_ALL, SUM_TWO_STOPS, SUM_SPEND, N_SUMS };

/* Vectors of `width`. `da` is by place and category, and `values` has dV by choice. Those from `sums` to `growth`,
the derivative of the log of a try's mass, are sums over a week. */
#define TANGENTS(X, K)                                                                                \
    X(da, p->J * K) X(values, n_choices(p->J))                                                        \
    X(sums, N_KINDS * K * N_SUMS) X(by_choice, N_I) X(one_stop, p->J) X(by_place, p->n_extra ? p->J * K : 0) X(growth, 1) \
    X(mean, 1) X(empty, 1) X(term, 1) X(dy, 1) X(pull, K) X(dz, K) X(shift, K) X(logs, 2 * (K + 1)) X(alone, 2) X(moved, 3)
#define SCRATCH(X, K)                                                                                 \
    X(scale, 2 * K) X(q, K) X(purchase, K) X(store, K) X(r, K) X(bought, K) X(share, K) X(rest, 2 * K) \
    X(adjacent, p->J * K) X(choice, n_choices(p->J)) X(weight, n_choices(p->J))

#define NUMBERS(name, length) double* name;
#define VECTORS(name, length) float* name;
typedef struct {
    SCRATCH(NUMBERS, 0) TANGENTS(VECTORS, 0)
    float* out;
    /* By side: whether its `logs` are set for the present choice. */
    int turning[2];
} Work;
#undef NUMBERS
#undef VECTORS

static inline ptrdiff_t tangents_size(const Panel* p) { return (TANGENTS(PLUS, p->K)) * p->width; }
static inline ptrdiff_t scratch_size(const Panel* p) { return SCRATCH(PLUS, p->K); }

#define EACH(...) \
    for (ptrdiff_t part = 0; part < W; part += LANES) SIMD for (ptrdiff_t v = part; v < part + LANES; v++) __VA_ARGS__
INLINED void add_to(float* to, const float weight, const float* from, const ptrdiff_t W) { EACH(to[v] += weight * from[v];) }

/* Adds `weight` times the derivative of pair e's entry of Lambda. */
INLINED void add_pair(const Panel* p, ptrdiff_t at, ptrdiff_t e, double weight, float* to) {
    const ptrdiff_t household = at / p->T, K = p->K, n = K + p->n_pairs;
    const double* terms = p->pair_terms + (household * p->n_pairs + e) * N_PAIR_TERMS;
    to[p->interactions + e] += weight * terms[0];
    if (!p->individual) return;
    const double* shrinkage = p->shrinkage + household * (n + N_SPREAD);
    const double entry = weight * p->curvature[(household * K + p->pairs[2 * e]) * K + p->pairs[2 * e + 1]];
    SIMD for (ptrdiff_t i = 0; i < n; i++) to[p->diagonal + i] += entry * shrinkage[i];
    for (int i = 0; i < N_SPREAD; i++) to[p->spread + i] += weight * terms[1 + i] + entry * shrinkage[n + i];
}

INLINED void net_tangents(const Panel* p, const Week* w, float* da) {
    const ptrdiff_t K = p->K, n = p->n_places[w->at];
    const double *facts = p->facts + w->at * (TIME + p->n_time), *nu = p->shocks + w->at * (NU_CATEGORY + K);
    memset(da, 0, n * K * p->width * sizeof(float));
    for (ptrdiff_t j = 0, place = w->at * p->J; j < n; j++, place++)
        for (ptrdiff_t k = 0; k < K; k++, da += p->width) {
            const double beta0 = p->theta[p->beta0 + k], cost = -nu[RAYLEIGH] * p->price[place * K + k];
            da[p->chain[place] * K + k] = 1, da[p->beta0 + k] = w->taste[j * K + k];
            da[p->beta + B_HOUSEHOLD] = beta0 * facts[SIZE], da[p->beta + B_AREA] = beta0 * p->area[place];
            for (ptrdiff_t i = 0; i < p->n_time; i++) da[p->time + i] = beta0 * facts[TIME + i];
            da[p->sigma + S_HOUSEHOLD] = beta0 * nu[NU_HOUSEHOLD], da[p->sigma + S_WEEK] = beta0 * w->nu_week;
            da[p->sigma + S_CATEGORY] = beta0 * nu[NU_CATEGORY + k];
            da[p->sigma + S_STORE_CATEGORY] = beta0 * p->nu[place * K + k];
            da[p->alpha + A_LEVEL] = cost, da[p->alpha + A_INCOME] = cost * facts[PER_INCOME];
            if (!p->slides) continue;
            float* own = da + p->by_category + k;
            own[C_AREA * K] = p->area[place], own[C_HOUSEHOLD * K] = facts[SIZE];
            own[C_INCOME * K] = facts[INCOME], own[C_SIGMA * K] = nu[NU_CATEGORY + k];
        }
}

/* Where choice c buys category k, as a position in `net`. */
INLINED ptrdiff_t better_place(const Panel* p, const Week* w, ptrdiff_t c, ptrdiff_t k) {
    const ptrdiff_t one = p->first[c] * p->K + k, other = p->second[c] * p->K + k;
    return w->net[one] >= w->net[other] ? one : other;
}

INLINED void value_tangent(const Panel* p, const Demand* d, const Week* w, ptrdiff_t c, const float* da, float* dV,
                           const ptrdiff_t W) {
    const double *nu = p->shocks + w->at * (NU_CATEGORY + p->K), *q = w->quantity + c;
    double z[N_I];
    EACH(dV[v] = 0;)
    for (ptrdiff_t k = 0; k < p->K; k++) add_to(dV, q[k * d->stride], da + better_place(p, w, c, k) * W, W);
    for (ptrdiff_t k = 0; k < p->K; k++) dV[p->diagonal + k] = -q[k * d->stride] * q[k * d->stride] / 2;
    for (ptrdiff_t e = 0; e < p->n_pairs; e++)
        add_pair(p, w->at, e, -q[p->pairs[2 * e] * d->stride] * q[p->pairs[2 * e + 1] * d->stride], dV);
    choice_instruments(p, w, c, z);
    float* g = dV + p->gamma;
    g[G_STOP] = -z[I_TWO], g[G_STOP_SD] = g[G_STOP] * nu[NU_STOP];
    g[G_ROUTE] = -z[I_ROUTE], g[G_ROUTE_SD] = g[G_ROUTE] * nu[NU_TRAVEL];
    dV[p->further + F_PRODUCT] = -z[I_PRODUCT], dV[p->further + F_CAR] = -z[I_CAR];
}

/* dz of each category that is bought, or nearly. `pull` is room for da - dLambda q. */
INLINED void quantity_tangents(const Panel* p, Demand* d, const Week* w, ptrdiff_t c, const double* q, const double* purchase,
                               const float* da, float* pull, float* dz, const ptrdiff_t W) {
    const ptrdiff_t K = p->K;
    for (ptrdiff_t k = 0; k < K; k++) {
        const float* from = da + better_place(p, w, c, k) * W;
        EACH((pull[k * W + v] = from[v], dz[k * W + v] = 0);)
        pull[k * W + p->diagonal + k] = -purchase[k] * p->band[k];
    }
    for (ptrdiff_t e = 0; e < p->n_pairs; e++)
        for (int side = 0; side < 2; side++)
            add_pair(p, w->at, e, -q[p->pairs[2 * e + 1 - side]], pull + p->pairs[2 * e + side] * W);
    for (ptrdiff_t b = 0; b < d->n_blocks; b++) {
        const int *member = d->member + d->start[b], n = d->start[b + 1] - d->start[b];
        const double* slopes = block_slopes(d, b, q);
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++)
                if (slopes[i * n + j] != 0) add_to(dz + member[i] * W, slopes[i * n + j], pull + member[j] * W, W);
        for (int i = 0; i < n; i++) {
            const ptrdiff_t k = member[i];
            if (q[k] > 0 || purchase[k] <= -1) continue;
            const double* row = d->lambda + k * K;
            add_to(dz + k * W, 1 / row[k], pull + k * W, W);
            for (int j = 0; j < n; j++)
                if (q[member[j]] > 0) add_to(dz + k * W, -row[member[j]] / row[k], dz + member[j] * W, W);
        }
    }
}

/* The choices to differentiate, and their weights. Those less likely than `thin` are sampled at that spacing of
   their cumulative probability, which leaves the sums unbiased. */
INLINED ptrdiff_t thinned(const Panel* p, const Week* w, double thin, double* choice, double* weight) {
    double pending = thin * p->shocks[w->at * (NU_CATEGORY + p->K) + UNIFORM], total = 0;
    ptrdiff_t n = 0;
    for (ptrdiff_t c = 0; c < n_choices(p->n_places[w->at]); c++) {
        double P = w->probability[c];
        if (P < thin) {
            if ((pending += P) < thin) continue;
            pending -= thin, P = thin;
        }
        choice[n] = c, weight[n++] = P, total += P;
    }
    for (ptrdiff_t i = 0; i < n; i++) weight[i] /= total;
    return n;
}

/* For a choice of two stores: by side, the derivative of the log of each `not_opposite`, and then of their product. */
INLINED void opposite_tangents(const Panel* p, Work* s, const ptrdiff_t W) {
    const ptrdiff_t K = p->K;
    for (int side = 0; side < 2; side++) {
        float *logs = s->logs + side * (K + 1) * W, *all = logs + K * W;
        double any = 0;
        for (ptrdiff_t k = 0; k < K; k++) any += s->rest[side * K + k];
        for (ptrdiff_t k = 0; k < K && any > 0; k++) {
            const double x = not_opposite(side, s->bought[k], s->share[k]);
            const double by_purchase = smooth_slope(s->purchase[k]) / p->band[k] * (side ? s->share[k] : 1 - s->share[k]);
            const int moving = s->bought[k] > 0 && smooth_slope(s->store[k]) > 0;
            if (!(by_purchase > 0 || moving)) continue;
            if (!s->turning[side]++) memset(logs, 0, (K + 1) * W * sizeof(float));
            if (x <= TINY) continue;
            add_to(logs + k * W, -by_purchase / x, s->dz + k * W, W);
            if (moving) add_to(logs + k * W, (side ? -1 : 1) * s->bought[k] / x, s->shift + k * W, W);
            add_to(all, 1, logs + k * W, W);
        }
    }
}

/* Adds the derivatives of P times each of `visits`. */
INLINED void visit_tangents(const Panel* p, const Week* w, ptrdiff_t c, Visits visits, double P, const float* dV, Work* s,
                            const ptrdiff_t W) {
    const ptrdiff_t K = p->K, stop[2] = {p->first[c], p->second[c]}, two = stop[0] != stop[1];
    /* `whole` is what is left of the choice when the empty week and single stops have been taken from it. */
    float *empty = s->moved, *only = empty + W, *whole = only + W;
    double z[N_I];
    EACH((empty[v] = P * visits.empty * dV[v], whole[v] = P * dV[v]);)
    if (visits.empty > 0) {
        for (ptrdiff_t k = 0; k < K; k++)
            add_to(empty, -P * visits.empty / (1 - s->bought[k]) * smooth_slope(s->purchase[k]) / p->band[k], s->dz + k * W, W);
        add_to(s->empty, 1, empty, W), add_to(whole, -1, empty, W);
    }
    if (!two) {
        add_to(s->one_stop + stop[0] * W, 1, whole, W);
        return;
    }
    for (int side = 0; side < 2; side++) {
        if (visits.only[side] == 0) continue;
        const float clear = P * (visits.only[side] + visits.empty);
        EACH(only[v] = clear * dV[v] - empty[v];)
        if (s->turning[side]) add_to(only, clear, s->logs + (side * (K + 1) + K) * W, W);
        add_to(s->one_stop + stop[side] * W, 1, only, W), add_to(whole, -1, only, W);
    }
    choice_instruments(p, w, c, z);
    for (int j = 0; j < N_I; j++) add_to(s->by_choice + j * W, z[j], whole, W);
}

/* Into `alone`, by side: the derivative of the probability that category k, if bought, has that store as the only one. */
INLINED void alone_tangents(const Panel* p, ptrdiff_t k, int moving, Work* s, const ptrdiff_t W) {
    for (int side = 0; side < 2; side++) {
        const float rest = s->rest[side * p->K + k], here = rest * (side ? 1 - s->share[k] : s->share[k]);
        float *to = s->alone + side * W, *logs = s->logs + side * (p->K + 1) * W;
        EACH(to[v] = 0;)
        if (s->turning[side]) EACH(to[v] = here * (logs[p->K * W + v] - logs[k * W + v]);)
        if (moving) add_to(to, side ? -rest : rest, s->shift + k * W, W);
    }
}

/* Adds to `row` the derivative of y times an instrument that is averaged over the recorded stores. */
INLINED void add_shared(float* row, double one, double other, double first, float y, const Work* s, int turning,
                        const ptrdiff_t W) {
    add_to(row, other + first * (one - other), s->dy, W);
    if (turning) add_to(row, y * (one - other) / 2, s->alone, W), add_to(row, y * (other - one) / 2, s->alone + W, W);
}

/* Adds choice c of week t, whose weight is P and has the derivative P dV. */
INLINED void choice_jacobian(const Panel* p, Demand* d, const Week* w, ptrdiff_t t, ptrdiff_t c, double P, const float* dV,
                             Work* s, const ptrdiff_t W) {
    const ptrdiff_t K = p->K, L = n_instruments(p), place = w->at * p->J;
    const ptrdiff_t stop[2] = {p->first[c], p->second[c]}, two = stop[0] != stop[1];
    const double *price = p->price + place * K, size = p->facts[w->at * (TIME + p->n_time) + SIZE];
    const double within = within_weight(t, p->T), *one = price + stop[0] * K, *other = price + stop[1] * K;
    double *q = s->q, *r = s->r, *share = s->share, spend = 0, squares = 0;
    float *last = s->out + N_KINDS * K * L * W, *dy = s->dy, *term = s->term;
    steps_of(p, K, d, w, c, s->scale, q, s->purchase, s->store);
    quantity_tangents(p, d, w, c, q, s->purchase, s->da, s->pull, s->dz, W);
    for (ptrdiff_t k = 0; k < K; k++) {
        s->bought[k] = smooth_step(s->purchase[k]), share[k] = two ? smooth_step(s->store[k]) : 1;
        r[k] = q[k] * (other[k] + share[k] * (one[k] - other[k])), spend += r[k], squares += r[k] * r[k];
        const double moving = two ? smooth_slope(s->store[k]) : 0;
        if (moving == 0) continue;
        const float *a = s->da + (stop[0] * K + k) * W, *b = s->da + (stop[1] * K + k) * W, by = moving * s->scale[K + k];
        float* shift = s->shift + k * W;
        EACH(shift[v] = by * (a[v] - b[v]);)
        shift[p->diagonal + k] = -moving * s->store[k] / d->lambda[k * K + k];
    }
    const Visits visits = visits_of(p, K, two, s->bought, share, s->rest);
    s->turning[0] = s->turning[1] = 0;
    if (two) opposite_tangents(p, s, W);
    visit_tangents(p, w, c, visits, P, dV, s, W);
    /* The loop below counts each pair of categories' share of dP twice. */
    add_to(last + X_WITHIN * W, -within * P * (spend * spend - squares) / 2, dV, W);
    for (ptrdiff_t k = 0; k < K; k++) {
        const int moving = two && smooth_slope(s->store[k]) > 0, turning = s->turning[0] || s->turning[1];
        const double alone[2] = {s->rest[k] * share[k], s->rest[K + k] * (1 - share[k])}, first = (1 + alone[0] - alone[1]) / 2;
        const float *shift = s->shift + k * W, *dz = s->dz + k * W, both = 1 - alone[0] - alone[1];
        if (turning) alone_tangents(p, k, moving, s, W);
        for (int kind = 0; kind < N_KINDS; kind++) {
            const float y = P * (kind == PURCHASE ? s->bought[k] : q[k]);
            const float slope = P * (kind == PURCHASE ? smooth_slope(s->purchase[k]) / p->band[k] : 1);
            if (y == 0) continue;
            float *by_chain = s->out + (kind * K + k) * L * W, *row = by_chain + p->F * W;
            float *sum = s->sums + (kind * K + k) * N_SUMS * W, *two_stops = sum + SUM_TWO_STOPS * W;
            EACH((dy[v] = y * dV[v] + slope * dz[v], sum[SUM_ALL * W + v] += dy[v], two_stops[v] += both * dy[v]);)
            if (turning) add_to(two_stops, -y, s->alone, W), add_to(two_stops, -y, s->alone + W, W);
            for (ptrdiff_t e = 0; e < 2 * p->n_pairs; e++) {
                const ptrdiff_t l = p->pairs[e ^ 1];
                if (p->pairs[e] == k) add_shared(row + (Z_OTHER + l) * W, one[l], other[l], first, y, s, turning, W);
            }
            if (p->individual && size >= 2)
                add_shared(row + (size == 2 ? Z_SIZE_2 : Z_SIZE_3) * W, (K * w->mean_price[stop[0]] - one[k]) / (K - 1),
                           (K * w->mean_price[stop[1]] - other[k]) / (K - 1), first, y, s, turning, W);
            for (int side = 0; side < 2; side++) {
                const float here = side ? 1 - share[k] : share[k], sign = side ? -y : y, *from = dy;
                const ptrdiff_t j = stop[side];
                if (here == 0 && !moving) continue;
                if (moving) {
                    EACH(term[v] = here * dy[v] + sign * shift[v];)
                    from = term;
                }
                const float area = p->area[place + j], cost = price[j * K + k];
                const float product = kind == PURCHASE ? s->adjacent[j * K + k] : within * cost * (spend - r[k]);
                float *chain = by_chain + p->chain[place + j] * W, *across = last + (kind == PURCHASE ? X_STORE : X_WITHIN) * W;
                EACH({
                    const float x = from[v];
                    chain[v] += x, row[Z_AREA * W + v] += area * x, sum[SUM_SPEND * W + v] += cost * x, across[v] += product * x;
                })
                if (p->n_extra && kind == QUANTITY) add_to(s->by_place + (j * K + k) * W, 1, from, W);
            }
        }
    }
}

INLINED void try_jacobian(const Panel* p, Demand* d, Week* w, ptrdiff_t t, ptrdiff_t number, double thin, Work* s,
                          const ptrdiff_t W) {
    float *mean = s->mean, *growth = s->growth, *empty = s->empty;
    select_try(p, w, number);
    net_tangents(p, w, s->da);
    EACH((mean[v] = -growth[v], empty[v] = 0);)
    const ptrdiff_t n = thinned(p, w, thin, s->choice, s->weight);
    for (ptrdiff_t i = 0; i < n; i++) value_tangent(p, d, w, s->choice[i], s->da, s->values + i * W, W);
    for (ptrdiff_t i = 0; i < n; i++) add_to(mean, s->weight[i], s->values + i * W, W);
    for (ptrdiff_t i = 0; i < n; i++) {
        add_to(s->values + i * W, -1, mean, W);
        choice_jacobian(p, d, w, t, s->choice[i], w->mass[number] * s->weight[i], s->values + i * W, s, W);
    }
    const int again = number + 1 < w->n_tries;
    add_to(s->one_stop, 1 - again * p->unseen, empty, W);
    const float by = again ? p->unseen / w->mass[number + 1] : 0;
    EACH(growth[v] = by * empty[v];)
}

INLINED void week_jacobian(const Panel* p, Demand* d, Week* weeks, ptrdiff_t t, double thin, double* scratch,
                           float* tangents, float* out, const ptrdiff_t W) {
    Week* w = weeks + t;
    const ptrdiff_t K = p->K, L = n_instruments(p), place = w->at * p->J;
    const double* facts = p->facts + w->at * (TIME + p->n_time);
    Work s = {.out = out};
#define TAKE_NUMBERS(name, length) s.name = scratch; scratch += (length);
#define TAKE_VECTORS(name, length) s.name = tangents; tangents += (length) * W;
    SCRATCH(TAKE_NUMBERS, K) TANGENTS(TAKE_VECTORS, K)
    float* last = out + N_KINDS * K * L * W;
    const Week* near[2] = {t ? w - 1 : NULL, t + 1 < p->T ? w + 1 : NULL};
    double near_one_stop = 0, near_route = 0, z[N_I];
    memset(s.adjacent, 0, p->J * K * sizeof(double));
    for (int side = 0; side < 2; side++) {
        if (!near[side]) continue;
        near_one_stop += 1 - near[side]->choice[I_TWO], near_route += near[side]->choice[I_ROUTE];
        for (ptrdiff_t j = 0; j < p->J; j++)
            for (ptrdiff_t k = 0, was = p->earlier[place + side * p->J + j]; was >= 0 && k < K; k++)
                s.adjacent[(side ? was : j) * K + k] += near[side]->by_place[PURCHASE][(side ? j : was) * K + k];
    }
    set_scale(p, d, s.scale);
    memset(s.sums, 0, (s.mean - s.sums) * sizeof(float));
    for (ptrdiff_t number = 0; number < w->n_tries; number++) try_jacobian(p, d, w, t, number, thin, &s, W);

    for (ptrdiff_t j = 0; j < p->n_places[w->at]; j++) {
        choice_instruments(p, w, n_choices(j) + j, z);
        for (int i = 0; i < N_I; i++)
            if (z[i] != 0) add_to(s.by_choice + i * W, z[i], s.one_stop + j * W, W);
        for (ptrdiff_t k = 0; k < K && p->n_extra; k++)
            for (ptrdiff_t e = 0; e < p->n_extra; e++)
                add_to(last + (N_LAST + k * p->n_extra + e) * W, extra_instrument(p, place + j, k, e),
                       s.by_place + (j * K + k) * W, W);
    }
    for (int i = 0; i < N_I; i++) add_to(last + i * W, 1, s.by_choice + i * W, W);
    add_to(last + X_ONE_STOP * W, -near_one_stop, s.by_choice + I_TWO * W, W);
    add_to(last + X_ROUTE * W, near_route, s.by_choice + I_ROUTE * W, W);
    for (ptrdiff_t i = 0; i < N_KINDS * K; i++) {
        float *row = out + (i * L + p->F) * W, *sum = s.sums + i * N_SUMS * W;
        float *total = sum + SUM_ALL * W, *spend = sum + SUM_SPEND * W;
        add_to(row + Z_TWO * W, 1, sum + SUM_TWO_STOPS * W, W);
        add_to(row + Z_PRICE * W, 1, spend, W), add_to(row + Z_SIZE * W, facts[SIZE], total, W);
        if (i >= K) continue;
        for (ptrdiff_t j = 0; j < p->n_time; j++) add_to(row + (Z_OTHER + K + j) * W, facts[TIME + j], total, W);
        for (int side = 0; side < 2; side++) {
            if (!near[side]) continue;
            add_to(last + X_SPEND * W, near[side]->all_spend, spend, W);
            add_to(last + X_QUANTITY * W, near[side]->total[i], total, W);
            add_to(last + X_ACROSS * W, (near[side]->all_spend - near[side]->spend[i]) / 2, spend, W);
        }
    }
}

/* Adds to `out`, a row of `width` for each moment. All the household's weeks have been closed. */
CLONED static void add_jacobian(const Panel* p, Demand* d, Week* weeks, double thin, double* scratch,
                                float* tangents, float* out) {
    for (ptrdiff_t t = 0; t < p->T; t++)
        if (p->width == 3 * LANES) week_jacobian(p, d, weeks, t, thin, scratch, tangents, out, 3 * LANES);
        else if (p->width == 7 * LANES) week_jacobian(p, d, weeks, t, thin, scratch, tangents, out, 7 * LANES);
        else week_jacobian(p, d, weeks, t, thin, scratch, tangents, out, p->width);
}

#endif
