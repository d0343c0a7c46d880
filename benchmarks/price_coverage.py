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
    fixed = {"alpha": market.truth["alpha"]} if options.known_alpha else {}
    fit = tradearea.fit(market.stores, market.tracts, **settings, fixed=fixed)
    true = tradearea.fit(market.stores, market.tracts, **settings, fixed=market.truth.to_dict())
    keys = {"draws": options.draws, "largest": 1, "linearise": options.linearise}
    drawn, screen = fit.intervals(PARTIES, prices=True, seed=seed, **keys), true.merger(PARTIES, prices=True)
    found, truth = drawn.prices, screen.prices
    assert found and truth and drawn.stores is not None and drawn.tracts is not None

    def covered(table: pd.DataFrame, values: pd.Series, least: float) -> float:
        lower, upper = (table.filter(like=end).iloc[:, 0] for end in ("_lower", "_upper"))
        return values.between(lower, upper)[values > least].mean()

    return {
        **{
            row.figure: row.lower <= truth.summary[row.figure] <= row.upper
            for row in found.totals.itertuples()
        },
        "a store's price change": covered(found.stores, truth.stores["price_change"], LEAST_CHANGE),
        "a tract's loss": covered(found.tracts, -truth.tracts["welfare_low"], LEAST_LOSS),
        "a store's diversion": covered(
            drawn.stores.filter(like="diversion"), screen.stores["diversion"], LEAST_CHANGE
        ),
        "a tract's change in HHI": covered(
            drawn.tracts.filter(like="delta"), screen.tracts["delta"], LEAST_CHANGE
        ),
        "(markets that were linearised)": drawn.linearised is not None,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--markets", type=int, default=200)
    parser.add_argument("--tracts", type=int, default=500)
    parser.add_argument("--noise", type=float, default=0.15)
    parser.add_argument("--draws", type=int, default=39)
    parser.add_argument("--matched", action="store_true")
    parser.add_argument("--known-alpha", action="store_true")
    parser.add_argument("--linearise", action="store_true")
    options = parser.parse_args()
    print_coverage(one_market, options)


if __name__ == "__main__":
    main()
