"""The published multi-category parameters on the stores and census areas of England and Wales, beside the paper.

The places and the households' sizes are real if TRADEAREA_REFERENCE is set. If not, they are simulated, and only the
times mean anything. Incomes are always simulated, and prices are the paper's means.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from harness import england_wales_data, machine
from pyproj import Transformer

from tradearea.estimation.multi_category import published as paper
from tradearea.estimation.multi_category.calibration import preset
from tradearea.estimation.multi_category.demand import Demand
from tradearea.estimation.multi_category.predictions import predictions
from tradearea.estimation.multi_category.pricing.equilibria import new_prices
from tradearea.estimation.multi_category.pricing.power import ALL, market_power
from tradearea.estimation.multi_category.sample import Sample
from tradearea.spatial.sphere import arc, search_tree, unit_vectors

# Thousands of square feet, by the start of the size band.
SIZES = {"< 3,0": 2, "3,013": 9, "15,06": 22, "30,13": 50, "Over ": 50}
FIRMS = {"Sainsburys": "Sainsbury", "Marks and Spencer": "M&S", "The Co-operative Group": "Other"}
PAPER = {
    "mean margin, supermarket pricing": 0.31,
    "mean margin, independent sellers": 0.78,
    "median margin": 0.30,
    "median externality": 0.42,
    "weeks with no bakery": 0.09,
    "weeks with no drink": 0.31,
    "weeks with no meat": 0.07,
    "weeks with no milk": 0.30,
    "Asda's own-price elasticity, bakery": -0.62,
    "Asda's own-price elasticity, drink": -1.30,
    "Asda's own-price elasticity, meat": -0.83,
    "Asda's bakery in its meat price": -0.37,
    "Asda's bakery in its meat price, stores held": 0.02,
    "Asda's own-price elasticity, meat, stores held": -0.26,
    "share of profit effects negative, one-stop types": 0.89,
    "shopper elasticity, one-stop types": -0.39,
    "shopper elasticity, two-stop types": -0.64,
    "diversion, one-stop types": 5.11,
    "diversion, two-stop types": 2.31,
}
# The paper's table 1: the mean and standard deviation over households, and mean prices.
INCOME_PER_HEAD = (226.20, 119.04)
CATEGORY_PRICES = (1.15, 1.21, 1.10, 1.15, 1.30, 1.08, 1.13, 1.13)
CHAIN_PRICES = {
    "Asda": 1.01,
    "Morrisons": 1.06,
    "Sainsbury": 1.21,
    "Tesco": 1.10,
    "M&S": 1.81,
    "Waitrose": 1.39,
    "Aldi": 0.87,
    "Lidl": 0.78,
    "Netto": 0.76,
    "Iceland": 1.12,
    "Other": 1.19,
}
# The paper's table 2: a household's weekly spend.
SPEND = (3.47, 3.33, 4.91, 5.68, 7.11, 6.19, 10.34, 1.17)
# The paper's table 4: observed shares of revenue, in sample.
SHARES = {
    "Asda": 0.214,
    "Morrisons": 0.113,
    "Sainsbury": 0.153,
    "Tesco": 0.329,
    "M&S": 0.011,
    "Waitrose": 0.016,
    "Iceland": 0.015,
    "Discounter": 0.029,
    "Other": 0.120,
}


def england_wales(folder: Path, n: int, seed: int) -> Sample:
    """One week of `n` households. Stores in the lowest size band are left out, except the Co-op's."""
    rng, areas = np.random.default_rng(seed), pd.read_csv(folder / "areas.csv")
    stores = pd.read_csv(folder / "retail_points.csv").rename(columns={"lat_wgs": "lat", "long_wgs": "lon"})
    stores = stores.assign(
        firm=stores["retailer"].replace(FIRMS), size=stores["size_band"].str[:5].map(SIZES)
    )
    stores = stores[stores["size"].notna() & ((stores["size"] > 2) | (stores["firm"] == "Other"))]
    counts = areas.filter(like="hh_size_").to_numpy(float)
    area, size = np.divmod(rng.choice(counts.size, n, p=counts.ravel() / counts.sum()), counts.shape[1])
    grid = areas.iloc[area]
    lat, lon = Transformer.from_crs("EPSG:27700", "EPSG:4326").transform(grid["easting"], grid["northing"])
    points = unit_vectors(stores)
    chords, store = search_tree(points).query(unit_vectors(pd.DataFrame({"lat": lat, "lon": lon})), 30)
    mean, deviation = INCOME_PER_HEAD
    variance = np.log1p((deviation / mean) ** 2)
    level = np.divide(CATEGORY_PRICES, np.mean(CATEGORY_PRICES))
    chain = stores["firm"].replace({"Aldi": "Discounter", "Lidl": "Discounter"})
    return Sample(
        categories=list(paper.CATEGORIES),
        chains=list(SHARES),
        time_terms=[],
        store_ids=stores["id"].astype(str).to_numpy(),
        store_chain=chain.map(list(SHARES).index).to_numpy(),
        log_area=np.log(stores["size"].to_numpy(float)),
        store_point=points,
        household_ids=np.arange(n).astype(str),
        household_size=size + 1.0,
        income_per_head=rng.lognormal(np.log(mean) - variance / 2, np.sqrt(variance), n),
        cars=np.ones(n),
        store=store[:, None],
        distance=arc(chords, "km")[:, None],
        price=stores["firm"].map(CHAIN_PRICES).to_numpy(float)[store][:, None, :, None] * level,
        time=np.zeros((n, 1, 0)),
        spend_unit=paper.SPEND_UNIT,
    )


def calibrated(sample: Sample, seed: int) -> Demand:
    spend = np.outer(np.divide(list(SHARES.values()), sum(SHARES.values())), SPEND)
    return Demand(sample, preset(sample, spend=spend, seed=seed), paper.published_variant(), seed=seed)


def figures(demand: Demand, fixed_draws: bool = False) -> dict[str, float]:
    """Ours, under the names of PAPER."""
    found = market_power(demand, demand.sample.chains, fixed_draws=fixed_draws)
    weeks = predictions(demand.sample, demand.parameters, demand.variant, seed=demand.seed)
    bought = np.concatenate([part.bought.sum(axis=2) for part in weeks]).mean(axis=(0, 1))
    asda = found.elasticities.query("chain == price_chain == 'Asda'").set_index(
        ["category", "price_category"]
    )
    overall = found.measures[(found.measures["chain"] == ALL) & (found.measures["category"] == ALL)]
    median = overall[overall["statistic"] == "median"].set_index(["measure", "shopper_type"])["value"]
    ours = [
        *(found.headline[key] for key in ("mean_margin", "mean_independent_margin")),
        *(found.headline[key] for key in ("median_margin", "median_externality")),
        *(1 - bought[paper.CATEGORIES.index(name)] for name in ("bakery", "drink", "meat", "milk")),
        *(asda["elasticity"][name, name] for name in ("bakery", "drink", "meat")),
        asda["elasticity"]["bakery", "meat"],
        *(asda["conditional_elasticity"][name, "meat"] for name in ("bakery", "meat")),
        found.headline["one_stop_negative"],
        *(
            median[each, kind]
            for each in ("shopper_elasticity", "diversion")
            for kind in ("one_stop", "two_stop")
        ),
    ]
    return dict(zip(PAPER, ours, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--households", type=int, default=3000)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    print(machine())
    folder = england_wales_data()
    demands = [
        calibrated(england_wales(folder, options.households, seed), seed) for seed in range(options.seeds)
    ]
    ours = pd.DataFrame(map(figures, demands)).agg(["mean", "min", "max"]).T
    fixed = pd.DataFrame(figures(demand, fixed_draws=True) for demand in demands).mean()
    print(ours.assign(fixed_draws=fixed, paper=pd.Series(PAPER)).round(3).to_string())
    for label, terms in {
        "independent sellers": {"conduct": "independent"},
        "Sainsbury and Asda merge": {"parties": ["Sainsbury", "Asda"]},
    }.items():
        began = time.process_time()
        found = new_prices(demands[0], demands[0].sample.chains, **terms).summary
        print(
            f"{label}: prices {found['price_change']:+.1%}, converged {found['converged']} "
            f"in {found['evaluations']} evaluations and {time.process_time() - began:.1f} CPU seconds"
        )


if __name__ == "__main__":
    main()
