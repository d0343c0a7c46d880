"""One evaluation of the multi-category moments at one draw, at the paper's size, beside plain NumPy."""

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from harness import machine
from plain_moments import plain_moments
from simulated_households import simulate_sample

from tradearea.cython_ext import default_threads, kernel_threads
from tradearea.estimation.multi_category.draws import ESTIMATION, make_draws
from tradearea.estimation.multi_category.moments import Moments
from tradearea.estimation.multi_category.parameters import Variant
from tradearea.estimation.multi_category.shoppers import simulate_choices
from tradearea.estimation.multi_category.simulation.households import interactions_among

TARGET_SECONDS, TARGET_RATIO = 0.15, 20
# The kernel leaves out each choice that is less likely than 1e-8, and a week has 465.
TOLERANCE = 1e-5


def timed(label: str, action: Callable[[], object], repeats: int) -> np.ndarray:
    """The least wall and CPU seconds."""
    runs = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        action()
        runs.append((time.perf_counter() - wall, time.process_time() - cpu))
    best = np.min(runs, axis=0)
    print(f"{label:<34}{best[0]:>8.3f} s{best[1]:>8.3f} CPU s")
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--households", type=int, default=2000)
    print(machine())
    sample, truth = simulate_sample(parser.parse_args().households)
    variant = Variant(interactions_among(sample.categories), all_visits=True)
    shoppers = simulate_choices(sample, truth, variant, seed=0)
    moments = Moments(sample, variant, shoppers)
    values, draws = moments.layout.pack(truth), make_draws(sample, 0, stream=ESTIMATION)
    n, weeks, stores, k = sample.price.shape
    print(f"Simulated: {n:,} households, {weeks} weeks, {stores} stores, {k} categories.")

    by_name = plain_moments(sample, truth, draws, moments.band)
    expected = np.column_stack([by_name[name] for name in moments.names])
    difference = np.abs(moments.expect(values, [draws]) - expected) / (expected.max(axis=0) + 1e-12)
    print(
        f"{len(moments.names)} moments differ from NumPy's by at most {difference.max():.1e} of their range."
    )
    if not difference.max() < TOLERANCE:
        sys.exit("The kernel and NumPy disagree.")

    plain = timed("NumPy", lambda: plain_moments(sample, truth, draws, moments.band), 3)
    with kernel_threads(1):
        single = timed("kernel, 1 thread", lambda: moments.expect(values, [draws]), 15)
    threads = default_threads()
    kernel = timed(f"kernel, {threads} threads", lambda: moments.expect(values, [draws]), 15)
    timed(f"with derivatives, {threads} threads", lambda: moments.linearise(values, [draws]), 5)
    usual = Moments(replace(sample, unseen=1.0), replace(variant, all_visits=False), shoppers)
    timed(f"recorded visits, {threads} threads", lambda: usual.expect(values, [draws]), 15)
    timed(f"with derivatives, {threads} threads", lambda: usual.linearise(values, [draws]), 5)
    print(f"One evaluation takes {kernel[0]:.3f} s (target {TARGET_SECONDS}).")
    print(f"It is {plain[0] / kernel[0]:.1f} times as fast as NumPy (target {TARGET_RATIO}).")
    print(f"On one thread it is {plain[0] / single[0]:.1f} times as fast.")


if __name__ == "__main__":
    main()
