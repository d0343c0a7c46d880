"""A scenario: the model's prediction on the edited stores, beside that on the stores as they are."""

from dataclasses import dataclass
from itertools import count

import numpy as np
import pandas as pd

from tradearea.competition.planning.edits import Editor
from tradearea.competition.planning.setting import Setting
from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core.labels import selected
from tradearea.estimation.core.market import Market
from tradearea.estimation.core.ratio import ratio
from tradearea.estimation.core.reliability import HasWarnings
from tradearea.spatial import grid
from tradearea.spatial.choice_sets import choice_sets
from tradearea.spatial.roads.network import Network
from tradearea.study.scenarios import Scenario

OUTSIDE = "(outside)"


@dataclass(frozen=True)
class WhatIf(HasWarnings):
    """Revenues before and after a scenario.

    Attributes
    ----------
    stores : DataFrame
        Every store, with its revenue before and after, largest change first.
    chains, owners : DataFrame
        The same by chain and by owner, each with a row for the outside good.
    assumptions : DataFrame
        Each value that the model reads from a new or changed store, and where it came from.
    warnings : list
        The warnings.
    converged : bool
        Whether the fit converged.
    borrowed_from : str or None
        Where the parameters come from; None if they were fitted here.
    """

    stores: pd.DataFrame
    chains: pd.DataFrame
    owners: pd.DataFrame
    assumptions: pd.DataFrame
    warnings: list[str]
    converged: bool
    borrowed_from: str | None


@dataclass(frozen=True)
class _Outcome:
    """Arrays are by row of the editor's draft."""

    editor: Editor
    actions: dict[str, np.ndarray]
    revenue: np.ndarray
    outside_change: float


def new_ids(stores: pd.DataFrame, given: list[str | None]) -> list[str]:
    """Each new store's id: its own, or else the first of new-1, new-2... that is free."""
    taken = set(stores["store_id"])
    for store_id in filter(None, given):
        if store_id in taken:
            raise InputError(f'There is already a store "{store_id}". Give the new one another store_id.')
        taken.add(store_id)
    free = (name for number in count(1) if (name := f"new-{number}") not in taken)
    return [store_id or next(free) for store_id in given]


def what_if(setting: Setting, scenario: Scenario) -> WhatIf:
    outcome, shares = _outcome(setting, scenario), setting.fitted.shares
    editor, actions, new = outcome.editor, outcome.actions, outcome.editor.draft.table
    old = setting.stores.reindex(new.index)
    before = np.r_[setting.fitted.revenues, np.zeros(len(scenario.open))]
    gains, outside_diversion = np.full(len(new), np.nan), np.nan
    if (lost := before[actions["closed"]].sum()) > 0:
        closures = Scenario(close=scenario.close)
        is_alone = not (scenario.open or scenario.resize or scenario.rebrand)
        alone = outcome if is_alone else _outcome(setting, closures)
        gains[: len(alone.revenue)] = (alone.revenue - before[: len(alone.revenue)]) / lost
        gains[actions["closed"]], outside_diversion = np.nan, alone.outside_change / lost
    action = pd.Series(None, new.index, dtype="str")
    for name, rows in actions.items():
        action[rows] = (action[rows] + " and ").fillna("") + name
    stores = new[["store_id", "chain", "owner", "lat", "lon"]].astype({"lat": float, "lon": float})
    stores = stores.assign(action=action, chain_before=old["chain"], owner_before=old["owner"])
    stores = stores.assign(revenue_before=before, revenue_after=outcome.revenue, diversion=gains)
    outside = float(shares.outside @ shares.budget)

    def totals(level: str) -> pd.DataFrame:
        if (stores[level] == OUTSIDE).any():
            raise InputError(
                f'The tables use the {level} "{OUTSIDE}" for the outside good. Choose another name.'
            )
        was = stores.groupby(f"{level}_before")
        table = pd.DataFrame(
            {
                "revenue_before": was["revenue_before"].sum(),
                "revenue_after": stores.groupby(level)["revenue_after"].sum(),
            }
        )
        table = table.fillna(0.0).assign(diversion=was["diversion"].sum(min_count=1))
        table = table.rename_axis(level).reset_index()
        table.loc[len(table)] = [OUTSIDE, outside, outside + outcome.outside_change, outside_diversion]
        return _with_change(table, level)

    assumptions = editor.described(actions["opened"] | actions["resized"] | actions["rebranded"])
    return WhatIf(
        _with_change(stores, "store_id"), totals("chain"), totals("owner"), assumptions, *editor.caveats()
    )


def _with_change(table: pd.DataFrame, key: str) -> pd.DataFrame:
    change = (table["revenue_after"] - table["revenue_before"]).to_numpy()
    table = table.assign(change=change, relative_change=ratio(change, table["revenue_before"].to_numpy()))
    table["diversion"] = table.pop("diversion")
    return table.sort_values(key).sort_values(
        "change", key=lambda x: -x.abs(), kind="stable", ignore_index=True
    )


def _outcome(setting: Setting, scenario: Scenario) -> _Outcome:
    editor, actions = _edited(setting, scenario)
    draft, base = editor.draft, setting.fitted
    stores, tracts = editor.finish(), base.market.tracts
    if stores.empty:
        raise InputError("That closes every store of the model. Leave some open.")
    row, stores = stores.index.to_numpy(), stores.reset_index(drop=True)
    pairs = choice_sets(tracts, stores, setting.rule, setting.unit, setting.distances)
    edited = ~draft.is_open | draft.changed(draft.table.columns)
    revenue, outside = np.zeros(len(edited)), np.ones(len(tracts))
    if len(pairs):
        after = base.estimate.on(Market(draft.as_seen(stores), tracts, pairs))
        revenue[row], outside = after.revenues, after.shares.outside

    # Away from the changes, two predictions differ only by rounding, which should not show as a change.
    both = ((base.market.pairs.tract, base.market.pairs.store), (pairs.tract, row[pairs.store]))
    affected, touched = np.zeros(len(tracts), bool), edited.copy()
    for tract, store in both:
        affected[tract[edited[store]]] = True
    for tract, store in both:
        touched[store[affected[tract]]] = True
    revenue[~touched] = base.revenues[np.flatnonzero(~touched)]

    if len(idle := draft.table["store_id"][draft.is_new & (revenue == 0)]):
        editor.warnings.append(
            f"No tract chooses the new store {listing(idle)}, so it sells nothing. Check its location."
        )
    if (stranded := (pairs.sizes == 0) & (base.market.pairs.sizes > 0)).any():
        editor.warnings.append(
            f"This leaves {counted(stranded.sum(), 'tract')} with no store in the choice set, so all of their "
            "spending goes to the outside good. A larger radius would let it go to stores further away."
        )
    return _Outcome(
        editor,
        actions,
        revenue,
        float((outside - base.shares.outside)[affected] @ base.shares.budget[affected]),
    )


def _edited(setting: Setting, scenario: Scenario) -> tuple[Editor, dict[str, np.ndarray]]:
    editor, n_new = Editor(setting, len(scenario.open)), len(scenario.open)
    draft = editor.draft
    actions = {name: np.zeros(len(draft.table), bool) for name in ("closed", "rebranded", "resized")}

    def claim(action: str, conditions: list) -> np.ndarray:
        rows = np.r_[selected(setting.fitted.market, conditions), np.zeros(n_new, bool)]
        for other in ("closed", action):
            if len(twice := draft.table["store_id"][rows & actions[other]]):
                what = f"{action} twice" if other == action else f"both closed and {action}"
                raise InputError(f"Store {listing(sorted(twice))} is {what}. Remove one of the changes.")
        actions[action] |= rows
        return rows

    draft.is_open &= ~claim("closed", scenario.close)
    for rebranding in scenario.rebrand:
        editor.rebrand(claim("rebranded", rebranding.stores), rebranding)
    for resizing in scenario.resize:
        editor.resize(claim("resized", resizing.stores), resizing)
    if kept := editor.left_alone(actions["resized"]):
        editor.warnings.append(
            f"A resized store keeps its {listing(kept)}. To change that too, add  columns = {{ {kept[0]} = ... }}."
        )
    ids = new_ids(setting.stores, [opening.store_id for opening in scenario.open])
    for row, opening, store_id in zip(np.flatnonzero(draft.is_new), scenario.open, ids, strict=True):
        if (
            isinstance(setting.distances, pd.DataFrame)
            and not (setting.distances["store_id"] == store_id).any()
        ):
            raise InputError(
                f'The model uses your own distances, and they have none for the new store "{store_id}". Add its '
                "rows to the distance table, under the store_id that you give it here."
            )
        place = (
            pd.DataFrame({"lat": [opening.lat], "lon": [opening.lon]})
            if opening.cell is None
            else grid.named([opening.cell])
        )
        if isinstance(setting.distances, Network):
            editor.warnings += setting.distances.warnings(place.assign(store_id=store_id), "store")
        editor.open(draft.table.index == row, opening, store_id, place)
    return editor, actions | {"opened": draft.is_new}
