"""The derivatives of store revenues in the nested logit, in one pass over the pairs. Notation: `nested_logit`.

    dlog p_st / dtheta  = x_st / mu_k + (1 - 1 / mu_k) xbar_kt - xbar_t
    dlog p_st / dlambda = -p_0t w_t
    dlog p_st / dmu_v   = 1[v = k] (H_kt - (z_st - zbar_kt) / mu_k) - P_vt H_vt       H_kt = log S_kt - zbar_kt

All but `x_st` and `z_st` is shared by a run, so a run's part of the Jacobian is one small matrix product.
"""

import numpy as np

cimport cython
from cython.parallel cimport prange, threadid
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from tradearea.cython_ext.layout import aligned
from tradearea.cython_ext.nested_logit cimport Kernel, Scratch
from tradearea.cython_ext.tiles cimport (
    TILE, Tile, add_features, add_products, add_totals, combine, multiply, multiply_at,
)


cdef struct Work:
    Tile* weights     # by pair factor and entry: e pair_m
    Tile* sums        # by run and feature: the sum of e times the feature
    Tile* overall     # by feature: its mean over all the tract's options
    Tile* mixed       # by feature: (1 - 1 / mu_k) xbar_kt - xbar_t
    Tile* entropy     # by run: H_kt
    Tile* columns     # by parameter: what a run shares
    Tile* basis       # filled up to whole vectors
    int* row          # by entry of the tile


cdef inline Py_ssize_t whole_vectors(Py_ssize_t n) noexcept nogil:
    return (n + TILE - 1) // TILE * TILE


@cython.final
cdef class Jacobian:
    """Utility term j is features[s, f] pair_m(s, t) basis[t, term_basis[j]].

    There f = term_feature[j] and m = feature_pair[f]. `features` is a row-compressed sparse matrix.
    """

    cdef Kernel k
    cdef const int[::1] feature_start, feature, feature_pair, term_feature, term_basis, terms_start, terms
    cdef const double[::1] feature_value
    cdef Py_ssize_t n_features, n_blocks, mu_at, width, basis_width

    def __init__(self, Kernel kernel, features, feature_pair, term_feature, term_basis):
        if features.shape != (kernel.tiles.n_stores, len(feature_pair)):
            raise ValueError("the features do not match the tiles")
        self.k, self.n_features, self.n_blocks = kernel, len(feature_pair), kernel.pair.shape[0] + 1
        self.feature_start, self.feature, self.feature_value = features.indptr, features.indices, features.data
        self.feature_pair, self.term_feature, self.term_basis = feature_pair, term_feature, term_basis
        self.terms = np.argsort(term_feature, kind="stable").astype(np.int32)
        self.terms_start = np.searchsorted(np.sort(term_feature), np.arange(self.n_features + 1)).astype(np.int32)
        self.mu_at = len(term_feature) + kernel.outside.shape[1]
        self.width = whole_vectors(self.mu_at + kernel.n_nests + 1)
        self.basis_width = whole_vectors(kernel.basis.shape[1])

    cdef Work carve(self, double* memory) noexcept nogil:
        cdef Work w
        w.weights = <Tile*> memory
        w.sums = w.weights + self.n_blocks * self.k.widest
        w.overall = w.sums + self.k.n_nests * self.n_features
        w.mixed = w.overall + self.n_features
        w.entropy = w.mixed + self.n_features
        w.columns = w.entropy + self.k.n_nests
        w.basis = w.columns + self.width
        w.row = <int*> (w.basis + self.basis_width)
        return w

    cdef void tile_means(self, Scratch* s, Work* w) noexcept nogil:
        """Fills weights, sums, overall and entropy, and turns z into e z."""
        cdef Py_ssize_t r, m, t, at, n, n_entries = s.start[s.n_runs] - s.start[0]
        cdef Tile z_sum, weight, one
        memcpy(w.weights, s.e, n_entries * sizeof(Tile))
        for m in range(1, self.n_blocks):
            multiply(w.weights + m * self.k.widest, s.e, <const Tile*> &self.k.pair[m - 1, s.start[0], 0],
                     n_entries)
        memset(w.sums, 0, s.n_runs * self.n_features * sizeof(Tile))
        memset(w.overall, 0, self.n_features * sizeof(Tile))
        for r in range(s.n_runs):
            at, n = s.start[r] - s.start[0], s.start[r + 1] - s.start[r]
            add_features(w.sums + r * self.n_features, &self.feature_start[0], &self.feature[0],
                         &self.feature_value[0], &self.feature_pair[0], &self.k.entry_store[s.start[r]],
                         w.weights + at, self.k.widest, n)
            z_sum = multiply(s.z + at, s.z + at, s.e + at, n)
            for t in range(TILE):
                w.entropy[r].at[t] = s.log_total[r].at[t] - z_sum.at[t] / s.total[r].at[t]
                weight.at[t], one.at[t] = s.share[r].at[t] / s.total[r].at[t], 1
            combine(w.overall, one, w.overall, weight, w.sums + r * self.n_features, self.n_features)

    cdef void run_columns(self, Py_ssize_t tile, Py_ssize_t r, Scratch* s, Work* w) noexcept nogil:
        """The part of dlog p_st that the run's stores share."""
        cdef Py_ssize_t n_terms = self.term_feature.shape[0], j, t
        cdef double inverse = 1 / self.k.mu[s.nest[r]]
        cdef Tile* by_mu = w.columns + self.mu_at
        cdef Tile weight, minus
        for t in range(TILE):
            weight.at[t], minus.at[t] = (1 - inverse) / s.total[r].at[t], -1
        combine(w.mixed, weight, w.sums + r * self.n_features, minus, w.overall, self.n_features)
        multiply_at(w.columns, w.mixed, &self.term_feature[0], w.basis, &self.term_basis[0], n_terms)
        for j in range(self.k.outside.shape[1]):
            for t in range(TILE):
                w.columns[n_terms + j].at[t] = -s.share[s.n_runs].at[t] * self.k.outside[tile, j, t]
        memset(by_mu, 0, self.k.n_nests * sizeof(Tile))
        for j in range(s.n_runs):
            for t in range(TILE):
                by_mu[s.nest[j]].at[t] = ((j == r) - s.share[j].at[t]) * w.entropy[j].at[t]
        for t in range(TILE):
            by_mu[s.nest[r]].at[t] += inverse * (s.log_total[r].at[t] - w.entropy[r].at[t])

    cdef void add_tile(self, Py_ssize_t tile, Scratch* s, Work* w, const int* slot_row, double* out,
                       double* own) noexcept nogil:
        """The x_st / mu_k part goes to `own`, by slot, pair factor and basis, and meets the features later."""
        cdef Py_ssize_t r, m, t, i, at, n
        cdef Tile spend
        self.tile_means(s, w)
        memcpy(w.basis, &self.k.basis[tile, 0, 0], self.k.basis.shape[1] * sizeof(Tile))
        for i in range(s.start[0], s.start[s.n_runs]):
            w.row[i - s.start[0]] = slot_row[self.k.entry_slot[i]]
        for r in range(s.n_runs):
            at, n = s.start[r] - s.start[0], s.start[r + 1] - s.start[r]
            self.run_columns(tile, r, s, w)
            add_products(out, self.width, w.row + at, s.e + at, n, s.spend[r], w.columns, self.width)
            for t in range(TILE):
                spend.at[t] = s.spend[r].at[t] / self.k.mu[s.nest[r]]
            for m in range(self.n_blocks):
                add_products(own + m * self.basis_width, self.n_blocks * self.basis_width,
                             &self.k.entry_slot[s.start[r]], w.weights + m * self.k.widest + at, n, spend, w.basis,
                             self.basis_width)
            for t in range(TILE):
                spend.at[t] = -spend.at[t]
            add_totals(out + self.mu_at + s.nest[r], self.width, w.row + at, s.z + at, n, &spend)

    cdef void add_own(self, Py_ssize_t store, double* row, const double* own) noexcept nogil:
        cdef Py_ssize_t i, j, f
        for i in range(self.feature_start[store], self.feature_start[store + 1]):
            f = self.feature[i]
            for j in range(self.terms_start[f], self.terms_start[f + 1]):
                row[self.terms[j]] += self.feature_value[i] * own[
                    self.feature_pair[f] * self.basis_width + self.term_basis[self.terms[j]]
                ]

    def of(self, stores, bint logs):
        """The revenues of `stores`, and the derivatives of those or of their logs.

        The columns are the utility terms, the outside terms, each mu, and at least one of zeros.
        """
        cdef const int64_t[::1] lane_slot = self.k.tiles.lane_slot, more_start
        cdef const int[::1] slot_store = self.k.tiles.slot_store, slot_row
        slot_row, more_start, n_rows = self.k.tiles.rows_for(stores)
        cdef double[:, ::1] out = aligned(n_rows, self.width)
        cdef double[:, :, ::1] memory = self.k.workspace(), own = aligned(
            self.k.threads, np.diff(lane_slot).max() + 1, self.n_blocks * self.basis_width
        )
        cdef double[:, :, ::1] more_memory = aligned(
            self.k.threads,
            (self.n_blocks + 1) * self.k.widest + (self.k.n_nests + 2) * (self.n_features + 1) + self.width
            + self.basis_width,
            TILE,
        )
        cdef double[::1] by_slot = np.zeros(self.k.n_slots + 1), scale
        cdef Py_ssize_t lane, tile, slot, row, other, j, n_stores = len(stores), own_width = own.shape[2]
        cdef double* lane_own
        cdef Scratch s
        cdef Work w
        for lane in prange(self.k.n_lanes, nogil=True, num_threads=self.k.threads, schedule="dynamic"):
            s, w = self.k.carve(&memory[threadid(), 0, 0]), self.carve(&more_memory[threadid(), 0, 0])
            memset(&own[threadid(), 0, 0], 0, (lane_slot[lane + 1] - lane_slot[lane]) * own_width * sizeof(double))
            lane_own = &own[threadid(), 0, 0] - lane_slot[lane] * own_width
            for tile in range(self.k.lane_tile[lane], self.k.lane_tile[lane + 1]):
                self.k.tile_shares(tile, &s)
                self.k.add_revenues(&s, &by_slot[0])
                self.add_tile(tile, &s, &w, &slot_row[0], &out[0, 0], lane_own)
            for slot in range(lane_slot[lane], lane_slot[lane + 1]):
                self.add_own(slot_store[slot], &out[slot_row[slot], 0], lane_own + slot * own_width)
        revenues = np.bincount(slot_store, by_slot[:self.k.n_slots], self.k.tiles.n_stores)[stores]
        scale = 1 / revenues if logs else np.ones(n_stores)
        for row in prange(n_stores, nogil=True, num_threads=self.k.threads, schedule="static"):
            for other in range(more_start[row], more_start[row + 1]):
                for j in range(self.width):
                    out[row, j] += out[other, j]
            for j in range(self.width):
                out[row, j] *= scale[row]
        return revenues, np.asarray(out)[:n_stores]
