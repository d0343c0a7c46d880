"""Writes a simulated study, with the true parameters beside it."""

import json
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from tradearea.errors import InputError, suggestion
from tradearea.simulation.bans import STUDY_SECTIONS, SimulatedScanner, simulate_scanner
from tradearea.simulation.basket_panel import BasketPanel, simulate_basket_panel
from tradearea.simulation.category_panel import CategoryPanel, simulate_category_panel
from tradearea.simulation.market import simulate_market
from tradearea.simulation.panel import SimulatedPanel, simulate_panel
from tradearea.study.folder import STUDY_FILE, write_new_study


def _study(name: str) -> str:
    return (Path(__file__).with_name("demo_studies") / f"{name}.toml.in").read_text("utf-8")


def _csv(frame: pd.DataFrame) -> str:
    return frame.to_csv(index=False, lineterminator="\n")


def _revenue() -> dict[str, str]:
    market = simulate_market()
    truth = market.truth.reset_index().assign(model="baseline", segment=None)
    return {
        STUDY_FILE: _study("revenue").format(**market.settings),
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
        STUDY_FILE: _study("panel"),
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
    study = _study("categories").format(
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
    study = _study("loss-leader").format(
        regressions=STUDY_SECTIONS,
        categories=json.dumps(list(sales.peak_seasons)),
        lists=f"products = {json.dumps(panel.sample.products)}\nchains = {json.dumps(panel.sample.chains)}",
    )
    town = panel.stores.assign(county="Town", state="Heartland")
    truths = [panel.truth.assign(model=name, segment=None) for name in ("baskets", "uncorrected")]
    return {
        STUDY_FILE: study,
        "data/stores.csv": _csv(pd.concat([town, sales.stores])),
        "data/products.csv": _csv(pd.concat([panel.products, sales.products])),
        "data/scanner.csv": _csv(pd.concat([panel.scanner, sales.scanner])),
        "data/bans.csv": _csv(sales.bans),
        "data/households.csv": _csv(panel.households),
        "data/purchases.csv": _csv(panel.purchases),
        "data/costs.csv": _csv(panel.costs),
        "truth.csv": _csv(pd.concat([*truths, sales.truth])[["model", "segment", "parameter", "value"]]),
    }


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
