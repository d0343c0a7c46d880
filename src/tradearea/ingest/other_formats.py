"""Names the formats that are not read, each with a way to convert it."""

import re
import zipfile
from pathlib import Path

from tradearea.errors import InputError

_EXPORT = "Export the table as CSV."
_UNPACK = "Unpack it, and name the files inside."
_FROM_R = 'In R, save the table with  write.csv(x, "x.csv", row.names = FALSE).'
# What a file starts with, what it is, and what to do.
_SIGNATURES = (
    (rb"RD[ABX][23]\n", "an R workspace (.RData)", _FROM_R),
    (rb"X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n[0-9]{6}\r?\n", "an R data file (.rds)", _FROM_R),
    (rb"\0{12}\xc2\xea\x81\x60", "a SAS data set", "In SAS, save it as CSV with PROC EXPORT."),
    (rb"HEADER RECORD\*{7}LIB", "a SAS transport file", "In SAS, save it as CSV with PROC EXPORT."),
    (rb"\$FL[23]@\(#\)", "an SPSS data file", "In SPSS, save it as CSV or as a Stata file."),
    (rb"ARROW1\0|FEA1\0", "a Feather (Arrow) file", "Save it as Parquet."),
    (rb"\x80[\4\5]\x95|\x80[\2\3][c}\]]", "a Python pickle", "In pandas, save it with to_parquet."),
    (rb"MATLAB [57]\.[0-9] MAT", "a MATLAB file", "In MATLAB, save it as CSV with writetable."),
    (rb"\x89HDF\r\n", "an HDF5 file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", _EXPORT),
    (rb".{4}Standard (Jet|ACE) DB", "an Access database", _EXPORT),
    (rb".{8}DUCK.\0\0\0", "a DuckDB database", "Export the table as Parquet."),
    (rb"%PDF-", "a PDF document", "Ask its publisher for the table as CSV or Excel."),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (rb".{257}ustar(\0| {2}\0)", "a tar archive", _UNPACK),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the file itself with  git lfs pull."),
    (
        rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|table)\b",
        "a web page",
        "If it shows an error, download the file again. If it shows the table, save that as CSV.",
    ),
    (rb"(\xef\xbb\xbf)?\s*<\?xml.*<kml", "a KML file", "Save it as GeoJSON or GeoPackage."),
    (rb"(\xef\xbb\xbf)?\s*<\?xml", "an XML file", _EXPORT),
    (
        rb'(\xef\xbb\xbf)?\s*\{\s*"[^"\n]*"\s*:',
        "a JSON object",
        "If it is GeoJSON, give it the ending .geojson. If not, save the table as CSV or as a JSON array.",
    ),
)
_SUFFIXES = {
    ".rds": ("an R data file (.rds)", _FROM_R),
    ".rda": ("an R workspace (.RData)", _FROM_R),
    ".rdata": ("an R workspace (.RData)", _FROM_R),
    ".fst": ("an R fst file", _FROM_R),
    ".qs": ("an R qs file", _FROM_R),
    ".sas7bdat": ("a SAS data set", "In SAS, save it as CSV with PROC EXPORT."),
    ".sav": ("an SPSS data file", "In SPSS, save it as CSV or as a Stata file."),
    ".dbf": ("a dBase table", "If it is part of a shapefile, name the .shp file. If not, save it as CSV."),
}
_ZIP_MEMBERS = {
    "word/document.xml": ("a Word document", "Copy the table into a spreadsheet."),
    "Index/Document.iwa": ("an Apple Numbers document", _EXPORT),
    "doc.kml": ("a KMZ file", "Save it as GeoJSON or GeoPackage."),
}


def refuse_other_format(file: Path, label: str, head: bytes) -> None:
    """`head` is the start of the file. A name counts only if the file is not text."""
    found = [(what, remedy) for start, what, remedy in _SIGNATURES if re.match(start, head, re.DOTALL)]
    if head.startswith(b"PK\x03"):
        with zipfile.ZipFile(file) as archive:
            found = [_ZIP_MEMBERS[name] for name in archive.namelist() if name in _ZIP_MEMBERS]
    elif b"\0" in head and file.suffix.lower() in _SUFFIXES:
        found.append(_SUFFIXES[file.suffix.lower()])
    for what, remedy in found:
        raise InputError(f"{label} is {what}, which tradearea does not read. {remedy}")
