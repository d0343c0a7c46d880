"""What a fit gives: an estimate that can be stored, and that estimate on a market."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import AliasChoices, BaseModel, ConfigDict, Field

from tradearea.estimation.core.formulas.factors import Coding
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.demand import Demand, Shares
from tradearea.estimation.revenue.sample import NOT_FITTED, exclusions, observed_revenue, open_share
from tradearea.estimation.revenue.translation import BorrowedModel
from tradearea.study.revenue import RevenueModel

# The store column in which a matched model keeps its effects.
EFFECT = "store_effect"


class Start(BaseModel):
    """Where the fit ended from one starting point."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")

    ssr: float
    converged: bool
    iterations: int
    # The largest difference of a parameter from the best start's, in standard errors.
    distance_from_best: float
    outcome: Literal["best", "same optimum", "other optimum", "did not converge"]


class PanelFit(BaseModel):
    """What a fit to several periods adds."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")

    periods: list[str]
    # Each period's budgets, as a multiple of the tracts' own.
    growth: list[float]
    # Of stores in periods, in the fit.
    n_rows: int
    n_openings: int
    n_closings: int
    # New ids at the address of a closed store.
    n_replaced: int
    # The parameters that changes within stores estimate.
    from_changes: list[str]
    unbounded_covariance: list[list[float]]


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
    # Warnings that belong beside the numbers, by the name of the check that failed. Format 1 stored them
    # as cautions.
    warnings: dict[str, str] = Field(validation_alias=AliasChoices("warnings", "cautions"))
    # Where the parameters come from, in words, if they were not estimated on this market.
    borrowed_from: str | None = None
    # With borrowed parameters, the stores whose revenues r2 compares with the predictions.
    n_compared: int | None = None
    panel: PanelFit | None = None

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
    def kind_of_errors(self) -> str:
        if "borrowed" in self.status:
            return "none"
        return "clustered" if self.panel and self.model.std_errors == "robust" else self.model.std_errors

    @property
    def errors_in_words(self) -> str:
        if self.kind_of_errors == "conley":
            return f"Conley, cutoff {self.model.cutoff:g} {self.unit}"
        if self.kind_of_errors == "clustered":
            count = f" ({self.n_clusters:,} clusters)" if self.n_clusters else ""
            return f"clustered by {self.model.cluster or 'store'}{count}"
        return self.kind_of_errors

    def basis(self) -> dict[str, object]:
        """The columns by which a result says what it stands on."""
        return {"converged": self.converged, "borrowed_from": self.borrowed_from}

    def statistics(self) -> dict[str, float]:
        names = ("converged", "n_stores", "n_pairs", "ssr", "r2", "aic", "bic", "seconds", "iterations")
        return {name: getattr(self, name) for name in names}

    def on(self, market: Market) -> "Fitted":
        demand = Demand(market, self.model, self.coding, learn=False)
        if self.model.matches and EFFECT in market.stores:
            demand.effects = market.stores[EFFECT].fillna(0.0).to_numpy(float)
        return Fitted(self, demand)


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

    @property
    def unmatched_revenues(self) -> np.ndarray:
        """What the formulas alone predict."""
        if self.demand.effects is None:
            return self.revenues
        return self.demand.with_effects(None).revenues(self.parameters)

    def store_fit(self) -> pd.DataFrame:
        observed, reasons = observed_revenue(self.market), exclusions(self.market)
        predicted, share = self.unmatched_revenues, open_share(self.market)
        if self.estimate.borrowed_from:
            reasons[pd.isna(reasons)] = NOT_FITTED
        with np.errstate(all="ignore"):
            residual = np.log(observed / predicted)
        return pd.DataFrame(
            {
                "store_id": self.market.stores["store_id"],
                "observed": observed * share,
                "predicted": predicted * share,
                "residual": np.where(np.isfinite(residual), residual, np.nan),
                "in_objective": pd.isna(reasons),
                "left_out_because": pd.Series(reasons, dtype="str"),
                "modelled": self.revenues,
            }
        )

    def flows(self) -> pd.DataFrame:
        shares = self.shares
        return self.market.pair_table(shares.tract, shares.store, share=shares.share, revenue=shares.revenue)
