/* Part of basket.h: the sum over the baskets in which each listed product comes from one chain at most.

   state[c][V] is the sum over the outcomes of the first c choices that visit exactly the set of chains V:

       state[c + 1][V] = state[c][V] + sum over r in V of exp(v) (state[c][V] + state[c][V without r])

   Inclusion and exclusion gives the same sums, but by subtraction, which loses every digit for products that are seldom
   bought. Each choice is divided by its largest term. The sum can still underflow, but only if both a basket's
   utility and the cost of its stops are above 700. */

#define EACH_CHAIN(r, set) for (ptrdiff_t left = (set), r; left && (r = lowest_bit(left), 1); left &= left - 1)

INLINED ptrdiff_t lowest_bit(ptrdiff_t set) {
#ifdef __GNUC__
    return __builtin_ctzll(set);
#else
    ptrdiff_t r = 0;
    while (!(set >> r & 1)) r++;
    return r;
#endif
}

INLINED ptrdiff_t product_of(const Market *m, ptrdiff_t c) { return c < m->n_listed ? c : m->n_listed; }

INLINED ptrdiff_t chains_of(const Market *m, ptrdiff_t c) {
    return c < m->n_listed ? n_sets(m) - 1 : (ptrdiff_t)1 << (c - m->n_listed);
}

/* The cost of a set's stops at alpha node a is the factor reach[V] * step[a][size[V]]. */
INLINED void one_chain_prepare(const Market *m, const Household *h, const Work *w) {
    const ptrdiff_t R = m->n_chains;
    w->reach[0] = 1;
    w->size[0] = 0;
    EACH(r, R) {
        const ptrdiff_t bit = (ptrdiff_t)1 << r;
        const double factor = exp(-h->travel[r]);
        EACH(V, bit) { w->reach[bit + V] = w->reach[V] * factor; w->size[bit + V] = w->size[V] + 1; }
    }
    EACH(a, m->n_alphas) {
        double *step = w->step + a * (R + 1);
        const double factor = exp(-w->middle[a]);
        step[0] = 1;
        EACH(n, R) step[n + 1] = step[n] * factor;
    }
}

/* Choice c's terms are exp(added to top) times skip and buy. The derivative of buy by v is slope. */
INLINED void choice_terms(const Market *m, const Work *w, ptrdiff_t c, double *top) {
    const ptrdiff_t K = m->n_products, k = product_of(m, c), M = most_units(m, k);
    Tile best = {0};
    EACH_CHAIN(r, chains_of(m, c)) EACH_WEEK(t) best[t] = greater(best[t], M * w->v[r * K + k][t]);
    EACH_WEEK(t) { top[t] += best[t]; w->skip[c][t] = -best[t]; }
    exponentiate(w->skip[c]);
    EACH_CHAIN(r, chains_of(m, c)) {
        const double *v = w->v[r * K + k];
        Tile x, y, term, sum, moment;
        EACH_WEEK(t) { x[t] = greater(M * v[t], v[t]) - best[t]; y[t] = -fabs(v[t]); sum[t] = 1; moment[t] = 0; }
        exponentiate(x);
        if (M > 1) exponentiate(y);
        EACH_WEEK(t) term[t] = y[t];
        for (ptrdiff_t j = 1; j < M; j++) EACH_WEEK(t) { sum[t] += term[t]; moment[t] += j * term[t]; term[t] *= y[t]; }
        EACH_WEEK(t) {
            w->buy[r * K + k][t] = x[t] * sum[t];
            w->slope[r * K + k][t] = x[t] * (v[t] > 0 ? M * sum[t] - moment[t] : sum[t] + moment[t]);
        }
    }
}

INLINED void one_chain_coefficients(const Market *m, const Work *w, ptrdiff_t a, double pooled, double *top) {
    const ptrdiff_t K = m->n_products, sets = n_sets(m), C = n_choices(m);
    EACH(V, sets) EACH_WEEK(t) w->state[V][t] = V == 0;
    EACH(c, C) {
        const ptrdiff_t chains = chains_of(m, c);
        Tile *before = w->state + c * sets, *after = before + sets, *buy = w->buy + product_of(m, c);
        choice_terms(m, w, c, top);
        EACH(V, sets) {
            Tile sum;
            EACH_WEEK(t) sum[t] = before[V][t] * w->skip[c][t];
            if (w->size[V] <= c + 1) EACH_CHAIN(r, V & chains) {
                const double *without = before[V ^ (ptrdiff_t)1 << r];
                EACH_WEEK(t) sum[t] += buy[r * K][t] * (before[V][t] + without[t]);
            }
            EACH_WEEK(t) after[V][t] = sum[t];
        }
    }
    w->term[0] = 0;
    for (ptrdiff_t V = 1; V < sets; V++) {
        const double term = w->term[V] = pooled * w->reach[V] * w->step[a * (m->n_chains + 1) + w->size[V]];
        double *sum = w->sum[w->size[V]];
        EACH_WEEK(t) sum[t] += term * w->state[C * sets + V][t];
    }
}

/* The same recursion backwards: adjoint[V] is the derivative of the weighted sum by state[c][V]. */
INLINED void one_chain_expect(const Market *m, const Work *w) {
    const ptrdiff_t K = m->n_products, sets = n_sets(m), C = n_choices(m);
    Tile *adjoint = w->adjoint;
    EACH(V, sets) {
        const double term = w->term[V], *power = w->power[w->size[V]];
        Tile share;
        EACH_WEEK(t) { adjoint[V][t] = term * power[t]; share[t] = adjoint[V][t] * w->state[C * sets + V][t]; }
        EACH_CHAIN(r, V) EACH_WEEK(t) w->visits[r][t] += share[t];
    }
    for (ptrdiff_t c = C - 1; c >= 0; c--) {
        const ptrdiff_t chains = chains_of(m, c), k = product_of(m, c);
        Tile *before = w->state + c * sets;
        EACH_CHAIN(r, chains) {
            const ptrdiff_t bit = (ptrdiff_t)1 << r;
            Tile sum = {0};
            for (ptrdiff_t V = bit; V < sets; V = (V + 1) | bit) {
                if (w->size[V] <= c + 1) EACH_WEEK(t) sum[t] += adjoint[V][t] * (before[V][t] + before[V ^ bit][t]);
            }
            EACH_WEEK(t) w->bought[r * K + k][t] = sum[t] * w->slope[r * K + k][t];
        }
        /* In place: a set reads only itself and larger sets, which come later. */
        EACH(V, sets) {
            if (w->size[V] > c) continue;
            Tile sum;
            EACH_WEEK(t) sum[t] = adjoint[V][t] * w->skip[c][t];
            EACH_CHAIN(r, chains) EACH_WEEK(t) sum[t] += adjoint[V | (ptrdiff_t)1 << r][t] * w->buy[r * K + k][t];
            EACH_WEEK(t) adjoint[V][t] = sum[t];
        }
    }
}
