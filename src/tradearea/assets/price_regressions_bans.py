"""The user's bans, matched to the stores' states and the products' categories."""

import pandas as pd

from tradearea.assets.prices_panel import Workspace
from tradearea.errors import InputError, counted, listing, suggestion
from tradearea.names import label_key
from tradearea.warehouse.steps import Check

CHECKS = (Check("bans_match", "Every ban names a state of the stores and a category of the products."),)


def stage_bans(work: Workspace, source: str) -> None:
    """Makes `index_banned`. `source` is the input that has the stores' states."""
    bans = work.tables.read(
        """select state, category, start, "end", source_file || ', row ' || source_row as place from bans """
        "order by source_file, source_row"
    )
    for ban in bans[bans["end"] < bans["start"]].itertuples():
        raise InputError(
            f"{ban.place}: the ban ends on {ban.end:%Y-%m-%d}, before it starts on {ban.start:%Y-%m-%d}. "
            "Correct one of the dates."
        )
    states = work.column("select distinct state from index_stores order by state")
    _refuse_lost_zeros(bans, states, source)
    categories = work.column("select distinct category from products order by category")
    state = _matched(work, bans, "state", states, "no store with sales is in", "")
    category = _matched(
        work, bans, "category", categories, "no product is in", " A blank means every category."
    )
    applies = state.notna() & (category.notna() | bans["category"].isna())
    work.add_frame("bans", bans.assign(state=state, category=category)[applies])
    work.make("banned", "price_regressions/banned")


def require_both_kinds(work: Workspace, name: str) -> None:
    query = "select bool_or(banned), bool_and(banned) from regression_store_prices where name = $name"
    [(some, every)] = work.rows(query, name=name)
    if some is None:
        raise InputError("The scanner data has no sales in these categories. Change or remove categories.")
    if not some:
        [(first, last)] = work.rows("select min(period), max(period) from index_weeks")
        raise InputError(
            f"No ban covers any of the sales, in the weeks of {first} to {last}, so there is nothing to compare. "
            "Check the states, categories and dates under [inputs.bans]."
        )
    if every:
        raise InputError(
            "Every sale is under a ban, so there is nothing to compare. Each row of [inputs.bans] is a ban: if the "
            'file lists other states too, leave them out, as with  where = "has_ban".'
        )


def _matched(
    work: Workspace, bans: pd.DataFrame, column: str, labels: list[str], nothing_in: str, hint: str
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
        work.tables.flag(
            "bans_match",
            f"{fault} {advice}{hint} {counted(len(strays), 'ban')} had no effect for that reason: "
            f"{listing(strays[column].unique(), 50)}.",
        )
    return matched


def _refuse_lost_zeros(bans: pd.DataFrame, states: list[str], source: str) -> None:
    known: dict[str, str] = {}
    places = [(f"[inputs.{source}]", state) for state in states]
    for place, state in [*places, *zip(bans["place"], bans["state"], strict=True)]:
        if state.isdigit() and (other := known.setdefault(state.lstrip("0"), state)) != state:
            raise InputError(
                f"{place}: the state {state} is also written {other}. One of them has lost a leading zero.\nSet  "
                f"digits = {{ state = {max(len(state), len(other))} }}  under the input that has the shorter one."
            )
