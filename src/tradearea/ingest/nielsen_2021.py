"""Gives the Kilts panel's files from 2021 on the headers of the earlier ones, so that the two stack."""

import duckdb

from tradearea.errors import InputError
from tradearea.ingest.sheet import ROW, Sheet
from tradearea.names import column_name

_AS_BEFORE = {
    "household_code": "Household_Cd",
    "panelist_zip_code": "Panelist_ZipCd",
    "fips_state_code": "Fips_State_Cd",
    "fips_county_code": "Fips_County_Cd",
    "region_code": "Region_Cd",
}
_ON_EACH_LINE = ("upc", "product_module_code_hms", "multi_hms", "size1_amount_hms", "size1_unit_hms")
PRODUCTS_REMEDY = (
    "products.tsv covers 2004 to 2020 only. From 2021 on, a product's size is on its purchase lines, so add "
    "each purchase.tsv to the path under [inputs.products]."
)


def as_before_2021(db: duckdb.DuckDBPyConnection, sheet: Sheet, table: str, name: str) -> None:
    """`table` is a staged file of the input `name`."""
    cells = {column_name(header): f"c{i}" for i, header in enumerate(sheet.headers)}
    if name == "households" and "household_cd" not in cells:
        sheet.headers = [_AS_BEFORE.get(column_name(header), header) for header in sheet.headers]
    if name == "households" or "upc" not in cells or "upc_ver_uc" in cells:
        return
    is_described = cells.keys() >= set(_ON_EACH_LINE)
    if name == "products" and not is_described and "size1_amount" not in cells:
        raise InputError(f"{sheet.label} has no pack sizes. {PRODUCTS_REMEDY}")
    product = _product(cells) if is_described else {"upc_ver_uc": "null::varchar"}
    if name == "products" and is_described:
        # A product's module and brand are those of its last line.
        kept = {key: f"arg_max({value}, {ROW})" for key, value in product.items()}
        selected = ", ".join(f"{value} as c{i}" for i, value in enumerate(kept.values()))
        by = f"{table}.{cells['upc']}, {product['upc_ver_uc']}"
        db.execute(
            f"create or replace temp table {table} as select {selected}, max({ROW}) as {ROW} from {table} group by {by}"
        )
        sheet.headers = list(kept)
    else:
        db.execute(
            f"create or replace temp table {table} as select * exclude ({ROW}), "
            f"{product['upc_ver_uc']} as c{len(sheet.headers)}, {ROW} from {table}"
        )
        sheet.headers = [*sheet.headers, "upc_ver_uc"]


def _product(cells: dict[str, str]) -> dict[str, str]:
    """SQL for the columns of products.tsv. The pack size takes the place of the version, as in 6x12OZ."""
    upc, module, multi, amount, unit = (f"trim({cells[name]}::varchar)" for name in _ON_EACH_LINE)
    # A single pack has a multi of 0 or 1, and an amount with no point has three implied decimals.
    multi = f"greatest(try_cast({multi} as integer), 1)::varchar"
    amount = f"try_cast({amount} as double) / if(contains({amount}, '.'), 1, 1000)"
    amount = f"regexp_replace(({amount})::varchar, '[.]0$', '')"
    return {
        "upc": upc,
        "upc_ver_uc": f"concat({multi}, 'x', {amount}, {unit})",
        "product_module_code": f"ltrim({module}, '0')",
        "product_group_code": "null::varchar",
        "brand_descr": f"{cells['brand_descr_hms']}::varchar"
        if "brand_descr_hms" in cells
        else "null::varchar",
        "multi": multi,
        "size1_amount": amount,
        "size1_units": unit,
    }


def settle_products(db: duckdb.DuckDBPyConnection, table: str) -> list[str]:
    """Keeps the latest row of each product that came from purchase lines, and gives it its module's category."""
    is_new = "contains(upc_ver_uc, 'x')"
    db.execute(
        f"""
        create or replace temp table {table} as
        select * replace (
            if({is_new}, mode(category) over (partition by product_group), category) as category
        )
        from {table}
        qualify not coalesce({is_new}, false)
            or row_number() over (partition by upc, upc_ver_uc order by source_file desc) = 1
        """
    )
    [(count,)] = db.execute(
        f"update {table} set category = product_group where {is_new} and category is null and product_group is not null"
    ).fetchall()
    note = (
        f"The files from 2021 on have no product_group_code, so {count:,} of the products have their module as "
        "their category. A module that is in products.tsv takes its group from there, if the path names that file."
    )
    return [note] if count else []


def unknown_products(db: duckdb.DuckDBPyConnection) -> str | None:
    """A file of purchases from 2021 on, none of whose products is among the products."""
    found = db.sql(
        "select _line.source_file from (select distinct source_file, product_id from raw_purchases "
        "where not regexp_matches(product_id, '-[0-9]+$')) as _line "
        "left join (select distinct product_id from raw_products) as _known using (product_id) "
        "group by all having count(_known.product_id) = 0 order by all limit 1"
    ).fetchall()
    if not found:
        return None
    return (
        f"{found[0][0]} has no upc_ver_uc, as in the Kilts layout from 2021 on, and none of its products is known. "
        f"{PRODUCTS_REMEDY}"
    )
