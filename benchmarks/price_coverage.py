"""How often the intervals for a merger's prices and losses cover the truth in simulated markets."""

import argparse

import pandas as pd
from diversion_coverage import print_coverage

import tradearea

PARTIES = ["Alder", "Birch"]
# A smaller figure is no change at all, whatever the parameters, and would be covered for nothing.
LEAST_CHANGE, LEAST_LOSS = 1e-6, 1.0


def one_market(seed: int, options: argparse.Namespace) -> dict[str, float]:
    market = tradearea.simulate_market(options.tracts, seed=seed, noise=options.noise)
    settings = market.settings | {"match_revenues": options.matched}
    fit = tradearea.fit(market.stores, market.tracts, **settings)
    true = tradearea.fit(market.stores, market.tracts, **settings, fixed=market.truth.to_dict())
    found = fit.intervals(PARTIES, prices=True, draws=options.draws, largest=1, seed=seed).prices
    truth = true.merger(PARTIES, prices=True).prices
    assert found and truth

    def covered(table: pd.DataFrame, values: pd.Series, least: float) -> float:
        return values.between(table.iloc[:, -2], table.iloc[:, -1])[values > least].mean()

    return {
        **{
            row.figure: row.lower <= truth.summary[row.figure] <= row.upper
            for row in found.totals.itertuples()
        },
        "a store's price change": covered(found.stores, truth.stores["price_change"], LEAST_CHANGE),
        "a tract's loss": covered(found.tracts, -truth.tracts["welfare_low"], LEAST_LOSS),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--markets", type=int, default=200)
    parser.add_argument("--tracts", type=int, default=500)
    parser.add_argument("--noise", type=float, default=0.15)
    parser.add_argument("--draws", type=int, default=39)
    parser.add_argument("--matched", action="store_true")
    options = parser.parse_args()
    print_coverage(one_market, options)


if __name__ == "__main__":
    main()
