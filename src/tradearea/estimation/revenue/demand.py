"""The nested logit on one market: from a parameter vector to shares, revenues and derivatives."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.cython_ext import default_threads
from tradearea.cython_ext.layout import Layout
from tradearea.cython_ext.nested_logit import Kernel
from tradearea.errors import InputError, suggestion
from tradearea.estimation.formulas.design import Design
from tradearea.estimation.formulas.factors import Coding
from tradearea.estimation.formulas.terms import parse_formula
from tradearea.estimation.market import Market
from tradearea.estimation.revenue.sample import nest_labels
from tradearea.estimation.rows import first_row, point_to
from tradearea.study.schema import RevenueModel


@dataclass(frozen=True)
class Shares:
    """Shares at one parameter vector. Pairs are in the kernel's order; a run is a tract's nest."""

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
        self.threads = threads or default_threads()
        self.nests, self.store_nest = _nests(market, model, coding, learn)
        self.layout = Layout.of(market.pairs.start, market.pairs.store, self.store_nest, len(self.nests) or 1)
        self.pair_store = market.pairs.store[self.layout.order]
        factors = market.factors(coding, learn, market.pairs.distance[self.layout.order])
        if not (utility := parse_formula(model.utility)):
            raise InputError('The utility formula is empty. Start from  utility = "distance + chain".')
        self.design = Design(
            utility, parse_formula(model.outside), factors, self.pair_store, market.pairs.tract
        )
        self.names = [*self.design.names, *(f"mu[{nest}]" for nest in self.nests), "alpha"]
        self.n_utility, self.n_terms = len(self.design.term_feature), len(self.design.names)
        self.income = (market.tracts["population"] * market.tracts["income"]).to_numpy(float)

        slot_store = self.layout.slot_store
        self.slot_features = self.design.features[slot_store]
        # Row s adds up store s's slots.
        self.merge = sparse.csr_array(
            (np.ones(len(slot_store)), (slot_store, np.arange(len(slot_store)))),
            shape=(len(market.stores), len(slot_store)),
        )

    def mu(self, parameters: np.ndarray) -> np.ndarray:
        return parameters[self.n_terms : -1] if self.nests else np.ones(1)

    def revenues(self, parameters: np.ndarray) -> np.ndarray:
        by_slot = np.empty(len(self.layout.slot_store))
        self._kernel(parameters).revenues(by_slot)
        return self.merge @ by_slot

    def jacobian(
        self, parameters: np.ndarray, stores: np.ndarray | None = None, logs: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The revenues of `stores` (all unless given), and the derivatives of those or of their logs."""
        design, n_slots = self.design, len(self.layout.slot_store)
        # A plain logit runs as one nest, whose column the derivative in alpha then takes over.
        by_slot, derivatives = np.empty(n_slots), _aligned(n_slots, len(parameters))
        self._kernel(parameters).jacobian(
            self.slot_features,
            design.feature_pair,
            design.term_feature,
            design.term_basis,
            design.outside,
            by_slot,
            derivatives,
        )
        derivatives[:, -1] = by_slot / parameters[-1]
        merge = self.merge if stores is None else self.merge[stores]
        revenues = merge @ by_slot
        if logs:
            merge = sparse.diags_array(1 / revenues) @ merge
        return revenues, merge @ derivatives

    def shares(self, parameters: np.ndarray) -> Shares:
        layout, tract = self.layout, self.market.pairs.tract
        within, run_share = np.empty(len(tract)), np.empty(len(layout.run_nest))
        outside, budget = np.empty(len(self.income)), parameters[-1] * self.income
        self._kernel(parameters).shares(within, run_share, outside)
        run = np.repeat(np.arange(len(run_share), dtype=np.int32), np.diff(layout.run_start))
        share = within * run_share[run]
        return Shares(
            tract=tract,
            store=self.pair_store,
            run=run,
            within=within,
            share=share,
            revenue=share * budget[tract],
            run_tract=tract[layout.run_start[:-1]],
            run_mu=self.mu(parameters)[layout.run_nest],
            run_share=run_share,
            outside=outside,
            budget=budget,
        )

    def utilities(
        self, parameters: np.ndarray, pair: np.ndarray | None = None, basis: np.ndarray | None = None
    ) -> np.ndarray:
        """Each pair's utility, optionally with other values for the design's pair or tract matrix."""
        out = np.empty(len(self.pair_store))
        self._kernel(parameters, pair, basis).utilities(out)
        return out

    def _kernel(
        self, parameters: np.ndarray, pair: np.ndarray | None = None, basis: np.ndarray | None = None
    ) -> Kernel:
        design = self.design
        shape = (len(design.pair) + 1, design.basis.shape[1])
        folded = np.zeros((len(design.feature_pair), *shape))
        place = (design.term_feature, design.feature_pair[design.term_feature], design.term_basis)
        np.add.at(folded, place, parameters[: self.n_utility])
        return Kernel(
            self.layout,
            (self.slot_features @ folded.reshape(len(folded), -1)).reshape(-1, *shape),
            design.pair if pair is None else pair,
            design.basis if basis is None else basis,
            np.einsum("tj,j->t", design.outside, parameters[self.n_utility : self.n_terms]),
            np.ascontiguousarray(self.mu(parameters)),
            parameters[-1] * self.income,
            self.threads,
        )


def _aligned(rows: int, columns: int) -> np.ndarray:
    """An empty matrix that starts on a cache line, so that the kernel's vectors seldom straddle two."""
    memory = np.empty(rows * columns + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + rows * columns].reshape(rows, columns)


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
