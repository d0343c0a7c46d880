"""The compiled kernels: arrays in, arrays out. The caller owns the outputs and the thread count."""

import os


def default_threads() -> int:
    """`OMP_NUM_THREADS` if it is set, else the cores that this process may use."""
    setting = os.environ.get("OMP_NUM_THREADS", "")
    if setting.isdigit() and int(setting) > 0:
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
