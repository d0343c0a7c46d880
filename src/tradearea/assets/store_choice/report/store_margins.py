"""Each store choice model's elasticities, margins and profits."""

from typing import Any

from tradearea.assets.store_choice.results import ALL, DEMAND_TABLES, demands
from tradearea.assets.store_choice.summary import margins
from tradearea.report.source import Part, Row, Section, Source

_MOST_COLUMNS, _MOST_ROWS = 12, 200


def _read(source: Source) -> dict[str, Any]:
    return {"models": [_model(source, model) for model in demands(source)], "most": _MOST_ROWS}


def _model(source: Source, model: Row) -> Row:
    name, largest = model["model"], [row["chain"] for row in model["chains"][:_MOST_COLUMNS]]
    cells = source.rows(
        "from chain_margins where model = $1 and $2 in (region, household_type) and list_contains($3, chain)",
        name,
        ALL,
        largest,
    )
    cross = source.rows(
        "from price_elasticities where model = $1 and household_type = $2 and measure = 'total' "
        "and list_contains($3, chain) and list_contains($3, price_of)",
        name,
        ALL,
        largest,
    )
    stores = f"from store_profits where model = ? order by profit desc, store_id limit {_MOST_ROWS}"
    return model | {
        "summary": margins(model),
        "largest": largest,
        "cross": _grid(cross, "chain", "price_of", "elasticity"),
        "margins": _grid([row for row in cells if row["region"] == ALL], "household_type", "chain", "margin"),
        "profit_shares": _grid(
            [row for row in cells if row["household_type"] == ALL], "region", "chain", "profit_share"
        ),
        "stores": source.rows(stores, name),
        "n_stores": source.value("select count(*) from store_profits where model = ?", name),
    }


def _grid(rows: list[Row], down: str, across: str, value: str) -> dict[str, Row]:
    grid: dict[str, Row] = {}
    for row in sorted(rows, key=lambda row: row[down]):
        if row[down] != ALL:
            grid.setdefault(row[down], {})[row[across]] = row[value]
    return grid


SECTION = Section("store_margins", "Elasticities and margins", DEMAND_TABLES, _read, Part.ANSWER)
