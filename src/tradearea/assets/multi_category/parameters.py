"""Where a multi-category model's parameters come from: a fit that can be resumed, or the published values."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from tradearea.errors import counted
from tradearea.estimation.multi_category.calibration import preset, preset_variant
from tradearea.estimation.multi_category.estimate import fit
from tradearea.estimation.multi_category.parameters import Variant
from tradearea.estimation.multi_category.plausibility import odd_units, wrong_signs
from tradearea.estimation.multi_category.sample import Sample
from tradearea.estimation.multi_category.vector import Layout
from tradearea.study.folder import PRIVATE
from tradearea.study.multi_category import MultiCategoryModel
from tradearea.warehouse.fingerprints import code_hash, digest

_SOURCE = "Thomassen, Smith, Seiler and Schiraldi (2017), model 2"


@dataclass(frozen=True)
class Values:
    variant: Variant
    estimates: pd.DataFrame
    covariance: np.ndarray | None
    # Columns of `fits`.
    statistics: dict[str, object]
    method: str
    # Each with the check that it fails.
    cautions: list[tuple[str, str]]
    tests: list[dict[str, object]] = field(default_factory=list)


def estimated(
    sample: Sample, model: MultiCategoryModel, folder: Path, name: str, progress: Callable[[str], None]
) -> Values:
    pairs = [sorted(map(sample.categories.index, pair)) for pair in model.interactions]
    variant = Variant(
        tuple(sorted((one, other) for one, other in pairs)),
        model.route,
        model.individual_interactions,
        model.separable,
    )
    options = model.model_dump(include={"fixed", "draws", "seed", "max_iterations"})
    found = fit(
        sample,
        variant,
        **options,
        progress=lambda stage, step, objective: progress(f"{stage}, step {step}: objective {objective:,.2f}"),
        checkpoint=_checkpoint(folder, name, model),
    )
    cautions = [("sound" if found.converged else "converged", caution) for caution in found.cautions]
    cautions += wrong_signs(sample, dict(zip(found.names, found.values, strict=True)))
    tests = [
        {"test": label, "statistic": test.statistic, "df": test.degrees, "p_value": test.p_value}
        for label, test in (("distance", found.distance_test), ("overidentification", found.j_test))
        if test
    ]
    return Values(
        variant,
        _estimates(found.names, found.values, found.standard_errors, found.status, found.converged),
        found.covariance,
        {"converged": found.converged, "iterations": found.iterations, "std_errors": "clustered"},
        f"Simulated GMM on {found.n_moments:,} moments, with {counted(model.draws, 'draw')} of each household's tastes.",
        cautions,
        [test | {"converged": found.converged} for test in tests],
    )


def borrowed(sample: Sample, model: MultiCategoryModel) -> Values:
    variant = preset_variant(sample, model.published_categories)
    parameters = preset(sample, model.published_categories, draws=model.draws, seed=model.seed)
    layout = Layout(sample, variant)
    status = np.select([layout.group == "xi", layout.group == "time"], ["calibrated", "fixed"], "borrowed")
    caution = (
        f"The parameters are borrowed from {_SOURCE}, not fitted to this market. Every result assumes that "
        "households here behave like British ones in 2002 to 2005."
    )
    return Values(
        variant,
        _estimates(layout.names, layout.pack(parameters), np.nan, status.tolist(), True),
        None,
        {"converged": True, "borrowed_from": _SOURCE},
        "Published values, with xi set so that each chain's spend in each category is the sample's.",
        [("estimated_here", caution), *odd_units(sample)],
    )


def _estimates(
    names: list[str], values: np.ndarray, errors: np.ndarray | float, status: list[str], converged: bool
) -> pd.DataFrame:
    columns = {"parameter": names, "estimate": values, "std_error": errors, "status": status}
    return pd.DataFrame(columns).assign(converged=converged, position=range(len(names)))


def _checkpoint(folder: Path, name: str, model: MultiCategoryModel) -> Path:
    """It outlives the fit, because a run that stops at a later step publishes nothing.

    The fit drops what it saved for other data. The file's name drops what other code or another search saved.
    """
    home = folder / PRIVATE / "checkpoints" / digest(name)
    file = home / f"{digest([code_hash(), model.fixed, model.draws])}.sqlite"
    if not file.exists():
        shutil.rmtree(home, ignore_errors=True)
    return file
