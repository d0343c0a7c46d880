"""Rows of a sparse matrix product, in one pass. SciPy makes two, and takes several times as long.

Rows are made four at a time. Neighbouring stores draw on the same tracts, so one reading of a tract serves all four.
"""

import numpy as np

from libc.limits cimport INT_MAX
from libc.stdint cimport int64_t

cdef enum:
    TOGETHER = 4


cdef inline int next_column(int* at, const int* end, const int* column, const double* value,
                            double* weight) noexcept nogil:
    """Steps past the lowest column that any of the rows has left. `weight` gets each row's value in it, or zero."""
    cdef int lowest = INT_MAX, r
    for r in range(TOGETHER):
        if at[r] < end[r]:
            lowest = min(lowest, column[at[r]])
    for r in range(TOGETHER):
        weight[r] = 0
        if at[r] < end[r] and column[at[r]] == lowest:
            weight[r] = value[at[r]]
            at[r] += 1
    return lowest


cdef inline Py_ssize_t add_row(const double* weight, const int* column, const double* value, Py_ssize_t n,
                               double* totals, unsigned char* is_touched, int* touched,
                               Py_ssize_t n_touched) noexcept nogil:
    cdef double a = weight[0], b = weight[1], c = weight[2], d = weight[3], x
    cdef double* total
    cdef Py_ssize_t k, to
    for k in range(n):
        to, x = column[k], value[k]
        total = totals + TOGETHER * to
        total[0] += a * x
        total[1] += b * x
        total[2] += c * x
        total[3] += d * x
        if not is_touched[to]:
            is_touched[to] = 1
            touched[n_touched] = to
            n_touched += 1
    return n_touched


def product_rows(left, right, const int64_t[::1] rows):
    """(left @ right)[rows] without its diagonal, as (position in `rows`, column, value). Both are CSR, and finite."""
    if left.shape[1] != right.shape[0] or (len(rows) and not 0 <= min(rows) <= max(rows) < left.shape[0]):
        raise ValueError("the matrices and rows do not match")
    cdef const int[::1] left_start = left.indptr, left_column = left.indices
    cdef const int[::1] right_start = right.indptr, right_column = right.indices
    cdef const double[::1] left_value = left.data, right_value = right.data
    cdef Py_ssize_t width = right.shape[1], n = 0, first, size, r, k, n_touched
    cdef double[:, ::1] total = np.zeros((width, TOGETHER))
    cdef unsigned char[::1] is_touched = np.zeros(width, np.uint8)
    cdef int[::1] touched = np.empty(width, np.int32)
    cdef int[:, ::1] places = np.empty((0, 2), np.int32)
    cdef double[::1] values = np.empty(0)
    cdef double weight[TOGETHER]
    cdef int at[TOGETHER]
    cdef int end[TOGETHER]
    cdef int j, column
    for first in range(0, rows.shape[0], TOGETHER):
        size = min(<Py_ssize_t> TOGETHER, rows.shape[0] - first)
        with nogil:
            n_touched = 0
            for r in range(TOGETHER):
                at[r] = left_start[rows[first + r]] if r < size else 0
                end[r] = left_start[rows[first + r] + 1] if r < size else 0
            while True:
                j = next_column(at, end, &left_column[0], &left_value[0], weight)
                if j == INT_MAX:
                    break
                k = right_start[j]
                n_touched = add_row(weight, &right_column[k], &right_value[k], right_start[j + 1] - k,
                                    &total[0, 0], &is_touched[0], &touched[0], n_touched)
        if n + size * n_touched > values.shape[0]:
            k = 2 * (n + size * n_touched)
            places, values = np.resize(places, (k, 2)), np.resize(values, k)
        for r in range(size):
            for k in range(n_touched):
                column = touched[k]
                if column != rows[first + r] and total[column, r] != 0:
                    places[n, 0], places[n, 1], values[n] = first + r, column, total[column, r]
                    n += 1
                total[column, r], is_touched[column] = 0, 0
    return np.array(places[:n, 0]), np.array(places[:n, 1]), np.array(values[:n])
