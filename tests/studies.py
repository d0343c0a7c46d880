"""Small studies on disk, and the command line run in this process."""

import io
import shutil
import sys
from contextlib import nullcontext, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from unittest.mock import patch

import pandas as pd

from tradearea import simulate_market
from tradearea.cli.app import main
from tradearea.warehouse.connection import reading

INPUTS = """
[inputs.stores]
path = "stores*.csv"

[inputs.tracts]
path = "tracts.csv"

[choice_sets]
radius = 10
"""
BASELINE = """
[models.baseline]
utility = "distance + distance:log(income) + club:distance + log(size) + chain"
outside = "log(income) + log(density)"
nests = "format"
"""


@dataclass
class Result:
    code: int
    out: str
    err: str


def tradearea(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        patch.object(sys, "argv", ["tradearea", *map(str, arguments)]),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            return Result(stop.code, out.getvalue(), err.getvalue())
    raise AssertionError("the command did not exit")


def run_in_dagster(study, listener):
    """As the UI runs it."""
    import dagster as dg

    from tradearea.orchestration.assets import study_assets

    quiet = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
    with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance:
        try:
            dg.materialize([study_assets(study, None, listener)], run_config=quiet, instance=instance)
        except dg.Failure as failure:
            raise failure.__cause__ from None


@cache
def _market():
    return simulate_market(500, seed=1, noise=0.05)


def stores():
    return _market().stores.copy()


def tracts():
    return _market().tracts.copy()


class Study:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.warehouse = self.folder / "warehouse.duckdb"

    @classmethod
    def create(cls, folder, settings=INPUTS + BASELINE, **tables):
        study = cls(folder)
        study.folder.mkdir(parents=True, exist_ok=True)
        study.set(settings)
        for name, table in ({"stores": stores(), "tracts": tracts()} | tables).items():
            study.save(name, table)
        return study

    @classmethod
    def of_case(cls, reference, case, folder, extra=""):
        settings = (reference / "cases" / case / "tradearea.toml").read_text()
        study = cls(folder)
        study.set(settings.replace("../../data", (reference / "data").as_posix()) + extra)
        return study

    def copy(self, folder):
        return Study(shutil.copytree(self.folder, folder))

    def set(self, settings):
        (self.folder / "tradearea.toml").write_text(settings, encoding="utf-8")

    def settings(self):
        return (self.folder / "tradearea.toml").read_text(encoding="utf-8")

    def edit(self, old, new):
        assert old in self.settings()
        self.set(self.settings().replace(old, new))

    def add(self, settings):
        self.set(f"{self.settings()}\n{settings}\n")

    def save(self, name, table):
        table.to_csv(self.folder / f"{name}.csv", index=False)

    def run(self, expect=0, dagster=False, details=True):
        with patch("tradearea.orchestration.run.run_study", run_in_dagster) if dagster else nullcontext():
            result = tradearea("run", self.folder, *["--details"] * details)
        assert result.code == expect, result.err
        return result

    def sql(self, query) -> pd.DataFrame:
        with reading(self.folder) as db:
            return db.sql(query).df()

    def value(self, query):
        return self.sql(query).iloc[0, 0]
