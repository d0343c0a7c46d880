"""A small map for the store choice model, and its demand written out in plain NumPy."""

import numpy as np
import pandas as pd

from tradearea.api.store_demand import StoreDemandMethods
from tradearea.estimation.store_choice.tastes import Tastes
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.store_choice import StoreDemand

SMALL = Tastes(
    distance=-0.5, parking=0.002, size=0.004, price=-0.2, delta=-3.3, gamma=0.15, sigma=0.25, mu=14.0,
    log_budget_mean=4.0, log_budget_sd=0.3, chain_effects={"B": 0.3},
)  # fmt: skip
TASTES = {
    "small": SMALL,
    "large": SMALL.model_copy(update={"log_budget_mean": 4.4, "mu": 11.0, "sigma": 0.3}),
}
OWNERS = {"A": "AB", "B": "AB", "C": "C", "D": "D", "E": "E"}


class Map(StoreDemandMethods):
    """Chain E has no store within reach of the west."""

    def __init__(self, seed=0, **changes):
        rng = np.random.default_rng(seed)
        chain = np.r_[np.tile(list("ABCD"), 5), ["E", "E"]]
        lon = np.r_[np.linspace(0, 0.3, 20), 0.3, 0.32]
        self._stores = pd.DataFrame(
            {
                "store_id": [f"s{i:02}" for i in range(22)],
                "chain": chain,
                "lat": rng.uniform(52, 52.04, 22),
                "lon": lon,
            }
        ).assign(
            owner=[OWNERS[c] for c in chain], size=rng.uniform(5, 50, 22), parking=rng.uniform(0, 300, 22)
        )
        lon = rng.uniform(0, 0.3, 40)
        self.tracts = pd.DataFrame(
            {"tract_id": [f"t{i:02}" for i in range(40)], "lat": rng.uniform(52, 52.04, 40), "lon": lon}
        ).assign(region=np.where(lon < 0.15, "west", "east"), population=100)
        kinds = pd.DataFrame({"household_type": list(TASTES)})
        self.households = self.tracts[["tract_id"]].merge(kinds, how="cross")
        self.households["households"] = rng.integers(20, 200, 80)
        cells = pd.MultiIndex.from_product(
            [OWNERS, ["west", "east"], TASTES], names=["chain", "region", *kinds]
        )
        self._prices = cells.to_frame(index=False).assign(
            period="2024-03-01", value=rng.uniform(0.95, 1.05, 20)
        )
        self._tastes = {kind: each.model_copy(update=changes) for kind, each in TASTES.items()}
        self._rule, self._unit = ChoiceRule(nearest=8), "km"

    @property
    def frames(self):
        return self.tracts, self.households

    def land(self, **settings):
        return self._territory(*self.frames, StoreDemand(**settings))


class Plain:
    """Arrays are tracts by their 8 nearest stores, and then by 9 nodes."""

    def __init__(self, world, kind, closed=()):
        self.t, stores, tracts = world._tastes[kind], world._stores, world.tracts
        stores = stores[~stores["store_id"].isin(closed)]
        lat, lon = np.radians(tracts[["lat", "lon"]].to_numpy().T)[:, :, None]
        to_lat, to_lon = np.radians(stores[["lat", "lon"]].to_numpy().T)
        half = (
            np.sin((lat - to_lat) / 2) ** 2 + np.cos(lat) * np.cos(to_lat) * np.sin((lon - to_lon) / 2) ** 2
        )
        distance = 2 * 6371.0088 * np.arcsin(np.sqrt(half))
        near = np.argsort(distance, axis=1)[:, :8]
        self.distance = np.take_along_axis(distance, near, axis=1)
        for column in ("store_id", "chain", "owner", "size", "parking"):
            setattr(self, column, stores[column].to_numpy()[near])
        self.region = np.repeat(tracts["region"].to_numpy()[:, None], 8, axis=1)
        self.n = world.households.query("household_type == @kind")["households"].to_numpy()[:, None]
        self.listed = world._prices.query("household_type == @kind").set_index(["chain", "region"])["value"]
        self.price = self.look_up(self.listed)
        point, weight = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6
        self.y = np.repeat(np.exp(self.t.log_budget_mean + self.t.log_budget_sd * point), 3)
        self.xi, self.weight = np.tile(self.t.sigma * point, 3), np.outer(weight, weight).ravel()

    def look_up(self, by_chain_and_region):
        keys = zip(self.chain.ravel(), self.region.ravel(), strict=True)
        return np.array([by_chain_and_region[key] for key in keys]).reshape(self.chain.shape)

    def b(self, price, y):
        return (
            (self.t.delta + self.t.price * np.log(price) + self.t.size * self.size)[..., None]
            + np.log(y)
            + self.xi
        )

    def utility(self, price, y):
        effect = np.vectorize(lambda chain: self.t.chain_effects.get(chain, 0.0))(self.chain)
        place = self.t.distance * self.distance + self.t.parking * self.parking + effect
        return place[..., None] + self.t.mu * self.b(price, y) * price[..., None] ** -self.t.gamma

    def shares(self, price):
        e = np.exp(self.utility(price, self.y))
        return e / e.sum(axis=1, keepdims=True)

    def w(self, price):
        return self.t.gamma * self.b(price, self.y) - self.t.price

    def quantity(self, price):
        return self.n * ((self.shares(price) * np.maximum(self.w(price), 0) * self.y) @ self.weight) / price

    def c(self, after):
        t = self.t
        rest = (t.delta + t.price * np.log(after) + t.size * self.size)[..., None] + self.xi
        return self.y - np.exp(self.b(self.price, self.y) * (after / self.price)[..., None] ** t.gamma - rest)
