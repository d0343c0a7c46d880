"""The demo study of simulated shoppers who buy several categories."""

import json

from tradearea.assets.demos import as_csv, study_text
from tradearea.estimation.multi_category.simulation.panel import CategoryPanel, simulate_category_panel
from tradearea.study.folder import STUDY_FILE


def category_files(panel: CategoryPanel) -> dict[str, str]:
    names, (households, _, nearest) = panel.sample.categories, panel.sample.store.shape
    study = study_text(__file__).format(
        nearest=nearest,
        estimation=households - households // 3,
        validation=households // 3,
        categories=json.dumps(names),
        interactions=json.dumps([[names[k] for k in pair] for pair in panel.variant.interactions]),
    )
    truth = panel.truth.assign(model="shoppers", segment=None)
    return {
        STUDY_FILE: study,
        "data/stores.csv": as_csv(panel.region.stores),
        "data/households.csv": as_csv(panel.region.households),
        "data/products.csv": as_csv(panel.products),
        "data/purchases.csv": as_csv(panel.purchases),
        "truth.csv": as_csv(truth[["model", "segment", "parameter", "value"]]),
    }


def files() -> dict[str, str]:
    return category_files(simulate_category_panel())
