"""The user's bans, matched to the stores' states and the products' categories."""

import re
from datetime import date

import pandas as pd

from tradearea.errors import InputError, Warn, counted, listing, suggestion
from tradearea.names import label_key

_READ = ("state", "category", "start", "end", "source_file", "source_row")
_YES, _NO = {"1", "1.0", "true", "yes", "y"}, {"0", "0.0", "false", "no", "n"}
_DATED = re.compile(r"(^|_)(start|begin|end|from|until|since|date|year|effective|enacted|repeal)")


def match_bans(
    given: pd.DataFrame, states: list[str], categories: list[str], weeks: list[date], source: str, warn: Warn
) -> pd.DataFrame:
    """The bans that apply, in the data's own spelling. `source` is the input that has the stores' `states`."""
    place = given["source_file"] + ", row " + given["source_row"].astype("str")
    bans = given[["state", "category", "start", "end"]].assign(place=place)
    for ban in bans[bans["end"] < bans["start"]].itertuples():
        raise InputError(
            f"{ban.place}: the ban ends on {ban.end:%Y-%m-%d}, before it starts on {ban.start:%Y-%m-%d}. "
            "Correct one of the dates."
        )
    _refuse_lost_zeros(bans, states, source)
    state = _matched(bans, "state", states, "no store with sales is in", "", warn)
    category = _matched(
        bans, "category", categories, "no product is in", " A blank means every category.", warn
    )
    for message in (*_unread_columns(given, categories), *_early_ends(bans, pd.DatetimeIndex(weeks))):
        warn("bans_read", message)
    applies = state.notna() & (category.notna() | bans["category"].isna())
    return bans.assign(state=state, category=category)[applies]


def _matched(
    bans: pd.DataFrame, column: str, labels: list[str], nothing_in: str, hint: str, warn: Warn
) -> pd.Series:
    """The data's own spelling of each ban's state or category; null if it has none."""
    by_key = {label_key(label): label for label in labels}
    matched = bans[column].map(lambda text: by_key.get(label_key(text)), na_action="ignore").astype("str")
    strays = bans[bans[column].notna() & matched.isna()]
    if len(strays):
        place, first = strays[["place", column]].iloc[0]
        fault = f'{place}: {nothing_in} the {column} "{first}".'
        advice = suggestion(first, labels) if column == "category" else f"Theirs are {listing(labels, 10)}."
        if len(strays) == len(bans):
            raise InputError(
                f"{fault} {advice}{hint}\nNo ban matches. Write the {column} the same way in both."
            )
        warn(
            "bans_match",
            f"{fault} {advice}{hint} {counted(len(strays), 'ban')} had no effect for that reason: "
            f"{listing(strays[column].unique(), 50)}.",
        )
    return matched


def _unread_columns(bans: pd.DataFrame, categories: list[str]) -> list[str]:
    """The user's own columns that look as if they limit a ban. Unread, they leave it wider than was meant."""
    found = []
    is_given = bans[["category", "start", "end"]].notna().any()
    for column in bans.columns.drop(list(_READ)):
        values = {label_key(str(each)) for each in bans[column].dropna()}
        if values & _YES and values & _NO and values <= _YES | _NO:
            remedy = "Every row counts as a ban. If some are not, leave them out with  where"
        elif not is_given["category"] and values & set(map(label_key, categories)):
            remedy = (
                f'Every ban covers all categories. To limit them, set  columns = {{ category = "{column}" }}'
            )
        elif values and _DATED.search(column) and not (is_given["start"] and is_given["end"]):
            remedy = "If it says when a ban is in force, name it as start or end in  columns"
        else:
            continue
        found.append(f'The column "{column}" of the bans is not read. {remedy}  under [inputs.bans].')
    return found


def _early_ends(bans: pd.DataFrame, weeks: pd.DatetimeIndex) -> list[str]:
    """A year or a month alone is read as its first day, which would cut the rest of it from a ban."""
    return [
        f"{place}: the ban's last day is read as {end:%Y-%m-%d}. If it lasts through that month or year, write "
        "its last day in full."
        for place, end in bans.loc[bans["end"].dt.day == 1, ["place", "end"]].to_numpy()
        if ((weeks > end) & (weeks < end + pd.DateOffset(months=12 if end.month == 1 else 1))).any()
    ][:3]


def _refuse_lost_zeros(bans: pd.DataFrame, states: list[str], source: str) -> None:
    known: dict[str, str] = {}
    places = [(f"[inputs.{source}]", state) for state in states]
    for place, state in [*places, *zip(bans["place"], bans["state"], strict=True)]:
        if state.isdigit() and (other := known.setdefault(state.lstrip("0"), state)) != state:
            raise InputError(
                f"{place}: the state {state} is also written {other}. One of them has lost a leading zero.\nSet  "
                f"digits = {{ state = {max(len(state), len(other))} }}  under the input that has the shorter one."
            )
