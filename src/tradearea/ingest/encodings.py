"""Which encoding a text file is in."""

import codecs
import re
from pathlib import Path

from tradearea.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CHUNK = 1 << 22
# Small enough to stay in the processor's cache.
_SMALL_CHUNK = 1 << 16


def detect_encoding(file: Path, label: str, setting: str | None) -> tuple[str, str | None]:
    """The encoding, and a note for the user if it is a guess. The whole file is checked to decode."""
    with file.open("rb") as stream:
        head = stream.read(4096)
    marked = next((encoding for mark, encoding in _MARKS if head.startswith(mark)), None)
    if not marked and not setting and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    encoding = marked or setting or "utf-8"
    try:
        b"a".decode(encoding, errors="ignore")
    except LookupError:
        raise InputError(
            f'encoding = "{encoding}" is not known. Try "utf-8", "cp1252" or "latin-1".'
        ) from None
    fault = _first_fault(file, encoding)
    if fault is None:
        return codecs.lookup(encoding).name, None
    row, sample, after_accents = fault
    is_mixed = after_accents or _has_utf8(file)
    if not (marked or setting or is_mixed) and _first_fault(file, "cp1252") is None:
        word = sample.decode("cp1252")
        return "cp1252", (
            f'{label} is not UTF-8, so it was read as Windows-1252: row {row} has "{word}". '
            "If that looks wrong, "
            'set  encoding = "cp1250"  (or the right code page) under its input.'
        )
    raise InputError(
        f'{label}, row {row}: "{sample.decode("ascii", "replace")}" is not {encoding} text. Save the file as '
        'UTF-8, or name its code page under its input, as in  encoding = "cp1252".'
    )


def _has_utf8(file: Path) -> bool:
    """An accent or a curly quote in UTF-8. No real Windows-1252 text has these bytes in a row."""
    with file.open("rb") as stream:
        chunks = iter(lambda: stream.read(_CHUNK), b"")
        return any(re.search(rb"\xc3[\xa1-\xbf]|\xe2\x80[\x90-\xa6]", chunk) for chunk in chunks)


def _decodes(file: Path, encoding: str) -> bool:
    """Several times quicker than counting lines on the way."""
    try:
        with file.open("rb") as stream:
            for _ in codecs.iterdecode(iter(lambda: stream.read(_SMALL_CHUNK), b""), encoding):
                pass
    except UnicodeError:
        return False
    return True


def _first_fault(file: Path, encoding: str) -> tuple[int, bytes, bool] | None:
    """The line and word where decoding fails, and whether letters beyond ASCII decoded before it."""
    if _decodes(file, encoding):
        return None
    decoder, line, accents = codecs.getincrementaldecoder(encoding)(), 1, False
    with file.open("rb") as stream:
        while True:
            chunk = stream.read(_CHUNK)
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeDecodeError as error:
                before, after = error.object[: error.start], error.object[error.start : error.start + 20]
                word = re.split(rb'[,;\t"\r\n]', before[-20:])[-1] + re.split(rb'[,;\t"\r\n]', after)[0]
                return line + before.count(b"\n"), word, accents or not before.isascii()
            except UnicodeError:
                return line, chunk[:20], accents
            if not chunk:
                return None
            line, accents = line + text.count("\n"), accents or not text.isascii()
