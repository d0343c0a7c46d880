"""What the findings and the printed results say of a multi-category model."""

from tradearea.report.source import Row, Source
from tradearea.study.multi_category import MultiCategoryModel
from tradearea.warehouse.connection import Connection, relations

_LEVEL = 0.05
_HYPOTHESES = {
    "distance": ("That no categories interact", "distance statistic"),
    "overidentification": ("That all the moments hold", "Hansen's J"),
}
_MEAN_MARGIN = (
    "and measure = 'supermarket_margin' and statistic = 'mean' and chain = '(all)' and category = '(all)' "
    "and low is not null and high is not null"
)


def tests_in_words(db: Connection, model: str) -> list[str]:
    if "moment_tests" not in relations(db):
        return []
    query = (
        "select test, statistic, df, p_value from moment_tests where model = ? and converged order by test"
    )
    return [
        f"{_HYPOTHESES[test][0]} is {'' if p < _LEVEL else 'not '}rejected at {_LEVEL:.0%}: {_HYPOTHESES[test][1]} "
        f"{statistic:,.1f} on {df:,} degree{'s' * (df != 1)} of freedom, {'p < 0.001' if p < 0.001 else f'p = {p:.3f}'}."
        for test, statistic, df, p in db.execute(query, [model]).fetchall()
    ]


def category_findings(source: Source) -> list[Row]:
    def rows(table: str, name: str, rest: str = "") -> list[Row]:
        return source.rows(f"from {table} where model = ? {rest}", name) if source.has(table) else []

    return [
        {
            "name": name,
            "fit": rows("fits", name)[0],
            "scores": rows("category_fit_scores", name, "and measure = 'shoppers' order by sample desc")[0],
            "pricing": rows("category_pricing", name),
            "interval": rows("category_measures", name, _MEAN_MARGIN),
            "mergers": rows("category_equilibria", name, "and merger is not null order by merger"),
        }
        for name in source.study.models_of(MultiCategoryModel)
    ]
