"""What a fit gives: an estimate that can be stored, and that estimate on a market."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from tradearea.estimation.core.formulas.factors import Coding
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.demand import Demand, Shares
from tradearea.estimation.revenue.sample import NOT_FITTED, exclusions, observed_revenue
from tradearea.estimation.revenue.translation import BorrowedModel
from tradearea.study.revenue import RevenueModel


class Start(BaseModel):
    """Where the fit ended from one starting point."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")

    ssr: float
    converged: bool
    iterations: int
    # The largest difference of a parameter from the best start's, in standard errors.
    distance_from_best: float
    outcome: Literal["best", "same optimum", "other optimum", "did not converge"]


class Estimate(BaseModel):
    """Everything that a prediction needs besides the market. It is saved in the warehouse as JSON."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")

    model: RevenueModel | BorrowedModel
    coding: Coding
    names: list[str]
    values: list[float]
    covariance: list[list[float]]
    status: list[str]
    converged: bool
    iterations: int
    warm_start: bool = False
    n_stores: int
    n_pairs: int
    ssr: float
    r2: float
    aic: float
    bic: float
    seconds: float
    n_clusters: int | None = None
    # The unit of the model's cutoff.
    unit: str = "mi"
    # Empty unless the model asks for several.
    starts: list[Start] = []
    # Warnings that belong beside the numbers, by the name of the check that failed.
    cautions: dict[str, str]
    # Where the parameters come from, in words, if they were not estimated on this market.
    borrowed_from: str | None = None
    # With borrowed parameters, the stores whose revenues r2 compares with the predictions.
    n_compared: int | None = None

    def table(self) -> pd.DataFrame:
        variance = np.array([row[j] for j, row in enumerate(self.covariance)])
        errors = np.where(np.array(self.status) == "estimated", np.sqrt(np.maximum(variance, 0)), np.nan)
        columns = {
            "parameter": self.names,
            "estimate": self.values,
            "std_error": errors,
            "status": self.status,
        }
        return pd.DataFrame(columns)

    @property
    def errors_in_words(self) -> str:
        if "borrowed" in self.status:
            return "none"
        if self.model.std_errors == "conley":
            return f"Conley, cutoff {self.model.cutoff:g} {self.unit}"
        if self.model.std_errors == "clustered":
            count = f" ({self.n_clusters:,} clusters)" if self.n_clusters else ""
            return f"clustered by {self.model.cluster}{count}"
        return self.model.std_errors

    def basis(self) -> dict[str, object]:
        """The columns by which a result says what it stands on."""
        return {"converged": self.converged, "borrowed_from": self.borrowed_from}

    def statistics(self) -> dict[str, float]:
        names = ("converged", "n_stores", "n_pairs", "ssr", "r2", "aic", "bic", "seconds", "iterations")
        return {name: getattr(self, name) for name in names}

    def on(self, market: Market) -> "Fitted":
        return Fitted(self, Demand(market, self.model, self.coding, learn=False))


@dataclass(frozen=True)
class Fitted:
    estimate: Estimate
    demand: Demand

    @property
    def market(self) -> Market:
        return self.demand.market

    @cached_property
    def parameters(self) -> np.ndarray:
        return np.array(self.estimate.values)

    @cached_property
    def shares(self) -> Shares:
        return self.demand.shares(self.parameters)

    @cached_property
    def revenues(self) -> np.ndarray:
        return self.demand.revenues(self.parameters)

    def store_fit(self) -> pd.DataFrame:
        observed, reasons = observed_revenue(self.market), exclusions(self.market)
        if self.estimate.borrowed_from:
            reasons[pd.isna(reasons)] = NOT_FITTED
        with np.errstate(all="ignore"):
            residual = np.log(observed / self.revenues)
        return pd.DataFrame(
            {
                "store_id": self.market.stores["store_id"],
                "observed": observed,
                "predicted": self.revenues,
                "residual": np.where(np.isfinite(residual), residual, np.nan),
                "in_objective": pd.isna(reasons),
                "left_out_because": pd.Series(reasons, dtype="str"),
            }
        )

    def flows(self) -> pd.DataFrame:
        shares = self.shares
        return self.market.pair_table(shares.tract, shares.store, share=shares.share, revenue=shares.revenue)
