"""What each basket model was fitted to, and how its households differ."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tradearea.assets.basket import results
from tradearea.assets.basket.summary import tastes
from tradearea.report.source import Part, Row, Section, Source
from tradearea.study.basket import BasketModel

_BANDS = 12
_DEMAND = """
select product_id, chain, map(list(band), list({observed: observed, predicted: predicted})) as bands
from basket_fit join basket_pairs using (model, product_id, chain)
where model = ? group by product_id, chain, position order by position
"""


def _read(source: Source) -> dict[str, Any]:
    models = source.study.models_of(BasketModel)
    return {"models": {name: _model(source, name, model) for name, model in models.items()}}


def _model(source: Source, name: str, model: BasketModel) -> Row:
    spreads = results.spreads(source, name, model.distribution)
    charts = []
    for taste, label in results.TASTES.items() if model.household_fit else ():
        query = f"select {taste} from basket_households where model = ? and status = 'estimated'"
        if len(own := source.frame(query, name)[taste]):
            charts.append({"label": label, "bands": _bands(own, spreads[taste])})
    return {
        "sample": results.sample_in_words(source.row("from basket_samples where model = ?", name)),
        "pairs": source.rows("from basket_pairs where model = ? order by position", name),
        "demand": source.rows(_DEMAND, name),
        "tastes": tastes(source, name, model),
        "charts": charts,
    }


def _bands(own: ArrayLike, fitted: results.Spread) -> list[Row]:
    """Shares of the households between round numbers. The first and last bands are open."""
    low, high = np.quantile(np.asarray(own), [0.02, 0.98])
    low, high = min(low, fitted.quantile(0.02)), max(high, fitted.quantile(0.98))
    least = max(high - low, 1e-6) / _BANDS
    step = min(each for each in np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(least)) if each >= least)
    cuts = (step * np.arange(np.floor(low / step), np.ceil(high / step) + 1)).round(10).tolist()
    counts = np.bincount(np.searchsorted(cuts, own, side="right"), minlength=len(cuts) + 1)
    shares = np.diff([0, *map(fitted.share_below, cuts), 1])
    return [
        {"low": low, "high": high, "own": count / counts.sum(), "fitted": share}
        for (low, high), count, share in zip(pairwise([None, *cuts, None]), counts, shares, strict=True)
    ]


SECTION = Section(
    "basket", "Baskets and the households that buy them", ("basket_samples",), _read, Part.EVIDENCE
)
