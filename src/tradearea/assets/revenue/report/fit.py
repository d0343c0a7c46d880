"""Observed against predicted revenue, and where the model misses."""

from typing import Any

from tradearea.estimation.revenue.sample import NOT_FITTED
from tradearea.report.geography import MOST_POINTS, cell_levels, columns
from tradearea.report.source import Part, Section, Source

_COMPARED = f"""(model, store_id) in (
    select (model, store_id) from store_fit where in_objective or left_out_because = '{NOT_FITTED}'
)"""
_CHAINS = "from chain_fit where model = ? and n_fitted > 0 order by observed desc, chain"
_BORROWED_CHAINS = f"""
select chain, any_value(c.n_stores) as n_stores, count(*) as n_fitted, sum(s.observed) as observed,
    sum(s.predicted) as predicted, sqrt(avg(residual * residual)) as rms_residual
from store_results as s join chain_fit as c using (model, chain)
where model = ? and {_COMPARED} group by chain order by sum(s.observed) desc, chain
"""


def _read(source: Source) -> dict[str, Any]:
    return {"models": [_model(source, name) for name in source.study.revenue_models]}


def _model(source: Source, name: str) -> dict[str, Any]:
    stores = source.frame(
        "select store_id, chain, lat, lon, observed, predicted, residual from store_results "
        f"where model = ? and {_COMPARED} and isfinite(residual) order by abs(residual), store_id",
        name,
    )
    amounts = stores[["residual"]].assign(stores=1)
    # Whole numbers are short, but revenue may be in millions.
    places = 0 if stores[["observed", "predicted"]].min(axis=None) >= 1000 else 12
    return {
        "name": name,
        "n": len(stores),
        "additive": source.study.revenue_models[name].error == "additive",
        "median_miss": (stores["predicted"] / stores["observed"] - 1).abs().median(),
        "chains": source.rows(_BORROWED_CHAINS if name in source.borrowed else _CHAINS, name),
        "chart": {
            "stores": columns(stores.drop(columns="residual"), observed=places, predicted=places),
            "levels": cell_levels(stores, amounts) if len(stores) > MOST_POINTS else [],
        },
    }


SECTION = Section("fit", "Fit", ("store_results", "chain_fit"), _read, Part.EVIDENCE)
