"""Diversion among sets of stores and mergers' screens, in the same pass over the pairs as the shares.

With R a tract's spending at a nest and B its budget, the response of set F's revenue to set G's utility is

    M(F, G) = 1[F = G] sum_runs R p_F|k / mu_k + sum_runs (1 - 1 / mu_k) R p_F|k p_G|k - sum_t B p_Ft p_Gt

The first sum is `direct`, and the other two are `products`. A pass takes each tile through several draws of the
parameters, so that it is fetched once and no share leaves the processor's cache. Passes run side by side, on a thread each.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t

from tradearea.cython_ext.layout import aligned
from tradearea.cython_ext.nested_logit cimport Kernel, Scratch
from tradearea.cython_ext.set_totals cimport Tally, empty_tally
from tradearea.cython_ext.tiles cimport TILE, Tile


cdef extern from "screens.h" nogil:
    ctypedef struct TileShares:
        Py_ssize_t n_runs
        const int64_t* start
        const int* nest
        const int* store
        const double* mu
        const Tile* e
        const Tile* total
        const Tile* share
        const Tile* budget
    ctypedef struct SetSums:
        const int* code
        Py_ssize_t width
        double* products
        double* direct
        double* from_outside
    ctypedef struct StoreSums:
        double revenue
    ctypedef struct TractFigures:
        Tile hhi
    ctypedef struct PartyShares:
        Tile all
    ctypedef struct Merger:
        const int* owner
        const int* party
        const int* kept_by
        int outsider
        int n_parties
    void add_diversion(const TileShares* s, const SetSums* out, Tally in_run, Tally in_tract)
    void add_screen(const TileShares* s, const Merger* m, Tally owners, PartyShares* parties, Tile* in_nest,
                    TractFigures* tracts, StoreSums* stores)

# The fields of StoreSums and TractFigures in screens.h.
STORE_SUMS = np.dtype([(name, float) for name in ("revenue", "own", "from_outside", "gain", "hhi", "delta", "merged")])
TRACT_FIGURES = np.dtype([(name, float, TILE) for name in ("hhi", "delta", "merged")])
assert (STORE_SUMS.itemsize, TRACT_FIGURES.itemsize) == (sizeof(StoreSums), sizeof(TractFigures))


def screens(list kernels, const int[:, ::1] sets, const int[:, ::1] owner, const int[:, ::1] party,
            const int[:, ::1] kept_by, const uint8_t[:, ::1] reaches):
    """`sets` has a row of codes from 0 for each way to group the stores. The rest have a row for each merger.

    `owner` is -1 for a store outside the market, `party` and `kept_by` are those of `Deal`, and `reaches` says which
    tiles to screen. Returns five arrays with a row for each kernel: products, direct and from_outside by
    way of grouping, and by merger each tile's TRACT_FIGURES and each store's STORE_SUMS over its revenue from tracts.
    """
    cdef Kernel k = kernels[0]
    cdef Py_ssize_t n = len(kernels), n_ways = sets.shape[0], n_mergers = owner.shape[0], n_tiles = k.basis.shape[0]
    cdef Py_ssize_t tile, draw, j
    cdef size_t[::1] addresses = np.zeros(n, np.uintp)
    for draw in range(n):
        if (<Kernel?> kernels[draw]).tiles is not k.tiles or (<Kernel> kernels[draw]).n_nests != k.n_nests:
            raise ValueError("the kernels are of different markets")
        addresses[draw] = <size_t> <void*> kernels[draw]
    n_stores = k.tiles.n_stores
    if not (
        sets.shape[1] == n_stores
        and np.min(sets, initial=0) >= 0
        and np.shape(owner) == np.shape(party) == np.shape(kept_by) == (n_mergers, n_stores)
        and np.shape(reaches) == (n_mergers, n_tiles)
    ):
        raise ValueError("the codes do not match the tiles")
    cdef SetSums sums
    cdef Merger merger
    sums.width, merger.outsider = np.max(sets, initial=0) + 1, np.max(owner, initial=0) + 1
    merger.n_parties = max(np.max(party, initial=0), np.max(kept_by, initial=0)) + 1
    owner = np.where(np.less(owner, 0), np.intc(merger.outsider), owner)
    cdef double[:, :, :, ::1] products = np.zeros((n, n_ways, sums.width, sums.width))
    cdef double[:, :, ::1] direct = np.zeros((n, n_ways, sums.width)), from_outside = np.zeros_like(direct)
    cdef double[:, :, :, ::1] tracts = np.zeros((n, n_mergers, n_tiles, TRACT_FIGURES.itemsize // 8))
    cdef double[:, :, :, ::1] stores = np.zeros((n, n_mergers, n_stores, STORE_SUMS.itemsize // 8))

    cdef Py_ssize_t n_codes = max(sums.width, merger.outsider + 1)
    cdef int[:, ::1] numbers = np.full((2, n_codes + k.widest + 1), -1, np.intc)
    cdef double[:, :, ::1] memory = k.workspace(), zeros = aligned(2, k.widest + 1, TILE)
    cdef double[:, ::1] parties = aligned(merger.n_parties, sizeof(PartyShares) // 8)
    cdef double[:, ::1] in_nest = aligned(merger.n_parties * k.n_nests, TILE)
    cdef Tally first = empty_tally(&numbers[0, 0], n_codes, <Tile*> &zeros[0, 0, 0])
    cdef Tally second = empty_tally(&numbers[1, 0], n_codes, <Tile*> &zeros[1, 0, 0])
    cdef Scratch s = k.carve(&memory[0, 0, 0])
    cdef TileShares shares
    with nogil:
        for tile in range(n_tiles):
            for draw in range(n):
                shares = tile_shares(<Kernel> <void*> addresses[draw], tile, &s)
                for j in range(n_ways):
                    sums.code, sums.products = &sets[j, 0], &products[draw, j, 0, 0]
                    sums.direct, sums.from_outside = &direct[draw, j, 0], &from_outside[draw, j, 0]
                    add_diversion(&shares, &sums, first, second)
                for j in range(n_mergers):
                    if reaches[j, tile]:
                        merger.owner, merger.party, merger.kept_by = &owner[j, 0], &party[j, 0], &kept_by[j, 0]
                        add_screen(&shares, &merger, first, <PartyShares*> &parties[0, 0], <Tile*> &in_nest[0, 0],
                                   <TractFigures*> &tracts[draw, j, tile, 0], <StoreSums*> &stores[draw, j, 0, 0])
    half = np.asarray(products)
    return (
        half + half.swapaxes(2, 3) * (1 - np.eye(sums.width)),
        np.asarray(direct),
        np.asarray(from_outside),
        np.asarray(tracts).view(TRACT_FIGURES)[..., 0],
        np.asarray(stores).view(STORE_SUMS)[..., 0],
    )


cdef inline TileShares tile_shares(Kernel k, Py_ssize_t tile, Scratch* s) noexcept nogil:
    cdef TileShares shares
    k.tile_shares(tile, s)
    shares.n_runs, shares.start, shares.nest, shares.mu = s.n_runs, s.start, s.nest, &k.mu[0]
    shares.e, shares.total, shares.share = s.e, s.total, s.share
    shares.store, shares.budget = &k.entry_store[s.start[0]], <const Tile*> &k.budget[tile, 0]
    return shares
