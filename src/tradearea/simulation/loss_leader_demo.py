"""The files of the demo study `loss-leader`: a simulated panel of baskets, and scanner data from several states."""

import json

import pandas as pd

from tradearea.simulation.bans import STUDY_SECTIONS, SimulatedScanner
from tradearea.simulation.basket_panel import BasketPanel

_STUDY = """\
# Simulated data on bans of below-cost pricing. The households, stores, chains and states are invented; truth.csv has
# the true parameters.
title = "Loss leaders and bans, in simulated data"
distance_unit = "mi"

[inputs.stores]
path = "data/stores.csv"

[inputs.products]
path = "data/products.csv"

# 1. Are prices higher at chains that sell more where there is a ban? From stores' sales in several states.

{regressions}categories = {categories}

# 2. What would a ban do in a town that has none? From its households' purchases, and the chains' costs.

[inputs.households]
path = "data/households.csv"

[inputs.purchases]
path = "data/purchases.csv"

[inputs.costs]
path = "data/costs.csv"

[models.baskets]
kind = "basket"
{lists}
time_effects = "none"
balanced = true                       # every household is in the panel throughout
equilibrium = true

# The same, ignoring the milk that shares these households' trips. That biases the shopping cost down; the
# correction removes most of the bias.
[models.uncorrected]
kind = "basket"
{lists}
time_effects = "none"
balanced = true                       # every household is in the panel throughout
correction = "none"
household_fit = false
"""


def study_text(panel: BasketPanel, sales: SimulatedScanner) -> str:
    lists = f"products = {json.dumps(panel.sample.products)}\nchains = {json.dumps(panel.sample.chains)}"
    return _STUDY.format(
        regressions=STUDY_SECTIONS, categories=json.dumps(list(sales.peak_seasons)), lists=lists
    )


def study_tables(panel: BasketPanel, sales: SimulatedScanner) -> dict[str, pd.DataFrame]:
    """By the path of its file."""
    town = panel.stores.assign(county="Town", state="Heartland")
    truth = pd.concat([panel.truth.assign(model=name, segment=None) for name in ("baskets", "uncorrected")])
    return {
        "data/stores.csv": pd.concat([town, sales.stores]),
        "data/products.csv": pd.concat([panel.products, sales.products]),
        "data/scanner.csv": pd.concat([panel.scanner, sales.scanner]),
        "data/bans.csv": sales.bans,
        "data/households.csv": panel.households,
        "data/purchases.csv": panel.purchases,
        "data/costs.csv": panel.costs,
        "truth.csv": pd.concat([truth, sales.truth])[["model", "segment", "parameter", "value"]],
    }
