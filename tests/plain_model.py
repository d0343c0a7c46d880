"""The revenue model in plain NumPy, written from its equations, on dense tracts-by-stores matrices.

It shares no code with tradearea, so tests can use it as an oracle. It suits small markets only.
"""

import numpy as np
from scipy.special import logsumexp

EARTH_RADIUS = {"km": 6371.0088, "mi": 6371.0088 / 1.609344}


def haversine(origins, targets, unit="mi"):
    """Distances from each origin (rows) to each target (columns), for frames with lat and lon."""
    lat1, lon1 = (np.radians(origins[name].to_numpy(float))[:, None] for name in ("lat", "lon"))
    lat2, lon2 = (np.radians(targets[name].to_numpy(float))[None, :] for name in ("lat", "lon"))
    h = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return 2 * EARTH_RADIUS[unit] * np.arcsin(np.sqrt(np.minimum(h, 1)))


def density(tracts):
    return (haversine(tracts, tracts) <= 5) @ tracts["population"].to_numpy(float) / (25 * np.pi)


def shares(utility, outside, nest, mu):
    """p_st, tracts by stores. `utility` is -inf outside a choice set; store s has the nest mu[nest[s]]."""
    inclusive = np.column_stack([logsumexp(utility[:, nest == k] / m, axis=1) for k, m in enumerate(mu)])
    log_total = logsumexp(np.column_stack([outside, mu * inclusive]), axis=1, keepdims=True)
    log_nest_share = mu * inclusive - log_total
    with np.errstate(invalid="ignore"):
        log_share = utility / mu[nest] - inclusive[:, nest] + log_nest_share[:, nest]
    return np.where(np.isfinite(utility), np.exp(log_share), 0.0)


class PlainModel:
    """A market with a radius rule. Parameters are a mapping from tradearea's names to values.

    `factors(stores, tracts)` maps each numeric or true/false factor's name to (level, values), where level is
    "store" or "tract". `distance`, `log1p(distance)` and text columns, as in `chain[A]`, need no entry.
    Centres come from `centred_like`, another PlainModel, if it is given.
    """

    def __init__(self, stores, tracts, radius, factors, nests=None, centred_like=None):
        self.stores, self.tracts, self.nests = stores, tracts, nests
        distance = haversine(tracts, stores)
        self.available = distance <= radius
        self.values = {"distance": distance, "log1p(distance)": np.log1p(distance)}
        self.centres = {}
        for name, (level, values) in factors(stores, tracts).items():
            values = np.asarray(values)
            if values.dtype != bool:
                in_a_pair = self.available.any(axis=0 if level == "store" else 1)
                centre = centred_like.centres[name] if centred_like else np.nanmean(values[in_a_pair])
                values, self.centres[name] = np.nan_to_num(values - centre), centre
            self.values[name] = values[None, :] if level == "store" else values[:, None]

    def term(self, name):
        product = np.ones((1, 1))
        for factor in name.split(":"):
            if factor not in self.values:
                column, label = factor.removesuffix("]").split("[")
                if column in self.stores:
                    self.values[factor] = (self.stores[column] == label).to_numpy()[None, :]
                else:
                    self.values[factor] = (self.tracts[column] == label).to_numpy()[:, None]
            product = product * self.values[factor]
        return product

    def shares(self, parameters):
        utility, outside = np.zeros(self.available.shape), np.zeros((len(self.tracts), 1))
        for name, value in parameters.items():
            if name.startswith("outside:"):
                outside += value * self.term(name.removeprefix("outside:"))
            elif name != "alpha" and not name.startswith("mu["):
                utility += value * self.term(name)
        nest, mu = np.zeros(len(self.stores), int), np.ones(1)
        if self.nests:
            labels, nest = np.unique(self.stores[self.nests].to_numpy(str), return_inverse=True)
            mu = np.array([parameters[f"mu[{label}]"] for label in labels])
        return shares(np.where(self.available, utility, -np.inf), outside[:, 0], nest, mu)

    def revenues(self, parameters):
        budget = parameters["alpha"] * (self.tracts["population"] * self.tracts["income"]).to_numpy(float)
        return budget @ self.shares(parameters)


def numerical_jacobian(function, x, step=1e-6):
    """Central differences, one column for each element of `x`."""
    shifts = step * np.eye(len(x))
    return np.column_stack([(function(x + shift) - function(x - shift)) / (2 * step) for shift in shifts])
