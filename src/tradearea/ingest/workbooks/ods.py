"""Surveys the sheets of an OpenDocument file, in which one cell or row can stand for millions."""

import re
import zipfile
from xml.parsers import expat

from tradearea.ingest.sheet import ERROR_VALUE, UNCALCULATED
from tradearea.ingest.unpacking import Unpacker
from tradearea.ingest.workbooks.survey import CELL_BYTES, Survey

_CELLS = ("table:table-cell", "table:covered-table-cell")
_VALUES = {f"office:{kind}value" for kind in ("", "string-", "date-", "time-", "boolean-")}
# Neighbouring cells that have a value, are no error and are not repeated.
_ORDINARY_CELLS = re.compile(
    rb'(?:<table:table-cell(?: table:(?:style-name|formula)="[^"]*+")*+'
    rb' office:value-type="(?:string"|(?!error)\w++"(?= office:))(?: office:[a-z-]++="[^"]*+")*+'
    rb'(?: calcext:value-type="(?!error)\w++")?><text:p>(?![\s#&]|(?i:err:))[^<]*+</text:p></table:table-cell>)+'
)


def survey_ods(archive: zipfile.ZipFile, unpacker: Unpacker) -> dict[str, Survey]:
    reader, parser = _Reader(unpacker), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.text
    parser.Parse(_ORDINARY_CELLS.sub(_as_run, archive.read("content.xml")), True)
    return reader.surveys


def _as_run(cells: re.Match[bytes]) -> bytes:
    """One tag for them all, since parsing each would take longer than reading the file."""
    return b'<run cells="%d" bytes="%d"/>' % (cells[0].count(b"</text:p>"), len(cells[0]))


class _Reader:
    def __init__(self, unpacker: Unpacker) -> None:
        self.surveys: dict[str, Survey] = {}
        self._unpacker, self._survey = unpacker, Survey(unpacker)
        self._row = self._column = self._height = self._characters = 0
        self._cell: dict[str, str] = {}
        self._shown, self._is_comment, self._has_paragraph = "", False, False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
            self._cell, self._shown, self._has_paragraph = attributes, "", False
            self._characters = len(
                attributes.get("office:string-value", "") + attributes.get("table:formula", "")
            )
        elif tag == "run":
            first, self._column = self._column, self._column + _count(attributes, "cells")
            # The first row's text was counted with the archive.
            self._unpacker.spend((self._height - 1) * _count(attributes, "bytes"))
            for row in range(self._row, self._row + self._height):
                self._survey.add_run(row, range(first, self._column))
        elif tag == "table:table-row":
            self._column, self._height = 0, _count(attributes, "table:number-rows-repeated")
        elif tag == "table:table":
            self._survey, self._row = Survey(self._unpacker), 0
            self.surveys[attributes.get("table:name", "")] = self._survey
        elif tag == "text:p" and not self._is_comment:
            self._has_paragraph = True
        elif tag == "text:s":
            self._characters += _count(attributes, "text:c")
        elif tag == "office:annotation":
            self._is_comment = True

    def text(self, characters: str) -> None:
        if not self._is_comment:
            self._characters += len(characters)
            self._shown = (self._shown + characters.strip())[:40]

    def end(self, tag: str) -> None:
        if tag in _CELLS:
            width = _count(self._cell, "table:number-columns-repeated")
            has_value = self._cell.get("office:value-type") == "string" or not _VALUES.isdisjoint(self._cell)
            if (error := self._error(has_value)) or has_value or "table:formula" in self._cell:
                self._unpacker.require(self._height * width * (CELL_BYTES + self._characters))
                for row in range(self._row, self._row + self._height):
                    for column in range(self._column, self._column + width):
                        self._survey.add(row, column, self._characters, error)
            self._column += width
        elif tag == "table:table-row":
            self._row += self._height
        elif tag == "office:annotation":
            self._is_comment = False

    def _error(self, has_value: bool) -> str | None:
        """Some programs save an error as the number 0, and only the text that is shown tells."""
        if "error" in (self._cell.get("calcext:value-type"), self._cell.get("office:value-type")):
            return self._shown or "#VALUE!"
        if self._shown.strip("#") and ERROR_VALUE.fullmatch(self._shown):
            return self._shown
        # A formula whose result is "" has no value either, but it has an empty paragraph.
        is_calculated = has_value or (self._has_paragraph and not self._shown)
        return UNCALCULATED if "table:formula" in self._cell and not is_calculated else None


def _count(attributes: dict[str, str], name: str) -> int:
    return max(int(attributes.get(name, 1)), 1)
