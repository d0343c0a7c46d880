"""Shares and store revenues in the spatial nested logit.

    u_st   = sum_m pair_m(s, t) sum_b coefficient[s, m, b] basis[t, b]          pair_0 = 1
    u_0t   = sum_j outside_slopes[j] outside[t, j]
    z_st   = (u_st - max_{q in k} u_qt) / mu_k
    p_st|k = exp(z_st) / S_kt                                                   S_kt = sum_{q in k} exp(z_qt)
    P_kt   = exp(V_kt) / (exp(u_0t) + sum_v exp(V_vt))                          V_kt = max u + mu_k log S_kt
    R_s    = sum_t budget_t P_kt p_st|k

Values by pair and by tract come in tiles, and revenues leave by slot: see `layout.Tiles`.
"""

import mmap

import numpy as np

from cython.parallel cimport prange, threadid
from libc.math cimport sqrt

from tradearea.cython_ext.layout import aligned
from tradearea.cython_ext.tiles cimport TILE, add_dots, add_totals, between_nests, weighted_sum, within_nest


def _unmapped(n, dtype):
    """Memory that costs only the pages that are written. NumPy's own would come in huge pages, each zeroed whole."""
    return np.frombuffer(mmap.mmap(-1, max(n, 1) * np.dtype(dtype).itemsize), dtype)


cdef class Kernel:
    """The model at one parameter vector. Each method is one pass over the pairs."""

    def __init__(self, tiles, coefficient, pair, basis, outside, outside_slopes, mu, budget, int threads):
        self.tiles, self.lane_tile, self.tile_run = tiles, tiles.lane_tile, tiles.tile_run
        self.run_start, self.run_nest, self.listed = tiles.run_start, tiles.run_nest, tiles.listed
        self.entry_store, self.entry_slot = tiles.entry_store, tiles.entry_slot
        self.coefficient, self.pair, self.basis = coefficient, pair, basis
        self.outside, self.outside_slopes, self.mu, self.budget = outside, outside_slopes, mu, budget
        self.n_lanes, self.n_nests, self.n_slots = len(tiles.lane_tile) - 1, len(mu), len(tiles.slot_store)
        self.widest = np.diff(tiles.run_start[tiles.tile_run]).max(initial=0)
        self.threads = max(1, min(threads, self.n_lanes))
        n_tiles = len(tiles.tile_run) - 1
        if not (
            coefficient.shape == (tiles.n_stores, len(pair) + 1, basis.shape[1])
            and pair.shape[1:] == (len(tiles.listed), TILE)
            and outside.shape == (n_tiles, len(outside_slopes), TILE)
            and basis.shape[::2] == budget.shape == (n_tiles, TILE)
            and tiles.run_nest.max(initial=0) < len(mu)
        ):
            raise ValueError("the arrays do not match the tiles")

    cdef double[:, :, ::1] workspace(self):
        # The spare tiles keep two threads off neighbouring cache lines.
        return aligned(self.threads, 2 * self.widest + 4 * self.n_nests + 4, TILE)

    cdef Scratch carve(self, double* memory) noexcept nogil:
        cdef Scratch s
        s.n_runs, s.start, s.nest = 0, NULL, NULL
        s.z = <Tile*> memory
        s.e = s.z + self.widest
        s.total = s.e + self.widest
        s.log_total = s.total + self.n_nests
        s.spend = s.log_total + self.n_nests
        s.share = s.spend + self.n_nests
        return s

    cdef void tile_utilities(self, Py_ssize_t tile, Tile* u) noexcept nogil:
        cdef Py_ssize_t first = self.run_start[self.tile_run[tile]]
        cdef Py_ssize_t n = self.run_start[self.tile_run[tile + 1]] - first
        cdef Py_ssize_t n_basis = self.basis.shape[1], n_blocks = self.pair.shape[0] + 1, m
        for m in range(n_blocks):
            add_dots(u, &self.coefficient[0, m, 0], n_blocks * n_basis, &self.entry_store[first],
                     <const Tile*> &self.pair[m - 1, first, 0] if m else NULL, n,
                     <const Tile*> &self.basis[tile, 0, 0], n_basis)

    cdef void tile_shares(self, Py_ssize_t tile, Scratch* s) noexcept nogil:
        cdef Py_ssize_t r, t, j, at
        s.n_runs = self.tile_run[tile + 1] - self.tile_run[tile]
        s.start, s.nest = &self.run_start[self.tile_run[tile]], &self.run_nest[self.tile_run[tile]]
        self.tile_utilities(tile, s.z)
        for r in range(s.n_runs):
            at = s.start[r] - s.start[0]
            within_nest(s.z + at, s.e + at, &self.listed[s.start[r]], s.start[r + 1] - s.start[r],
                        self.mu[s.nest[r]], s.share + r, s.total + r)
        for t in range(TILE):
            s.share[s.n_runs].at[t] = 0
        for j in range(self.outside.shape[1]):
            for t in range(TILE):
                s.share[s.n_runs].at[t] += self.outside_slopes[j] * self.outside[tile, j, t]
        between_nests(s.share, s.log_total, s.total, &self.mu[0], s.nest, s.n_runs)
        for r in range(s.n_runs):
            for t in range(TILE):
                s.spend[r].at[t] = self.budget[tile, t] * s.share[r].at[t] / s.total[r].at[t]

    cdef void add_revenues(self, Scratch* s, double* revenue) noexcept nogil:
        cdef Py_ssize_t r
        for r in range(s.n_runs):
            add_totals(revenue, 1, &self.entry_slot[s.start[r]], s.e + s.start[r] - s.start[0],
                       s.start[r + 1] - s.start[r], s.spend + r)

    def utilities(self):
        """u_st by entry."""
        cdef double[:, ::1] out = aligned(self.listed.shape[0], TILE)
        cdef Py_ssize_t tile
        for tile in prange(self.basis.shape[0], nogil=True, num_threads=self.threads, schedule="dynamic",
                           chunksize=256):
            self.tile_utilities(tile, <Tile*> &out[self.run_start[self.tile_run[tile]], 0])
        return np.asarray(out)

    def shares(self):
        """p_st|k by entry, P_kt by run and p_0t by tile."""
        cdef double[:, ::1] within = aligned(self.listed.shape[0], TILE)
        cdef double[:, ::1] nest_share = aligned(self.run_nest.shape[0], TILE)
        cdef double[:, ::1] outside_share = aligned(self.basis.shape[0], TILE)
        cdef double[:, :, ::1] memory = self.workspace()
        cdef Py_ssize_t lane, tile, r, i, t
        cdef Scratch s
        for lane in prange(self.n_lanes, nogil=True, num_threads=self.threads, schedule="dynamic"):
            s = self.carve(&memory[threadid(), 0, 0])
            for tile in range(self.lane_tile[lane], self.lane_tile[lane + 1]):
                self.tile_shares(tile, &s)
                (<Tile*> &outside_share[tile, 0])[0] = s.share[s.n_runs]
                for r in range(s.n_runs):
                    (<Tile*> &nest_share[self.tile_run[tile] + r, 0])[0] = s.share[r]
                    for i in range(s.start[r], s.start[r + 1]):
                        for t in range(TILE):
                            within[i, t] = s.e[i - s.start[0]].at[t] / s.total[r].at[t]
        return np.asarray(within), np.asarray(nest_share), np.asarray(outside_share)

    def outside_shares(self):
        """p_0t by tile."""
        cdef double[:, ::1] outside_share = aligned(self.basis.shape[0], TILE)
        cdef double[:, :, ::1] memory = self.workspace()
        cdef Py_ssize_t lane, tile
        cdef Scratch s
        for lane in prange(self.n_lanes, nogil=True, num_threads=self.threads, schedule="dynamic"):
            s = self.carve(&memory[threadid(), 0, 0])
            for tile in range(self.lane_tile[lane], self.lane_tile[lane + 1]):
                self.tile_shares(tile, &s)
                (<Tile*> &outside_share[tile, 0])[0] = s.share[s.n_runs]
        return np.asarray(outside_share)

    def responses(self, const double[:, ::1] moves):
        """R_s, and for each row v of `moves`, dR_s / du v - R_s v_s / mu = sum_t R_st ((1 - 1 / mu) vbar_kt - vbar_t)."""
        cdef Py_ssize_t n = moves.shape[0], lane, tile, r, j, t
        if moves.shape[1] != self.tiles.n_stores:
            raise ValueError("the moves do not match the tiles")
        cdef double[:, ::1] by_slot = np.zeros((n + 1, self.n_slots + 1))
        cdef double[:, :, ::1] memory = self.workspace(), more = aligned(self.threads, self.n_nests + 4, TILE)
        cdef Tile* mean
        cdef Scratch s
        for lane in prange(self.n_lanes, nogil=True, num_threads=self.threads, schedule="dynamic"):
            s, mean = self.carve(&memory[threadid(), 0, 0]), <Tile*> &more[threadid(), 0, 0]
            for tile in range(self.lane_tile[lane], self.lane_tile[lane + 1]):
                self.tile_shares(tile, &s)
                self.add_revenues(&s, &by_slot[0, 0])
                for j in range(n):
                    # Each run's mean, and after them the tract's.
                    for t in range(TILE):
                        mean[s.n_runs].at[t] = 0
                    for r in range(s.n_runs):
                        mean[r] = weighted_sum(s.e + s.start[r] - s.start[0], &moves[j, 0],
                                               &self.entry_store[s.start[r]], s.start[r + 1] - s.start[r])
                        for t in range(TILE):
                            mean[r].at[t] /= s.total[r].at[t]
                            mean[s.n_runs].at[t] += s.share[r].at[t] * mean[r].at[t]
                    for r in range(s.n_runs):
                        for t in range(TILE):
                            mean[r].at[t] = s.spend[r].at[t] * (
                                (1 - 1 / self.mu[s.nest[r]]) * mean[r].at[t] - mean[s.n_runs].at[t]
                            )
                        add_totals(&by_slot[j + 1, 0], 1, &self.entry_slot[s.start[r]], s.e + s.start[r] - s.start[0],
                                   s.start[r + 1] - s.start[r], mean + r)
        return np.array([
            np.bincount(self.tiles.slot_store, row[:self.n_slots], self.tiles.n_stores) for row in np.asarray(by_slot)
        ])

    def large_shares(self, double least):
        """Entries of a matrix A such that dR / du is about diag(R / mu) - A'A: values, rows and stores.

        A has a row for each tract and for each of its nests. A pair is left out if its share is under `least` times
        the outside good's, and its share of the nest under `least` times mu / (1 - mu).
        """
        # Each lane fills the start of its own part.
        first = np.asarray(self.run_start)[np.asarray(self.tile_run)[self.lane_tile]] * 2 * TILE
        cdef double[::1] value = _unmapped(first[self.n_lanes], np.float64)
        cdef int[::1] row = _unmapped(len(value), np.int32), store = _unmapped(len(value), np.int32)
        cdef Py_ssize_t[::1] end = first.astype(np.intp)
        cdef double[:, :, ::1] memory = self.workspace()
        cdef Py_ssize_t lane, tile, r, i, t, at, n_runs = self.run_nest.shape[0]
        cdef double nesting, share, within, bar
        cdef Scratch s
        for lane in prange(self.n_lanes, nogil=True, num_threads=self.threads, schedule="dynamic"):
            s, at = self.carve(&memory[threadid(), 0, 0]), end[lane]
            for tile in range(self.lane_tile[lane], self.lane_tile[lane + 1]):
                self.tile_shares(tile, &s)
                for r in range(s.n_runs):
                    nesting = 1 / self.mu[s.nest[r]] - 1
                    for t in range(TILE):
                        share = s.share[r].at[t]
                        bar = max(least / max(share / (s.share[s.n_runs].at[t] + 1e-300), nesting, 1e-9), 1e-6)
                        if bar >= 1 or share * self.budget[tile, t] == 0:
                            continue
                        for i in range(s.start[r], s.start[r + 1]):
                            if s.e[i - s.start[0]].at[t] > bar * s.total[r].at[t]:
                                within = s.e[i - s.start[0]].at[t] / s.total[r].at[t]
                                value[at] = within * sqrt(self.budget[tile, t] * share * nesting)
                                value[at + 1] = within * share * sqrt(self.budget[tile, t])
                                row[at], row[at + 1] = (self.tile_run[tile] + r) * TILE + t, (n_runs + tile) * TILE + t
                                store[at] = store[at + 1] = self.entry_store[i]
                                at = at + 2
            end[lane] = at
        parts = [slice(first[lane], end[lane]) for lane in range(self.n_lanes)]
        return [np.concatenate([each[part] for part in parts]) for each in map(np.asarray, (value, row, store))]

    def revenues(self):
        """R_s."""
        cdef double[::1] by_slot = np.zeros(self.n_slots + 1)
        cdef double[:, :, ::1] memory = self.workspace()
        cdef Py_ssize_t lane, tile
        cdef Scratch s
        for lane in prange(self.n_lanes, nogil=True, num_threads=self.threads, schedule="dynamic"):
            s = self.carve(&memory[threadid(), 0, 0])
            for tile in range(self.lane_tile[lane], self.lane_tile[lane + 1]):
                self.tile_shares(tile, &s)
                self.add_revenues(&s, &by_slot[0])
        return np.bincount(self.tiles.slot_store, by_slot[:self.n_slots], self.tiles.n_stores)
