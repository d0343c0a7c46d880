"""The parameters as one named vector."""

import numpy as np

from tradearea.cython_ext.multi_category_moments import (
    ALPHAS,
    BETAS,
    BY_CATEGORY,
    FURTHER_COSTS,
    GAMMAS,
    SIGMAS,
)
from tradearea.estimation.multi_category.parameters import Parameters, Variant
from tradearea.estimation.multi_category.sample import Sample

INTERACTION_SPREAD = ["lambda_size_2", "lambda_size_3_plus", "sigma_interaction"]
_COST_SPREADS = ["gamma_two_stops_sd", "gamma_distance_sd"]
_SPREADS = [*SIGMAS, *_COST_SPREADS, "sigma_interaction"]


class Layout:
    """`names`, `lower` and `upper` describe the parameters that the variant has."""

    def __init__(self, sample: Sample, variant: Variant) -> None:
        categories = sample.categories
        self.pairs = [] if variant.separable else sorted({(min(p), max(p)) for p in variant.interactions})
        self.individual = variant.individual_interactions and bool(self.pairs)
        shared = {chain: name for name, chains in variant.shared_effects for chain in chains}
        labels = [shared.get(position, chain) for position, chain in enumerate(sample.chains)]
        # The chains or groups that have an xi, and which of them each chain takes.
        self.effects = list(dict.fromkeys(labels))
        self.effect_of = np.array([self.effects.index(label) for label in labels])
        groups = {
            "xi": [f"xi[{chain}, {category}]" for chain in self.effects for category in categories],
            "beta0": [f"beta0[{category}]" for category in categories],
            "beta": BETAS,
            "time": [f"beta_time[{term}]" for term in sample.time_terms],
            "sigma": SIGMAS,
            "diagonal": [f"lambda[{category}]" for category in categories],
            "interactions": [f"lambda[{categories[k]}, {categories[m]}]" for k, m in self.pairs],
            "alpha": ALPHAS,
            "gamma": GAMMAS,
            "further": FURTHER_COSTS,
            "spread": INTERACTION_SPREAD,
            "by_category": [
                f"{term}[{name}]" for term in BY_CATEGORY * variant.slides for name in categories
            ],
        }
        absent = {groups["beta0"][-1], *(["sigma_store_category"] if variant.separable else FURTHER_COSTS)}
        absent |= set() if self.individual else set(INTERACTION_SPREAD)
        if variant.slides:
            absent |= {*groups["beta0"], *BETAS, *groups["time"], *SIGMAS, *_COST_SPREADS}
        every = [name for group in groups.values() for name in group]
        ends = np.cumsum([len(group) for group in groups.values()])
        self._size = len(every)
        self._part = {g: slice(end - len(groups[g]), end) for g, end in zip(groups, ends, strict=True)}
        # The kernel is told where each group begins.
        self.start = {group: int(where.start) for group, where in self._part.items()}
        self._entries = tuple(np.array(self.pairs, int).reshape(-1, 2).T)
        # Where each parameter is among the kernel's derivatives, and which group it is in.
        self.columns = np.array([i for i, name in enumerate(every) if name not in absent])
        self.group = np.repeat(list(groups), np.diff(ends, prepend=0))[self.columns]
        self.names = [every[i] for i in self.columns]
        self.is_spread = np.isin([name.partition("[")[0] for name in self.names], _SPREADS)
        positive = self.is_spread | np.isin(self.names, "alpha") | np.isin(self.group, ["diagonal", "beta0"])
        self.lower = np.where(positive, 0.0, -np.inf)
        self.upper = np.full(len(self.names), np.inf)

    def pack(self, p: Parameters) -> np.ndarray:
        """Chains that share an effect give it their mean."""
        xi = np.array([p.xi[self.effect_of == effect].mean(axis=0) for effect in range(len(self.effects))])
        tastes = [xi.ravel(), p.beta0, np.array([p.beta_household, p.beta_area]), p.beta_time, p.sigma]
        curvature = [np.diag(p.curvature), p.curvature[self._entries]]
        rest = [p.alpha, p.gamma, p.further_costs, p.interaction_spread, p.by_category.ravel()]
        return np.concatenate([*tastes, *curvature, *rest], dtype=np.float64)[self.columns]

    def expand(self, values: np.ndarray) -> np.ndarray:
        """The kernel's vector, which also has the parameters that this variant lacks."""
        every = np.zeros(self._size)
        every[self.columns] = values
        every[self._part["beta0"].stop - 1] = 1.0
        return every

    def unpack(self, values: np.ndarray) -> Parameters:
        every = self.expand(values)
        part = {group: every[where] for group, where in self._part.items()}
        curvature = np.diag(part["diagonal"])
        curvature[self._entries] = curvature[self._entries[::-1]] = part["interactions"]
        return Parameters(
            xi=part["xi"].reshape(-1, len(curvature))[self.effect_of],
            beta0=part["beta0"],
            beta_household=float(part["beta"][0]),
            beta_area=float(part["beta"][1]),
            beta_time=part["time"],
            sigma=part["sigma"],
            curvature=curvature,
            alpha=part["alpha"],
            gamma=part["gamma"],
            further_costs=part["further"],
            interaction_spread=part["spread"],
            by_category=part["by_category"].reshape(len(BY_CATEGORY), -1),
        )
