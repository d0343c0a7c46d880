"""Whole studies give the same bits with any number of threads. benchmarks/threads.py tries larger ones."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from studies import BASELINE, INPUTS, Study
from threadpoolctl import threadpool_limits
from warehouse_tables import differences, read_results

from tradearea.assets.multi_category.demo import category_files
from tradearea.estimation.multi_category.simulation.panel import simulate_category_panel
from tradearea.estimation.revenue.matching import Anderson
from tradearea.study.folder import write_new_study

MERGER = """match_revenues = true
intervals = { draws = 39 }

[mergers.deal]
parties = ["Alder", "Birch"]
areas = { radius = 5 }
prices = true
margin = 0.3
remedy = { buyer = "New Co", clears = ["areas", "prices"], max_price_rise = 0.01 }
"""


def merger(folder):
    Study.create(folder, INPUTS + BASELINE + MERGER)
    return ["store_effects", "merger_areas", "merger_store_prices", "merger_remedies", "store_descriptives"]


def panel(folder):
    """All that a multi-category model would be fitted to."""
    write_new_study(
        folder, category_files(simulate_category_panel(300, 5, nearest=4, categories=4, chains=2))
    )
    Study(folder).set(Study(folder).settings().partition("[models.")[0])
    return ["price_indices", "household_week_categories", "sample_weeks"]


def results(study, threads):
    study.add(f"[workers]\ncores = {threads}")
    connect = duckdb.connect
    with pytest.MonkeyPatch.context() as patch, threadpool_limits(threads):
        patch.setenv("OMP_NUM_THREADS", str(threads))
        patch.setattr(
            duckdb, "connect", lambda config=(): connect(config={**dict(config), "threads": threads})
        )
        study.run()
    return read_results(study.folder)


@pytest.mark.parametrize("write", [merger, panel])
def test_every_table_is_the_same_with_one_thread_and_with_three(write, tmp_path):
    tables, study = write(tmp_path / "study"), Study(tmp_path / "study")
    one, three = (results(study.copy(tmp_path / str(threads)), threads) for threads in (1, 3))
    assert all(len(one[table]) for table in tables)
    assert differences(one, three) == {}


def test_accelerating_an_iteration_over_many_stores_gives_the_same_bits():
    """A study large enough for BLAS to share out these sums would be too slow for a test."""
    plains = np.random.default_rng(0).normal(size=(15, 60_001))

    def steps(threads):
        mixer = Anderson()
        with threadpool_limits(threads, "blas"):
            return [mixer.step(np.zeros(len(plain)), plain) for plain in plains]

    np.testing.assert_array_equal(steps(1), steps(3))


def test_the_comparison_sees_a_last_bit_a_label_and_a_lost_table():
    rows = pd.DataFrame({"id": ["a", "b"], "value": [1.0, np.nan]})
    changed = {"bit": rows.assign(value=[1 + 2**-52, np.nan]), "label": rows.assign(id="a"), "same": rows}
    found = differences(dict.fromkeys([*changed, "lost"], rows), changed)
    assert {table: gap for table, (gap, _) in found.items()} == {
        "bit": 2**-52 / (1 + 2**-52),
        "label": np.inf,
        "lost": np.inf,
    }
