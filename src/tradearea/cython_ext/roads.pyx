"""Bounded Dijkstra searches on a road graph, and the search for a point's nearest road."""

import numpy as np

from libc.math cimport INFINITY, M_PI, cos, floor, sqrt
from libc.stdint cimport INT64_MAX, int64_t
from libc.stdlib cimport calloc, free, realloc

cdef extern from *:
    """
    #if defined(__GNUC__)
    #define fetch_soon(address) __builtin_prefetch(address)
    #else
    #define fetch_soon(address)
    #endif
    """
    void fetch_soon(const void*) noexcept nogil

cdef enum:
    # A bucket holds the costs that agree above this bit, which is about a second. The ring is the next four minutes.
    BUCKET_BIT = 42
    RING = 256


cdef struct Label:
    int64_t cost
    int64_t node


cdef struct Labels:
    Label* at
    Py_ssize_t size, room


cdef int grow(Labels* labels) except -1 nogil:
    cdef Label* more = <Label*> realloc(labels.at, (2 * labels.room + 64) * sizeof(Label))
    if more == NULL:
        with gil:
            raise MemoryError()
    labels.at, labels.room = more, 2 * labels.room + 64
    return 0


cdef inline int append(Labels* labels, int64_t cost, int64_t node) except -1 nogil:
    if labels.size == labels.room:
        grow(labels)
    labels.at[labels.size] = Label(cost, node)
    labels.size += 1
    return 0


cdef inline void sift_up(Label* heap, Py_ssize_t i, Label label) noexcept nogil:
    while i and heap[(i - 1) >> 1].cost > label.cost:
        heap[i] = heap[(i - 1) >> 1]
        i = (i - 1) >> 1
    heap[i] = label


cdef inline int push(Labels* heap, int64_t cost, int64_t node) except -1 nogil:
    append(heap, cost, node)
    sift_up(heap.at, heap.size - 1, Label(cost, node))
    return 0


cdef inline Label pop(Labels* heap) noexcept nogil:
    """Sinks the hole to a leaf first, which takes one comparison a level and no branch."""
    cdef Label* at = heap.at
    cdef Label top = at[0]
    cdef Py_ssize_t i = 0, child = 1, n = heap.size - 1
    heap.size = n
    while child < n:
        child += at[child + 1].cost < at[child].cost
        at[i] = at[child]
        i, child = child, 2 * child + 1
    sift_up(at, i, at[n])
    return top


cdef class Searcher:
    """One thread's searches. Junction `j` has the arcs `start[j]:start[j + 1]`, to `head` at `cost`.

    Targets are further nodes, numbered after the junctions. Each exit leads from a junction to one of them, and
    exits are sorted by junction. Only the memory that a search touches is ever mapped or cleared.

    Junctions wait in buckets and not in a heap, as in Dial's version of the algorithm. One whose cost falls within
    its own bucket is scanned again, so every cost in a bucket is exact once that bucket is empty.
    """

    cdef const int[::1] start, head, exit_junction, exit_target
    cdef const int64_t[::1] cost, exit_cost
    # By node, INT64_MAX less the best cost so far, so that zeroed memory means "not reached".
    cdef int64_t* slack
    # By junction, one more than its first exit.
    cdef int* first_exit
    cdef Labels[RING] ring
    # Heaps of the junctions beyond the ring, and of targets.
    cdef Labels later, targets
    cdef Labels touched, found

    def __cinit__(self, start, head, cost, exit_junction, exit_target, exit_cost, Py_ssize_t n_targets):
        cdef Py_ssize_t i
        self.start, self.head, self.cost = start, head, cost
        self.exit_junction, self.exit_target, self.exit_cost = exit_junction, exit_target, exit_cost
        self.slack = <int64_t*> calloc(self.start.shape[0] + n_targets, sizeof(int64_t))
        self.first_exit = <int*> calloc(self.start.shape[0], sizeof(int))
        if self.slack == NULL or self.first_exit == NULL:
            raise MemoryError()
        for i in range(self.exit_junction.shape[0] - 1, -1, -1):
            self.first_exit[self.exit_junction[i]] = i + 1

    def __dealloc__(self):
        free(self.slack)
        free(self.first_exit)
        for i in range(RING):
            free(self.ring[i].at)
        free(self.later.at)
        free(self.targets.at)
        free(self.touched.at)
        free(self.found.at)

    cdef inline int offer(self, int64_t node, int64_t cost) except -1 nogil:
        """Puts a seed, a target or a distant junction in its heap, if the cost is its best so far."""
        if INT64_MAX - cost > self.slack[node]:
            if self.slack[node] == 0:
                append(&self.touched, 0, node)
            self.slack[node] = INT64_MAX - cost
            push(&self.later if node < self.start.shape[0] - 1 else &self.targets, cost, node)
        return 0

    cdef Py_ssize_t scan(self, int64_t now) except -1 nogil:
        """Follows the arcs of the junctions in one bucket. Returns how many labels that added to the ring."""
        cdef const int* start = &self.start[0]
        cdef const int* head = &self.head[0]
        cdef const int64_t* arc_cost = &self.cost[0]
        cdef int64_t* slack = self.slack
        cdef Labels* bucket = &self.ring[now & (RING - 1)]
        cdef Labels* ahead
        cdef Labels* touched = &self.touched
        cdef Py_ssize_t k = 0, i, added = 0, n = self.start.shape[0] - 1
        cdef int64_t cost, node, old, horizon = (now + RING) << BUCKET_BIT
        cdef bint better
        cdef Label label
        for i in range(bucket.size):
            node = bucket.at[i].node
            fetch_soon(head + start[node])
            fetch_soon(arc_cost + start[node])
            fetch_soon(self.first_exit + node)
        while k < bucket.size:
            label = bucket.at[k]
            k += 1
            if INT64_MAX - label.cost != slack[label.node]:
                continue
            for i in range(start[label.node], start[label.node + 1]):
                node, cost = head[i], label.cost + arc_cost[i]
                if cost >= horizon:
                    self.offer(node, cost)
                    continue
                ahead, old = &self.ring[(cost >> BUCKET_BIT) & (RING - 1)], slack[node]
                if ahead.size == ahead.room:
                    grow(ahead)
                if touched.size == touched.room:
                    grow(touched)
                # Whether a cost is better cannot be predicted, so the label is written either way.
                better = INT64_MAX - cost > old
                ahead.at[ahead.size] = Label(cost, node)
                ahead.size += better
                added += better
                touched.at[touched.size].node = node
                touched.size += old == 0
                slack[node] = max(old, INT64_MAX - cost)
                fetch_soon(start + node)
            i = self.first_exit[label.node] - 1
            while 0 <= i < self.exit_junction.shape[0] and self.exit_junction[i] == label.node:
                self.offer(n + self.exit_target[i], label.cost + self.exit_cost[i])
                i += 1
        return added

    cdef int settle(self, int64_t limit, int64_t most, int64_t tie_mask) except -1 nogil:
        """Runs one search from the seeds in the heaps, and adds its targets to `found`."""
        cdef int64_t now = 0, waiting = 0, n = self.start.shape[0] - 1
        cdef Labels* bucket
        cdef Label label
        while waiting or self.later.size or self.targets.size:
            if not waiting:
                now = min(self.later.at[0].cost if self.later.size else INT64_MAX,
                          self.targets.at[0].cost if self.targets.size else INT64_MAX) >> BUCKET_BIT
            if now > limit >> BUCKET_BIT:
                break
            bucket = &self.ring[now & (RING - 1)]
            while self.later.size and self.later.at[0].cost >> BUCKET_BIT == now:
                label = pop(&self.later)
                append(bucket, label.cost, label.node)
                waiting += 1
            if bucket.size:
                waiting += self.scan(now)
                waiting -= bucket.size
                bucket.size = 0
            while self.targets.size and self.targets.at[0].cost >> BUCKET_BIT == now:
                label = pop(&self.targets)
                if label.cost <= limit and INT64_MAX - label.cost == self.slack[label.node]:
                    append(&self.found, label.cost, label.node - n)
                    most -= 1
                    if most == 0:
                        limit = min(limit, label.cost | tie_mask)
            now += 1
        return 0

    def run(self, const int64_t[::1] seed_start, const int64_t[::1] seed_node, const int64_t[::1] seed_cost,
            const int64_t[::1] limits, const int64_t[::1] most, int64_t tie_mask, bint junctions):
        """Search `s` starts from the seeds `seed_start[s]:seed_start[s + 1]`, and ends at the cost `limits[s]`.

        It also ends after `most[s]` targets and those whose cost differs from the last only in `tie_mask`.
        Returns (how many each found, a row of cost and target for each, nearest first). With `junctions` the rows
        are of junctions, in no order.
        """
        cdef Py_ssize_t s, i
        cdef int64_t[::1] counts = np.zeros(limits.shape[0], np.int64)
        cdef int64_t node
        self.found.size = 0
        with nogil:
            for s in range(limits.shape[0]):
                counts[s] = -self.found.size
                for i in range(seed_start[s], seed_start[s + 1]):
                    self.offer(seed_node[i], seed_cost[i])
                self.settle(limits[s], most[s], tie_mask)
                for i in range(self.touched.size):
                    node = self.touched.at[i].node
                    if junctions and INT64_MAX - self.slack[node] <= limits[s]:
                        append(&self.found, INT64_MAX - self.slack[node], node)
                    self.slack[node] = 0
                counts[s] += self.found.size
                for i in range(RING):
                    self.ring[i].size = 0
                self.touched.size = self.later.size = self.targets.size = 0
        cdef int64_t[:, ::1] rows = np.empty((self.found.size, 2), np.int64)
        for i in range(self.found.size):
            rows[i, 0], rows[i, 1] = self.found.at[i].cost, self.found.at[i].node
        return np.asarray(counts), np.asarray(rows)


cdef inline Py_ssize_t first_from(const int64_t* cells, Py_ssize_t n, int64_t cell) noexcept nogil:
    cdef Py_ssize_t low = 0, middle
    while low < n:
        middle = (low + n) >> 1
        if cells[middle] < cell:
            low = middle + 1
        else:
            n = middle
    return low


cdef inline double wrapped(double degrees) noexcept nogil:
    return degrees - 360 if degrees > 180 else degrees + 360 if degrees < -180 else degrees


def nearest_segments(const int[:, ::1] points, const int64_t[::1] cells, const int[::1] segments,
                     const double[::1] lon, const double[::1] lat, int per_degree, double longest, double reach):
    """For each place: the nearest segment within `reach` or -1, the fraction of the way along it, and the gap.

    Segment `p` joins the points `p` and `p + 1`, in 1e-7 degrees. `segments` are sorted by `cells`, those of their
    first points, numbered by rows from the south-west. Lengths are in degrees of latitude.
    """
    cdef Py_ssize_t n = lon.shape[0], q, i, p
    cdef int64_t[::1] best = np.full(n, -1, np.int64)
    cdef double[::1] along = np.zeros(n), gap = np.full(n, np.inf)
    cdef int64_t width = 360 * per_degree, row, west, east, turn, last
    cdef double radius, shrink, wide, least, x, y, dx, dy, t, d
    with nogil:
        for q in range(n if cells.shape[0] else 0):
            shrink, radius, least = cos(lat[q] * M_PI / 180), min(longest / 2, reach), INFINITY
            while True:
                wide = min((radius + longest) / max(shrink, 1e-6), 180.0)
                west = <int64_t> floor((lon[q] + 180 - wide) * per_degree)
                east = <int64_t> floor((lon[q] + 180 + wide) * per_degree)
                for row in range(<int64_t> floor((lat[q] + 90 - radius - longest) * per_degree),
                                 <int64_t> floor((lat[q] + 90 + radius + longest) * per_degree) + 1):
                    # Once more for the cells across the date line.
                    for turn in range(-(east >= width), 1 + (west < 0)):
                        i = first_from(&cells[0], cells.shape[0], row * width + max(west + turn * width, 0))
                        last = row * width + min(east + turn * width, width - 1)
                        while i < cells.shape[0] and cells[i] <= last:
                            p = segments[i]
                            x, y = wrapped(points[p, 0] * 1e-7 - lon[q]) * shrink, points[p, 1] * 1e-7 - lat[q]
                            dx = wrapped((<double> points[p + 1, 0] - points[p, 0]) * 1e-7) * shrink
                            dy = (<double> points[p + 1, 1] - points[p, 1]) * 1e-7
                            t = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
                            d = (x + t * dx) * (x + t * dx) + (y + t * dy) * (y + t * dy)
                            if d < least and d <= radius * radius:
                                least, best[q], along[q] = d, p, t
                            i += 1
                if best[q] >= 0 or radius >= reach:
                    break
                radius = min(4 * radius, reach)
            gap[q] = sqrt(least)
    return np.asarray(best), np.asarray(along), np.asarray(gap)
