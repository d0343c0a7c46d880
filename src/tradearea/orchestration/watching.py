"""Which of a study's files are watched, and whether they have stopped changing."""

import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tradearea.errors import InputError
from tradearea.study.files import input_files, label, lender_folder
from tradearea.study.folder import PRIVATE, REPORT_FILE, STUDY_FILE, WAREHOUSE_FILE, sql_models
from tradearea.study.schema import Study

SETTLE_SECONDS = 5
_OUTPUTS = (PRIVATE, REPORT_FILE, WAREHOUSE_FILE, f"{WAREHOUSE_FILE}.wal")


class Stamp(NamedTuple):
    size: int
    modified_ns: int
    # A copy can keep the size and the modification time of the file it replaces, but not this.
    touched_ns: int


Stamps = dict[str, Stamp]


def source_stamps(folder: Path) -> Stamps:
    """The files that decide which assets exist."""
    return _stamps([folder / STUDY_FILE, *sql_models(folder)], folder)


def input_stamps(study: Study) -> Stamps:
    files: list[Path] = []
    for name in study.inputs:
        # An input with no files is a state like any other, and the run says what is wrong with it.
        with suppress(InputError, OSError):
            files += input_files(study, name)
    files += [lender_folder(lender, study.folder) / WAREHOUSE_FILE for lender in study.lenders.values()]
    outputs = {study.folder / name for name in _OUTPUTS}
    return _stamps((file for file in files if outputs.isdisjoint([file, *file.parents])), study.folder)


def wait_for_inputs(study: Study) -> None:
    """Returns once no input file is being written."""
    before, now = None, input_stamps(study)
    while now != before and any(s.touched_ns / 1e9 > time.time() - SETTLE_SECONDS for s in now.values()):
        time.sleep(SETTLE_SECONDS)
        before, now = now, input_stamps(study)


def _stamps(files: Iterable[Path], folder: Path) -> Stamps:
    stamps = {}
    for file in files:
        with suppress(OSError):
            status = file.stat()
            stamps[label(file, folder)] = Stamp(status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    return stamps
