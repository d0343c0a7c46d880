"""The moments of the paper's equations 25, 37 and 43, with the instruments of its appendix F; or the slides'."""

from collections.abc import Iterable

import numpy as np

from tradearea.cython_ext import default_threads
from tradearea.cython_ext.multi_category_moments import (
    FACTS,
    KINDS,
    LAST_ROWS,
    OWN_INSTRUMENTS,
    PAIR_TERMS,
    SHOCKS,
    Households,
)
from tradearea.estimation.multi_category import slides
from tradearea.estimation.multi_category.draws import Draws
from tradearea.estimation.multi_category.parameters import Variant
from tradearea.estimation.multi_category.sample import Choices, Sample
from tradearea.estimation.multi_category.tastes import (
    count_places,
    curvatures,
    interaction_slopes,
    price_income,
    price_shock,
    routes,
)
from tradearea.estimation.multi_category.vector import Layout

# Half the width over which a step is smoothed, as a share of the category's mean purchase.
BAND = 0.1
# For derivatives, choices less likely than this are sampled.
THIN = 2e-3

# The instruments that only a variant uses.
_INDIVIDUAL = {"size 2, other prices", "size 3+, other prices"}
_SEPARABLE = {"product of distances", "distance, car"}


class Moments:
    """Outcomes times instruments, a row for each household. A moment is the observed less the expected."""

    def __init__(self, sample: Sample, variant: Variant, observed: Choices, band: float = BAND) -> None:
        self.sample, self.variant, self.layout = sample, variant, Layout(sample, variant)
        self.route = routes(sample, variant)
        self._pairs = np.array(self.layout.pairs, np.int32).reshape(-1, 2)
        purchase = observed.quantity.sum(axis=(0, 1)) / np.maximum(
            (observed.quantity > 0).sum(axis=(0, 1)), 1
        )
        # With no store-category shock, two stores' utilities are much closer together.
        self.band = band * np.outer(
            [1, 0.25 if variant.separable else 1], np.where(purchase > 0, purchase, 1)
        )
        household = {
            "size": sample.household_size,
            "per_income": 1 / price_income(sample, variant),
            "income": sample.income,
            "car": sample.cars,
        }
        facts = {name: column[:, None, None] for name, column in household.items()}
        area = sample.log_area[sample.store]
        self._kernel = Households(
            count_places(sample),
            np.ascontiguousarray(self.layout.effect_of[sample.store_chain[sample.store]], np.int32),
            _earlier_places(sample.store),
            self._by_week(FACTS, **facts, time=sample.time),
            np.ascontiguousarray(np.exp(area) if variant.slides else area, float),
            np.ascontiguousarray(sample.distance, float),
            self.route,
            np.ascontiguousarray(sample.price, float),
            self.band,
            self._pairs,
            len(self.layout.effects),
            self.layout.individual,
            variant.slides,
            self.layout.start,
            not variant.all_visits,
            sample.unseen,
            slides.instruments(sample) if variant.slides else np.empty((*area.shape, 0)),
            slides.N_PRICED * variant.slides,
        )
        rows = self._rows()
        self._n_rows, self._used = len(rows), np.flatnonzero([used for *_, used in rows])
        self.names = [f"{rows[i][0]}: {rows[i][1]}" for i in self._used]
        # The outcome that each moment is about, and which moments are those of equation 25.
        self.outcome = np.array([rows[i][0] for i in self._used])
        self.within_week = ~np.isin(self.outcome, ["across weeks", "across categories"])
        # In the order of xi: the rows that hold each chain's sales and purchases of each category.
        # The slides have no moments of purchase, so there both are those of sales.
        n_chains, k = len(self.layout.effects), len(sample.categories)
        first = np.arange(2 * k).reshape(2, 1, k) * (
            n_chains + len(OWN_INSTRUMENTS) + k + len(sample.time_terms)
        )
        by_chain = (first + np.arange(n_chains)[:, None]).reshape(2, -1)
        self.sales, self.purchases = np.searchsorted(
            self._used, by_chain[[0, 0] if variant.quantities_only else [0, 1]]
        )

    def observe(self, choices: Choices) -> np.ndarray:
        low, high = choices.stops[..., 0], choices.stops.max(axis=2)
        out = np.zeros((len(low), self._n_rows))
        parts = choices.quantity, choices.quantity > 0, choices.place == low[..., None]
        quantity, bought, at_first = (np.ascontiguousarray(part, float) for part in parts)
        choice = np.ascontiguousarray(high.astype(int) * (high + 1) // 2 + low, np.int32)
        self._kernel.observe(choice, quantity, bought, at_first, out)
        return self._in_use(out)

    def expect(self, values: np.ndarray, draws: Iterable[Draws]) -> np.ndarray:
        return self._evaluate(values, draws, None)[0]

    def linearise(
        self, values: np.ndarray, draws: Iterable[Draws], thin: float = THIN
    ) -> tuple[np.ndarray, np.ndarray]:
        """`expect`, and the Jacobian of its mean over households."""
        expected, jacobian = self._evaluate(values, draws, thin)
        return expected, jacobian[:, self.layout.columns] / len(expected)

    def _evaluate(
        self, values: np.ndarray, draws: Iterable[Draws], thin: float | None
    ) -> tuple[np.ndarray, np.ndarray]:
        p, theta, n = self.layout.unpack(values), self.layout.expand(values), len(self.route)
        out, jacobians = np.zeros((n, self._n_rows)), []
        pair_terms, shrinkage = np.ones((n, len(self._pairs), PAIR_TERMS)), None
        for draw in draws:
            shocks = self._by_week(
                SHOCKS,
                household=draw.household[:, None, None],
                rayleigh=price_shock(self.variant, draw)[:, None, None],
                stop=draw.cost[:, None, :1],
                travel=draw.cost[:, None, 1:],
                uniform=draw.uniform[..., None],
                category=draw.category[:, None],
            )
            curvature = curvatures(self.sample, p, self.variant, draw)
            if self.layout.individual and thin is not None:
                pair_terms, shrinkage = interaction_slopes(self.sample, p, draw, self._pairs)
            weeks = np.concatenate([draw.week[..., None], draw.later_week], axis=2)
            drawn = shocks, draw.store_category, weeks, curvature, pair_terms, shrinkage
            jacobians.append(
                self._kernel.expect(theta, *drawn, out, thin is not None, thin or 0.0, default_threads())
            )
        expected = self._in_use(out)
        expected /= len(jacobians)
        return expected, self._in_use(np.mean(jacobians, axis=0).T).T

    def _in_use(self, columns: np.ndarray) -> np.ndarray:
        """From a column for each of the kernel's rows. The slides' pooled moments are summed in the last category's."""
        if self.variant.slides:
            each, pooled = len(slides.OWN) + len(slides.POOLED), len(slides.POOLED)
            for k in range(1, len(self.sample.categories)):
                columns[:, -pooled:] += columns[:, -k * each - pooled : -k * each]
        return columns.take(self._used, axis=1)

    def _by_week(self, order: list[str], **parts: np.ndarray) -> np.ndarray:
        spread = [
            np.broadcast_to(part, (*self.route.shape[:2], part.shape[2]))
            for part in (parts[name] for name in order)
        ]
        return np.ascontiguousarray(np.concatenate(spread, axis=2), float)

    def _rows(self) -> list[tuple[str, str, bool]]:
        """Each of the kernel's rows: its outcome, its instrument, and whether the variant uses it."""
        sample, rows, paper = self.sample, [], not self.variant.quantities_only
        for kind in KINDS:
            for k, category in enumerate(sample.categories):
                linked = {m for pair in self.layout.pairs if k in pair for m in pair} - {k}
                instruments = [
                    *((name, self.layout.individual or name not in _INDIVIDUAL) for name in OWN_INSTRUMENTS),
                    *((f"price of {name}", m in linked) for m, name in enumerate(sample.categories)),
                    *((term, kind == "quantity") for term in sample.time_terms),
                ]
                outcome = f"{kind} of {category}"
                rows += [(outcome, chain, paper or kind == "quantity") for chain in self.layout.effects]
                rows += [(outcome, name, used and paper) for name, used in instruments]
        panel, several = sample.store.shape[1] > 1, len(sample.categories) > 1
        for outcome, name in LAST_ROWS:
            used = {
                "choice": self.variant.separable or name not in _SEPARABLE,
                "across weeks": panel,
                "across categories": several and (panel or name == "same week"),
            }
            rows.append((outcome, name, used[outcome] and paper))
        for category in sample.categories if self.variant.slides else []:
            rows += [(f"quantity of {category}", name, True) for name in slides.OWN]
            rows += [("quantity", name, category == sample.categories[-1]) for name in slides.POOLED]
        return rows


def _earlier_places(store: np.ndarray) -> np.ndarray:
    earlier = np.full(store.shape, -1, np.int32)
    same = (store[:, 1:, :, None] == store[:, :-1, None, :]) & (store[:, 1:, :, None] >= 0)
    earlier[:, 1:] = np.where(same.any(axis=3), same.argmax(axis=3), -1)
    return earlier
