"""When two spellings mean the same column or the same label."""

import re
import unicodedata

_APOSTROPHES = str.maketrans(dict.fromkeys("\u2018\u2019\u02bc", "'"))


def column_name(header: str) -> str:
    """`Square Footage ` becomes `square_footage`."""
    return re.sub(r"\W+", "_", unicodedata.normalize("NFKC", header).casefold()).strip("_")


def label_key(label: str) -> str:
    """Equal for labels that differ only in case, spacing or the style of apostrophe."""
    return " ".join(unicodedata.normalize("NFKC", label).translate(_APOSTROPHES).casefold().split())
