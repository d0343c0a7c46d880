"""A step is one unit of work on the warehouse. Each becomes one Dagster asset."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from tradearea.sql_text import literal, quoted
from tradearea.warehouse.tables import Tables


@dataclass(frozen=True)
class Output:
    """A table that a step owns: all of it, or the rows that have the values in `rows`."""

    table: str
    rows: Mapping[str, str | None] = field(default_factory=dict)

    @property
    def condition(self) -> str:
        tests = [f"{quoted(c)} {'is null' if v is None else '= ' + literal(v)}" for c, v in self.rows.items()]
        return " and ".join(tests) or "true"


@dataclass(frozen=True)
class Check:
    """`test` returns what is wrong, or None. Without one, the step reports through `Tables.warn`."""

    name: str
    description: str
    test: Callable[[Tables], str | None] | None = None
    blocking: bool = False


@dataclass(frozen=True)
class Batch:
    """Steps whose slow part can be done for all at once, when more than one of them is out of date."""

    steps: tuple[str, ...]
    # Takes the steps that are out of date, writes nothing, and returns a result for each.
    run: Callable[[Tables, Sequence[str]], Sequence[object]]

    @staticmethod
    def result(tables: Tables) -> Any:
        """What the batch left for the running step; None if the step is on its own."""
        return tables.shared.pop(tables.step.name, (None, None))[1]


@dataclass(frozen=True)
class Adjustment:
    """Brings a step's tables up to date in place, when only some cheap settings have changed.

    The step must read nothing that a parent's adjustment changes, and its checks and the figures beside its
    asset must not depend on the cheap settings.
    """

    # The step's other settings.
    unless_changed: object
    run: Callable[[Tables], None] = lambda tables: None


@dataclass(frozen=True)
class Step:
    name: str
    group: str
    description: str
    # Returns figures to show beside the asset.
    run: Callable[[Tables], Mapping[str, Any] | None]
    outputs: tuple[Output, ...]
    needs: tuple[str, ...] = ()
    # Everything that the result depends on besides `needs` and the code. A function is called at run time.
    settings: object = None
    checks: tuple[Check, ...] = ()
    # Whether equal output leaves later steps untouched. They must then read nothing but its tables.
    by_content: bool = False
    kind: str = "python"
    # Put before the step's messages, such as "[models.baseline]".
    section: str = ""
    # Files that the step writes for the study folder, published with the warehouse.
    files: tuple[str, ...] = ()
    # Permanent tables that it adds rows to.
    appends: tuple[str, ...] = ()
    # True if it reads something whose changes cannot be seen, and so runs every time.
    volatile: bool = False
    # True if it runs SQL of the user's that may name a file, whose path starts from the study folder.
    reads_files: bool = False
    # The user's SQL expressions that it evaluates, such as `compute` and `where`. They may call an analyst's macro.
    expressions: tuple[str | None, ...] = ()
    # The outputs that it finds as its last good run left them, to update them. New code still starts afresh.
    keeps: tuple[str, ...] = ()
    batch: Batch | None = None
    adjustment: Adjustment | None = None

    @property
    def tables(self) -> set[str]:
        return {*(output.table for output in self.outputs), *self.appends}

    def marks(self, table: str) -> Mapping[str, str | None]:
        """The values that mark rows of `table` as this step's."""
        [output] = [output for output in self.outputs if output.table == table]
        return output.rows


@dataclass(frozen=True)
class Outcome:
    version: str
    reused: bool
    metadata: Mapping[str, Any]
    # By check: what is wrong, or None.
    findings: Mapping[str, str | None]

    def blocked_by(self, step: Step) -> str | None:
        return next(
            filter(None, (self.findings[check.name] for check in step.checks if check.blocking)), None
        )


class Listener:
    """Hears how a build is going. This one ignores it."""

    def progress(self, step: str, message: str) -> None:
        pass

    def finished(self, step: str, outcome: Outcome, seconds: float) -> None:
        pass

    def notice(self, message: str) -> None:
        pass


def owned_by(model: str, *tables: str) -> tuple[Output, ...]:
    return tuple(Output(table, {"model": model}) for table in tables)
