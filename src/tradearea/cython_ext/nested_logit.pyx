"""Shares, store revenues and their Jacobian in the spatial nested logit.

    u_st   = sum_m pair_m(s, t) sum_b coefficient[s, m, b] basis[t, b]          pair_0 = 1
    z_st   = (u_st - max_{q in k} u_qt) / mu_k
    p_st|k = exp(z_st) / S_kt                                                   S_kt = sum_{q in k} exp(z_qt)
    P_kt   = exp(V_kt) / (exp(u_0t) + sum_v exp(V_vt))                          V_kt = max u + mu_k log S_kt
    R_s    = sum_t budget_t P_kt p_st|k

Stores appear here as slots: see `layout.Layout`.
"""

import numpy as np

cimport cython
from cython.parallel cimport prange, threadid
from libc.math cimport exp, log
from libc.stdint cimport int64_t
from libc.string cimport memset


cdef extern from "vector.h" nogil:
    enum: VECTOR_SLACK, BATCH
    void exp_run(double* z, double* out, Py_ssize_t n)
    void add_to_rows(double* matrix, Py_ssize_t width, const int* row, Py_ssize_t n, double* weights,
                     const double* vectors)
    void add_dots(double* out, const double* matrix, Py_ssize_t width, const int* row, const double* factor,
                  Py_ssize_t n, const double* vector, Py_ssize_t length)
    void add_to_short_rows(double* matrix, Py_ssize_t width, const int* row, double scale, const double* weight,
                           const double* factor, Py_ssize_t n, const double* vector, Py_ssize_t length)


cdef struct Scratch:
    double* z           # by pair of the tract
    double* e           # exp(z)
    double* total       # by run: S_kt
    double* log_total
    double* share       # P_kt
    double* entropy     # log S_kt - zbar_kt
    double* means       # by run and feature, then by feature for the whole tract
    double* weight      # by pair factor
    double* shared      # by nest, tract of the batch and parameter


@cython.final
cdef class Kernel:
    """The model at one parameter vector. Each method is one pass over the pairs."""

    cdef const int64_t[::1] lane_start, lane_slot, tract_run, run_start
    cdef const int[::1] run_nest, slot
    cdef const double[:, ::1] pair, basis
    cdef const double[:, :, ::1] coefficient
    cdef const double[::1] outside, mu, budget
    cdef Py_ssize_t n_lanes, n_nests, widest
    cdef int threads

    # Only the Jacobian reads these.
    cdef const int[::1] feature_start, feature, feature_pair, term_feature, term_basis
    cdef const int[::1] feature_term_start, feature_terms
    cdef const double[::1] feature_value
    cdef const double[:, ::1] outside_terms
    cdef Py_ssize_t n_features

    def __init__(self, layout, coefficient, pair, basis, outside, mu, budget, int threads):
        self.lane_start, self.lane_slot = layout.lane_start, layout.lane_slot
        self.tract_run, self.run_start, self.run_nest = layout.tract_run, layout.run_start, layout.run_nest
        self.slot, self.widest = layout.slot, layout.widest
        self.coefficient, self.pair, self.basis = coefficient, pair, basis
        self.outside, self.mu, self.budget = outside, mu, budget
        self.n_lanes, self.n_nests = len(layout.lane_start) - 1, len(mu)
        self.threads = max(1, min(threads, self.n_lanes))
        n_tracts = len(layout.tract_run) - 1
        if not (
            coefficient.shape == (len(layout.slot_store), len(pair) + 1, basis.shape[1])
            and pair.shape[1] == len(layout.slot)
            and len(basis) == len(outside) == len(budget) == n_tracts
            and layout.run_nest.max(initial=0) < len(mu)
        ):
            raise ValueError("the arrays do not match the layout")

    cdef double[:, ::1] workspace(self, Py_ssize_t n_parameters):
        # The extra 16 keeps two threads off one cache line.
        size = 2 * (self.widest + VECTOR_SLACK) + 4 * self.n_nests + (self.n_nests + 1) * self.n_features
        return np.zeros((self.threads, size + self.pair.shape[0] + 1 + self.n_nests * BATCH * n_parameters + 16))

    cdef inline Scratch carve(self, double* memory) noexcept nogil:
        cdef Scratch s
        s.z = memory
        s.e = s.z + self.widest + VECTOR_SLACK
        s.total = s.e + self.widest + VECTOR_SLACK
        s.log_total = s.total + self.n_nests
        s.share = s.log_total + self.n_nests
        s.entropy = s.share + self.n_nests
        s.means = s.entropy + self.n_nests
        s.weight = s.means + (self.n_nests + 1) * self.n_features
        s.shared = s.weight + self.pair.shape[0] + 1
        return s

    cdef inline const double* pair_factor(self, Py_ssize_t m, Py_ssize_t first) noexcept nogil:
        return &self.pair[m - 1, first] if m else NULL

    cdef inline void tract_utilities(self, Py_ssize_t t, double* u) noexcept nogil:
        cdef Py_ssize_t first = self.run_start[self.tract_run[t]]
        cdef Py_ssize_t n = self.run_start[self.tract_run[t + 1]] - first
        cdef Py_ssize_t n_basis = self.basis.shape[1], n_blocks = self.pair.shape[0] + 1, m
        memset(u, 0, n * sizeof(double))
        for m in range(n_blocks):
            add_dots(u, &self.coefficient[0, m, 0], n_blocks * n_basis, &self.slot[first],
                     self.pair_factor(m, first), n, &self.basis[t, 0], n_basis)

    cdef inline double tract_shares(self, Py_ssize_t t, Scratch* s) noexcept nogil:
        """Fills z, e, total, log_total and share, and returns the outside share."""
        cdef const int64_t* start = &self.run_start[self.tract_run[t]]
        cdef Py_ssize_t n_runs = self.tract_run[t + 1] - self.tract_run[t], first = start[0], r, i
        cdef const int* nest = &self.run_nest[0] + self.tract_run[t]
        cdef double top, scale, total, outside, best = self.outside[t]
        self.tract_utilities(t, s.z)
        for r in range(n_runs):
            top = s.z[start[r] - first]
            for i in range(start[r] - first, start[r + 1] - first):
                top = max(top, s.z[i])
            scale = 1 / self.mu[nest[r]]
            for i in range(start[r] - first, start[r + 1] - first):
                s.z[i] = (s.z[i] - top) * scale
            s.share[r] = top
        exp_run(s.z, s.e, start[n_runs] - first)
        for r in range(n_runs):
            total = 0
            for i in range(start[r] - first, start[r + 1] - first):
                total += s.e[i]
            s.total[r] = total
            s.log_total[r] = log(total)
            s.share[r] += self.mu[nest[r]] * s.log_total[r]
            best = max(best, s.share[r])
        outside = exp(self.outside[t] - best)
        total = outside
        for r in range(n_runs):
            s.share[r] = exp(s.share[r] - best)
            total += s.share[r]
        for r in range(n_runs):
            s.share[r] /= total
        return outside / total

    def utilities(self, double[::1] out):
        """u_st for every pair."""
        cdef Py_ssize_t t
        if out.shape[0] != self.slot.shape[0]:
            raise ValueError("out needs one value for each pair")
        for t in prange(self.basis.shape[0], nogil=True, num_threads=self.threads, schedule="static"):
            self.tract_utilities(t, &out[0] + self.run_start[self.tract_run[t]])

    def shares(self, double[::1] within, double[::1] nest_share, double[::1] outside_share):
        """p_st|k for every pair, P_kt for every run and p_0t for every tract."""
        cdef double[:, ::1] memory = self.workspace(0)
        cdef Py_ssize_t lane, t, r, i, first
        cdef Scratch s
        if (within.shape[0], nest_share.shape[0], outside_share.shape[0]) != (
            self.slot.shape[0], self.run_nest.shape[0], self.basis.shape[0]
        ):
            raise ValueError("the outputs do not match the layout")
        for lane in prange(self.n_lanes, nogil=True, num_threads=self.threads, schedule="dynamic"):
            s = self.carve(&memory[threadid(), 0])
            for t in range(self.lane_start[lane], self.lane_start[lane + 1]):
                outside_share[t] = self.tract_shares(t, &s)
                first = self.run_start[self.tract_run[t]]
                for r in range(self.tract_run[t], self.tract_run[t + 1]):
                    nest_share[r] = s.share[r - self.tract_run[t]]
                    for i in range(self.run_start[r], self.run_start[r + 1]):
                        within[i] = s.e[i - first] / s.total[r - self.tract_run[t]]

    cdef inline void add_revenues(self, Py_ssize_t t, Scratch* s, double* revenue) noexcept nogil:
        """Turns e into R_st, and adds it to each slot."""
        cdef const int64_t* start = &self.run_start[self.tract_run[t]]
        cdef Py_ssize_t r, i, first = start[0]
        cdef double scale
        for r in range(self.tract_run[t + 1] - self.tract_run[t]):
            scale = self.budget[t] * s.share[r] / s.total[r]
            for i in range(start[r], start[r + 1]):
                s.e[i - first] *= scale
                revenue[self.slot[i]] += s.e[i - first]

    def revenues(self, double[::1] out):
        """Revenue for every slot."""
        cdef double[:, ::1] memory = self.workspace(0)
        cdef Py_ssize_t lane, t
        cdef Scratch s
        if out.shape[0] != self.coefficient.shape[0]:
            raise ValueError("out needs one value for each slot")
        out[:] = 0
        for lane in prange(self.n_lanes, nogil=True, num_threads=self.threads, schedule="dynamic"):
            s = self.carve(&memory[threadid(), 0])
            for t in range(self.lane_start[lane], self.lane_start[lane + 1]):
                self.tract_shares(t, &s)
                self.add_revenues(t, &s, &out[0])

    cdef inline void feature_means(self, Py_ssize_t t, Scratch* s) noexcept nogil:
        """Share-weighted means of the store-and-pair features, in each run and over the tract."""
        cdef const int64_t* start = &self.run_start[self.tract_run[t]]
        cdef Py_ssize_t n_runs = self.tract_run[t + 1] - self.tract_run[t], first = start[0], r, i, j, f, m
        cdef double* overall = s.means + n_runs * self.n_features
        cdef double* means
        cdef const int* feature_start = &self.feature_start[0]
        cdef const int* feature = &self.feature[0]
        cdef const int* feature_pair = &self.feature_pair[0]
        cdef const double* value = &self.feature_value[0]
        cdef double* weight = s.weight
        cdef double z_sum, scale
        memset(s.means, 0, (n_runs + 1) * self.n_features * sizeof(double))
        for r in range(n_runs):
            means = s.means + r * self.n_features
            z_sum = 0
            for i in range(start[r], start[r + 1]):
                weight[0] = s.e[i - first]
                z_sum += weight[0] * s.z[i - first]
                for m in range(self.pair.shape[0]):
                    weight[m + 1] = weight[0] * self.pair[m, i]
                for j in range(feature_start[self.slot[i]], feature_start[self.slot[i] + 1]):
                    f = feature[j]
                    means[f] += value[j] * weight[feature_pair[f]]
            scale = 1 / s.total[r]
            s.entropy[r] = s.log_total[r] - z_sum * scale
            for f in range(self.n_features):
                means[f] *= scale
                overall[f] += s.share[r] * means[f]

    cdef inline void add_derivatives(self, Py_ssize_t t, Scratch* s, double outside_share, double* jacobian,
                                     Py_ssize_t width, double* own, double* flows) noexcept nogil:
        """R_st dlog p_st. The x_st / mu_k part goes to `own`; what a run shares waits for `add_batch`."""
        cdef const int64_t* start = &self.run_start[self.tract_run[t]]
        cdef const int* nest = &self.run_nest[0] + self.tract_run[t]
        cdef Py_ssize_t n_runs = self.tract_run[t + 1] - self.tract_run[t], first = start[0], r, i, j, m
        cdef Py_ssize_t n_terms = self.term_feature.shape[0], n_basis = self.basis.shape[1]
        cdef Py_ssize_t mu_at = n_terms + self.outside_terms.shape[1], n_pair = self.pair.shape[0]
        cdef const double* overall = s.means + n_runs * self.n_features
        cdef const double* w = &self.basis[t, 0]
        cdef const double* means
        cdef double* shared
        cdef double inverse, z_mean, flow
        for r in range(n_runs):
            inverse = 1 / self.mu[nest[r]]
            means = s.means + r * self.n_features
            shared = s.shared + (nest[r] * BATCH + t % BATCH) * width
            for j in range(n_terms):
                shared[j] = w[self.term_basis[j]] * (
                    (1 - inverse) * means[self.term_feature[j]] - overall[self.term_feature[j]]
                )
            for j in range(self.outside_terms.shape[1]):
                shared[n_terms + j] = -outside_share * self.outside_terms[t, j]
            memset(shared + mu_at, 0, self.n_nests * sizeof(double))
            for j in range(n_runs):
                shared[mu_at + nest[j]] = ((j == r) - s.share[j]) * s.entropy[j]
            z_mean = s.log_total[r] - s.entropy[r]
            for i in range(start[r], start[r + 1]):
                flows[<Py_ssize_t> self.slot[i] * BATCH + t % BATCH] = s.e[i - first]
                flow = s.e[i - first] * inverse
                jacobian[self.slot[i] * width + mu_at + nest[r]] -= flow * (s.z[i - first] - z_mean)
            for m in range(n_pair + 1):
                add_to_short_rows(own + m * n_basis, (n_pair + 1) * n_basis, &self.slot[start[r]], inverse,
                                  s.e + start[r] - first, self.pair_factor(m, start[r]),
                                  start[r + 1] - start[r], w, n_basis)

    cdef inline void add_batch(self, Py_ssize_t first, Py_ssize_t last, Scratch* s, double* jacobian,
                               Py_ssize_t width, double* flows) noexcept nogil:
        cdef Py_ssize_t r
        for r in range(self.tract_run[first], self.tract_run[last + 1]):
            add_to_rows(jacobian, width, &self.slot[self.run_start[r]], self.run_start[r + 1] - self.run_start[r],
                        flows, s.shared + self.run_nest[r] * BATCH * width)

    cdef inline void add_own(self, Py_ssize_t slot, double* row, const double* own) noexcept nogil:
        cdef Py_ssize_t j, k, f, term
        for j in range(self.feature_start[slot], self.feature_start[slot + 1]):
            f = self.feature[j]
            for k in range(self.feature_term_start[f], self.feature_term_start[f + 1]):
                term = self.feature_terms[k]
                row[term] += self.feature_value[j] * own[
                    self.feature_pair[f] * self.basis.shape[1] + self.term_basis[term]
                ]

    def jacobian(self, features, feature_pair, term_feature, term_basis, outside_terms,
                 double[::1] revenue, double[:, ::1] out):
        """Revenue for every slot, and its derivatives: by utility term, outside term and mu.

        Utility term j is features[s, f] pair_m(s, t) basis[t, term_basis[j]], where f = term_feature[j]
        and m = feature_pair[f]. `features` is a row-compressed sparse matrix. Columns of `out` past the
        last mu are set to zero.
        """
        cdef Py_ssize_t n_slots = self.coefficient.shape[0], width = out.shape[1], lane, t, slot
        if not (
            features.shape == (n_slots, len(feature_pair))
            and revenue.shape[0] == out.shape[0] == n_slots
            and len(outside_terms) == self.basis.shape[0]
            and width >= len(term_feature) + outside_terms.shape[1] + self.n_nests
        ):
            raise ValueError("the arrays do not match the layout")
        self.feature_start, self.feature, self.feature_value = features.indptr, features.indices, features.data
        self.feature_pair, self.term_feature, self.term_basis = feature_pair, term_feature, term_basis
        self.outside_terms, self.n_features = outside_terms, len(feature_pair)
        by_feature = np.argsort(term_feature, kind="stable").astype(np.int32)
        self.feature_terms = by_feature
        self.feature_term_start = np.searchsorted(
            term_feature[by_feature], np.arange(self.n_features + 1)
        ).astype(np.int32)

        cdef double[:, ::1] memory = self.workspace(width)
        cdef double[:, :, ::1] own = np.zeros_like(self.coefficient)
        cdef double[::1] flows = np.zeros(n_slots * BATCH)
        cdef double outside_share
        cdef Scratch s
        revenue[:] = 0
        for lane in prange(self.n_lanes, nogil=True, num_threads=self.threads, schedule="dynamic"):
            s = self.carve(&memory[threadid(), 0])
            for slot in range(self.lane_slot[lane], self.lane_slot[lane + 1]):
                memset(&out[slot, 0], 0, width * sizeof(double))
            for t in range(self.lane_start[lane], self.lane_start[lane + 1]):
                outside_share = self.tract_shares(t, &s)
                self.feature_means(t, &s)
                self.add_revenues(t, &s, &revenue[0])
                self.add_derivatives(t, &s, outside_share, &out[0, 0], width, &own[0, 0, 0], &flows[0])
                if (t + 1) % BATCH == 0 or t + 1 == self.lane_start[lane + 1]:
                    self.add_batch(max(t - t % BATCH, self.lane_start[lane]), t, &s, &out[0, 0], width, &flows[0])
            for slot in range(self.lane_slot[lane], self.lane_slot[lane + 1]):
                self.add_own(slot, &out[slot, 0], &own[slot, 0, 0])
