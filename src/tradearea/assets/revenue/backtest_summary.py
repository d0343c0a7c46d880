"""Each backtest's verdict and scores."""

from collections.abc import Iterator

from tradearea.competition.backtest_verdicts import FAILS, conclusion, evidence
from tradearea.errors import counted
from tradearea.report.source import Part, Row, Source
from tradearea.report.summary import Block, Bold, Summary, Table, Text
from tradearea.report.wording import exact
from tradearea.study.revenue import RevenueModel

_SCORES = {
    "Prediction": "{method}",
    "New stores": "{entrants}",
    "Slope": "{slope:z.2f}",
    "Std. error": "{std_error:.2f}",
    "Skill": "{skill:+z.3f}",
}


def tests_of(source: Source) -> list[list[Row]]:
    """Each backtest's row with entrants observed, and its row with typical ones."""
    query = "from backtests where model = ? and from_period = ? and to_period = ? order by entrants"
    return [
        source.rows(query, name, str(each.start), str(each.end))
        for name, model in source.study.revenue_models.items()
        for each in model.backtest or []
    ]


def backtests(source: Source) -> Iterator[Summary]:
    return (backtest(source, *rows) for rows in tests_of(source))


def backtest(source: Source, row: Row, typical: Row) -> Summary:
    model = source.study.revenue_models[row["model"]]
    found: list[Block] = [
        Text(Bold(conclusion(row)), f" {evidence(row)}", style="lead"),
        Text(
            f"The test scores {counted(row['n_stores'], 'store')} against {counted(row['n_openings'], 'opening')} and "
            f"{counted(row['n_closings'], 'closing')}. ",
            row["in_sample"]
            and f"The parameters were fitted to {row['to_period']} too, which flatters them. ",
            typical["verdict"] == FAILS
            and f"With each new store taken to be typical of its chain, the slope is {typical['slope']:z.2f}, so a "
            "forecast for a new store is less sure than diversion is. ",
            "Openings are not random, so this is evidence and not proof.",
            not model.periods and replaced_ids(row["n_replaced"], model),
        ),
    ]
    simple = f"Simple rule, within {exact(round(row['simple_radius'], 2))} {source.study.distance_unit}"
    rows = [each | {"method": "Model"} for each in (row, typical)]
    for each in (row, typical):
        scores = {key: each[f"simple_{key}"] for key in ("slope", "std_error", "skill")}
        rows.append(each | scores | {"method": simple})
    about = Text(
        'A slope of 1 means that the effects are of the right size, and a skill above 0 beats "nothing changes". The simple '
        "rule shares each event's sales among the stores nearby, in proportion to their revenue.",
        style="note",
    )
    title = f"Backtest from {row['from_period']} to {row['to_period']}"
    return Summary(
        title, Part.EVIDENCE, found, [Table(rows, _SCORES, ["Prediction", "New stores"]), about], row["model"]
    )


def replaced_ids(n: int, model: RevenueModel) -> str:
    found = f" {counted(n, 'new store id')} took a closed store's address"
    if model.link_stores:
        return f"{found}, and count as that store." if n else ""
    return f"{found}. To treat each as that store, set  link_stores = true  under the model." if n else ""
