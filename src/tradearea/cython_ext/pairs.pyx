"""Sorting and selecting tract-store pairs."""

import numpy as np

from cython.parallel cimport prange
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc, qsort


cdef struct Candidate:
    double distance
    int tie
    int store


cdef int nearer(const void* left, const void* right) noexcept nogil:
    cdef const Candidate* a = <const Candidate*> left
    cdef const Candidate* b = <const Candidate*> right
    return (a.distance > b.distance) - (a.distance < b.distance)


cdef int lower_id(const void* left, const void* right) noexcept nogil:
    return (<const Candidate*> left).tie - (<const Candidate*> right).tie


cdef void sort_candidates(Candidate* found, Py_ssize_t n, double tie_width) noexcept nogil:
    """Ties are found after sorting: rounding to a grid would split those that straddle a grid line."""
    cdef Py_ssize_t first = 0, i
    qsort(found, n, sizeof(Candidate), nearer)
    for i in range(1, n + 1):
        if i == n or found[i].distance - found[first].distance > tie_width:
            if i - first > 1:
                qsort(found + first, i - first, sizeof(Candidate), lower_id)
            first = i


def rank_pairs(const int[::1] tract, const int[::1] store, const double[::1] distance, Py_ssize_t n_tracts,
               const int[::1] tie_rank, const int[::1] small_chain, Py_ssize_t most, double tie_width,
               int threads):
    """Each tract's first `most` stores, by distance and then `tie_rank`, from pairs in any order.

    Of the stores that share a `small_chain` code other than -1, only the first counts.
    Returns (stores per tract, store, distance).
    """
    cdef Py_ssize_t n = tract.shape[0], i, t, at, kept = 0
    cdef int64_t[::1] end = np.zeros(n_tracts + 1, np.int64)
    cdef int64_t[::1] counts = np.zeros(n_tracts, np.int64)
    cdef int64_t[::1] last_seen = np.full(tie_rank.shape[0], -1, np.int64)
    cdef int[::1] kept_store = np.empty(n, np.int32)
    cdef double[::1] kept_distance = np.empty(n)
    cdef int chain
    cdef Candidate* found = <Candidate*> malloc((n + 1) * sizeof(Candidate))
    if found == NULL:
        raise MemoryError()
    with nogil:
        for i in range(n):
            end[tract[i] + 1] += 1
        for t in range(n_tracts):
            end[t + 1] += end[t]
        for i in range(n):
            at = end[tract[i]]
            end[tract[i]] += 1
            found[at].distance = distance[i]
            found[at].tie = tie_rank[store[i]]
            found[at].store = store[i]
        for t in prange(n_tracts, num_threads=threads, schedule="dynamic", chunksize=64):
            at = end[t - 1] if t else 0
            sort_candidates(found + at, end[t] - at, tie_width)
        for t in range(n_tracts):
            for i in range(end[t - 1] if t else 0, end[t]):
                chain = small_chain[found[i].store]
                if chain >= 0:
                    if last_seen[chain] == t:
                        continue
                    last_seen[chain] = t
                kept_store[kept] = found[i].store
                kept_distance[kept] = found[i].distance
                kept += 1
                counts[t] += 1
                if counts[t] == most:
                    break
    free(found)
    return np.asarray(counts), np.array(kept_store[:kept]), np.array(kept_distance[:kept])
