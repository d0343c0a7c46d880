"""The built-in SQL.

A file in `staging/` or `marts/` is a model, which exists in a study when every table that it reads does. A file
under `queries/` takes `$parameters` from a section of the study file, and a step runs it.
"""

from pathlib import Path

_FOLDER = Path(__file__).parent


def sql_files() -> dict[str, Path]:
    """Each model by its label, such as `staging/stg_stores.sql`."""
    files = (file for layer in ("marts", "staging") for file in sorted((_FOLDER / layer).glob("*.sql")))
    return {file.relative_to(_FOLDER).as_posix(): file for file in files}


def query(name: str) -> str:
    """The text of `queries/NAME.sql`, for a name such as `two_stage/weights`."""
    return (_FOLDER / "queries" / f"{name}.sql").read_text("utf-8")
