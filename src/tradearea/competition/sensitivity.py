"""One merger under several settings: its totals, and which stores are flagged under all, some or none."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.competition.areas import draw_areas, screen_areas
from tradearea.competition.deal import Deal
from tradearea.competition.far_tracts import far_flagged
from tradearea.competition.flows import Flows
from tradearea.competition.guidelines import NO_CONCERN, PRESUMED, thresholds_of
from tradearea.competition.merger import screen
from tradearea.competition.prices.merger import after_deal, calibrated, mean_change
from tradearea.competition.prices.spending import Spending
from tradearea.errors import InputError
from tradearea.spatial.store_distances import Measure
from tradearea.study.merger import FOR_PRICES, Merger


@dataclass(frozen=True)
class Sensitivity:
    """A merger under several settings.

    Attributes
    ----------
    totals : DataFrame
        One row for each setting, the merger's own first.
    stores : DataFrame
        One row for each merging store: whether it is `flagged` under all, some or none of the settings.
    verdicts : DataFrame
        One row for each setting and store that it screens.
    """

    totals: pd.DataFrame
    stores: pd.DataFrame
    verdicts: pd.DataFrame


@dataclass(frozen=True)
class Outcome:
    totals: dict[str, object]
    #: store_id, owner, delta and verdict: by the store's area if there are areas, and else by its tracts.
    stores: pd.DataFrame
    warnings: list[str]


class Solved:
    """Markets, reaches and thresholds do not move prices, so settings that differ only in those share a solution."""

    def __init__(self) -> None:
        self._found: dict[tuple[Flows, str], dict[str, float]] = {}

    def prices(self, flows: Flows, deal: Deal, merger: Merger) -> dict[str, float]:
        key = flows, merger.model_dump_json(include={"bought", "margin", *FOR_PRICES})
        if key not in self._found:
            after = after_deal(calibrated(Spending.of(flows.fitted), deal, merger), deal, merger)
            self._found[key] = {
                "party_price_change": mean_change(after, deal.merging),
                "max_price_change": float(after.price_change[flows.trading].max()),
                "loss": float(after.losses.sum()),
            }
        return self._found[key]


@contextmanager
def in_setting(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f'sensitivity "{name}": {error}') from None


def outcome(
    stores: pd.DataFrame, flows: Flows | None, deal: Deal, merger: Merger, unit: Measure, solved: Solved
) -> Outcome:
    totals: dict[str, object] = {"n_in_market": int(deal.in_market.sum())}
    warnings: list[str] = []
    if flows is not None:
        found = screen(flows, deal, merger)
        warnings += far_flagged(flows.fitted, deal, found).values()
        judged, tracts = found.stores, found.tracts[found.tracts["verdict"] != NO_CONCERN]
        people = flows.market.tracts.set_index("tract_id")["population"]
        totals |= _counts(found.tracts, "tracts") | _counts(judged, "stores")
        totals["population_flagged"] = float(people[tracts["tract_id"]].sum())
        totals["max_guppi"] = judged["guppi"].max()
        if merger.prices:
            totals |= solved.prices(flows, deal, merger)
    if merger.areas:
        areas = draw_areas(stores, deal, merger.areas, unit, flows)
        warnings += filter(None, [areas.warning])
        judged = screen_areas(areas, deal, thresholds_of(merger))
        totals |= _counts(judged, "areas")
    totals["test"] = "areas" if merger.areas else "tracts"
    totals["n_flagged"] = int((judged["verdict"] != NO_CONCERN).sum())
    totals["n_presumed"] = int((judged["verdict"] == PRESUMED).sum())
    return Outcome(totals, judged[["store_id", "owner", "delta", "verdict"]], warnings)


def _counts(table: pd.DataFrame, places: str) -> dict[str, int]:
    return {
        f"n_{places}_flagged": int((table["verdict"] != NO_CONCERN).sum()),
        f"n_{places}_presumed": int((table["verdict"] == PRESUMED).sum()),
    }


def compared(outcomes: Mapping[str, Outcome]) -> Sensitivity:
    """A store that a setting does not screen, such as one outside its market, is not flagged under it."""
    totals = pd.DataFrame([{"setting": name, **each.totals} for name, each in outcomes.items()])
    totals = totals.astype({name: "Int64" for name in totals if str(name).startswith("n_")})
    verdicts = pd.concat(
        [each.stores.assign(setting=name) for name, each in outcomes.items()], ignore_index=True
    )
    stores = (
        verdicts.assign(
            n_flagged=verdicts["verdict"] != NO_CONCERN, n_presumed=verdicts["verdict"] == PRESUMED
        )
        .groupby("store_id", as_index=False)
        .agg({"owner": "first", "n_flagged": "sum", "n_presumed": "sum"})
    )
    times = stores["n_flagged"]
    stores["flagged"] = np.select([times == len(outcomes), times > 0], ["all", "some"], "none")
    return Sensitivity(totals, stores, verdicts[["setting", "store_id", "delta", "verdict"]])
