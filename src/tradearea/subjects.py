"""The one list of subjects, which drives the study file's kinds of model, the plan, the terminal and the report.

A subject is a folder of `assets`, which may hold:

- `steps.py`, whose `steps(study)` gives its assets;
- `*.toml`, which define its tables, and `queries/`, its SQL;
- `summary.py`, whose `summaries(source)` words its results for the terminal and the report's findings;
- `report/`, whose `SECTIONS` follow the findings, with their templates, scripts and styles;
- `demo.py`, whose `files()` gives a simulated study.

Each is loaded only when it is needed, so that a run with nothing to do waits for no numerical library.
"""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType

_ASSETS = Path(__file__).with_name("assets")


@dataclass(frozen=True)
class Subject:
    name: str
    # Whether the name is also a kind of model, whose keys are in `study/NAME.py`.
    is_model: bool = False
    # What `tradearea demo --study` calls its simulated study.
    demo: str | None = None
    # Whether its steps add up floats in SQL, which DuckDB then runs on one thread.
    sums_in_sql: bool = False

    @property
    def folder(self) -> Path:
        return _ASSETS / self.name

    def module(self, name: str) -> ModuleType:
        return import_module(f"tradearea.assets.{self.name}.{name}")


# In the order in which they are built and shown.
SUBJECTS = (
    Subject("inputs"),
    Subject("roads"),
    Subject("price_indices", sums_in_sql=True),
    Subject("revenue", is_model=True, demo="revenue"),
    Subject("mergers"),
    Subject("planning"),
    Subject("shopping", sums_in_sql=True),
    Subject("household_models"),
    Subject("store_choice", is_model=True, demo="panel", sums_in_sql=True),
    Subject("multi_category", is_model=True, demo="categories", sums_in_sql=True),
    Subject("price_regressions", sums_in_sql=True),
    Subject("basket", is_model=True, demo="loss-leader", sums_in_sql=True),
)


def modules(name: str) -> list[ModuleType]:
    """The module or package of this name, from each subject that has one."""
    paths = (f"{name}.py", f"{name}/__init__.py")
    return [each.module(name) for each in SUBJECTS if any((each.folder / path).is_file() for path in paths)]


def query(name: str) -> str:
    """A subject's SQL: `basket/weeks` is the text of `assets/basket/queries/weeks.sql`."""
    subject, file = name.split("/", 1)
    return (_ASSETS / subject / "queries" / f"{file}.sql").read_text("utf-8")
