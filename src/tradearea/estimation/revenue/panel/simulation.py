"""A simulated market over several years, in which stores open and close, and quality goes with location."""

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from tradearea.errors import InputError
from tradearea.estimation.core.formulas.factors import Coding
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.demand import Demand
from tradearea.estimation.revenue.simulation import (
    RADIUS,
    SETTINGS,
    SimulatedMarket,
    simulate_market,
    smooth_field,
)
from tradearea.spatial.density import density
from tradearea.spatial.sphere import chord, unit_vectors
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.revenue import RevenueModel

_FIRST_YEAR, _GROWTH = 2016, 0.03
_NEIGHBOURS_MILES = 2.0
# The utility of a store that is not open.
_SHUT = -1000.0


def simulate_periods(
    n_tracts: int = 2000,
    *,
    n_periods: int = 4,
    seed: int = 0,
    noise: float = 0.05,
    quality: float = 0.3,
    turnover: float = 0.05,
) -> SimulatedMarket:
    """Simulates a grocery market year by year from 2016, with openings, closings and known parameters.

    Each store has a quality that no column shows. It is higher where the store has more neighbours of its own format,
    so a fit to one year takes crowded stores' good sales for weak competition. Budgets grow by 3% a year.

    Parameters
    ----------
    n_tracts : int
        The size of the market, at least 100. There is about one store for two tracts.
    n_periods : int
        How many years, at least 2.
    seed : int
        Seeds all that is random.
    noise : float
        The standard deviation of the error in a store's log revenue in a year.
    quality : float
        The standard deviation of the stores' quality, in utility.
    turnover : float
        The share of the stores that open in a year, and the share that close.

    Returns
    -------
    SimulatedMarket
        Its `stores` have a row for each store and year, with `period`, `opened`, `closed` and the true `quality`.
    """
    if n_periods < 2 or not 0 <= 2 * turnover * n_periods < 1:
        raise InputError("n_periods must be 2 or more, and turnover from 0 to under 1 / (2 n_periods).")
    if not (0 <= noise < np.inf and 0 <= quality < np.inf):
        raise InputError("noise and quality are standard deviations: give 0 or more.")
    base, rng = simulate_market(n_tracts, seed=seed, noise=0.0), np.random.default_rng([seed, 1])
    tracts, rule = base.tracts.assign(density=density(base.tracts)), ChoiceRule(radius=RADIUS)
    market = Market.build(base.stores.drop(columns="revenue"), tracts, rule, "mi")
    months = pd.date_range(f"{_FIRST_YEAR}-01-01", periods=12 * n_periods + 1, freq="MS")
    n, share = len(market.stores), turnover * n_periods
    fate, day = rng.random(n), pd.Series(rng.choice(months[1:-1], n))
    stores = market.stores.assign(
        opened=day.where(fate < share),
        closed=day.where(fate > 1 - share),
        quality=quality * _quality(market.stores, rng),
    )
    # Terms are centred on the stores that are open at the end, as a fit centres them.
    model, latest = (
        RevenueModel.model_validate(SETTINGS),
        Market.build(stores[stores["closed"].isna()], tracts, rule, "mi"),
    )
    centres = Demand(latest, model, Coding(), learn=True).coding.centres
    demand = Demand(market, model, Coding(centres), learn=True)
    years = []
    for year in range(n_periods):
        revenue, edges = np.zeros(n), months[12 * year : 12 * year + 13]
        for first, days in zip(edges, np.diff(edges) / (edges[-1] - edges[0]), strict=False):
            is_open = ~((stores["opened"] > first) | (stores["closed"] <= first)).to_numpy()
            in_month = demand.with_effects(np.where(is_open, stores["quality"], _SHUT))
            revenue += days * is_open * in_month.revenues(base.truth.to_numpy())
        revenue *= (1 + _GROWTH) ** (year + 1 - n_periods) * np.exp(rng.normal(0, noise, n))
        years.append(stores.assign(period=_FIRST_YEAR + year, revenue=revenue)[revenue > 0])
    panel = pd.concat(years).sort_values(["period", "store_id"], ignore_index=True)
    return SimulatedMarket(panel, base.tracts, base.truth, base.settings | {"periods": "all"})


def _quality(stores: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """In equal parts: the store's neighbours, its district, and chance. The variance is about 1."""
    points, crowd = unit_vectors(stores), np.zeros(len(stores))
    for rows in stores.groupby("format").indices.values():
        near = np.log(
            cKDTree(points[rows]).query_ball_point(
                points[rows], chord(_NEIGHBOURS_MILES, "mi"), return_length=True
            )
        )
        crowd[rows] = (near - near.mean()) / (near.std() or 1.0)
    return (crowd + smooth_field(stores, rng) + rng.normal(size=len(stores))) / np.sqrt(3)
