/* The derivatives of a household's expected moments, carried forwards as one vector over all parameters.

    dV = q'da - q' dLambda q / 2 - dGamma,    dP = P (dV - sum P dV),    dq = (dq/da) (da - dLambda q)

Products across weeks are linear in each week's outcomes, with the neighbouring weeks' as weights. The vectors are
in single precision, which halves the work and is ample for a search direction and a standard error. */
#ifndef TRADEAREA_MULTI_CATEGORY_JACOBIAN_H
#define TRADEAREA_MULTI_CATEGORY_JACOBIAN_H

#include "multi_category_moments.h"

#define LANES 16

/* The sums for each kind and category: over one-stop weeks, over two-stop weeks, and times price.
Whether a choice has two stops indexes the first two. */
enum { SUM_ONE_STOP, SUM_TWO_STOPS, SUM_SPEND, N_SUMS };

/* Vectors of `width`. `da` is by place and category, and `values` has dV by choice. */
#define TANGENTS(X, K)                                                                                \
    X(da, p->J * K) X(values, n_choices(p->J)) X(sums, N_KINDS * K * N_SUMS) X(mean, 1)      \
    X(term, 1) X(shift, 1) X(dy, 1) X(pull, K) X(dz, K)
#define SCRATCH(X, K)                                                                                 \
    X(scale, 2 * K) X(q, K) X(purchase, K) X(store, K) X(r, K)                      \
    X(adjacent, p->J * K) X(choice, n_choices(p->J)) X(weight, n_choices(p->J))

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
            da[p->sigma + S_HOUSEHOLD] = beta0 * nu[NU_HOUSEHOLD], da[p->sigma + S_WEEK] = beta0 * nu[NU_WEEK];
            da[p->sigma + S_CATEGORY] = beta0 * nu[NU_CATEGORY + k];
            da[p->sigma + S_STORE_CATEGORY] = beta0 * p->nu[place * K + k];
            da[p->alpha + A_LEVEL] = cost, da[p->alpha + A_INCOME] = cost * facts[PER_INCOME];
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

INLINED void week_jacobian(const Panel* p, Demand* d, const Week* weeks, ptrdiff_t t, double thin, double* scratch,
                           float* tangents, float* out, const ptrdiff_t W) {
    const Week* w = weeks + t;
    const ptrdiff_t K = p->K, L = n_instruments(p), place = w->at * p->J;
    const double *price = p->price + place * K, *facts = p->facts + w->at * (TIME + p->n_time);
#define TAKE_NUMBERS(name, length) double* name = scratch; scratch += (length);
#define TAKE_VECTORS(name, length) float* name = tangents; tangents += (length) * W;
    SCRATCH(TAKE_NUMBERS, K) TANGENTS(TAKE_VECTORS, K)
    float* last = out + N_KINDS * K * L * W;
    double z[N_I];
    const Week* near[2] = {t ? w - 1 : NULL, t + 1 < p->T ? w + 1 : NULL};
    double near_one_stop = 0, near_route = 0;
    memset(adjacent, 0, p->J * K * sizeof(double));
    for (int side = 0; side < 2; side++) {
        if (!near[side]) continue;
        near_one_stop += 1 - near[side]->choice[I_TWO], near_route += near[side]->choice[I_ROUTE];
        for (ptrdiff_t j = 0; j < p->J; j++)
            for (ptrdiff_t k = 0, was = p->earlier[place + side * p->J + j]; was >= 0 && k < K; k++)
                adjacent[(side ? was : j) * K + k] += near[side]->by_place[PURCHASE][(side ? j : was) * K + k];
    }
    set_scale(p, d, scale);
    net_tangents(p, w, da);
    memset(sums, 0, (term - sums) * sizeof(float)); /* and `mean` */
    const ptrdiff_t n = thinned(p, w, thin, choice, weight);
    for (ptrdiff_t i = 0; i < n; i++) value_tangent(p, d, w, choice[i], da, values + i * W, W);
    for (ptrdiff_t i = 0; i < n; i++) add_to(mean, weight[i], values + i * W, W);

    for (ptrdiff_t i = 0; i < n; i++) {
        const ptrdiff_t c = choice[i], stop[2] = {p->first[c], p->second[c]}, two = stop[0] != stop[1];
        const double P = weight[i], within = within_weight(t, p->T), *one = price + stop[0] * K, *other = price + stop[1] * K;
        float* dV = values + i * W;
        double spend = 0, squares = 0;
        EACH(dV[v] -= mean[v];)
        steps_of(p, K, d, w, c, scale, q, purchase, store);
        quantity_tangents(p, d, w, c, q, purchase, da, pull, dz, W);
        for (ptrdiff_t k = 0; k < K; k++)
            r[k] = q[k] * (other[k] + smooth_step(store[k]) * (one[k] - other[k])), spend += r[k], squares += r[k] * r[k];
        choice_instruments(p, w, c, z);
        for (int j = 0; j < N_I; j++) add_to(last + j * W, P * z[j], dV, W);
        add_to(last + X_ONE_STOP * W, P * !two * near_one_stop, dV, W);
        add_to(last + X_ROUTE * W, P * z[I_ROUTE] * near_route, dV, W);
        /* The loop below counts each pair of categories' share of dP twice. */
        add_to(last + X_WITHIN * W, -within * P * (spend * spend - squares) / 2, dV, W);
        for (ptrdiff_t k = 0; k < K; k++) {
            const double share = two ? smooth_step(store[k]) : 1, moving = two ? smooth_slope(store[k]) : 0;
            if (moving > 0) {
                const float *a = da + (stop[0] * K + k) * W, *b = da + (stop[1] * K + k) * W, by = moving * scale[K + k];
                EACH(shift[v] = by * (a[v] - b[v]);)
                shift[p->diagonal + k] = -moving * store[k] / d->lambda[k * K + k];
            }
            for (int kind = 0; kind < N_KINDS; kind++) {
                const float y = P * (kind == PURCHASE ? smooth_step(purchase[k]) : q[k]);
                const float slope = P * (kind == PURCHASE ? smooth_slope(purchase[k]) / p->band[k] : 1);
                if (y == 0) continue;
                float *by_chain = out + (kind * K + k) * L * W, *row = by_chain + p->F * W, *sum = sums + (kind * K + k) * N_SUMS * W;
                EACH((dy[v] = y * dV[v] + slope * dz[k * W + v], sum[two * W + v] += dy[v]);)
                for (ptrdiff_t e = 0; e < 2 * p->n_pairs; e++) {
                    const ptrdiff_t l = p->pairs[e ^ 1];
                    if (p->pairs[e] == k) add_to(row + (Z_OTHER + l) * W, (one[l] + other[l]) / 2, dy, W);
                }
                if (p->individual && facts[SIZE] >= 2)
                    add_to(row + (facts[SIZE] == 2 ? Z_SIZE_2 : Z_SIZE_3) * W,
                           (K * z[I_PRICE] - (one[k] + other[k]) / 2) / (K - 1), dy, W);
                for (int side = 0; side < 2; side++) {
                    const float here = side ? 1 - share : share, sign = side ? -y : y, *from = dy;
                    const ptrdiff_t j = stop[side];
                    if (here == 0 && moving == 0) continue;
                    if (moving > 0) {
                        EACH(term[v] = here * dy[v] + sign * shift[v];)
                        from = term;
                    }
                    const float area = p->area[place + j], cost = price[j * K + k];
                    const float product = kind == PURCHASE ? adjacent[j * K + k] : within * cost * (spend - r[k]);
                    float *chain = by_chain + p->chain[place + j] * W, *across = last + (kind == PURCHASE ? X_STORE : X_WITHIN) * W;
                    EACH({
                        const float x = from[v];
                        chain[v] += x, row[Z_AREA * W + v] += area * x, sum[SUM_SPEND * W + v] += cost * x, across[v] += product * x;
                    })
                }
            }
        }
    }
    for (ptrdiff_t i = 0; i < N_KINDS * K; i++) {
        float *row = out + (i * L + p->F) * W, *sum = sums + i * N_SUMS * W;
        float *total = sum + SUM_ONE_STOP * W, *two_stops = sum + SUM_TWO_STOPS * W, *spend = sum + SUM_SPEND * W;
        add_to(total, 1, two_stops, W), add_to(row + Z_TWO * W, 1, two_stops, W);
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
CLONED static void add_jacobian(const Panel* p, Demand* d, const Week* weeks, double thin, double* scratch,
                                float* tangents, float* out) {
    for (ptrdiff_t t = 0; t < p->T; t++)
        if (p->width == 3 * LANES) week_jacobian(p, d, weeks, t, thin, scratch, tangents, out, 3 * LANES);
        else if (p->width == 7 * LANES) week_jacobian(p, d, weeks, t, thin, scratch, tangents, out, 7 * LANES);
        else week_jacobian(p, d, weeks, t, thin, scratch, tangents, out, p->width);
}

#endif
