"""The first stage of the two-stage index: median prices by period, with their gaps filled, summed with weights.

A listing is one product at one chain, and a shelf is one group at one chain.
In a period with no purchase, a listing takes its median of the quarter or, if it has none, of the nearest period
with a purchase. A tie goes to the earlier period.
"""

import numpy as np

from cython.parallel cimport prange
from libc.math cimport NAN, isnan
from libc.string cimport memset

cdef struct Line:
    double price
    int key[2]

cdef enum:
    PERIOD = 0
    QUARTER = 1


cdef inline double median(double* x, Py_ssize_t n) noexcept nogil:
    """Hoare's selection, which reorders `x`."""
    if n < 3:
        return x[0] + (x[n - 1] - x[0]) / 2
    cdef Py_ssize_t middle = n // 2, low = 0, high = n - 1, i, j
    cdef double pivot, below
    while low < high:
        pivot, i, j = x[middle], low, high
        while i <= j:
            while x[i] < pivot:
                i += 1
            while pivot < x[j]:
                j -= 1
            if i <= j:
                x[i], x[j] = x[j], x[i]
                i, j = i + 1, j - 1
        if j < middle:
            low = i
        if middle < i:
            high = j
    if n % 2:
        return x[middle]
    below = x[0]
    for i in range(1, middle):
        below = max(below, x[i])
    return below + (x[middle] - below) / 2


cdef inline void medians(const Line* lines, Py_ssize_t n, int by, Py_ssize_t n_keys, Py_ssize_t* end,
                         double* prices, double* out) noexcept nogil:
    """`out` gets the median price for each key, or NaN. `end` and `prices` are room to work in."""
    cdef Py_ssize_t i, k, start = 0
    memset(end, 0, n_keys * sizeof(Py_ssize_t))
    for i in range(n):
        end[lines[i].key[by]] += 1
    for k in range(n_keys):
        end[k], start = start, start + end[k]
    for i in range(n):
        k = lines[i].key[by]
        prices[end[k]] = lines[i].price
        end[k] += 1
    start = 0
    for k in range(n_keys):
        out[k] = median(prices + start, end[k] - start) if end[k] > start else NAN
        start = end[k]


cdef inline void fill(const double* seen, const double* by_quarter, const int* quarter_of, const int* place,
                      Py_ssize_t n, double* price, double* imputed) noexcept nogil:
    cdef Py_ssize_t t, earlier = -1, later = 0
    for t in range(n):
        imputed[t] = isnan(seen[t]) != 0
        price[t] = by_quarter[quarter_of[t]] if imputed[t] else seen[t]
        earlier = earlier if imputed[t] else t
        if isnan(price[t]):
            later = max(later, t)
            while later < n and isnan(seen[later]):
                later += 1
            if earlier >= 0 and (later == n or place[t] - place[earlier] <= place[later] - place[t]):
                price[t] = seen[earlier]
            elif later < n:
                price[t] = seen[later]


cdef inline void add(double weight, const double* values, Py_ssize_t n, double* total) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(n):
        total[t] += weight * values[t]


def add_prices(const int[::1] listing, const int[::1] period, const int[::1] quarter, const double[::1] price,
               const int[::1] quarter_of, const int[::1] place, Py_ssize_t n_quarters,
               const int[::1] shelf, const double[:, ::1] weights,
               double[:, :, ::1] prices, double[:, :, ::1] imputed, int threads):
    """Adds each listing's weighted prices, and its weights where they are imputed, to [its `shelf`, type, period].

    The first four arguments are by line, the next two by period, and `shelf` and `weights` by listing.
    """
    cdef Py_ssize_t n = listing.shape[0], n_periods = place.shape[0], n_keys = max(n_periods, n_quarters), i, j, k, t, n_lines
    counts = np.bincount(listing, minlength=shelf.shape[0])
    cdef Py_ssize_t[::1] start = np.cumsum(counts) - counts, at = np.array(start)
    cdef Py_ssize_t[:, ::1] end = np.empty((threads, n_keys + 16), np.intp)
    cdef double[::1] storage = np.empty(2 * n + 1)
    cdef double[:, ::1] room = np.empty((threads, counts.max() + 16))
    cdef double[:, :, ::1] work = np.empty((threads, 4, n_keys + 16))
    cdef Line* lines = <Line*> &storage[0]
    with nogil:
        for i in range(n):
            j = at[listing[i]]
            at[listing[i]] += 1
            lines[j].price, lines[j].key[PERIOD], lines[j].key[QUARTER] = price[i], period[i], quarter[i]
        # One thread adds all of a shelf's listings, in order, so no sum depends on the number of threads.
        for t in prange(threads, num_threads=threads):
            for j in range(shelf.shape[0]):
                if shelf[j] % threads != t:
                    continue
                n_lines = at[j] - start[j]
                medians(lines + start[j], n_lines, PERIOD, n_periods, &end[t, 0], &room[t, 0], &work[t, 0, 0])
                medians(lines + start[j], n_lines, QUARTER, n_quarters, &end[t, 0], &room[t, 0], &work[t, 1, 0])
                fill(&work[t, 0, 0], &work[t, 1, 0], &quarter_of[0], &place[0], n_periods, &work[t, 2, 0], &work[t, 3, 0])
                for k in range(weights.shape[1]):
                    if weights[j, k]:
                        add(weights[j, k], &work[t, 2, 0], n_periods, &prices[shelf[j], k, 0])
                        add(weights[j, k], &work[t, 3, 0], n_periods, &imputed[shelf[j], k, 0])
