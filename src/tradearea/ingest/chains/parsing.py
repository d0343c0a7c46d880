"""Splits a store's name into the words that may name its chain, and what tells it from its sister stores."""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from tradearea.ingest.chains.vocabulary import ABBREVIATIONS, DESCRIPTIVE, NUMBERS, ORDINARY
from tradearea.names import name_words

Words = tuple[str, ...]

_TRADING_AS = re.compile(r"(?<=\S)[ ,(]+(?:d[/.]?b[/.]?a|t/a|trading as)\b[.: ]*(?=\S)", re.I)
_LEADING_NUMBER = re.compile(r"^(?:#\s*\d+|0\d+|\d{3,}\s+-)[\s:-]+(?=[^\W\d])")
# What follows one of these is a branch: "#12", "No. 12", "(Elm St)", "/ Ames" or "- Ames".
_BRANCH = re.compile(r"(?<=\S)(?:\s*[#(@]|\s+(?:no|nbr|number)\.?\s*(?=\d)|\s+[/|\u2013-]\s+(?=\S{3}))", re.I)
_STUCK_NUMBER = re.compile(r"(?<=[^\W\d]{3})(?=\d)|(?<=\d)(?=[^\W\d]{4})")
_DIGIT = re.compile(r"\d")
_LONG_WORDS = sorted(word for word in DESCRIPTIVE if len(word) >= 8)


class Parsed(NamedTuple):
    words: Words
    # The name as written, up to its branch.
    text: str
    # A store number or place that suggests a chain of some size. A corner shop's "2" does not.
    branch: str


def parse(name: str, places: Collection[Words] = ()) -> Parsed:
    """`places` are the list's towns, which a name may end in."""
    text = _TRADING_AS.split(" ".join(name.split()))[-1]
    branch = ""
    if found := _LEADING_NUMBER.match(text):
        branch, text = found[0], text[found.end() :]
    if found := _BRANCH.search(text):
        branch, text = branch + text[found.end() :], text[: found.start()]
    words = [*words_of(text)]
    # A number at the start is part of the name, as in "7-11" and "99 Ranch".
    start = 2 if len(words) > 1 and words[0].isdigit() and len(words[1]) <= 2 else 1
    for i in range(start, len(words)):
        # In "Route 66 Market" it is too, since "Route" is no name.
        if _DIGIT.search(words[i]) and (not is_ordinary(words[:i]) or _ends_name(words, i)):
            branch, words = "".join(words[i:]) + branch, words[:i]
            break
    for i in range(1, len(words)):
        is_place = words[i] in ("of", "at") or tuple(words[i:]) in places
        if is_place and (i > 1 or not is_ordinary(words[:i])):
            branch, words = " ".join(words[i:]) + branch, words[:i]
            break
    branch = re.sub(r"\W", "", branch)
    return Parsed(tuple(NUMBERS.get(word, word) for word in words), text, branch if len(branch) > 1 else "")


def _ends_name(words: list[str], i: int) -> bool:
    if i == 1 and words[0] in DESCRIPTIVE and len(words[1]) <= 2:
        return False  # as in "Market 41"
    return i > 1 or len(words[i]) > 2 or all(len(word) < 3 or _DIGIT.search(word) for word in words[i:])


def words_of(text: str) -> Words:
    words = name_words(_STUCK_NUMBER.sub(" ", text))
    # "Stop N Shop" is "Stop & Shop", and "Joe s" is "Joe's".
    kept = [
        word for i, word in enumerate(words) if word not in ("n", "s") or i == 0 or len(words[i - 1]) == 1
    ]
    return tuple(map(_standard, kept))


@lru_cache(maxsize=1 << 16)
def _standard(word: str) -> str:
    if len(word) > 3 and word.endswith("s") and not word.endswith("ss"):
        word = word[:-1]
    word = ABBREVIATIONS.get(word, word)
    if len(word) >= 7 and word not in ORDINARY:
        near = process.extractOne(word, _LONG_WORDS, scorer=OSA.distance, score_cutoff=1)
        return near[0] if near else word
    return word


def is_ordinary(words: Collection[str]) -> bool:
    return all(word in ORDINARY or len(word) == 1 or word.isdigit() for word in words)


def core_of(words: Words) -> Words:
    """Without the closing words that describe the store. "Star Market" keeps both, as "Star" is no name."""
    n = len(words)
    while n > 1 and words[n - 1] in DESCRIPTIVE and (n > 2 or not is_ordinary(words[:1])):
        n -= 1
    return words[:n]
