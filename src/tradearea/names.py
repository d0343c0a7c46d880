"""When two spellings mean the same column or the same label."""

import re
import unicodedata

_APOSTROPHES = str.maketrans(dict.fromkeys("\u2018\u2019\u02bc", "'"))
_LEGAL_FORM = re.compile(
    "inc|incorporated|llc|llp|lp|ltd|limited|plc|co|company|corp|corporation|gmbh|ag|nv|bv|sa"
)


def column_name(header: str) -> str:
    """`Square Footage ` becomes `square_footage`."""
    return re.sub(r"\W+", "_", unicodedata.normalize("NFKC", header).casefold()).strip("_")


def formula_words(formula: str) -> set[str]:
    """The words that could name a column. One before a bracket is a function."""
    return set(re.findall(r"\b[^\W\d]\w*\b(?! *\()", formula))


def label_key(label: str) -> str:
    """Equal for labels that differ only in case, spacing or the style of apostrophe."""
    plain = label if label.isascii() else unicodedata.normalize("NFKC", label).translate(_APOSTROPHES)
    return " ".join(plain.casefold().split())


def name_words(name: str) -> list[str]:
    """A firm's name without case, accents, punctuation or legal form: `The Kroger Co.` is `kroger`."""
    if not (plain := label_key(name)).isascii():
        plain = "".join(c for c in unicodedata.normalize("NFKD", plain) if not unicodedata.combining(c))
    words = re.findall(r"[^\W_]+", re.sub("['.`]", "", plain))
    kept = [word for word in words if word not in ("the", "and")]
    while len(kept) > 1 and _LEGAL_FORM.fullmatch(kept[-1]):
        kept.pop()
    return kept or words or [name]


def bare_name(name: str) -> str:
    """Equal for `Hy-Vee`, `HyVee` and `Hy Vee, Inc.`. A number's parts stay apart: 1-12 is not 11-2."""
    return re.sub(r"(?<![0-9]) | (?![0-9])", "", " ".join(name_words(name)))
