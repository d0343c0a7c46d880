"""The compiled kernels: arrays in, arrays out. The caller owns the outputs and the thread count."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_override = threading.local()


def default_threads() -> int:
    """What `kernel_threads` has set, else `OMP_NUM_THREADS`, else the cores that this process may use."""
    if count := getattr(_override, "count", None):
        return count
    setting = os.environ.get("OMP_NUM_THREADS", "")
    if setting.isdigit() and int(setting) > 0:
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def kernel_threads(count: int | None) -> Iterator[None]:
    """Sets `default_threads` for the calling thread alone. None leaves it as it is."""
    before = getattr(_override, "count", None)
    _override.count = count or before
    try:
        yield
    finally:
        _override.count = before
