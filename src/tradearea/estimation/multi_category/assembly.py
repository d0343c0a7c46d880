"""From tables of households, choice sets, prices and purchases to the model's samples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tradearea.errors import InputError, counted, listing, suggestion
from tradearea.estimation.multi_category.sample import Choices, Sample, time_dummies
from tradearea.spatial.sphere import unit_vectors
from tradearea.study.multi_category import MultiCategoryModel

_WEEKS_IN = {"week": 1.0, "month": 365.25 / 7 / 12, "year": 365.25 / 7}
_WEEK = ["household_id", "wave"]
_UNSIZED, _UNPRICED, _UNVISITED = "no size", "no price", "a chain that no one in the estimation sample visits"


@dataclass(frozen=True)
class Records:
    # household_id, sample, household_size, weekly income, cars
    households: pd.DataFrame
    # household_id, wave (from 1), week. Every household has every wave.
    weeks: pd.DataFrame
    # household_id, wave, store_id, chain, size, lat, lon, distance in km, stop (above 0 if visited); nearest first
    options: pd.DataFrame
    # household_id, wave, chain, category, price
    prices: pd.DataFrame
    # household_id, wave, category, store_id, spend
    bought: pd.DataFrame


@dataclass(frozen=True)
class Samples:
    estimation: Sample
    validation: Sample | None
    # By household id, why it is left out.
    set_aside: pd.Series
    # store_id, chain, reason: the stores that are left out of some choice set.
    dropped_stores: pd.DataFrame


def weekly_households(households: pd.DataFrame, model: MultiCategoryModel) -> pd.DataFrame:
    """With weekly income, and with cars only in a separable model."""
    if not model.is_separable:
        households = households.assign(cars=0.0)
    elif "cars" not in households or not pd.api.types.is_numeric_dtype(households["cars"]):
        raise InputError(
            "A separable model needs the households' number of cars, or true and false. "
            'Name the column under [inputs.households], as in  columns = { cars = "n_cars" }.'
        )
    households = households.astype(dict.fromkeys(["income", "household_size", "cars"], float))
    return households.assign(income=households["income"] / _WEEKS_IN[model.income_period])


def choose_categories(model: MultiCategoryModel, priced: set[str]) -> list[str]:
    if not priced:
        raise InputError("The price index has no value for any sampled week. See price_index_coverage.")
    categories = model.categories or sorted(priced)
    for key, names, known in (
        ("categories", categories, sorted(priced)),
        ("interactions", [name for pair in model.interactions for name in pair], categories),
    ):
        for name in names:
            if name not in known:
                raise InputError(
                    f'{key} names "{name}", which is not among the categories that the '
                    f"{'index prices' if key == 'categories' else 'model has'}. {suggestion(name, known)}"
                )
    if len(categories) < 2:
        raise InputError(
            f'The model needs two or more categories, and has only "{categories[0]}". '
            + ("Add to categories." if len(priced) > 1 else "Divide the products into several categories.")
        )
    return categories


def assemble(records: Records, categories: Sequence[str], spend_unit: float, max_set_aside: float) -> Samples:
    """A store that cannot be used leaves the choice set, and a household that went there leaves the sample."""
    households, options = records.households.set_index("household_id"), records.options
    price = _prices_faced(records.prices, options, categories)

    fault = pd.Series(None, options.index, object)
    fault[np.isnan(price).any(axis=1)] = _UNPRICED
    fault[~(options["size"] > 0)] = _UNSIZED
    reasons = _household_faults(households).combine_first(_visits(options, fault))
    fitted = households.index[households["sample"] == "estimation"].difference(reasons.index)
    visited = options["chain"][(options["stop"] > 0) & options["household_id"].isin(fitted)]
    if len(fitted):
        fault[fault.isna() & ~options["chain"].isin(visited)] = _UNVISITED
        reasons = reasons.combine_first(_visits(options, fault))
    _refuse_losing_many(reasons, options[fault.notna() & (options["stop"] > 0)], households, max_set_aside)

    def sample(name: str, terms: Sequence[str] | None) -> Sample | None:
        homes = households[households["sample"] == name].drop(reasons.index, errors="ignore")
        rows = (fault.isna() & options["household_id"].isin(homes.index)).to_numpy()
        if homes.empty:
            return None
        chains = sorted(set(visited))
        return _sample(
            records, homes, options[rows], price[rows], chains, list(categories), spend_unit, terms
        )

    if (estimation := sample("estimation", None)) is None:
        raise InputError("No household of the estimation sample can be used: " + _tally(reasons) + ".")
    dropped = options[["store_id", "chain"]].assign(reason=fault).dropna().drop_duplicates("store_id")
    return Samples(estimation, sample("validation", estimation.time_terms), reasons, dropped)


def in_one_week(records: Records, fitted: Sample) -> Sample:
    """The households of `fitted` and its chains, with the stores and prices of `records`, which has one wave."""
    options, monday = records.options, f"{records.weeks['week'].min():%Y-%m-%d}"
    options = options[
        options["household_id"].isin(fitted.household_ids)
        & options["chain"].isin(fitted.chains)
        & (options["size"] > 0)
    ]
    price = _prices_faced(records.prices, options, fitted.categories)
    if len(unpriced := options["chain"][np.isnan(price).any(axis=1)]):
        raise InputError(
            f"In the pricing_week that starts on {monday}, the index lacks a price at {listing(sorted(set(unpriced)))}. "
            "Choose another week; see price_indices."
        )
    homes = records.households.set_index("household_id").loc[options["household_id"].unique()]
    names = fitted.chains, fitted.categories, fitted.spend_unit, fitted.time_terms
    return replace(_sample(records, homes, options.assign(stop=0), price, *names), observed=None)


def _steady(values: np.ndarray | pd.Series) -> np.ndarray:
    """Rounded to single precision. The last digits of a sum in DuckDB depend on how its threads ran, and the kinks of
    simulated moments can turn those into a fraction of a standard error."""
    return np.asarray(values, np.float32).astype(float)


def _prices_faced(prices: pd.DataFrame, options: pd.DataFrame, categories: Sequence[str]) -> np.ndarray:
    wide = prices.pivot(index=[*_WEEK, "chain"], columns="category", values="price")
    faced = pd.MultiIndex.from_frame(options[[*_WEEK, "chain"]])
    return _steady(wide.reindex(index=faced, columns=categories).to_numpy(float))


def _household_faults(households: pd.DataFrame) -> pd.Series:
    reasons = pd.Series(None, households.index, object)
    reasons[households["cars"].isna()] = "no value for cars"
    reasons[~(households["income"] > 0)] = "no income"
    reasons[~(households["household_size"] > 0)] = "no household_size"
    return reasons.dropna()


def _visits(options: pd.DataFrame, fault: pd.Series) -> pd.Series:
    unusable = fault[fault.notna() & (options["stop"] > 0)]
    words = unusable.map(
        lambda why: f"a visit to {why}" if why == _UNVISITED else f"a visit to a store with {why}"
    )
    return words.astype(object).groupby(options["household_id"]).first()


def _tally(reasons: pd.Series) -> str:
    return listing(f"{n:,} with {reason}" for reason, n in reasons.value_counts().items())


def _refuse_losing_many(
    reasons: pd.Series, visits: pd.DataFrame, households: pd.DataFrame, limit: float
) -> None:
    if len(reasons) <= limit * len(households) + 1e-9:
        return
    chains = listing(visits["chain"].value_counts().index)
    remedies = {
        "no income": "Give [inputs.households] an income, or predict it with income_predictors under [shopping].",
        "no household_size": "Give [inputs.households] a household_size.",
        "for cars": "Fill in cars under [inputs.households].",
        _UNSIZED: 'Give [inputs.stores] a size, or fill the blanks with  fill = { size = "chain_median" }.',
        _UNPRICED: f"The index must price every category at each chain that households use; look at {chains}.",
    }
    advice = [text for cause, text in remedies.items() if reasons.str.endswith(cause).any()]
    raise InputError(
        f"{len(reasons):,} of {counted(len(households), 'sampled household')} would be set aside "
        f"({_tally(reasons)}), more than the {limit:.0%} allowed.\n"
        + " ".join([*advice, "If this is expected, raise max_set_aside under [inputs.households]."])
    )


def _sample(
    records: Records,
    homes: pd.DataFrame,
    options: pd.DataFrame,
    price: np.ndarray,
    chains: list[str],
    categories: list[str],
    spend_unit: float,
    terms: Sequence[str] | None,
) -> Sample:
    mondays = records.weeks.pivot(index="household_id", columns="wave", values="week").loc[homes.index]
    terms, time = time_dummies(mondays.to_numpy(), terms)
    # A store that changes chain or size between periods is a new store.
    by_store = options.groupby(["store_id", "chain", "size"])
    stores = by_store[["lat", "lon"]].first().reset_index()
    options = options.assign(
        i=homes.index.get_indexer(options["household_id"]),
        t=options["wave"] - 1,
        j=options.groupby(_WEEK).cumcount(),
    )
    shape = (*mondays.shape, options["j"].max() + 1)

    def spread(values: np.ndarray, blank: float) -> np.ndarray:
        full = np.full(shape + values.shape[1:], blank, values.dtype)
        full[options["i"], options["t"], options["j"]] = values
        return full

    prices = spread(price, 1.0)
    return Sample(
        categories=categories,
        chains=chains,
        time_terms=terms,
        store_ids=stores["store_id"].to_numpy(object),
        store_chain=pd.Index(chains).get_indexer(stores["chain"]),
        log_area=np.log(stores["size"].to_numpy(float) / 1000),
        store_point=unit_vectors(stores),
        household_ids=homes.index.to_numpy(object),
        household_size=homes["household_size"].to_numpy(float),
        income_per_head=_steady(homes["income"] / homes["household_size"]),
        cars=(homes["cars"] > 0).to_numpy(float),
        store=spread(by_store.ngroup().to_numpy(np.int64), -1),
        distance=spread(options["distance"].to_numpy(float), 0.0),
        price=prices,
        time=time,
        spend_unit=spend_unit,
        observed=_choices(options, records.bought, categories, prices * spend_unit),
        unseen=_unseen(records.bought[records.bought["household_id"].isin(homes.index)], categories),
    )


def _unseen(bought: pd.DataFrame, categories: list[str]) -> float:
    """A week with none of the categories is in the panel only if it has another purchase. That is taken to be as
    likely as in the weeks that do have one of them."""
    modelled = bought["category"].isin(categories)
    weeks = (
        bought.assign(modelled=modelled)[bought["spend"] > 0].groupby(_WEEK)["modelled"].agg(["any", "all"])
    )
    return float(weeks["all"].sum() / max(weeks["any"].sum(), 1))


def _choices(options: pd.DataFrame, bought: pd.DataFrame, categories: list[str], cost: np.ndarray) -> Choices:
    n, weeks, _, k = cost.shape
    visited = options[options["stop"] > 0]
    stops = np.full((n, weeks, 2), -1)
    stops[visited["i"], visited["t"], visited.groupby(_WEEK).cumcount()] = visited["j"]

    lines = bought[bought["category"].isin(categories)].merge(visited, on=[*_WEEK, "store_id"])
    i, t, j = (lines[axis].to_numpy() for axis in "itj")
    category = pd.Index(categories).get_indexer(lines["category"])
    place, quantity = np.full((n, weeks, k), -1), np.zeros((n, weeks, k))
    quantity[i, t, category] = _steady(lines["spend"]) / cost[i, t, j, category]
    place[i, t, category] = j
    return Choices(stops, np.where(quantity > 0, place, -1), quantity)
