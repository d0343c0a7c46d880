"""The demo study of a simulated market with a loss leader."""

import json

import pandas as pd

from tradearea.assets.demos import as_csv, study_text
from tradearea.estimation.basket.form import REST
from tradearea.estimation.basket.simulation.panel import BasketPanel, simulate_basket_panel
from tradearea.estimation.price_regressions.simulation import (
    STUDY_SECTIONS,
    SimulatedScanner,
    simulate_scanner,
)
from tradearea.study.folder import STUDY_FILE


def loss_leader_files(panel: BasketPanel, sales: SimulatedScanner) -> dict[str, str]:
    study = study_text(__file__).format(
        regressions=STUDY_SECTIONS,
        categories=json.dumps(list(sales.peak_seasons)),
        lists=f"products = {json.dumps(panel.sample.products)}\nchains = {json.dumps(panel.sample.chains)}",
    )
    town = panel.stores.assign(county="Town", state="Heartland")
    listed = panel.truth[~panel.truth["parameter"].str.contains(REST, regex=False)]
    truths = [
        panel.truth.assign(model="baskets", segment=None),
        listed.assign(model="uncorrected", segment=None),
    ]
    return {
        STUDY_FILE: study,
        "data/stores.csv": as_csv(pd.concat([town, sales.stores])),
        "data/products.csv": as_csv(pd.concat([panel.products, sales.products])),
        "data/scanner.csv": as_csv(pd.concat([panel.scanner, sales.scanner])),
        "data/bans.csv": as_csv(sales.bans),
        "data/households.csv": as_csv(panel.households),
        "data/purchases.csv": as_csv(panel.purchases),
        "data/costs.csv": as_csv(panel.costs),
        "truth.csv": as_csv(pd.concat([*truths, sales.truth])[["model", "segment", "parameter", "value"]]),
    }


def files() -> dict[str, str]:
    return loss_leader_files(simulate_basket_panel(), simulate_scanner())
