"""Surveys the sheets of an .xlsx or .xlsm file, and copies one without its gaps and errors."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from html import escape
from xml.etree import ElementTree
from xml.parsers import expat

from tradearea.ingest.sheet import UNCALCULATED, cell_name
from tradearea.ingest.unpacking import Unpacker
from tradearea.ingest.workbooks.plain_xlsx import survey_plain
from tradearea.ingest.workbooks.survey import Survey

_STRING = re.compile(rb"<(?:\w+:)?si[\s/>]")
# Row, column, attributes, text (None if there is none), and whether it has a formula.
_Visit = Callable[[int, int, dict[str, str], str | None, bool], None]


def part(archive: zipfile.ZipFile, name: str) -> str | None:
    """The member called `name`, in any case and with either kind of slash."""
    return next((m for m in archive.namelist() if m.replace("\\", "/").lower() == name.lower()), None)


def targets(archive: zipfile.ZipFile, owner: str) -> Iterator[tuple[str, str, str]]:
    """The id, kind and member of each part that `owner` refers to. The whole package's name is empty."""
    folder, name = posixpath.split(owner.replace("\\", "/"))
    if listing := part(archive, posixpath.join(folder, "_rels", f"{name}.rels")):
        for link in ElementTree.fromstring(archive.read(listing)):
            path = link.get("Target", "")
            paths = (posixpath.normpath(posixpath.join(folder, path)).lstrip("/"), path)
            if member := next(filter(None, (part(archive, path) for path in paths)), None):
                yield link.get("Id", ""), link.get("Type", "").rpartition("/")[2], member


def main_part(archive: zipfile.ZipFile) -> str:
    named = [member for _, kind, member in targets(archive, "") if kind == "officeDocument"]
    return next(iter(named), None) or part(archive, "xl/workbook.bin") or "xl/workbook.xml"


def strings_part(archive: zipfile.ZipFile, main: str) -> str | None:
    beside = posixpath.join(posixpath.dirname(main), "sharedStrings" + posixpath.splitext(main)[1])
    named = (member for _, kind, member in targets(archive, main) if kind == "sharedStrings")
    return part(archive, beside) or next(named, None)


class Xlsx:
    def __init__(self, archive: zipfile.ZipFile, unpacker: Unpacker) -> None:
        self._archive, self._unpacker, self._main = archive, unpacker, main_part(archive)
        members = {key: member for key, _, member in targets(archive, self._main)}
        book = ElementTree.fromstring(archive.read(self._main))
        self._members = {
            sheet.get("name", ""): members.get(value)
            for sheet in book.iterfind(".//{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id")
        }
        self._awaits_calculation = any(
            each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")
        )

    @cached_property
    def _string_lengths(self) -> list[int]:
        """With their markup, which is quicker and errs on the safe side."""
        member = strings_part(self._archive, self._main)
        return list(map(len, _STRING.split(self._archive.read(member))))[1:] if member else []

    def survey(self, name: str) -> Survey:
        survey, lengths = Survey(self._unpacker), self._string_lengths
        if (member := self._members.get(name)) and (
            plain := survey_plain(
                self._archive.read(member), lengths, not self._awaits_calculation, self._unpacker
            )
        ):
            return plain
        zeros, has_results = [], False

        def visit(row: int, column: int, cell: dict[str, str], text: str | None, is_formula: bool) -> None:
            nonlocal has_results
            kind = cell.get("t")
            if kind == "e":
                survey.add(row, column, error=text or (UNCALCULATED if is_formula else "#VALUE!"))
            elif is_formula and (text is None or (not text and kind not in ("str", "inlineStr"))):
                survey.add(row, column, error=UNCALCULATED)
            elif text is not None:
                survey.add(row, column, lengths[int(text)] if kind == "s" and text else 0)
                if is_formula and text == "0":
                    zeros.append((row, column))
                elif is_formula:
                    has_results = True

        self._visit(name, visit)
        if self._awaits_calculation and not has_results:
            # XlsxWriter, and so pandas, saves 0 for every formula and leaves the calculation to Excel.
            survey.errors |= dict.fromkeys(zeros, UNCALCULATED)
        return survey

    def compacted(self, name: str, survey: Survey) -> io.BytesIO:
        """The workbook with this sheet's used rows and columns moved together, and its errors left out."""
        rows = {row: i for i, row in enumerate(sorted(survey.rows))}
        columns = {column: i for i, column in enumerate(sorted(survey.columns))}
        xml = io.StringIO()

        def visit(row: int, column: int, cell: dict[str, str], text: str | None, _: bool) -> None:
            if text is not None and (row, column) not in survey.errors:
                kept = "".join(f' {key}="{escape(cell[key])}"' for key in ("s", "t") if key in cell)
                value = (
                    '<is><t xml:space="preserve">{}</t></is>' if cell.get("t") == "inlineStr" else "<v>{}</v>"
                )
                place = cell_name(rows[row], columns[column])
                xml.write(f'<c r="{place}"{kept}>{value.format(escape(text, quote=False))}</c>')

        self._visit(name, visit)
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as archive:
            for member in set(self._archive.namelist()):
                if member == self._members[name]:
                    archive.writestr(
                        member, f"<worksheet><sheetData><row>{xml.getvalue()}</row></sheetData></worksheet>"
                    )
                else:
                    archive.writestr(
                        member, b"" if member in self._members.values() else self._archive.read(member)
                    )
        copy.seek(0)
        return copy

    def _visit(self, name: str, visit: _Visit) -> None:
        row, column, is_formula, is_value, is_phonetic = -1, -1, False, False, False
        cell: dict[str, str] = {}
        value: str | None = None

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal row, column, cell, value, is_formula, is_value, is_phonetic
            tag = _local(tag)
            if tag == "c":
                cell, value, is_formula = attributes, None, False
                if place := attributes.get("r"):
                    letters = place.rstrip("0123456789")
                    row, column = int(place[len(letters) :]) - 1, _column_number(letters)
                else:
                    column += 1
            elif tag == "v" or (tag == "t" and not is_phonetic):
                value, is_value = value or "", True
            elif tag == "row":
                row, column = int(attributes.get("r", row + 2)) - 1, -1
            elif tag == "f":
                is_formula = True
            elif tag == "is":
                value = ""
            elif tag == "rPh":
                is_phonetic = True

        def end(tag: str) -> None:
            nonlocal is_value, is_phonetic
            if is_value:
                is_value = False
            elif (tag := _local(tag)) == "c":
                visit(row, column, cell, value, is_formula)
            elif tag == "rPh":
                is_phonetic = False

        def text(characters: str) -> None:
            nonlocal value
            if is_value:
                value = f"{value}{characters}"

        if member := self._members.get(name):
            self._parse(member, start, end, text)

    def _parse(self, member: str, start: Callable, end: Callable, text: Callable) -> None:
        parser = expat.ParserCreate()
        parser.buffer_text, parser.buffer_size = True, 1 << 20
        parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
        with self._archive.open(member) as stream:
            while chunk := stream.read(1 << 20):
                parser.Parse(chunk)
        parser.Parse(b"", True)


@cache
def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


@cache
def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters.upper()))) - 1
