"""A fitted or borrowed multi-category model, as later steps read it."""

import json

import numpy as np

from tradearea.assets.household_models.owners import read_owners
from tradearea.assets.multi_category.sample import read_samples
from tradearea.estimation.multi_category.model import CategoryModel
from tradearea.estimation.multi_category.parameters import Variant
from tradearea.estimation.multi_category.vector import Layout
from tradearea.study.schema import Study
from tradearea.warehouse.tables import Tables


def read_model(tables: Tables, study: Study, name: str) -> CategoryModel:
    """For a step that needs `models/NAME/estimates`."""
    query = (
        "select state, converged, borrowed_from from fitted_models join fits using (model) where model = ?"
    )
    [(text, converged, borrowed_from)] = tables.db.execute(query, [name]).fetchall()
    state, sample = json.loads(text), read_samples(tables, study, name).estimation
    pairs = tuple((one, other) for one, other in state["variant"].pop("interactions"))
    shared = tuple((group, tuple(chains)) for group, chains in state["variant"].pop("shared_effects", []))
    variant = Variant(interactions=pairs, shared_effects=shared, **state["variant"])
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
