"""Reads text as numbers, truth values and ids. Each function sees a column's distinct values."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

UNKNOWN_TEXT = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "\\n", "<na>", "nat"})
# Stata, the Census Bureau and spreadsheets each have their own ways to say that a number is unknown.
UNKNOWN_NUMBER = UNKNOWN_TEXT | {
    ".",
    "..",
    "-",
    "--",
    "\u2013",
    "\u2014",
    "none",
    "n.a.",
    "(x)",
    "(d)",
    "(n)",
    "(na)",
    "(s)",
    "median-",
    "median+",
    "**",
    "***",
    "*****",
}
_TRUTHS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0", "0.0"), False
)


class BadValue(Exception):
    """`value` cannot be read. In `remedy`, `{column}` stands for the column's name."""

    def __init__(self, value: str, cause: str, remedy: str) -> None:
        self.value, self.cause, self.remedy = value, cause, remedy


def call_it_missing(value: str) -> str:
    if len(value) > 40 or '"' in value:
        return "Correct it"
    return f'Correct it or, if it means "unknown", set  missing = {{ {{column}} = ["{value}"] }}'


def without(text: pd.Series, words: Collection[str]) -> pd.Series:
    """`text` less the lower-case `words`, in any case. Series.isin is slow to convert its words."""
    listed = pc.is_in(pc.utf8_lower(pa.array(text, pa.large_string())), pa.array(words, pa.large_string()))
    return text[~np.asarray(listed)] if pc.any(listed).as_py() else text


class Numbers:
    """A column read both ways: with a decimal point, and with a decimal comma."""

    def __init__(self, text: pd.Series) -> None:
        self.text = without(text, UNKNOWN_NUMBER)
        self.by_mark = _read_plain(self.text) or _read_dressed(self.text)
        point, comma = self.by_mark.values()
        self.readable = point.notna() | comma.notna()
        self.evidence = {
            ".": int((point.notna() & comma.isna()).sum()),
            ",": int((comma.notna() & point.isna()).sum()),
        }
        self.ambiguous = point.notna() & comma.notna() & (point != comma)

    def read(self, mark: str | None) -> pd.Series:
        """`mark` is None when nothing shows which decimal mark the file uses."""
        if mark is None and self.ambiguous.any():
            raise BadValue(
                self.text[self.ambiguous].iloc[0],
                "which could have a decimal mark or a thousands separator",
                'Set  decimal = "."  or  decimal = ","',
            )
        values = self.by_mark[mark or ("," if self.evidence[","] > self.evidence["."] else ".")]
        if values.isna().any():
            bad = self.text[values.isna()].iloc[0]
            if self.readable[values.isna()].iloc[0]:
                raise BadValue(
                    bad,
                    "whose separators differ from the other numbers'",
                    'Correct it, or set decimal to "." or ","',
                )
            raise BadValue(bad, "which is not a number", call_it_missing(bad))
        return values


def _read_plain(text: pd.Series) -> dict[str, pd.Series] | None:
    """The quick way for the usual column, of bare digits and points. It agrees with `_read_dressed`."""
    if not text.str.fullmatch(r"-?[0-9]{1,15}(\.[0-9]+)?").all():
        return None
    point = text.astype("float64[pyarrow]").to_numpy(float)
    grouped = text.str.fullmatch(r"-?[1-9][0-9]{0,2}\.[0-9]{3}").to_numpy(bool)
    comma = np.where(text.str.contains(".", regex=False), np.nan, point)
    comma[grouped] = np.rint(point[grouped] * 1000)
    return {".": pd.Series(point, text.index), ",": pd.Series(comma, text.index)}


def _narrow(text: pd.Series) -> pd.Series:
    """East Asian keyboards type digits and their punctuation at full width."""
    is_wide = text.str.contains("[\uff01-\uff5e]").any()
    return text.str.translate({code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}) if is_wide else text


def _read_dressed(text: pd.Series) -> dict[str, pd.Series]:
    """Numbers with currency signs, separators, percent signs or an accountant's minus."""
    bare = (
        _narrow(text)
        .str.replace("[\u2212\u2013]", "-", regex=True)
        .str.replace("[\xa0\u202f\u2009'\u2019]", " ", regex=True)
        .str.replace(" ?(US\\$|[$\u20ac\xa3\xa5]|USD|EUR|GBP) ?", "", regex=True)
        .str.replace(r"^\((.*)\)$", r"-\1", regex=True)
        .str.replace(r"^(\d.*)-$", r"-\1", regex=True)
    )
    scale = np.where(bare.str.endswith("%"), 100.0, 1.0)
    bare = bare.str.removesuffix("%").str.strip()
    return {".": _read(bare, ".", ",") / scale, ",": _read(bare, ",", ".") / scale}


def _read(bare: pd.Series, mark: str, thousands: str) -> pd.Series:
    whole = rf"([0-9]+|[1-9][0-9]{{0,2}}([{thousands} ][0-9]{{2,3}})*[{thousands} ][0-9]{{3}})"
    fits = bare.str.fullmatch(rf"[+-]?({whole}([{mark}][0-9]*)?|[{mark}][0-9]+)([eE][+-]?[0-9]{{1,3}})?")
    digits = bare[fits].str.replace(f"[{thousands} +]", "", regex=True).str.replace(",", ".")
    values = digits.astype("float64[pyarrow]").astype(float).reindex(bare.index)
    return values.where(np.isfinite(values))


def decimal_marks(columns: Mapping[str, Numbers], delimiter: str | None) -> dict[str, str | None]:
    """Each column's decimal mark: its own if most values show one, else the file's."""
    shown = {mark: sum(column.evidence[mark] for column in columns.values()) for mark in ".,"}
    marks: dict[str, str | None] = {}
    for name, column in columns.items():
        own = [mark for mark in ".," if column.evidence[mark] > len(column.text) / 2]
        if own:
            marks[name] = own[0]
        elif any(shown.values()):
            agreed = not all(shown.values()) or delimiter == ","
            marks[name] = max(shown, key=lambda mark: shown[mark]) if agreed else None
        else:
            has_commas = column.text.str.contains(",").any()
            marks[name] = "." if delimiter == "," or (delimiter != ";" and not has_commas) else None
    return marks


def truths(text: pd.Series) -> pd.Series:
    text = without(text, UNKNOWN_NUMBER)
    values = text.str.lower().map(_TRUTHS)
    if values.isna().any():
        bad = text[values.isna()].iloc[0]
        raise BadValue(bad, "which is not true or false", call_it_missing(bad))
    return values.astype("boolean")


def looks_boolean(text: pd.Series) -> bool:
    words = set(text.str.lower().head(20)) - UNKNOWN_NUMBER
    pairs = ({"true", "false"}, {"yes", "no"})
    return (
        len(text) <= 20
        and bool(words)
        and (any(words <= pair for pair in pairs) or words in ({"t", "f"}, {"y", "n"}))
    )


def ids(text: pd.Series, digits: int | None) -> pd.Series:
    """Ids stay exactly as written, unless `digits` asks for the repair of ones that were once numbers."""
    text = text[text != ""]
    values = text.str.replace(r'^="(.*)"$', r"\1", regex=True).str.replace(r"^'([0-9]+)$", r"\1", regex=True)
    # The Census Bureau's GEO_ID is the usual id after a prefix, such as 1400000US for tracts.
    values = values.str.replace(r"^[0-9]{3}[0-9A-Z]{4}US([0-9]+)$", r"\1", regex=True)
    if (rounded := values.str.fullmatch(r"[0-9]([.,][0-9]+)?[eE]\+[0-9]+")).any():
        raise BadValue(
            text[rounded].iloc[0],
            "an id that a spreadsheet has rounded, so its digits are lost",
            "Export the file again with this column as text, and keep its path",
        )
    decimal = values.str.fullmatch(r"[0-9]+[.,]0+")
    if digits is not None:
        values = values.mask(decimal, values.str.replace(r"[.,]0+$", "", regex=True))
        return values.mask(values.str.fullmatch("[0-9]+"), values.str.zfill(digits))
    # Codes such as 101.00 and 101.02 are ids in their own right.
    if decimal.any() and not values.str.fullmatch(r"[0-9]+[.,][0-9]*[1-9][0-9]*").any():
        raise BadValue(
            text[decimal].iloc[0],
            "an id that was saved as a decimal number and may have lost leading zeros",
            "Export it as text or, to repair it, give its length (11 for a US tract):  digits = "
            "{ {column} = 11 }",
        )
    return values
