"""Distance and income elasticities. They follow from the formula's own derivatives, whatever it is."""

from functools import cached_property

import numpy as np
import pandas as pd

from tradearea.competition.flows import Flows
from tradearea.competition.substitution import Substitution


class Elasticities:
    def __init__(self, flows: Flows) -> None:
        self.flows, self.demand, self.parameters = flows, flows.fitted.demand, flows.fitted.parameters

    @cached_property
    def by_distance(self) -> np.ndarray:
        """For each store, dR_s / dlog d, when only its own distances move."""
        shares, design = self.flows.shares, self.demand.design
        # Utility is linear in the pair matrix, so this difference is exactly its derivative.
        slopes = design.pair_slopes()
        slope = self.demand.utilities(self.parameters, pair=slopes)
        slope -= self.demand.utilities(self.parameters, pair=np.zeros(slopes.shape))
        inverse = (1 / shares.run_mu)[shares.run]
        slope *= inverse + (1 - inverse) * shares.within - shares.share
        return self.flows.store_total(slope * shares.revenue)

    @cached_property
    def by_income(self) -> np.ndarray:
        """For each store, dR_s / dlog y, through the budget and every term that holds income."""
        shares, demand = self.flows.shares, self.demand
        basis, outside = demand.design.tract_slopes("income")
        slope = demand.utilities(self.parameters, basis=basis)
        nest_mean = np.bincount(shares.run, shares.within * slope, len(shares.run_mu))
        tract_mean = np.bincount(shares.run_tract, shares.run_share * nest_mean, len(outside))
        tract_mean += shares.outside * (outside @ self.parameters[demand.n_utility : demand.n_terms])
        shared = 1 + (1 - 1 / shares.run_mu) * nest_mean - tract_mean[shares.run_tract]
        return self.flows.store_total(
            shares.revenue * (slope / shares.run_mu[shares.run] + shared[shares.run])
        )

    def table(self, substitution: Substitution) -> pd.DataFrame:
        """One row for each of the substitution's sets that has customers."""
        groups = substitution.groups
        revenue = groups.total(self.flows.revenue)
        live = revenue > 0
        responses = {
            "distance_elasticity": groups.total(self.by_distance),
            "income_elasticity": groups.total(self.by_income),
            "own_semi_elasticity": substitution.own,
        }
        columns = {name: response[live] / revenue[live] for name, response in responses.items()}
        return groups.labels[live].assign(predicted=revenue[live], **columns).reset_index(drop=True)
