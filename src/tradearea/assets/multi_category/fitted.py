"""A fitted or borrowed multi-category model, as later steps read it."""

import json
from dataclasses import dataclass

import numpy as np

from tradearea.assets.household_models.owners import read_owners
from tradearea.assets.multi_category.sample import read_samples
from tradearea.estimation.multi_category.parameters import Parameters, Variant
from tradearea.estimation.multi_category.sample import Sample
from tradearea.estimation.multi_category.vector import Layout
from tradearea.study.schema import Study
from tradearea.warehouse.tables import Tables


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


def read_model(tables: Tables, study: Study, name: str) -> CategoryModel:
    """For a step that needs `models/NAME/estimates`."""
    query = (
        "select state, converged, borrowed_from from fitted_models join fits using (model) where model = ?"
    )
    [(text, converged, borrowed_from)] = tables.db.execute(query, [name]).fetchall()
    state, sample = json.loads(text), read_samples(tables, study, name).estimation
    pairs = tuple((one, other) for one, other in state["variant"].pop("interactions"))
    variant = Variant(interactions=pairs, **state["variant"])
    undetermined = tables.db.execute(
        "select parameter from estimates where model = ? and status = 'not identified' "
        "and not starts_with(parameter, 'xi[') order by position",
        [name],
    ).fetchall()
    return CategoryModel(
        sample,
        variant,
        Layout(sample, variant),
        np.array(state["values"]),
        None if state["covariance"] is None else np.array(state["covariance"], float),
        read_owners(tables, sample.chains),
        converged,
        borrowed_from,
        [parameter for (parameter,) in undetermined],
    )
