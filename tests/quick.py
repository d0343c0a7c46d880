"""Takes away two fixed costs that hundreds of tiny runs in one process would each pay."""

from functools import partial

import duckdb
from jinja2 import Environment, FileSystemBytecodeCache

from tradearea.report import page


def speed_up(patch, folder):
    """Commands that tests start in processes of their own are left as users have them."""
    connect = duckdb.connect

    def on_one_thread(*arguments, config=(), **options):
        return connect(*arguments, config={"threads": 1, **dict(config)}, **options)

    # Handing a tiny query between threads costs more than answering it.
    patch.setattr(duckdb, "connect", on_one_thread)
    patch.setattr(page, "Environment", partial(Environment, bytecode_cache=FileSystemBytecodeCache(folder)))
