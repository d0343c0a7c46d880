"""Three real supermarket mergers: how well each measure ranks the stores that were sold, and each remedy matches them.

The data's chains, owners, formats and sales are model-labelled.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from harness import reference
from sklearn.metrics import roc_auc_score
from sklearn.metrics.pairwise import haversine_distances

import tradearea

# As the FTC defines supermarkets: no clubs, limited-assortment, natural-food or discount stores.
SUPERMARKETS = """format <> 'club' and chain not in ('Aldi', 'Lidl', 'Save-A-Lot', 'Save A Lot', 'Price Rite',
    'Grocery Outlet', 'Whole Foods', 'Trader Joe''s', 'The Fresh Market', 'Target', 'Walmart discount')"""
CIRCLES = {"radius": 3, "shares": "size"}
RULE = {"areas": CIRCLES, "clears": "areas", "guidelines": "us-2010", "sell_from": "smaller"}
OWNERS = {"guidelines": "custom", "thresholds": {"presumed_owners": 3}}
# Every rule that was tried. The first is the stated one, and each other changes one thing in it.
RULES = {
    "the stated rule": RULE,
    "either party sells": RULE | {"sell_from": None},
    "five miles": RULE | {"areas": CIRCLES | {"radius": 5}},
    "predicted revenue": RULE | {"areas": CIRCLES | {"shares": "revenue"}},
    "three owners left": RULE | OWNERS,
    "tracts": RULE | {"clears": "tracts"},
    "prices, 2%": RULE | {"clears": "prices", "prices": True, "max_price_rise": 0.02},
}
# The Tops store in or nearest to each New York town that the FTC's order names. The data lack a second in Watertown.
TOPS_SOLD = {
    "Cooperstown": "NY0496",
    "Cortland": "NY0886",
    "Lake Placid": "NY1485",
    "Norwich": "NY1461",
    "Oneida": "NY0270",
    "Owego": "NY1704",
    "Plattsburgh": "NY1733",
    "Rome": "NY1122",
    "Warrensburg": "NY1489",
    "Watertown": "NY0154",
}


def read(folder: str, name: str) -> pd.DataFrame:
    return pd.read_csv(
        reference() / "data" / folder / f"{name}.csv", dtype={"store_id": str, "tract_id": str}
    )


def new_york_stores() -> pd.DataFrame:
    """As examples/new-york reads them."""
    stores = read("new-york", "stores")
    stores[["lon", "lat"]] = stores.pop("Georeference").str.extract(r"\((\S+) (\S+)\)").astype(float)
    size = stores["Square Footage"].where(stores["Square Footage"].between(1000, 300_000))
    size = size.fillna(size.groupby(stores["chain"]).transform("median")).fillna(size.median())
    return stores.assign(size=size).dropna(subset="lat")


def deals() -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame, dict[str, Any], set[str]]]:
    for name, folder, deal in (
        ("Massachusetts", "mergers/ahold-delhaize-2016-ma", {"parties": ["Ahold", "Delhaize"]}),
        (
            "Georgia",
            "mergers/bilo-delhaize-2014-ga",
            {"parties": ["Bi-Lo", "Delhaize"], "bought": {"chain": "Harveys"}},
        ),
    ):
        yield (
            name,
            read(folder, "stores"),
            read(folder, "tracts"),
            deal,
            set(read(folder, "divested")["store_id"]),
        )
    deal = {"parties": ["Price Chopper", "Tops"]}
    yield "New York", new_york_stores(), read("new-york", "tracts"), deal, set(TOPS_SOLD.values())


def measures(fit: tradearea.RevenueFit, deal: dict[str, Any]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The merging stores' areas, and measures that are higher where a sale is more likely."""
    found = fit.merger(**deal, market=SUPERMARKETS, areas=CIRCLES, guidelines="us-2010", prices=True)
    areas, stores = found.areas.set_index("store_id"), found.stores.set_index("store_id")
    miles = 3958.76 * haversine_distances(np.radians(areas[["lat", "lon"]].to_numpy(float)))
    owner = areas["owner"].to_numpy(str)
    scores = {
        "diversion": stores["diversion"],
        "price rise": found.prices.stores.set_index("store_id")["price_change"],
        "change in tracts' HHI": stores["delta"],
        "distance to the other party": -np.where(owner[:, None] != owner, miles, np.inf).min(axis=1),
        "owners left in three miles": areas["overlap"] / areas["owners_after"],
        "change in floor-space HHI in three miles": areas["delta"],
    }
    return areas, pd.DataFrame(scores, areas.index).fillna(0.0)


def match(ours: set[str], real: set[str]) -> tuple[float, str]:
    f1 = 2 * len(ours & real) / (len(ours) + len(real))
    return f1, f"{f1:.2f} ({len(ours & real)} of {len(ours)})"


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    aucs, matches = {}, {}
    for name, stores, tracts, deal, real in deals():
        fit = tradearea.borrow(stores, tracts, "egk-2019", income_deflator=1.15)
        areas, scores = measures(fit, deal)
        label = f"{name}, {len(real)} sold of {len(areas)}"
        aucs[label] = scores.apply(lambda score, real=real: roc_auc_score(score.index.isin(real), score))
        found = {
            rule: fit.remedy(**deal, buyer="New Co", market=SUPERMARKETS, **keys)
            for rule, keys in RULES.items()
        }
        packages = {rule: set(each.stores["store_id"]) for rule, each in found.items()}
        smaller = found["the stated rule"].summary["smaller_party"]
        near = (areas["owner"] == smaller) & (scores["distance to the other party"] >= -3)
        packages["all within three miles of the other party"] = set(areas.index[near])
        matches[label] = pd.Series({rule: match(ours, real) for rule, ours in packages.items()})
        others = [rule for rule, each in found.items() if each.summary["smaller_party"] != smaller]
        print(f"{name}: the smaller party is {smaller}. It is the other under: {others}", flush=True)
    ranks, table = pd.DataFrame(aucs), pd.DataFrame(matches)
    print("\nAUC", ranks.assign(mean=ranks.mean(axis=1)).round(2).to_string(), sep="\n")
    shown = table.map(lambda cell: cell[1]).assign(mean=table.map(lambda cell: cell[0]).mean(axis=1).round(2))
    print("\nF1 (stores really sold, of those in the package)", shown.to_string(), sep="\n")


if __name__ == "__main__":
    main()
