"""Shoppers who choose one or two stores and the quantity of each category. multi_category.h has the method."""

import numpy as np


cdef class _Solver:
    cdef Demand* demand

    def __cinit__(self, Py_ssize_t K, Py_ssize_t n_places):
        self.demand = demand_new(K, n_places)
        if not self.demand:
            raise MemoryError

    def __dealloc__(self):
        demand_free(self.demand)


def choose(const double[:, :, :, ::1] net, const double[:, :, ::1] curvature, const double[:, ::1] cost,
           const double[:, :, ::1] route, const double[:, :, ::1] distance, const int[:, ::1] n_places,
           const double[:, ::1] uniform, int[:, ::1] choice, double[:, :, ::1] quantity):
    """Each week's choice, at the quantile `uniform` of its probabilities, and the quantities that go with it."""
    cdef Py_ssize_t N = net.shape[0], T = net.shape[1], J = net.shape[2], K = net.shape[3], i, t, c, k, C
    if not (curvature.shape[0] == cost.shape[0] == route.shape[0] == N and route.shape[2] == n_choices(J)):
        raise ValueError("the arrays do not match")
    cdef _Solver solver = _Solver(K, J)
    cdef double[::1] value = np.empty(n_choices(J))
    cdef double[:, ::1] q = np.empty((K, n_choices(J)))
    cdef double left
    with nogil:
        for i in range(N):
            demand_set(solver.demand, &curvature[i, 0, 0])
            for t in range(T):
                C = n_choices(n_places[i, t])
                value_choices(solver.demand, &net[i, t, 0, 0], n_places[i, t], &value[0], &q[0, 0])
                subtract_costs(&cost[i, 0], &route[i, t, 0], &distance[i, t, 0], n_places[i, t], &value[0])
                to_probabilities(&value[0], C)
                c, left = 0, uniform[i, t] - value[0]
                while left > 0 and c < C - 1:
                    c += 1
                    left -= value[c]
                choice[i, t] = c
                for k in range(K):
                    quantity[i, t, k] = q[k, c]
