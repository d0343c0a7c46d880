"""The one exception that users are meant to see, and the wording that its messages share."""

import difflib
from collections.abc import Callable, Iterable

# Takes the name of a check and a warning.
Warn = Callable[[str, str], None]


class InputError(ValueError):
    """A fault in the user's files or settings. The message gives the place, the cause and a remedy."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them when none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.6)
    if close:
        return f'Did you mean "{by_folded[close[0]]}"?'
    return f"Choose from: {listing(by_folded.values(), 15)}." if by_folded else "There are none."


def listing(items: Iterable[object], most: int = 6) -> str:
    """`a, b, c and 4 more`."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def counted(count: int, noun: str) -> str:
    """`1 store`, `1,204 stores`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
