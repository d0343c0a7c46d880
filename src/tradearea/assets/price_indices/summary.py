"""Each price index in a few sentences."""

from collections.abc import Iterator

from tradearea.assets.price_indices.results import IndexView, index_views
from tradearea.errors import counted
from tradearea.report.source import Part, Row, Source
from tradearea.report.summary import Bold, Summary, Text
from tradearea.report.wording import METHODS, percent


def summaries(source: Source) -> Iterator[Summary]:
    for index in index_views(source):
        row = index.summary
        name, length, chain, region = (
            row[key] for key in ("name", "period_length", "base_chain", "base_region")
        )
        place = chain if region in (None, "all") else f"{chain} in {region}"
        base = f", 1 at {place} in the {length} of {row['base_period']}" if chain else ""
        title = f"Price index {name}: {METHODS[row['method']]}, by {length}{base}"
        yield Summary(title, Part.DATA, [_ranking(index), _coverage(row)], about=("price index", name))


def _ranking(index: IndexView) -> Text:
    ranked = sorted((row for row in index.levels if row["level"]), key=lambda row: row["level"])
    if len(ranked) < 2:
        return Text(f"The index has no two {index.noun}s with prices to compare.")
    low, high, prefix = ranked[0], ranked[-1], "store " * (index.noun == "store")
    if (gap := high["level"] / low["level"] - 1) < 0.001:
        return Text(f"The {counted(len(ranked), index.noun)} charge the same on average.")
    return Text(
        f"Of {counted(len(ranked), index.noun)}, ",
        Bold(f"{prefix}{low['line']} is the cheapest"),
        " and ",
        Bold(f"{prefix}{high['line']} the dearest"),
        f", {percent(gap)} above it.",
        index.is_scanner and " That compares the packs that each sells, which need not be alike.",
        low["n_categories"] != high["n_categories"] and " The two are not priced in the same categories.",
    )


def _coverage(row: Row) -> Text:
    n, missing, imputed = row["n_values"], row["n_missing"], row["imputed_share"] or 0
    return Text(
        f"It has {counted(n, 'value')}, with {missing:,} missing, and covers {percent(row['coverage'], 0)} of spend.",
        imputed
        and f" Of the index, {percent(imputed, 0 if imputed >= 0.01 else 2)} rests on imputed prices.",
        (missing > n or row["coverage"] < 0.5 or imputed > 0.5) and Bold(" That is thin evidence."),
    )
