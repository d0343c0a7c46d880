"""Where things live in a study folder."""

import os
import shlex
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tradearea.errors import InputError

STUDY_FILE = "tradearea.toml"
WAREHOUSE_FILE = "warehouse.duckdb"
REPORT_FILE = "report.html"
USER_SQL = "sql"
PRIVATE = ".tradearea"
RUN_LOCK = "run.lock"
SUPERSEDED = "superseded"
DEMO_FOLDER = Path("tradearea-demo")
_WORKING_DIRECTORY = threading.RLock()


def study_folder(path: Path) -> Path:
    """The folder that `path` names: itself, or the one that holds it if it is the study file."""
    path = full_path(path).resolve()
    return path.parent if path.name == STUDY_FILE and not os.path.isdir(path) else path  # noqa: PTH112


def full_path(path: Path) -> Path:
    """A leading `~` is a home folder, unless something of that very name exists."""
    if path.is_absolute():
        return path
    with _WORKING_DIRECTORY:
        # Unlike Path's, this expanduser leaves a name such as "~draft" alone.
        return Path(path if os.path.lexists(path) else os.path.expanduser(path)).absolute()  # noqa: PTH111


def as_typed(path: Path) -> str:
    """The path as it must be typed in a command."""
    return shlex.quote(f"./{path}" if str(path).startswith(("-", "~")) and path.exists() else str(path))


@contextmanager
def working_in(folder: Path) -> Iterator[None]:
    """Makes `folder` the working directory for a moment, for one thread at a time.

    DuckDB tries a relative path there first, whatever its `file_search_path`. Rewriting the user's SQL instead
    would miss paths that are computed, or that lie in views and macros.
    """
    with _WORKING_DIRECTORY:
        try:
            before = Path.cwd()
        except FileNotFoundError:
            before = Path(folder.anchor)
        os.chdir(folder)
        try:
            yield
        finally:
            with suppress(OSError):
                os.chdir(before)


def sql_models(folder: Path) -> list[Path]:
    """The user's SQL files, without editors' temporary copies."""
    return sorted(file for file in (folder / USER_SQL).glob("*.sql") if not file.name.startswith((".", "~")))


def write_new_study(folder: Path, files: dict[str, str]) -> None:
    """Writes `files` into `folder`, and refuses to replace any that holds something else."""
    made: list[Path] = []
    try:
        for name, text in files.items():
            target = folder / name
            if target.exists() and target.read_bytes() != text.encode():
                raise InputError(
                    f"{target} already exists, and writing a new study would replace it. Name another "
                    f"folder, or run the study that is there with:  tradearea run {as_typed(folder)}"
                )
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            if not (folder / name).exists():
                made.append(folder / name)
                made[-1].write_bytes(text.encode())
    except OSError as error:
        # Half of a file would be taken for one that the user has changed.
        for file in made:
            with suppress(OSError):
                file.unlink()
        raise InputError(
            f"Cannot write a study in {folder}: {error.strerror}. Name another folder."
        ) from None
