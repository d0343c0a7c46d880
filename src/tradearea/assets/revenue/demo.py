"""The demo study of a simulated grocery market."""

import pandas as pd

from tradearea.assets.demos import as_csv, study_text
from tradearea.estimation.core.simulated_names import with_invented_names
from tradearea.estimation.core.simulated_roads import simulate_roads
from tradearea.estimation.revenue.simulation import simulate_market
from tradearea.study.folder import STUDY_FILE


def files() -> dict[str, str]:
    market = simulate_market()
    named = with_invented_names(market.stores, market.tracts)
    truth = market.truth.reset_index().assign(model="baseline", segment=None)
    return {
        STUDY_FILE: study_text(__file__).format(**market.settings),
        "data/stores.csv": as_csv(named.astype({"size": int}).round({"revenue": 0}).astype({"revenue": int})),
        "data/tracts.csv": as_csv(market.tracts.astype({"income": int})),
        "data/roads.geojson": simulate_roads(pd.concat([market.stores, market.tracts])),
        "truth.csv": as_csv(truth[["model", "segment", "parameter", "value"]]),
    }
