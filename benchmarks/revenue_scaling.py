"""How the fit's time and memory grow with the map, and with the number of chain effects."""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from harness import machine, measure
from national_case import national_model
from national_copies import enlarged

from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.estimate import estimate

# Copies of the national case, and chains. Past the paper's 38 a chain has an intercept, and no slope on income.
SIZES = ((1, None), (10, None), (1, 1000), (10, 1000))


def prepare(folder: Path, times: int, chains: int | None) -> None:
    for name, table in zip(("stores", "tracts"), enlarged(times, chains), strict=True):
        table.to_parquet(folder / f"{name}.parquet")


def fit(folder: Path) -> None:
    stores, tracts = (pd.read_parquet(folder / f"{name}.parquet") for name in ("stores", "tracts"))
    rule, model = national_model()
    if stores["chain"].nunique() > 100:
        model = model.model_copy(
            update={"utility": model.utility.replace("chain:log(income)", "log(income)")}
        )
    result = estimate(Market.build(stores, tracts, rule, "mi"), model).estimate
    assert result.converged
    (folder / "result").write_text(
        f"{result.n_pairs:>11,} pairs {len(result.names):>5,} parameters {result.iterations:>3} iterations, "
        f"fit {result.seconds:5.1f} s"
    )


def main() -> None:
    print(machine())
    for times, chains in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            # In a process of its own too: a child's peak memory starts at its parent's.
            measure(__file__, "prepare", folder, times, chains or 0)
            seconds, gigabytes = measure(__file__, "fit", folder)
            print(f"{Path(folder, 'result').read_text()}; whole process {seconds:5.1f} s, {gigabytes:.2f} GB")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["prepare", folder, times, chains]:
            prepare(Path(folder), int(times), int(chains) or None)
        case ["fit", folder]:
            fit(Path(folder))
        case _:
            main()
