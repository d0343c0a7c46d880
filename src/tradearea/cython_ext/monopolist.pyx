"""The profit of a set of stores when its prices alone rise. The notation is that of `repricing`."""

import numpy as np

from libc.math cimport exp, fmax, log, log1p
from libc.stdint cimport int64_t


cdef inline double power(double base, double mu) noexcept nogil:
    return base if base == 1 or mu == 1 else exp(mu * log(base))


cdef class JointProfits:
    """`by_store` is p_st|k, runs by stores, in compressed columns. `steepness` is beta / mu."""

    cdef const int64_t[::1] tract_run, column
    cdef const int[::1] run_tract, run
    cdef const double[::1] within, run_share, run_mu, outside, budget, steepness, margin

    def __init__(self, by_store, run_tract, run_share, run_mu, outside, budget, steepness, margin):
        if not (
            by_store.shape == (len(run_tract), len(margin)) == (len(run_share), len(steepness))
            and len(run_mu) == len(run_tract)
            and run_tract.max(initial=-1) < len(outside) == len(budget)
        ):
            raise ValueError("the arrays do not match the runs")
        self.column, self.run = by_store.indptr.astype(np.int64), by_store.indices.astype(np.int32, copy=False)
        self.within, self.run_tract = by_store.data, run_tract.astype(np.int32, copy=False)
        self.tract_run = np.r_[0, np.cumsum(np.bincount(run_tract, minlength=len(budget)))]
        self.run_share, self.run_mu, self.outside, self.budget = run_share, run_mu, outside, budget
        self.steepness, self.margin = steepness, margin

    def of(self, const int64_t[::1] start, const int[::1] members, const double[::1] rise, bint growing):
        """Set a is `members[start[a]:start[a + 1]]`, and its prices rise by the proportion `rise[a]`.

        Its profit is left at its last member. If `growing`, each member has the profit of the set that ends with it.
        """
        cdef const int64_t[::1] column = self.column
        cdef const int[::1] run = self.run, run_tract = self.run_tract
        cdef const double[::1] within = self.within, steepness = self.steepness, margin = self.margin
        cdef double[::1] out = np.zeros(members.shape[0])
        # By run, over the set: p|k, p|k e, and p|k e margin'; then S^mu - 1 and S^(mu - 1).
        cdef double[:, ::1] sums = np.zeros((self.run_mu.shape[0], 5))
        cdef double[::1] profit = np.zeros(self.budget.shape[0])
        # 1 if the set reaches the tract, and 2 if its profit there is out of date.
        cdef char[::1] state = np.zeros(self.budget.shape[0], np.int8)
        cdef int[::1] reached = np.empty(self.budget.shape[0], np.int32), stale = np.empty_like(reached)
        cdef Py_ssize_t a, j, i, r, s, t, n_reached, n_stale = 0
        cdef double e, earned, whole, g, x, rest
        with nogil:
            for a in range(rise.shape[0]):
                n_reached, whole = 0, 0
                for j in range(start[a], start[a + 1]):
                    s = members[j]
                    e = exp(-fmax(-600, -fmax(-600, -steepness[s] * log1p(rise[a]))))
                    earned = e * (1 - (1 - margin[s]) / (1 + rise[a]))
                    for i in range(column[s], column[s + 1]):
                        r = run[i]
                        t = run_tract[r]
                        sums[r, 0] += within[i]
                        sums[r, 1] += within[i] * e
                        sums[r, 2] += within[i] * earned
                        sums[r, 4] = -1
                        if state[t] == 0:
                            reached[n_reached] = t
                            n_reached += 1
                        if state[t] != 2:
                            state[t], stale[n_stale] = 2, t
                            n_stale += 1
                    if not growing and j + 1 < start[a + 1]:
                        continue
                    for i in range(n_stale):
                        t, g, x = stale[i], 1, 0
                        for r in range(self.tract_run[t], self.tract_run[t + 1]):
                            if sums[r, 4] < 0:
                                rest = fmax(fmax(1 - sums[r, 0], 0) + sums[r, 1], 1e-300)
                                sums[r, 3] = power(rest, self.run_mu[r])
                                sums[r, 4] = sums[r, 3] / rest
                                sums[r, 3] -= 1
                            g += self.run_share[r] * sums[r, 3]
                            x += self.run_share[r] * sums[r, 4] * sums[r, 2]
                        x *= self.budget[t] / fmax(g, self.outside[t] + 1e-300)
                        whole += x - profit[t]
                        profit[t], state[t] = x, 1
                    out[j], n_stale = whole, 0
                for i in range(n_reached):
                    t = reached[i]
                    profit[t], state[t] = 0, 0
                    for r in range(self.tract_run[t], self.tract_run[t + 1]):
                        for j in range(5):
                            sums[r, j] = 0
        return np.asarray(out)
