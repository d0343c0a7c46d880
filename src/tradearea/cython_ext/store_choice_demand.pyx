"""The store choice model's demand in every tract, integrated over budget y and taste xi. With z = log y + xi:

    B = level + z        V = b_distance d + appeal + k B        w = gamma B - a_price        spend = max(w, 0) y

where k = mu p^-gamma. `outlets` has the columns below, and `nodes` has z, y and the weight. Each tract writes only
its own results, which are for one household, so they do not depend on the number of threads.
"""

import numpy as np

from cython.parallel cimport prange, threadid
from libc.stdint cimport int64_t

cdef extern from *:
    """
    #include "vector.h"
    EXP_CLONED static void exponentiate(double *x, ptrdiff_t n) {
        SIMD for (ptrdiff_t i = 0; i < n; i++) x[i] = greater(LOWEST_EXPONENT, x[i]);
        SIMD for (ptrdiff_t i = 0; i < n; i++) x[i] = exp(x[i]);
    }
    """
    void exponentiate(double *x, Py_ssize_t n) noexcept nogil

cdef enum:
    APPEAL, LEVEL, K, SIZE_TERM
cdef enum:
    NODE_Z, NODE_BUDGET, NODE_WEIGHT

# One tract's stores, and their shares node by node. `spare` has room for two more arrays like `share`, and one row.
cdef struct Choice:
    Py_ssize_t first, n
    double *k
    double *w0
    double *share
    double *spare


cdef class Shoppers:
    """One household type at one set of prices. Tract t has the pairs from `start[t]` to `start[t + 1]`."""

    cdef const int64_t[::1] start
    cdef const int[::1] outlet
    cdef const double[::1] distance
    cdef const double[:, ::1] outlets, nodes
    cdef double[:, ::1] scratch
    cdef double b_distance, gamma, a_price
    cdef Py_ssize_t n_tracts, n_nodes
    cdef int threads

    def __init__(self, start, outlet, distance, outlets, nodes, b_distance, gamma, a_price, threads):
        self.start, self.outlet, self.distance, self.outlets, self.nodes = start, outlet, distance, outlets, nodes
        self.b_distance, self.gamma, self.a_price, self.threads = b_distance, gamma, a_price, threads
        self.n_tracts, self.n_nodes = len(start) - 1, len(nodes)
        self.scratch = np.empty((threads, np.diff(start).max() * (3 * self.n_nodes + 3) + 16))

    cdef Choice choose(self, Py_ssize_t t, int thread) noexcept nogil:
        cdef Choice c
        cdef Py_ssize_t j, m
        cdef const double *row
        cdef double *s
        cdef double top, total, z
        c.first, c.n = self.start[t], self.start[t + 1] - self.start[t]
        c.k = &self.scratch[thread, 0]
        c.w0, c.share, c.spare = c.k + c.n, c.k + 2 * c.n, c.k + (2 + self.n_nodes) * c.n
        for j in range(c.n):
            row = &self.outlets[self.outlet[c.first + j], 0]
            c.k[j], c.w0[j] = row[K], self.gamma * row[LEVEL] - self.a_price
            c.spare[j] = self.b_distance * self.distance[c.first + j] + row[APPEAL] + row[K] * row[LEVEL]
        for m in range(self.n_nodes):
            s, z, top = c.share + m * c.n, self.nodes[m, NODE_Z], -1e300
            for j in range(c.n):
                s[j] = c.spare[j] + c.k[j] * z
                top = max(top, s[j])
            for j in range(c.n):
                s[j] -= top
        exponentiate(c.share, self.n_nodes * c.n)
        for m in range(self.n_nodes):
            s, total = c.share + m * c.n, 0.0
            for j in range(c.n):
                total += s[j]
            total = 1 / total
            for j in range(c.n):
                s[j] *= total
        return c

    def demand(self, const int[::1] pair_entry, const int64_t[::1] tract_entry, const int64_t[::1] entry_partner,
               const int64_t[::1] entry_link, double[::1] spend, double[::1] slope):
        """By entry (a tract's stores that share a price), spending; by link, its derivative in the log price.

        Entry e's price is linked to the spending of consecutive entries from `entry_partner[e]`.
        """
        cdef Py_ssize_t t
        for t in prange(self.n_tracts, nogil=True, num_threads=self.threads, schedule="dynamic", chunksize=256):
            self._demand(self.choose(t, threadid()), &pair_entry[0], tract_entry[t], tract_entry[t + 1],
                         &entry_partner[0], &entry_link[0], &spend[0], &slope[0])

    cdef void _demand(self, Choice c, const int *pair_entry, Py_ssize_t first, Py_ssize_t last,
                      const int64_t *partner, const int64_t *link, double *spend, double *slope) noexcept nogil:
        cdef Py_ssize_t nodes = self.n_nodes, n = last - first, j, m, e, i
        cdef double *sales = c.spare
        cdef double *push = sales + n * nodes
        cdef double *own = push + n * nodes
        cdef double *theirs
        cdef double s, w, budget, total, shift, direct = self.gamma * self.a_price
        for i in range(n * (2 * nodes + 1)):
            sales[i] = 0
        for m in range(nodes):
            shift, budget = self.gamma * self.nodes[m, NODE_Z], self.nodes[m, NODE_BUDGET] * self.nodes[m, NODE_WEIGHT]
            for j in range(c.n):
                e, s, w = pair_entry[c.first + j] - first, c.share[m * c.n + j], c.w0[j] + shift
                push[e * nodes + m] += s * c.k[j] * w
                if w > 0:
                    sales[e * nodes + m] += s * w * budget
                    own[e] += s * budget * (direct - c.k[j] * w * w)
        for e in range(n):
            total = 0
            for m in range(nodes):
                total += sales[e * nodes + m]
            spend[first + e] = total
            theirs = sales + (partner[first + e] - first) * nodes
            for i in range(link[first + e], link[first + e + 1]):
                total = 0
                for m in range(nodes):
                    total += push[e * nodes + m] * theirs[m]
                slope[i] = total
                theirs += nodes
            slope[link[first + e] + first + e - partner[first + e]] += own[e]

    def visits(self, double[::1] trips, double[::1] spend, double[:, ::1] odd):
        """By pair, the probability of a trip and spending. By tract, the probability that w <= 0 and that w > 1. Adds to all."""
        cdef Py_ssize_t t, j, m
        cdef Choice c
        cdef double probability, w
        for t in prange(self.n_tracts, nogil=True, num_threads=self.threads, schedule="dynamic", chunksize=256):
            c = self.choose(t, threadid())
            for m in range(self.n_nodes):
                for j in range(c.n):
                    probability, w = self.nodes[m, NODE_WEIGHT] * c.share[m * c.n + j], c.w0[j] + self.gamma * self.nodes[m, NODE_Z]
                    trips[c.first + j] += probability
                    spend[c.first + j] += probability * max(w, 0.0) * self.nodes[m, NODE_BUDGET]
                    if w <= 0 or w > 1:
                        odd[t, <int>(w > 1)] += probability

    def sensitivities(self, const int[::1] pair_entry, const int64_t[::1] tract_entry, double[:, ::1] out):
        """Adds, by entry, the derivatives of spending in log budget, and in its stores' log size and log distance."""
        cdef Py_ssize_t t
        for t in prange(self.n_tracts, nogil=True, num_threads=self.threads, schedule="dynamic", chunksize=256):
            self._sensitivities(self.choose(t, threadid()), &pair_entry[0], tract_entry[t], tract_entry[t + 1],
                                &out[0, 0])

    cdef void _sensitivities(self, Choice c, const int *pair_entry, Py_ssize_t first, Py_ssize_t last,
                             double *out) noexcept nogil:
        cdef Py_ssize_t j, m, e
        cdef double *by_size = c.spare
        cdef double *by_distance = c.spare + c.n
        cdef double s, w, size, mean_k, budget
        for m in range(self.n_nodes):
            mean_k, budget = 0, self.nodes[m, NODE_BUDGET] * self.nodes[m, NODE_WEIGHT]
            for e in range(last - first):
                by_size[e] = by_distance[e] = 0
            for j in range(c.n):
                e, s = pair_entry[c.first + j] - first, c.share[m * c.n + j]
                mean_k += s * c.k[j]
                by_size[e] += s * c.k[j] * self.outlets[self.outlet[c.first + j], <int>SIZE_TERM]
                by_distance[e] += s * self.distance[c.first + j]
            for j in range(c.n):
                w = c.w0[j] + self.gamma * self.nodes[m, NODE_Z]
                if w > 0:
                    e, s = pair_entry[c.first + j], c.share[m * c.n + j] * budget
                    size = self.outlets[self.outlet[c.first + j], <int>SIZE_TERM]
                    out[3 * e] += s * (w * (1 + c.k[j] - mean_k) + self.gamma)
                    out[3 * e + 1] += s * (w * (c.k[j] * size - by_size[e - first]) + self.gamma * size)
                    out[3 * e + 2] += s * w * self.b_distance * (self.distance[c.first + j] - by_distance[e - first])

    def compensation(self, const double[::1] intercept, const double[::1] slope, double[::1] out):
        """Adds, by tract, the expectation of C = y (1 - exp(intercept + slope z)), whose terms are by outlet."""
        cdef Py_ssize_t t, j, m
        cdef Choice c
        for t in prange(self.n_tracts, nogil=True, num_threads=self.threads, schedule="dynamic", chunksize=256):
            c = self.choose(t, threadid())
            for m in range(self.n_nodes):
                for j in range(c.n):
                    c.spare[j] = (intercept[self.outlet[c.first + j]]
                                  + slope[self.outlet[c.first + j]] * self.nodes[m, NODE_Z])
                exponentiate(c.spare, c.n)
                for j in range(c.n):
                    out[t] += self.nodes[m, NODE_BUDGET] * self.nodes[m, NODE_WEIGHT] * c.share[m * c.n + j] * (1 - c.spare[j])
