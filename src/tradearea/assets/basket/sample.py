"""The step that turns purchases into a basket model's household-weeks and prices."""

from typing import Any

from tradearea import limits
from tradearea.assets.basket.households import choose_households
from tradearea.assets.inputs.checked import set_aside_checks
from tradearea.errors import InputError, suggestion
from tradearea.estimation.basket.sample import whole_weeks
from tradearea.estimation.basket.warnings import sample_warnings
from tradearea.estimation.core.labels import spelling
from tradearea.study.basket import ESTIMATION_KEYS, BasketModel, BasketPricing
from tradearea.study.schema import Study
from tradearea.subjects import query
from tradearea.warehouse.steps import Check, Output, Step, owned_by
from tradearea.warehouse.tables import Tables

HOUSEHOLD_WEEKS, CELLS, EFFECTS = 10_000_000, 100_000_000, 1_000
_CHECKS = (
    Check(
        "units_as_bought",
        "Every purchase is a whole number of packs, up to max_units, at a chain within reach.",
    ),
    Check("weeks_kept", "No week is left out of a household's time in the panel."),
    Check("weeks_seen", "The purchases have no week that seems to be missing."),
    Check("prices_seen", "Most prices were seen in their own week, and their sources agree."),
)
_WRITTEN = ("samples", "weeks", "units", "unlisted", "week_prices", "distances", "pairs")


def inputs_of(study: Study, model: BasketModel) -> tuple[str, ...]:
    stores = ("stores",) * ("stores" in study.inputs)
    return ("products", "purchases", "households", *stores, *("scanner",) * model.uses_scanner(study))


def sample_step(study: Study, name: str, model: BasketModel) -> Step:
    limit = study.inputs.get("households", study.inputs["purchases"]).max_set_aside

    def run(tables: Tables) -> dict[str, int]:
        tables.temporary("_lines", query("basket/lines"), view=True)
        _list(tables, model)
        _build(tables, study, name, model, limit)
        [summary] = tables.read("from basket_samples where model = ?", name).to_dict("records")
        _review(tables, name, model, summary)
        return {"households": summary["n_households"], "household-weeks": summary["n_household_weeks"]}

    keys = model.model_dump(exclude={*ESTIMATION_KEYS, *BasketPricing.model_fields, "household_fit"})
    # It also seeds the ban's intervals, and then does not bear on the sample.
    keys["seed"] = model.seed if model.max_households else 0
    return Step(
        f"models/{name}/sample",
        "demand",
        "One row for each household and week of the basket model, with what it bought and the week's prices.",
        run,
        (
            *owned_by(name, *(f"basket_{table}" for table in _WRITTEN)),
            Output("set_aside", {"input": "households", "model": name}),
        ),
        needs=inputs_of(study, model),
        settings=[keys, study.distance_unit, limit],
        checks=(*_CHECKS, set_aside_checks("households", name, limit)[1]),
        section=f"[models.{name}]",
    )


def _list(tables: Tables, model: BasketModel) -> None:
    """The temporary tables `_products` and `_chains`, once every name in the lists is known."""
    found = tables.read("select product_id from products where list_contains(?, product_id)", model.products)
    for product in model.products:
        if product not in set(found["product_id"]):
            raise InputError(f'products has "{product}", {_why_unknown(tables, product)}')
    known = sorted(tables.read("select distinct chain from purchases")["chain"])
    chains = [spelling(chain, known) for chain in model.chains]
    if None in chains:
        chain = model.chains[chains.index(None)]
        raise InputError(f'chains has "{chain}", at which there is no purchase. {suggestion(chain, known)}')
    for table, column, names in (("_products", "product_id", model.products), ("_chains", "chain", chains)):
        listed = f"select unnest($names) as {column}, unnest(range(len($names))) as position"
        tables.temporary(table, listed, names=names)


def _why_unknown(tables: Tables, product: str) -> str:
    if reason := tables.value("select reason from set_aside where input = 'products' and id = ?", product):
        return f"which was set aside for {reason}. Mend its row of the products, or take it off the list."
    near = tables.read(
        "select product_id from products order by jaro_similarity(lower(product_id), lower(?)) desc, product_id "
        "limit 200",
        product,
    )
    return f"which is no product_id of the products. {suggestion(product, near['product_id'])}"


def _build(tables: Tables, study: Study, name: str, model: BasketModel, limit: float) -> None:
    def make(table: str, **parameters: Any) -> None:
        tables.temporary(f"_{table}", query(f"basket/{table}"), **parameters)

    make("shopped")
    [(since, until)] = tables.db.sql("select min(week), max(week) from _shopped").fetchall()
    span = whole_weeks(since, until, model.first_day, model.last_day)
    make("spells", max_gap=model.max_gap, balanced=model.balanced, **span)
    reach, n_out_of_reach = choose_households(tables, study, model, limit)
    _refuse_too_many(tables, model)
    make("bought", **span)
    make("weeks", time_effects=model.time_effects)
    kept = "from _weeks where not is_unknown and not is_idle order by household_id, week"
    tables.insert("basket_weeks", f"select * exclude (is_unknown, is_idle) {kept}")
    tables.insert("basket_units", query("basket/units"), max_units=model.max_units)
    tables.insert("basket_unlisted", query("basket/unlisted"), model=name)
    tables.insert("basket_distances", "from _distances where isfinite(distance) order by household_id, chain")
    periods = tables.value("select count(distinct period) from basket_weeks where model = ?", name)
    pairs = tables.value("select count(distinct (product_id, chain)) from basket_units where model = ?", name)
    remedy = "List fewer products or chains, or choose longer time_effects."
    limits.require(pairs + periods - 1, EFFECTS, "product-chain and time effects", remedy)

    sources = ["panel_prices", *["scanner_prices"] * model.uses_scanner(study)]
    seen = " union all ".join(f"(\n{query(f'basket/{source}')})" for source in sources)
    tables.temporary("_seen", seen)
    tables.insert("basket_week_prices", query("basket/prices"), model=name, max_fill=model.max_fill)
    tables.insert("basket_pairs", query("basket/pairs"), model=name)
    summary = f"select *, $reach as max_distance, $n as n_out_of_reach from (\n{query('basket/summary')})"
    tables.insert("basket_samples", summary, model=name, reach=reach, n=n_out_of_reach)


def _refuse_too_many(tables: Tables, model: BasketModel) -> None:
    weeks = tables.value("select coalesce(sum((last_week - first_week) // 7 + 1), 0) from _spells")
    remedy = "Set max_households, or first_day and last_day."
    limits.require(weeks, HOUSEHOLD_WEEKS, "household-weeks", remedy)
    cells = weeks * len(model.products) * len(model.chains)
    limits.require(cells, CELLS, "household-weeks times products times chains", remedy)


def _review(tables: Tables, name: str, model: BasketModel, summary: dict[Any, Any]) -> None:
    pairs = tables.read("from basket_pairs where model = ? order by position", name)
    weeks = tables.read(
        "select week::varchar as week, count(*) as present, count(*) filter (listed or unlisted) as shopped "
        "from basket_weeks where model = ? group by week order by week",
        name,
    )
    shopped = tables.read(
        "select avg((listed or unlisted)::integer) as share from basket_weeks where model = ? group by household_id",
        name,
    )
    for check, messages in sample_warnings(model, summary, pairs, weeks, shopped["share"]).items():
        tables.warn(check, *messages)
