from libc.stdint cimport int64_t, uint8_t

from tradearea.cython_ext.tiles cimport Tile


cdef struct Scratch:
    # The tile's runs: how many, where each starts among all entries, and their nests.
    Py_ssize_t n_runs
    const int64_t* start
    const int* nest
    Tile* z           # by entry of the tile
    Tile* e           # exp(z)
    Tile* total       # by run: S_kt
    Tile* log_total
    Tile* share       # by run, P_kt, and then p_0t
    Tile* spend       # by run: budget P_kt / S_kt, so that R_st = e spend


cdef class Kernel:
    cdef object tiles
    cdef const int64_t[::1] lane_tile, tile_run, run_start
    cdef const int[::1] run_nest, entry_store, entry_slot
    cdef const uint8_t[::1] listed
    cdef const double[:, :, ::1] coefficient, pair, basis, outside
    cdef const double[:, ::1] budget
    cdef const double[::1] mu, outside_slopes
    cdef Py_ssize_t n_lanes, n_nests, n_slots, widest
    cdef int threads

    cdef double[:, :, ::1] workspace(self)
    cdef Scratch carve(self, double* memory) noexcept nogil
    cdef void tile_utilities(self, Py_ssize_t tile, Tile* u) noexcept nogil
    cdef void tile_shares(self, Py_ssize_t tile, Scratch* s) noexcept nogil
    cdef void add_revenues(self, Scratch* s, double* revenue) noexcept nogil
