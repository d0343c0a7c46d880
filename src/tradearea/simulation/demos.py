"""Writes a simulated study, with the true parameters beside it."""

import json
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from tradearea.errors import InputError, suggestion
from tradearea.simulation.bans import SimulatedScanner, simulate_scanner
from tradearea.simulation.basket_panel import BasketPanel, simulate_basket_panel
from tradearea.simulation.category_panel import CategoryPanel, simulate_category_panel
from tradearea.simulation.loss_leader_demo import study_tables, study_text
from tradearea.simulation.market import simulate_market
from tradearea.simulation.panel import SimulatedPanel, simulate_panel
from tradearea.study.folder import STUDY_FILE, write_new_study

_REVENUE_STUDY = """\
# A simulated grocery market. The stores, chains and places are invented; truth.csv has the true parameters.
title = "Merger screen of a simulated market"
distance_unit = "mi"

[inputs.stores]
path = "data/stores*.csv"

[inputs.tracts]
path = "data/tracts.csv"

[choice_sets]
radius = {radius:g}

[models.baseline]
utility = "{utility}"
outside = "{outside}"
nests = "{nests}"
validation = {{ folds = 5 }}

# The same market without club stores, as a narrow market definition would have it.
[models.no_clubs]
utility = "distance + distance:log(income) + log(size) + chain"
outside = "{outside}"
nests = "{nests}"
where = "format <> 'club'"

[mergers.alder_birch]
model = "baseline"
parties = ["Alder", "Birch"]
guidelines = "us-2010"
compare_with = "no_clubs"
remedy = {{ buyer = "New Co" }}       # owns no store, so it is an entrant
"""

_PANEL_STUDY = """\
# A simulated homescan panel. The households, stores and products are invented; truth.csv has the true values.
title = "From purchases to a merger, in a simulated panel"
distance_unit = "mi"

[inputs.stores]
path = "data/stores.csv"

[inputs.tracts]
path = "data/tracts.csv"

[inputs.tract_households]
path = "data/tract_households.csv"

[inputs.households]
path = "data/households.csv"

[inputs.products]
path = "data/products.csv"

# One file for each half-year. A new file is added without reading the others again.
[inputs.purchases]
path = "data/purchases/*.csv"

[inputs.scanner]
path = "data/scanner.csv"

[price_indices.two_stage]
method = "two_stage"
period = "week"
base_chain = "Alder Market"

[price_indices.hedonic]
method = "hedonic"
period = "month"
base_chain = "Alder Market"
base_region = "Northeast"
max_unpriced = 0.4                    # Dime Saver sells no salmon, and would otherwise have no overall price

[price_indices.scanner]
method = "scanner"
period = "week"

[shopping]
estimation_households = 200
validation_households = 200

[models.choice]
kind = "store_choice"
price_index = "hedonic"
all_trips = true                      # not just one for each household

# Alder owns Alder Market and Cedar Fresh, and sets both chains' prices.
[mergers.alder_birch]
model = "choice"
parties = ["Alder", "Birch"]
"""

_CATEGORIES_STUDY = """\
# Simulated shoppers who buy several categories at one or two stores a week. The households, stores and chains are
# invented; truth.csv has the true parameters.
title = "Supermarket pricing, in a simulated panel"
distance_unit = "km"

[inputs.stores]
path = "data/stores.csv"

[inputs.households]
path = "data/households.csv"

[inputs.products]
path = "data/products.csv"

[inputs.purchases]
path = "data/purchases.csv"

[price_indices.main]
method = "two_stage"
base_chain = "Alder"

[shopping]
price_index = "main"
nearest = {nearest}
estimation_households = {estimation}
validation_households = {validation}
weeks_apart = 2

[models.shoppers]
kind = "multi_category"
categories = {categories}       # all but carrier bags
interactions = {interactions}
income_period = "week"
draws = 5                             # fewer than the defaults, to be quick
margin_draws = 39

[mergers.alder_birch]
model = "shoppers"
parties = ["Alder", "Birch"]
"""


def _csv(frame: pd.DataFrame) -> str:
    return frame.to_csv(index=False, lineterminator="\n")


def _revenue() -> dict[str, str]:
    market = simulate_market()
    truth = market.truth.reset_index().assign(model="baseline", segment=None)
    return {
        STUDY_FILE: _REVENUE_STUDY.format(**market.settings),
        "data/stores.csv": _csv(
            market.stores.astype({"size": int}).round({"revenue": 0}).astype({"revenue": int})
        ),
        "data/tracts.csv": _csv(market.tracts.astype({"income": int})),
        "truth.csv": _csv(truth[["model", "segment", "parameter", "value"]]),
    }


def panel_files(panel: SimulatedPanel) -> dict[str, str]:
    dates = panel.purchases["date"].dt
    halves = panel.purchases.groupby([dates.year, (dates.month + 5) // 6])
    return {
        STUDY_FILE: _PANEL_STUDY,
        "data/stores.csv": _csv(panel.stores),
        "data/tracts.csv": _csv(panel.tracts),
        "data/tract_households.csv": _csv(panel.tract_households),
        "data/households.csv": _csv(panel.households),
        "data/products.csv": _csv(panel.products),
        **{f"data/purchases/{year}H{half}.csv": _csv(lines) for (year, half), lines in halves},
        "data/scanner.csv": _csv(panel.scanner),
        "truth.csv": _csv(panel.truth),
    }


def category_files(panel: CategoryPanel) -> dict[str, str]:
    names, (households, _, nearest) = panel.sample.categories, panel.sample.store.shape
    study = _CATEGORIES_STUDY.format(
        nearest=nearest,
        estimation=households - households // 3,
        validation=households // 3,
        categories=json.dumps(names),
        interactions=json.dumps([[names[k] for k in pair] for pair in panel.variant.interactions]),
    )
    truth = panel.truth.assign(model="shoppers", segment=None)
    return {
        STUDY_FILE: study,
        "data/stores.csv": _csv(panel.region.stores),
        "data/households.csv": _csv(panel.region.households),
        "data/products.csv": _csv(panel.products),
        "data/purchases.csv": _csv(panel.purchases),
        "truth.csv": _csv(truth[["model", "segment", "parameter", "value"]]),
    }


def loss_leader_files(panel: BasketPanel, sales: SimulatedScanner) -> dict[str, str]:
    tables = {path: _csv(table) for path, table in study_tables(panel, sales).items()}
    return {STUDY_FILE: study_text(panel, sales), **tables}


DEMOS: dict[str, Callable[[], dict[str, str]]] = {
    "revenue": _revenue,
    "panel": lambda: panel_files(simulate_panel()),
    "categories": lambda: category_files(simulate_category_panel()),
    "loss-leader": lambda: loss_leader_files(simulate_basket_panel(), simulate_scanner()),
}


def write_demo(folder: Path, name: str) -> None:
    if name not in DEMOS:
        raise InputError(f'There is no demo study "{name}". {suggestion(name, DEMOS)}')
    write_new_study(folder, DEMOS[name]())
