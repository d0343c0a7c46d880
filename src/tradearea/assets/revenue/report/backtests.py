"""Each backtest's predicted against observed changes, and its largest openings and closings."""

from typing import Any

from tradearea.assets.revenue.backtest_summary import backtest, tests_of
from tradearea.report.geography import columns
from tradearea.report.source import Part, Row, Section, Source
from tradearea.report.summary import Table

_OF_TEST = "model = ? and from_period = ? and to_period = ?"
_CHANGES = f"""
select store_id, chain, sqrt(revenue_before) as weight,
    predicted_change - sum(predicted_change * weight) over kin / sum(weight) over kin as predicted,
    observed_change - sum(observed_change * weight) over kin / sum(weight) over kin as observed
from backtest_stores where {_OF_TEST} and entrants = 'observed'
window kin as (partition by chain) order by predicted, store_id
"""
_EVENTS = {
    "Store": "{store_id}",
    "Chain": "{chain}",
    "Event": "{event}",
    "Revenue gained or lost": "{revenue:,.0f}",
}
_MOST_EVENTS = 10


def _read(source: Source) -> dict[str, Any]:
    return {"tests": [_test(source, *rows) for rows in tests_of(source)]}


def _test(source: Source, row: Row, typical: Row) -> Row:
    key = (row["model"], row["from_period"], row["to_period"])
    stores = source.frame(_CHANGES, *key)
    events = source.rows(
        f"from backtest_events where {_OF_TEST} "
        f"qualify row_number() over (partition by event order by revenue desc, store_id) <= {_MOST_EVENTS} "
        "order by event desc, revenue desc, store_id",
        *key,
    )
    stores["weight"] /= stores["weight"].mean()
    return {
        "summary": backtest(source, row, typical),
        "events": Table(
            events,
            _EVENTS,
            ["Store", "Chain", "Event"],
            n_rows=row["n_openings"] + row["n_closings"],
            source="backtest_events",
        ),
        "chart": {"slope": row["slope"], "stores": columns(stores, weight=3, predicted=4, observed=4)},
    }


SECTION = Section("backtests", "Backtests", ("backtests",), _read, Part.EVIDENCE)
