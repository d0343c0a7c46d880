"""Connections that never reach the network, and files that DuckDB 1.4 can read."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import duckdb

from tradearea.errors import InputError
from tradearea.sql_text import error_summary, literal
from tradearea.study.folder import WAREHOUSE_FILE, as_typed
from tradearea.warehouse.scratch import duckdb_can_read, duckdb_can_write, is_disk_full, temporary_folder

Connection = duckdb.DuckDBPyConnection
_OFFLINE: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
}


def connect(file: Path | None = None, read_only: bool = False) -> Connection:
    """Attaches `file` to a new in-memory database. DuckDB caches direct connections by path, and so would
    go on showing a file that has since been replaced."""
    db = duckdb.connect(config={**_OFFLINE, "storage_compatibility_version": "v1.4.0"})
    try:
        db.execute("set enable_progress_bar = false; set TimeZone = 'UTC'")
        if file is not None:
            mode = "read_only" if read_only else "storage_version 'v1.4.0'"
            db.execute(f"attach {literal(str(file))} as warehouse ({mode}); use warehouse")
            if not read_only:
                db.execute(f"set temp_directory = {literal(f'{file}.spill')}")
    except BaseException:
        db.close()
        raise
    return db


@contextmanager
def without_join_filters(db: Connection) -> Iterator[None]:
    """DuckDB filters a scan by the keys that it is joined to. Where nearly every row matches, that doubles the time."""
    db.execute("set disabled_optimizers = 'join_filter_pushdown'")
    try:
        yield
    finally:
        # A database that has failed may refuse this too, which must not hide the cause.
        with suppress(duckdb.Error):
            db.execute("reset disabled_optimizers")


def is_storage_failure(error: BaseException) -> bool:
    """DuckDB reports a failed write as a failed commit or checkpoint too."""
    return isinstance(
        error, OSError | duckdb.IOException | duckdb.TransactionException | duckdb.FatalException
    )


def log_of(file: Path) -> Path:
    return file.with_name(file.name + ".wal")


def stamp(file: Path) -> tuple:
    """Changes whenever the database or its write-ahead log does."""
    found = []
    for path in (file, log_of(file)):
        try:
            status = path.stat()
            found.append((status.st_ino, status.st_size, status.st_mtime_ns))
        except FileNotFoundError:
            found.append((0, 0, 0))
    return tuple(found)


class Copy(NamedTuple):
    db: Connection
    # Of the original, when it was copied.
    stamp: tuple
    # True if the original has a log that was written for another file.
    has_stray_log: bool = False


def _connect_any_format(copy: Path, original: Path) -> Connection:
    """A file that an analyst's newer DuckDB created is first written again in the format that 1.4 reads."""
    try:
        return connect(copy)
    except duckdb.InvalidInputException as error:
        if "storage version" not in str(error):
            raise
    older = copy.with_name(copy.name + ".older")
    older.unlink(missing_ok=True)
    # Opened for writing, so that its log is taken in.
    with duckdb.connect(config=_OFFLINE) as db:
        db.execute(f"attach {literal(str(copy))} as warehouse; use warehouse")
        try:
            db.execute(f"attach {literal(str(older))} as older (storage_version 'v1.4.0')")
            db.execute("copy from database warehouse to older")
        except duckdb.Error as error:
            if is_storage_failure(error):
                raise
            raise InputError(
                f"{original} was created in a newer format than DuckDB 1.4's, and something in it cannot be "
                f"converted: {error_summary(error)}\nThe file is not damaged. Move that table to another database, or "
                "rename the file to start a new warehouse."
            ) from None
    older.replace(copy)
    return connect(copy)


def open_copy(file: Path, copy: Path) -> Copy:
    """Opens a copy of `file`, whoever has that locked."""
    for _ in range(20):
        before = stamp(file)
        shutil.copyfile(file, copy)
        log_of(copy).unlink(missing_ok=True)
        with suppress(FileNotFoundError):
            shutil.copyfile(log_of(file), log_of(copy))
        if stamp(file) == before:
            break
    else:
        raise InputError(f"{file} is being written to without a pause. Let that finish, and try again.")
    try:
        try:
            return Copy(_connect_any_format(copy, file), before)
        except duckdb.Error as error:
            # A log left by someone who was writing to an earlier warehouse does not belong to this one.
            if is_disk_full(error) or not log_of(copy).exists():
                raise
            log_of(copy).unlink()
            return Copy(_connect_any_format(copy, file), before, has_stray_log=True)
    except duckdb.Error as error:
        if is_disk_full(error):
            raise
        cause = error_summary(error).replace(str(copy), file.name)
        raise InputError(
            f"{file} cannot be opened: {cause}\nRestore it from a backup, or move it away to start a new one."
        ) from None


@contextmanager
def reading(folder: Path) -> Iterator[Connection]:
    """The published warehouse as it is now. A later run neither waits for this nor shows through.

    A user's query or view may name files, so run it within `working_in(folder)`.
    """
    file = folder / WAREHOUSE_FILE
    if not file.is_file():
        raise InputError(
            f"There is no warehouse in {folder} yet. Build it with:  tradearea run {as_typed(folder)}"
        )
    with tempfile.TemporaryDirectory(dir=temporary_folder()) as scratch:
        db = None
        if duckdb_can_write(file) or (duckdb_can_read(file) and not log_of(file).exists()):
            with suppress(duckdb.Error):
                db = connect(file, read_only=True)
        with db or open_copy(file, Path(scratch, WAREHOUSE_FILE)).db as db:
            db.execute(f"set temp_directory = {literal(str(Path(scratch, 'spill')))}")
            yield db


def relations(db: Connection) -> dict[str, str]:
    """The warehouse's tables and views, by lower-case name: `table` or `view`."""
    ours = "where database_name = 'warehouse' and schema_name = 'main'"
    found = db.execute(
        f"select lower(table_name), 'table' from duckdb_tables() {ours} "
        f"union all select lower(view_name), 'view' from duckdb_views() {ours}"
    )
    return dict(found.fetchall())
