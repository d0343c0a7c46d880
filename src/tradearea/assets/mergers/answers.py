"""What a case team asks first about a merger, each answered in a sentence or two."""

from collections.abc import Sequence

from tradearea.assets.mergers.area_summary import area_rows, flagged_regions, reach_in_words
from tradearea.assets.mergers.price_summary import interval, money, totals
from tradearea.assets.mergers.sensitivity_summary import dependence
from tradearea.errors import counted, listing
from tradearea.report.source import Row, Source
from tradearea.report.summary import Block, Bold, Summary, Text
from tradearea.report.wording import in_words, moves, number, percent
from tradearea.study.merger import Merger

_FLAGGED = Text(
    '"Flagged" means that a threshold of concentration is passed, so that a closer look is warranted. "Presumed" is the '
    "more serious flag. Neither is a finding of harm.",
    style="note",
)


def answers(source: Source, screen: Row, sale: Summary | None) -> list[Block]:
    name = screen["merger"]
    merger = source.study.screens[name]
    found: list[Block] = [_where(source, screen, merger)]
    found += _prices(totals(source, name)) if merger.prices else []
    found += [dependence(source, name)] if merger.sensitivity else []
    if sale:
        # Its first two paragraphs say what to sell, and what that achieves.
        said = [" ".join(block.parts) for block in sale.findings[:2] if isinstance(block, Text)]
        found.append(Text(Bold("What would have to be sold?"), " ", " ".join(said)))
    return [*found, _FLAGGED]


def deal_in_words(merger: Merger, parties: Sequence[str]) -> Text:
    """Empty if the parties merge whole and every store is in the market."""
    bought = " or ".join(
        " and ".join(f"{column} {listing(values, 5)}" for column, values in condition.items())
        for condition in merger.bought or ()
    )
    return Text(
        bought and f"{parties[0]} buys only the stores of {in_words(parties[1:])} with {bought}. ",
        merger.market
        and f"Shares count only the market: the stores that meet the condition {' '.join(merger.market.split())}. "
        "Other stores still draw customers, and so count in diversion and prices.",
        style="note",
    )


def _where(source: Source, screen: Row, merger: Merger) -> Text:
    tracts, stores = screen["tracts"], screen["stores"]
    n_tracts = int(tracts["n_presumed"] + tracts["n_scrutiny"])
    people = number(tracts["population_presumed"] + tracts["population_scrutiny"])
    n_stores = stores["n_presumed"] + stores["n_scrutiny"]
    of_tracts = (
        f"{counted(n_tracts, 'tract')} (neighbourhoods), home to {people} people" if n_tracts else "no tract"
    )
    start = Bold("Where is the concern?"), f" Under {screen['standard']}, "
    if merger.areas:
        rows = area_rows(source, screen["merger"])
        return Text(
            *start,
            f"{sum(row['verdict'] != 'no_concern' for row in rows):,} of the parties' {counted(len(rows), 'store')} "
            f"are flagged for the concentration within {reach_in_words(merger.areas, source.study.area_unit(merger))}.",
            flagged_regions(source, screen["merger"]),
            screen["screens_tracts"]
            and f" A second test, which follows where people shop and draws no circle, flags {of_tracts}, and "
            f"{counted(n_stores, 'store')}.",
        )
    regions = [row["region"] for row in screen["regions"] if row["n_presumed"] + row["n_scrutiny"]]
    return Text(
        *start,
        "the screen flags ",
        screen["screens_tracts"] and f"{of_tracts}, and ",
        f"{n_stores:,} of the parties' {counted(stores['n_stores'], 'store')}.",
        regions and f" The most people in flagged tracts live in {in_words(regions[:3])}.",
    )


def _prices(row: Row) -> list[Block]:
    rise = Text(
        Bold("How much would prices rise?"),
        f" In the model, the merging stores' prices {moves(row['party_price_change'])} on average"
        f"{interval(row, 'party_price_change')}.",
        (row["most"] or 0) >= 5e-5
        and f" They rise by more than 1% at {counted(row['over_1'], 'store')}, and by {percent(row['most'])} at most.",
        f" This assumes a margin of {percent(row['margin'])} and ",
        f"a saving of {percent(row['savings'])} in marginal costs." if row["savings"] else "no cost savings.",
    )
    cost = Text(
        Bold("What would it cost shoppers?"),
        f" They {'gain' if row['loss'] < 0 else 'lose'} about {money(abs(row['loss']))} a year",
        row["loss"] >= 0 and interval(row, "loss"),
        ", in the currency of the study's incomes.",
        row["break_even_saving"]
        and f" They would break even if the merging stores' marginal costs fell by {percent(row['break_even_saving'], 2)}.",
    )
    return [rise, cost]
