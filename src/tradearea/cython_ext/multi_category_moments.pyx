"""The multi-category model's moments by household, and their summed derivatives.

Households are cut into a fixed number of lanes, so sums do not depend on the number of threads.
"""

import numpy as np

from cython.parallel cimport prange
from libc.stdlib cimport calloc, free

from tradearea.cython_ext.multi_category cimport Demand, demand_free, demand_new, demand_set

cdef extern from "multi_category_jacobian.h" nogil:
    enum:
        LANES, N_SPREAD, N_PAIR_TERMS, N_TRIES, SIZE, PER_INCOME, INCOME, CAR, TIME
        C_AREA, C_HOUSEHOLD, C_INCOME, C_SIGMA, N_BY_CATEGORY
        NU_HOUSEHOLD, RAYLEIGH, NU_STOP, NU_TRAVEL, UNIFORM, NU_CATEGORY
        B_HOUSEHOLD, B_AREA, S_HOUSEHOLD, S_WEEK, S_CATEGORY, S_STORE_CATEGORY, A_LEVEL, A_INCOME
        G_STOP, G_STOP_SD, G_ROUTE, G_ROUTE_SD, F_PRODUCT, F_CAR, QUANTITY, PURCHASE
        Z_AREA, Z_PRICE, Z_TWO, Z_SIZE, Z_SIZE_2, Z_SIZE_3
        I_ROUTE, I_TWO, I_ROUTE_2, I_ROUTE_TWO, I_PRICE, I_PRICE_INCOME, I_PRODUCT, I_CAR
        X_SPEND, X_QUANTITY, X_STORE, X_ONE_STOP, X_ROUTE, X_WITHIN, X_ACROSS
    ctypedef struct Panel:
        Py_ssize_t T, J, K, F, n_time, n_pairs, width, n_parameters, n_extra, n_priced
        Py_ssize_t beta0, beta, time, sigma, diagonal, interactions, alpha, gamma, further, spread, by_category
        int individual, slides, recorded
        double unseen
        const double *extra
        const double *nu_week
        const int *n_places
        const int *chain
        const int *earlier
        const int *pairs
        const int *first
        const int *second
        const double *facts
        const double *area
        const double *distance
        const double *route
        const double *price
        const double *band
        const double *theta
        const double *shocks
        const double *nu
        const double *curvature
        const double *pair_terms
        const double *shrinkage
    ctypedef struct Week:
        pass
    Py_ssize_t n_moments(const Panel* p)
    Py_ssize_t week_size(const Panel* p)
    Py_ssize_t scratch_size(const Panel* p)
    Py_ssize_t tangents_size(const Panel* p)
    void open_week(const Panel* p, Py_ssize_t at, double* memory, Week* w)
    void add_choice(const Panel* p, Py_ssize_t K, Week* w, Py_ssize_t c, double weight, const double* q,
                    const double* bought, const double* share, double* rest)
    void expect_week(const Panel* p, Demand* d, Week* w, double* scratch)
    void close_week(const Panel* p, Week* weeks, Py_ssize_t t, double* m)
    void add_jacobian(const Panel* p, Demand* d, Week* weeks, double thin, double* scratch, float* tangents,
                      float* out)

cdef enum:
    N_LANES = 16
    # Single-precision sums move to double precision after this many households.
    FLUSH = 8


def _in_order(names):
    return [names[position] for position in range(len(names))]


# Python lays its arrays out by these lists, which follow the header's enums.
FACTS = _in_order({SIZE: "size", PER_INCOME: "per_income", INCOME: "income", CAR: "car", TIME: "time"})
SHOCKS = _in_order({NU_HOUSEHOLD: "household", RAYLEIGH: "rayleigh", NU_STOP: "stop",
                    NU_TRAVEL: "travel", UNIFORM: "uniform", NU_CATEGORY: "category"})
BETAS = _in_order({B_HOUSEHOLD: "beta_household", B_AREA: "beta_area"})
SIGMAS = _in_order({S_HOUSEHOLD: "sigma_household", S_WEEK: "sigma_week", S_CATEGORY: "sigma_category",
                    S_STORE_CATEGORY: "sigma_store_category"})
ALPHAS = _in_order({A_LEVEL: "alpha", A_INCOME: "alpha_income"})
GAMMAS = _in_order({G_STOP: "gamma_two_stops", G_STOP_SD: "gamma_two_stops_sd", G_ROUTE: "gamma_distance",
                    G_ROUTE_SD: "gamma_distance_sd"})
FURTHER_COSTS = _in_order({F_PRODUCT: "gamma_distance_product", F_CAR: "gamma_distance_car"})
BY_CATEGORY = _in_order({C_AREA: "beta_area", C_HOUSEHOLD: "beta_household", C_INCOME: "beta_income",
                         C_SIGMA: "sigma_category"})
KINDS = _in_order({QUANTITY: "quantity", PURCHASE: "purchase"})
OWN_INSTRUMENTS = _in_order({Z_AREA: "log area", Z_PRICE: "price", Z_TWO: "two stops", Z_SIZE: "household size",
                             Z_SIZE_2: "size 2, other prices", Z_SIZE_3: "size 3+, other prices"})
LAST_ROWS = _in_order({
    I_ROUTE: ("choice", "distance"), I_TWO: ("choice", "two stops"), I_ROUTE_2: ("choice", "distance squared"),
    I_ROUTE_TWO: ("choice", "distance, two stops"), I_PRICE: ("choice", "price"),
    I_PRICE_INCOME: ("choice", "price over income"), I_PRODUCT: ("choice", "product of distances"),
    I_CAR: ("choice", "distance, car"), X_SPEND: ("across weeks", "spend"), X_QUANTITY: ("across weeks", "quantity"),
    X_STORE: ("across weeks", "store"), X_ONE_STOP: ("across weeks", "one stop"), X_ROUTE: ("across weeks", "distance"),
    X_WITHIN: ("across categories", "same week"), X_ACROSS: ("across categories", "adjacent weeks"),
})
PAIR_TERMS = N_PAIR_TERMS
TRIES = N_TRIES


cdef int expect_lane(const Panel* p, Py_ssize_t first, Py_ssize_t end, double thin, double* moments,
                     double* jacobian) noexcept nogil:
    """1 if memory ran out."""
    cdef Py_ssize_t i, t, v, M = n_moments(p), size = week_size(p)
    cdef Demand* d = demand_new(p.K, p.J)
    cdef Week* weeks = <Week*> calloc(p.T, sizeof(Week))
    cdef double* memory = <double*> calloc(p.T * size + scratch_size(p), sizeof(double))
    cdef float* floats = <float*> calloc(LANES + (tangents_size(p) + M * p.width if jacobian else 0), sizeof(float))
    cdef float* sums = <float*> ((<size_t> floats + 63) // 64 * 64)
    cdef bint failed = not (d and weeks and memory and floats)
    for i in range(first, first if failed else end):
        demand_set(d, p.curvature + i * p.K * p.K)
        for t in range(p.T):
            open_week(p, i * p.T + t, memory + t * size, weeks + t)
            expect_week(p, d, weeks + t, memory + p.T * size)
            close_week(p, weeks, t, moments + i * M)
        if jacobian:
            add_jacobian(p, d, weeks, thin, memory + p.T * size, sums + M * p.width, sums)
            if i % FLUSH == 0 or i == end - 1:
                for v in range(M * p.width):
                    jacobian[v] += sums[v]
                    sums[v] = 0
    demand_free(d)
    free(weeks)
    free(memory)
    free(floats)
    return failed


cdef class Households:
    """`earlier` is the place that each store had a week before, or -1. `band` is for purchase, then for the store.

    `start` has the position at which each group of the parameters begins. With `recorded`, a visit counts only
    if something is bought. The header explains `unseen`, `extra` and `n_priced`.
    """

    cdef Panel panel
    cdef Py_ssize_t N
    cdef object arrays

    def __init__(self, const int[:, ::1] n_places, const int[:, :, ::1] chain, const int[:, :, ::1] earlier,
                 const double[:, :, ::1] facts, const double[:, :, ::1] area, const double[:, :, ::1] distance,
                 const double[:, :, ::1] route, const double[:, :, :, ::1] price, const double[:, ::1] band,
                 const int[:, ::1] pairs, Py_ssize_t n_chains, bint individual, bint slides, start, bint recorded,
                 double unseen, const double[:, :, :, ::1] extra, Py_ssize_t n_priced):
        cdef Panel* p = &self.panel
        self.N, p.T, p.J, p.K = price.shape[0], price.shape[1], price.shape[2], price.shape[3]
        cdef const int[:, ::1] places = np.array(np.tril_indices(p.J), np.int32)
        self.arrays = (n_places, chain, earlier, facts, area, distance, route, price, band, pairs, places, extra)
        p.slides, p.recorded, p.unseen, p.n_extra, p.n_priced = slides, recorded, unseen, extra.shape[3], n_priced
        p.extra = &extra[0, 0, 0, 0]
        p.F, p.n_time, p.n_pairs, p.individual = n_chains, facts.shape[2] - TIME, pairs.shape[0], individual
        p.n_places, p.chain, p.earlier, p.pairs = &n_places[0, 0], &chain[0, 0, 0], &earlier[0, 0, 0], &pairs[0, 0]
        p.facts, p.area, p.distance, p.route = &facts[0, 0, 0], &area[0, 0, 0], &distance[0, 0, 0], &route[0, 0, 0]
        p.price, p.band, p.second, p.first = &price[0, 0, 0, 0], &band[0, 0], &places[0, 0], &places[1, 0]
        p.beta0, p.beta, p.time, p.sigma = start["beta0"], start["beta"], start["time"], start["sigma"]
        p.diagonal, p.interactions, p.alpha = start["diagonal"], start["interactions"], start["alpha"]
        p.gamma, p.further, p.spread = start["gamma"], start["further"], start["spread"]
        p.by_category = start["by_category"]
        p.n_parameters = p.by_category + slides * N_BY_CATEGORY * p.K
        if start["xi"] or p.interactions != p.diagonal + p.K or p.by_category != max(start.values()):
            raise ValueError("xi must come first, the interactions after Lambda's diagonal, and by_category last")
        p.width = ((p.n_parameters if individual or slides else p.spread) + LANES - 1) // LANES * LANES

    def observe(self, const int[:, ::1] choice, const double[:, :, ::1] quantity, const double[:, :, ::1] bought,
                const double[:, :, ::1] at_first, double[:, ::1] moments):
        """Adds each household's outcomes times instruments to its row of `moments`."""
        cdef Panel* p = &self.panel
        cdef Py_ssize_t i, t
        if not (moments.shape[0] == choice.shape[0] == self.N and moments.shape[1] == n_moments(p)):
            raise ValueError("the arrays do not match")
        cdef double[:, ::1] memory = np.empty((p.T, week_size(p)))
        cdef double[::1] rest = np.empty(2 * p.K)
        cdef char[::1] room = np.empty(p.T * sizeof(Week), np.int8)
        cdef Week* weeks = <Week*> &room[0]
        for i in range(self.N):
            for t in range(p.T):
                open_week(p, i * p.T + t, &memory[t, 0], weeks + t)
                add_choice(p, p.K, weeks + t, choice[i, t], 1, &quantity[i, t, 0], &bought[i, t, 0], &at_first[i, t, 0],
                           &rest[0])
                close_week(p, weeks, t, &moments[i, 0])

    def expect(self, const double[::1] theta, const double[:, :, ::1] shocks, const double[:, :, :, ::1] nu,
               const double[:, :, ::1] nu_week,
               const double[:, :, ::1] curvature, const double[:, :, ::1] pair_terms, const double[:, ::1] shrinkage,
               double[:, ::1] moments, bint derivatives, double thin, int threads):
        """Adds their expectations at one draw. With `derivatives`, returns the Jacobian of the sum over households.

        `pair_terms` has, for each household and pair, its entry of Lambda's derivatives in the shared entry and in
        the three parameters of its spread. `shrinkage` has the derivatives of the log of the factor that scales a
        household's interactions down, in Lambda's diagonal, its pairs and those three.
        """
        cdef Panel p = self.panel
        cdef Py_ssize_t lane, N = self.N, failed = 0
        if not (moments.shape[0] == nu.shape[0] == curvature.shape[0] == N and moments.shape[1] == n_moments(&p)
                and theta.shape[0] == p.n_parameters and pair_terms.shape[2] == N_PAIR_TERMS
                and shocks.shape[2] == NU_CATEGORY + p.K and nu_week.shape[0] == N and nu_week.shape[2] == N_TRIES):
            raise ValueError("the arrays do not match")
        if p.individual and derivatives:
            if shrinkage is None or shrinkage.shape[0] != N or shrinkage.shape[1] != p.K + p.n_pairs + N_SPREAD:
                raise ValueError("the arrays do not match")
            p.shrinkage = &shrinkage[0, 0]
        p.theta, p.shocks, p.nu, p.nu_week = &theta[0], &shocks[0, 0, 0], &nu[0, 0, 0, 0], &nu_week[0, 0, 0]
        p.curvature, p.pair_terms = &curvature[0, 0, 0], &pair_terms[0, 0, 0]
        cdef double[:, :, ::1] sums = np.zeros((N_LANES, n_moments(&p), p.width if derivatives else 0))
        for lane in prange(N_LANES, nogil=True, num_threads=threads, schedule="dynamic"):
            failed += expect_lane(&p, N * lane // N_LANES, N * (lane + 1) // N_LANES, thin, &moments[0, 0],
                                  &sums[lane, 0, 0] if derivatives else NULL)
        if failed:
            raise MemoryError
        return np.sum(sums, axis=0)
