"""From trips, households, stores and prices to the choices that are fitted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea import limits
from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core.rows import point_to
from tradearea.estimation.store_choice.objective import Choices
from tradearea.estimation.store_choice.prices import look_up
from tradearea.spatial.choice_sets import choice_sets
from tradearea.spatial.roads.graph import consecutive
from tradearea.spatial.roads.network import Network
from tradearea.spatial.store_weeks import open_weeks
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.store_choice import StoreChoiceModel

OUTSIDE, NO_PRICE = "a store outside the choice set", "no price"
BUDGET_DAYS = 28
_REMEDIES = {
    OUTSIDE: "Check the locations and the stores' dates, or raise nearest or radius in choice_sets.",
    NO_PRICE: "The prices need the chains, regions and household types as the other inputs spell them, "
    "and periods that cover the trips.",
    "no location": "Give the households lat and lon, x and y with a crs, or a geometry.",
    "no budget": "Fill in the households' budget or, to have every budget estimated, drop that column.",
    "no budget and one day's spend": "One trip cannot be a share of itself. Give more trips from each household, or a "
    'budget column, as with  columns = { budget = "income" }.',
}


@dataclass(frozen=True)
class Sample:
    choices: Choices
    # The trips that are left out, with their `reason`.
    set_aside: pd.DataFrame
    budget_derived: bool
    # By check.
    warnings: dict[str, str]


def recorded_spend(trips: pd.DataFrame) -> pd.DataFrame:
    """By household: its total `spend`, its `first` and `last` days, and the number of `days` with any."""
    return trips.groupby("household_id", as_index=False).agg(
        spend=("spend", "sum"), first=("date", "min"), last=("date", "max"), days=("date", "nunique")
    )


def derived_budgets(recorded: pd.DataFrame) -> pd.Series:
    """Spend in four weeks. A household is observed from its first day to one mean gap after its last."""
    recorded = recorded[recorded["days"] > 1].set_index("household_id")
    span = (recorded["last"] - recorded["first"]).dt.days * recorded["days"] / (recorded["days"] - 1)
    return recorded["spend"] * BUDGET_DAYS / span.clip(lower=BUDGET_DAYS)


def build_sample(
    stores: pd.DataFrame,
    households: pd.DataFrame,
    trips: pd.DataFrame,
    prices: pd.DataFrame,
    model: StoreChoiceModel,
    rule: ChoiceRule,
    unit: str,
    recorded: pd.DataFrame | None = None,
    max_set_aside: float = 1 / 3,
    network: Network | None = None,
) -> Sample:
    """`prices` are over all categories. `recorded` is `recorded_spend` of all spend, if `trips` are a part of it."""
    if trips.empty or prices.empty or stores.empty:
        lacking = "trips" if trips.empty else "prices" if prices.empty else "stores"
        raise InputError(f"There are no {lacking} left to fit it to.")
    stores, usable = _described(stores, model), trips[trips["spend"] > 0]
    known = households.reindex(columns=["household_id", "household_type", "region", "lat", "lon", "budget"])
    known = known.astype(dict.fromkeys(["lat", "lon", "budget"], float))
    if is_derived := bool(known["budget"].isna().all()):
        budgets = derived_budgets(recorded_spend(usable) if recorded is None else recorded)
        known["budget"] = known["household_id"].map(budgets).astype(float)
    given = [
        c for c in ("household_id", "date", "store_id", "spend", "source_file", "source_row") if c in trips
    ]
    trips = trips[given].merge(known, "left", "household_id").sort_values(given[:4], ignore_index=True)
    faults = {
        "no spend": ~(trips["spend"] > 0),
        "no date": trips["date"].isna(),
        "unknown household": trips["household_type"].isna(),
        "unknown store": ~trips["store_id"].isin(stores["store_id"]),
        "no location": ~(trips["lat"].abs() + trips["lon"].abs() > 0),
        "no budget and one day's spend" if is_derived else "no budget": ~(trips["budget"] > 0),
    }
    reason = np.select(list(faults.values()), list(faults), "").astype(object)

    trip, store, distance = _options(trips[reason == ""], stores, rule, unit, model.store_period, network)
    chain, chains = pd.factorize(stores["chain"], sort=True)
    table, row = look_up(prices, trips, list(chains))
    price = table[row[trip], chain[store]]
    ids, labels = pd.factorize(stores["store_id"])
    is_chosen = ids[store] == labels.get_indexer(trips["store_id"])[trip]
    for why, found in ((OUTSIDE, is_chosen), (NO_PRICE, is_chosen & (price > 0))):
        reason[(reason == "") & (np.bincount(trip[found], minlength=len(trips)) == 0)] = why
    set_aside = trips.assign(reason=reason)[reason != ""]
    _refuse_too_many(set_aside, len(trips), max_set_aside)

    is_kept = (reason == "")[trip]
    warnings = _unpriced(chains[chain[store[is_kept & np.isnan(price)]]], int(is_kept.sum()))
    pairs = is_kept & (price > 0)
    kept = trips[reason == ""].reset_index(drop=True)
    kept = kept.assign(share=kept["spend"] / kept["budget"], log_budget=np.log(kept["budget"]))
    if (above := int((kept["share"] > 1).sum())) and not (is_derived and model.budgets == "estimated"):
        warnings["shares_possible"] = (
            f"On {counted(above, 'trip')} ({above / len(kept):.1%}) the spend is above the household's budget, by up "
            f"to {kept['share'].max():.3g} times. They are fitted as they are, since the taste shock is unbounded. "
            "If they are many, check that budget and spend are in one unit."
        )
    parking, size = stores[["parking", "size"]].to_numpy(float)[store[pairs]].T
    choices = Choices(
        kept[["household_id", "household_type", "date", "share", "log_budget"]],
        np.r_[0, np.cumsum(np.bincount(trip[pairs], minlength=len(trips))[reason == ""])],
        np.flatnonzero(is_chosen[pairs]),
        np.array([distance[pairs], parking, size, np.log(price[pairs])]),
        chain[store[pairs]].astype(np.int32),
        list(chains),
    )
    return Sample(choices, set_aside[[*given, "reason"]], is_derived, warnings)


def _described(stores: pd.DataFrame, model: StoreChoiceModel) -> pd.DataFrame:
    """With `size` and `parking`, which are 0 if no store has one."""
    stores = stores.reset_index(drop=True)
    values = stores.reindex(columns=["size", "parking"]).astype(float)
    for name, column in values.items():
        blank, fixed = column.isna().to_numpy(), model.fixed.get(str(name))
        if blank.any() and fixed != 0 and (fixed or not blank.all()):
            raise InputError(
                f"{point_to(stores, 'store', blank)}: {name} is blank. Fill it in, as with  fill = "
                f'{{ {name} = "chain_median" }}  under [inputs.stores], or leave it out with  fixed = {{ {name} = 0 }}.'
            )
    return stores.assign(**values.fillna(0.0))


def _options(
    trips: pd.DataFrame,
    stores: pd.DataFrame,
    rule: ChoiceRule,
    unit: str,
    period: object,
    network: Network | None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each trip's label in the index, each store open in its week and in its set, and their distance."""
    parts = [(np.empty(0, int), np.empty(0, int), np.empty(0))]
    if len(trips):
        remedy = "Use fewer trips, or lower nearest in choice_sets."
        limits.require(
            len(trips) * min(rule.most_stores or 1, len(stores)), limits.PAIRS, "trip-store pairs", remedy
        )
        monday = trips["date"].min() - pd.Timedelta(days=trips["date"].min().weekday())
        week = ((trips["date"] - monday).dt.days // 7).to_numpy()
        # Rows stand in for ids, so that a store's rows for different periods stay apart.
        rows = stores.assign(store_id=np.arange(len(stores)))
        if "period" in rows:
            rows["period"] = rows["period"].convert_dtypes().astype("str")
        runs = open_weeks(rows, monday, int(week.max()) + 1, period, "store_period")
        spell = np.searchsorted(np.union1d(runs["first_week"], runs["last_week"] + 1), week, side="right")
        for each in np.unique(spell):
            now, these = week[spell == each][0], trips[spell == each]
            is_open = runs["store_id"][(runs["first_week"] <= now) & (now <= runs["last_week"])].to_numpy()
            if len(is_open):
                # Trips from one home share its search.
                home = these.groupby(["lat", "lon"], sort=False).ngroup().to_numpy()
                homes = these.iloc[np.unique(home, return_index=True)[1]]
                sets = choice_sets(homes, stores.iloc[is_open], rule, unit, network)
                sizes = sets.sizes[home]
                limits.require(sizes.sum(), limits.PAIRS, "trip-store pairs", remedy)
                pair = consecutive(sets.start[home], sizes)
                parts.append(
                    (np.repeat(these.index.to_numpy(), sizes), is_open[sets.store[pair]], sets.distance[pair])
                )
    trip, store, distance = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(trip, kind="stable")
    return trip[order], store[order], distance[order]


def _refuse_too_many(set_aside: pd.DataFrame, total: int, limit: float) -> None:
    if len(set_aside) <= limit * total + 1e-9 and len(set_aside) < total:
        return
    counts = set_aside["reason"].value_counts()
    first = set_aside[set_aside["reason"] == counts.index[0]].iloc[0]
    place = f"{first['source_file']}, row {first['source_row']}: " if "source_row" in first else ""
    raise InputError(
        f"{len(set_aside):,} of {counted(total, 'trip')} would be set aside "
        f"({listing(f'{n:,} with {reason}' for reason, n in counts.items())}), and max_set_aside allows {limit:.0%}. "
        f"The first is {place}household {first['household_id']} (type {first['household_type']}, region "
        f"{first['region']}) at store {first['store_id']} on {str(first['date'])[:10]}.\n"
        + _REMEDIES.get(str(counts.index[0]), "Check that the ids are those of the other inputs.")
    )


def _unpriced(chains: pd.Index, total: int) -> dict[str, str]:
    if chains.empty:
        return {}
    return {
        "all_priced": f"{len(chains) / total:.1%} of the stores in the trips' choice sets have no price for that "
        f"trip, and are left out of its set. They belong to {listing(chains.value_counts().index)}. "
        "A chain needs a price in every category, unless a built index's max_unpriced lets it do without some."
    }
