"""The model's variants and its parameters.

mu_jk    = xi_fk + beta0_k (beta_household size + beta_area log area_j + beta_time T
                            + s1 nu_i + s2 nu_it + s3 nu_ik + s4 nu_ijk)                beta0_K = 1
alpha    = (alpha_1 + alpha_2 / income per head) Rayleigh(1)
Gamma(c) = (g11 + g12 nu_1) 1[two stores] + (g21 + g22 nu_2) dist(c) + further costs

The slides' own model has no g12 or g22, and

mu_jk    = xi_fk + area_j b1_k + size b2_k + income b3_k + s_k nu_ik
alpha    = alpha_1 + alpha_2 / income
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np


@dataclass(frozen=True)
class Variant:
    # The off-diagonal entries of Lambda that may differ from zero, as positions (k, l) with k < l.
    interactions: tuple[tuple[int, int], ...] = ()
    route: Literal["round_trips", "triangle"] = "round_trips"
    # Whether those entries differ between households.
    individual_interactions: bool = False
    # Diagonal Lambda, no store-category shock, further shopping costs, and xi matched to sales.
    separable: bool = False
    # A separable model with the tastes and moments of Smith and Thomassen's slides.
    slides: bool = False
    # Whether that model is fitted to the paper's moments too.
    all_moments: bool = False
    # Whether the data also show the visits that buy nothing.
    all_visits: bool = False
    # The groups of chains that have one xi: each one's name, and its positions among the sample's chains.
    shared_effects: tuple[tuple[str, tuple[int, ...]], ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "separable", self.separable or self.slides)

    @property
    def quantities_only(self) -> bool:
        return self.slides and not self.all_moments


@dataclass(frozen=True)
class Parameters:
    xi: np.ndarray  # (chains, K)
    beta0: np.ndarray  # (K,)
    beta_household: float
    beta_area: float
    beta_time: np.ndarray
    sigma: np.ndarray  # s1 to s4
    curvature: np.ndarray  # Lambda, (K, K)
    alpha: np.ndarray  # alpha_1, alpha_2
    gamma: np.ndarray  # g11, g12, g21, g22
    # In the separable variant, the costs of the product of the two stores' distances, and of distance with a car.
    further_costs: np.ndarray = field(default_factory=lambda: np.zeros(2))
    # With individual interactions, each is multiplied by 1 + l1 1[size = 2] + l2 1[size > 2] + s5 nu_ikl.
    interaction_spread: np.ndarray = field(default_factory=lambda: np.zeros(3))
    # In the slides' model, (4, K): b1, b2, b3 and s.
    by_category: np.ndarray = field(default_factory=lambda: np.zeros((4, 0)))
