from libc.stdint cimport uint8_t


cdef extern from "tiles.h" nogil:
    enum: TILE
    ctypedef struct Tile:
        double at[8]
    void add_dots(Tile* u, const double* coefficient, Py_ssize_t stride, const int* store, const Tile* factor,
                  Py_ssize_t n, const Tile* basis, Py_ssize_t length)
    void within_nest(Tile* z, Tile* e, const uint8_t* listed, Py_ssize_t n, double mu, Tile* top, Tile* total)
    void between_nests(Tile* share, Tile* log_total, const Tile* total, const double* mu, const int* nest,
                       Py_ssize_t n)
    void add_totals(double* out, Py_ssize_t stride, const int* row, const Tile* values, Py_ssize_t n,
                    const Tile* weight)
    Tile weighted_sum(const Tile* weights, const double* values, const int* store, Py_ssize_t n)
    Tile multiply(Tile* out, const Tile* a, const Tile* b, Py_ssize_t n)
    void add_features(Tile* sums, const int* start, const int* feature, const double* value, const int* pair,
                      const int* store, const Tile* weights, Py_ssize_t stride, Py_ssize_t n)
    void combine(Tile* out, Tile a, const Tile* x, Tile b, const Tile* y, Py_ssize_t n)
    void multiply_at(Tile* out, const Tile* x, const int* left, const Tile* y, const int* right, Py_ssize_t n)
    void add_products(double* matrix, Py_ssize_t stride, const int* row, const Tile* weights, Py_ssize_t n,
                      Tile scale, const Tile* columns, Py_ssize_t n_columns)
