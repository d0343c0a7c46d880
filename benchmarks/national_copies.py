"""The national case many times over, for measuring how time and memory grow.

Copies are turned about the Earth's axis, and every second one is mirrored in the equator. Both keep every distance.
As a command, `national_copies.py TIMES FOLDER` writes stores.parquet and tracts.parquet.
"""

import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
from harness import national_reference

from tradearea.estimation.core.formulas.factors import Coding
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.demand import Demand
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.revenue import RevenueModel

# The contiguous states span 56 degrees, so six fit around each hemisphere. Alaska and Hawaii pass above and below.
MOST_COPIES = 12
NOISE = 0.36


def enlarged(times: int, chains: int | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Stores and tracts. Revenues are simulated afresh in each copy, from the national case's true parameters.

    `chains` splits the chains at random into that many. Each part has the true effects of the chain it came from.
    """
    if not 1 <= times <= MOST_COPIES:
        raise ValueError(f"times is {times}, and only 1 to {MOST_COPIES} copies fit on the globe")
    folder, rng = national_reference() / "data/national", np.random.default_rng(0)
    stores, tracts = pd.read_parquet(folder / "stores.parquet"), pd.read_parquet(folder / "tracts.parquet")
    stores["revenue"] = _true_revenues(stores, tracts)
    store_copies, tract_copies = [], []
    for copy in range(times):
        # A named chain trades in every copy. Small owners stay local, so their number grows too.
        owner = stores["owner"].where(stores["owner"] == stores["chain"], stores["owner"] + f"-{copy}")
        store_copies.append(_moved(stores, "store_id", copy).assign(owner=owner))
        tract_copies.append(_moved(tracts, "tract_id", copy))
    stores, tracts = pd.concat(store_copies, ignore_index=True), pd.concat(tract_copies, ignore_index=True)
    stores["revenue"] *= np.exp(rng.normal(0, NOISE, len(stores)))
    if chains is not None:
        stores["chain"] = _split(stores["chain"], chains, rng)
    return stores, tracts


def _true_revenues(stores: pd.DataFrame, tracts: pd.DataFrame) -> pd.Series:
    case = tomllib.loads((national_reference() / "cases/national/tradearea.toml").read_text())
    market = Market.build(stores, tracts, ChoiceRule(**case["choice_sets"]), case["distance_unit"])
    demand = Demand(market, RevenueModel(**case["models"]["baseline"]), Coding(), learn=True)
    truth = pd.read_csv(national_reference() / "data/national/truth.csv", index_col="parameter")["value"]
    revenues = pd.Series(demand.revenues(truth[demand.names].to_numpy()), index=market.stores["store_id"])
    return stores["store_id"].map(revenues)


def _moved(places: pd.DataFrame, id_column: str, copy: int) -> pd.DataFrame:
    turn, is_mirrored = divmod(copy, 2)
    return places.assign(
        **{id_column: places[id_column] + f"-{copy}"},
        lat=-places["lat"] if is_mirrored else places["lat"],
        lon=(places["lon"] + 720 / MOST_COPIES * turn + 180) % 360 - 180,
    )


def _split(chain: pd.Series, wanted: int, rng: np.random.Generator) -> pd.Series:
    """Larger chains get more parts, so that the parts are of about one size."""
    sizes = chain.value_counts()
    if not len(sizes) <= wanted <= len(chain):
        raise ValueError(f"chains is {wanted}, and must be from {len(sizes)} to {len(chain)}")
    parts = pd.Series(1, sizes.index)
    for _ in range(wanted - len(sizes)):
        parts[(sizes / parts).idxmax()] += 1
    shuffled = chain.sample(frac=1, random_state=rng)
    part = shuffled.groupby(shuffled).cumcount() % shuffled.map(parts)
    return chain + " part " + (part.sort_index() + 1).astype(str)


if __name__ == "__main__":
    target = Path(sys.argv[2])
    target.mkdir(parents=True, exist_ok=True)
    for name, table in zip(("stores", "tracts"), enlarged(int(sys.argv[1])), strict=True):
        table.to_parquet(target / f"{name}.parquet")
