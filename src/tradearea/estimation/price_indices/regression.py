"""One product group: log unit price on chain, period, chain-by-period and region effects and characteristics.

A cell is a chain in a period, and a point is a cell in a region.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.estimation.price_indices.absorbed import Absorbed, Sums, is_still
from tradearea.estimation.price_indices.characteristics import Characteristics

Columns = Mapping[str, np.ndarray]
Point = tuple[int, int, int]


@dataclass(frozen=True)
class Margins:
    """Counts `n` of a group's lines, with the `mean` and `variance` of log unit price."""

    # product_no, chain_no, period_no, n
    by_product_and_cell: Columns
    # product_no, region_no, n, mean, variance
    by_product_and_region: Columns
    # chain_no, period_no, region_no, n, mean
    by_cell_and_region: Columns


@dataclass(frozen=True)
class Layout:
    chains: Sequence[str]
    periods: Sequence[str]
    regions: Sequence[str]
    # What a period is called in parameters' names.
    period_name: str

    @property
    def shape(self) -> Point:
        return len(self.chains), len(self.periods), len(self.regions)


class GroupFit:
    """The main regression, and the additive one without chain-by-period effects."""

    def __init__(self, margins: Margins, characteristics: Characteristics, layout: Layout) -> None:
        self.layout = layout
        products = np.unique(margins.by_product_and_region["product_no"])
        x, self._names = characteristics.of(products)
        # At a size of about 1, one tolerance serves for every regressor.
        self._sizes = abs(x).max(axis=0).toarray() if self._names else np.ones(0)
        x = (x @ sparse.diags_array(1 / self._sizes)).tocsr() if self._names else x.tocsr()
        points = margins.by_cell_and_region
        self.counts, totals = np.zeros(layout.shape), np.zeros(layout.shape)
        self._centre = np.average(points["mean"], weights=points["n"])
        at = points["chain_no"], points["period_no"], points["region_no"]
        self.counts[at], totals[at] = points["n"], points["n"] * (points["mean"] - self._centre)
        sums = self._sums(margins, products, x, totals)
        self.main, self.additive = Absorbed(sums), Absorbed(_without_interaction(sums, layout))

    def _sums(self, margins: Margins, products: np.ndarray, x: sparse.csr_array, totals: np.ndarray) -> Sums:
        """The levels are cells. `W` is every region's dummy, and then the characteristics."""
        n_chains, n_periods, n_regions = self.layout.shape
        cells, regions = margins.by_product_and_cell, margins.by_product_and_region
        cell, product = cells["chain_no"] * n_periods + cells["period_no"], cells["product_no"]
        in_cell = sparse.csr_array(
            (cells["n"], (cell, np.searchsorted(products, product))), (n_chains * n_periods, len(products))
        )
        n, y, product = regions["n"], regions["mean"] - self._centre, regions["product_no"]
        dummies = sparse.eye_array(n_regions, format="csr")[regions["region_no"]]
        w = sparse.hstack([dummies, x[np.searchsorted(products, product)]], format="csr")
        return Sums(
            n=self.counts.sum(axis=2).ravel(),
            y=totals.sum(axis=2).ravel(),
            w=np.hstack([self.counts.reshape(-1, n_regions), (in_cell @ x).toarray()]),
            ww=(w.T @ (w * n[:, None])).toarray(),
            wy=w.T @ (n * y),
            yy=float(n @ (regions["variance"] + y**2)),
        )

    def multipliers(self, base: Point | None) -> tuple[np.ndarray, np.ndarray]:
        """At each point, the price of the same purchases over that at `base`, and whether it is imputed.

        NaN where the data cannot compare the two. With no base, the best connected point serves.
        """
        n_chains, n_periods, n_regions = self.layout.shape

        def main(values: np.ndarray) -> np.ndarray:
            cells, regions, _ = np.split(values, np.cumsum([n_chains * n_periods, n_regions]))
            return cells.reshape(n_chains, n_periods, 1, *values.shape[1:]) + regions

        def additive(values: np.ndarray) -> np.ndarray:
            periods, chains, regions, _ = np.split(values, np.cumsum([n_periods, n_chains, n_regions]))
            return chains[:, None, None] + periods[:, None] + regions

        drift = additive(self.additive.drift)
        base = base or _best_connected(drift, self.counts)
        comparable = is_still(drift - drift[base])
        counts = self.counts * comparable
        # Every point equals itself, which says nothing about prices if nothing was bought there.
        if not counts.any():
            return np.full(counts.shape, np.nan), np.ones(counts.shape, dtype=bool)
        drift = main(self.main.drift)
        seen = comparable & is_still(drift - drift[_best_connected(drift, counts)])
        first, second = main(self.main.parameters), additive(self.additive.parameters)
        # The regressions are put on one level by giving the purchases the same mean in both.
        shift = np.average(first - second, weights=counts * seen)
        effects = np.where(seen, first - shift, second)
        return np.exp(np.where(comparable, effects - effects[base], np.nan)), ~seen

    def coefficients(self, base: Point) -> pd.DataFrame:
        """With dummies for all but the base, or else the first chain, period or region that has purchases."""
        n_chains, n_periods, _ = self.layout.shape
        present = [np.flatnonzero(self.counts.sum(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
        chain, period, region = (b if b in p else p[0] for b, p in zip(base, present, strict=True))
        chains, periods, regions = (p[p != b] for b, p in zip((chain, period, region), present, strict=True))
        chain_names = [f"chain[{name}]" for name in self.layout.chains]
        period_names = [f"{self.layout.period_name}[{name}]" for name in self.layout.periods]
        names = ["intercept", *(chain_names[f] for f in chains), *(period_names[t] for t in periods)]
        names += [f"region[{self.layout.regions[r]}]" for r in regions] + self._names
        f, t = (a.ravel() for a in np.meshgrid(chains, periods, indexing="ij"))
        bought = self.counts.sum(axis=2)[f, t] > 0
        f, t = f[bought], t[bought]

        def table(regression: str, fit: Absorbed, extra: list[str], *blocks: list[tuple]) -> pd.DataFrame:
            estimate, error = fit.combine(_rows(blocks, len(fit.parameters)))
            estimate[0] += self._centre
            scale = np.concatenate([np.ones(len(names) - len(self._names)), self._sizes, np.ones(len(extra))])
            return pd.DataFrame(
                {
                    "regression": regression,
                    "parameter": names + extra,
                    "estimate": estimate / scale,
                    "std_error": error / scale,
                }
            )

        def shared(start: int) -> list[list[tuple]]:
            slopes = start + len(self.layout.regions) + np.arange(len(self._names))
            return [[(1, start + regions), (-1, start + region)], [(1, slopes)]]

        def cell(f: np.ndarray | int, t: np.ndarray | int) -> np.ndarray | int:
            return f * n_periods + t

        n_cells, origin = n_chains * n_periods, cell(chain, period)
        main = table(
            "main",
            self.main,
            [f"{chain_names[i]}:{period_names[j]}" for i, j in zip(f, t, strict=True)],
            [(1, origin), (1, n_cells + region)],
            [(1, cell(chains, period)), (-1, origin)],
            [(1, cell(chain, periods)), (-1, origin)],
            *shared(n_cells),
            [(1, cell(f, t)), (-1, cell(f, period)), (-1, cell(chain, t)), (1, origin)],
        )
        additive = table(
            "additive",
            self.additive,
            [],
            [(1, period), (1, n_periods + chain), (1, n_periods + n_chains + region)],
            [(1, n_periods + chains), (-1, n_periods + chain)],
            [(1, periods), (-1, period)],
            *shared(n_periods + n_chains),
        )
        return pd.concat([main, additive], ignore_index=True)


def _without_interaction(sums: Sums, layout: Layout) -> Sums:
    """The levels become periods, and every chain's dummy goes before the rest of `W`."""
    n_chains, n_periods, _ = layout.shape
    n, y = sums.n.reshape(n_chains, n_periods), sums.y.reshape(n_chains, n_periods)
    w = sums.w.reshape(n_chains, n_periods, -1)
    by_chain = w.sum(axis=1)
    return Sums(
        n=n.sum(axis=0),
        y=y.sum(axis=0),
        w=np.hstack([n.T, w.sum(axis=0)]),
        ww=np.block([[np.diag(n.sum(axis=1)), by_chain], [by_chain.T, sums.ww]]),
        wy=np.concatenate([y.sum(axis=1), sums.wy]),
        yy=sums.yy,
    )


def _best_connected(drift: np.ndarray, counts: np.ndarray) -> Point:
    """A point of the set with the most lines among those whose points can be compared with each other."""
    bought = np.flatnonzero(counts)
    _, first, sets = np.unique(drift[..., 0].ravel()[bought].round(4), return_index=True, return_inverse=True)
    best = bought[first[np.bincount(sets, counts.ravel()[bought]).argmax()]]
    chain, period, region = map(int, np.unravel_index(best, counts.shape))
    return chain, period, region


def _rows(blocks: Sequence[list[tuple]], width: int) -> sparse.csr_array:
    """A block is some rows, written as a list of (sign, the column that it goes to in each row)."""
    signs, columns, lengths = [], [], []
    for block in blocks:
        at = np.column_stack(np.broadcast_arrays(*(np.atleast_1d(column) for _, column in block)))
        columns.append(at.ravel())
        signs.append(np.tile([float(sign) for sign, _ in block], len(at)))
        lengths += [len(block)] * len(at)
    starts = np.cumsum([0, *lengths])
    return sparse.csr_array((np.concatenate(signs), np.concatenate(columns), starts), (len(lengths), width))
