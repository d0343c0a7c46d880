"""The hedonic index: a regression for each product group, and the same purchases repriced everywhere."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tradearea.errors import InputError, Warn, counted, listing
from tradearea.estimation.price_indices.characteristics import Characteristics
from tradearea.estimation.price_indices.regression import Columns, GroupFit, Layout, Margins, Point
from tradearea.study.prices import PriceIndex

_FEW_LINES_PER_PARAMETER = 3


def describe(formula: str, products: pd.DataFrame, warn: Warn) -> Characteristics:
    characteristics = Characteristics(formula, products)
    described = characteristics.described
    if not described.all():
        blank = listing(c for c in products if products.loc[~described, c].isna().any())
        remedy = "Set fill under [inputs.products], or change characteristics."
        if not described.any():
            raise InputError(f"The index keeps nothing: every product has a blank in {blank}. {remedy}")
        warn(
            "products_described",
            f"{counted(int((~described).sum()), 'product')} left out for a blank in {blank}. {remedy}",
        )
    return characteristics


def margins_by_group(parts: Sequence[Columns]) -> Iterator[tuple[int, Margins]]:
    """`parts` are the fields of `Margins` for several groups, with a group_no."""
    rows = [pd.Series(part["group_no"]).groupby(part["group_no"]).indices for part in parts]
    for group in rows[0]:
        own = ({c: part[c][at[group]] for c in part} for part, at in zip(parts, rows, strict=True))
        yield int(group), Margins(*own)


class Repricing:
    """Fits one product group at a time, and remembers those that give no believable prices."""

    def __init__(
        self, characteristics: Characteristics, layout: Layout, base: Point, index: PriceIndex
    ) -> None:
        self._characteristics, self._layout, self._base, self._index = characteristics, layout, base, index
        self._n_kept = 0
        self._wild: list[str] = []
        self._thin: list[str] = []
        self._absorbed: dict[str, list[str]] = defaultdict(list)

    def fit(self, margins: Margins, name: str) -> tuple[pd.DataFrame, list[dict], pd.DataFrame | None]:
        """The group's coefficients, its two regressions' statistics and, unless it is left out, its multipliers."""
        fit = GroupFit(margins, self._characteristics, self._layout)
        fits = [
            fit.main.statistics() | {"regression": "main"},
            fit.additive.statistics() | {"regression": "additive"},
        ]
        return fit.coefficients(self._base), fits, self._multipliers(fit, name)

    def _multipliers(self, fit: GroupFit, name: str) -> pd.DataFrame | None:
        values, imputed = fit.multipliers(None if self._index.sum_levels else self._base)
        if np.isnan(values).all():
            return None
        # A nearly saturated regression can fit exactly and still extrapolate wildly, so its errors are no guide.
        most = self._index.max_multiplier
        if np.nanmax(values) > most or np.nanmin(values) < 1 / most:
            self._wild.append(name)
            return None
        self._n_kept += 1
        if fit.main.n_lines < _FEW_LINES_PER_PARAMETER * fit.main.rank:
            self._thin.append(name)
        for chain in np.flatnonzero(fit.counts.any(axis=(1, 2)) & np.isnan(values).all(axis=(1, 2))):
            self._absorbed[self._layout.chains[int(chain)]].append(name)
        known = np.isfinite(values)
        points = pd.DataFrame(
            np.argwhere(known).astype(np.int32), columns=["chain_no", "period_no", "region_no"]
        )
        return points.assign(multiplier=values[known], imputed=imputed[known])

    def review(self, warn: Warn) -> None:
        """Once every group is fitted."""
        layout, base, index, wild, thin = self._layout, self._base, self._index, self._wild, self._thin
        remedy = "Use broader product groups, longer periods or fewer characteristics."
        if wild:
            message = (
                f"{counted(len(wild), 'product group')} left out ({listing(wild)}): the regression puts some price more "
                f"than max_multiplier = {index.max_multiplier:g} times above or below the base. {remedy}"
            )
            if not self._n_kept:
                raise InputError(f"The index keeps nothing. {message}")
            warn("enough_purchases", message)
        if thin:
            warn(
                "enough_purchases",
                f"In {counted(len(thin), 'product group')} ({listing(thin)}) the regression has under "
                f"{_FEW_LINES_PER_PARAMETER} purchases for each parameter, so its prices are noisy. {remedy}",
            )
        if not self._n_kept:
            raise InputError(
                f"The index keeps nothing: no product group has a price at the base, which is {layout.chains[base[0]]} "
                f"in {layout.regions[base[2]]} in the {layout.period_name} of {layout.periods[0]}. Choose another "
                "base_chain or base_region, or start the purchases later with where."
            )
        if self._absorbed:
            chains = listing(
                f"{chain} (in {listing(groups, 3)})" for chain, groups in sorted(self._absorbed.items())
            )
            warn(
                "chains_identified",
                f"No price can be compared with {'other chains' if index.sum_levels else layout.chains[base[0]]} for "
                f"{chains}. The characteristics or regions absorb the chain's effect, as when a chain sells only its "
                "own labels. Try characteristics without brand.",
            )
