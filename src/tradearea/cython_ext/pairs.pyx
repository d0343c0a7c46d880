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


def arrange(const int64_t[::1] start, const int[::1] store, const int[::1] nest, int n_nests,
            const int64_t[::1] lane_start):
    """Orders pairs by tract and nest, and gives each store a private slot in every lane that reaches it.

    Returns (order, slot of each ordered pair, store of each slot, first slot of each lane,
    first run of each tract, first pair of each run, nest of each run).
    """
    cdef Py_ssize_t n = store.shape[0], n_tracts = start.shape[0] - 1, n_lanes = lane_start.shape[0] - 1
    cdef Py_ssize_t lane, t, i, k, at, size, n_slots = 0, n_runs = 0, most_runs = min(n, n_tracts * n_nests)
    cdef int[::1] order = np.empty(n, np.int32)
    cdef int[::1] slot = np.empty(n, np.int32)
    cdef int[::1] slot_store = np.empty(n, np.int32)
    cdef int[::1] store_slot = np.full(nest.shape[0], -1, np.int32)
    cdef int64_t[::1] lane_slot = np.zeros(n_lanes + 1, np.int64)
    cdef int64_t[::1] tract_run = np.zeros(n_tracts + 1, np.int64)
    cdef int64_t[::1] run_start = np.zeros(most_runs + 1, np.int64)
    cdef int[::1] run_nest = np.empty(most_runs, np.int32)
    cdef int64_t[::1] cursor = np.empty(n_nests, np.int64)
    with nogil:
        for lane in range(n_lanes):
            for t in range(lane_start[lane], lane_start[lane + 1]):
                cursor[:] = 0
                for i in range(start[t], start[t + 1]):
                    cursor[nest[store[i]]] += 1
                at = start[t]
                for k in range(n_nests):
                    size = cursor[k]
                    cursor[k] = at
                    if size:
                        at += size
                        run_nest[n_runs] = k
                        n_runs += 1
                        run_start[n_runs] = at
                tract_run[t + 1] = n_runs
                for i in range(start[t], start[t + 1]):
                    if store_slot[store[i]] < lane_slot[lane]:
                        store_slot[store[i]] = n_slots
                        slot_store[n_slots] = store[i]
                        n_slots += 1
                    at = cursor[nest[store[i]]]
                    cursor[nest[store[i]]] += 1
                    order[at] = i
                    slot[at] = store_slot[store[i]]
            lane_slot[lane + 1] = n_slots
    return (np.asarray(order), np.asarray(slot), np.array(slot_store[:n_slots]), np.asarray(lane_slot),
            np.asarray(tract_run), np.array(run_start[:n_runs + 1]), np.array(run_nest[:n_runs]))
