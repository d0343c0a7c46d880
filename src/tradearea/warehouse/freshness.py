"""Tells, without building anything, that a run would change nothing.

Each finished run leaves a receipt of what went in and what came out. If all of that still holds, there is no
need to wait for Dagster and the numerical libraries to load.
"""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from tradearea.errors import InputError
from tradearea.study.folder import PRIVATE, SUPERSEDED, WAREHOUSE_FILE
from tradearea.study.schema import Study
from tradearea.warehouse.connection import log_of, reading
from tradearea.warehouse.fingerprints import code_hash, digest, file_hash, input_hashes
from tradearea.warehouse.lenders import read_lent


def _path(folder: Path) -> Path:
    return folder / PRIVATE / "receipt.json"


def _read(folder: Path) -> dict:
    try:
        return json.loads(_path(folder).read_text())
    except (OSError, ValueError):
        return {}


def _made_from(study: Study, inputs: Mapping[str, Mapping[str, str]], lent: Mapping[str, str]) -> str:
    files = sorted((name, file, sha256) for name, hashes in inputs.items() for file, sha256 in hashes.items())
    return digest([code_hash(), study, study.sql, files, sorted(lent.items())])


def _as_borrowed(study: Study) -> dict[str, str]:
    """What the run took from other studies, which may have been refitted since."""
    if not study.lenders:
        return {}
    with reading(study.folder) as db:
        query = "select model, lender_fingerprint from fitted_models where lender_fingerprint is not null"
        return dict(db.sql(query).fetchall())


def write_receipt(
    study: Study, inputs: Mapping[str, Mapping[str, str]] | None, outputs: Mapping[str, str]
) -> None:
    """`inputs` is None when the study also reads something whose changes cannot be seen."""
    made_from = inputs is not None and _made_from(study, inputs, _as_borrowed(study))
    receipt = {"made_from": made_from, "outputs": outputs}
    try:
        _path(study.folder).write_text(json.dumps(receipt))
    except OSError:
        # The results are published. Without a receipt, the next run only takes longer to see that.
        with suppress(OSError):
            _path(study.folder).unlink()


def _unchanged(folder: Path, names: Iterable[str], receipt: dict) -> bool:
    outputs = receipt.get("outputs", {})
    return not log_of(folder / WAREHOUSE_FILE).exists() and all(
        (folder / name).is_file() and file_hash(folder / name) == outputs.get(name) for name in names
    )


def is_as_published(folder: Path) -> bool:
    """Whether nobody has written to the warehouse since a run left it."""
    return _unchanged(folder, [WAREHOUSE_FILE], _read(folder))


def is_current(study: Study) -> bool:
    receipt = _read(study.folder)
    if not receipt.get("made_from") or any((study.folder / PRIVATE / SUPERSEDED).glob("*.duckdb")):
        return False
    try:
        inputs = {name: input_hashes(study, name) for name in study.inputs}
        lent = {name: read_lent(lender, study.folder).fingerprint for name, lender in study.lenders.items()}
        return receipt["made_from"] == _made_from(study, inputs, lent) and _unchanged(
            study.folder, receipt["outputs"], receipt
        )
    except InputError:
        return False
