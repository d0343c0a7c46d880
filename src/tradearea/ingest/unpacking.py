"""Unpacks compressed files, and stops before a small one can fill the disk."""

import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

from tradearea import limits
from tradearea.errors import InputError

_CHUNK = 1 << 22


class Unpacker:
    """One allowance for a file and everything inside it, however deeply it is nested."""

    def __init__(self, file: Path, label: str, scratch: Path) -> None:
        self._label, self._scratch, self._spent = label, scratch, 0
        self._allowed = max(limits.UNPACKED_BYTES, limits.UNPACKED_RATIO * file.stat().st_size)

    def spend(self, size: int) -> None:
        self._spent += size
        # Tested here too, to save a call for each cell of a workbook.
        if self._spent > self._allowed:
            self.require(0)

    def require(self, size: int) -> None:
        """Stops at once if `size` more could not be spent."""
        if self._spent + size > self._allowed:
            raise InputError(
                f"{self._label} unpacks to more than {self._allowed:,} bytes, the limit for a file of its size. "
                "If it really holds that much data, unpack it yourself or save it as CSV."
            )

    def spend_on_zip(self, file: Path) -> None:
        """zipfile reads no more of a member than its stated size."""
        with zipfile.ZipFile(file) as archive:
            self.spend(sum(member.file_size for member in archive.infolist()))

    def decompress(self, file: Path, opener: Callable) -> Path:
        plain = Path(tempfile.mkdtemp(dir=self._scratch), file.stem)
        with opener(file) as packed, plain.open("wb") as unpacked:
            while chunk := packed.read(_CHUNK):
                self.spend(len(chunk))
                unpacked.write(chunk)
        return plain

    def extract(self, file: Path) -> Path:
        self.spend_on_zip(file)
        folder = Path(tempfile.mkdtemp(dir=self._scratch))
        with zipfile.ZipFile(file) as archive:
            archive.extractall(folder)
        return folder
