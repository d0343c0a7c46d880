"""The `tradearea` command."""

import io
import os
import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from tradearea import __version__
from tradearea.cli.console import fail, say
from tradearea.errors import InputError
from tradearea.orchestration.startup import lasting_imports
from tradearea.study.folder import DEMO_FOLDER, STUDY_FILE, full_path, study_folder

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The study folder.", show_default=False)]
Details = Annotated[bool, typer.Option("--details", help="Also print the estimates and the long tables.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"tradearea {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Who shops where, which stores really compete, and what a merger would do."""


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write the study.")] = DEMO_FOLDER,
    study: Annotated[str, typer.Option(metavar="NAME", help="Which demo study.")] = "revenue",
    details: Details = False,
) -> None:
    """Write a simulated study, with its truth.csv, and run it."""
    from tradearea.assets.demos import write_demo

    write_demo(study_folder(folder), study)
    say(f"Wrote a simulated study in {folder}. Its true parameters are in truth.csv.")
    run(folder, details)


@app.command()
def init(folder: Folder) -> None:
    """Draft a study file from the data files in the folder, or write one to fill in."""
    from tradearea.cli.init import start_study

    start_study(folder)


@app.command()
def check(folder: Folder) -> None:
    """Read the inputs and report on them, with every fault at once. Nothing is fitted or published."""
    from tradearea.cli.check import check_study

    if not check_study(folder):
        raise typer.Exit(2)


@app.command()
def chains(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A list of stores.", show_default=False)],
    name: Annotated[str, typer.Option(metavar="COLUMN", help="The column of store names.")],
    out: Annotated[Path, typer.Option(metavar="CSV", help="The file to write, or to add new names to.")],
) -> None:
    """Propose a chain for each store name, in a CSV for you to edit."""
    from tradearea.cli.chains import print_proposal
    from tradearea.ingest.chains.proposal import write_chains

    print_proposal(write_chains(full_path(file), name, full_path(out)), out)


@app.command()
def run(folder: Folder, details: Details = False) -> None:
    """Bring the warehouse and the report up to date, and print the findings."""
    with lasting_imports():
        from tradearea.cli.progress import Progress
        from tradearea.cli.results import print_results
        from tradearea.study.loading import load_study
        from tradearea.warehouse.freshness import is_current

    study = load_study(folder)
    if is_current(study):
        say("Nothing has changed since the last run.")
    else:
        with Progress() as progress:
            from tradearea.orchestration.run import run_study

            run_study(study, progress)
    print_results(study, folder, details)


@app.command()
def ui(folder: Folder, port: Annotated[int, typer.Option(min=1, max=65535, metavar="N")] = 3000) -> None:
    """Serve the Dagster UI, with the schedule and the new-file sensor running."""
    from tradearea.orchestration.ui import serve
    from tradearea.study.loading import load_study

    raise typer.Exit(serve(load_study(folder), port, say))


@app.command()
def sql(
    folder: Folder,
    query: Annotated[str, typer.Argument(metavar="QUERY", help='One query, such as "show tables".')],
    csv: Annotated[bool, typer.Option("--csv", help="Print every row as CSV, at full precision.")] = False,
) -> None:
    """Run read-only SQL on the warehouse."""
    from tradearea.cli.queries import print_query

    print_query(study_folder(folder), query, csv)


@app.command()
def export(
    folder: Folder,
    table: Annotated[
        str,
        typer.Argument(metavar="TABLE", help="A table, a view, or mergers.NAME."),
    ],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Ends in .csv, .parquet, .xlsx or .gpkg.")],
    raw: Annotated[
        bool, typer.Option("--raw", help="In CSV, keep exact text that a spreadsheet would run as a formula.")
    ] = False,
) -> None:
    """Write a table to CSV, Parquet, Excel or GeoPackage, or a merger to a workbook."""
    from tradearea.cli.queries import warn_of_failed_fits
    from tradearea.warehouse.connection import reading
    from tradearea.warehouse.export import export_table

    with reading(study_folder(folder)) as db:
        notes = export_table(db, study_folder(folder), table, full_path(file), raw)
        say("\n".join([f"Wrote {file}.", *notes]))
        warn_of_failed_fits(db)


@app.command()
def history(
    folder: Folder,
    model: Annotated[str | None, typer.Option(metavar="NAME", help="Only this model.")] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Every fit and parameter, not only the latest moves.")
    ] = False,
) -> None:
    """Show past estimates, what moved, and which inputs changed."""
    from tradearea.cli.history import print_history

    print_history(study_folder(folder), model, everything)


def _arguments() -> list[str]:
    """Keeps a path that starts with a dash from being read as an option, and `./~` from being read as home."""
    words = sys.argv[1:]
    for position, word in enumerate(words[1:], 1):
        if word.startswith("./~"):
            words[position] = str(Path(word).absolute())
        elif position == 1 and re.match("-[^-]", word) and os.path.lexists(word):
            words[position] = f"./{word}"
    return words


def _stop_if_disk_full(error: Exception) -> None:
    from tradearea.warehouse.scratch import is_disk_full

    if is_disk_full(error):
        fail(
            "The disk is full, so the results could not be written. Your data, the last warehouse and the last report "
            "are as they were, and the unfinished copies are removed.\nFree some space where you are writing, or in "
            "the temporary folder, and try again. A run needs room for a second copy of the warehouse."
        )
        sys.exit(1)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        # A folder's name need not be valid text.
        sys.stdout.reconfigure(errors="surrogateescape")
    try:
        app(_arguments(), prog_name="tradearea")
    except InputError as error:
        if error.__context__:
            _stop_if_disk_full(error)
        fail(str(error))
        sys.exit(2)
    except BrokenPipeError:
        # Python flushes standard output once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except Exception as error:
        # This is how DuckDB passes on Ctrl-C.
        if isinstance(error, RuntimeError) and str(error) == "Query interrupted":
            sys.exit(130)
        import duckdb

        from tradearea.warehouse.connection import is_storage_failure

        _stop_if_disk_full(error)
        if isinstance(error, duckdb.OutOfMemoryException):
            fail(
                f"DuckDB ran out of room: {str(error).splitlines()[0]}\nRaise memory_gb in {STUDY_FILE}, or free disk space."
            )
            sys.exit(1)
        if not is_storage_failure(error):
            raise
        fail(
            f"A file could not be written or read: {error}\nCheck the free space and permissions, and try again."
        )
        sys.exit(1)
