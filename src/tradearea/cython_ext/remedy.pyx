"""Packages of stores against a remedy's tests: scoring one, trying all, and a local search.

A package gives each store 0 if the merged firm keeps it, or its buyer's number from 1. The fields are those of
`competition.remedies.problem.Problem`, which has the equations.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

# A range is trusted this far inside its ends, and the test itself is worked out nearer to them.
cdef double EDGE = 1e-7
# A failed test costs this beside its distance from passing, so that passing beats coming close.
cdef double FAILING = 0.1
# The weight that a test which may be left failing can reach while the search decides which to leave.
cdef double HEAVIEST = 8.0
cdef int SAMPLED = 40


cdef class Sales:
    """One package at a time, and what it has sold in each test. Not to be shared between threads."""

    cdef const int[::1] row_start, row_store, column_start, column_row, holder, centre, n_merged, most_owners
    cdef const double[::1] row_share, column_share, merged, others, allowed, low, high
    cdef const double[:, ::1] held, costs
    cdef const unsigned char[:, ::1] present
    cdef const unsigned char[::1] presumed
    cdef double retention, most_hhi, most_share
    cdef bint ranges_exact
    cdef int n_rows, n_stores, n_buyers

    cdef int[::1] buyer, best, n_watched, watched_row, failing, position
    cdef int[:, ::1] n_sold
    cdef double[:, ::1] sold
    cdef double[::1] total, excess, weight, watched_share, unit
    cdef const unsigned char[::1] wanted
    cdef int n_failing, created, left
    cdef double cost[2]
    cdef double record[4]
    cdef double work
    cdef uint64_t state

    def __init__(self, problem):
        rows, columns = problem.shares, problem.shares.tocsc()
        self.n_rows, self.n_stores = rows.shape
        self.row_start, self.row_store = rows.indptr.astype(np.intc), rows.indices.astype(np.intc)
        self.column_start, self.column_row = columns.indptr.astype(np.intc), columns.indices.astype(np.intc)
        self.row_share, self.column_share = rows.data, columns.data
        tests = problem.tests
        self.merged, self.others, self.allowed = tests.merged, tests.others, tests.allowed
        self.held = np.ascontiguousarray(tests.held)
        self.present = np.ascontiguousarray(tests.present, np.uint8)
        self.n_merged, self.most_owners = tests.n_merged.astype(np.intc), tests.most_owners.astype(np.intc)
        self.holder, self.centre = tests.holder.astype(np.intc), tests.centre.astype(np.intc)
        self.presumed, self.low, self.high = tests.presumed.astype(np.uint8), tests.low, tests.high
        terms = problem.terms
        self.retention, self.most_hhi, self.most_share = terms.retention, terms.most_hhi, terms.most_share
        self.ranges_exact, self.n_buyers = problem.ranges_exact, tests.held.shape[1]
        self.costs = np.ascontiguousarray(np.vstack([problem.costs, np.zeros(self.n_stores)])[:2])

        self.buyer, self.best, self.n_watched = np.zeros((3, self.n_stores), np.intc)
        self.failing, self.position = np.zeros((2, self.n_rows), np.intc)
        self.n_sold = np.zeros((self.n_rows, self.n_buyers + 1), np.intc)
        self.sold = np.zeros((self.n_rows, self.n_buyers + 1))
        self.total, self.excess, self.weight = np.zeros((3, self.n_rows))
        self.watched_row, self.watched_share = np.zeros(rows.nnz, np.intc), np.zeros(rows.nnz)
        self.unit = 1 / np.maximum(np.where(tests.low > 1e-3, tests.low, 0.25 * tests.merged), 1e-3)

    cdef double _concentration(self, int row, double total, int was, int to, double share) noexcept nogil:
        cdef double kept = self.merged[row] - total, size = 1 - (1 - self.retention) * total
        cdef double squares = self.others[row] + kept * kept, largest = kept, gained, owned, hhi, over
        cdef int k, n, n_sold = 0, owners = 0
        for k in range(1, self.n_buyers + 1):
            gained = self.sold[row, k] + share * ((k == to) - (k == was))
            owned = self.held[row, k - 1] + self.retention * gained
            squares += owned * owned
            if gained > 0 and owned > largest:
                largest = owned
            n = self.n_sold[row, k] + (k == to) - (k == was)
            n_sold += n
            owners += n + self.present[row, k - 1] > 0
        if n_sold == 0:
            return self.presumed[row]
        if owners + (n_sold < self.n_merged[row]) <= self.most_owners[row]:
            return 0.5
        hhi = squares / (size * size)
        over = min(hhi - self.allowed[row], max(hhi - self.most_hhi, largest / size - self.most_share))
        return FAILING + min(4 * over * self.unit[row], 1.0) if over > 0 else 0.0

    cdef double _price(self, int row, double total, int store, int was, int to, double share) noexcept nogil:
        cdef int centre = self.centre[row]
        cdef int k = self.holder[row] if centre < 0 else to if centre == store else self.buyer[centre]
        cdef double over = self.merged[row] - total
        if k:
            over = self.held[row, k - 1] + self.retention * (self.sold[row, k] + share * ((k == to) - (k == was)))
        over -= self.allowed[row]
        return FAILING + min(over, 2.0) if over > 0 else 0.0

    cdef inline double _excess(self, int row, int store, int was, int to, double share) noexcept nogil:
        """Positive if the test would fail with a store of this share moved from `was` to `to`."""
        cdef double total = self.total[row] + share * ((to > 0) - (was > 0))
        if total < self.low[row] - EDGE:
            return FAILING + (self.low[row] - total) * self.unit[row]
        if total > self.high[row] + EDGE:
            return FAILING + min((total - self.high[row]) * self.unit[row], 2.0)
        if self.holder[row] >= 0:
            return self._price(row, total, store, was, to, share)
        if self.ranges_exact and self.low[row] + EDGE < total < self.high[row] - EDGE:
            return 0.0
        return self._concentration(row, total, was, to, share)

    cdef inline void _note(self, int row, double excess) noexcept nogil:
        cdef int change = (excess > 0) - (self.excess[row] > 0), last
        self.excess[row] = excess
        if change == 0:
            return
        if self.presumed[row]:
            self.left += change
        else:
            self.created += change
        if not self.wanted[row]:
            return
        if change > 0:
            self.failing[self.n_failing], self.position[row] = row, self.n_failing
            self.n_failing += 1
        else:
            self.n_failing -= 1
            last = self.failing[self.n_failing]
            self.failing[self.position[row]] = last
            self.position[last] = self.position[row]

    cdef inline void _shift(self, int row, int was, int to, double share) noexcept nogil:
        self.total[row] += share * ((to > 0) - (was > 0))
        self.sold[row, was] -= share
        self.sold[row, to] += share
        self.n_sold[row, was] -= 1
        self.n_sold[row, to] += 1

    cdef void _move(self, int store, int to) noexcept nogil:
        cdef int was = self.buyer[store], i, row
        if was == to:
            return
        self.buyer[store] = to
        for i in range(2):
            self.cost[i] += self.costs[i, store] * ((to > 0) - (was > 0))
        for i in range(self.column_start[store], self.column_start[store + 1]):
            row = self.column_row[i]
            self._shift(row, was, to, self.column_share[i])
            self._note(row, self._excess(row, -1, 0, 0, 0.0))
        self.work += self.column_start[store + 1] - self.column_start[store]

    cdef void _keep_if_best(self) noexcept nogil:
        cdef double figures[4]
        cdef int i
        figures[0], figures[1], figures[2], figures[3] = self.created, self.left, self.cost[0], self.cost[1]
        for i in range(4):
            if figures[i] != self.record[i]:
                break
        if figures[i] < self.record[i]:
            for i in range(4):
                self.record[i] = figures[i]
            for i in range(self.n_stores):
                self.best[i] = self.buyer[i]

    cdef _start(self, package, wanted):
        cdef const int[::1] chosen = np.asarray(package, np.intc)
        cdef int i
        self.wanted = np.ones(self.n_rows, np.uint8) if wanted is None else wanted.astype(np.uint8)
        self.buyer[:], self.n_watched[:], self.n_sold[:, :] = 0, 0, 0
        self.sold[:, :], self.total[:], self.excess[:], self.weight[:] = 0, 0, 0, 0
        self.n_failing = self.created = self.left = 0
        self.cost[0] = self.cost[1] = self.work = 0
        self.record[0] = INFINITY
        for i in range(self.n_rows):
            self._note(i, self._excess(i, -1, 0, 0, 0.0))
        for i in range(self.n_stores):
            self._move(i, chosen[i])
        self._keep_if_best()

    def excesses(self, package):
        """For each test, 0 if the package passes it, and otherwise more the further it is from passing."""
        self._start(package, None)
        return np.array(self.excess)

    def relying(self, package):
        """For each store sold, the presumed tests that pass and would fail if it alone were kept."""
        cdef int[::1] counts = np.zeros(self.n_stores, np.intc)
        cdef int store, i, row
        self._start(package, None)
        for store in np.flatnonzero(package):
            for i in range(self.column_start[store], self.column_start[store + 1]):
                row = self.column_row[i]
                if self.presumed[row] and self.excess[row] == 0:
                    counts[store] += self._excess(row, store, self.buyer[store], 0, self.column_share[i]) > 0
        return np.array(counts)

    def enumerated(self):
        """The best of all packages."""
        cdef int store = 0
        self._start(np.zeros(self.n_stores), None)
        with nogil:
            while store < self.n_stores:
                if self.buyer[store] == self.n_buyers:
                    self._move(store, 0)
                    store += 1
                else:
                    self._move(store, self.buyer[store] + 1)
                    self._keep_if_best()
                    store = 0
        return np.array(self.best)

    def curable(self, int row, int steps):
        """Whether some package passes one test of concentration, or None if `steps` are too few to tell."""
        cdef double[::1] shares = np.negative(np.sort(np.negative(
            self.row_share[self.row_start[row]:self.row_start[row + 1]]
        )))
        self.work = steps
        if self._cures(row, shares, 0, np.sum(shares)):
            return True
        return None if self.work < 0 else False

    cdef bint _cures(self, int row, double[::1] shares, int first, double rest) noexcept nogil:
        cdef int i, k
        cdef bint cured
        for i in range(first, shares.shape[0]):
            self.work -= 1
            if self.work < 0 or self.total[row] + rest < self.low[row] - EDGE:
                break
            rest -= shares[i]
            if self.total[row] + shares[i] > self.high[row] + EDGE:
                continue
            for k in range(1, self.n_buyers + 1):
                self._shift(row, 0, k, shares[i])
                cured = self._excess(row, -1, 0, 0, 0.0) == 0 or self._cures(row, shares, i + 1, rest)
                self._shift(row, k, 0, shares[i])
                if cured:
                    return True
        return False

    cdef inline int _random(self, int n) noexcept nogil:
        self.state = self.state * 6364136223846793005ULL + 1442695040888963407ULL
        return <int> ((self.state >> 33) % <uint64_t> n)

    cdef void _weigh(self, double heaviest) noexcept nogil:
        """Failing tests gain weight. A test counts in the choice of moves only from when it first fails."""
        cdef int i, j, row, store, at
        for i in range(self.n_failing):
            row = self.failing[i]
            if self.weight[row] == 0:
                for j in range(self.row_start[row], self.row_start[row + 1]):
                    store = self.row_store[j]
                    at = self.column_start[store] + self.n_watched[store]
                    self.watched_row[at], self.watched_share[at] = row, self.row_share[j]
                    self.n_watched[store] += 1
            if self.weight[row] < heaviest or not self.presumed[row]:
                self.weight[row] += 1

    cdef double _harm(self, int store, int to) noexcept nogil:
        cdef int was = self.buyer[store], first = self.column_start[store], i, row
        cdef double harm = 0
        for i in range(first, first + self.n_watched[store]):
            row = self.watched_row[i]
            harm += self.weight[row] * (self._excess(row, store, was, to, self.watched_share[i]) - self.excess[row])
        self.work += self.n_watched[store]
        return harm

    cdef bint _over_budget(self, int aim) noexcept nogil:
        if aim == 2 and self.cost[0] == self.record[2]:
            return self.cost[1] >= self.record[3]
        return aim > 0 and self.cost[0] >= self.record[2]

    def walk(self, package, wanted, int aim, int steps, double work, uint64_t seed):
        """The best package met on a walk from `package`, and the weight that each test gained.

        Each step makes the move that does most for a failing test among the `wanted`, and tests that stay failing
        gain weight. Aim 0 is to pass more tests. Under aims 1 and 2, stores are dropped until the package is
        cheaper than the best, in its first cost or in either. The walk ends after `steps` or `work` with no gain,
        or when it passes a test that was not wanted.
        """
        cdef int[::1] moved = np.full(self.n_stores, -9, np.intc)
        cdef int step = 0, gained = 0, i, n, row, store, chosen, to, k, first, last = -1
        cdef double least, harm, before, left
        cdef const double[::1] price = self.costs[1 if aim == 2 else 0]
        self._start(package, wanted)
        self.state, before, left = seed, self.record[1 + aim], self.record[1]
        with nogil:
            while step - gained < steps and self.work < work and (aim == 0 or self.record[1] == left):
                step += 1
                while self._over_budget(aim):
                    chosen, least = -1, INFINITY
                    for store in range(self.n_stores):
                        if self.buyer[store]:
                            harm = 1e300 if store == last else self._harm(store, 0) / (price[store] + 1e-12)
                            if chosen < 0 or harm < least or (harm == least and moved[store] < moved[chosen]):
                                chosen, least = store, harm
                    if chosen < 0:
                        break
                    self._move(chosen, 0)
                    moved[chosen] = step
                    self._keep_if_best()
                if self.n_failing:
                    self._weigh(HEAVIEST if aim == 0 else INFINITY)
                    row = self.failing[self._random(self.n_failing)]
                    first, n = self.row_start[row], self.row_start[row + 1] - self.row_start[row]
                    chosen, least, to = -1, INFINITY, 0
                    for i in range(n):
                        store = self.row_store[first + i]
                        if step - moved[store] <= self._random(3) or self._random(n) >= SAMPLED:
                            continue
                        for k in range(self.n_buyers + 1):
                            if k == self.buyer[store] or self.excess[row] <= self._excess(
                                row, store, self.buyer[store], k, self.row_share[first + i]
                            ) and self._random(8):
                                continue
                            harm = self._harm(store, k)
                            if aim and harm < 0:
                                harm /= price[store] + 1e-12
                            if chosen < 0 or harm < least or (harm == least and moved[store] < moved[chosen]):
                                chosen, least, to = store, harm, k
                    if chosen < 0:
                        continue
                    self._move(chosen, to)
                    moved[chosen], last = step, chosen
                else:
                    break
                self._keep_if_best()
                if before != self.record[1 + aim]:
                    gained, self.work, before = step, 0, self.record[1 + aim]
        return np.array(self.best), np.array(self.weight)
