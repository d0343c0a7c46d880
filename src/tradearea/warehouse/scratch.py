"""Where files are made before they take their place, and how a full disk is told from other faults."""

import errno
import os
import re
import shutil
import sqlite3
import tempfile
from pathlib import Path

import duckdb

from tradearea.errors import InputError
from tradearea.warehouse.fingerprints import digest

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# DuckDB, GDAL and SQLite give the cause only in words.
_FULL_IN_WORDS = (*map(os.strerror, _FULL), "disk is full")


def duckdb_can_read(path: Path) -> bool:
    """DuckDB takes a backslash for a separator, and needs UTF-8. It resolves links, so a link is no cure."""
    return os.name == "nt" or not re.search("[\\\\\ud800-\udfff]", str(path))


def duckdb_can_write(path: Path) -> bool:
    """It also takes `?` for the start of a URL's query, and so misplaces the write-ahead log."""
    return os.name == "nt" or (duckdb_can_read(path) and "?" not in str(path))


def temporary_folder() -> Path:
    folder = Path(tempfile.gettempdir()).resolve()
    if not duckdb_can_write(folder):
        raise InputError(
            f"DuckDB cannot work in the temporary folder {folder}. Set TMPDIR to one with a plainer name."
        )
    return folder


def workspace_for(home: Path) -> Path:
    """`home` if DuckDB can work there, or else a new temporary folder. One process at a time may use a `home`."""
    if duckdb_can_write(home):
        return home
    prefix = f"tradearea-{digest(str(home))[:12]}-"
    # Left by a run that was killed.
    for old in temporary_folder().glob(f"{prefix}*"):
        shutil.rmtree(old, ignore_errors=True)
    return Path(tempfile.mkdtemp(prefix=prefix, dir=temporary_folder()))


def is_disk_full(error: BaseException | None) -> bool:
    """Looks at what led to `error` too, since a reader may have blamed the file that it was unpacking."""
    seen = []
    while error is not None and error not in seen:
        if isinstance(error, OSError) and error.errno:
            if error.errno in _FULL:
                return True
        elif isinstance(error, OSError | duckdb.Error | sqlite3.Error) and any(
            words in str(error) for words in _FULL_IN_WORDS
        ):
            return True
        seen.append(error)
        error = error.__cause__ or error.__context__
    return False
