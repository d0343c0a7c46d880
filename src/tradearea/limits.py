"""Sizes past which a study is refused before memory is spent. Each is well above real use."""

from tradearea.errors import InputError

PAIRS = 200_000_000
PARAMETERS = 5_000
MATRIX_CELLS = 1_000_000_000
FORMULA_CHARACTERS = 10_000
FORMULA_TERMS = 2_000
SITE_CELLS = 1_000_000
SITE_PAIRS = 1_000_000_000
# Of .osm.pbf files in all, and of the points along their roads. Building a graph takes about 100 bytes a point.
ROAD_BYTES = 4_000_000_000
ROAD_POINTS = 100_000_000
# A compressed file may unpack to this many bytes, or to this multiple of its size if that is more.
UNPACKED_BYTES = 250_000_000
UNPACKED_RATIO = 200
# A workbook may span this many cells, or this multiple of the cells that are filled if that is more.
SHEET_CELLS = 5_000_000
SHEET_RATIO = 20


def require(amount: float, limit: int, what: str, remedy: str) -> None:
    if amount > limit:
        raise InputError(f"That is {amount:,.0f} {what}, and the limit is {limit:,}. {remedy}")
