"""Where a multi-category model's parameters come from: a fit that can be resumed, or the published values."""

import hashlib
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from tradearea.errors import InputError, suggestion
from tradearea.estimation.multi_category.estimate import fit
from tradearea.estimation.multi_category.parameters import Variant
from tradearea.estimation.multi_category.sample import Sample
from tradearea.estimation.multi_category.vector import Layout
from tradearea.study.folder import PRIVATE
from tradearea.study.multi_category import MultiCategoryModel
from tradearea.warehouse.fingerprints import code_hash, digest

_STATUS = {"at_bound": "on bound", "not_identified": "not identified"}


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
    names = Layout(sample, variant).names
    for unknown in sorted(model.fixed.keys() - set(names)):
        raise InputError(f'fixed names "{unknown}", which is not a parameter. {suggestion(unknown, names)}')
    options = model.model_dump(include={"fixed", "draws", "seed", "max_iterations"})
    with _checkpoint(folder, name, sample, [variant, options]) as checkpoint:
        if checkpoint.exists():
            progress("resuming the interrupted fit")
        found = fit(
            sample,
            variant,
            **options,
            progress=lambda stage, step, objective: progress(
                f"{stage}, step {step}: objective {objective:,.2f}"
            ),
            checkpoint=checkpoint,
        )
    cautions = [("sound", caution) for caution in found.cautions]
    if not found.converged:
        advice = "Raise max_iterations, or estimation_households under [shopping]."
        cautions.append(("converged", f"The fit did not converge, so do not rely on its numbers. {advice}"))
    tests = [
        {"test": label, "statistic": test.statistic, "df": test.degrees, "p_value": test.p_value}
        for label, test in (("distance", found.distance_test), ("overidentification", found.j_test))
        if test
    ]
    status = [_STATUS.get(each, each) for each in found.status]
    return Values(
        variant,
        _estimates(names, found.values, found.standard_errors, status, found.converged),
        found.covariance,
        {"converged": found.converged, "iterations": found.iterations, "std_errors": "clustered"},
        f"Simulated GMM on {found.n_moments:,} moments, with {model.draws:,} draws of each household's tastes.",
        cautions,
        [test | {"converged": found.converged} for test in tests],
    )


def borrowed(sample: Sample, model: MultiCategoryModel) -> Values:
    raise NotImplementedError


def _estimates(
    names: list[str], values: np.ndarray, errors: np.ndarray | float, status: list[str] | str, converged: bool
) -> pd.DataFrame:
    columns = {"parameter": names, "estimate": values, "std_error": errors, "status": status}
    return pd.DataFrame(columns).assign(converged=converged, position=range(len(names)))


@contextmanager
def _checkpoint(folder: Path, name: str, sample: Sample, settings: object) -> Iterator[Path]:
    """A path that only the same data, settings and code lead to again. It outlives an interruption alone."""
    home = folder / PRIVATE / "checkpoints" / digest(name)
    data = hashlib.sha256()
    for value in (vars(sample) | vars(sample.observed) | {"observed": None}).values():
        array = np.asarray(value)
        data.update(repr(array.tolist()).encode() if array.dtype == object else array.tobytes())
    place = home / digest([code_hash(), data.hexdigest(), settings])
    if not place.exists():
        shutil.rmtree(home, ignore_errors=True)
        place.mkdir(parents=True)
    yield place / "fit.npz"
    shutil.rmtree(home, ignore_errors=True)
