"""The built-in SQL models. Each exists in a study when every table that it reads does."""

from pathlib import Path

_FOLDER = Path(__file__).parent


def sql_files() -> dict[str, Path]:
    """Each model by its label, such as `staging/stg_stores.sql`."""
    files = (file for layer in ("marts", "staging") for file in sorted((_FOLDER / layer).glob("*.sql")))
    return {file.relative_to(_FOLDER).as_posix(): file for file in files}
