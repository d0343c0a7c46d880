"""A run works on a private copy of the warehouse, and publishes it by one rename."""

import errno
import json
import os
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from tradearea.errors import InputError
from tradearea.study.folder import PRIVATE, RUN_LOCK, SUPERSEDED, WAREHOUSE_FILE, working_in
from tradearea.warehouse import analysts
from tradearea.warehouse.connection import connect, log_of, open_copy, stamp
from tradearea.warehouse.fingerprints import file_hash
from tradearea.warehouse.scratch import duckdb_can_write, workspace_for


@contextmanager
def exclusive(folder: Path, notice: Callable[[str], None]) -> Iterator[None]:
    """One run at a time. The operating system frees the lock if its holder is killed."""
    try:
        (folder / PRIVATE).mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Copy the study to a folder of yours."
        ) from None
    lock = FileLock(folder / PRIVATE / RUN_LOCK, thread_local=False)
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

    def __init__(self, folder: Path, notice: Callable[[str], None]) -> None:
        self.folder, self._notice = folder, notice
        # Files are published from here, where a rename reaches the study folder.
        self._ready = folder / PRIVATE / "build"
        self._superseded = folder / PRIVATE / SUPERSEDED
        self._known: dict[str, analysts.Inventory] = {}
        self._at_start: analysts.Inventory = {}
        self._abandoned: list[Path] = []
        shutil.rmtree(self._ready, ignore_errors=True)
        self.scratch = workspace_for(self._ready)
        self.published, self.file = folder / WAREHOUSE_FILE, self.scratch / WAREHOUSE_FILE
        try:
            self._open()
        except BaseException:
            self.discard()
            raise

    def _open(self) -> None:
        self._ready.mkdir()
        self._stamp, has_stray_log = stamp(self.published), log_of(self.published).exists()
        if self.published.exists():
            self.db, self._stamp, has_stray_log = open_copy(self.published, self.file)
        else:
            self.db = connect(self.file)
        if has_stray_log:
            self._rehome_log()
        # A draft is thrown away after a crash, and is flushed to disk once, before it is published.
        self.db.execute("set fsync_mode = 'none'")

    @property
    def macros(self) -> set[str]:
        """The names of those that analysts have made."""
        return {name for kind, _, name in map(json.loads, self._at_start) if kind == "macro"}

    def gather(self) -> bool:
        """Carries over what analysts wrote to superseded files. Returns whether the draft has changed."""
        known = analysts.known_in(self.db)
        for file in sorted(self._superseded.glob("*.duckdb")):
            # Asked first, so that nothing can be written between our reading the file and deleting it.
            is_abandoned = not _has_writer(file, self.scratch)
            found = self._carry_over(file, known.get(file.name, {}))
            self._known[file.name] = found
            self._abandoned += [file] if is_abandoned else []
        self._at_start = analysts.inventory(self.db)
        return any(found != known.get(name) for name, found in self._known.items())

    def publish(self, files: Iterable[str]) -> dict[str, str]:
        """Returns the hash of each file that it published."""
        if self.published.exists() and (now := stamp(self.published)) != self._stamp:
            self._at_start = self._carry_over(self.published, self._at_start)
            self._stamp = now
        old = self._superseded / f"{time.time_ns()}.duckdb"
        analysts.record_known(self.db, self._known | {old.name: self._at_start})
        self.db.execute("checkpoint warehouse")
        self.db.close()
        if log_of(self.file).exists():
            raise OSError(errno.EIO, "the new warehouse could not be written in full", str(self.file))
        names = [WAREHOUSE_FILE, *(name for name in files if (self.scratch / name).exists())]
        hashes = {name: file_hash(self.scratch / name) for name in names}
        for name in names:
            if self.scratch != self._ready:
                shutil.copyfile(self.scratch / name, self._ready / name)
            with (self._ready / name).open("rb+") as stream:
                os.fsync(stream.fileno())
            if (self.folder / name).exists():
                shutil.copymode(self.folder / name, self._ready / name)
        is_linked = self.published.exists() and self._keep(old)
        for name in names:
            (self._ready / name).replace(self.folder / name)
        if is_linked and _has_writer(old, self.scratch):
            self._notice(
                f"Someone has {WAREHOUSE_FILE} open for writing, and still sees the old one. Tables that they make "
                "from now on are carried over by the next run. To only read, connect with read_only."
            )
        elif not is_linked or stamp(old) == self._stamp:
            _delete(old)
        return hashes

    def hash_if_untouched(self) -> dict[str, str]:
        """The published file's hash, unless someone has written to it since it was copied."""
        found = file_hash(self.published)
        return {WAREHOUSE_FILE: found if stamp(self.published) == self._stamp else ""}

    def tidy(self) -> None:
        """Call once everything that was gathered is published."""
        for file in self._abandoned:
            _delete(file)

    def discard(self) -> None:
        if hasattr(self, "db"):
            with suppress(duckdb.Error):
                self.db.close()
        for folder in {self.scratch, self._ready}:
            shutil.rmtree(folder, ignore_errors=True)

    def _carry_over(self, file: Path, known: analysts.Inventory) -> analysts.Inventory:
        # An analyst's view may read the study's files.
        with working_in(self.folder):
            return analysts.carry_over(
                self.db, file, known, self.scratch, self.folder / PRIVATE, self._notice
            )

    def _keep(self, old: Path) -> bool:
        """Gives the published file a second name, under which its writer's later work stays in reach."""
        self._superseded.mkdir(exist_ok=True)
        try:
            old.hardlink_to(self.published)
        except OSError:
            if _has_writer(self.published, self.scratch):
                raise InputError(
                    f"Someone has {self.published} open for writing, and this file system cannot keep their work "
                    "while it is replaced. Close that connection, or open it read-only, and run again."
                ) from None
        # Its log would make the new file unopenable.
        with suppress(FileNotFoundError):
            log_of(self.published).replace(log_of(old))
        return old.exists()

    def _rehome_log(self) -> None:
        """A writer on a superseded file still puts its log beside the published one."""
        self._superseded.mkdir(exist_ok=True)
        home = max(self._superseded.glob("*.duckdb"), default=self._superseded / f"stray-{time.time_ns()}")
        with suppress(FileNotFoundError):
            log_of(self.published).replace(log_of(home))
        self._stamp = (self._stamp[0], stamp(self.published)[1])
        if not home.exists():
            self._notice(
                f"{log_of(self.published).name} belongs to another database, and was moved to {log_of(home)}."
            )


def _has_writer(file: Path, scratch: Path) -> bool:
    if not duckdb_can_write(file):
        return _is_locked(file)
    # Through a bare name for the file, so that only a lock can stop it opening, and never its log.
    bare = scratch / "probe.duckdb"
    bare.unlink(missing_ok=True)
    try:
        bare.hardlink_to(file)
    except OSError:
        bare = file
    try:
        connect(bare, read_only=True).close()
    except duckdb.Error:
        return True
    return False


def _is_locked(file: Path) -> bool:
    """Asks for the lock that a DuckDB reader would."""
    # Windows has no such module, and no folder that leads here.
    import fcntl

    with file.open("rb") as stream:
        try:
            fcntl.lockf(stream, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError:
            return True
    return False


def _delete(file: Path) -> None:
    file.unlink(missing_ok=True)
    log_of(file).unlink(missing_ok=True)
