"""The basket model's sum over all baskets, for each household at a grid of tastes, and its derivatives.

    v_kr = xi_kr + phi_t - alpha price_krt
    Z    = prod_r (1 + exp(-cost - travel_r) (prod_k (1 + sum_{m=1..M} exp(m v_kr)) - 1))
    D    = 1 + pooled (Z - 1) + sum_b extra_b exp(u_b)

With `one_chain`, Z keeps only the baskets in which each listed product comes from one chain at most.

Nothing is summed over households, so the thread count changes no result.
"""

import numpy as np

from cython.parallel cimport prange, threadid
from libc.stdint cimport int64_t

cdef extern from "basket.h" nogil:
    enum: WEEKS
    ctypedef struct Market:
        Py_ssize_t n_products, n_chains, max_units, n_alphas, n_costs, most_baskets, n_listed, one_chain
        const double *price
        const double *xi
        const double *phi
    ctypedef struct Household:
        Py_ssize_t n_weeks, n_baskets
        const int64_t *week
        const int64_t *first
        const int64_t *item
        const double *extra
        const double *travel
        const double *alpha
        const double *cost
        const double *weight
        const double *shift
        double pooled
        double *log_sum
        double *stops
        double *spend
        double *units
        double *visits
        double *weekly
        double *by_week
        double *by_stops
    ctypedef struct Work:
        pass
    Py_ssize_t lay_out(const Market* market, double* memory, Work* work)
    void household_sums(const Market* market, const Household* household, double* memory)


cdef inline void one_household(const Market* m, Household h, Py_ssize_t i, const int64_t* weeks,
                               const int64_t* baskets, double pooled, double* memory) noexcept nogil:
    """`h` arrives pointing at the first household."""
    cdef Py_ssize_t nodes = i * m.n_alphas * m.n_costs
    h.n_weeks, h.n_baskets, h.pooled = weeks[i + 1] - weeks[i], baskets[i + 1] - baskets[i], pooled
    h.week += weeks[i]
    h.first += baskets[i]
    h.extra += baskets[i]
    h.travel += i * m.n_chains
    h.alpha += i * m.n_alphas
    h.cost += nodes
    if h.shift != NULL:
        h.shift += i * m.n_chains * m.n_products
    if h.by_week != NULL:
        h.by_week += weeks[i] * m.n_chains * m.n_products
    if h.by_stops != NULL:
        h.by_stops += nodes * m.n_chains
    if h.weight == NULL:
        h.log_sum += nodes
    else:
        h.weight += nodes
        h.stops += nodes
        h.spend += i * m.n_alphas
        h.units += i * m.n_chains * m.n_products
        h.visits += i * m.n_chains
        h.weekly += weeks[i]
    household_sums(m, &h, memory)


def basket_sums(const double[:, :, ::1] price, const int64_t[::1] weeks, const int64_t[::1] week,
                const double[::1] pooled, const int64_t[::1] baskets, const double[::1] extra,
                const int64_t[::1] first, const int64_t[::1] item, Py_ssize_t max_units,
                const double[:, ::1] xi, const double[::1] phi, const double[:, ::1] travel,
                const double[:, ::1] alpha, const double[:, :, ::1] cost, const double[:, :, ::1] weight,
                int threads, bint one_chain=False, bint has_rest=False, const double[:, :, ::1] shift=None,
                double[:, :, ::1] by_week=None, double[:, :, :, ::1] by_stops=None):
    """Household `i` has the weeks `week[weeks[i]:weeks[i + 1]]` and the baskets `baskets[i]:baskets[i + 1]`.

    `price` is (weeks, chains, products), NaN where not on sale. `travel` is infinite where out of reach. `cost` has
    a row of nodes, in order, for each node of `alpha`. `shift` is each household's addition to `xi`. With `has_rest`,
    the last product is the rest of the shop.

    With no `weight`, returns log D at each node, summed over the household's weeks. Otherwise returns, times the
    weights, the expected stops at each node, spend at each alpha, units of each pair, visits to each chain, and
    listed units in each week.

    With no `weight`, it adds to `by_stops` each node's expected weeks with one stop, two stops and so on. With
    `weight`, it fills `by_week` with each week's units of each pair.
    """
    cdef Py_ssize_t n = pooled.shape[0], A = alpha.shape[1], S = cost.shape[2], i
    cdef Py_ssize_t R = price.shape[1], K = price.shape[2]
    if not (n == alpha.shape[0] == cost.shape[0] == travel.shape[0] == weeks.shape[0] - 1 == baskets.shape[0] - 1
            and cost.shape[1] == A and xi.shape[0] == travel.shape[1] == R and xi.shape[1] == K
            and phi.shape[0] == price.shape[0] and weeks[n] == week.shape[0]
            and baskets[n] == extra.shape[0] == first.shape[0] - 1 and first[baskets[n]] == item.shape[0]
            and (weight is None or (weight.shape[0], weight.shape[1], weight.shape[2]) == (n, A, S))
            and (shift is None or (shift.shape[0], shift.shape[1], shift.shape[2]) == (n, R, K))
            and (by_week is None or np.shape(by_week) == (week.shape[0], R, K))
            and (by_stops is None or np.shape(by_stops) == (n, A, S, R))
            and not (one_chain and R > 16)
            and min(n, A, S, R, K, max_units, threads) > 0):
        raise ValueError("the arrays do not match")
    cdef Market m = Market(K, R, max_units, A, S, np.diff(baskets).max(), K - has_rest, one_chain,
                           &price[0, 0, 0], &xi[0, 0], &phi[0])
    cdef Work sizes
    cdef double[:, ::1] work = np.empty((threads, lay_out(&m, NULL, &sizes) + 2 * WEEKS))
    cdef double[:, :, ::1] by_node = np.empty((n, A, S)), units = np.empty((n, R, K))
    cdef double[:, ::1] spend = np.empty((n, A)), visits = np.empty((n, R))
    cdef double[::1] weekly = np.empty(week.shape[0])
    cdef Household h = Household(0, 0, &week[0], &first[0], &item[0], &extra[0], &travel[0, 0], &alpha[0, 0],
                                 &cost[0, 0, 0], NULL, NULL, 0, &by_node[0, 0, 0], &by_node[0, 0, 0], &spend[0, 0],
                                 &units[0, 0, 0], &visits[0, 0], &weekly[0], NULL, NULL)
    if weight is not None:
        h.weight = &weight[0, 0, 0]
    if shift is not None:
        h.shift = &shift[0, 0, 0]
    if by_week is not None:
        h.by_week = &by_week[0, 0, 0]
    if by_stops is not None:
        h.by_stops = &by_stops[0, 0, 0, 0]
    for i in prange(n, nogil=True, num_threads=threads, schedule="dynamic", chunksize=4):
        one_household(&m, h, i, &weeks[0], &baskets[0], pooled[i], &work[threadid(), 0])
    if weight is None:
        return by_node.base
    return by_node.base, spend.base, units.base, visits.base, weekly.base
