"""Puts pairs in the orders that `layout` describes."""

import numpy as np

from cython.parallel cimport prange
from libc.stdint cimport int64_t, uint8_t

from tradearea.cython_ext.tiles cimport TILE


def by_tile(const int64_t[::1] start, const int[::1] store, const int[::1] nest, int n_nests,
            const int64_t[::1] lane_tile):
    """The fields of `layout.Tiles`, from `pair_entry` to `lane_slot`."""
    cdef Py_ssize_t n = store.shape[0], n_tracts = start.shape[0] - 1, n_lanes = lane_tile.shape[0] - 1
    cdef Py_ssize_t lane, tile, t, i, k, s, size, n_found, n_entries = 0, n_slots = 0, n_runs = 0
    cdef Py_ssize_t n_tiles = lane_tile[n_lanes], most_runs = min(n, n_tiles * n_nests)
    # Upper bounds: pages that are never written cost nothing.
    cdef int[::1] pair_entry = np.empty(n, np.int32), entry_store = np.empty(n, np.int32)
    cdef int[::1] entry_slot = np.empty(n, np.int32), slot_store = np.empty(n, np.int32)
    cdef uint8_t[::1] listed = np.zeros(n, np.uint8)
    cdef int[::1] run_nest = np.empty(most_runs, np.int32)
    cdef int64_t[::1] tile_run = np.zeros(n_tiles + 1, np.int64), run_start = np.zeros(most_runs + 1, np.int64)
    cdef int64_t[::1] lane_slot = np.zeros(n_lanes + 1, np.int64), cursor = np.empty(n_nests, np.int64)
    cdef int[::1] seen_in = np.full(nest.shape[0], -1, np.int32), store_slot = np.full(nest.shape[0], -1, np.int32)
    cdef int[::1] store_entry = np.empty(nest.shape[0], np.int32), found = np.empty(nest.shape[0] + 1, np.int32)
    with nogil:
        for lane in range(n_lanes):
            for tile in range(lane_tile[lane], lane_tile[lane + 1]):
                n_found = 0
                for i in range(start[tile * TILE], start[min((tile + 1) * TILE, n_tracts)]):
                    found[n_found] = store[i]
                    n_found += seen_in[store[i]] != tile
                    seen_in[store[i]] = tile
                cursor[:] = 0
                for i in range(n_found):
                    cursor[nest[found[i]]] += 1
                for k in range(n_nests):
                    size, cursor[k] = cursor[k], n_entries
                    if size:
                        n_entries += size
                        run_nest[n_runs] = k
                        n_runs += 1
                        run_start[n_runs] = n_entries
                tile_run[tile + 1] = n_runs
                for i in range(n_found):
                    s = found[i]
                    if store_slot[s] < lane_slot[lane]:
                        store_slot[s], slot_store[n_slots] = n_slots, s
                        n_slots += 1
                    store_entry[s] = cursor[nest[s]]
                    cursor[nest[s]] += 1
                    entry_store[store_entry[s]], entry_slot[store_entry[s]] = s, store_slot[s]
                for t in range(tile * TILE, min((tile + 1) * TILE, n_tracts)):
                    for i in range(start[t], start[t + 1]):
                        pair_entry[i] = store_entry[store[i]]
                        listed[pair_entry[i]] |= 1 << (t % TILE)
            lane_slot[lane + 1] = n_slots
    return (np.asarray(pair_entry), np.array(entry_store[:n_entries]), np.array(entry_slot[:n_entries]),
            np.array(listed[:n_entries]), np.asarray(tile_run), np.array(run_start[:n_runs + 1]),
            np.array(run_nest[:n_runs]), np.array(slot_store[:n_slots]), np.asarray(lane_slot))


def by_nest(const int64_t[::1] start, const int[::1] store, const int[::1] nest, int n_nests):
    """The fields of `layout.Runs`."""
    cdef Py_ssize_t n = store.shape[0], n_tracts = start.shape[0] - 1, t, i, k, at, size, n_runs = 0
    cdef int[::1] order = np.empty(n, np.int32), run_nest = np.empty(min(n, n_tracts * n_nests), np.int32)
    cdef int64_t[::1] run_start = np.zeros(run_nest.shape[0] + 1, np.int64), cursor = np.empty(n_nests, np.int64)
    with nogil:
        for t in range(n_tracts):
            cursor[:] = 0
            for i in range(start[t], start[t + 1]):
                cursor[nest[store[i]]] += 1
            at = start[t]
            for k in range(n_nests):
                size, cursor[k] = cursor[k], at
                if size:
                    at += size
                    run_nest[n_runs] = k
                    n_runs += 1
                    run_start[n_runs] = at
            for i in range(start[t], start[t + 1]):
                order[cursor[nest[store[i]]]] = i
                cursor[nest[store[i]]] += 1
    return np.asarray(order), np.array(run_start[:n_runs + 1]), np.array(run_nest[:n_runs])


def to_tiles(const int64_t[::1] start, const int[::1] pair_entry, const double[::1] values, double[:, ::1] out,
             int threads):
    cdef Py_ssize_t t, i
    for t in prange(start.shape[0] - 1, nogil=True, num_threads=threads, schedule="dynamic", chunksize=4096):
        for i in range(start[t], start[t + 1]):
            out[pair_entry[i], t % TILE] = values[i]


def from_tiles(const int64_t[::1] start, const int[::1] pair_entry, const int[::1] order,
               const double[:, ::1] values, double[::1] out, int threads):
    cdef Py_ssize_t t, i
    for t in prange(start.shape[0] - 1, nogil=True, num_threads=threads, schedule="dynamic", chunksize=4096):
        for i in range(start[t], start[t + 1]):
            out[i] = values[pair_entry[order[i]], t % TILE]
