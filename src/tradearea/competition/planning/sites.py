"""Ranks H3 cells by what a new store at the centre of each would add to its owner's revenue."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tradearea.competition.planning.edits import Editor
from tradearea.competition.planning.entrant import Incumbents
from tradearea.competition.planning.setting import Setting
from tradearea.competition.planning.what_if import new_ids
from tradearea.errors import InputError, counted
from tradearea.estimation.core.labels import required
from tradearea.estimation.core.market import Market
from tradearea.estimation.core.reliability import HasWarnings
from tradearea.estimation.revenue.sample import nest_labels
from tradearea.spatial import grid
from tradearea.spatial.entry import Entry
from tradearea.spatial.regions import regions
from tradearea.spatial.roads.network import Network
from tradearea.spatial.sphere import arc, nearest, unit_vectors
from tradearea.study.sites import Sites

_WITHIN = 2.0


@dataclass(frozen=True)
class Ranking(HasWarnings):
    """Sites for a new store.

    Attributes
    ----------
    cells : DataFrame
        Every cell, best first.
    assumptions : DataFrame
        Each value that the model reads from the new store at the best cell, and where it came from.
    warnings : list
        The warnings.
    converged : bool
        Whether the fit converged.
    borrowed_from : str or None
        Where the parameters come from; None if they were fitted here.
    """

    cells: pd.DataFrame
    assumptions: pd.DataFrame
    warnings: list[str]
    converged: bool
    borrowed_from: str | None

    @property
    def shortlist(self) -> pd.DataFrame:
        """The best cells that are not next to a better one."""
        return self.cells[self.cells["shortlist"].notna()].reset_index(drop=True)


def rank_sites(setting: Setting, wanted: Sites) -> Ranking:
    _require_exact(setting)
    market = setting.fitted.market
    region = regions(market.tracts, market.stores)
    cells = _candidates(setting, wanted, region)
    editor, [store_id] = Editor(setting, len(cells)), new_ids(market.stores, [None])
    draft = editor.draft
    editor.open(draft.is_new, wanted, store_id, cells)
    estimate, stores = setting.fitted.estimate, editor.finish()

    # These are the same in every cell, unless they are computed from the location.
    kinds = stores[["chain", "owner"]]
    if setting.rule.small_store_size:
        kinds = kinds.assign(small=stores["size"] < setting.rule.small_store_size)
    if estimate.model.nests:
        kinds = kinds.assign(nest=nest_labels(stores, estimate.model.nests))
    scores = np.zeros((3, len(cells)))
    kind = kinds[draft.is_new].groupby(list(kinds), dropna=False).ngroup().to_numpy()
    for rows in (np.flatnonzero(kind == each) for each in np.unique(kind)):
        scores[:, rows] = _scores(
            setting,
            draft.as_seen(stores),
            len(market.stores) + rows,
            stores.iloc[len(market.stores) + rows[0]],
        )
    revenue, cannibalised, n_tracts = scores
    cells = cells.assign(
        region=region.to_numpy()[nearest(cells, market.tracts, setting.unit)[1]],
        net_revenue=revenue - cannibalised,
        revenue=revenue,
        cannibalised=cannibalised,
        n_tracts=n_tracts.astype(int),
    ).sort_values(["net_revenue", "cell"], ascending=[False, True])
    best = draft.table.index == len(market.stores) + cells.index[0]
    cells = cells.reset_index(drop=True)
    cells.insert(0, "rank", cells.index + 1)
    if isinstance(setting.distances, Network) and (
        lost := int((setting.distances.spots(cells).link < 0).sum())
    ):
        editor.warnings.append(
            f"No road is within max_snap of {counted(lost, 'cell')}, so a store there sells nothing."
        )
    if not n_tracts.any():
        editor.warnings.append("No tract would choose a store in any of these cells. Check where they are.")
    assumptions = editor.described(best).drop(columns=["store_id", "before"])
    return Ranking(
        cells.assign(shortlist=_shortlist(cells, wanted, setting.unit)), assumptions, *editor.caveats()
    )


def _require_exact(setting: Setting) -> None:
    if isinstance(setting.distances, pd.DataFrame):
        raise InputError(
            "The model uses your own distances, and there are none from tracts to cells. Rank sites on a model "
            'with  distances = "drive_time"  or "great_circle", or open stores in a scenario and add their '
            "distances to your table."
        )
    needed = setting.with_inputs(setting.read | {"chain", "owner"})
    for column in setting.computed:
        if column.spans_stores and column.name in needed:
            raise InputError(
                f"{column.name} is computed over several stores, so a new store would change it for others too. "
                "Compute it in the stores' file, or try each place as a scenario."
            )


def _candidates(setting: Setting, wanted: Sites, region: pd.Series) -> pd.DataFrame:
    if wanted.cells:
        return grid.named(wanted.cells)
    known = region.unique()
    remedy = "Regions come from a region column of the tracts or the stores." if len(known) == 1 else ""
    names = [required(name, known, "region", remedy) for name in wanted.region or []]
    inside = region.isin(names or known).to_numpy()
    within = wanted.within or max(_WITHIN, grid.widest_radius(wanted.resolution, setting.unit))
    return grid.cover(setting.fitted.market.tracts, inside, wanted.resolution, within, setting.unit)


def _scores(setting: Setting, stores: pd.DataFrame, rows: np.ndarray, new: pd.Series) -> np.ndarray:
    """Revenue, the owner's loss and the tracts reached, for `new` in each of the places that `rows` have."""
    fitted, market, estimate = setting.fitted, setting.fitted.market, setting.fitted.estimate
    if setting.rule.small_store_size and pd.isna(new["size"]):
        raise InputError("small_store_size needs the new store's size. Give one.")
    entry = Entry.of(market.pairs, market.stores, setting.rule, new)
    is_own, n = (market.stores["owner"] == new["owner"]).to_numpy(), len(market.stores)
    scores, incumbents = np.zeros((3, len(rows))), None
    if isinstance(setting.distances, Network):
        found = entry.drives(market.tracts, stores.iloc[rows], setting.distances)
    else:
        found = entry.pairs(market.tracts, stores.iloc[rows], setting.unit)
    for pairs in found:
        used = np.bincount(pairs.store, minlength=len(rows)) > 0
        # The model's own stores come along, in no pair, so that a column blank in the new ones keeps its type.
        some = stores.iloc[np.r_[np.arange(n), rows[used]]].reset_index(drop=True)
        position = (n - 1 + np.cumsum(used)).astype(np.int32)
        demand = estimate.on(Market(some, market.tracts, replace(pairs, store=position[pairs.store]))).demand
        incumbents = incumbents or Incumbents.of(fitted, entry.displaced, demand.store_nest[n], is_own)
        place = pairs.store[demand.runs.order]
        amounts = incumbents.joined(demand.market.pairs.tract, demand.utilities(fitted.parameters))
        scores += [np.bincount(place, weights, len(rows)) for weights in (*amounts, None)]
    return scores


def _shortlist(cells: pd.DataFrame, wanted: Sites, unit: str) -> pd.Series:
    """The best cell, then the best that is `apart` from it, and so on."""
    points, left = unit_vectors(cells), np.flatnonzero(cells["n_tracts"] > 0)
    place = pd.Series(None, cells.index, dtype="Int64")
    for number in range(1, wanted.top + 1):
        if len(left):
            best, left = left[0], left[1:]
            place[best] = number
            left = left[arc(np.linalg.norm(points[left] - points[best], axis=1), unit) >= wanted.apart]
    return place
