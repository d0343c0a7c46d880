"""What a run prints at its end, read from the published warehouse."""

import shutil
import sys
import textwrap
from pathlib import Path

from tradearea.cli.console import print_table, say, warn
from tradearea.report.source import Source
from tradearea.report.summary import Bold, Summary, Table, Text, summaries
from tradearea.study.folder import REPORT_FILE, WAREHOUSE_FILE, as_typed
from tradearea.study.schema import Study
from tradearea.warehouse.connection import reading


def print_results(study: Study, folder: Path) -> None:
    with reading(study.folder) as db:
        source = Source.of(db, study)
        for summary in summaries(source):
            print_summary(source, summary)
        print(flush=True)
        for row in source.rows("select message from checks where not passed order by step, name"):
            warn(row["message"])
    folder = folder if folder.is_dir() else folder.parent
    say(f"Report:     {folder / REPORT_FILE}")
    say(f'Warehouse:  {folder / WAREHOUSE_FILE}  (try:  tradearea sql {as_typed(folder)} "show tables")')


def print_summary(source: Source, summary: Summary) -> None:
    def faults(kind: str, name: str) -> str:
        reasons = " and ".join(source.reasons(kind, name)).upper()
        return reasons and f", which {reasons}"

    title = summary.title + (faults(*summary.about) if summary.about else "")
    if summary.about and summary.about[0] == "model" and title != summary.title:
        title = f"{summary.title}: {faults(*summary.about).removeprefix(', which ')}; do not rely on these numbers"
    if model := summary.model:
        title += f", on model {model}{faults('model', model)}"
        title += (
            f", with parameters BORROWED from {source.borrowed[model]}" if model in source.borrowed else ""
        )
    for kind, name in {("model", summary.model), summary.about or ("", "")}:
        if kind == "model" and name in source.assumed_sizes:
            title += f"; sizes ASSUMED for {source.assumed_sizes[name]}"
    print(f"\n{title}")
    print_blocks(summary)


def print_blocks(summary: Summary) -> None:
    for block in filter(None, (*summary.findings, *summary.details)):
        if isinstance(block, Text):
            _print_text(block)
        elif block.rows:
            _print_rows(block)


def _print_text(text: Text) -> None:
    is_loud = text.style == "alarm"
    parts = (part.upper() if is_loud and isinstance(part, Bold) else part for part in text.parts)
    words = "".join(parts).strip().replace("\N{MINUS SIGN}", "-")
    words = f"WARNING: {words}" if is_loud else words
    print(
        textwrap.fill(words, min(shutil.get_terminal_size().columns, 110)) if sys.stdout.isatty() else words
    )


def _print_rows(table: Table) -> None:
    rows = table.rows[: table.printed] if table.source else table.rows
    print()
    print_table(list(table.columns), map(table.cells, rows), table.numeric)
    print(f"{rest}\n" if (rest := table.rest(len(rows))) else "")
