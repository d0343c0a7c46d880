from tradearea.cython_ext.tiles cimport Tile


cdef extern from "set_totals.h" nogil:
    ctypedef struct Tally:
        int n
        int* set
        int* place
        Tile* sum


cdef inline Tally empty_tally(int* numbers, Py_ssize_t n_sets, Tile* zeros) noexcept nogil:
    """`numbers` has a -1 for each set and then for each entry of the widest tile, and `zeros` a tile for each entry."""
    cdef Tally tally
    tally.n, tally.place, tally.set, tally.sum = 0, numbers, numbers + n_sets, zeros
    return tally
