"""The keys of `[inputs.NAME]`."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from tradearea.study.roads import RoadKeys
from tradearea.study.sections import Count, Fraction, Positive, Section, as_list


def _delimiter(value: object) -> object:
    value = "\t" if value in ("tab", "\\t") else value
    if not isinstance(value, str) or len(value) != 1 or not value.isascii() or value in '"\r\n':
        raise ValueError('it should be one character, such as ";", or "tab"')
    return value


class LongForm(Section):
    """In a table with a row for each variable: the headers of the variables' names and of their values."""

    names: str
    values: str


class Source(Section):
    """Files, and how to read them."""

    path: Annotated[list[Annotated[str, Field(min_length=1)]], BeforeValidator(as_list), Field(min_length=1)]
    columns: dict[str, str] = {}
    missing: dict[str, Annotated[list[str | int | float], BeforeValidator(as_list)]] = {}
    types: dict[str, Literal["text", "number", "date", "boolean"]] = {}
    digits: dict[str, Annotated[Count, Field(le=64)]] = {}
    encoding: str | None = None
    delimiter: Annotated[str, BeforeValidator(_delimiter)] | None = None
    decimal: Literal[".", ","] | None = None
    date_format: str | None = None
    quoted: bool = True
    header_row: Count | None = None
    sheet: str | None = None
    crs: str | int | None = None
    long: LongForm | None = None
    compute: dict[str, str] = {}
    where: str | None = None

    @property
    def expressions(self) -> list[str]:
        return [*self.compute.values(), *filter(None, [self.where])]


class Input(RoadKeys, Source):
    join: Annotated[list[Source], BeforeValidator(as_list)] = []
    chains: Annotated[str, Field(min_length=1)] | None = None
    assumed_sizes: dict[str, Positive] = {}
    fill: dict[str, bool | int | float | str] = {}
    max_set_aside: Fraction = 1 / 3
    layout: Literal["nielsen"] | None = None
    keep_unknown: bool = False
    max_price_ratio: Annotated[float, Field(gt=1)] = 20.0
