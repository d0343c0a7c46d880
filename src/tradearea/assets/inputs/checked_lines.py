"""The checked purchases and scanner lines: views of the raw lines less those set aside, so they are stored once."""

import pandas as pd

from tradearea.assets.inputs.checked import lost_zeros, set_aside_checks
from tradearea.errors import counted
from tradearea.ingest.derive import best_spellings, spelling_note
from tradearea.ingest.nielsen_2021 import unknown_products
from tradearea.sql_text import quoted
from tradearea.study.inputs import INPUTS
from tradearea.study.schema import Study
from tradearea.subjects import query
from tradearea.warehouse import catalog
from tradearea.warehouse.connection import without_join_filters
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

_PLACE = ["source_file", "source_row"]
_AT_STORE = (
    "_line.store_id = _store.store_id and _line.date >= coalesce(_store.first_day, '-infinity'::date) "
    "and _line.date < coalesce(_store.end_day, 'infinity'::date)"
)


def lines_step(study: Study, name: str) -> Step:
    settings, has_stores, is_panel = study.inputs[name], "stores" in study.inputs, name == "purchases"
    about = f"The checked {name}: one row for each line that is not set aside."
    nouns = ["product"] + ["household"] * is_panel + ["store"] * has_stores

    def run(tables: Tables) -> None:
        lines = _with_chains(tables, has_stores) if is_panel else f"from raw_{name}"
        with without_join_filters(tables.db):
            _set_aside(tables, name, lines, nouns, settings.max_price_ratio)
        ours = list(INPUTS[name].columns)
        theirs = sorted(set(tables.db.table(f"raw_{name}").columns) - {*ours, *_PLACE})
        view = f"select {', '.join(map(quoted, [*ours, *theirs, *_PLACE]))} from ({lines}) as _kept"
        if tables.value("select count(*) from set_aside where input = ?", name):
            left_out = f"select source_file, source_row from set_aside where input = '{name}'"
            view += f" anti join ({left_out}) as _left_out using (source_row, source_file)"
        tables.db.execute(f"create view {name} as {view}")
        catalog.describe(tables.db, name, about, catalog.comments_of(tables.db, f"raw_{name}"))

    given = [noun for noun in nouns if f"{noun}s" in study.inputs]
    checks = [
        Check("ids_match", "No id has lost its leading zeros.", lambda t: lost_zeros(t, name, given), True),
        *set_aside_checks(name, None, settings.max_set_aside),
    ]
    if settings.layout and "product" in given:
        about_years = "The products cover the purchases from 2021 on."
        checks.insert(0, Check("products_cover_years", about_years, lambda t: unknown_products(t.db), True))
    outputs = [Output(name), Output("set_aside", {"input": name, "model": None})]
    if is_panel:
        checks.append(Check("chains_agree", "Each chain has one spelling, and each line its store's chain."))
        outputs += [Output("chain_spellings"), *[Output("chain_by_store")] * has_stores]
    return Step(
        name,
        "inputs",
        about,
        run,
        tuple(outputs),
        needs=(f"raw_{name}", *(f"{noun}s" for noun in nouns), *(f"raw_{noun}s" for noun in given)),
        settings=[settings.max_set_aside, settings.max_price_ratio],
        checks=tuple(checks),
    )


def _with_chains(tables: Tables, has_stores: bool) -> str:
    """The query for the raw purchases with their chains settled. It has only the joins that these files need."""
    counts = dict(tables.rows("select chain, count(*) from raw_purchases group by chain"))
    has_blanks = counts.pop(None, 0) > 0
    of_stores = tables.column("select distinct chain from stores") if has_stores else []
    meant = best_spellings(counts, of_stores)
    spellings = pd.DataFrame(sorted(meant.items()), columns=["written", "chain"], dtype="str")
    tables.write("chain_spellings", spellings)
    chain, joins = "_line.chain", ""
    if notes := spelling_note("chain", meant):
        tables.warn("chains_agree", *notes)
        chain, joins = "_spelt.chain", " left join chain_spellings as _spelt on _line.chain = _spelt.written"
    if has_stores:
        tables.insert("chain_by_store", query("inputs/chain_by_store"))
        to_store = f" left join chain_by_store as _store on {_AT_STORE}"
        for count, (file, row, named, actual) in tables.rows(
            f"select count(*), min([_line.source_file, format('{{:12}}', _line.source_row), {chain}, _store.chain]) "
            f"from raw_purchases as _line{joins}{to_store} where {chain} <> _store.chain having count(*) > 0"
        ):
            tables.warn(
                "chains_agree",
                f'{file}, row {row.strip()}: the chain is "{named}", but the stores give that store to "{actual}". '
                f"The line's own chain was kept ({counted(count, 'line')} in all).",
            )
        if has_blanks:
            chain, joins = f"coalesce({chain}, _store.chain)", joins + to_store
    return f"select _line.* replace ({chain} as chain) from raw_purchases as _line{joins}"


def _set_aside(tables: Tables, name: str, lines: str, nouns: list[str], ratio: float) -> None:
    sales = f"select product_id, quantity, spend from raw_{name} where quantity > 0 and spend > 0"
    tables.temporary("_sales", sales, view=True)
    tables.temporary("_bounds", query("inputs/price_bounds"), ratio=ratio)
    tests = {
        "a return": "_line.quantity < 0 or _line.spend < 0",
        "zero quantity": "_line.quantity = 0",
        "zero spend": "_line.spend = 0",
        "no quantity": "_line.quantity is null",
        "no spend": "_line.spend is null",
        "no date": "_line.date is null",
        "unknown product": "_bounds.product_id is null",
    }
    if "household" in nouns:
        tests["unknown household"] = (
            "_line.household_id is null or _line.household_id not in (select household_id from households)"
        )
    else:
        tests["no store"] = "_line.store_id is null"
    if "store" in nouns:
        tests["unknown store"] = (
            "_line.store_id is not null and _line.store_id not in (select store_id from stores)"
        )
    if "household" in nouns:
        tests["no chain"] = "_line.chain is null"
    tests["an absurd unit price"] = (
        "_line.spend / _line.quantity not between _bounds.lowest and _bounds.highest"
    )
    reason = " ".join(f"when {test} then '{reason}'" for reason, test in tests.items())
    # A line of a product that was itself set aside takes that product's reason.
    tables.insert(
        "set_aside",
        f"""
        with faulty as (
            select _line.*, case {reason} end as _reason
            from ({lines}) as _line left join _bounds on _line.product_id = _bounds.product_id
            where _reason is not null
        )
        select
            concat_ws(', ', {"household_id" if "household" in nouns else "store_id"}, date, product_id) as id,
            coalesce(_why, _reason) as reason,
            source_file,
            source_row
        from faulty
        left join (select id as _product, reason as _why from set_aside where input = 'products')
            on product_id = _product and _reason = 'unknown product'
        order by source_file, source_row
        """,
    )
