/* Sums over sets of stores, such as chains or owners, in one tile of eight tracts. */
#ifndef TRADEAREA_SET_TOTALS_H
#define TRADEAREA_SET_TOTALS_H

#include "tiles.h"

/* The few sets that a tile has, in the order met, each with a sum. When empty, `place` is -1 and `sum` is 0. */
typedef struct {
    int n, *set, *place;
    Tile *sum;
} Tally;

/* Without a branch, which would be mispredicted at every new set. */
static inline int place_of(Tally *tally, int set) {
    const int known = tally->place[set], is_new = known < 0, place = known + is_new * (tally->n + 1);
    tally->place[set] = place;
    tally->set[place] = set;
    tally->n += is_new;
    return place;
}

static inline void empty(Tally *tally) {
    for (int c = 0; c < tally->n; c++) {
        tally->place[tally->set[c]] = -1;
        EACH_TRACT(t) tally->sum[c].at[t] = 0;
    }
    tally->n = 0;
}

/* The sum over tracts of a * b. */
static inline double dot(const Tile *a, const Tile *b) {
    double half[4];
    SIMD for (int t = 0; t < 4; t++) half[t] = a->at[t] * b->at[t] + a->at[t + 4] * b->at[t + 4];
    return (half[0] + half[2]) + (half[1] + half[3]);
}

#endif
