"""The nested logit after each store's utility has moved by d_s, from its shares before.

    e_s     = exp(d_s / mu_k)
    S_kt    = sum_{q in k} p_qt|k e_q                   p'_st|k = p_st|k e_s / S_kt
    G_t     = p_0t + sum_k P_kt S_kt^mu_k               P'_kt   = P_kt S_kt^mu_k / G_t

G is the proportion by which the logit's denominator moves. Shares come in tiles: see `layout.Tiles`.
"""

import numpy as np

from cython.parallel cimport prange, threadid
from libc.stdint cimport int64_t

from tradearea.cython_ext.layout import aligned
from tradearea.cython_ext.nested_logit cimport Kernel
from tradearea.cython_ext.set_totals cimport Tally, empty_tally
from tradearea.cython_ext.tiles cimport TILE, Tile


cdef extern from "repricing.h" nogil:
    ctypedef struct Before:
        Py_ssize_t n_runs
        const int64_t* start
        const int* nest
        const int* store
        const int* slot
        const double* mu
        const Tile* within
        const Tile* share
        const Tile* outside
        const Tile* budget
    ctypedef struct Move:
        double e
        double earned
        int owner
    void reprice(const Before* b, const Move* moves, Tally in_run, Tally in_tract, Tile* by_run, Tile* growth,
                 double* slots)

_MOVE = np.dtype([("e", float), ("earned", float), ("owner", np.intc)], align=True)


cdef class Repricing:
    cdef Kernel k
    cdef const double[:, ::1] within, share, outside

    def __init__(self, Kernel kernel):
        self.k = kernel
        self.within, self.share, self.outside = kernel.shares()

    cdef Before _before(self, Py_ssize_t tile) noexcept nogil:
        cdef Before b
        cdef Py_ssize_t run = self.k.tile_run[tile]
        b.n_runs, b.start, b.nest = self.k.tile_run[tile + 1] - run, &self.k.run_start[run], &self.k.run_nest[run]
        b.store, b.slot, b.mu = &self.k.entry_store[0], &self.k.entry_slot[0], &self.k.mu[0]
        b.within, b.share = <const Tile*> &self.within[0, 0], <const Tile*> &self.share[run, 0]
        b.outside, b.budget = <const Tile*> &self.outside[tile, 0], <const Tile*> &self.k.budget[tile, 0]
        return b

    def at(self, e, margin, owner):
        """R'_s; G_t, for whole tiles; and the margin that each store's owner earns again on what the store loses:

            sum_t R'_st sum_{q of its owner} margin_q (p'_qt + 1[q in k] (1 / mu_k - 1) p'_qt|k)
        """
        cdef Kernel k = self.k
        if not (len(e) == len(margin) == len(owner) == k.tiles.n_stores and owner.min() >= 0):
            raise ValueError("each store needs one value and an owner")
        by_store = np.empty(len(e), _MOVE)
        by_store["e"], by_store["earned"], by_store["owner"] = e, e * margin, owner
        cdef const Move[::1] moves = by_store
        cdef Py_ssize_t n_owners = owner.max() + 1, lane, tile, me
        cdef double[:, ::1] slots = np.zeros((k.n_slots + 1, 2)), growth = aligned(self.outside.shape[0], TILE)
        # The spare room keeps two threads off neighbouring cache lines.
        cdef int[:, :, ::1] numbers = np.full((k.threads, 2, n_owners + k.widest + 64), -1, np.intc)
        cdef double[:, :, :, ::1] memory = aligned(k.threads, 3, k.widest + 2 * k.n_nests + 4, TILE)
        cdef Before b
        cdef const int64_t[::1] lane_tile = k.lane_tile
        cdef int threads = k.threads
        for lane in prange(lane_tile.shape[0] - 1, nogil=True, num_threads=threads, schedule="dynamic"):
            me = threadid()
            for tile in range(lane_tile[lane], lane_tile[lane + 1]):
                b = self._before(tile)
                reprice(&b, &moves[0], empty_tally(&numbers[me, 0, 0], n_owners, <Tile*> &memory[me, 0, 0, 0]),
                        empty_tally(&numbers[me, 1, 0], n_owners, <Tile*> &memory[me, 1, 0, 0]),
                        <Tile*> &memory[me, 2, 0, 0], <Tile*> &growth[tile, 0], &slots[0, 0])
        revenue = e * np.bincount(k.tiles.slot_store, slots[:k.n_slots, 0], len(e))
        recaptured = e * np.bincount(k.tiles.slot_store, slots[:k.n_slots, 1], len(e))
        return revenue, np.asarray(growth).ravel(), recaptured
