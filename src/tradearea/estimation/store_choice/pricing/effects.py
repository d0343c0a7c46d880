"""A simulated merger's tables: prices, profits and welfare, added up over types."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from tradearea.errors import listing
from tradearea.estimation.core.reliability import HasWarnings
from tradearea.estimation.store_choice.pricing.deal import Deal
from tradearea.estimation.store_choice.pricing.margins import (
    CELL,
    as_weights,
    pricing_warnings,
    share_of,
    with_totals,
)
from tradearea.estimation.store_choice.pricing.supply import Supply

# A gain below this fraction of revenue is rounding.
_ROUNDING = 1e-11
_BEFORE = ["revenue_before", "profit_before"]
_AFTER = ["revenue_after", "profit_after", "weight", "rise"]


@dataclass(frozen=True)
class TypeEffects:
    kind: str
    solution: dict[str, Any]
    # `rise` is the change in price times `weight`, so that both add up.
    outlets: pd.DataFrame
    tracts: pd.DataFrame


@dataclass(frozen=True)
class SimulatedMerger(HasWarnings):
    """The effects of a merger at its new prices.

    Attributes
    ----------
    summary : dict
        The settings, the solver's result and the totals.
    prices, owners, stores : DataFrame
        Prices, shares and profits before and after: for each region, type and chain; each owner; and each
        store.
    welfare, tracts : DataFrame
        Bounds on compensating variation: for each region and type, and for each tract.
    warnings : dict
        The warnings, by the name of their check.
    """

    summary: dict[str, Any]
    prices: pd.DataFrame
    owners: pd.DataFrame
    stores: pd.DataFrame
    welfare: pd.DataFrame
    tracts: pd.DataFrame
    warnings: dict[str, list[str]]

    @property
    def converged(self) -> bool:
        """Whether the new prices were found."""
        return self.summary["converged"]


def effects(
    supply: Supply, agreed: Deal, by_type: list[TypeEffects], warnings: dict[str, list[str]]
) -> SimulatedMerger:
    """`supply` is what the deal is compared with, which need not be what it was made in."""
    land, terms = supply.land, agreed.terms
    n_rebranded = int((agreed.stores["brand"] != agreed.stores["chain"]).sum())
    agreed = replace(agreed, stores=agreed.stores.assign(**land.market.stores[["chain", "owner"]]))
    rows = pd.concat([each.outlets for each in by_type], ignore_index=True).join(agreed.stores, on="store")
    places = land.market.tracts[["tract_id", "region"]]
    homes = pd.concat([places.join(each.tracts).assign(household_type=each.kind) for each in by_type])
    homes, amounts = homes[homes["households"] > 0], list(by_type[0].tracts)
    welfare = _with_price_change(with_totals(homes, CELL, [], amounts))
    tracts = _with_price_change(homes.groupby(["tract_id", "region"], as_index=False)[amounts].sum())
    stores = agreed.stores.drop(columns=["brand", "is_party"]).join(
        _with_price_change(rows.groupby("store")[_BEFORE + _AFTER].sum()), how="inner"
    )
    solved = pd.DataFrame([each.solution for each in by_type], [each.kind for each in by_type])
    totals = as_weights(solved.sum().to_frame().T).iloc[0]
    failed = solved[~solved["converged"] | (solved["largest_gain"] > _ROUNDING)]
    parties = rows[rows["is_party"]]
    summary = {
        "parties": agreed.parties,
        "pricing": supply.pricing,
        "savings": terms.savings,
        **{f"n_{verb}": int((agreed.stores["action"] == verb).sum()) for verb in ("sold", "split", "closed")},
        "n_rebranded": n_rebranded,
        "fit_converged": land.fit_converged,
        "budgets_derived": land.budgets_derived,
        "converged": failed.empty,
        **{key: solved[key].max().item() for key in ("evaluations", "residual", "largest_gain")},
        **{key: int(totals[key]) for key in ("n_prices", "n_prices_tested", "n_negative_costs")},
        **{key: float(totals[key]) for key in ("weight_no_spend", "weight_over_budget")},
        "prices_only": bool(solved["prices_only"].all()),
        "price_change": _mean_rise(rows),
        "party_price_change": _mean_rise(parties),
        "revenue_before": float(rows["revenue_before"].sum()),
        "profit_change": float(rows["profit_after"].sum() - rows["profit_before"].sum()),
        **{key: float(tracts[key].sum()) for key in ("welfare_low", "welfare_high")},
    }
    found = {check: messages for check, messages in warnings.items() if messages}
    found |= pricing_warnings(land, totals, rows.assign(chain=rows["chain_after"]))
    found |= {
        "prices_converged": _failures(failed),
        "welfare_bounds_hold": _limits(summary, totals["stranded"]),
    }
    stores["margin"] = stores["profit_before"] / stores["revenue_before"].where(stores["revenue_before"] > 0)
    stores = stores.sort_values("store_id", ignore_index=True)
    return SimulatedMerger(summary, _chains(rows), _owners(rows, agreed), stores, welfare, tracts, found)


def _chains(rows: pd.DataFrame) -> pd.DataFrame:
    keys = [*CELL, "chain"]
    before = with_totals(rows, CELL, ["chain"], [*_BEFORE, "quantity_before"])
    after = with_totals(rows.assign(chain=rows["chain_after"]), CELL, ["chain"], [*_AFTER, "quantity_kept"])
    both = before.merge(after, on=keys, how="outer").fillna(0.0)
    both = both[(both["revenue_before"] > 0) | (both["revenue_after"] > 0)].reset_index(drop=True)
    parties = rows[rows["is_party"]]
    both = both.assign(
        is_party=both["chain"].isin(parties["chain"].unique()),
        price_before=both["revenue_before"] / both.pop("quantity_before"),
        price_after=(both["weight"] + both["rise"]) / both.pop("quantity_kept"),
        share_before=share_of(both, "revenue_before"),
        share_after=share_of(both, "revenue_after"),
    )
    return _with_price_change(both.drop(columns=["quantity_before", "quantity_kept"], errors="ignore"))


def _owners(rows: pd.DataFrame, agreed: Deal) -> pd.DataFrame:
    before = rows.groupby(rows["owner"].mask(rows["is_party"], agreed.merged))[_BEFORE].sum()
    both = before.join(rows.groupby("owner_after")[_AFTER].sum(), how="outer").fillna(0.0)
    shares = {
        f"share_{when}": both[f"revenue_{when}"] / both[f"revenue_{when}"].sum()
        for when in ("before", "after")
    }
    both = both.assign(is_party=both.index == agreed.merged, **shares)
    return _with_price_change(both.rename_axis("owner").reset_index())


def _with_price_change(sums: pd.DataFrame) -> pd.DataFrame:
    return sums.assign(price_change=sums["rise"] / sums["weight"]).drop(columns=["rise", "weight"])


def _mean_rise(rows: pd.DataFrame) -> float | None:
    return float(rows["rise"].sum() / weight) if (weight := rows["weight"].sum()) else None


def _failures(failed: pd.DataFrame) -> list[str]:
    found = []
    if len(stuck := failed[~failed["converged"]]):
        found.append(
            f"Prices did not converge for {listing(stuck.index)}: a first-order condition is off by "
            f"{stuck['residual'].max():.2g} of the price. Do not rely on the results. Raise max_evaluations; "
            "if that fails, there may be no equilibrium."
        )
    if len(unstable := failed[failed["converged"]]):
        found.append(
            f"The prices for {listing(unstable.index)} meet the first-order conditions, but an owner gains from "
            "changing one. They are not an equilibrium, so do not rely on the results."
        )
    return found


def _limits(summary: dict[str, Any], stranded: float) -> list[str]:
    if summary["prices_only"]:
        return []
    cause = "close" if summary["n_closed"] else "change in chain effect or in being open"
    found = [f"The welfare bounds hold for price changes only, and stores also {cause}. They leave that out."]
    if stranded:
        found.append(
            f"{stranded:,.0f} households have no store left within the radius. They buy nothing afterwards, and "
            "no loss is counted for them. Widen the choice sets."
        )
    return found
