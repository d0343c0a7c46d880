/* One tile's part of diversion and of a merger's screen. The equations are in screens.pyx. */
#ifndef TRADEAREA_SCREENS_H
#define TRADEAREA_SCREENS_H

#include "set_totals.h"

/* As the nested logit's kernel leaves them. Run r has the entries from start[r] - start[0]. */
typedef struct {
    ptrdiff_t n_runs;
    const int64_t *start;
    const int *nest, *store;
    const double *mu;
    const Tile *e, *total, *share, *budget;
} TileShares;

typedef struct {
    const int *code;
    ptrdiff_t width;
    double *products, *direct, *from_outside;
} SetSums;

/* Each two sets are met once, in either order, so `products` has to be added to its transpose. */
static inline void add_pairs(const Tally *tally, const Tile *scale, const SetSums *out) {
    for (int c = 0; c < tally->n; c++) {
        Tile weight;
        double *row = out->products + tally->set[c] * out->width;
        EACH_TRACT(t) weight.at[t] = scale->at[t] * tally->sum[c].at[t];
        for (int d = 0; d <= c; d++) row[tally->set[d]] += dot(&weight, tally->sum + d);
    }
}

CLONED static void add_diversion(const TileShares *s, const SetSums *out, Tally in_run, Tally in_tract) {
    Tile inverse, direct, scale;
    for (ptrdiff_t r = 0; r < s->n_runs; r++) {
        const double steepness = 1 / s->mu[s->nest[r]];
        for (ptrdiff_t i = s->start[r] - s->start[0], end = s->start[r + 1] - s->start[0]; i < end; i++) {
            Tile *sum = in_run.sum + place_of(&in_run, out->code[s->store[i]]);
            EACH_TRACT(t) sum->at[t] += s->e[i].at[t];
        }
        EACH_TRACT(t) {
            const double spend = s->budget->at[t] * s->share[r].at[t];
            inverse.at[t] = 1 / s->total[r].at[t];
            direct.at[t] = spend * steepness;
            scale.at[t] = spend * (1 - steepness);
        }
        for (int c = 0; c < in_run.n; c++) {
            Tile *within = in_run.sum + c, *sum = in_tract.sum + place_of(&in_tract, in_run.set[c]);
            EACH_TRACT(t) within->at[t] *= inverse.at[t];
            EACH_TRACT(t) sum->at[t] += within->at[t] * s->share[r].at[t];
            out->direct[in_run.set[c]] += dot(within, &direct);
        }
        if (steepness != 1) add_pairs(&in_run, &scale, out);
        empty(&in_run);
    }
    EACH_TRACT(t) {
        direct.at[t] = s->budget->at[t] * s->share[s->n_runs].at[t];
        scale.at[t] = -s->budget->at[t];
    }
    for (int c = 0; c < in_tract.n; c++) out->from_outside[in_tract.set[c]] += dot(in_tract.sum + c, &direct);
    add_pairs(&in_tract, &scale, out);
    empty(&in_tract);
}

typedef struct { double revenue, own, from_outside, gain, hhi, delta, merged; } StoreSums;
typedef struct { Tile hhi, delta, merged; } TractFigures;
typedef struct { Tile all, counted, kept; } PartyShares;

/* By store. `party` and `kept_by` are -1 for none, and `owner` is `outsider` for a store outside the market. */
typedef struct {
    const int *owner, *party, *kept_by;
    int outsider, n_parties;
} Merger;

/* `parties` has room for each party, and `in_nest` for each run and party. */
CLONED static void add_screen(const TileShares *s, const Merger *m, Tally owners, PartyShares *parties,
                              Tile *in_nest, TractFigures *tracts, StoreSums *stores) {
    const int n = m->n_parties;
    const Tile zero = {{0}};
    Tile inverse, within, share, inside = zero, merging = zero, squares = zero;
    TractFigures found = {zero, zero, zero};
    for (int p = 0; p < n; p++) parties[p].all = parties[p].counted = parties[p].kept = zero;
    for (ptrdiff_t j = 0; j < s->n_runs * n; j++) in_nest[j] = zero;
    for (ptrdiff_t r = 0; r < s->n_runs; r++) {
        EACH_TRACT(t) inverse.at[t] = 1 / s->total[r].at[t];
        for (ptrdiff_t i = s->start[r] - s->start[0], end = s->start[r + 1] - s->start[0]; i < end; i++) {
            const int store = s->store[i], party = m->party[store], seller = m->kept_by[store];
            const double counts = m->owner[store] != m->outsider;
            Tile *sum = owners.sum + place_of(&owners, m->owner[store]);
            EACH_TRACT(t) {
                within.at[t] = s->e[i].at[t] * inverse.at[t];
                share.at[t] = within.at[t] * s->share[r].at[t];
                sum->at[t] += counts * share.at[t];
            }
            if (party >= 0) {
                EACH_TRACT(t) in_nest[r * n + party].at[t] += within.at[t];
                EACH_TRACT(t) parties[party].all.at[t] += share.at[t];
                EACH_TRACT(t) parties[party].counted.at[t] += counts * share.at[t];
            } else if (seller >= 0) {
                EACH_TRACT(t) parties[seller].kept.at[t] += counts * share.at[t];
            }
        }
    }
    for (int c = 0; c < owners.n; c++) { EACH_TRACT(t) inside.at[t] += owners.sum[c].at[t]; }
    EACH_TRACT(t) inverse.at[t] = inside.at[t] > 0 ? 1 / greater(inside.at[t], 1e-308) : 0.0;
    for (int c = 0; c < owners.n; c++) {
        EACH_TRACT(t) {
            const double x = owners.sum[c].at[t] * inverse.at[t];
            squares.at[t] += x * x;
        }
    }
    empty(&owners);
    for (int p = 0; p < n; p++) {
        EACH_TRACT(t) {
            const double x = parties[p].counted.at[t] * inverse.at[t];
            found.delta.at[t] += 20000 * x * (found.merged.at[t] - parties[p].kept.at[t] * inverse.at[t]);
            found.merged.at[t] += x;
            merging.at[t] += parties[p].all.at[t];
        }
    }
    EACH_TRACT(t) found.hhi.at[t] = 10000 * squares.at[t] + found.delta.at[t];
    *tracts = found;

    for (ptrdiff_t r = 0; r < s->n_runs; r++) {
        const double nesting = 1 / s->mu[s->nest[r]] - 1;
        Tile nest = zero, spend, own, gain;
        for (int p = 0; p < n; p++) { EACH_TRACT(t) nest.at[t] += in_nest[r * n + p].at[t]; }
        EACH_TRACT(t) inverse.at[t] = 1 / s->total[r].at[t];
        for (ptrdiff_t i = s->start[r] - s->start[0], end = s->start[r + 1] - s->start[0]; i < end; i++) {
            const int party = m->party[s->store[i]];
            if (party < 0) continue;
            StoreSums *sums = stores + s->store[i];
            EACH_TRACT(t) {
                const double w = s->e[i].at[t] * inverse.at[t], p = w * s->share[r].at[t];
                share.at[t] = p;
                spend.at[t] = p * s->budget->at[t];
                own.at[t] = 1 - p + nesting * (1 - w);
                gain.at[t] = (merging.at[t] - parties[party].all.at[t])
                             + nesting * (nest.at[t] - in_nest[r * n + party].at[t]);
            }
            sums->revenue += dot(&share, s->budget);
            sums->own += dot(&spend, &own);
            sums->from_outside += dot(&spend, s->share + s->n_runs);
            sums->gain += dot(&spend, &gain);
            sums->hhi += dot(&spend, &found.hhi);
            sums->delta += dot(&spend, &found.delta);
            sums->merged += dot(&spend, &found.merged);
        }
    }
}

#endif
