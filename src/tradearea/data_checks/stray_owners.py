"""Finds stores whose owner is probably another owner misspelt, or left blank by mistake."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from tradearea.names import bare_name, name_words

_TRADE_WORD = re.compile(
    "(store|market|supermarket|food|holding|brand)s?|grocery|group|companies|wholesale|usa?|uk"
)
# What tells "Owner 12" from "Owner 13", and "Franchisee A" from "Franchisee B".
_SERIAL = re.compile(r"[0-9]+|\b(?:[a-z]|[ivx]+|north|south|east|west)$")


@dataclass(frozen=True)
class Stray:
    """The stores at `rows` have the owner `written`, or none, where `meant` is likely."""

    written: str | None
    meant: str
    rows: tuple[int, ...]


def stray_owners(stores: pd.DataFrame) -> list[Stray]:
    """`stores` has `chain` and `owner`, for one period. Its index gives the `rows`."""
    counts = Counter(stores["owner"].dropna())
    meant = dict(_across_chains(counts))
    strays = []
    for chain, group in stores.groupby("chain"):
        owners = Counter(group["owner"].dropna())
        for main, n in owners.most_common(1):
            others = [owner for owner in owners if owner != main]
            # A franchise has no owner with most of its stores, or has many besides.
            if n >= 2 * (owners.total() - n) or len(others) == 1:
                is_sole = n >= 4 * (owners.total() - n)
                for other in (other for other in others if meant.get(main) != other):
                    is_banner = bare_name(other) == bare_name(str(chain))
                    # Several owners that extend one name are franchisees or subsidiaries.
                    is_longer = len(others) == 1 and _is_variant(main, other)
                    if _is_variant(other, main) or (is_sole and (is_banner or is_longer)):
                        meant[other] = main
            blank = group.index[group["owner"].isna()]
            n_main = sum(count for owner, count in owners.items() if meant.get(owner, owner) == main)
            if 0 < len(blank) <= n_main / 2 and n_main >= 0.9 * owners.total():
                strays.append(Stray(None, main, tuple(blank)))
    rows = stores.groupby("owner").groups
    return [*(Stray(written, main, tuple(rows[written])) for written, main in meant.items()), *strays]


def _across_chains(counts: Counter[str]) -> Iterator[tuple[str, str]]:
    """Each stray spelling and the commoner one. Unrelated firms have like names, so the rules are strict."""
    commonest: dict[str, str] = {}
    # The common names, by their serial and first letter, so that a rare name is compared with few.
    common: dict[tuple[str, ...], list[str]] = {}
    for name, n in counts.most_common():
        bare = bare_name(name)
        if commonest.setdefault(bare, name) != name:
            yield name, commonest[bare]
            continue
        peers = common.setdefault((*_serial(name), bare[:1]), [])
        for peer in (peer for peer in peers if counts[peer] >= 3 * n):
            theirs = bare_name(peer)
            is_long = max(len(bare), len(theirs)) >= 5 or sorted(bare) == sorted(theirs)
            if (is_long and _within_edits(bare, theirs, 1)) or _adds_trade_words(name, peer):
                yield name, peer
                break
        else:
            if n >= 3:
                peers.append(name)


def _is_variant(name: str, main: str) -> bool:
    """For two owners of one chain."""
    ours, theirs = bare_name(name), bare_name(main)
    if _serial(name) != _serial(main):
        return ours == theirs
    shortest = min(len(ours), len(theirs))
    is_cut_short = shortest >= 4 and theirs.startswith(ours)
    is_typo = shortest >= 3 and _within_edits(ours, theirs, 1 if shortest < 8 else 2)
    return is_cut_short or is_typo or _adds_trade_words(name, main)


def _serial(name: str) -> list[str]:
    words = name_words(name)
    # One digit inside a word, as in Kr0ger, is a slip.
    return _SERIAL.findall(re.sub(r"(?<=[a-z]{2})[0-9](?=[a-z])", "", " ".join(words)))


def _adds_trade_words(a: str, b: str) -> bool:
    short, long = sorted((name_words(a), name_words(b)), key=lambda words: len("".join(words)))
    while len(long) > 1 and _TRADE_WORD.fullmatch(long[-1]) and "".join(long) != "".join(short):
        long = long[:-1]
    return "".join(long) == "".join(short)


def _within_edits(a: str, b: str, edits: int) -> bool:
    """An edit adds, drops or changes a letter, or exchanges two neighbours."""
    if a == b or not edits or abs(len(a) - len(b)) > edits:
        return a == b
    same = next((i for i, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b)))
    a, b = a[same:], b[same:]
    rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:])]
    if a[:2] == b[1::-1]:
        rests.append((a[2:], b[2:]))
    return any(_within_edits(*rest, edits - 1) for rest in rests)
