"""Remedies for large mergers: the package, its lower bound, and CPU seconds beside the merger screen's."""

import time
import tomllib
import warnings

import pandas as pd
from harness import reference

import tradearea

CASES = {
    "iowa": ("stores_2019.csv", "tracts.csv", ["Hy-Vee", "Fareway"], "Walmart"),
    "national": ("stores.parquet", "tracts.parquet", ["Chain 13", "Chain 33"], "Chain 19"),
}
SHOWN = ["n_presumed_before", "n_presumed_after", "least_presumed", "n_stores", "lower_bound"]


def read(case: str, name: str) -> pd.DataFrame:
    path = reference() / "data" / case / name
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    return pd.read_csv(path, dtype={"store_id": str, "tract_id": str})


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    rows = []
    for case, (stores, tracts, parties, rival) in CASES.items():
        study = tomllib.loads((reference() / "cases" / case / "tradearea.toml").read_text())
        fit = tradearea.fit(
            read(case, stores), read(case, tracts), **study["choice_sets"], **study["models"]["baseline"]
        )
        for buyer in ("New Co", rival):
            began = time.process_time()
            fit.merger(parties)
            screened = time.process_time()
            summary = fit.remedy(parties, buyer).summary
            seconds = time.process_time() - screened
            figures = {key: summary[key] for key in SHOWN}
            rows.append(
                {
                    "case": case,
                    "buyer": buyer,
                    **figures,
                    "seconds": seconds,
                    "screens": seconds / (screened - began),
                }
            )
    print(pd.DataFrame(rows).round(1).to_string(index=False))


if __name__ == "__main__":
    main()
