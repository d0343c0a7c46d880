"""A basket model's sample and fit, as steps read them from the warehouse."""

import json
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np

from tradearea.estimation.basket.characteristics import with_characteristics
from tradearea.estimation.basket.estimate import posterior
from tradearea.estimation.basket.form import modelled
from tradearea.estimation.basket.parameters import Options, Parameters, Tastes
from tradearea.estimation.basket.results import BasketFit, Sampling
from tradearea.estimation.basket.sample import Sample, listing_only
from tradearea.study.basket import BasketModel
from tradearea.study.schema import Study
from tradearea.warehouse.tables import Tables

# Each table's rows with their positions in the sample's arrays, as i, t, k and r.
_PLACES = """
with lists as (from basket_samples where model = $1),
weeks as (from basket_weeks where model = $1),
i as (select household_id, row_number() over (order by household_id) - 1 as i from weeks group by household_id),
t as (select week, row_number() over (order by week) - 1 as t from weeks group by week),
k as (select unnest(products) as product_id, unnest(range(len(products))) as k from lists),
r as (select unnest(chains) as chain, unnest(range(len(chains))) as r from lists)
"""


@dataclass(frozen=True)
class Fitted:
    sample: Sample
    options: Options
    parameters: Parameters
    converged: bool
    # Of the quadrature that the fit needed.
    n_nodes: int
    # The lists that were fitted, of which `sample` is the first.
    lists: list[Sample]
    sampling: Sampling | None

    @cached_property
    def tastes(self) -> Tastes:
        """Each household's posterior. Stacked lists repeat its weeks, so only the first is used."""
        return posterior(self.sample, self.options, self.parameters, self.n_nodes)


def options_of(model: BasketModel) -> Options:
    return Options(
        model.distribution,
        model.correction,
        model.max_units,
        model.bought_only,
        model.one_chain,
        model.pair_effects,
    )


def basket_needs(study: Study, name: str) -> tuple[str, ...]:
    """The steps that a caller of `read_fit` needs."""
    return (*sample_needs(study, name), f"models/{name}/estimates")


def sample_needs(study: Study, name: str) -> tuple[str, ...]:
    """The steps that a caller of `read_lists` needs."""
    has_utility = bool(study.models_of(BasketModel)[name].utility)
    return (f"models/{name}/sample", *("households", "products") * has_utility)


def state_of(fit: BasketFit) -> str:
    """JSON has no infinity, so xi is null where a chain does not sell a product."""
    parameters = fit.parameters
    xi = [[value if np.isfinite(value) else None for value in row] for row in parameters.xi.tolist()]
    state = asdict(parameters) | {"xi": xi, "n_nodes": fit.solution.n_nodes}
    if sampling := fit.sampling():
        state["sampling"] = [sampling.free, sampling.inverse]
    return json.dumps(state, default=np.ndarray.tolist)


def read_fit(tables: Tables, study: Study, name: str) -> Fitted:
    query = "select state, converged from fitted_models join fits using (model) where model = ?"
    [(text, converged)] = tables.db.execute(query, [name]).fetchall()
    state = json.loads(text)
    xi, n_nodes = np.array(state["xi"], float), state.pop("n_nodes")
    arrays = {key: np.array(state[key], float) for key in ("phi", "beta")} | {
        "xi": np.where(np.isnan(xi), -np.inf, xi)
    }
    sampling = None
    if stored := state.pop("sampling", None):
        free = np.array(stored[0], int)
        sampling = Sampling(free, np.reshape(stored[1], (len(free),) * 2), n_nodes)
    model = study.models_of(BasketModel)[name]
    lists = read_lists(tables, name, model)
    return Fitted(
        lists[0], options_of(model), Parameters(**state | arrays), converged, n_nodes, lists, sampling
    )


def read_lists(tables: Tables, name: str, model: BasketModel) -> list[Sample]:
    """The model's own list, and then those of its stack."""
    sample = read_sample(tables, name)
    if model.utility:
        products = tables.read("from products where list_contains(?, product_id)", sample.products)
        households = tables.read("from households")
        sample = with_characteristics(sample, model.utility, households, products, model.pair_effects)
    # A week that one_chain rules out is left out of every list.
    whole = modelled(sample, options_of(model)) if model.stack else sample
    return [sample, *(listing_only(whole, *each.positions(model)) for each in model.stack)]


def read_sample(tables: Tables, name: str) -> Sample:
    def columns(query: str) -> list[np.ndarray]:
        return [np.array(column) for _, column in tables.read(f"{_PLACES} {query}", name).items()]

    query = "select products, chains, max_distance from basket_samples where model = ?"
    [(products, chains, reach)] = tables.db.execute(query, [name]).fetchall()
    [households] = columns("select household_id from i order by i")
    [labels] = columns("select any_value(period) from weeks group by week order by week")
    periods, period = np.unique(labels, return_inverse=True)
    household, week, unlisted = columns(
        "select i, t, unlisted::tinyint from weeks join i using (household_id) join t using (week) order by i, t"
    )
    pair = "join k using (product_id) join r using (chain) where model = $1"

    price = np.full((len(labels), len(products), len(chains)), np.nan)
    t, k, r, values = columns(f"select t, k, r, price from basket_week_prices join t using (week) {pair}")
    price[t, k, r] = values

    units = np.zeros((len(week), len(products), len(chains)), np.int8)
    i, t, k, r, values = columns(
        f"select i, t, k, r, units from basket_units join i using (household_id) join t using (week) {pair}"
    )
    units[np.searchsorted(household * len(labels) + week, i * len(labels) + t), k, r] = values

    unlisted_at = np.zeros((len(week), len(chains)), bool)
    i, t, r = columns(
        "select i, t, r from basket_unlisted join i using (household_id) join t using (week) join r using (chain) "
        "where model = $1"
    )
    unlisted_at[np.searchsorted(household * len(labels) + week, i * len(labels) + t), r] = True

    distance = None
    if reach is not None:
        distance = np.full((len(households), len(chains)), np.inf)
        i, r, values = columns(
            "select i, r, distance from basket_distances join i using (household_id) join r using (chain) "
            "where model = $1"
        )
        distance[i, r] = values
    return Sample(
        products=products,
        chains=chains,
        households=households.tolist(),
        price=price,
        period=period,
        periods=periods.tolist(),
        distance=distance,
        household=household,
        week=week,
        units=units,
        unlisted=unlisted.astype(bool),
        unlisted_at=unlisted_at,
    )
