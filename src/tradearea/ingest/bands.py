"""Reads a survey's bands, such as `25-34K` and `5+`, as numbers."""

import re

# The mean of a Pareto tail of shape 3 is this multiple of its lower bound.
OPEN_BAND = 1.5
_AMOUNT = r"([0-9]{1,3}(?:,[0-9]{3})+|[0-9]+(?:\.[0-9]{1,2})?) ?([km])?"
_SCALES = {"k": 1e3, "m": 1e6, None: 1.0}
_CLOSED = re.compile(rf"{_AMOUNT} ?(?:-|\u2013|\u2014|to) ?{_AMOUNT}")
_BELOW = re.compile(rf"(?:under|below|less than|up to|<=?) ?{_AMOUNT}|{_AMOUNT} (?:or|and) (?:less|under)")
_ABOVE = re.compile(
    rf"(?:over|above|more than|>=?) ?{_AMOUNT}|{_AMOUNT} ?(?:\+|(?:or|and) (?:more|over|above|up))"
)


def _plain(text: str) -> str:
    return " ".join(re.sub("[$\u20ac\xa3]", "", text).lower().split())


def _bound(match: re.Match[str]) -> float:
    return float((match[1] or match[3]).replace(",", "")) * _SCALES[match[2] or match[4]]


def income(text: str) -> float | None:
    """A band's midpoint; None if the text is no band."""
    text = _plain(text)
    if match := _CLOSED.fullmatch(text):
        low, high = (float(match[i].replace(",", "")) for i in (1, 3))
        # In 25-34K the K serves both ends; in 500-1K it cannot.
        low *= _SCALES[match[2] or (None if high < 10 and low >= 100 else match[4])]
        # 25-34K runs up to 35,000, where the next band starts.
        high = (high + (high % 5 == 4)) * _SCALES[match[4]]
        return (low + high) / 2 if low < high else None
    if match := _BELOW.fullmatch(text):
        return _bound(match) / 2
    if match := _ABOVE.fullmatch(text):
        return _bound(match) * OPEN_BAND
    return None


def count(text: str) -> float | None:
    """`5+` people are 5; None if the text is no such band."""
    match = re.fullmatch(r"([0-9]+) ?(\+|or more)", _plain(text))
    return float(match[1]) if match else None
