"""The nested logit on one market: from a parameter vector to shares, revenues and derivatives."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.cython_ext import default_threads
from tradearea.cython_ext.layout import TILE, Runs, Tiles
from tradearea.cython_ext.nested_jacobian import Jacobian
from tradearea.cython_ext.nested_logit import Kernel
from tradearea.errors import InputError, suggestion
from tradearea.estimation.core.formulas.design import Design
from tradearea.estimation.core.formulas.factors import Coding
from tradearea.estimation.core.formulas.terms import parse_formula
from tradearea.estimation.core.market import Market
from tradearea.estimation.core.rows import first_row, point_to
from tradearea.estimation.revenue.sample import nest_labels
from tradearea.estimation.revenue.translation import as_modelled, tract_income
from tradearea.study.revenue import RevenueModel


@dataclass(frozen=True)
class Shares:
    """Shares at one parameter vector. Pairs are by tract and then nest; a run is a tract's nest."""

    tract: np.ndarray
    store: np.ndarray
    run: np.ndarray
    within: np.ndarray
    share: np.ndarray
    revenue: np.ndarray
    run_tract: np.ndarray
    run_mu: np.ndarray
    run_share: np.ndarray
    outside: np.ndarray
    budget: np.ndarray


class Demand:
    """Parameters come in the order of `names`: utility terms, outside terms, each nest's mu, alpha."""

    def __init__(
        self, market: Market, model: RevenueModel, coding: Coding, learn: bool, threads: int | None = None
    ) -> None:
        self.market, self.model, self.coding = market, model, coding
        market = as_modelled(market, model)
        self._threads, pairs = threads, market.pairs
        self.nests, self.store_nest = _nests(market, model, coding, learn)
        if not (utility := parse_formula(model.utility)):
            raise InputError('The utility formula is empty. Start from  utility = "distance + chain".')
        factors = market.factors(coding, learn, pairs.distance)
        self.design = Design(utility, parse_formula(model.outside), factors, pairs)
        self.names = [*self.design.names, *(f"mu[{nest}]" for nest in self.nests), "alpha"]
        self.n_utility, self.n_terms = len(self.design.term_feature), len(self.design.names)
        self.income = tract_income(market, model)
        if self.market.duration is not None:
            self.income = self.income * self.market.duration
        #: Each store's own addition to its utility, if revenues are matched.
        self.effects: np.ndarray | None = None

        self.tiles = Tiles.of(pairs.start, pairs.store, self.store_nest, len(self.nests) or 1)
        self._pair = self.tiles.of_pairs(self.design.pair(), self.threads)
        self._basis, self._outside = map(self.tiles.of_tracts, (self.design.basis, self.design.outside))
        self._income = self.tiles.of_tracts(self.income[:, None])[:, 0]

    @property
    def threads(self) -> int:
        return self._threads or default_threads()

    @cached_property
    def runs(self) -> Runs:
        pairs = self.market.pairs
        return Runs.of(pairs.start, pairs.store, self.store_nest, len(self.nests) or 1)

    @cached_property
    def pair_store(self) -> np.ndarray:
        return self.market.pairs.store[self.runs.order]

    def mu(self, parameters: np.ndarray) -> np.ndarray:
        return parameters[self.n_terms : -1] if self.nests else np.ones(1)

    def with_effects(self, effects: np.ndarray | None) -> "Demand":
        other = copy(self)
        other.effects = effects
        return other

    def revenues(self, parameters: np.ndarray) -> np.ndarray:
        return self.kernel(parameters).revenues()

    def jacobian(
        self, parameters: np.ndarray, stores: np.ndarray | None = None, logs: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The revenues of `stores` (all unless given), and the derivatives of those or of their logs."""
        design = self.design
        revenues, derivatives = Jacobian(
            self.kernel(parameters),
            design.features,
            design.feature_pair,
            design.term_feature,
            design.term_basis,
        ).of(np.arange(len(self.market.stores)) if stores is None else stores, logs)
        # A plain logit runs as one nest, whose column the derivative in alpha then takes over.
        derivatives = derivatives[:, : len(parameters)]
        derivatives[:, -1] = (1 if logs else revenues) / parameters[-1]
        if self.market.presence is not None and self.nests:
            more = self.responses(parameters, self._presence_by_nest())[1][
                slice(None) if stores is None else stores
            ]
            derivatives[:, self.n_terms : -1] += more / revenues[:, None] if logs else more
        return revenues, derivatives

    def responses(self, parameters: np.ndarray, moves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Revenues, and their derivatives as the stores' utilities move by each column of `moves`."""
        found = self.kernel(parameters).responses(np.ascontiguousarray(moves.T, float))
        return found[0], found[1:].T + moves * (found[0] / self.mu(parameters)[self.store_nest])[:, None]

    def _presence_by_nest(self) -> np.ndarray:
        """The derivative of each store's utility in each mu. Its exp(u / mu) is multiplied by its presence."""
        presence = 1.0 if self.market.presence is None else self.market.presence[:, None]
        return np.log(presence) * (self.store_nest[:, None] == np.arange(len(self.nests) or 1))

    def large_shares(self, parameters: np.ndarray, least: float) -> sparse.csr_array:
        """A matrix A such that dR / du is diag(R / mu) - A'A, less the pairs that matter little to its inverse."""
        values, rows, stores = self.kernel(parameters).large_shares(least)
        return sparse.csr_array(
            (values, (rows, stores)), shape=(rows.max(initial=0) + 1, self.tiles.n_stores)
        )

    @cached_property
    def _run_entry(self) -> np.ndarray:
        """Where the kernel leaves each run's share."""
        runs, tiles, first = self.runs, self.tiles, self.runs.start[:-1]
        tile_run = np.searchsorted(tiles.run_start, tiles.pair_entry[runs.order[first]], side="right") - 1
        return tile_run * TILE + self.market.pairs.tract[first] % TILE

    def tiled_shares(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Shares within nests, as the kernel lays them out; each run's share; each tract's outside share."""
        within, nest_share, outside = self.kernel(parameters).shares()
        return within, nest_share.ravel()[self._run_entry], outside.ravel()[: len(self.income)]

    def outside_shares(self, parameters: np.ndarray) -> np.ndarray:
        return self.kernel(parameters).outside_shares().ravel()[: len(self.income)]

    def shares(self, parameters: np.ndarray) -> Shares:
        runs, tract = self.runs, self.market.pairs.tract
        within, run_share, outside = self.tiled_shares(parameters)
        within, budget = self.tiles.to_pairs(within, runs, self.threads), parameters[-1] * self.income
        run = np.repeat(np.arange(len(run_share), dtype=np.int32), np.diff(runs.start))
        share = within * run_share[run]
        return Shares(
            tract=tract,
            store=self.pair_store,
            run=run,
            within=within,
            share=share,
            revenue=share * budget[tract],
            run_tract=tract[runs.start[:-1]],
            run_mu=self.mu(parameters)[runs.nest],
            run_share=run_share,
            outside=outside,
            budget=budget,
        )

    def utilities(
        self, parameters: np.ndarray, pair: np.ndarray | None = None, basis: np.ndarray | None = None
    ) -> np.ndarray:
        """Each pair's utility in the order of `runs`, optionally with another pair or tract matrix in the design."""
        kernel = self.kernel(
            parameters,
            None if pair is None else self.tiles.of_pairs(pair, self.threads),
            None if basis is None else self.tiles.of_tracts(basis),
        )
        return self.tiles.to_pairs(kernel.utilities(), self.runs, self.threads)

    def kernel(
        self, parameters: np.ndarray, pair: np.ndarray | None = None, basis: np.ndarray | None = None
    ) -> Kernel:
        design = self.design
        shape = (len(self._pair) + 1, design.basis.shape[1])
        folded = np.zeros((len(design.feature_pair), *shape))
        place = (design.term_feature, design.feature_pair[design.term_feature], design.term_basis)
        np.add.at(folded, place, parameters[: self.n_utility])
        coefficient = (design.features @ folded.reshape(len(folded), -1)).reshape(-1, *shape)
        # The first pair factor and the first tract factor are both 1.
        if self.effects is not None:
            coefficient[:, 0, 0] += self.effects
        if self.market.presence is not None:
            coefficient[:, 0, 0] += self.mu(parameters)[self.store_nest] * np.log(self.market.presence)
        return Kernel(
            self.tiles,
            coefficient,
            self._pair if pair is None else pair,
            self._basis if basis is None else basis,
            self._outside,
            np.ascontiguousarray(parameters[self.n_utility : self.n_terms]),
            np.ascontiguousarray(self.mu(parameters)),
            parameters[-1] * self._income,
            self.threads,
        )


def _nests(market: Market, model: RevenueModel, coding: Coding, learn: bool) -> tuple[list[str], np.ndarray]:
    if model.nests is None:
        return [], np.zeros(len(market.stores), np.int32)
    labels = nest_labels(market.stores, model.nests)
    if (blank := labels.isna().to_numpy() & market.reached).any():
        raise InputError(
            f"{point_to(market.stores, 'store', blank)}: {model.nests} is blank, so the store has no nest. "
            f'Fill it in, or set  fill = {{ {model.nests} = "other" }}  under [inputs.stores].'
        )
    if learn:
        coding.levels["nests"] = sorted(labels[market.reached].unique())
    nests = coding.levels["nests"]
    codes = pd.Index(nests).get_indexer(labels)
    if (unseen := (codes < 0) & market.reached).any():
        label = labels[first_row(market.stores, "store", unseen).name]
        place = point_to(market.stores, "store", unseen)
        raise InputError(f'{place}: the model has no nest "{label}". {suggestion(label, nests)}')
    return nests, np.maximum(codes, 0).astype(np.int32)
