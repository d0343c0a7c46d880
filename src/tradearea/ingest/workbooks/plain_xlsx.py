"""Surveys an ordinary .xlsx sheet without parsing it, which would take longer than reading it."""

import re

import numpy as np

from tradearea.ingest.unpacking import Unpacker
from tradearea.ingest.workbooks.survey import Survey

_CELL = b'<c r="'
_LONGEST_PLACE = len('XFD1048576"')
_FORMULA = re.compile(rb"<f[\s/>]")
# A result of "" counts only if the cell says that it is text, as Excel's do.
_NO_RESULT = re.compile(rb"<f(?:\s[^>]*)?(?:/>|>[^<]*</f>)(?!<v>[^<])")
_EMPTY_TEXT = re.compile(rb't="str"><f(?:\s[^>]*)?(?:/>|>[^<]*</f>)<v(?:/>|></v>)')
_SHARED = re.compile(rb't="s"[^>]*><v>([0-9]+)<')


def survey_plain(xml: bytes, lengths: list[int], trusts_results: bool, unpacker: Unpacker) -> Survey | None:
    """None if the sheet may hold an error, or is not written in the usual way. `lengths` are of shared strings."""
    if b"<sheetData>" not in xml or any(mark in xml for mark in (b'"e"', b"t='", b"t =", b"<!")):
        return None
    shared = _SHARED.findall(xml)
    if len(shared) != xml.count(b'"s"'):
        return None
    if _FORMULA.search(xml) and (
        not trusts_results or len(_NO_RESULT.findall(xml)) > len(_EMPTY_TEXT.findall(xml))
    ):
        return None
    if (places := _filled_places(xml)) is None:
        return None
    survey = Survey(unpacker)
    survey.add_all(*places, sum(lengths[int(i)] for i in shared))
    return survey


def _filled_places(xml: bytes) -> tuple[np.ndarray, np.ndarray] | None:
    """The row and column of each cell that has content, if every cell starts by giving its place."""
    data = np.frombuffer(xml, np.uint8)
    tags = np.flatnonzero(data[:-2] == ord("<"))
    initials = data[1:][tags]
    cells = np.flatnonzero(initials[:-1] == ord("c"))
    cells = cells[data[2:][tags[cells]] < ord("a")]
    if len(cells) != xml.count(_CELL):
        return None
    # Content is a tag <v>, <f> or <is>.
    starts = tags[cells[np.isin(initials[cells + 1], list(b"vfi"))]] + len(_CELL)
    rows, columns = np.zeros((2, len(starts)), np.int64)
    is_open = np.ones(len(starts), bool)
    for i in range(_LONGEST_PLACE):
        byte = data.take(starts + i, mode="clip")
        is_letter = is_open & (byte >= ord("A")) & (byte <= ord("Z"))
        is_digit = is_open & (byte >= ord("0")) & (byte <= ord("9"))
        columns = np.where(is_letter, 26 * columns + byte - 64, columns)
        rows = np.where(is_digit, 10 * rows + byte - ord("0"), rows)
        is_open = is_letter | is_digit
    return None if is_open.any() or not (rows.all() and columns.all()) else (rows - 1, columns - 1)
