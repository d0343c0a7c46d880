"""The nested logit after each store's utility has moved by d_s, from its shares before.

    e_s     = exp(d_s / mu_k)
    S_kt    = sum_{q in k} p_qt|k e_q                   p'_st|k = p_st|k e_s / S_kt
    G_t     = p_0t + sum_k P_kt S_kt^mu_k               P'_kt   = P_kt S_kt^mu_k / G_t

G is the proportion by which the logit's denominator moves. Pairs are by tract and then nest: see `layout.Runs`.
"""

import numpy as np

from libc.math cimport exp, fmax, log, log1p
from libc.stdint cimport int64_t


cdef inline double power(double base, double mu) noexcept nogil:
    return base if base == 1 or mu == 1 else exp(mu * log(base))


cdef class Repricing:
    cdef const int64_t[::1] tract_run, run_start
    cdef const int[::1] store
    cdef const double[::1] within, run_share, run_mu, outside, budget
    cdef Py_ssize_t n_stores, most_runs

    def __init__(self, tract_run, run_start, store, within, run_share, run_mu, outside, budget, n_stores):
        if not (
            len(tract_run) - 1 == len(outside) == len(budget)
            and tract_run[len(budget)] == len(run_start) - 1 == len(run_share) == len(run_mu)
            and run_start[len(run_mu)] == len(store) == len(within)
            and store.max(initial=-1) < n_stores
        ):
            raise ValueError("the arrays do not match the runs")
        self.tract_run, self.run_start, self.store, self.within = tract_run, run_start, store, within
        self.run_share, self.run_mu, self.outside, self.budget = run_share, run_mu, outside, budget
        self.n_stores, self.most_runs = n_stores, np.diff(tract_run).max(initial=1)

    def at(self, const double[::1] e, const double[::1] margin, const int[::1] owner):
        """R'_s; G_t; and the margin that each store's owner earns again on what the store loses, which is

            sum_t R'_st sum_{q of its owner} margin_q (p'_qt + 1[q in k] (1 / mu_k - 1) p'_qt|k)
        """
        if not (e.shape[0] == margin.shape[0] == owner.shape[0] == self.n_stores and np.min(owner) >= 0):
            raise ValueError("each store needs one value and an owner")
        cdef double[:, ::1] out = np.zeros((self.n_stores, 2))
        cdef double[::1] growth = np.empty(self.budget.shape[0])
        cdef double[::1] total = np.empty(self.most_runs), share = np.empty(self.most_runs)
        # By owner. A tract and a run each leave theirs at zero.
        cdef double[::1] in_tract = np.zeros(np.max(owner) + 1), in_run = np.zeros(np.max(owner) + 1)
        cdef double[::1] earned = np.multiply(e, margin)
        cdef Py_ssize_t t, r, i, s, first, last
        cdef double g, x, scale, nesting
        cdef const int* store = &self.store[0]
        cdef const double* within = &self.within[0]
        with nogil:
            for t in range(self.budget.shape[0]):
                first, last, g = self.tract_run[t], self.tract_run[t + 1], self.outside[t]
                for r in range(first, last):
                    x = 0
                    for i in range(self.run_start[r], self.run_start[r + 1]):
                        x += within[i] * e[store[i]]
                    total[r - first] = fmax(x, 1e-300)
                    share[r - first] = self.run_share[r] * power(total[r - first], self.run_mu[r])
                    g += share[r - first]
                growth[t] = g
                for r in range(first, last):
                    share[r - first] = scale = share[r - first] / g / total[r - first]
                    for i in range(self.run_start[r], self.run_start[r + 1]):
                        in_run[owner[store[i]]] += within[i] * earned[store[i]]
                    nesting = (1 / self.run_mu[r] - 1) / total[r - first]
                    for i in range(self.run_start[r], self.run_start[r + 1]):
                        s = store[i]
                        x = self.budget[t] * scale * within[i] * e[s]
                        out[s, 0] += x
                        out[s, 1] += x * (nesting * in_run[owner[s]])
                    for i in range(self.run_start[r], self.run_start[r + 1]):
                        s = owner[store[i]]
                        in_tract[s] += scale * in_run[s]
                        in_run[s] = 0
                for r in range(first, last):
                    scale = self.budget[t] * share[r - first]
                    for i in range(self.run_start[r], self.run_start[r + 1]):
                        s = store[i]
                        out[s, 1] += scale * within[i] * e[s] * in_tract[owner[s]]
                for i in range(self.run_start[first], self.run_start[last]):
                    in_tract[owner[store[i]]] = 0
        return np.array(out[:, 0]), np.asarray(growth), np.array(out[:, 1])

    def joint_profits(
        self, by_store, const int[::1] run_tract, const double[::1] steepness, const double[::1] margin,
        const int64_t[::1] start, const int[::1] members, const double[::1] rise, bint growing,
    ):
        """The profit of each set of stores when its prices alone rise, by its own proportion `rise`.

        Set a is `members[start[a]:start[a + 1]]`, and its profit is left at its last member. If `growing`, each
        member has the profit of the set that ends with it. `by_store` is p_st|k, runs by stores, in compressed
        columns. `steepness` is beta / mu.
        """
        cdef const int64_t[::1] column = by_store.indptr.astype(np.int64)
        cdef const int[::1] run = by_store.indices.astype(np.int32, copy=False)
        cdef const double[::1] within = by_store.data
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
