"""Follows the page from a SNAP list and Census downloads to a screen, on made-up files in the publishers' layouts."""

import json
import shlex
import warnings

import numpy as np
import pandas as pd
from manual import PAGES, blocks
from numpy.testing import assert_allclose
from studies import Study, tradearea

import tradearea as package

NAMES = {
    "Alder": ["ALDER MARKET {}", "ALDER MARKET {}", "Alder Supermarket #{}"] * 8,
    "Birch Foods": ["Birch Foods #{}"] * 11 + ["BRICH FOODS {}"],
    "CEDAR CLUB": ["CEDAR CLUB {}"] * 4,
    "other": ["Dock Pharmacy {}"] * 9 + ["Joe's Variety", "Birch Street Deli"],
}


def write_downloads(folder):
    rng = np.random.default_rng(0)
    listed = [(chain, name.format(100 + i)) for chain, names in NAMES.items() for i, name in enumerate(names)]
    stores, tracts = pd.DataFrame(listed, columns=["chain", "name"]), pd.DataFrame(index=range(60))
    for places in (stores, tracts):
        places[["lat", "lon"]] = rng.uniform((42, -72.6), (42.5, -72), (len(places), 2)).round(6)
    rows = [f'"{s.name}",{s.lon},{s.lat},1 Main St,,Elmham,MA,01364,9515,ELM' for s in stores.itertuples()]
    header = "Store_Name,Longitude,Latitude,Address,Address Line #2,City,State,Zip5,Zip4,County,"
    (folder / "snap.csv").write_text("\r\n".join([header, *rows]))
    tracts = tracts.assign(
        code=[f"{101 + i:04}00" for i in tracts.index],
        population=rng.integers(2000, 6000, 60),
        income=rng.integers(18000, 50000, 60),
        household_size=rng.uniform(2, 3, 60).round(2),
        vehicle_share=1 - rng.integers(0, 200, 60) / 1000,
    )
    each = list(tracts.itertuples())
    centres = [f"25,003,{t.code},{t.population},+{t.lat},-0{-t.lon}" for t in each]
    (folder / "CenPop2020_Mean_TR25.txt").write_text(
        "\n".join(["\ufeffSTATEFP,COUNTYFP,TRACTCE,POPULATION,LATITUDE,LONGITUDE", *centres]), "utf-8"
    )
    incomes = [f'"1400000US25003{t.code}","Tract {t.code}; Elm County","{t.income}","900",' for t in each]
    heads = [
        '"GEO_ID","NAME","B19301_001E","B19301_001M",',
        '"Geography","Geographic Area Name","Estimate!!Income","Margin",',
    ]
    (folder / "ACSDT5Y2022.B19301-Data.csv").write_text("\n".join(heads + incomes))
    (folder / "ACSDT5Y2022.B19301-Column-Metadata.csv").write_text(
        '"Column Name","Label"\n"GEO_ID","Geography"'
    )
    sizes = [f"25003{t.code},Tract {t.code},B25010_001,{t.household_size},0.1" for t in each]
    (folder / "sizes.csv").write_text("\n".join(["GEOID,NAME,variable,estimate,moe", *sizes]))
    vehicles = [["1000", str(round(1000 - 1000 * t.vehicle_share)), "25", "003", t.code] for t in each]
    (folder / "acs5.json").write_text(
        json.dumps([["B08201_001E", "B08201_002E", "state", "county", "tract"], *vehicles])
    )
    return stores, tracts.assign(tract_id="25003" + tracts["code"])


def test_the_page_leads_to_a_screen_with_a_map(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "my-screen").mkdir()
    stores, tracts = write_downloads(folder)
    init, check, run, again = (
        shlex.split(line)[1:] for block in blocks("public-files", "sh") for line in block.strip().splitlines()
    )
    drafted = tradearea(*init)
    assert (drafted.code, drafted.err.count("Warning")) == (0, 1), drafted.err
    assert "give each supermarket chain a format" in drafted.err

    chains = pd.read_csv(folder / "chains.csv", dtype=str, keep_default_na=False).set_index("name")
    shown = [
        [cell.strip() for cell in line.split("|")[1:-1]]
        for line in PAGES["public-files"].splitlines()
        if " 100 |" in line or "#100 |" in line
    ]
    for name, chain, count, *settings in shown:
        assert list(chains.loc[name, ["chain", "chain_stores"]]) == [chain, count]
        chains.loc[name, ["owner", "format", "size", "keep"]] = settings
    chains.to_csv(folder / "chains.csv")
    study = Study(folder)
    study.add(blocks("public-files", "toml")[0])

    checked = tradearea(*check)
    assert checked.code == 0, checked.err
    assert "40 stores and 3 owners" in checked.out
    assert run == ["run", "my-screen"]
    [title] = [line for line in study.run().out.splitlines() if line.startswith("Merger deal")]
    assert "sizes ASSUMED for all 40 stores" in title
    report = (folder / "report.html").read_text("utf-8")
    assert "Merger in detail" in report
    assert "Sizes were assumed for all 40 stores" in report.partition("Merger in detail</h")[2]
    assert "Sizes were assumed" in tradearea("sql", folder, "from merger_tracts").err
    assert "left as it is" in tradearea(*again).out

    # The same market, labelled directly.
    stores = stores[stores["chain"] != "other"]
    stores = stores.assign(
        store_id=(stores.index + 2).astype(str),
        format=np.where(stores["chain"] == "CEDAR CLUB", "club", "grocery"),
        size=stores["chain"].map({"Alder": 55000, "Birch Foods": 40000, "CEDAR CLUB": 120000}),
    )
    with warnings.catch_warnings(action="ignore"):
        expected = package.borrow(stores, tracts, "egk-2019").merger(["Alder", "Birch Foods"]).tracts
    found = study.sql("from merger_tracts").merge(expected, on="tract_id", how="outer")
    assert len(found) > 20
    assert_allclose(found["delta_x"], found["delta_y"], rtol=1e-6)


def test_a_list_with_no_sizes_is_told_how_to_assume_them(tmp_path):
    write_downloads(tmp_path)
    tradearea("init", tmp_path)
    study = Study(tmp_path)
    assert "gives no chain a format" in tradearea("check", tmp_path).err
    study.edit('where = "format is not null"', 'fill = { format = "grocery" }')
    study.edit("\nassumed_sizes", "\n# assumed_sizes")
    result = tradearea("check", tmp_path)
    assert result.code == 2
    assert "assumed_sizes = { grocery = " in result.err
