import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from tradearea.cython_ext import kernel_threads
from tradearea.estimation.core.least_squares import _normal_equations, minimise


class Curve:
    """y = exp(X b) + noise, with columns of very different sizes."""

    negligible = 1e-22

    def __init__(self, seed, lower=-np.inf, upper=np.inf, noise=0.3):
        rng = np.random.default_rng(seed)
        self.units = np.array([1, 1e3, 1e-3, 1])
        self.design = (rng.normal(0, 0.4, (60, 4)) + rng.normal(0, 0.4, (60, 1))) * self.units
        self.truth = np.array([1.0, -1.0, 0.5, 0.2]) / self.units
        self.y = np.exp(self.design @ self.truth) + rng.normal(0, noise, 60)
        self.lower, self.upper = lower / self.units, upper / self.units

    def residuals(self, x):
        return np.exp(self.design @ x) - self.y

    def linearise(self, x):
        return self.residuals(x), np.exp(self.design @ x)[:, None] * self.design


@pytest.mark.parametrize(("lower", "upper"), [(-np.inf, np.inf), (-0.4, np.inf), (-0.4, 0.45), (0.0, 0.3)])
@given(st.integers(0, 10_000))
def test_equals_scipy_with_and_without_active_bounds(lower, upper, seed):
    problem = Curve(seed, lower, upper)
    found = minimise(problem, np.zeros(4), 100)
    expected = least_squares(
        lambda z: problem.residuals(z / problem.units),
        np.full(4, 0.1),
        lambda z: problem.linearise(z / problem.units)[1] / problem.units,
        bounds=(lower, upper),
        ftol=1e-14,
        xtol=1e-14,
        gtol=1e-14,
    )
    assert found.converged
    assert found.ssr == pytest.approx(2 * expected.cost, rel=1e-8)
    np.testing.assert_allclose(found.x * problem.units, expected.x, atol=1e-4)
    on_bound = (found.x == problem.lower) | (found.x == problem.upper)
    assert on_bound.tolist() == (np.minimum(expected.x - lower, upper - expected.x) < 1e-7).tolist()
    assert on_bound.any() == np.isfinite(lower)


def test_an_exact_fit_converges():
    problem = Curve(0, noise=0)
    found = minimise(problem, np.zeros(4), 100)
    assert found.converged
    np.testing.assert_allclose(found.x, problem.truth, rtol=1e-9)


def test_running_out_of_iterations_is_not_convergence():
    sums = []
    found = minimise(Curve(0), np.zeros(4), 2, lambda _, ssr: sums.append(ssr))
    assert (found.converged, found.iterations) == (False, 2)
    assert sums[0] > sums[1] > sums[2] == found.ssr


def test_stalling_far_from_an_optimum_is_not_convergence():
    class Undefined(Curve):
        def linearise(self, x):
            return Curve(0).linearise(x)

        def residuals(self, x):
            return np.full(60, np.nan)

    assert not minimise(Undefined(0), np.zeros(4), 100).converged


def test_blocks_of_rows_add_up_to_the_whole_for_any_thread_count():
    rng = np.random.default_rng(0)
    residuals, jacobian = rng.normal(size=10_000), rng.normal(size=(10_000, 7))
    found = []
    for threads in (1, 3):
        with kernel_threads(threads):
            found.append(np.column_stack(_normal_equations(residuals, jacobian)))
    np.testing.assert_array_equal(*found)
    np.testing.assert_allclose(found[0], jacobian.T @ np.column_stack([residuals, jacobian]), rtol=1e-10)
