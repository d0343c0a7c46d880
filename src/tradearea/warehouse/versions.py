"""The warehouse's format version, and the migrations between versions."""

from collections.abc import Callable

from tradearea import __version__
from tradearea.errors import InputError
from tradearea.study.folder import WAREHOUSE_FILE
from tradearea.warehouse import catalog
from tradearea.warehouse.connection import Connection, relations
from tradearea.warehouse.fingerprints import code_hash

FORMAT_VERSION = 1
# MIGRATIONS[n] takes format n to n + 1. Only tables that cannot be rebuilt from the study need one.
MIGRATIONS: dict[int, Callable[[Connection], None]] = {}


def migrate(db: Connection) -> str | None:
    """Brings a warehouse to this format, and returns the hash of the code that wrote it, if that is this format's."""
    query = "select format_version, package_version, code_hash from warehouse_info limit 1"
    if "warehouse_info" not in relations(db) or not (found := db.execute(query).fetchall()):
        return None
    [(version, package, code)] = found
    if version > FORMAT_VERSION:
        raise InputError(
            f"{WAREHOUSE_FILE} has format {version}, from tradearea {package}. This is tradearea {__version__}, "
            f"which writes format {FORMAT_VERSION}. Upgrade tradearea."
        )
    for old in range(version, FORMAT_VERSION):
        MIGRATIONS[old](db)
    return code if version == FORMAT_VERSION else None


def write_stamp(db: Connection, distance_unit: str) -> None:
    db.execute("drop table if exists warehouse_info")
    catalog.create(db, "warehouse_info")
    row = [FORMAT_VERSION, __version__, code_hash(), distance_unit]
    db.execute("insert into warehouse_info values (?, ?, ?, ?, now()::timestamp)", row)
