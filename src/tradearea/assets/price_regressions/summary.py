"""What each set of price regressions says."""

from collections.abc import Iterator

from tradearea.errors import counted
from tradearea.estimation.price_regressions.warnings import REASONS, has_few_clusters
from tradearea.report.source import Part, Row, Source
from tradearea.report.summary import Bold, Summary, Table, Text, filled
from tradearea.report.wording import in_words, percent

_IN_FINDINGS = 6
_ROWS = """
from price_coefficients join price_regression_fits using (name, category, regression)
join (select category, sum(spend) as spend from regression_chain_prices where name = $1 group by category) using (category)
where name = $1 order by round(spend, 2) desc, category, position
"""
_COUNTS = """
select count(distinct chain) as chains, count(distinct chain) filter (kind = 'both') as both, count(distinct period) as weeks
from chain_exposure where name = ?
"""
_COLUMNS = {
    "Category": "{category}",
    "Regression": "{regression}",
    "Regressor": "{parameter}",
    "Estimate": "{estimate:z.4f}",
    "Std. error": "{std_error:.4f}",
    "95% interval": "{low:z.4f} to {high:z.4f}",
    "Variance left": "{variance_left:.3%}",
    "Rows": "{n_rows:,}",
    "Chains": "{n_clusters:,}",
    "Note": "{note}",
}
_NOT_CAUSE = Text(
    Bold("These are associations, not proof of cause."),
    " Weekly exposure varies here only between the weeks of a month, and prices themselves move it: a promotion in "
    "states with no ban sells more there, which lowers both price and exposure. Percentages are 100 times a change in "
    "logs. Brackets hold 95% intervals, with errors clustered by chain, "
    "and a figure is bold if its interval leaves out zero.",
    style="aside",
)


def summaries(source: Source) -> Iterator[Summary]:
    for name, settings in source.study.price_regressions.items():
        table = coefficients(source, name)
        categories: dict[str, Row] = {}
        for row in table.rows:
            key = row["parameter"] if row["regression"] == "season" else row["regression"]
            categories.setdefault(row["category"], {})[key] = row
        shown = dict(list(categories.items())[:_IN_FINDINGS])
        found = [
            _spillover(
                source.row(_COUNTS, name), [rows["spillover"] for rows in shown.values()], len(categories)
            )
        ]
        for category, rows in shown.items():
            found += _category(category, rows, settings.sum_stores)
        title = f"Price regressions {name}: prices and bans on below-cost pricing"
        summed = ", with a chain's stores summed" * settings.sum_stores
        yield Summary(title + summed, Part.ANSWER, [*found, _NOT_CAUSE], [table])


def coefficients(source: Source, name: str) -> Table:
    rows = source.rows(_ROWS, name)
    for row in rows:
        has_error = row["std_error"] is not None
        row["is_shaky"] = has_error and has_few_clusters(row["n_clusters"], row["effective_clusters"])
        thin = (
            "few chains: the error is likely too small" * row["is_shaky"]
            if has_error
            else "too few chains for an error"
        )
        row["note"] = REASONS.get(row["status"]) or thin
    return Table(
        rows, _COLUMNS, ["Category", "Regression", "Regressor", "Note"], "price_coefficients", printed=60
    )


def _spillover(counts: Row, rows: list[Row], n_categories: int) -> Text:
    tested = [row for row in rows if row["std_error"] is not None]
    sides = {
        "higher": [row for row in tested if row["low"] > 0],
        "lower": [row for row in tested if row["high"] < 0],
    }
    if clear := [
        f"{side} for {in_words(row['category'] for row in each)}" for side, each in sides.items() if each
    ]:
        prices = Bold(f"its prices where there is no ban are {', and '.join(clear)}")
        verdict = ["When more of such a chain's sales are under a ban, ", prices, "."]
    elif tested:
        which = f" to the share of their sales that is under one, for {in_words(row['category'] for row in tested)}."
        verdict = ["Their prices where there is no ban ", Bold("show no clear link"), which]
    else:
        verdict = ["The data cannot tell whether a ban spills over to a chain's other states."]
    return Text(
        f"Over {counted(counts['weeks'], 'week')}, {counts['both']:,} of {counted(counts['chains'], 'chain')} sold in "
        "states both with and without a ban. ",
        *verdict,
        any(row["is_shaky"] for row in tested)
        and " Few chains stand behind this, so it is less sure than it looks.",
        n_categories > len(rows) and f" This covers the {len(rows)} largest of {n_categories:,} categories.",
        style="lead",
    )


def _category(category: str, rows: Row, summed: bool) -> Iterator[Text]:
    more = "when 10 percentage points more of its sales are under a ban: "
    yield Text(
        Bold(f"{category}."),
        *([] if summed else [f" A chain's prices, {more}", *_effect(rows["chains"], 0.1)]),
        f" A chain's prices at its stores with no ban, {more}"
        if summed
        else " The same, at its stores with no ban: ",
        *_effect(rows["spillover"], 0.1),
        filled(
            " This stands on the {variance_left:.2%} of exposure's variance that survives the fixed effects.",
            rows["spillover"],
        ),
        *(
            [" With exposure fixed at the base period: ", *_effect(rows["spillover_base"], 0.1)]
            if "spillover_base" in rows
            else []
        ),
    )
    if "peak" in rows and not summed:
        yield Text(
            "Prices in the peak season, at chains with no ban: ",
            *_effect(rows["peak"]),
            " The season's change at chains wholly under a ban, compared with those: ",
            *_effect(rows["peak:ban_only"]),
        )


def _effect(row: Row, scale: float = 1.0) -> list[str]:
    if row["status"] in REASONS:
        return [f"no estimate ({row['note']})."]
    size = f"{percent(abs(scale * row['estimate']), 2)} {'lower' if row['estimate'] < 0 else 'higher'}"
    if row["std_error"] is None:
        return [size, " (too few chains for an interval)."]
    shaky = "; from few chains, so likely too narrow" * row["is_shaky"]
    ends = f" ({percent(scale * row['low'], 2)} to {percent(scale * row['high'], 2)}{shaky})."
    return [size if row["low"] <= 0 <= row["high"] else Bold(size), ends]
