"""Backtests on Iowa's liquor retailers, 2016 to 2019, of a fit to all four years and of one to the first."""

import warnings

import pandas as pd
from harness import reference

import tradearea

MODEL = {
    "utility": "distance + distance:log(income) + chain",
    "outside": "log(income) + log(density)",
    "nests": "format",
    "radius": 10,
}
FITS = {
    "2016 to 2019": {"periods": "all"},
    "2016 to 2019, ids linked": {"periods": "all", "link_stores": True},
    "2016 and 2017": {"periods": [2016, 2017]},
    "2016 alone": {"period": 2016},
}


def main() -> None:
    warnings.simplefilter("ignore")
    stores = pd.read_csv(reference() / "data/iowa-panel/stores.csv", dtype={"store_id": str})
    tracts = pd.read_csv(reference() / "data/iowa/tracts.csv", dtype={"tract_id": str})
    for name, keys in FITS.items():
        fit = tradearea.fit(stores, tracts, **MODEL, **keys)
        scores = pd.concat(
            fit.backtest(*years).scores for years in ((2016, 2019), (2016, 2018), (2017, 2019))
        )
        print(f"\nFitted to {name}: {fit}\n{fit.estimates.tail(6).round(4)}")
        print(scores.iloc[:, :13].round(3).to_string(index=False))


if __name__ == "__main__":
    main()
