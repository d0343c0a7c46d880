"""Finds a store's name, address and town under the headers that publishers give them."""

import duckdb

from tradearea.ingest.sheet import loosely
from tradearea.sql_text import quoted

# In order of preference, as `loosely` spells them.
_HEADERS = {
    "name": "storename dbaname dba tradename tradingname locationname businessname sitename",
    "address": "storeaddress streetaddress storestreetaddress address1 addressline1 addr addone street streetname",
    "town": "city storecity storetown towncity cityname townname posttown locality municipality",
}


def add_store_names(db: duckdb.DuckDBPyConnection, table: str) -> None:
    """Adds those of the three columns that the table has under another header, and leaves that column as it is."""
    present = db.table(table).columns
    by_header = {loosely(name): name for name in present}
    for ours, headers in _HEADERS.items():
        theirs = [by_header[header] for header in headers.split() if header in by_header]
        if ours in present or not theirs:
            continue
        values = [f"{quoted(name)}::varchar" for name in theirs]
        if ours == "address" and (number := by_header.get("streetnumber")):
            values = [
                f"nullif(concat_ws(' ', {quoted(number)}, {value}), '')"
                if loosely(name) == "streetname"
                else value
                for name, value in zip(theirs, values, strict=True)
            ]
        db.execute(f"alter table {table} add column {ours} varchar")
        db.execute(f"update {table} set {ours} = coalesce({', '.join(values)})")
