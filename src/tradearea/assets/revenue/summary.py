"""Each revenue model's fit and estimates, and the models side by side."""

from collections.abc import Iterator

from tradearea.assets.revenue.backtest_summary import backtests, replaced_ids
from tradearea.errors import counted
from tradearea.report.source import Part, Row, Source
from tradearea.report.summary import Block, Bold, Summary, Table, Text, estimates_table, filled
from tradearea.report.wording import in_words, percent

_FIT = "select fits.*, error, errors_in_words from fits join fit_methods using (model) where model = ?"
_STARTS = """
select count(*) as n, count(*) filter (converged and outcome <> 'other optimum') as same from fit_starts where model = ?
"""
_LARGEST = (
    "from chain_rivals where model = ? and first_rival is not null order by predicted desc, chain limit 1"
)
_COMPARED = {
    "Group": "{comparison_group}",
    "Error": "{error}",
    "Stores": "{n_stores:,}",
    "Parameters": "{n_parameters:,}",
    "R2 (logs)": "{r2:.3f}",
    "AIC": "{aic:,.1f}",
    "AIC over best": "{aic_above_best:,.1f}",
    "BIC": "{bic:,.1f}",
    "BIC over best": "{bic_above_best:,.1f}",
}


def summaries(source: Source) -> Iterator[Summary]:
    for name in source.study.revenue_models:
        yield _model(source, name)
    yield from backtests(source)
    if sum(not model.parameters for model in source.study.revenue_models.values()) > 1:
        yield Summary("Models side by side", Part.EVIDENCE, [], comparison(source))


def _model(source: Source, name: str) -> Summary:
    fit, starts = source.row(_FIT, name), source.row(_STARTS, name)
    n_stores, n_tracts = (
        source.value(f"select count(*) from model_{noun}s where model = ?", name)
        for noun in ("store", "tract")
    )
    if fit["r2"] is None and fit["borrowed_from"]:
        explains = "It has no revenues to be checked against."
    elif (fit["r2"] or 0) > 0:
        explains = f"It explains {percent(fit['r2'])} of the variation in log store revenue."
    else:
        explains = "It predicts store revenue no better than a simple average does."
    findings = Text(
        f"The model covers {counted(n_stores, 'store')} and {counted(n_tracts, 'tract')}. {explains}",
        *(
            f" Of the sales that {row['chain']} loses, the chain that gains most is {row['first_rival']} "
            f"({percent(row['first_diversion'])})."
            for row in (
                source.rows(_LARGEST, name) if source.has("chain_rivals") and not source.study.screens else []
            )
        ),
        isinstance(source.study.revenue_models[name].parameters, str)
        and " Its parameters are from US metropolitan areas in 2006. Stores differ here only by place, size and "
        "format, and not by brand.",
    )
    if fit["borrowed_from"]:
        state = f": parameters BORROWED from {fit['borrowed_from']}"
        parts = [
            "Nothing is fitted. {n_pairs:,} tract-store pairs",
            ", R2 {r2:.3f} against the revenues of {n_compared:,} stores",
        ]
    else:
        state, in_logs = "" if source.reasons("model", name) else ": converged", fit["error"] == "log"
        parts = [
            "{n_stores:,} stores fitted, {n_pairs:,} tract-store pairs",
            ", sum of squares {ssr:,.2f}" if in_logs else ", additive error, sum of squares {ssr:.6g}",
            ", R2 {r2:.3f}" if in_logs else ", R2 of log revenue {r2:.3f}",
            ", AIC {aic:,.1f}, BIC {bic:,.1f}",
            ". Standard errors: {errors_in_words}",
        ]
    details: list[Block] = [
        Text(*(filled(part, fit) for part in parts)),
        Text(starts["n"] and f"{starts['same']} of {starts['n']} starts reached this optimum"),
        estimates_table(source.rows("from estimates where model = ? order by position", name)),
    ]
    return Summary(
        f"Model {name}{state}",
        Part.EVIDENCE,
        [findings, *_panel_and_match(source, name)],
        details,
        about=("model", name),
    )


def _panel_and_match(source: Source, name: str) -> Iterator[Text]:
    model = source.study.revenue_models[name]
    if model.periods:
        row = source.row("from panel_fits where model = ?", name)
        yield Text(
            f"It is fitted to {row['n_rows']:,} revenues from {in_words(row['periods'])}, with "
            f"{counted(row['n_openings'], 'opening')} and {counted(row['n_closings'], 'closing')}. ",
            row["from_changes"] and f"Changes within stores give {in_words(row['from_changes'])}. ",
            f"Later results are for the stores that were open at the end of {row['periods'][-1]}.",
            replaced_ids(row["n_replaced"], model),
        )
    if model.matches:
        row = source.row(
            "select count(*) filter (matched) as matched, count(target) as known from store_effects where model = ?",
            name,
        )
        yield Text(
            f"Each store then has an effect of its own. That matches {row['matched']:,} of the "
            f"{counted(row['known'], 'store')} with a revenue to it, and shares and diversion use those revenues."
        )


def comparison(source: Source) -> list[Block]:
    rows = source.rows(
        "from model_comparison where model in (select model from fits where borrowed_from is null) "
        "order by comparison_group, aic, model"
    )

    def label(row: Row) -> str:
        return ", which ".join([row["model"], *map(str.upper, source.reasons("model", row["model"]))])

    groups = (
        Bold(
            "Only models in the same group can be compared. The groups fit other revenues, or another kind of "
            "error, and so are not comparable."
        )
        if len({row["comparison_group"] for row in rows}) > 1
        else "These models fit the same revenues with the same kind of error, so all can be compared."
    )
    about = Text("AIC and BIC weigh fit against the number of parameters, and lower is better. ", groups)
    return [about, Table(rows, {"Model": label, **_COMPARED}, ["Model", "Error"])] if len(rows) > 1 else []
