"""US tract ids: made from their state, county and tract codes, and told apart by census."""

import re
from collections.abc import Collection, Iterable, Mapping

import duckdb

from tradearea.errors import InputError
from tradearea.ingest.sheet import ROW, Sheet, loosely

# As the API, the centres of population, TIGER and NHGIS name them, with the digits of each.
_PARTS = (
    (r"state(fp|fips|code|a)?([012]0)?", 2),
    (r"county(fp|fips|code|a)?([012]0)?", 3),
    (r"(census)?tract(ce|code|a)?([012]0)?", 6),
    (r"(blkgrp|blockgroup)(ce|a)?([012]0)?", 1),
)
_ONE_CENSUS = (
    "Take every file from one census: the American Community Survey has 2010 tracts up to 2019, and 2020 "
    "tracts from 2020 on."
)


def is_part(header: str) -> bool:
    return any(re.fullmatch(pattern, loosely(header)) for pattern, _ in _PARTS)


def add_tract_id(db: duckdb.DuckDBPyConnection, sheet: Sheet, table: str) -> bool:
    """Adds the column `tract_id` to a staged table that has the id's parts. False if it has not."""
    parts = []
    for pattern, digits in _PARTS:
        named = [i for i, header in enumerate(sheet.headers) if re.fullmatch(pattern, loosely(header))]
        codes = {code for i in named if (code := _code(db, sheet, table, i, digits))}
        if not codes and digits > 1:
            return False
        if (
            len(codes) > 1
            and db.sql(f"from {table} where {' <> '.join(sorted(codes)[:2])} limit 1").fetchall()
        ):
            raise InputError(
                f"{sheet.label} has the codes {' and '.join(sheet.headers[i] for i in named)}, which differ. Say "
                'which make the id, as in  compute = { tract_id = "statefp || countyfp || tractce" }.'
            )
        parts += sorted(codes)[:1]
    db.execute(
        f"create or replace temp table {table} as select * exclude ({ROW}), "
        f"{' || '.join(parts)} as c{len(sheet.headers)}, {ROW} from {table}"
    )
    sheet.headers = [*sheet.headers, "tract_id"]
    return True


def _code(db: duckdb.DuckDBPyConnection, sheet: Sheet, table: str, position: int, digits: int) -> str | None:
    """SQL for the column as a code of so many digits. None if it holds something else, such as names."""
    cell = f"nullif(trim(c{position}::varchar), '')"
    texts = [text for (text,) in db.sql(f"select distinct {cell} from {table}").fetchall() if text]
    if texts and all(re.fullmatch(rf"[0-9]{{1,{digits}}}(\.0)?", text) for text in texts):
        is_bare = loosely(sheet.headers[position]) in ("tract", "censustract")
        if is_bare and max(len(text.removesuffix(".0")) for text in texts) < 5:
            raise InputError(
                f'{sheet.label}: {sheet.headers[position]} has values such as "{min(texts)}". Tract 101 has the '
                "code 010100, and the code 000101 without its zeros is tract 1.01, so the id cannot be made. "
                "Export the column as six digits, or make tract_id with compute."
            )
        return f"lpad(split_part({cell}, '.', 1), {digits}, '0')"
    if digits == 6 and texts and all(re.fullmatch(r"[0-9]{1,4}(\.[0-9]{1,2})?", text) for text in texts):
        return f"lpad(split_part({cell}, '.', 1), 4, '0') || rpad(split_part({cell}, '.', 2), 2, '0')"
    return None


def us_tracts(ids: Iterable[str | None]) -> list[str]:
    return sorted(each for each in ids if each and re.fullmatch("[0-9]{11,12}", each))


def census_mismatch(ours: Collection[str], theirs: Collection[str]) -> str | None:
    """Whether the ids that two files do not share look like tracts that a census split or renumbered."""
    ours, theirs = us_tracts(ours), us_tracts(theirs)
    if {a[:4] for a in ours if a[:2] == "09"} | {b[:4] for b in theirs if b[:2] == "09"} >= {
        "0900",
        "0901",
        "0911",
    }:
        return (
            "Connecticut's tract ids changed in 2022, when planning regions replaced its counties. Take every "
            "file from before 2022, or every file from 2022 on."
        )
    # A tract that is split keeps its first four digits. Tracts that are merged get a new number.
    for length, fewest in ((9, 1), (5, 3)):
        others: Mapping[str, str] = {each[:length]: each for each in reversed(theirs)}
        pairs = [(a, b) for a in ours if (b := others.get(a[:length])) and len(a) == len(b)]
        if len(pairs) >= fewest:
            return (
                f"The files seem to mix 2010 and 2020 tracts: one has {pairs[0][0]} where the other has "
                f"{pairs[0][1]}. Tracts that were redrawn do not match, and they are often the fastest growing. "
                f"{_ONE_CENSUS}"
            )
    return None


def overlap_warning(db: duckdb.DuckDBPyConnection, table: str) -> list[str]:
    """A tract that is listed beside the tracts into which it was split."""
    found = db.sql(
        f"""
        with us as (from {table} where regexp_full_match(tract_id, '[0-9]{{11}}'))
        select _a.source_file, _a.source_row, _a.tract_id, _b.tract_id, _b.source_file,
            count(distinct _a.tract_id) over ()
        from us as _a join us as _b on left(_a.tract_id, 9) = left(_b.tract_id, 9)
        where right(_a.tract_id, 2) = '00' and right(_b.tract_id, 2) <> '00' and _a.source_file <> _b.source_file
        order by all limit 1
        """
    ).fetchall()
    return [
        f"{file}, row {row}: tract {whole} is listed beside {part} in {other}, which is a part of it "
        f"({count:,} such in all). The files seem to mix 2010 and 2020 tracts, so some people count twice. "
        f"{_ONE_CENSUS}"
        for file, row, whole, part, other, count in found
    ]
