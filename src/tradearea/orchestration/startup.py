"""Loading libraries without the garbage collector, which would take a quarter of the time and free nothing."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def lasting_imports() -> Iterator[None]:
    """Every object that exists at the end is left out of later collections, and of the one at exit."""
    was_enabled, n_modules = gc.isenabled(), len(sys.modules)
    gc.disable()
    try:
        yield
        # A process that runs many studies must not keep the garbage of each.
        if len(sys.modules) > n_modules:
            gc.freeze()
    finally:
        if was_enabled:
            gc.enable()
