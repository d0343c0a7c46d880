"""Purchases and scanner files to raw tables, file by file."""

import json
from dataclasses import asdict

import pandas as pd

from tradearea.assets.inputs.raw import READ_AS_WRITTEN, describe_raw, require_unchanged
from tradearea.errors import InputError
from tradearea.ingest import contradictions
from tradearea.ingest.by_file import Contents, FileTable
from tradearea.ingest.loading import LOADED, Loader
from tradearea.ingest.nielsen import TripLoader, with_layout
from tradearea.study.columns_used import column_is_used
from tradearea.study.files import find_files, label, trips_file
from tradearea.study.inputs import INPUTS
from tradearea.study.schema import Study
from tradearea.warehouse.fingerprints import digest, input_hashes
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

_MOST_NOTES = 20


def raw_lines_step(study: Study, name: str) -> Step:
    spec, table, given = INPUTS[name], f"raw_{name}", with_layout(name, study.inputs[name])
    about = f"One row for each row of the {name} files, typed and under our column names."
    # The other settings act on the raw table, so changing them reads no file.
    reading = given.model_dump(mode="json", exclude={"path", "max_set_aside", "max_price_ratio"})
    chain_sources = ["chain", "store_id"] if "stores" in study.inputs else ["chain"]
    hashes: dict[str, str] = {}

    def settings() -> object:
        hashes.clear()
        hashes.update(input_hashes(study, name))
        return [reading, hashes]

    def load(tables: Tables) -> dict[str, object]:
        db = tables.db
        paths = {label(file, study.folder): file for file in find_files(given.path, study.folder, name)}

        def fingerprint(file: str) -> str:
            parts = [file, label(trips_file(paths[file]), study.folder)] if given.layout else [file]
            return digest([reading, [hashes.get(part) for part in parts]])

        def read(file: str) -> Loader:
            tables.progress(file)
            loader = (TripLoader if given.layout else Loader)(
                db, spec, given, study.folder, tables.scratch, column_is_used(study, name)
            )
            if isinstance(loader, TripLoader):
                loader.load_with_trips(paths[file])
            else:
                loader.load([paths[file]])
            if fault := contradictions.impossible_value(db, LOADED, spec):
                raise InputError(fault)
            if name == "purchases" and set(chain_sources).isdisjoint(db.table(LOADED).columns):
                raise InputError(
                    f'{file} has no column "chain". Name it with  columns = {{ chain = "..." }}  under '
                    "[inputs.purchases], or give a store_id and [inputs.stores]."
                )
            return loader

        rows = tables.rows("select file, fingerprint, contents from loaded_files where input = ?", name)
        unchanged = {file for file, before, _ in rows if file in paths and before == fingerprint(file)}
        known = {file: Contents(**json.loads(contents)) for file, _, contents in rows if unchanged}
        raw = FileTable(db, table, spec, known)
        were_read = raw.update(paths, sorted(paths.keys() - unchanged), read)
        require_unchanged(study, name, hashes)
        if not any(contents.days for contents in raw.files.values()):
            raise InputError(
                f'where = "{given.where}"  under [inputs.{name}] leaves no rows. Loosen or remove it.'
            )
        db.execute("delete from loaded_files where input = ?", [name])
        now = [
            (file, fingerprint(file), json.dumps(asdict(contents))) for file, contents in raw.files.items()
        ]
        tables.write("loaded_files", pd.DataFrame(now, columns=["file", "fingerprint", "contents"]))
        describe_raw(tables, study, name, about, hashes)
        notes = list(dict.fromkeys(note for contents in raw.files.values() for note in contents.notes))
        more = [f"There are {len(notes) - _MOST_NOTES:,} more: see loaded_files."] * (
            len(notes) > _MOST_NOTES
        )
        tables.warn(READ_AS_WRITTEN.name, *notes[:_MOST_NOTES], *more)
        tables.warn("no_file_twice", *filter(None, [raw.repeated_file()]))
        tables.warn("no_day_twice", *filter(None, [raw.repeated_day()]))
        return {
            "files": ", ".join(hashes),
            "files_read": ", ".join(were_read),
            "files_removed": ", ".join(sorted({file for file, *_ in rows} - paths.keys())),
            "files_unchanged": len(paths) - len(were_read),
        }

    kept = (Output(table), Output("loaded_files", {"input": name}))
    return Step(
        table,
        "inputs",
        about,
        load,
        (*kept, Output("input_files", {"input": name})),
        settings=settings,
        expressions=(*given.compute.values(), given.where),
        checks=(
            Check("no_file_twice", "No two files hold the same lines.", blocking=True),
            Check("no_day_twice", "No two files hold the same day's lines."),
            READ_AS_WRITTEN,
        ),
        keeps=tuple(output.table for output in kept),
    )
