"""The example studies on the published files, against distances worked out in plain NumPy."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from new_york import prepare_new_york
from numpy.testing import assert_allclose
from studies import Study

EXAMPLES = Path(__file__).parents[2] / "examples"


def run_example(name, reference, folder):
    shutil.copy(EXAMPLES / name / "tradearea.toml", folder)
    if name == "new-york":
        prepare_new_york(reference, folder)
    else:
        shutil.copytree(reference / "data" / name, folder / "data", copy_function=shutil.copyfile)
    study = Study(folder)
    study.run()
    return study


def some_choice_sets(study):
    tracts = study.sql("from tracts order by tract_id").iloc[::500]
    ids = ", ".join(f"'{tract}'" for tract in tracts["tract_id"])
    pairs = study.sql(f"from choice_sets where tract_id in ({ids}) order by rank")
    return [(tract, pairs["distance"][pairs["tract_id"] == tract.tract_id]) for tract in tracts.itertuples()]


def kilometres(tract, lat, lon):
    a, b, turn = np.radians(tract.lat), np.radians(lat), np.radians(lon - tract.lon)
    half = np.sin((b - a) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin(turn / 2) ** 2
    return 2 * 6371.0088 * np.arcsin(np.sqrt(half))


def test_new_york(reference, tmp_path):
    study = run_example("new-york", reference, tmp_path)
    plain = pd.read_csv(reference / "data/new-york/stores.csv")
    points = plain["Georeference"].str.extract(r"\((\S+) (\S+)\)").astype(float).dropna()
    assert study.value("select count(*) from stores where size > 0") == len(points)
    for tract, distances in some_choice_sets(study):
        miles = np.sort(kilometres(tract, points[1], points[0])) / 1.609344
        assert_allclose(distances, miles[miles <= 10], atol=1e-6)


def test_england_and_wales(reference, tmp_path):
    study = run_example("england-wales", reference, tmp_path)
    plain = pd.read_csv(tmp_path / "data/retail_points.csv")
    assert study.value("select count(*) from stores where size > 0") == len(plain)
    assert study.value("select count(*) from choice_sets") == 30 * len(
        pd.read_csv(tmp_path / "data/areas.csv")
    )
    is_small = plain["size_band"].str.startswith("<")
    for tract, distances in some_choice_sets(study):
        away = kilometres(tract, plain["lat_wgs"], plain["long_wgs"])
        eligible = np.r_[away[~is_small], away[is_small].groupby(plain["retailer"]).min()]
        assert_allclose(distances, np.sort(eligible)[:30], atol=1e-6)
