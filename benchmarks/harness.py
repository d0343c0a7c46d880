"""What the benchmarks share: the machine's name, the reference data, and timing a command."""

import hashlib
import os
import platform
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from functools import cache
from pathlib import Path

from tradearea.cython_ext import default_threads

_VECTORS = {
    "avx512f": "AVX-512",
    "avx2": "AVX2",
    "avx": "AVX",
    "sse4_2": "SSE4.2",
    "sve": "SVE",
    "asimd": "NEON",
}


def best_of(action: Callable[[], object], repeats: int = 7) -> float:
    return min(timeit.repeat(action, number=1, repeat=repeats))


def machine() -> str:
    """One line: the processor, its cores, and its widest vector instructions."""
    name, flags = _processor()
    vectors = next(
        (label for flag, label in _VECTORS.items() if flag in flags), "unknown vector instructions"
    )
    cores, threads = os.cpu_count() or 1, default_threads()
    used = f" (threads = {threads})" if threads != cores else ""
    return f"{name}, {cores} logical core{'s' * (cores > 1)}{used}, {vectors}, {platform.system()}"


def _processor() -> tuple[str, list[str]]:
    """Its name, and its features as Linux spells them."""
    if sys.platform == "darwin":
        text = subprocess.run(["sysctl", "machdep.cpu"], capture_output=True, text=True).stdout
    else:
        text = Path("/proc/cpuinfo").read_text() if sys.platform == "linux" else ""
    about = {
        key.strip(): value.strip() for key, _, value in (line.partition(":") for line in text.splitlines())
    }
    name = about.get("model name") or about.get("machdep.cpu.brand_string") or platform.machine()
    if "cpu family" in about:
        # A virtual machine often gives only the brand.
        name += f" (family {about['cpu family']}, model {about.get('model')})"
    flags = " ".join(value for key, value in about.items() if key.lower().endswith(("flags", "features")))
    return name, flags.lower().split() + ["asimd"] * (platform.machine().lower() == "arm64")


def reference() -> Path:
    if not has_reference():
        sys.exit("Set TRADEAREA_REFERENCE to the folder that holds cases/ and data/.")
    return Path(os.environ["TRADEAREA_REFERENCE"]).resolve()


def has_reference() -> bool:
    return bool(os.environ.get("TRADEAREA_REFERENCE"))


def national_reference() -> Path:
    """The folder that holds the national case: the reference data if there is any, or else a simulated country."""
    return (
        reference() if has_reference() else _simulated("nation", "the national case is a simulated country")
    )


def england_wales_data() -> Path:
    """The folder of the stores and census areas of England and Wales, or of as many simulated ones."""
    root = reference() if has_reference() else _simulated("england", "the stores and areas are simulated")
    return root / "data/england-wales"


@cache
def _simulated(name: str, meaning: str) -> Path:
    generator = Path(__file__).resolve().with_name(f"simulated_{name}.py")
    version = hashlib.sha256(generator.read_bytes()).hexdigest()[:8]
    folder = generator.parents[1] / "build" / f"simulated-{name}-{version}"
    if not (folder / "whole").exists():
        measure(generator, folder)
        (folder / "whole").touch()
    print(f"TRADEAREA_REFERENCE is not set, so {meaning}.", flush=True)
    return folder


def source(case: str) -> Path:
    return national_reference() if case == "national" else reference()


def write_case(case: str, folder: Path, extra: str = "", data: Path | None = None) -> None:
    """`data` is a folder to read in place of the reference data."""
    settings = (source(case) / "cases" / case / "tradearea.toml").read_text()
    (folder / "tradearea.toml").write_text(
        settings.replace("../../data", (data or source(case) / "data").as_posix()) + extra
    )


def measure(*arguments: object, python: Path | None = None) -> tuple[float, float]:
    """Seconds and peak gigabytes of a Python command, in a process of its own."""
    began = time.perf_counter()
    # Another installation must not find this one's source.
    environment = os.environ | {"PYTHONPATH": ""} if python else None
    command = [python or sys.executable, *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    return time.perf_counter() - began, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def run_study(folder: Path, python: Path | None = None) -> tuple[float, float]:
    return measure("-m", "tradearea", "run", folder, python=python)
