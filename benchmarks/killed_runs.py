"""Kills `tradearea run` at random moments, and checks that nothing is lost.

A small simulated study with a merger goes through four changes, and an analyst adds a row to a table before each.
Runs that are left alone give the reference tables. Each trial then takes a copy from before a change, runs it, sends
SIGKILL, inspects what is left, and runs it again. Half the moments are drawn from the whole run, and half from its
publishing, which is short. To save time, each core has trials of its own, and forks
its runs from a process that has loaded the libraries.
"""

import argparse
import gc
import io
import json
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd
from harness import machine
from warehouse_tables import Results, differences, read_results

import tradearea
from tradearea.cli import app
from tradearea.cython_ext import default_threads
from tradearea.study.folder import REPORT_FILE, STUDY_FILE, WAREHOUSE_FILE
from tradearea.warehouse import freshness, publishing
from tradearea.warehouse.connection import connect, log_of, reading
from tradearea.warehouse.fingerprints import file_hash

STUDY = """
[inputs.stores]
path = "stores.csv"

[inputs.tracts]
path = "tracts.csv"

[choice_sets]
radius = 10

[models.baseline]
utility = "distance + log(size) + chain"
nests = "format"

[mergers.deal]
parties = ["Alder", "Birch"]
margin = 0.3
"""
# A file, and what becomes of its text. The second and fourth refit nothing and everything.
CHANGES: list[tuple[str, Callable[[str], str]]] = [
    ("stores.csv", lambda text: "".join(text.splitlines(keepends=True)[:-5])),
    (STUDY_FILE, lambda text: text.replace("margin = 0.3", "margin = 0.2")),
    (STUDY_FILE, lambda text: text.replace("+ chain", "+ chain + distance:log(income)")),
    (STUDY_FILE, lambda text: text.replace("radius = 10", "radius = 8")),
]
PHASES = ("starting", "building", "publishing", "printing")
_PATIENCE = 120
FORKS = multiprocessing.get_context("fork")


@dataclass(frozen=True)
class State:
    """All that a study's folder has published."""

    tables: Results
    history: list[tuple]
    view: list[tuple]
    report: str
    report_on_record: str

    @classmethod
    def of(cls, folder: Path) -> "State":
        with reading(folder) as db:
            history = db.sql("from estimate_history order by fit_id, position").fetchall()
            view = db.sql("from noted_stores order by all").fetchall()
            [(metadata,)] = db.sql("select metadata from build_steps where step = 'report'").fetchall()
        report = file_hash(folder / REPORT_FILE)
        return cls(read_results(folder), history, view, report, json.loads(metadata)[REPORT_FILE])


@dataclass(frozen=True)
class Change:
    """A study that is about to be run, and what a run that is left alone makes of it."""

    folder: Path
    old: State
    new: State
    seconds: float
    publishing_seconds: float


class Lost(Exception):
    pass


def inspect(folder: Path, change: Change) -> str:
    """Which result the folder holds. Raises `Lost` unless that is whole."""
    try:
        found = State.of(folder)
    except (tradearea.InputError, duckdb.Error, ValueError) as error:
        raise Lost(f"the results cannot be read: {error}") from None
    old, new = change.old, change.new
    if found.history[: len(old.history)] != old.history:
        raise Lost("the history has lost rows")
    if found.view != old.view:
        raise Lost("the analyst's view has changed")
    from_old, from_new = (differences(found.tables, state.tables) for state in (old, new))
    if from_old and from_new:
        raise Lost(f"neither the old tables ({', '.join(from_old)}) nor the new ({', '.join(from_new)})")
    if found.report == found.report_on_record:
        return "new" if from_old else "old"
    # The two files take their places by two renames, the warehouse first.
    if found.report == old.report:
        return "new, with the old report"
    raise Lost("the report is not one that a run wrote")


def command(folder: Path, began: Any, is_publishing: Any, unsafe: bool) -> None:
    """In a forked process: `tradearea run`, which notes in `began` when it enters each phase."""

    def note(owner: object, name: str, phase: str, is_at_end: bool = False) -> None:
        function = getattr(owner, name)

        def noted(*arguments: object, **options: object) -> object:
            result = function(*arguments, **options) if is_at_end else None
            began[PHASES.index(phase)] = time.monotonic()
            if phase == "publishing":
                is_publishing.release()
            return result if is_at_end else function(*arguments, **options)

        setattr(owner, name, noted)

    note(publishing.Draft, "__init__", "building")
    note(publishing.Draft, "publish", "publishing")
    note(freshness, "write_receipt", "printing", is_at_end=True)
    if unsafe:
        Path.replace = overwrite
    with (folder / "log").open("w") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    sys.argv = ["tradearea", "run", str(folder)]
    app.main()


def overwrite(source: Path, target: Path) -> None:
    """What a careless run would do in place of a rename, on a slow disk."""
    with source.open("rb") as old, target.open("wb", buffering=0) as new:
        while new.write(old.read(2**18)):
            time.sleep(0.002)
    source.unlink()


def run(
    folder: Path, kill_after: float | None = None, in_publishing: bool = False, unsafe: bool = False
) -> tuple[str | None, np.ndarray]:
    """The phase in which it was killed, if it was, and the seconds of each phase of a whole run."""
    # Neither takes a lock that a killed process could keep.
    began, is_publishing = FORKS.RawArray("d", len(PHASES)), FORKS.Semaphore(0)
    process = FORKS.Process(target=command, args=(folder, began, is_publishing, unsafe))
    process.start()
    began[0] = time.monotonic()
    while in_publishing and process.is_alive() and not is_publishing.acquire(timeout=0.1):
        pass
    if kill_after is not None:
        time.sleep(kill_after)
        process.kill()
    process.join(_PATIENCE)
    if process.is_alive():
        process.kill()
        sys.exit(f"A run had not ended after {_PATIENCE} s:\n{(folder / 'log').read_text()}")
    if kill_after is not None and process.exitcode == -signal.SIGKILL:
        return PHASES[np.flatnonzero(began).max()], np.empty(0)
    if process.exitcode:
        raise Lost(f"a run failed: {(folder / 'log').read_text()}")
    return None, np.diff([*began, time.monotonic()])


def as_analyst(folder: Path, statements: str) -> None:
    with connect(folder / WAREHOUSE_FILE) as db:
        db.execute(statements)


def first_run(folder: Path) -> pd.DataFrame:
    """Returns the stores. It runs in this process, so that forks find the libraries loaded and the SQL parsed."""
    folder.mkdir()
    market = tradearea.simulate_market(500, seed=1, noise=0.05)
    market.stores.to_csv(folder / "stores.csv", index=False)
    market.tracts.to_csv(folder / "tracts.csv", index=False)
    (folder / STUDY_FILE).write_text(STUDY)
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        app.run(folder)
    gc.freeze()
    return market.stores


def prepare(scratch: Path, unsafe: bool) -> list[Change]:
    ids = first_run(folder := scratch / "reference")["store_id"]
    as_analyst(
        folder,
        "create table notes (store_id varchar, note varchar);"
        "create view noted_stores as select store_id, chain, note from notes join stores using (store_id)",
    )
    changes = []
    for number, (name, edit) in enumerate(CHANGES):
        # Every other row is only in DuckDB's log, as when the analyst's own program has crashed.
        log_only = "pragma disable_checkpoint_on_shutdown;" * (number % 2)
        as_analyst(folder, f"{log_only} insert into notes values ('{ids[number]}', 'seen')")
        (folder / name).write_text(edit((folder / name).read_text()))
        before = shutil.copytree(folder, scratch / f"before-{number}")
        old, seconds, new = State.of(before), run(folder, unsafe=unsafe)[1], State.of(folder)
        if len(new.view) != number + 1 or new.view != old.view or not differences(old.tables, new.tables):
            sys.exit(f"Change {number + 1} lost a row of the analyst's, or changed no result.")
        changes.append(Change(before, old, new, seconds.sum(), seconds[PHASES.index("publishing")]))
    return changes


def harms() -> Iterator[tuple[str, Callable[[Path], None]]]:
    for name in (WAREHOUSE_FILE, REPORT_FILE):
        yield (
            f"half of {name}",
            lambda folder, n=name: os.truncate(folder / n, (folder / n).stat().st_size // 2),
        )
    for harm, statement in {
        "a lost row of history": "delete from estimate_history where fit_id = 1 and parameter = 'distance'",
        "a lost row of the analyst's": "delete from notes where rowid = 0",
        "a lost view": "drop view noted_stores",
        "a last digit changed": "update estimates set estimate = nextafter(estimate, 0)",
    }.items():
        yield harm, lambda folder, statement=statement: as_analyst(folder, statement)
    yield "a lost log", lambda folder: log_of(folder / WAREHOUSE_FILE).unlink()


def show_that_harm_is_seen(change: Change, scratch: Path) -> None:
    seen = []
    for harm, do in harms():
        do(folder := shutil.copytree(change.folder, scratch / harm))
        try:
            inspect(folder, change)
        except Lost:
            seen.append(harm)
        else:
            sys.exit(f"The check did not see {harm}.")
    print(f"The check fails on purpose-made harm: {', '.join(seen)}.", flush=True)


def trial(number: int, change: Change, options: argparse.Namespace) -> tuple[str, str]:
    """The phase of the kill, and what it left."""
    rng, in_publishing = np.random.default_rng([options.seed, number]), number % 2 == 1
    span = change.publishing_seconds if in_publishing else change.seconds
    while True:
        with tempfile.TemporaryDirectory() as scratch:
            folder = shutil.copytree(change.folder, Path(scratch, "study"))
            # A little past the usual end, since this run may be slower.
            phase, _ = run(folder, rng.uniform(0, 1.1 * span), in_publishing, options.unsafe)
            if phase is None:
                # It finished first, and so does not count.
                continue
            try:
                left = inspect(folder, change)
                run(folder)
                if (then := inspect(folder, change)) != "new":
                    raise Lost(f"the next run left this: {then}")
            except Lost as error:
                print(f"Trial {number}, killed while {phase}: {error}", flush=True)
                return phase, "LOST"
            return phase, left


def trials(numbers: range, options: argparse.Namespace) -> Counter[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as scratch:
        changes = prepare(Path(scratch), options.unsafe)
        if 0 in numbers:
            seconds = np.mean([(change.seconds, change.publishing_seconds) for change in changes], axis=0)
            print("A run takes {:.2f} s, of which publishing takes {:.3f} s.".format(*seconds))
            show_that_harm_is_seen(changes[1], Path(scratch))
        return Counter(trial(n, changes[n // 2 % len(changes)], options) for n in numbers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--processes", type=int, default=min(default_threads(), 8))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--unsafe", action="store_true", help="overwrite files in place, to see the check fail"
    )
    options, began = parser.parse_args(), time.perf_counter()
    print(machine(), flush=True)
    # OpenMP's threads do not survive a fork.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    size = -(-options.runs // options.processes)
    shares = [range(options.runs)[first : first + size] for first in range(0, options.runs, size)]
    with ProcessPoolExecutor(len(shares), multiprocessing.get_context("spawn")) as pool:
        found = sum(pool.map(trials, shares, [options] * len(shares)), Counter())
    print(f"\n{'killed while':<14}{'it left':<26}runs")
    for phase, left in sorted(found, key=lambda each: (PHASES.index(each[0]), each[1])):
        print(f"{phase:<14}{left:<26}{found[phase, left]:>4}")
    n_lost = sum(count for (_, left), count in found.items() if left == "LOST")
    print(f"\n{n_lost} of {options.runs} killed runs lost anything, in {time.perf_counter() - began:.0f} s.")
    sys.exit(n_lost > 0)


if __name__ == "__main__":
    main()
