"""A Dask worker's side of a job."""

import hashlib
import pickle
import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from tradearea import __version__
from tradearea.cython_ext import kernel_threads


def source_hash(package: Path) -> str:
    kinds = (".py", ".pyx", ".pxd", ".h")
    files = sorted(file.as_posix() for file in package.rglob("*") if file.suffix in kinds)
    return hashlib.sha256("".join(Path(file).read_text("utf-8") for file in files).encode()).hexdigest()[:8]


# Taken at import, so that a worker left running through an upgrade still shows the code that it has loaded.
VERSION = f"{__version__} (source {source_hash(Path(__file__).parents[1])})"

_lock = threading.Lock()
_opened: dict[int, Any] = {}
_running, _blas_limit = 0, ExitStack()


def run(parcel: np.ndarray, job: bytes) -> bytes:
    """`parcel` holds the pickled task and data. It is opened once, and forgotten when Dask lets go of it."""
    with _lock:
        if id(parcel) not in _opened:
            _opened[id(parcel)] = pickle.loads(parcel.data)
            weakref.finalize(parcel, _opened.pop, id(parcel))
        task, data = _opened[id(parcel)]
    with _one_blas_thread(), kernel_threads(1):
        return pickle.dumps(task(data, pickle.loads(job)))


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so it stays until the last of the worker's threads is done."""
    global _running
    with _lock:
        if _running == 0:
            _blas_limit.enter_context(threadpool_limits(1, "blas"))
        _running += 1
    try:
        yield
    finally:
        with _lock:
            _running -= 1
            if _running == 0:
                _blas_limit.close()
