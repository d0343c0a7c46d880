"""The checked households and products."""

from dataclasses import replace

from tradearea.assets.inputs.checked import split, split_step
from tradearea.assets.inputs.raw import HOUSEHOLD_INCOME
from tradearea.errors import counted
from tradearea.ingest.pack_sizes import volumes
from tradearea.study.inputs import INPUTS
from tradearea.study.schema import Study
from tradearea.warehouse import catalog
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

_HOUSEHOLDS = "The checked households: one row for each household_id."


def products_step(study: Study) -> Step:
    step = split_step(study, "products", _check_products)
    nested = Check("groups_in_one_category", "Each product group is in one category.", _split_groups)
    return replace(step, checks=(*step.checks, nested))


def households_step(study: Study) -> Step:
    is_given = "households" in study.inputs
    adds_buyers = "purchases" in study.inputs and (not is_given or study.inputs["households"].keep_unknown)

    def run(tables: Tables) -> None:
        db = tables.db
        given = "stg_households" if is_given else "(select '' as household_id limit 0)"
        parts = [
            "select null::varchar as household_id, null::varchar as household_type, null::varchar as region, "
            "null::double as income, null::double as household_size where false",
            f"from {given}",
        ]
        if adds_buyers:
            buyers = "select household_id, min(source_file) as source_file from raw_purchases group by all"
            parts.append(
                f"select *, null::bigint as source_row from ({buyers}) anti join {given} using (household_id) "
                "where household_id is not null"
            )
        rows = " union all by name ".join(f"({part})" for part in parts)
        replaced = [
            f"coalesce({name}, if(count({name}) over () = 0, 'all', 'unknown')) as {name}"
            for name in ("household_type", "region")
        ]
        if {"lat", "lon"} <= set(db.sql(rows).columns):
            # Geocoders write (0, 0) when they fail.
            replaced += [
                f"case when abs(lat) + abs(lon) > 0 then {name} end as {name}" for name in ("lat", "lon")
            ]
        db.execute(
            f"create table households as select * replace ({', '.join(replaced)}) from ({rows}) order by household_id"
        )
        comments = (
            catalog.glossary() | catalog.comments_of(db, "stg_households") | {"income": HOUSEHOLD_INCOME}
        )
        catalog.describe(db, "households", _HOUSEHOLDS, comments)
        if not is_given:
            tables.warn("all_known", *_twins(tables))
        elif adds_buyers and (n := tables.value("select count(*) from households where source_row is null")):
            tables.warn(
                "all_known", f"{counted(n, 'household')} kept with nothing known but their purchases."
            )

    return Step(
        "households",
        "inputs",
        _HOUSEHOLDS,
        run,
        (Output("households"),),
        needs=("stg_households",) * is_given + ("raw_purchases",) * adds_buyers,
        checks=(Check("all_known", "Each household in the purchases is known, and has one id."),),
        by_content=True,
    )


def _twins(tables: Tables) -> list[str]:
    """With no households to check against, a file that lost its zeros shows only as look-alike ids."""
    found = tables.rows(
        "select min(household_id), max(household_id), max(length(household_id)) from households "
        "group by ltrim(household_id, '0') having count(*) > 1 order by all limit 1"
    )
    return [
        f"{first} and {second} were taken as two households. If one has lost a leading zero, set  "
        f"digits = {{ household_id = {length} }}  under [inputs.purchases]."
        for first, second, length in found
    ]


def _check_products(tables: Tables) -> None:
    blank = "select null::double as volume, null::varchar as pack_size, null::varchar as unit where false"
    staged = f"(from stg_products union all by name ({blank}))"
    found = volumes(
        tables.read(
            f"select product_id, product_group, volume, pack_size, unit from {staged} where set_aside_reason is null"
        )
    )
    tables.temporary("found", found)
    unused = "" if "pack_size" in tables.db.table("stg_products").columns else "exclude (pack_size)"
    judged = f"""(
        select _given.* {unused} replace (
            found.volume::double as volume,
            found.unit::varchar as unit,
            coalesce(_given.set_aside_reason, found.set_aside_reason::varchar) as set_aside_reason
        )
        from {staged} as _given left join found on _given.product_id = found.product_id::varchar
    )"""
    split(tables, INPUTS["products"], judged)


def _split_groups(tables: Tables) -> str | None:
    found = tables.rows(
        "select product_group, min(category), max(category), count(*) over () from products "
        "group by product_group having min(category) <> max(category) order by all limit 1"
    )
    if not found:
        return None
    [(group, first, second, count)] = found
    return (
        f'{counted(count, "product group")} in more than one category, as "{group}" is in "{first}" and "{second}". '
        "To part them, set  compute = { product_group = \"category || ': ' || product_group\" }  under [inputs.products]."
    )
