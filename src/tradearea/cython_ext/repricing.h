/* One tile after its stores' utilities have moved. The equations are in repricing.pyx. */
#ifndef TRADEAREA_REPRICING_H
#define TRADEAREA_REPRICING_H

#include "set_totals.h"

/* Before the move. Run r has the entries from start[r] to start[r + 1]; `share` and `nest` start at run 0. */
typedef struct {
    ptrdiff_t n_runs;
    const int64_t *start;
    const int *nest, *store, *slot;
    const double *mu;
    const Tile *within, *share, *outside, *budget;
} Before;

typedef struct { double e, earned; int owner; } Move;

/* `by_run` has room for two tiles for each run. Gives G, and adds R'_s / e_s and what is recaptured to each slot. */
EXP_CLONED static void reprice(const Before *b, const Move *moves, Tally in_run, Tally in_tract, Tile *by_run,
                               Tile *growth, double *slots) {
    Tile *inverse = by_run, *scale = by_run + b->n_runs, whole = *b->outside;
    for (ptrdiff_t r = 0; r < b->n_runs; r++) {
        const double mu = b->mu[b->nest[r]];
        Tile total = {{0}}, power;
        for (ptrdiff_t i = b->start[r]; i < b->start[r + 1]; i++) {
            const double e = moves[b->store[i]].e;
            EACH_TRACT(t) total.at[t] += b->within[i].at[t] * e;
        }
        EACH_TRACT(t) power.at[t] = total.at[t] = greater(1e-300, total.at[t]);
        if (mu != 1) { EACH_TRACT(t) power.at[t] = exp(mu * log(total.at[t])); }
        EACH_TRACT(t) {
            inverse[r].at[t] = 1 / total.at[t];
            scale[r].at[t] = b->share[r].at[t] * power.at[t];
            whole.at[t] += scale[r].at[t];
        }
    }
    *growth = whole;
    for (ptrdiff_t r = 0; r < b->n_runs; r++) {
        EACH_TRACT(t) scale[r].at[t] = scale[r].at[t] / whole.at[t] * inverse[r].at[t];
        for (ptrdiff_t i = b->start[r]; i < b->start[r + 1]; i++) {
            const Move move = moves[b->store[i]];
            Tile *sum = in_tract.sum + place_of(&in_tract, move.owner);
            EACH_TRACT(t) sum->at[t] += b->within[i].at[t] * move.earned * scale[r].at[t];
        }
    }
    for (ptrdiff_t r = 0; r < b->n_runs; r++) {
        const double nesting = 1 / b->mu[b->nest[r]] - 1;
        Tile spend, again;
        for (ptrdiff_t i = b->start[r]; i < b->start[r + 1]; i++) {
            const Move move = moves[b->store[i]];
            Tile *sum = in_run.sum + place_of(&in_run, move.owner);
            EACH_TRACT(t) sum->at[t] += b->within[i].at[t] * move.earned * inverse[r].at[t];
        }
        EACH_TRACT(t) spend.at[t] = b->budget->at[t] * scale[r].at[t];
        for (ptrdiff_t i = b->start[r]; i < b->start[r + 1]; i++) {
            const int owner = moves[b->store[i]].owner;
            const Tile *run = in_run.sum + in_run.place[owner], *tract = in_tract.sum + in_tract.place[owner];
            EACH_TRACT(t) again.at[t] = spend.at[t] * (nesting * run->at[t] + tract->at[t]);
            slots[2 * b->slot[i]] += dot(b->within + i, &spend);
            slots[2 * b->slot[i] + 1] += dot(b->within + i, &again);
        }
        empty(&in_run);
    }
    empty(&in_tract);
}

#endif
