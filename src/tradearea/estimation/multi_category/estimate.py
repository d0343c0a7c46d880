"""Simulated GMM."""

from collections.abc import Callable, Mapping
from pathlib import Path

from tradearea.estimation.multi_category.parameters import Parameters, Variant
from tradearea.estimation.multi_category.results import Fit
from tradearea.estimation.multi_category.sample import Sample


def fit(
    sample: Sample,
    variant: Variant,
    *,
    fixed: Mapping[str, float] | None = None,
    draws: int = 10,
    seed: int = 0,
    max_iterations: int = 100,
    progress: Callable[[str, int, float], None] | None = None,
    start: Parameters | None = None,
    checkpoint: Path | None = None,
) -> Fit:
    """`progress` is given the step's name, its iteration and the objective. `fixed` is by `Layout.names`."""
    raise NotImplementedError
