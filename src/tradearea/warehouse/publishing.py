"""A run works on a private copy of the warehouse, and publishes it by one rename."""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from tradearea.errors import InputError
from tradearea.sql_text import literal
from tradearea.study.folder import PRIVATE, WAREHOUSE_FILE
from tradearea.warehouse.connection import connect, log_of, open_copy


@contextmanager
def exclusive(folder: Path, notice: Callable[[str], None]) -> Iterator[None]:
    """One run at a time. The operating system frees the lock if its holder is killed."""
    try:
        (folder / PRIVATE).mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Copy the study to a folder of yours."
        ) from None
    lock = FileLock(folder / PRIVATE / "run.lock", thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        notice("Another run of this study is under way. Waiting for it to finish.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


class Draft:
    """The private copy. Make it only while holding `exclusive`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.scratch = folder, folder / PRIVATE / "build"
        self.published, self.file = folder / WAREHOUSE_FILE, self.scratch / WAREHOUSE_FILE
        shutil.rmtree(self.scratch, ignore_errors=True)
        self.scratch.mkdir()
        if self.published.exists():
            self.db, self.copied = open_copy(self.published, self.file)
        else:
            self.db, self.copied = connect(self.file), ()
        self.db.execute(f"set temp_directory = {literal(str(self.scratch / 'spill'))}")

    def publish(self, files: Iterable[str]) -> None:
        self.db.execute("checkpoint warehouse")
        self.db.close()
        names = [WAREHOUSE_FILE, *(name for name in files if (self.scratch / name).exists())]
        for name in names:
            with (self.scratch / name).open("rb+") as stream:
                os.fsync(stream.fileno())
            if (self.folder / name).exists():
                shutil.copymode(self.folder / name, self.scratch / name)
        log_of(self.published).unlink(missing_ok=True)
        for name in names:
            (self.scratch / name).replace(self.folder / name)

    def discard(self) -> None:
        self.db.close()
        shutil.rmtree(self.scratch, ignore_errors=True)
