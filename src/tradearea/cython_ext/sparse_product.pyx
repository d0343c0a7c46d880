"""Rows of a sparse matrix product, in one pass. SciPy makes two, and takes three times as long."""

import numpy as np

from libc.stdint cimport int64_t


def product_rows(left, right, const int64_t[::1] rows):
    """(left @ right)[rows] without its diagonal, as (position in `rows`, column, value). Both are CSR."""
    if left.shape[1] != right.shape[0] or (len(rows) and not 0 <= min(rows) <= max(rows) < left.shape[0]):
        raise ValueError("the matrices and rows do not match")
    cdef const int[::1] left_start = left.indptr, left_column = left.indices
    cdef const int[::1] right_start = right.indptr, right_column = right.indices
    cdef const double[::1] left_value = left.data, right_value = right.data
    cdef Py_ssize_t width = right.shape[1], n = 0, i, j, k, end, n_touched
    cdef double[::1] total = np.zeros(width)
    cdef unsigned char[::1] is_touched = np.zeros(width, np.uint8)
    cdef int[::1] touched = np.empty(width, np.int32)
    cdef int[:, ::1] places = np.empty((width, 2), np.int32)
    cdef double[::1] values = np.empty(width)
    cdef double weight
    cdef int column
    for i in range(rows.shape[0]):
        if n + width > values.shape[0]:
            places, values = np.resize(places, (2 * (n + width), 2)), np.resize(values, 2 * (n + width))
        with nogil:
            n_touched = 0
            for j in range(left_start[rows[i]], left_start[rows[i] + 1]):
                weight = left_value[j]
                end = right_start[left_column[j] + 1]
                for k in range(right_start[left_column[j]], end):
                    column = right_column[k]
                    total[column] += weight * right_value[k]
                    if not is_touched[column]:
                        is_touched[column] = 1
                        touched[n_touched] = column
                        n_touched += 1
            for k in range(n_touched):
                column = touched[k]
                if column != rows[i] and total[column] != 0:
                    places[n, 0], places[n, 1], values[n] = i, column, total[column]
                    n += 1
                total[column], is_touched[column] = 0, 0
    return np.array(places[:n, 0]), np.array(places[:n, 1]), np.array(values[:n])
