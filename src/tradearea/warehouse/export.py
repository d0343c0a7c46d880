"""A table of the warehouse as a file, which appears whole or not at all and never replaces the study's own."""

import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import duckdb

from tradearea.errors import InputError, suggestion
from tradearea.sql_text import error_summary
from tradearea.study.files import find_files
from tradearea.study.folder import STUDY_FILE, WAREHOUSE_FILE, working_in
from tradearea.study.loading import load_study
from tradearea.warehouse.connection import Connection, relations
from tradearea.warehouse.export_formats import write_csv, write_excel, write_parquet
from tradearea.warehouse.export_merger import merger_named, write_merger
from tradearea.warehouse.export_points import write_geopackage
from tradearea.warehouse.scratch import is_disk_full, workspace_for


def export_table(db: Connection, folder: Path, table: str, file: Path, raw: bool = False) -> list[str]:
    """Writes a table, or a merger's tables, in the format that `file`'s ending names. Returns notes for the user."""
    known = relations(db)
    merger, ending = merger_named(db, table, known), file.suffix.lower()
    if merger is None and table.lower() not in known:
        raise InputError(f'There is no table "{table}". {suggestion(table, sorted(known))}')
    if merger is not None and ending != ".xlsx":
        raise InputError(f"{file}: a merger's tables make a workbook. Name a file that ends in .xlsx.")
    table = table.lower() if merger is None else merger
    writers: dict[str, Callable[[Connection, str, Path], list[str]]] = {
        ".csv": partial(write_csv, raw=raw),
        ".parquet": write_parquet,
        ".xlsx": write_excel if merger is None else write_merger,
        ".gpkg": write_geopackage,
    }
    try:
        _protect_study(db, folder, file)
        if ending not in writers:
            raise InputError(f"{file}: its ending chooses the format. Use one of {', '.join(writers)}.")
        if file.is_dir():
            raise InputError(f"{file} is a folder. Name a file.")
        if not file.parent.is_dir():
            raise InputError(f"Cannot write {file}: there is no folder {file.parent}. Make it first.")
        _keep_out_of_inputs(folder, file)
        # Beside the file, so that renaming is atomic, and hidden, so that no input's path matches it.
        with tempfile.TemporaryDirectory(prefix=".export-", dir=file.parent.resolve()) as scratch:
            draft = Path(scratch, f"draft{ending}")
            workspace = workspace_for(draft.parent)
            try:
                with working_in(folder):
                    notes = writers[ending](db, table, workspace / draft.name)
                if workspace != draft.parent:
                    shutil.copyfile(workspace / draft.name, draft)
            finally:
                if workspace != draft.parent:
                    shutil.rmtree(workspace, ignore_errors=True)
            draft.replace(file)
    except (OSError, duckdb.IOException) as error:
        if is_disk_full(error):
            raise
        if "No files found" in str(error):
            raise InputError(f"The view {table} cannot be read: {error_summary(error)}") from None
        cause = getattr(error, "strerror", None) or error_summary(error)
        raise InputError(
            f"Cannot write {file}: {cause}. Close it if another program has it open, or name another file."
        ) from None
    except duckdb.Error as error:
        raise InputError(f"The table {table} cannot be written as {ending}: {error_summary(error)}") from None
    return notes


def _protect_study(db: Connection, folder: Path, file: Path) -> None:
    kept = {WAREHOUSE_FILE: "the study's warehouse", STUDY_FILE: "the study file"}
    if "input_files" in relations(db):
        for name, path in db.sql("select input, file from input_files").fetchall():
            kept[path] = f"one of the study's {name} files"
    for path, what in kept.items():
        if _is_same(file, folder / path):
            raise InputError(f"{file} is {what}, and an export would replace it. Name another file.")


def _keep_out_of_inputs(folder: Path, file: Path) -> None:
    """Refuses a file that the next run would read, as `stores*.csv` would read `stores_out.csv`."""
    try:
        inputs = load_study(folder).inputs
    except InputError:
        # A study file in the middle of an edit should not block an export.
        return
    # Only a file that exists can be found, so an empty one stands in for a moment.
    is_new = not (file.exists() or file.is_symlink())
    if is_new:
        file.touch(exist_ok=False)
    try:
        for name, source in inputs.items():
            for pattern in (pattern for part in (source, *source.join) for pattern in part.path):
                found = []
                with suppress(InputError):
                    found = find_files([pattern], folder, name)
                if any(_is_same(file, other) for other in found):
                    raise InputError(
                        f'{file} matches  path = "{pattern}"  under [inputs.{name}], so the next run would read '
                        "it as an input. Name another file."
                    )
    finally:
        if is_new:
            file.unlink()


def _is_same(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and one.samefile(other)
