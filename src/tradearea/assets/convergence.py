"""The warning that a result carries when its model did not converge."""

from tradearea.estimation.revenue.results import Fitted
from tradearea.warehouse.steps import Check
from tradearea.warehouse.tables import Tables

CONVERGED = Check("model_converged", "The result stands on a fit that converged.")


def flag_unconverged(tables: Tables, model: str, fitted: Fitted, result: str) -> None:
    if not fitted.estimate.converged:
        tables.flag(CONVERGED.name, f"The model {model} did not converge, so do not rely on {result}.")
