"""Writes small workbooks in each format, from cells by (row, column). Text that starts with # is an error."""

import io
import zipfile
from struct import pack

import openpyxl

CODES = {"#NULL!": 0, "#DIV/0!": 7, "#VALUE!": 15, "#REF!": 23, "#NAME?": 29, "#NUM!": 36, "#N/A": 42}


def cells_of(rows):
    return {(r, c): value for r, row in enumerate(rows) for c, value in enumerate(row) if value is not None}


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def _strings(cells):
    return list(dict.fromkeys(v for v in cells.values() if isinstance(v, str) and v not in CODES))


def xlsx(cells):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for (r, c), value in cells.items():
        cell = book.active.cell(r + 1, c + 1, value)
        if str(value).startswith("#"):
            cell.data_type = "e"
    book.save(stream)
    return stream.getvalue()


def ods_of(rows):
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def ods_rows(cells):
    xml, next_row = "", 0
    for r in sorted({r for r, _ in cells}):
        if r > next_row:
            xml += f'<table:table-row table:number-rows-repeated="{r - next_row}"><table:table-cell/></table:table-row>'
        xml, next_row, next_column = xml + "<table:table-row>", r + 1, 0
        for c in sorted(c for row, c in cells if row == r):
            if c > next_column:
                xml += f'<table:table-cell table:number-columns-repeated="{c - next_column}"/>'
            value, next_column = cells[r, c], c + 1
            kind = 'office:value-type="string"'
            if value in CODES:
                kind += ' table:formula="of:=A1" office:string-value="" calcext:value-type="error"'
            elif not isinstance(value, str):
                kind = f'office:value-type="float" office:value="{value}"'
            xml += f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"
        xml += "</table:table-row>"
    return xml


def ods(cells):
    return ods_of(ods_rows(cells))


def xls(cells):
    def record(kind, body=b""):
        return pack("<HH", kind, len(body)) + body

    strings, sheet = _strings(cells), record(0x809, pack("<HH12x", 0x600, 0x10))
    for (r, c), value in sorted(cells.items()):
        place = pack("<HHH", r, c, 0)
        if value in CODES and r % 2:
            sheet += record(0x205, place + bytes([CODES[value], 1]))
        elif value in CODES:
            sheet += record(6, place + pack("<BxB3xH6xHBB", 2, CODES[value], 0xFFFF, 2, 0x1C, CODES[value]))
        elif isinstance(value, str):
            sheet += record(0xFD, place + pack("<I", strings.index(value)))
        else:
            sheet += record(0x203, place + pack("<d", value))
    table = b"".join(pack("<HB", len(text), 0) + text.encode() for text in strings)
    head = record(0x809, pack("<HH12x", 0x600, 5)) + record(0xFC, pack("<II", *[len(strings)] * 2) + table)
    stream = head + record(0x85, pack("<IHBB", len(head) + 20, 0, 4, 0) + b"Data") + record(10)
    stream += sheet + record(10)
    n = max(8, len(stream) // 512 + 1)
    end, free = 0xFFFFFFFE, 0xFFFFFFFF

    def entry(name, kind, child, start, size):
        title = f"{name}\0".encode("utf-16-le")
        return pack("<64sHBBIII36xIQ", title, len(title), kind, 1, free, free, child, start, size)

    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + pack("<16x5H10x", 0x3E, 3, 0xFFFE, 9, 6)
    header += pack("<9I", 1, 1, 0, 4096, end, 0, end, 0, 0).ljust(468, b"\xff")
    successors = pack(f"<{n + 2}I", 0xFFFFFFFD, end, *range(3, n + 2), end).ljust(512, b"\xff")
    directory = entry("Root Entry", 5, 1, end, 0) + entry("Workbook", 2, free, 2, n * 512)
    return header + successors + directory.ljust(512, b"\0") + stream.ljust(n * 512, b"\0")


def xlsb(cells):
    def number(n):
        return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + number(n >> 7)

    def record(kind, body=b""):
        return number(kind) + number(len(body)) + body

    def wide(text):
        return pack("<I", len(text)) + text.encode("utf-16-le")

    strings, sheet = _strings(cells), record(129) + record(148, bytes(16)) + record(145)
    for (r, c), value in sorted(cells.items()):
        sheet += record(0, pack("<I13x", r))
        if value in CODES:
            sheet += record(3 if r % 2 else 11, pack("<IIB", c, 0, CODES[value]))
        elif isinstance(value, str):
            sheet += record(7, pack("<III", c, 0, strings.index(value)))
        else:
            sheet += record(5, pack("<IId", c, 0, value))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/{}"
    link = f'<Relationships><Relationship Id="r1" Type="{kind}" Target="{{}}"/></Relationships>'
    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "_rels/.rels": link.format("officeDocument", "xl/workbook.bin"),
            "xl/_rels/workbook.bin.rels": link.format("worksheet", "worksheets/sheet1.bin"),
            "xl/workbook.bin": record(156, bytes(8) + wide("r1") + wide("Data")) + record(144) + record(132),
            "xl/sharedStrings.bin": record(159, pack("<II", *[len(strings)] * 2))
            + b"".join(record(19, b"\0" + wide(text)) for text in strings),
            "xl/worksheets/sheet1.bin": sheet + record(146),
        }
    )
