"""Results go to standard output; progress and warnings to standard error. Users' text is never markup."""

import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

messages = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def say(text: str) -> None:
    messages.print(text)


def warn(text: str) -> None:
    messages.print(Text.assemble(("Warning: ", "bold yellow"), text))


def fail(text: str) -> None:
    messages.print(Text.assemble(("Error: ", "bold red"), text))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[bool]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header, is_numeric in zip(headers, numeric, strict=True):
        table.add_column(Text(header), justify="right" if is_numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    # In a pipe or a file nothing should be wrapped to fit.
    Console(width=None if sys.stdout.isatty() else 100_000, highlight=False).print(table)
