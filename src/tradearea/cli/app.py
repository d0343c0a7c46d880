"""The `tradearea` command."""

import os
import sys
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from tradearea import __version__
from tradearea.cli.console import fail, say
from tradearea.errors import InputError
from tradearea.study.folder import DEMO_FOLDER, STUDY_FILE, study_folder, write_new_study

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The study folder.", show_default=False)]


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
) -> None:
    """Write a simulated study, with its truth.csv, and run it."""
    from tradearea.simulation.demos import write_demo

    write_demo(study_folder(folder), study)
    say(f"Wrote a simulated study in {folder}. Its true parameters are in truth.csv.")
    run(folder)


@app.command()
def init(folder: Folder) -> None:
    """Write a commented study file to fill in."""
    template = files("tradearea.study").joinpath("template.toml").read_text("utf-8")
    write_new_study(study_folder(folder), {STUDY_FILE: template})
    (study_folder(folder) / "data").mkdir(exist_ok=True)
    print(f"Wrote {folder / STUDY_FILE}. Point it at your stores and tracts, then:  tradearea run {folder}")


@app.command()
def run(folder: Folder) -> None:
    """Bring the warehouse up to date, and print the estimates."""
    from tradearea.cli.progress import Progress
    from tradearea.cli.results import print_results
    from tradearea.study.loading import load_study

    study = load_study(folder)
    with Progress() as progress:
        from tradearea.orchestration.run import run_study

        run_study(study, progress)
    print_results(study, folder)


@app.command()
def ui(folder: Folder, port: Annotated[int, typer.Option(min=1, max=65535, metavar="N")] = 3000) -> None:
    """Serve the Dagster UI for a study."""
    from tradearea.orchestration.ui import HOST, require_free, serve
    from tradearea.study.loading import load_study

    study = load_study(folder)
    require_free(port)
    say(f"Starting the Dagster UI at http://{HOST}:{port}. Stop it with Ctrl-C.")
    raise typer.Exit(serve(study.folder, port))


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
    table: Annotated[str, typer.Argument(metavar="TABLE", help="A table or view of the warehouse.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Ends in .csv, .parquet, .xlsx or .gpkg.")],
    raw: Annotated[
        bool, typer.Option("--raw", help="In CSV, keep exact text that a spreadsheet would run as a formula.")
    ] = False,
) -> None:
    """Write a table to CSV, Parquet, Excel or GeoPackage."""
    from tradearea.cli.queries import warn_of_failed_fits
    from tradearea.warehouse.connection import reading
    from tradearea.warehouse.export import export_table

    with reading(study_folder(folder)) as db:
        notes = export_table(db, study_folder(folder), table, file.expanduser(), raw)
        say("\n".join([f"Wrote {file}.", *notes]))
        warn_of_failed_fits(db)


def main() -> None:
    try:
        app(prog_name="tradearea")
    except InputError as error:
        fail(str(error))
        sys.exit(2)
    except BrokenPipeError:
        # Python flushes standard output once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
