"""What the benchmarks share: the yardstick, the reference data, and timing a command."""

import hashlib
import os
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np


def best_of(action: Callable[[], object], repeats: int = 7) -> float:
    return min(timeit.repeat(action, number=1, repeat=repeats))


def yardstick(n_pairs: int) -> float:
    """Seconds for one `numpy.exp` over an array as long as the pairs, into memory that is already mapped."""
    values, out = np.random.default_rng(0).normal(size=n_pairs), np.ones(n_pairs)
    return best_of(lambda: np.exp(values, out=out), 15)


def reference() -> Path:
    if not os.environ.get("TRADEAREA_REFERENCE"):
        sys.exit("Set TRADEAREA_REFERENCE to the folder that holds cases/ and data/.")
    return Path(os.environ["TRADEAREA_REFERENCE"]).resolve()


@cache
def national_reference() -> Path:
    """The folder that holds the national case: the reference data if there is any, or else a simulated country."""
    if os.environ.get("TRADEAREA_REFERENCE"):
        return reference()
    generator = Path(__file__).resolve().with_name("simulated_nation.py")
    version = hashlib.sha256(generator.read_bytes()).hexdigest()[:8]
    folder = generator.parents[1] / "build" / f"simulated-nation-{version}"
    if not (folder / "cases/national/tradearea.toml").exists():
        measure(generator, folder)
    print("TRADEAREA_REFERENCE is not set, so the national case is a simulated country.", flush=True)
    return folder


def source(case: str) -> Path:
    return national_reference() if case == "national" else reference()


def write_case(case: str, folder: Path, extra: str = "", data: Path | None = None) -> None:
    """`data` is a folder to read in place of the reference data."""
    settings = (source(case) / "cases" / case / "tradearea.toml").read_text()
    (folder / "tradearea.toml").write_text(
        settings.replace("../../data", (data or source(case) / "data").as_posix()) + extra
    )


def measure(*arguments: object) -> tuple[float, float]:
    """Seconds and peak gigabytes of a Python command, in a process of its own."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    return time.perf_counter() - began, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def run_study(folder: Path) -> tuple[float, float]:
    return measure("-m", "tradearea", "run", folder)
