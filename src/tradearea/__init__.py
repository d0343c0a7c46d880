"""Spatial retail demand: who shops where, which stores compete, and what a merger would do.

The names in `__all__` are the public Python API. Submodules may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tradearea.errors import InputError

if TYPE_CHECKING:
    from tradearea.api.areas import screen_areas
    from tradearea.api.comparison import compare
    from tradearea.api.fitting import fit
    from tradearea.api.remedies import remedy_areas
    from tradearea.api.revenue import RevenueFit
    from tradearea.api.roads import Roads
    from tradearea.api.store_baskets import trip_category_shares
    from tradearea.api.store_choice import StoreChoiceFit, fit_store_choice
    from tradearea.estimation.revenue.panel.simulation import simulate_periods
    from tradearea.estimation.revenue.simulation import simulate_market
    from tradearea.ingest.roads import read_roads
    from tradearea.orchestration.definitions import definitions
    from tradearea.orchestration.resource import StudyResource

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "RevenueFit",
    "Roads",
    "StoreChoiceFit",
    "StudyResource",
    "borrow",
    "compare",
    "definitions",
    "fit",
    "fit_store_choice",
    "read_roads",
    "remedy_areas",
    "screen_areas",
    "simulate_market",
    "simulate_periods",
    "trip_category_shares",
]

# Loaded on first use, so that `tradearea --help` does not wait for pandas and SciPy.
_HOMES = {
    "RevenueFit": "api.revenue",
    "Roads": "api.roads",
    "read_roads": "ingest.roads",
    "StoreChoiceFit": "api.store_choice",
    "StudyResource": "orchestration.resource",
    "borrow": "warehouse.loans",
    "compare": "api.comparison",
    "definitions": "orchestration.definitions",
    "fit": "api.fitting",
    "fit_store_choice": "api.store_choice",
    "remedy_areas": "api.remedies",
    "screen_areas": "api.areas",
    "simulate_periods": "estimation.revenue.panel.simulation",
    "simulate_market": "estimation.revenue.simulation",
    "trip_category_shares": "api.store_baskets",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tradearea' has no attribute '{name}'")
    return getattr(import_module(f"tradearea.{_HOMES[name]}"), name)
