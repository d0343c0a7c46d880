"""The time of a fit with one_chain, over that of a fit without, each on simulated data of its own form.

python benchmarks/basket_one_chain.py [PRODUCTSxCHAINS ...]
"""

import sys
import time
from dataclasses import replace

import numpy as np
from harness import machine
from simulated_households import THREE_STORES, simulate_weeks

from tradearea.cython_ext import kernel_threads
from tradearea.estimation.basket.estimate import fit
from tradearea.estimation.basket.parameters import Options

HOUSEHOLDS, WEEKS, MOST = 400, 78, 2.0


def seconds(shape: tuple[int, ...], one_chain: bool) -> float:
    rng, options = np.random.default_rng(0), Options(correction="none", one_chain=one_chain)
    truth = replace(THREE_STORES, xi=rng.uniform(0.5, 2, shape))
    sample, _ = simulate_weeks(truth, options, HOUSEHOLDS, WEEKS, rng)
    began = time.process_time()
    with kernel_threads(1):
        if not fit(sample, options).converged:
            sys.exit("A fit did not converge.")
    return time.process_time() - began


def main() -> None:
    print(machine())
    print(f"{HOUSEHOLDS} households, {WEEKS} weeks, in CPU seconds. Wanted: a ratio of {MOST:g} at most.")
    ratios = []
    for size in sys.argv[1:] or ["3x3", "4x4", "6x6"]:
        without, with_one = (seconds(tuple(map(int, size.split("x"))), each) for each in (False, True))
        ratios.append(with_one / without)
        verdict = "met" if ratios[-1] <= MOST else "MISSED"
        print(
            f"{verdict:7}{size}: {without:.1f} without, {with_one:.1f} with, ratio {ratios[-1]:.2f}",
            flush=True,
        )
    sys.exit(max(ratios) > MOST)


if __name__ == "__main__":
    main()
