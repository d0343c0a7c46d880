"""The one chain, county and state of a store whose rows may disagree."""

import pandas as pd

from tradearea.errors import Warn, listing
from tradearea.ingest.derive import best_spellings


def latest_labels(seen: pd.DataFrame) -> tuple[pd.Series, pd.Index, dict[str, str]]:
    """Each store's last label, the stores that had several, and what each spelling means.

    `seen` has store_id, the label as `written` and its `n` rows, in order of time.
    """
    meant = best_spellings(seen.groupby("written")["n"].sum().to_dict())
    by_store = seen["written"].map(meant).astype("str").groupby(seen["store_id"])
    counts = by_store.nunique()
    return by_store.last(), counts.index[counts > 1], meant


def check_state_spellings(states: list[str], source: str, warn: Warn) -> None:
    """A postal code is the first letter of its state's name and a later one."""
    codes = [each for each in states if len(each) == 2 and each.isalpha()]
    if pairs := [
        f"{code} and {name}"
        for code in codes
        for name in states
        if len(name) > 2 and name[0].lower() == code[0].lower() and code[1].lower() in name[1:].lower()
    ]:
        warn(
            "one_spelling",
            f"[inputs.{source}] has states both as codes and in full, which count as different states: "
            f"{listing(pairs)}. A ban covers only the stores that spell its state as it does, so write each one way.",
        )
