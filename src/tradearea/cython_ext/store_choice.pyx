"""Each trip's log likelihood and scores in the store choice model. With j the chosen store and w its share,

    B_j = (w + price) / gamma,    B_k = B_j + price (log p_k - log p_j) + size (area_k - area_j)
    xi = B_j - delta - price log p_j - log y - size area_j
    V_k = distance d_k + parking spaces_k + effect_k + mu B_k p_k^(-gamma)
    log L = V_j - logsumexp V - xi^2 / (2 sigma^2) - log(sigma |gamma|) - log(2 pi) / 2

Nothing is summed over trips, so the thread count changes no result.
"""

import numpy as np

from cython.parallel cimport prange
from libc.stdint cimport int64_t

cdef extern from "store_choice.h" nogil:
    enum: TRIPS, DISTANCE, PARKING, SIZE, PRICE, DELTA, GAMMA, SIGMA, MU, N_TASTES
    ctypedef struct Trips:
        pass
    ctypedef struct Option:
        pass
    ctypedef struct Work:
        pass
    void trip_tile(const double* x, Py_ssize_t n_chains, double price_range, const Trips* trips, const Option* option,
                   const int* chain, const int* chosen_chain, Py_ssize_t n, Work* work, double* value, double* score,
                   Py_ssize_t stride)

TILE = TRIPS
_NAMES = {DISTANCE: "distance", PARKING: "parking", SIZE: "size", PRICE: "price", DELTA: "delta", GAMMA: "gamma",
          SIGMA: "sigma", MU: "mu"}
# In the order of `x`. Chain effects follow them.
PARAMETERS = tuple([_NAMES[position] for position in range(N_TASTES)])


cdef inline Work* on_cache_line(double* memory) noexcept nogil:
    return <Work*> ((<size_t> memory + 63) // 64 * 64)


def trip_scores(const double[::1] x, const double[:, :, ::1] trips, const int64_t[::1] start,
                const double[:, :, ::1] options, const int[:, ::1] chain, const int[:, ::1] chosen_chain,
                Py_ssize_t widest, double price_range, double[::1] values, double[:, ::1] scores, int threads):
    """Tile `i` has `options[start[i]:start[i + 1]]`, at most `widest`. `scores` has a row for each of `x`.

    No log price in `options` is further from zero than `price_range`.
    """
    cdef Py_ssize_t n = trips.shape[0], lane, i
    if not (values.shape[0] == scores.shape[1] == n * TRIPS and scores.shape[0] == x.shape[0] >= N_TASTES
            and start.shape[0] == n + 1 and start[n] == options.shape[0] == chain.shape[0]):
        raise ValueError("the arrays do not match")
    cdef double[:, ::1] work = np.empty((threads, (2 * widest + 1) * TRIPS))
    for lane in prange(threads, nogil=True, num_threads=threads, schedule="static"):
        for i in range(n * lane // threads, n * (lane + 1) // threads):
            trip_tile(&x[0], x.shape[0] - N_TASTES, price_range, <const Trips*> &trips[i, 0, 0],
                      <const Option*> &options[start[i], 0, 0], &chain[start[i], 0], &chosen_chain[i, 0],
                      start[i + 1] - start[i], on_cache_line(&work[lane, 0]), &values[i * TRIPS],
                      &scores[0, i * TRIPS], scores.shape[1])
