"""A deal's prices and losses at one draw of the parameters after another, calibrated afresh for each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.competition.deal import Deal
from tradearea.competition.flows import Flows
from tradearea.competition.prices.calibration import calibrate
from tradearea.competition.prices.equilibrium import Equilibrium
from tradearea.competition.prices.known_margins import known_margins
from tradearea.competition.prices.merger import after_deal, calibrated, mean_change, of_parties
from tradearea.competition.prices.spending import Spending
from tradearea.errors import InputError
from tradearea.estimation.core.linearised import Scales
from tradearea.study.merger import Merger

ROUGH = "rough"
_TOTALS = ("beta", "price_change", "party_price_change", "loss")
# For margins, and for log prices as a share of their largest change. Both are far inside any interval.
_TOLERANCE = 1e-4
# A change in price that nobody would act on.
_NEGLIGIBLE = 1e-5


@dataclass(frozen=True)
class PriceIntervals:
    """Confidence intervals for prices after a merger.

    Attributes
    ----------
    totals : DataFrame
        For each figure (beta, price_change, party_price_change and loss): estimate, lower and upper.
    stores : DataFrame
        Each store's price_change, with the ends of its interval.
    tracts : DataFrame
        Each tract's loss, with the ends of its interval.
    """

    totals: pd.DataFrame
    stores: pd.DataFrame
    tracts: pd.DataFrame


class PriceFigures:
    def __init__(self, flows: Flows, deal: Deal, merger: Merger) -> None:
        self._deal, self._merger, market = deal, merger, flows.market
        self._known = known_margins(market.stores, merger.known_margins)
        self._stores, self._tracts = np.flatnonzero(flows.trading), np.flatnonzero(market.pairs.sizes)
        self._ids = (
            market.stores["store_id"].to_numpy()[self._stores],
            market.tracts["tract_id"].to_numpy()[self._tracts],
        )
        found = after_deal(calibrated(Spending.of(flows.fitted), deal, merger), deal, merger)
        self._margins, self._log_change = found.before.margins, found.log_change
        self.at_estimate = self._figures(found)
        spend = (flows.inside * flows.shares.budget)[self._tracts]
        totals = (_NEGLIGIBLE, _NEGLIGIBLE, _NEGLIGIBLE, _NEGLIGIBLE * spend.sum())
        self.scales = Scales.joined(
            [
                *(Scales.of(1, each) for each in totals),
                Scales.of(len(self._stores), _NEGLIGIBLE),
                Scales.of(len(spend), _NEGLIGIBLE * spend),
            ]
        )

    def at(self, spending: Spending, slack: float = 1.0) -> np.ndarray:
        """All NaN if no beta gives the margins at this draw, or no equilibrium is found."""
        deal, merger = self._deal, self._merger
        tolerance = slack * _TOLERANCE
        close = tolerance * np.abs(self._log_change).max() + 1e-11
        try:
            before = calibrate(
                spending, deal.before, of_parties(deal), merger.margin, self._known, self._margins, tolerance
            )
            return self._figures(after_deal(before, deal, merger, self._log_change, close))
        except InputError:
            return np.full(len(self.at_estimate), np.nan)

    def _figures(self, found: Equilibrium) -> np.ndarray:
        merging, losses = self._deal.merging, found.losses
        changes = mean_change(found, np.ones_like(merging)), mean_change(found, merging)
        return np.r_[
            found.before.beta, changes, losses.sum(), found.price_change[self._stores], losses[self._tracts]
        ]

    def tables(self, ends: np.ndarray) -> PriceIntervals:
        """`ends` has a row for the lower ends of the figures, one for the upper, and one for `marked`."""
        cuts = np.cumsum([len(_TOTALS), len(self._stores)])
        totals, stores, tracts = np.split(np.c_[self.at_estimate, ends.T] + 0.0, cuts)

        def table(key: str, ids: np.ndarray, name: str, values: np.ndarray) -> pd.DataFrame:
            found = pd.DataFrame(
                values[:, :3], pd.Index(ids, name=key), [name, f"{name}_lower", f"{name}_upper"]
            )
            return marked(found, values[:, 3]).sort_index().reset_index()

        return PriceIntervals(
            pd.DataFrame(
                totals[:, :3], pd.Index(_TOTALS, name="figure"), ["estimate", "lower", "upper"]
            ).reset_index(),
            table("store_id", self._ids[0], "price_change", stores),
            table("tract_id", self._ids[1], "loss", tracts),
        )


def marked(table: pd.DataFrame, rough: np.ndarray) -> pd.DataFrame:
    """With the rows whose linearised figures missed their check. `rough` is NaN if they are not linearised."""
    if np.isnan(rough).all():
        return table
    return table.assign(**{ROUGH: (rough == 1) | table.get(ROUGH, False)})
