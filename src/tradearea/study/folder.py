"""Where things live in a study folder."""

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


def study_folder(path: Path) -> Path:
    """The folder that `path` names: itself, or the one that holds it if it is the study file."""
    path = path.expanduser().resolve()
    return path.parent if path.name == STUDY_FILE else path


def sql_models(folder: Path) -> list[Path]:
    """The user's SQL files, without editors' temporary copies."""
    return sorted(file for file in (folder / USER_SQL).glob("*.sql") if not file.name.startswith((".", "~")))


def write_new_study(folder: Path, files: dict[str, str]) -> None:
    """Writes `files` into `folder`, and refuses to replace any that holds something else."""
    try:
        for name, text in files.items():
            target = folder / name
            if target.exists() and target.read_bytes() != text.encode():
                raise InputError(
                    f"{target} already exists, and writing a new study would replace it. Name another "
                    f"folder, or run the study that is there with:  tradearea run {folder}"
                )
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(text.encode())
    except (NotADirectoryError, FileExistsError, PermissionError) as error:
        raise InputError(
            f"Cannot write a study in {folder}: {error.strerror}. Name another folder."
        ) from None
