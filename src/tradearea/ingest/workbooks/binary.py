"""Surveys the sheets of Excel's binary formats. Microsoft documents them as MS-XLS, MS-CFB and MS-XLSB."""

import zipfile
from collections.abc import Iterator
from struct import unpack_from

import numpy as np

from tradearea.ingest.unpacking import Unpacker
from tradearea.ingest.workbooks.survey import Survey
from tradearea.ingest.workbooks.xlsx import main_part, strings_part, targets

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_LAST_SECTOR = 0xFFFFFFFA
# The kinds of record in an .xls file.
_FORMULA, _END, _CONTINUE, _SHEET, _NUMBERS, _STRINGS = 0x06, 0x0A, 0x3C, 0x85, 0xBD, 0xFC
_SHARED, _TRUTH_OR_ERROR, _BEGIN = 0xFD, 0x205, 0x809
_PLAIN_CELLS = (0xD6, 0x203, 0x204, 0x27E)
# The kinds of record in an .xlsb file.
_B_ROW, _B_SHARED, _B_STRING, _B_SHEET = 0, 7, 19, 156
_B_CELLS, _B_ERRORS = range(2, 12), (3, 11)


def survey_xls(content: bytes, unpacker: Unpacker) -> list[Survey]:
    """The sheets in the workbook's order."""
    stream = _workbook_stream(content)
    starts, pieces, last = [], [], 0
    for kind, body in _xls_records(stream, 0):
        last = last if kind == _CONTINUE else kind
        if kind == _SHEET:
            starts.append(unpack_from("<I", body)[0])
        elif last == _STRINGS:
            pieces.append(body)
    lengths = list(_string_lengths(pieces))
    surveys = [Survey(unpacker) for _ in starts]
    for start, survey in zip(starts, surveys, strict=True):
        for kind, body in _xls_records(stream, start):
            if kind in _PLAIN_CELLS:
                survey.add(*unpack_from("<HH", body))
            elif kind == _SHARED:
                row, column, _, i = unpack_from("<HHHI", body)
                survey.add(row, column, lengths[i] if i < len(lengths) else 0)
            elif kind == _NUMBERS:
                row, first = unpack_from("<HH", body)
                survey.add_run(row, range(first, first + len(body) // 6 - 1))
            elif kind in (_TRUTH_OR_ERROR, _FORMULA):
                row, column = unpack_from("<HH", body)
                if kind == _FORMULA:
                    is_error, code = body[6] == 2 and body[12:14] == b"\xff\xff", body[8]
                else:
                    is_error, code = body[7] == 1, body[6]
                survey.add(row, column, error=_ERRORS.get(code, "#VALUE!") if is_error else None)
    return surveys


def _xls_records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The records of one sheet, without those of the charts in it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = unpack_from("<HH", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _string_lengths(pieces: list[bytes]) -> Iterator[int]:
    """A string can run on into the next piece, which then says anew how wide its characters are."""
    table, ends = b"".join(pieces), iter(np.cumsum([len(piece) for piece in pieces]).tolist())
    at, end = 8, 0
    while at + 3 <= len(table):
        length, flags = unpack_from("<HB", table, at)
        at, trailer = at + 3, 0
        if flags & 8:
            at, trailer = at + 2, 4 * unpack_from("<H", table, at)[0]
        if flags & 4:
            at, trailer = at + 4, trailer + unpack_from("<I", table, at)[0]
        yield length
        while end < at:
            end = next(ends)
        while length * (width := 1 + (flags & 1)) > end - at and end < len(table):
            length -= (end - at) // width
            flags, at, end = table[end], end + 1, next(ends)
        at += length * width + trailer


def _workbook_stream(content: bytes) -> bytes:
    """An .xls file is a small file system: chains of sectors, with a table of each one's successor."""
    size = 1 << unpack_from("<H", content, 30)[0]
    directory, _, cutoff, small_table, _, more = unpack_from("<6I", content, 48)
    sectors = memoryview(content)[size:]

    def numbers(data: bytes | memoryview) -> list[int]:
        return np.frombuffer(data, "<u4", len(data) // 4).tolist()

    def chain(data: bytes | memoryview, successors: list[int], sector: int, size: int) -> bytes:
        found = []
        while sector < _LAST_SECTOR:
            found.append(data[sector * size : (sector + 1) * size])
            if len(found) > len(data) // size + 1 or sector >= len(successors):
                raise EOFError("its sectors do not add up")
            sector = successors[sector]
        return b"".join(found)

    places = numbers(content[76:512])
    while more < _LAST_SECTOR and len(places) * size < len(content):
        *listed, more = numbers(sectors[more * size : (more + 1) * size])
        places += listed
    table = numbers(b"".join(sectors[i * size : (i + 1) * size] for i in places if i < _LAST_SECTOR))
    entries = chain(sectors, table, directory, size)
    streams: dict[str, tuple[int, int]] = {}
    for at in range(0, len(entries) - 127, 128):
        name = entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0]
        streams.setdefault(name.lower(), unpack_from("<II", entries, at + 116))
    if "encryptedpackage" in streams:
        raise ValueError("it is protected by a password")
    if not (found := streams.get("workbook") or streams.get("book")):
        raise ValueError("it holds no workbook")
    if found[1] >= cutoff:
        return chain(sectors, table, found[0], size)
    small = chain(sectors, table, unpack_from("<I", entries, 116)[0], size)
    return chain(small, numbers(chain(sectors, table, small_table, size)), found[0], 64)


def survey_xlsb(archive: zipfile.ZipFile, name: str, unpacker: Unpacker) -> Survey:
    main, survey, row = main_part(archive), Survey(unpacker), 0
    members = {key: member for key, _, member in targets(archive, main)}
    strings = strings_part(archive, main)
    lengths = [len(body) // 2 for kind, body in _xlsb_records(archive, strings) if kind == _B_STRING]
    sheets = {}
    for kind, body in _xlsb_records(archive, main):
        if kind == _B_SHEET:
            end = 12 + 2 * max(unpack_from("<i", body, 8)[0], 0)
            title = body[end + 4 : end + 4 + 2 * unpack_from("<I", body, end)[0]]
            sheets[title.decode("utf-16-le")] = members.get(body[12:end].decode("utf-16-le"))
    for kind, body in _xlsb_records(archive, sheets[name]):
        if kind == _B_ROW:
            row = unpack_from("<I", body)[0]
        elif kind in _B_CELLS:
            characters = lengths[unpack_from("<I", body, 8)[0]] if kind == _B_SHARED else 0
            error = _ERRORS.get(body[8], "#VALUE!") if kind in _B_ERRORS else None
            survey.add(row, unpack_from("<I", body)[0], characters, error)
    return survey


def _xlsb_records(archive: zipfile.ZipFile, member: str | None) -> Iterator[tuple[int, bytes]]:
    stream, at = archive.read(member) if member else b"", 0

    def number() -> int:
        nonlocal at
        value = 0
        for shift in (0, 7, 14, 21):
            value, at = value | (stream[at] & 127) << shift, at + 1
            if stream[at - 1] < 128:
                break
        return value

    while at < len(stream):
        kind, size = stream[at], stream[at + 1]
        # Each is one byte in a cell's record.
        if kind | size < 128:
            at += 2
        else:
            kind, size = number(), number()
        at += size
        yield kind, stream[at - size : at]
