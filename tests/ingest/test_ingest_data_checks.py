"""A study's warnings about data that is probably wrong."""

import numpy as np
import pandas as pd
from studies import BASELINE, INPUTS, Study, stores, tracts

from tradearea.assets.plan import plan
from tradearea.study.loading import load_study
from tradearea.warehouse.build import Build
from tradearea.warehouse.steps import Listener


def findings(folder):
    study = load_study(folder)
    with Build.open(study, plan(study), Listener()) as build:
        found = build.passed("stores").findings | build.passed("tracts").findings
    return {check: message for check, message in found.items() if message}


def test_a_sound_study_has_no_warning(tmp_path):
    assert findings(Study.create(tmp_path).folder) == {}


def test_each_fault_is_named_and_the_remedy_for_copies_works(tmp_path):
    listed, areas = stores(), tracts()
    listed = pd.concat([listed, listed.head(2).assign(store_id=["x1", "x2"])], ignore_index=True)
    owner = listed["owner"].mode()[0]
    row = listed.index[listed["owner"] == owner][5]
    listed.loc[row, "owner"] = f"{owner}, Inc."
    areas["cars"] = areas["unused"] = [-999, *np.linspace(0, 1, len(areas) - 1)]
    settings = INPUTS + BASELINE.replace("log(density)", "cars")
    study = Study.create(tmp_path, settings, stores=listed, tracts=areas)
    found = findings(tmp_path)
    assert f"{listed['store_id'][1]} and x2" in found["one_id_per_store"]
    assert f'row {row + 2}: owner is "{owner}, Inc." for 1 store' in found["one_name_per_owner"]
    assert "tracts.csv, row 2: cars is -999" in found["no_codes_as_numbers"]
    assert "unused" not in found["no_codes_as_numbers"]
    remedy = found["one_id_per_store"].split("  ")[1]
    study.edit("[inputs.stores]", f"[inputs.stores]\n{remedy}")
    assert "one_id_per_store" not in findings(tmp_path)
