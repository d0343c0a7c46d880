"""Surveys the sheets of an OpenDocument file, in which one cell or row can stand for millions."""

import zipfile
from xml.parsers import expat

from tradearea.ingest.sheet import ERROR_VALUE, UNCALCULATED
from tradearea.ingest.unpacking import Unpacker
from tradearea.ingest.workbooks.survey import CELL_BYTES, Survey

_CELLS = ("table:table-cell", "table:covered-table-cell")
_VALUES = {f"office:{kind}value" for kind in ("", "string-", "date-", "time-", "boolean-")}


def survey_ods(archive: zipfile.ZipFile, unpacker: Unpacker) -> dict[str, Survey]:
    reader, parser = _Reader(unpacker), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.text
    with archive.open("content.xml") as stream:
        parser.ParseFile(stream)
    return reader.surveys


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
