"""A multi-category model, with parameters from a fit that can be resumed or from the published values."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from tradearea.errors import counted
from tradearea.estimation.core.draws import draw_within
from tradearea.estimation.multi_category.calibration import preset, preset_variant
from tradearea.estimation.multi_category.chain_groups import find_groups
from tradearea.estimation.multi_category.demand import Demand
from tradearea.estimation.multi_category.estimate import fit
from tradearea.estimation.multi_category.parameters import Parameters, Variant
from tradearea.estimation.multi_category.sample import Sample
from tradearea.estimation.multi_category.tastes import is_definite
from tradearea.estimation.multi_category.vector import Layout
from tradearea.estimation.multi_category.warnings import odd_units, wrong_signs
from tradearea.study.multi_category import MultiCategoryModel

_SOURCE = "Thomassen, Smith, Seiler and Schiraldi (2017), model 2"


@dataclass(frozen=True)
class Estimates:
    variant: Variant
    estimates: pd.DataFrame
    covariance: np.ndarray | None
    # Columns of `fits`.
    statistics: dict[str, object]
    method: str
    # Each with the check that it fails.
    warnings: list[tuple[str, str]]
    tests: list[dict[str, object]] = field(default_factory=list)


@dataclass(frozen=True)
class CategoryModel:
    sample: Sample
    variant: Variant
    # `layout.unpack` turns `values`, or a draw around them, into parameters.
    layout: Layout
    values: np.ndarray
    # None for borrowed parameters. Zero in the rows and columns of those that have no standard error.
    covariance: np.ndarray | None
    # By chain of the sample.
    owners: list[str]
    converged: bool
    borrowed_from: str | None
    # The parameters that the data do not determine, but for xi.
    undetermined: list[str]

    @property
    def parameters(self) -> Parameters:
        return self.layout.unpack(self.values)

    def demand(self, keys: MultiCategoryModel) -> Demand:
        draws = keys.draws_for(len(self.sample.household_ids))
        return Demand(self.sample, self.parameters, self.variant, draws, keys.seed)

    def drawn(self, keys: MultiCategoryModel) -> list[Parameters | None]:
        """Parameters drawn around the estimates. None for a draw at which demand has no maximum."""
        # Undetermined parameters have no variance, so intervals would take them for known.
        if self.covariance is None or not self.covariance.any() or not keys.margin_draws or self.undetermined:
            return []
        layout = self.layout
        rows = draw_within(
            self.values, self.covariance, layout.lower, layout.upper, keys.margin_draws, keys.seed
        )
        return [each if is_definite(each.curvature) else None for each in map(layout.unpack, rows)]


def estimated(
    sample: Sample, model: MultiCategoryModel, checkpoint: Path, progress: Callable[[str], None]
) -> Estimates:
    pairs = [sorted(map(sample.categories.index, pair)) for pair in model.interactions]
    variant = Variant(
        tuple(sorted((one, other) for one, other in pairs)),
        model.route,
        model.individual_interactions,
        model.separable,
        model.is_slides,
        model.all_moments,
        model.empty_visits,
        tuple(find_groups("shared_effects", model.shared_effects, sample.chains).items()),
    )
    options = model.model_dump(include={"fixed", "draws", "seed", "max_iterations"})
    found = fit(
        sample,
        variant,
        **options,
        weights=model.weights or ("instruments" if variant.quantities_only else "simulated"),
        progress=lambda stage, step, objective: progress(f"{stage}, step {step}: objective {objective:,.2f}"),
        checkpoint=checkpoint,
    )
    warnings = [("sound" if found.converged else "converged", warning) for warning in found.warnings]
    warnings += wrong_signs(sample, dict(zip(found.names, found.values, strict=True)), variant)
    tests = [
        {"test": label, "statistic": test.statistic, "df": test.degrees, "p_value": test.p_value}
        for label, test in (("distance", found.distance_test), ("overidentification", found.j_test))
        if test
    ]
    return Estimates(
        variant,
        _estimates(found.names, found.values, found.standard_errors, found.status, found.converged),
        found.covariance,
        {"converged": found.converged, "iterations": found.iterations, "std_errors": "clustered"},
        f"Simulated GMM on {found.n_moments:,} moments, with {counted(model.draws, 'draw')} of each household's tastes.",
        warnings,
        [test | {"converged": found.converged} for test in tests],
    )


def borrowed(sample: Sample, model: MultiCategoryModel) -> Estimates:
    variant = replace(preset_variant(sample, model.published_categories), all_visits=model.empty_visits)
    parameters = preset(sample, model.published_categories, draws=model.draws, seed=model.seed)
    layout = Layout(sample, variant)
    status = np.select([layout.group == "xi", layout.group == "time"], ["calibrated", "fixed"], "borrowed")
    warning = (
        f"The parameters are borrowed from {_SOURCE}, not fitted to this market. Every result assumes that "
        "households here behave like British ones in 2002 to 2005."
    )
    return Estimates(
        variant,
        _estimates(layout.names, layout.pack(parameters), np.nan, status.tolist(), True),
        None,
        {"converged": True, "borrowed_from": _SOURCE},
        "Published values, with xi set so that each chain's spend in each category is the sample's.",
        [("estimated_here", warning), *odd_units(sample)],
    )


def _estimates(
    names: list[str], values: np.ndarray, errors: np.ndarray | float, status: list[str], converged: bool
) -> pd.DataFrame:
    columns = {"parameter": names, "estimate": values, "std_error": errors, "status": status}
    return pd.DataFrame(columns).assign(converged=converged, position=range(len(names)))
