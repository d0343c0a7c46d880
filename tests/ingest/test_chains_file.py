"""The file of chains: writing it, editing it, and its use in a study."""

import csv

import pandas as pd
import pytest
from studies import tradearea

NAMES = ["Alder 101", "ALDER MARKET 102", "Alder 103", "Birch Club 11", "Birch Club 12", "Café Olé"]


@pytest.fixture
def chains(tmp_path):
    """Writes a list of stores and runs the command on it."""

    def run(names=NAMES, expect=0, out="chains.csv", name="store name", **columns):
        listed = pd.DataFrame(
            {"store_id": range(len(names)), "Store Name": names, "lat": 42, "lon": -72, **columns}
        )
        listed.to_csv(tmp_path / "s.csv", index=False)
        result = tradearea("chains", tmp_path / "s.csv", "--name", name, "--out", tmp_path / out)
        assert result.code == expect, result.err
        return result

    return run


def read(folder):
    return pd.read_csv(
        folder / "chains.csv",
        dtype=str,
        keep_default_na=False,
        sep=None,
        engine="python",
        encoding="utf-8-sig",
    )


def edit(folder, cells, **saving):
    table = read(folder).set_index("name")
    for name, values in cells.items():
        for column, value in values.items():
            table.loc[name, column] = value
    table.iloc[::-1].to_csv(folder / "chains.csv", **saving)


def test_each_name_has_a_row_and_the_largest_chain_is_first(chains, tmp_path):
    chains([*NAMES[::-1], "Alder 101"])
    table = read(tmp_path)
    assert sorted(table["name"]) == sorted(NAMES)
    assert list(table["chain"]) == ["Alder"] * 3 + ["Birch Club"] * 2 + ["Café Olé"]
    assert list(table["chain_stores"]) == ["4", "", "", "2", "", "1"]


@pytest.mark.parametrize(
    "saving",
    [{}, {"sep": ";", "encoding": "cp1252"}, {"sep": "\t", "encoding": "utf-16"}, {"quoting": csv.QUOTE_ALL}],
)
def test_a_chains_first_row_speaks_for_it_however_the_file_is_saved(chains, load, tmp_path, saving):
    chains()
    cells = {
        "ALDER MARKET 102": {"format": "supercenter"},
        "Alder 101": {"owner": "Timber", "format": "grocery", "size": "45,000"},
        "Birch Club 12": {"keep": "No"},
    }
    edit(tmp_path, cells, **saving)
    stores = load(chains="chains.csv")
    assert stores["store_id"] == ["0", "1", "2", "3", "5"]
    assert stores["owner"] == ["Timber"] * 3 + ["Birch Club", "Café Olé"]
    assert stores["format"] == ["grocery", "supercenter", "grocery", None, None]
    assert stores["size"] == [45000] * 3 + [None] * 2
    assert "lacks" not in stores.notes


def test_a_second_run_keeps_every_edit_and_adds_the_new_names(chains, load, tmp_path):
    chains()
    renamed = {name: {"chain": "Timber Foods"} for name in NAMES[:3]}
    edit(
        tmp_path,
        renamed | {"Alder 101": {"chain": "Timber Foods", "size": "30000", "my note": "rang"}},
        sep=";",
    )
    before, saved = read(tmp_path), (tmp_path / "chains.csv").read_bytes()
    assert "left as it is" in chains().out
    assert (tmp_path / "chains.csv").read_bytes() == saved
    chains([*NAMES[:-1], "Alder 104", "Cedar Deli"])
    after = read(tmp_path).set_index("name")
    kept = before.set_index("name").drop(columns="chain_stores")
    pd.testing.assert_frame_equal(after.loc[kept.index, kept.columns], kept)
    assert after["chain"][["Alder 104", "Cedar Deli"]].tolist() == ["Timber Foods", "Cedar Deli"]
    assert load(chains="chains.csv")["size"][-2:] == [30000, None]


def test_a_study_warns_of_names_that_a_later_list_adds(chains, load):
    chains()
    chains([*NAMES, "Alder 104"], out="other.csv")
    stores = load(chains="chains.csv")
    assert (
        "chains.csv lacks 1 name, of 1 store, so each counts as a chain of its own: Alder 104" in stores.notes
    )
    assert (stores["chain"][-1], stores["owner"][-1]) == ("Alder 104", "Alder 104")


@pytest.mark.parametrize("drops_apostrophes", [False, True])
def test_no_name_is_a_formula_a_number_or_a_date(chains, load, tmp_path, drops_apostrophes):
    names = ["=1+1", "+Plus Mart", "@Home", "-Dash", "7-11", "007", "1E5", "TRUE", "May 5", "'Tis Fresh"]
    chains(names)
    table = read(tmp_path)
    assert sorted(table["name"]) == sorted(f"'{name}" for name in names)
    assert not table["chain"].str.match("[-=+@0-9]").any()
    expected = load(chains="chains.csv")["chain"]
    if drops_apostrophes:
        table.replace("^'", "", regex=True).to_csv(tmp_path / "chains.csv", index=False)
    stores = load(chains="chains.csv")
    assert (stores["chain"][:-1], stores.notes) == (expected[:-1], "")
    assert expected[0].startswith("=1")


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"Alder 103": {"size": "big"}}, 'row 6: size is "big"'),
        ({"Alder 103": {"keep": "perhaps"}}, 'row 6: keep is "perhaps"'),
        ({"Alder 103": {"chain": ""}}, 'row 6: "Alder 103" has no chain'),
        ({"alder  103": {"chain": "Other"}}, "differ in chain"),
        (
            {"Alder 101": {"owner": "A"}, "Café Olé": {"chain": "Alder", "owner": "B"}},
            "differ in owner",
        ),
    ],
)
def test_a_faulty_edit_is_named(chains, refusal, tmp_path, cells, words):
    chains()
    edit(tmp_path, cells)
    assert words in refusal(chains="chains.csv")


def test_no_other_file_is_overwritten(chains, tmp_path):
    (tmp_path / "mine.csv").write_text("a,b\n1,2\n")
    assert "not a file of chains" in chains(out="mine.csv", expect=2).err
    assert (tmp_path / "mine.csv").read_text() == "a,b\n1,2\n"
    assert "the list of stores itself" in chains(out="s.csv", expect=2).err
    assert 'Did you mean "Store Name"' in chains(name="stor name", expect=2).err


def test_a_known_size_outranks_the_files_then_the_chains_then_the_formats(chains, load, tmp_path):
    chains(area=[9, 0, 0, 0, 0, 0], format="grocery")
    edit(
        tmp_path,
        {"ALDER MARKET 102": {"size": "1"}, "Alder 103": {"size": "2"}, "Café Olé": {"format": "cafe"}},
    )
    stores = load(
        chains="chains.csv",
        compute={"size": "nullif(area, 0)"},
        assumed_sizes={"ALDER": 7, "BIRCH club": 3, "cafe": 4, "grocery": 8, "Birch Clb": 5},
    )
    assert stores["size"] == [9, 1, 2, 3, 3, 4]
    assert stores["size_assumed"] == [False, True, True, True, True, True]
    assert 'Did you mean "Birch Club"' in stores.notes
    filled = load(chains="chains.csv", fill={"size": 6})
    assert (filled["size"], sum(filled["size_assumed"])) == ([6, 1, 2, 6, 6, 6], 2)
