"""Expected demand in the multi-category model, with the logit shocks integrated out, and its derivatives.

In choice c, category k goes to the store of higher net utility a. With M = dq/da, the derivative of a chain's
expected quantity of k in a chain's a_l has three parts:

    sum_c P(c) M_kl                                   the same stores, other quantities
    sum_c P(c) q_k q_l - Q_k Q_l                      other stores
    sum_c P(c) q_k density(a_jk - a_j'k = 0), l = k   one category moved between the same two stores

The last is zero at almost every draw, so it is estimated with the kernel 3 (1 - |u|) (1 - 2 |u|), which has no
first-order bias although the density has a kink at 0. The steps at a tie and at q = 0 are short ramps, so that
demand and its slopes are continuous in prices, and first-order conditions have an exact solution.
"""

from libc.math cimport fabs
from libc.string cimport memset

from tradearea.cython_ext.multi_category cimport (
    Demand, demand_free, demand_new, demand_set, demand_slopes, n_choices, subtract_costs, to_probabilities,
    value_choices,
)

import numpy as np

# A choice that is less likely than this adds nothing to the totals by chain.
cdef double UNLIKELY = 1e-5


cdef class _Weeks:
    """One draw's tastes, and the choices of one week at a time."""

    cdef Demand* demand
    cdef const double[:, :, :, ::1] net
    cdef const double[:, :, ::1] curvature, route, distance
    cdef const double[:, ::1] cost
    cdef const int[:, ::1] n_places
    cdef double[::1] probability
    cdef double[:, ::1] q
    cdef Py_ssize_t N, T, J, K

    def __cinit__(self, net, curvature, cost, route, distance, n_places):
        self.net, self.curvature, self.cost = net, curvature, cost
        self.route, self.distance, self.n_places = route, distance, n_places
        self.N, self.T, self.J, self.K = net.shape
        if route.shape != (self.N, self.T, n_choices(self.J)) or not len(curvature) == len(cost) == self.N:
            raise ValueError("the arrays do not match")
        self.probability, self.q = np.empty(n_choices(self.J)), np.empty((self.K, n_choices(self.J)))
        self.demand = demand_new(self.K, self.J)
        if not self.demand:
            raise MemoryError

    def __dealloc__(self):
        demand_free(self.demand)

    cdef double solve(self, Py_ssize_t i, Py_ssize_t t) noexcept nogil:
        """Fills `probability` and `q`, and returns the expected utility of the best choice."""
        cdef Py_ssize_t n = self.n_places[i, t]
        demand_set(self.demand, &self.curvature[i, 0, 0])
        value_choices(self.demand, &self.net[i, t, 0, 0], n, &self.probability[0], &self.q[0, 0])
        subtract_costs(&self.cost[i, 0], &self.route[i, t, 0], &self.distance[i, t, 0], n, &self.probability[0])
        return to_probabilities(&self.probability[0], n_choices(n))


def add_by_store(tuple weeks, bint recorded, double[:, :, ::1] probability, double[:, :, :, :, ::1] by_store,
                 double[:, :, :, ::1] one_stop):
    """Adds each choice's probability; and quantity (0) and the probability of buying (1), by place and from one stop.

    With `recorded` a choice counts as one of only the stores where it buys something, and as none if it buys nothing.
    """
    cdef _Weeks w = _Weeks(*weeks)
    cdef Py_ssize_t i, t, k, c, first, second, j, low, high
    cdef double p
    with nogil:
        for i in range(w.N):
            for t in range(w.T):
                w.solve(i, t)
                for second in range(w.n_places[i, t]):
                    for first in range(second + 1):
                        c = n_choices(second) + first
                        p = w.probability[c]
                        low, high = w.J if recorded else first, -1 if recorded else second
                        for k in range(w.K):
                            if w.q[k, c] > 0:
                                j = first if w.net[i, t, first, k] >= w.net[i, t, second, k] else second
                                low, high = min(low, j), max(high, j)
                                by_store[0, i, t, j, k] += p * w.q[k, c]
                                by_store[1, i, t, j, k] += p
                        if high >= 0:
                            probability[i, t, n_choices(high) + low] += p
                        for k in range(w.K if low == high else 0):
                            one_stop[0, i, t, k] += p * w.q[k, c]
                            one_stop[1, i, t, k] += p * (w.q[k, c] > 0)


cdef inline double ramp(double u) noexcept nogil:
    return 0.0 if u <= -1 else 1.0 if u >= 1 else (1 + u) / 2


cdef inline void soften(Demand* demand, const double* curvature, const double* buys, double* M) noexcept nogil:
    """dq/da, in which a category that is bought with weight s has its curvature divided by s."""
    cdef Py_ssize_t K = demand.K, k, l, m
    cdef double added, factor
    demand_slopes(demand, buys, M)
    for k in range(K):
        if 0 < buys[k] < 1:
            added = curvature[k * K + k] * (1 - buys[k])
            factor = added / (buys[k] + added * M[k * K + k])
            for l in range(K):
                if l != k and M[l * K + k] != 0:
                    for m in range(K):
                        M[l * K + m] -= factor * M[l * K + k] * M[k * K + m] * (m != k)
            factor = 1 - factor * M[k * K + k]
            for l in range(K):
                M[k * K + l] *= factor
                M[l * K + k] = M[k * K + l]


cdef inline void spread(double* out, Py_ssize_t n, Py_ssize_t K, Py_ssize_t one, Py_ssize_t other, double weight,
                        const double* effect, const double* share, const double* amount,
                        const double* density) noexcept nogil:
    """Adds effect[l, k], of a_l on category k, to the two chains whose products begin at `one` and `other`.

    `share` of each category is at the first. Each moves `amount` between the two, with `density`, unless NULL.
    """
    cdef Py_ssize_t k, l, side
    cdef double part, moved
    cdef double* row
    for l in range(K):
        for side in range(2):
            part = weight * (1 - share[l] if side else share[l])
            if part != 0:
                row = out + ((other if side else one) + l) * n
                for k in range(K):
                    row[one + k] += part * effect[l * K + k] * share[k]
                for k in range(K):
                    row[other + k] += part * effect[l * K + k] * (1 - share[k])
        # A category is bought at one store or the other, and never half at each.
        moved = weight * (share[l] * (1 - share[l]) * effect[l * K + l] + (amount[l] * density[l] if amount else 0))
        out[(one + l) * n + one + l] += moved
        out[(other + l) * n + other + l] += moved
        out[(one + l) * n + other + l] -= moved
        out[(other + l) * n + one + l] -= moved


def add_by_chain(tuple weeks, const int[:, :, ::1] chain, const double[:, :, :, ::1] price, const double[::1] scale,
                 const int[::1] kind, const double[:, ::1] widths, double[:, ::1] best, double[:, :, ::1] levels,
                 double[:, :, ::1] slopes, double[:, :, ::1] shopper_slopes, double[:, ::1] held):
    """Adds to `levels` the quantity, its value at `price` and the buyers, by group and product.

    The slopes are [group, cause, effect], in a, times the household's `scale`; `held` has their first part alone.
    Either of the last two may be empty. A week's group is 2 `kind`, plus 1 if two stops are the likelier. `widths`
    has, by category, the half-widths of the ramp at a tie, of the kernel, and of the ramp at q = 0.
    """
    cdef _Weeks w = _Weeks(*weeks)
    cdef Py_ssize_t K = w.K, n = levels.shape[2], i, t, k, l, m, c, first, second, one, other, group, u, v
    cdef double[:, ::1] vectors = np.empty((5, K)), week = np.empty((2, n))
    cdef const double[:, ::1] per = 1 / np.asarray(widths)
    cdef double[:, :, ::1] squares = np.empty((2, K, K))
    cdef double* q = &vectors[0, 0]
    cdef double* share = &vectors[1, 0]
    cdef double* density = &vectors[2, 0]
    cdef double* buys = &vectors[3, 0]
    cdef double* edge = &vectors[4, 0]
    cdef double* M = &squares[0, 0, 0]
    cdef double* effect = &squares[1, 0, 0]
    cdef const double* a
    cdef const double* b
    cdef const double* curvature
    cdef double p, gap, slack, weight
    with nogil:
        for i in range(w.N):
            curvature = &w.curvature[i, 0, 0]
            for t in range(w.T):
                best[i, t] = w.solve(i, t)
                p = 0
                for second in range(w.n_places[i, t]):
                    p += w.probability[n_choices(second) + second]
                group = 2 * kind[i] + (p < 0.5)
                memset(&week[0, 0], 0, 2 * n * sizeof(double))
                for second in range(w.n_places[i, t]):
                    for first in range(second + 1):
                        c = n_choices(second) + first
                        p = w.probability[c]
                        if p < UNLIKELY:
                            continue
                        a, b = &w.net[i, t, first, 0], &w.net[i, t, second, 0]
                        one, other, weight = K * chain[i, t, first], K * chain[i, t, second], p * scale[i]
                        for k in range(K):
                            q[k] = w.q[k, c]
                        for k in range(K):
                            share[k] = ramp((a[k] - b[k]) * per[0, k])
                            gap = fabs(a[k] - b[k]) * per[1, k]
                            density[k] = 3 * (1 - gap) * (1 - 2 * gap) * per[1, k] if gap < 1 else 0
                            # The marginal utility of the first unit, which is positive if any is bought.
                            slack = max(a[k], b[k]) + curvature[k * K + k] * q[k]
                            for l in range(K):
                                slack -= curvature[k * K + l] * q[l]
                            buys[k] = ramp(slack * per[2, k])
                            edge[k] = 0.5 * per[2, k] if 0 < buys[k] < 1 else 0
                            week[0, one + k] += p * q[k] * share[k]
                            week[0, other + k] += p * q[k] * (1 - share[k])
                            week[1, one + k] += p * buys[k] * share[k]
                            week[1, other + k] += p * buys[k] * (1 - share[k])
                            levels[1, group, one + k] += p * q[k] * share[k] * price[i, t, first, k]
                            levels[1, group, other + k] += p * q[k] * (1 - share[k]) * price[i, t, second, k]
                        soften(w.demand, curvature, buys, M)
                        for l in range(K):
                            for k in range(K):
                                effect[l * K + k] = M[l * K + k] + q[l] * q[k]
                        spread(&slopes[group, 0, 0], n, K, one, other, weight, effect, share, q, density)
                        if held.shape[0]:
                            spread(&held[0, 0], n, K, one, other, weight, M, share, NULL, NULL)
                        if shopper_slopes.shape[0]:
                            for l in range(K):
                                for k in range(K):
                                    effect[l * K + k] = q[l] * buys[k]
                            for k in range(K):
                                if edge[k] != 0:
                                    effect[k * K + k] += edge[k]
                                    for m in range(K):
                                        if m != k and curvature[k * K + m] != 0:
                                            for l in range(K):
                                                effect[l * K + k] -= edge[k] * curvature[k * K + m] * M[m * K + l]
                            spread(&shopper_slopes[group, 0, 0], n, K, one, other, weight, effect, share, buys,
                                   density)
                for u in range(n):
                    levels[0, group, u] += week[0, u]
                    levels[2, group, u] += week[1, u]
                    weight = scale[i] * week[0, u]
                    if weight != 0:
                        for v in range(n):
                            slopes[group, u, v] -= weight * week[0, v]
                        if shopper_slopes.shape[0]:
                            for v in range(n):
                                shopper_slopes[group, u, v] -= weight * week[1, v]
