"""The built-in SQL models. One exists in a study when every table that it reads does."""

from pathlib import Path


def sql_files() -> dict[str, Path]:
    """Each file by its label, such as `staging/stg_stores.sql`."""
    folder = Path(__file__).parent
    return {file.relative_to(folder).as_posix(): file for file in sorted(folder.glob("*/*.sql"))}
