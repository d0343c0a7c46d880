"""A study folder as commit 2a62a83 left it: simulated data, two fits, a SQL model and an analyst's table."""

import tarfile
from pathlib import Path

import pandas as pd
import pytest
from studies import Study, tradearea

from tradearea.warehouse.versions import FORMAT_VERSION

HISTORY = {
    "estimate_history": "select * from estimate_history where fit_id <= 2 order by fit_id, position",
    "fit_history": "select * from fit_history where fit_id <= 2 order by fit_id",
}


@pytest.fixture
def released(tmp_path):
    with tarfile.open(Path(__file__).with_name("format_1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return Study(tmp_path)


def test_it_is_read_without_a_run(released, tmp_path):
    assert released.value("select format_version from warehouse_info") == 1
    history = tradearea("history", released.folder, "--all")
    assert history.code == 0
    assert "stores.csv" in history.out
    assert "distance" in history.out
    counted = tradearea("sql", released.folder, "select count(*) as n from fit_history", "--csv")
    assert (counted.code, counted.out.split()) == (0, ["n", "2"])
    assert tradearea("export", released.folder, "merger_stores", tmp_path / "stores_out.parquet").code == 0
    assert len(pd.read_parquet(tmp_path / "stores_out.parquet")) == len(released.sql("from merger_stores"))


def test_a_run_keeps_its_history_its_results_and_the_analysts_table(released):
    history = {table: released.sql(query) for table, query in HISTORY.items()}
    results = ["from estimates order by position", "from merger_stores order by store_id", "from totals"]
    before = [released.sql(query) for query in results]
    released.run()
    assert released.value("select format_version from warehouse_info") == FORMAT_VERSION
    for table, old in history.items():
        assert set(old["fit_id"]) == {1, 2}
        pd.testing.assert_frame_equal(released.sql(HISTORY[table])[old.columns], old, check_exact=True)
    for query, old in zip(results, before, strict=True):
        pd.testing.assert_frame_equal(released.sql(query)[old.columns], old, rtol=1e-4)
    assert released.value("select note from my_notes") == "kept"
