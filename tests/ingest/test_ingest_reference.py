"""Published files, against a plain reading of them with pandas."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal


def test_iowa(load, reference):
    folder = reference / "data/iowa"
    plain = pd.concat(pd.read_csv(file, dtype={"store_id": str}) for file in sorted(folder.glob("stores_*")))
    loaded = pd.DataFrame(load(path=str(folder / "stores_*.csv")))
    pd.testing.assert_frame_equal(loaded[plain.columns], plain.reset_index(drop=True))


def test_national(load, reference):
    file = reference / "data/national/tracts.parquet"
    plain = pd.read_parquet(file)
    loaded = pd.DataFrame(load(name="tracts", path=str(file)))
    pd.testing.assert_frame_equal(loaded[plain.columns], plain, check_dtype=False)


def test_new_york(load, reference):
    file = reference / "data/new-york/stores.csv"
    loaded = load(
        path=str(file),
        columns={"size": "Square Footage", "geometry": "Georeference"},
        missing={"size": [0]},
        fill={"size": "chain_median"},
    )
    plain = pd.read_csv(file)
    size = plain["Square Footage"].replace(0, np.nan)
    filled = size.fillna(size.groupby(plain["chain"]).transform("median")).fillna(size.median())
    assert_array_equal(loaded["size"], filled)
    points = plain["Georeference"].str.extract(r"\((\S+) (\S+)\)").astype(float)
    assert_allclose(np.array([loaded["lon"], loaded["lat"]], float).T, points, atol=1e-9, rtol=0)


def test_england_and_wales(load, reference):
    file = reference / "data/england-wales/retail_points.csv"
    loaded = load(
        path=str(file),
        crs="EPSG:27700",
        columns={"store_id": "id", "chain": "retailer", "x": "bng_e", "y": "bng_n", "opened": "open_date"},
        compute={"size": "case when size_band like '<%' then 140 else 900 end"},
    )
    plain = pd.read_csv(file)
    # The publisher gives both forms of location, and for a few stores gives two different places.
    metres = 111_000 * np.hypot(loaded["lat"] - plain["lat_wgs"], 0.6 * (loaded["lon"] - plain["long_wgs"]))
    assert np.quantile(metres, 0.99) < 10
    assert_array_equal(loaded["size"], np.where(plain["size_band"].str.startswith("<"), 140, 900))
    assert_array_equal([day.year if day else np.nan for day in loaded["opened"]], plain["open_date"] // 10000)


def test_error_cells_saved_by_another_program(refusal, reference):
    message = refusal(path=str(reference / "cases/faults/xlsx-error-cells/stores.xlsx"))
    assert '(cell C5): owner is "#REF!"' in message


def test_stata_labels_on_numbers(load, reference):
    file = reference / "cases/faults/stata-labels-on-numbers/stores.dta"
    loaded = load(path=str(file), missing={"tills": [99, "Not known"]})
    assert (loaded["parking"], loaded["tills"]) == ([0, 50, 0, 100], [None, 3, 4, 5])
