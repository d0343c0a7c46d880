"""`tradearea check`: every fault at once, with nothing fitted or published."""

import re

from studies import BASELINE, INPUTS, Study, stores, tracts, tradearea


def test_it_reports_on_the_inputs_and_changes_nothing(study):
    listed = stores()
    listed.loc[:2, "lat"] = None
    study.save("stores", listed)
    study.edit("[inputs.stores]", '[inputs.stores]\nwhere = "true"')

    def files():
        return {file: file.read_bytes() for file in study.folder.rglob("*") if file.is_file()}

    before, result = files(), tradearea("check", study.folder)
    assert (result.code, files() == before) == (0, True), result.err
    assert re.search(rf"stores +1 +{len(listed)} +{len(listed) - 3} +.*lat \(3\)", result.out)
    assert re.search(r"no location +\S+ +3", result.out)
    owner, n = next(iter(listed["owner"][3:].value_counts().items()))
    assert re.search(rf"{owner} +{n} ", result.out)
    assert "Coverage" in result.out


def test_faults_in_several_files_and_columns_come_at_once(tmp_path):
    listed, areas = stores().astype({"revenue": object, "size": object}), tracts()
    listed.loc[3:20, "revenue"] = [f"ask {i}" for i in range(18)]
    listed.loc[30, "size"], listed.loc[40, "lat"], areas.loc[5, "population"] = "big", 200, -4
    listed.loc[50, "store_id"] = listed.loc[51, "store_id"]
    Study.create(tmp_path, stores=listed, tracts=areas)
    result = tradearea("check", tmp_path)
    assert result.code == 2
    for place in (
        "stores.csv, row 5",
        "stores.csv, row 32",
        "stores.csv, row 42",
        "stores.csv, row 53",
        "tracts.csv, row 7",
    ):
        assert f"Error: {place}" in result.err
    assert "5 faults would stop a run" in result.err
    assert sorted(file.name for file in tmp_path.iterdir()) == ["stores.csv", "tracts.csv", "tradearea.toml"]


def test_faults_of_formulas_and_parties_are_found_without_a_fit(tmp_path):
    settings = (
        INPUTS
        + BASELINE.replace("distance", "distnce", 1)
        + '\n[mergers.deal]\nparties = ["Alder", "Nobody"]'
    )
    Study.create(tmp_path, settings)
    result = tradearea("check", tmp_path)
    assert result.code == 2
    assert re.search(r"\[models.baseline\].*distnce", result.err)
    assert re.search(r"\[mergers.deal\].*Nobody", result.err)
