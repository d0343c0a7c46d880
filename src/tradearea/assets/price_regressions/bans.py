"""The user's bans, matched to the stores' states and the products' categories."""

import re

import pandas as pd

from tradearea.errors import InputError, counted, listing, suggestion
from tradearea.names import label_key
from tradearea.subjects import query
from tradearea.warehouse.steps import Check
from tradearea.warehouse.tables import Tables

CHECKS = (
    Check("bans_match", "Every ban names a state of the stores and a category of the products."),
    Check("bans_read", "No column or date of the bans seems to mean something other than what was read."),
)
_READ = ("state", "category", "start", "end", "source_file", "source_row")
_YES, _NO = {"1", "1.0", "true", "yes", "y"}, {"0", "0.0", "false", "no", "n"}
_DATED = re.compile(r"(^|_)(start|begin|end|from|until|since|date|year|effective|enacted|repeal)")


def stage_bans(tables: Tables, source: str) -> None:
    """Makes `index_banned`. `source` is the input that has the stores' states."""
    bans = tables.read(
        """select state, category, start, "end", source_file || ', row ' || source_row as place from bans """
        "order by source_file, source_row"
    )
    for ban in bans[bans["end"] < bans["start"]].itertuples():
        raise InputError(
            f"{ban.place}: the ban ends on {ban.end:%Y-%m-%d}, before it starts on {ban.start:%Y-%m-%d}. "
            "Correct one of the dates."
        )
    states = tables.column("select distinct state from index_stores order by state")
    _refuse_lost_zeros(bans, states, source)
    categories = tables.column("select distinct category from products order by category")
    state = _matched(tables, bans, "state", states, "no store with sales is in", "")
    category = _matched(
        tables, bans, "category", categories, "no product is in", " A blank means every category."
    )
    tables.warn("bans_read", *_unread_columns(tables, categories), *_early_ends(tables, bans))
    applies = state.notna() & (category.notna() | bans["category"].isna())
    tables.temporary("index_bans", bans.assign(state=state, category=category)[applies])
    tables.temporary("index_banned", query("price_regressions/banned"))


def require_both_kinds(tables: Tables, name: str) -> None:
    kinds = "select bool_or(banned), bool_and(banned) from regression_store_prices where name = $name"
    [(some, every)] = tables.rows(kinds, name=name)
    if some is None:
        raise InputError("The scanner data has no sales in these categories. Change or remove categories.")
    if not some:
        [(first, last)] = tables.rows("select min(period), max(period) from index_weeks")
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
    tables: Tables, bans: pd.DataFrame, column: str, labels: list[str], nothing_in: str, hint: str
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
        tables.warn(
            "bans_match",
            f"{fault} {advice}{hint} {counted(len(strays), 'ban')} had no effect for that reason: "
            f"{listing(strays[column].unique(), 50)}.",
        )
    return matched


def _unread_columns(tables: Tables, categories: list[str]) -> list[str]:
    """The user's own columns that look as if they limit a ban. Unread, they leave it wider than was meant."""
    bans, found = tables.read("from bans"), []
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


def _early_ends(tables: Tables, bans: pd.DataFrame) -> list[str]:
    """A year or a month alone is read as its first day, which would cut the rest of it from a ban."""
    weeks = pd.DatetimeIndex(tables.column("select period from index_weeks"))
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
