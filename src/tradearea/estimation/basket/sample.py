"""The basket model's sample and its rules: N households, T weeks, K products, R chains and W household-weeks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from tradearea.errors import InputError, counted
from tradearea.spatial.chain_distances import to_chains
from tradearea.spatial.store_weeks import open_weeks


@dataclass(frozen=True)
class Sample:
    products: list[str]
    chains: list[str]
    households: list[str]
    # (T, K, R). NaN where the product is not on sale.
    price: np.ndarray
    # (T,) positions in `periods`, each of which has a time effect. The first one's is 0.
    period: np.ndarray
    periods: list[str]
    # (N, R), or None for a model without travel. Infinite where a chain is out of reach.
    distance: np.ndarray | None
    # (W,) each, sorted by household. A week with no purchase has a row.
    household: np.ndarray
    week: np.ndarray
    # (W, K, R) whole units bought.
    units: np.ndarray
    # (W,) whether anything that is not listed was bought.
    unlisted: np.ndarray
    # (W, R) whether it was bought at each listed chain. Only the rest of the shop needs it.
    unlisted_at: np.ndarray | None = None
    # Whether the last product is the rest of the shop, which `form.modelled` adds.
    has_rest: bool = False
    # The F terms of a utility formula, and their values (N, K, R, F).
    terms: Sequence[str] = ()
    characteristics: np.ndarray | None = None

    @property
    def n_listed(self) -> int:
        return len(self.products) - self.has_rest


def listing_only(sample: Sample, products: list[int], chains: list[int]) -> Sample:
    """What a researcher who lists only these products and chains sees."""
    units = sample.units[:, products][:, :, chains]
    values = sample.characteristics
    return replace(
        sample,
        products=[sample.products[k] for k in products],
        chains=[sample.chains[r] for r in chains],
        price=sample.price[:, products][:, :, chains],
        distance=None if sample.distance is None else sample.distance[:, chains],
        units=units,
        unlisted_at=None,
        characteristics=None if values is None else values[:, products][:, :, chains],
        unlisted=sample.unlisted | (sample.units.sum(axis=(1, 2)) > units.sum(axis=(1, 2))),
    )


def aligned(lists: Sequence[Sample]) -> list[Sample]:
    """Each list over the products and chains of all of them. What it does not list is never on sale."""
    first = lists[0]
    if len({tuple(each.terms) for each in lists}) > 1:
        raise InputError("Stacked lists need the same terms of utility.")
    if len({(tuple(each.households), tuple(each.periods), each.distance is None) for each in lists}) > 1:
        raise InputError("Stacked lists need the same households and periods, and distances in all or none.")
    products = list(dict.fromkeys(name for each in lists for name in each.products))
    chains = list(dict.fromkeys(name for each in lists for name in each.chains))
    distance = None if first.distance is None else np.empty((len(first.households), len(chains)))
    shape = (len(first.households), len(products), len(chains), len(first.terms))
    values = np.zeros(shape) if first.terms else None
    found = []
    for each in lists:
        k = np.array([products.index(name) for name in each.products])[:, None]
        r = np.array([chains.index(name) for name in each.chains])
        price = np.full((len(each.price), len(products), len(chains)), np.nan)
        units = np.zeros((len(each.units), *price.shape[1:]), each.units.dtype)
        price[:, k, r], units[:, k, r] = each.price, each.units
        if distance is not None:
            distance[:, r] = each.distance
        if values is not None:
            values[:, k, r] = each.characteristics
        wider = replace(each, products=products, chains=chains, price=price, units=units)
        found.append(replace(wider, distance=distance, characteristics=values))
    return found


def check_sample(sample: Sample, max_units: int) -> None:
    """Refuses purchases to which the model gives no probability."""
    if not sample.units.size:
        raise InputError("The sample has no weeks, products or chains, so there is nothing to fit.")
    for positions, n in ((sample.household, len(sample.households)), (sample.week, len(sample.price))):
        if positions.min() < 0 or positions.max() >= n:
            raise InputError(
                "The sample's household and week must be positions in its households and prices."
            )
    if (np.diff(sample.household) < 0).any():
        raise InputError("The sample's weeks must be sorted by household.")
    if np.isinf(sample.price).any():
        raise InputError("A price is infinite. Give NaN where a product is not on sale.")
    if sample.distance is not None and not (sample.distance >= 0).all():
        raise InputError("A distance is missing or negative. Give infinity where a chain is out of reach.")
    w, k, r = np.nonzero(sample.units)
    units = sample.units[w, k, r]
    faults = {
        "in a week when it has no price there. Give it one": np.isnan(sample.price[sample.week[w], k, r]),
        f"in a number of units that is not a whole number up to {max_units}. Raise max_units, or cap the units": (
            (units < 0) | (units > max_units) | (units % 1 != 0)
        ),
    }
    if sample.distance is not None:
        faults["which is out of its reach. Give it a distance"] = np.isinf(
            sample.distance[sample.household[w], r]
        )
    for cause, wrong in faults.items():
        if wrong.any():
            j = wrong.argmax()
            raise InputError(
                f'Household "{sample.households[sample.household[w[j]]]}" bought "{sample.products[k[j]]}" at '
                f'"{sample.chains[r[j]]}", {cause} ({counted(int(wrong.sum()), "such purchase")}).'
            )


def whole_weeks(since: date, until: date, first_day: date | None, last_day: date | None) -> dict[str, date]:
    """The Mondays of the first and last weeks. A week that first_day or last_day would cut is not used."""
    first, last = since, until
    if first_day:
        first = max(first, first_day + timedelta(-first_day.weekday() % 7))
    if last_day:
        last = min(last, last_day - timedelta(6 + (last_day.weekday() + 1) % 7))
    if last < first:
        raise InputError(
            f"first_day and last_day leave no whole week, Monday to Sunday, of the purchases. Those run from the week "
            f"of {since} to that of {until}."
        )
    return {"first_week": first, "last_week": last}


def chain_distances(
    homes: pd.DataFrame, stores: pd.DataFrame, chains: list[str], reach: float, unit: str
) -> np.ndarray:
    """(N, R), infinite beyond `reach`. A household's stores are those open midway between its `since` and `until`."""
    monday = homes["since"].min()
    first, last = ((homes[column] - monday).dt.days.to_numpy() // 7 for column in ("since", "until"))
    if len(stores):
        stores = open_weeks(stores, monday, last.max() + 1, chosen_by="where under [inputs.stores]")
    for chain in chains:
        if chain not in set(stores["chain"]):
            raise InputError(
                f'The stores have none of "{chain}" that is open in the model\'s weeks, so the distance to it is '
                "unknown. Add its stores, or set  distance = false."
            )
    distance = to_chains(homes, (first + last) // 2, stores, chains, unit)
    if distance.min() > reach:
        raise InputError(
            f"No household lives within {reach:g} {unit} of a listed chain. Check the locations, raise max_distance, "
            "or set  distance = false."
        )
    distance[distance > reach] = np.inf
    return distance
