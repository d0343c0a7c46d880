"""How much of the panel's shopping the household-weeks keep."""

from collections.abc import Iterator

from tradearea.errors import counted
from tradearea.estimation.core.reliability import REASONS, do_not_rely
from tradearea.report.source import Part, Source
from tradearea.report.summary import Block, Summary, Text, alarms
from tradearea.report.wording import percent


def summaries(source: Source) -> Iterator[Summary]:
    if source.study.shopping:
        yield Summary("Shopping", Part.DATA, [], described(source))


def described(source: Source) -> list[Block]:
    row, draw = source.row("from shopping_summary"), source.row("from store_draw_fit")
    one_stop = source.value("select avg((n_stores = 1)::int) from household_weeks")
    found: list[Block] = [
        Text(
            f"The {counted(row['n_households'], 'household')} with a location made {counted(row['n_trips'], 'trip')}, in "
            f"{counted(row['n_household_weeks'], 'household-week')}. Of their spend, {percent(row['outside_share'])} is "
            "outside their choice sets of nearby stores. Within those sets, they used one store only in "
            f"{percent(one_stop, 0)} of the weeks in which they shopped. Keeping a week's top two stores, and giving each "
            f"category to one of them, keeps {percent(row['kept_share'])} of all their spend."
        )
    ]
    if n := row["n_trips_drawn"]:
        how = (
            "Their stores were drawn at random, from a logit fitted to the other trips."
            if draw["method"] == "logit"
            else "They were given the chain's nearest store."
        )
        found.append(
            Text(
                f"Only the chain was recorded for {counted(n, 'trip')}, with {percent(row['drawn_share'])} of spend. {how}"
            )
        )
        if draw["converged"] is False:
            found += alarms([do_not_rely("The logit", [REASONS["converged"].words], "its estimates")])
    return found
