"""How often the intervals for diversion, and for a merger's figures, cover the truth in simulated markets."""

import argparse
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

import tradearea

PARTIES = ["Alder", "Birch"]


def one_market(seed: int, options: argparse.Namespace) -> dict[str, float]:
    """The share of each kind of interval that covers its true value. Every market has a map of its own."""
    market = tradearea.simulate_market(options.tracts, seed=seed, noise=options.noise)
    fixed = {"alpha": market.truth["alpha"]} if options.known_alpha else {}
    fit = tradearea.fit(market.stores, market.tracts, **market.settings, fixed=fixed)
    true = tradearea.fit(market.stores, market.tracts, **market.settings, fixed=market.truth.to_dict())
    found, screen = fit.intervals(PARTIES, draws=options.draws, largest=20, seed=seed), true.merger(PARTIES)
    assert found.tracts is not None and found.stores is not None

    def covered(intervals: pd.DataFrame, truth: pd.DataFrame, column: str, *keys: str) -> float:
        both = intervals.merge(truth[[*keys, column]], on=list(keys), suffixes=("", "_true"))
        # A figure that is zero whatever the parameters would be covered for nothing.
        both = both[both[f"{column}_true"] > 0]
        return both[f"{column}_true"].between(both[f"{column}_lower"], both[f"{column}_upper"]).mean()

    chains, outside = true.diversion("chain"), found.chains["to_chain"] == "(outside)"
    return {
        "chain to chain": covered(found.chains[~outside], chains, "diversion", "from_chain", "to_chain"),
        "chain to outside": covered(found.chains[outside], chains, "diversion", "from_chain", "to_chain"),
        "owner": covered(found.owners, true.diversion("owner"), "diversion", "from_owner", "to_owner"),
        "store to the other party": covered(found.stores, screen.stores, "diversion", "store_id"),
        "store delta": covered(found.stores, screen.stores, "delta", "store_id"),
        "tract delta": covered(found.tracts, screen.tracts, "delta", "tract_id"),
        "(fits that converged)": fit.converged,
        "(fits with a parameter on a bound)": (fit.estimates["status"] == "on bound").any(),
    }


def print_coverage(trial: Callable[[int, argparse.Namespace], object], options: argparse.Namespace) -> None:
    warnings.simplefilter("ignore")
    table = pd.DataFrame([trial(seed, options) for seed in range(options.markets)], dtype=float)
    print(
        f"95% intervals in {options.markets} simulated markets of {options.tracts:,} tracts. No fit is left out."
    )
    # One market's intervals rise and fall together, so the error is taken over markets.
    for name, values in table.items():
        print(f"{name:<36}{values.mean():>7.1%}   standard error {values.std() / np.sqrt(len(values)):.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--markets", type=int, default=400)
    parser.add_argument("--tracts", type=int, default=2000)
    parser.add_argument("--noise", type=float, default=0.15)
    parser.add_argument("--draws", type=int, default=79)
    parser.add_argument("--known-alpha", action="store_true")
    options = parser.parse_args()
    print_coverage(one_market, options)


if __name__ == "__main__":
    main()
