"""What a run prints at its end, read from the published warehouse."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path

from tradearea.cli.console import print_table, say, warn
from tradearea.report.source import Part, Source
from tradearea.report.stores import store_labels
from tradearea.report.summary import Block, Bold, Summary, Table, Text, summaries
from tradearea.study.folder import REPORT_FILE, WAREHOUSE_FILE, as_typed
from tradearea.study.schema import Study
from tradearea.warehouse.connection import reading


def print_results(study: Study, folder: Path, details: bool = False) -> None:
    with reading(study.folder) as db:
        source = Source.of(db, study)
        found, introduced = summaries(source), set[object]()
        # In a study that only fits models, the estimates are the answer.
        details = details or all(summary.part != Part.ANSWER for summary in found)
        for summary in found:
            print_summary(source, summary, details, introduced)
        print(flush=True)
        for row in source.rows("select message from checks where not passed order by step, name"):
            warn(row["message"])
    folder = folder if folder.is_dir() else folder.parent
    if not details and any(summary.details for summary in found):
        say(
            f"Tables:     tradearea run {as_typed(folder)} --details  (prints the estimates and the long tables)"
        )
    say(f"Report:     {folder / REPORT_FILE}")
    say(f'Warehouse:  {folder / WAREHOUSE_FILE}  (try:  tradearea sql {as_typed(folder)} "show tables")')


def print_summary(source: Source, summary: Summary, details: bool, introduced: set[object]) -> None:
    """A merger has several summaries, and only its first names the assumptions. `introduced` keeps track."""
    kept = (
        block for block in summary.details if details or (isinstance(block, Text) and block.style == "alarm")
    )
    blocks = list(filter(None, (*summary.findings, *kept)))
    # A result with nothing else to print still says that it is not to be relied on.
    if not (blocks or details or summary.faults or (summary.about and source.reasons(*summary.about))):
        return

    def faults(kind: str, name: str) -> str:
        reasons = " and ".join(source.reasons(kind, name)).upper()
        return reasons and f", which {reasons}"

    is_first = (subject := (summary.model, summary.about or summary.title)) not in introduced
    introduced.add(subject)
    title = summary.title + (faults(*summary.about) if summary.about else "")
    if summary.about and summary.about[0] == "model" and title != summary.title:
        title = f"{summary.title}: {faults(*summary.about).removeprefix(', which ')}; do not rely on these numbers"
    if model := summary.model:
        title += f", on model {model}{faults('model', model)}"
        if model in source.borrowed and is_first:
            title += f", with parameters BORROWED from {source.borrowed[model]}"
    for kind, name in dict.fromkeys([("model", summary.model or ""), summary.about or ("", "")]):
        if kind == "model" and name in source.assumed_sizes and is_first:
            title += f"; sizes ASSUMED for {source.assumed_sizes[name]}"
    print(f"\n{title}")
    print_blocks(blocks, store_labels(source))


def print_blocks(blocks: Iterable[Block], labels: Mapping[str, str]) -> None:
    for block in filter(None, blocks):
        if isinstance(block, Text):
            _print_text(block)
        elif block.rows:
            _print_rows(block, labels)


def _print_text(text: Text) -> None:
    is_loud = text.style == "alarm"
    parts = (part.upper() if is_loud and isinstance(part, Bold) else part for part in text.parts)
    words = "".join(parts).strip().replace("\N{MINUS SIGN}", "-")
    words = f"WARNING: {words}" if is_loud else words
    print(
        textwrap.fill(words, min(shutil.get_terminal_size().columns, 110)) if sys.stdout.isatty() else words
    )


def _print_rows(table: Table, labels: Mapping[str, str]) -> None:
    rows = table.rows[: table.printed] if table.source else table.rows
    print()
    print_table(list(table.columns), (table.cells(row, labels) for row in rows), table.numeric)
    print(f"{rest}\n" if (rest := table.rest(len(rows))) else "")
