"""The national model in JAX, and a plain Huff model in the `huff` package, each as fast as we could make it."""

import time
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from huff.models import CustomerOrigins, InteractionMatrix, SupplyLocations
from scipy import optimize

from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.objective import Objective

jax.config.update("jax_enable_x64", True)


class InJax:
    """It gets the kernel's advantages: pairs sorted by tract and nest, and no pairs-by-parameters matrix.

    The data are arguments and not constants, which XLA would spend minutes folding. Compiling is never timed.
    """

    def __init__(self, objective: Objective) -> None:
        demand, design = objective.demand, objective.demand.design
        shares = demand.shares(objective.unpack(objective.start()))
        self.objective, self.n_utility, self.n_terms = objective, demand.n_utility, demand.n_terms
        self.place = (design.term_feature, design.feature_pair[design.term_feature], design.term_basis)
        arrays = {
            "features": design.features.toarray(),
            "pair": design.pair()[:, demand.runs.order],
            "run_nest": demand.runs.nest,
            "rows": objective.rows,
            "target": objective.target,
            "basis": design.basis,
            "outside": design.outside,
            "income": demand.income,
            **{name: getattr(shares, name) for name in ("tract", "store", "run", "run_tract")},
        }
        self.data = {name: jnp.asarray(array) for name, array in arrays.items()}
        self._residuals = jax.jit(self._model)
        self._columns = jax.jit(self._forward)
        self._gradient = jax.jit(jax.value_and_grad(lambda x, data: jnp.sum(self._model(x, data) ** 2)))

    def _model(self, x: jax.Array, d: dict[str, jax.Array]) -> jax.Array:
        n_runs, n_tracts = len(d["run_nest"]), len(d["income"])
        shape = (d["features"].shape[1], len(d["pair"]) + 1, d["basis"].shape[1])
        folded = jnp.zeros(shape).at[self.place].add(x[: self.n_utility])
        coefficient = jnp.einsum("sf,fmb->smb", d["features"], folded)
        # Written out, the products fuse into one loop. As a sum over an axis they take four times as long.
        by_store, by_tract = coefficient[d["store"]], d["basis"][d["tract"]]
        parts = [sum(by_store[:, m, b] * by_tract[:, b] for b in range(shape[2])) for m in range(shape[1])]
        utility = parts[0] + sum(part * factor for part, factor in zip(parts[1:], d["pair"], strict=True))
        mu = x[self.n_terms : -1][d["run_nest"]]
        top = jax.ops.segment_max(jax.lax.stop_gradient(utility), d["run"], n_runs, indices_are_sorted=True)
        e = jnp.exp((utility - top[d["run"]]) * (1 / mu)[d["run"]])
        total = jax.ops.segment_sum(e, d["run"], n_runs, indices_are_sorted=True)
        nest = jnp.exp(top + mu * jnp.log(total))
        below = jax.ops.segment_sum(nest, d["run_tract"], n_tracts, indices_are_sorted=True)
        below += jnp.exp(d["outside"] @ x[self.n_utility : self.n_terms])
        spend = (d["income"] / below)[d["run_tract"]] * nest / total
        revenue = jax.ops.segment_sum(e * spend[d["run"]], d["store"], len(d["features"]))
        return jnp.log(revenue[d["rows"]]) + x[-1] - d["target"]

    def _forward(self, x: jax.Array, data: dict[str, jax.Array]) -> jax.Array:
        # Eight columns at a time: all at once would need tens of gigabytes.
        _, along = jax.linearize(lambda x: self._model(x, data), x)
        return jax.lax.map(along, jnp.eye(len(x)), batch_size=8).T

    def residuals(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(self._residuals(x, self.data))

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(self._columns(x, self.data))

    def gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        ssr, gradient = self._gradient(x, self.data)
        return float(ssr), np.asarray(gradient)

    def lbfgs(self, goal: float, seconds: float) -> tuple[float, int]:
        """The sum of squares and the gradients taken, on reaching `goal` or running out of time.

        Parameters are scaled by the Jacobian's column norms at the start, which it is given free.
        """
        start, began = self.objective.start(), time.perf_counter()
        scale = np.linalg.norm(self.objective.linearise(start)[1], axis=0)

        def scaled(y: np.ndarray) -> tuple[float, np.ndarray]:
            ssr, gradient = self.gradient(y / scale)
            return ssr, gradient / scale

        def stop(intermediate_result: optimize.OptimizeResult) -> None:
            if intermediate_result.fun < goal or time.perf_counter() - began > seconds:
                raise StopIteration

        bounds = optimize.Bounds(self.objective.lower * scale, self.objective.upper * scale)
        options = {"maxcor": 100, "ftol": 0, "gtol": 0}
        found = optimize.minimize(
            scaled, start * scale, jac=True, method="L-BFGS-B", bounds=bounds, callback=stop, options=options
        )
        return found.fun, found.nfev


def in_huff(market: Market) -> Callable[[], pd.Series]:
    """Store revenues with utility size / distance ** 2. Ids are integers and the package's input checks are off."""
    pairs, tracts = market.pairs, market.tracts
    matrix = pd.DataFrame(
        {
            "i": pairs.tract,
            "j": pairs.store,
            "t_ij": pairs.distance + 0.1,
            "A_j": market.stores["size"].to_numpy(float)[pairs.store],
            "C_i": (tracts["population"] * tracts["income"]).to_numpy(float)[pairs.tract],
        }
    )

    def predict() -> pd.Series:
        origins = CustomerOrigins(None, None, {"weighting": {0: {"func": "power", "param": -2}}}, None, None)
        weighting = {0: {"name": "A_j", "func": "power", "param": 1}}
        supply = SupplyLocations(
            None, None, {"attraction_col": ["A_j"], "weighting": weighting}, None, None, None
        )
        model = InteractionMatrix(matrix.copy(deep=False), origins, supply, {})
        model = model.utility(False).probabilities(False).flows(False).marketareas(False)
        return model.get_market_areas_df()["T_j"]

    return predict
