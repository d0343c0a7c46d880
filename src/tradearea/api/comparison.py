"""Several specifications of the revenue model, fitted together and shown side by side."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from tradearea.api.fitting import frames_for, model_of
from tradearea.api.frames import warn
from tradearea.api.revenue import RevenueFit
from tradearea.api.roads import Roads
from tradearea.errors import InputError
from tradearea.estimation.core.market import Market
from tradearea.estimation.core.reliability import do_not_rely
from tradearea.estimation.revenue.effects import matched
from tradearea.estimation.revenue.plausibility import examined
from tradearea.estimation.revenue.sample import exclusions
from tradearea.estimation.revenue.specifications import Specification, estimate_each, same_market
from tradearea.study.loading import validated
from tradearea.study.schema import Study

_STATISTICS = {
    "Stores fitted": ("n_stores", ",d"),
    "R2": ("r2", ".3f"),
    "AIC": ("aic", ",.1f"),
    "BIC": ("bic", ",.1f"),
}


class Comparison(dict[str, RevenueFit]):
    """The fits by name. `tradearea.compare` makes one."""

    @property
    def statistics(self) -> pd.DataFrame:
        """One row of statistics for each fit."""
        return pd.DataFrame([fit.statistics for fit in self.values()], index=pd.Index(self, name="model"))

    def table(self) -> pd.DataFrame:
        """The fits side by side.

        Returns
        -------
        DataFrame
            As text, a column for each fit: its estimates with their standard errors, then how well it fits.
        """
        columns = {name: _cells(fit) for name, fit in self.items()}
        parameters = dict.fromkeys(name for fit in self.values() for name in fit.estimates.index)
        return pd.DataFrame(columns, index=[*parameters, *_STATISTICS, "Converged"]).fillna("")

    def __repr__(self) -> str:
        lines = [do_not_rely(name, fit._reasons, "its numbers") for name, fit in self.items() if fit._reasons]
        return "\n".join([self.table().to_string(), *lines])


def _cells(fit: RevenueFit) -> dict[str, str]:
    cells = {
        row.Index: f"{row.estimate:.4g} ({f'{row.std_error:.4g}' if row.status == 'estimated' else row.status})"
        for row in fit.estimates.itertuples()
    }
    cells |= {label: format(fit.statistics[key], style) for label, (key, style) in _STATISTICS.items()}
    return cells | {"Converged": "yes" if fit.converged else "NO"}


def compare(
    stores: pd.DataFrame,
    tracts: pd.DataFrame,
    specifications: Mapping[str, Mapping[str, Any]],
    *,
    distances: pd.DataFrame | Roads | None = None,
    distance_unit: str = "mi",
    workers: Mapping[str, Any] | None = None,
    **shared: Any,
) -> Comparison:
    """Fits several specifications of the revenue model, to show them side by side.

    Parameters
    ----------
    stores, tracts : DataFrame
        As in `fit`.
    specifications : dict
        For each name, its own arguments of `fit`, such as {"nested": {}, "plain": {"nests": None}}.
    distances : DataFrame or Roads, optional
        tract_id, store_id and distance, such as drive times. The default is great-circle distance.
    distance_unit : {"mi", "km"}
        The unit of every distance.
    workers : dict, optional
        Where the fits run: `cores`, or a Dask `scheduler` and its `timeout` in seconds.
    **shared
        Any other arguments of `fit`, for each specification that does not set them.

    Returns
    -------
    Comparison
        A dict of the fits by name, which prints as a table.
    """
    if not (isinstance(specifications, Mapping) and specifications) or not all(
        isinstance(own, Mapping) for own in specifications.values()
    ):
        raise InputError('specifications should be names and arguments, as in {"plain": {"nests": None}}.')
    study = validated(Study, {"distance_unit": distance_unit, "workers": workers or {}})
    prepared = {}
    jobs: list[tuple[Market, Specification]] = []
    for name, own in specifications.items():
        arguments = {**shared, **own}
        start = arguments.pop("start", None)
        try:
            model = model_of(arguments)
            data = frames_for(model, stores, tracts, distances, study.distance_unit)
            market, set_aside = data.market(model)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        market = next((known for known, _ in jobs if same_market(known, market)), market)
        prepared[name] = market, data, set_aside
        jobs.append((market, Specification(model, study.distance_unit, start)))

    fits, samples = Comparison(), set()
    for (name, (market, data, set_aside)), result in zip(
        prepared.items(), estimate_each(jobs, study.workers), strict=True
    ):
        if isinstance(result, InputError):
            raise InputError(f"{name}: {result}")
        fitted = matched(examined(result.on(market)))
        warn(*(f"{name}: {message}" for message in fitted.estimate.warnings.values()))
        fits[name] = RevenueFit(fitted, data, set_aside, study.workers)
        samples.add((result.model.error, _revenues_fitted(market)))
    if len(samples) > 1:
        warn(
            "These models differ in the revenues fitted or in their error, so their AIC and BIC cannot be compared."
        )
    return fits


def _revenues_fitted(market: Market) -> frozenset[tuple[str, float]]:
    stores = market.stores[pd.isna(exclusions(market))]
    return frozenset(zip(stores["store_id"], stores.get("revenue", ()), strict=True))
