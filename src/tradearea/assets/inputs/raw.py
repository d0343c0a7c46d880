"""Files to raw tables."""

from collections.abc import Callable

import pandas as pd

from tradearea.errors import InputError
from tradearea.ingest import contradictions, outlines
from tradearea.ingest.loading import LOADED, Loader
from tradearea.ingest.nielsen import NielsenLoader, with_layout
from tradearea.study.columns_used import SELDOM_USED, column_is_used
from tradearea.study.files import find_files
from tradearea.study.inputs import INPUTS
from tradearea.study.schema import Study
from tradearea.warehouse import catalog
from tradearea.warehouse.fingerprints import input_hashes
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

HOUSEHOLD_INCOME = "The household's income; a band's midpoint where it was a band."
READ_AS_WRITTEN = Check("read_as_written", "Nothing had to be guessed, skipped or filled in.")
_CONTRADICTIONS = {
    "on_earth": ("Latitudes and longitudes are possible.", contradictions.off_earth),
    "possible_values": ("No id is blank and no amount is negative.", contradictions.impossible_value),
    "one_row_per_id": ("No id has two rows with different values.", contradictions.conflicting_rows),
}


def raw_step(study: Study, name: str) -> Step:
    spec, table = INPUTS[name], f"raw_{name}"
    about = f"One row for each row of the {name} files, typed and under our column names."
    hashes: dict[str, str] = {}
    is_used = column_is_used(study, name)

    def settings() -> object:
        hashes.clear()
        hashes.update(input_hashes(study, name))
        return [study.inputs[name], hashes, [is_used(each) for each in SELDOM_USED if each in spec.columns]]

    def load(tables: Tables) -> dict[str, object]:
        loader = (NielsenLoader if study.inputs[name].layout else Loader)(
            tables.db, spec, with_layout(name, study.inputs[name]), study.folder, tables.scratch, is_used
        )
        loader.load(find_files(study.inputs[name].path, study.folder, name))
        require_unchanged(study, name, hashes)
        tables.db.execute(
            f"create table {table} as from {LOADED} order by source_file, source_row; drop table {LOADED}"
        )
        if name == "tracts":
            tables.write("tract_outlines", outlines.by_tract(tables.db, table, loader.outlines))
        describe_raw(tables, study, name, about, hashes)
        tables.warn(READ_AS_WRITTEN.name, *loader.notes)
        return {"files": ", ".join(hashes)}

    def test(find: Callable[..., str | None]) -> Callable[[Tables], str | None]:
        return lambda tables: find(tables.db, table, spec)

    checks = [Check(key, text, test(find), blocking=True) for key, (text, find) in _CONTRADICTIONS.items()]
    return Step(
        table,
        "inputs",
        about,
        load,
        (
            Output(table),
            Output("input_files", {"input": name}),
            *[Output("tract_outlines")] * (name == "tracts"),
        ),
        settings=settings,
        expressions=tuple(
            text for each in (study.inputs[name], *study.inputs[name].join) for text in each.expressions
        ),
        checks=(*checks, READ_AS_WRITTEN),
    )


def require_unchanged(study: Study, name: str, hashes: dict[str, str]) -> None:
    if input_hashes(study, name) != hashes:
        raise InputError(
            f"The {name} files changed while they were being read. Run again once they are complete."
        )


def describe_raw(tables: Tables, study: Study, name: str, about: str, hashes: dict[str, str]) -> None:
    """Comments on the raw table, and lists its files."""
    known = INPUTS[name].columns
    ours = {c: text for c, text in catalog.glossary().items() if c in known or c.startswith("source_")}
    if name == "households":
        ours["income"] = HOUSEHOLD_INCOME
    catalog.describe(tables.db, f"raw_{name}", about, ours, f"The user's own column, from [inputs.{name}].")
    files = [(file, digest, (study.folder / file).stat().st_size) for file, digest in hashes.items()]
    tables.write("input_files", pd.DataFrame(files, columns=["file", "sha256", "bytes"]))
