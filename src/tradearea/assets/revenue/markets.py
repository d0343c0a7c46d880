"""Each model's market: its stores and tracts, and their choice sets."""

import numpy as np
import pandas as pd

from tradearea.assets.inputs.checked import set_aside_checks
from tradearea.assets.revenue.loans import lent_to, with_formulas
from tradearea.assets.roads.network import ON_THE_ROADS, examine, network_for
from tradearea.errors import InputError, counted
from tradearea.estimation.core.market import Market
from tradearea.estimation.core.rows import point_to
from tradearea.estimation.revenue.panel.stack import Panel
from tradearea.estimation.revenue.periods import has_periods, period_of, tracts_in
from tradearea.estimation.revenue.sample import OPEN_SHARE, model_stores, unusable_tracts, usable_tracts
from tradearea.estimation.revenue.translation import lent_formulas
from tradearea.spatial.cells import in_cell_order
from tradearea.spatial.choice_sets import ChoiceSets, Distances, open_on
from tradearea.spatial.density import density
from tradearea.spatial.regions import regions
from tradearea.spatial.roads.network import Network
from tradearea.sql_expressions import blaming, expression
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.revenue import RevenueModel
from tradearea.study.roads import ROADS
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Check, Output, Step, owned_by
from tradearea.warehouse.tables import Tables

# The name under which a study with [choice_sets] and no model gets them.
NO_MODEL = "default"
_NOT_CLOSED = 'the last day, set  where = "closed is null"  under [inputs.stores].'
CLOSED_LEFT_OUT = Check("closed_stores_left_out", "No store that has closed is counted as a competitor.")
_COVERED = Check("every_tract_has_distances", "Every tract is in the distance table.")


def market_steps(study: Study, name: str, model: RevenueModel | None) -> list[Step]:
    rule = study.rule_for(model)
    uses_table = has_table(study, rule)

    def sample(tables: Tables) -> None:
        stores = stores_of(tables, study, model)
        tracts = _tracts_of(tables, study, model, stores)
        stores_used = stores[["store_id"]].assign(period=stores["_period"], region=regions(stores, tracts))
        tables.write("model_stores", stores_used.assign(open_share=stores.get(OPEN_SHARE)))
        tracts_used = tracts[["tract_id", "density"]].assign(region=regions(tracts, stores))
        tables.write("model_tracts", tracts_used.assign(period=tracts.get("_period")))

    def choice_sets(tables: Tables) -> dict[str, object]:
        distances, (stores, tracts) = _distances(tables, study, rule), _read_places(tables, name)
        if isinstance(distances, Network):
            # Other periods' stores are driven to in panels and backtests.
            every = _every_period(tables, model)
            examine(tables, study, distances, store=every[every["_wanted"]], tract=tracts)
            tables.progress("finding drive times")
        market = Market.build(stores, tracts, rule, study.distance_unit, distances)
        if isinstance(distances, pd.DataFrame):
            _check_coverage(tables, market, distances, study.inputs["tracts"].max_set_aside)
        pairs = market.pairs
        tables.write(
            "choice_sets",
            market.pair_table(pairs.tract, pairs.store, distance=pairs.distance, rank=pairs.rank),
        )
        if pairs.road_distance is not None:
            times = {"minutes": pairs.distance, "road_distance": pairs.road_distance}
            tables.write("drive_times", market.pair_table(pairs.tract, pairs.store, **times))
        tables.remember("market", name, lambda: market)
        return {
            "stores per tract": round(float(pairs.sizes.mean()), 1),
            "tracts with no store": int((pairs.sizes == 0).sum()),
            "stores in no choice set": int((~market.reached).sum()),
        }

    section = f"[models.{name}]" if model else ""
    return [
        Step(
            f"models/{name}/sample",
            "choice_sets",
            "The stores that compete in the model, and the tracts that have every value it needs.",
            sample,
            (
                *owned_by(name, "model_stores", "model_tracts"),
                Output("set_aside", {"input": "tracts", "model": name}),
            ),
            needs=("stores", "tracts"),
            expressions=(model.where,) if model else (),
            settings=lambda: [
                model,
                lent_to(study, model),
                rule.open_on,
                study.inputs["tracts"].max_set_aside,
            ],
            checks=(
                *set_aside_checks("tracts", name, study.inputs["tracts"].max_set_aside),
                CLOSED_LEFT_OUT,
            ),
            by_content=True,
            section=section,
        ),
        Step(
            f"models/{name}/choice_sets",
            "choice_sets",
            "One row for each tract and each store in its choice set.",
            choice_sets,
            owned_by(name, "choice_sets", *["drive_times"] * rule.in_minutes),
            needs=(
                "stores",
                "tracts",
                f"models/{name}/sample",
                *["distances"] * uses_table,
                *[ROADS] * rule.in_minutes,
            ),
            settings=[rule, study.distance_unit, study.inputs["tracts"].max_set_aside],
            checks=(_COVERED,) if uses_table else (ON_THE_ROADS,) if rule.in_minutes else (),
            section=section,
        ),
    ]


def has_table(study: Study, rule: ChoiceRule) -> bool:
    return rule.measured("distances" in study.inputs).distances == "table"


def _distances(tables: Tables, study: Study, rule: ChoiceRule) -> Distances:
    if has_table(study, rule):
        return tables.read("select tract_id, store_id, distance from distances")
    return network_for(tables, study, rule)


def _check_coverage(tables: Tables, market: Market, distances: pd.DataFrame, limit: float) -> None:
    """A distance table that was cut short looks like a map where whole districts have no store."""
    absent = ~market.tracts["tract_id"].isin(distances["tract_id"].unique()).to_numpy()
    if not absent.any():
        return
    message = (
        f"{point_to(market.tracts, 'tract', absent)}: not in the distance table, so "
        f"{market.tracts['population'][absent].sum():,.0f} people have no store. Check that the table is complete."
    )
    if absent.mean() > limit:
        raise InputError(
            f"{message} If it is, raise max_set_aside under [inputs.tracts] above {absent.mean():.2f}."
        )
    tables.warn(_COVERED.name, message)


def read_panel(tables: Tables, study: Study, name: str, model: RevenueModel) -> Panel:
    """`model` has its formulas, borrowed or not. The step must need `choice_sets`, which follows all that is read."""
    stores, rule = _every_period(tables, model), study.rule_for(model)
    distances = _distances(tables, study, rule)
    market, tracts = read_market(tables, name), tables.read("from tract_periods")
    return Panel.around(
        market, model, stores[stores["_wanted"]], tracts, rule, study.distance_unit, distances
    )


def _every_period(tables: Tables, model: RevenueModel | None) -> pd.DataFrame:
    where = (model and model.where) or "true"
    with blaming(f'where = "{where}"', tables.db.table("stores").columns):
        stores = tables.read(
            f"select *, period::varchar as _period, {expression(where)}::boolean as _wanted from stores"
        )
    return stores.assign(_wanted=stores["_wanted"].fillna(False).astype(bool))


def stores_of(tables: Tables, study: Study, model: RevenueModel | None) -> pd.DataFrame:
    stores, rule = model_stores(_every_period(tables, model), model), study.rule_for(model)
    stores = stores[stores["_wanted"] & open_on(stores, rule)]
    counts_all = rule.open_on is None and not (model and model.periods)
    if counts_all and "closed" in stores and (closed := int(stores["closed"].notna().sum())):
        tables.warn(
            "closed_stores_left_out",
            f"{counted(closed, 'store')} with a closed date still count as competitors. To keep only those open on "
            + ("one day, set open_on under [choice_sets]." if model or study.choice_sets else _NOT_CLOSED),
        )
    return stores


def _tracts_of(
    tables: Tables, study: Study, model: RevenueModel | None, stores: pd.DataFrame
) -> pd.DataFrame:
    every = tables.read("select *, period::varchar as _period from tract_periods order by tract_id, period")
    if model and has_periods(every, period := period_of(stores) if len(stores) else None):
        formulas = with_formulas(study, model)
        reasons = usable_tracts(every.assign(density=every.get("density", 1.0)), stores, formulas)[1]
        lost = every.assign(id=every["tract_id"], reason=reasons, period=every["_period"])[reasons.notna()]
        tables.temporary("lost", lost[["id", "reason", "period", "source_file", "source_row"]])
        tables.insert(
            "set_aside",
            "from lost anti join (from set_aside where model is null) using (source_file, source_row)",
        )
        return usable_tracts(tracts_in(every, period), stores, formulas)[0]
    tracts = tables.read("from tracts order by tract_id")
    if model:
        formulas = with_formulas(study, model)
        with lent_formulas(formulas):
            reasons = unusable_tracts(tracts, tables.read("from stores limit 0"), formulas)
        lost = tracts.assign(id=tracts["tract_id"], reason=reasons)[reasons.notna()]
        tables.write("set_aside", lost[["id", "reason", "source_file", "source_row"]])
        tracts = tracts[reasons.isna()]
        if len(lost) and "density" not in tables.db.table("raw_tracts").columns:
            tracts = tracts.assign(density=density(tracts))
    return tracts


def _read_places(tables: Tables, model: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    stores = tables.read(
        f"select stores.*, m.open_share as {OPEN_SHARE} from stores join model_stores as m on m.model = ? "
        "and m.store_id = stores.store_id and m.period is not distinct from stores.period::varchar",
        model,
    )
    period = tables.value("select any_value(period) from model_tracts where model = ?", model)
    tracts = tables.read(
        "select columns(lambda name: name <> 'density'), model_density as density "
        f"from {'tract_periods' if period else 'tracts'} "
        "join (select tract_id, density as model_density from model_tracts where model = $1) using (tract_id) "
        f"where {'period::varchar = $2' if period else '$2::varchar is null'}",
        model,
        period,
    )
    return stores, tracts.drop(columns="model_density")


def read_market(tables: Tables, model: str) -> Market:
    def load() -> Market:
        stores, tracts = _read_places(tables, model)
        stores, tracts = in_cell_order(stores, "store_id"), in_cell_order(tracts, "tract_id")
        for noun, places in (("store", stores), ("tract", tracts)):
            positions = places[[f"{noun}_id"]].assign(**{noun: np.arange(len(places), dtype=np.int32)})
            tables.temporary(f"{noun}_positions", positions)
        rows = tables.db.execute(
            "select tract, store, distance, rank from choice_sets join store_positions using (store_id) "
            "join tract_positions using (tract_id) where model = ?",
            [model],
        ).fetchnumpy()
        tract, store, distance, rank = map(np.asarray, rows.values())
        pairs = ChoiceSets.from_sizes(
            np.bincount(tract, minlength=len(tracts)), store.copy(), distance.copy()
        )
        place = pairs.start[tract] + rank - 1
        pairs.store[place], pairs.distance[place] = store, distance
        return Market(stores, tracts, pairs)

    return tables.remember("market", model, load)
