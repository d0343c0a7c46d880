"""A result in words and small tables. The terminal and the report show the same summaries, each in its own way."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from tradearea import subjects
from tradearea.report.source import Part, Row, Source
from tradearea.report.wording import figure


class Bold(str):
    pass


class Text:
    """A paragraph. Empty parts are left out, so that a clause can be written  condition and "words"."""

    def __init__(self, *parts: object, style: Literal["", "lead", "note", "aside", "alarm"] = "") -> None:
        self.parts, self.style = [part for part in parts if part and isinstance(part, str)], style

    def __bool__(self) -> bool:
        return bool(self.parts)


@dataclass(frozen=True)
class Table:
    rows: Sequence[Row]
    # By heading: a template such as "{margin:.1%}", or a function of the row. A cell that lacks a value is blank.
    columns: Mapping[str, str | Callable[[Row], str]]
    # The headings of the columns of text. The first is one unless this is given.
    text: Sequence[str] | None = None
    # The warehouse's table that has every row, for a reader who is shown only some, and how many that is.
    source: str = ""
    n_rows: int | None = None
    # A heading, and the value of the row by which a click on its cell finds the place on the map.
    locate: tuple[str, str] | None = None
    # How many rows the terminal prints of a table that has a `source`.
    printed: int = 12

    @property
    def numeric(self) -> list[bool]:
        text = list(self.columns)[:1] if self.text is None else self.text
        return [heading not in text for heading in self.columns]

    def cells(self, row: Row, store_labels: Mapping[str, str]) -> list[str]:
        """A template's `store_id` is written with the store's name, if it has one."""
        if row.get("store_id") in store_labels:
            row = row | {"store_id": store_labels[row["store_id"]]}
        return [
            filled(column, row) if isinstance(column, str) else column(row)
            for column in self.columns.values()
        ]

    def rest(self, shown: int) -> str:
        n = self.n_rows or len(self.rows)
        return f"The first {shown:,} of {n:,}. All are in the table {self.source}." if n > shown else ""


Block = Text | Table


@dataclass(frozen=True)
class Summary:
    title: str
    part: Part
    # What the findings show.
    findings: Sequence[Block]
    # What only the subject's own section shows, and the terminal with --details.
    details: Sequence[Block] = ()
    # The model that the result rests on, and the kind and name of the result itself. Their warnings go with it.
    model: str | None = None
    about: tuple[str, str] | None = None
    # The result's own faults in a few words, for the report to put beside each heading.
    faults: Sequence[str] = ()


def summaries(source: Source) -> list[Summary]:
    found = [summary for module in subjects.modules("summary") for summary in module.summaries(source)]
    return sorted(found, key=lambda summary: summary.part)


def filled(template: str, row: Row) -> str:
    """Empty if the row lacks a value that the template needs."""
    known = {k: v for k, v in row.items() if v is not None and not (isinstance(v, float) and math.isnan(v))}
    try:
        return template.format_map(known)
    except KeyError:
        return ""


def alarms(sentences: Iterable[str]) -> list[Text]:
    return [Text(sentence, style="alarm") for sentence in sentences]


def estimates_table(rows: Sequence[Row], source: str = "") -> Table:
    """For rows of `estimates`."""
    columns: dict[str, str | Callable[[Row], str]] = {
        "Parameter": "{parameter}",
        "Estimate": lambda row: figure(row["estimate"]),
        "Std. error": lambda row: figure(row["std_error"]) or row["status"].replace("estimated", ""),
    }
    return Table(rows, columns, source=source)
