"""Remedies for large mergers: the package, its lower bound, and CPU seconds beside the merger screen's."""

import sys
import time
import tomllib
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from harness import has_reference, machine, source

import tradearea

CASES = {
    "national": ("stores.parquet", "tracts.parquet", ["Chain 13", "Chain 33"], "Chain 19"),
    "iowa": ("stores_2019.csv", "tracts.csv", ["Hy-Vee", "Fareway"], "Walmart"),
}
if not has_reference():
    # The simulated country's largest chains.
    CASES = {"national": ("stores.parquet", "tracts.parquet", ["Chain 01", "Chain 02"], "Chain 03")}
SHOWN = ["n_presumed_before", "n_presumed_after", "least_presumed", "n_stores", "lower_bound"]


def read(case: str, name: str) -> pd.DataFrame:
    path = source(case) / "data" / case / name
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    return pd.read_csv(path, dtype={"store_id": str, "tract_id": str})


def dense_city(n_stores: int = 773, n_tracts: int = 2000, **choice_sets: float) -> tradearea.RevenueFit:
    """One simulated city, some 30 miles across, in which chains A and B have 35% of the stores."""
    rng = np.random.default_rng(0)

    def places(n: int) -> dict[str, np.ndarray]:
        return {"lat": 40 + rng.normal(0, 0.12, n), "lon": -90 + rng.normal(0, 0.16, n)}

    chain = rng.choice(list("ABCDEFGH"), n_stores, p=[0.2, 0.15, *[0.65 / 6] * 6])
    stores = {"store_id": [f"s{i}" for i in range(n_stores)], "chain": chain}
    stores |= {"size": rng.lognormal(10.3, 0.5, n_stores), **places(n_stores)}
    tracts = {"tract_id": [f"t{i}" for i in range(n_tracts)], "population": 4000, "income": 3e4}
    return tradearea.fit(
        pd.DataFrame(stores),
        pd.DataFrame(tracts | places(n_tracts)),
        utility="distance + log(size)",
        fixed={"distance": -0.6, "log(size)": 0.8, "alpha": 0.13},
        **choice_sets,
    )


def markets(wanted: list[str]) -> Iterator[tuple[str, tradearea.RevenueFit, list[str], list[str]]]:
    if "city" in wanted:
        yield "city, nearest 30", dense_city(nearest=30), ["A", "B"], ["New Co"]
        yield "city, 10 miles", dense_city(radius=10), ["A", "B"], ["New Co", "C"]
    for case, (stores, tracts, parties, rival) in CASES.items():
        if case not in wanted:
            continue
        study = tomllib.loads((source(case) / "cases" / case / "tradearea.toml").read_text())
        settings = study["choice_sets"] | study["models"]["baseline"]
        yield (
            case,
            tradearea.fit(read(case, stores), read(case, tracts), **settings),
            parties,
            ["New Co", rival],
        )


def main() -> None:
    """Arguments, such as city or national, choose among the markets."""
    warnings.simplefilter("ignore", UserWarning)
    if unknown := set(sys.argv[1:]) - {"city", *CASES}:
        sys.exit(
            f"There is no market {min(unknown)}. Choose among city, national and, with TRADEAREA_REFERENCE, iowa."
        )
    print(machine())
    print("market", "buyer", *SHOWN, "seconds", "screens", sep="\t")
    for case, fit, parties, buyers in markets(sys.argv[1:] or ["city", *CASES]):
        for buyer in buyers:
            began = time.process_time()
            fit.merger(parties)
            screened = time.process_time()
            summary = fit.remedy(parties, buyer).summary
            seconds = time.process_time() - screened
            figures = (
                *(summary[key] for key in SHOWN),
                round(seconds, 1),
                round(seconds / (screened - began)),
            )
            print(case, buyer, *figures, sep="\t", flush=True)


if __name__ == "__main__":
    main()
