"""What `tradearea init` makes of the files in a folder."""

import tomllib

import pytest

from tradearea.ingest.drafting.draft import draft_study
from tradearea.study.loading import load_study

TRACTS = "GEOID,Latitude,Longitude,Total Pop,Per Capita Income\n01,42,-72,900,30000\n02,42.1,-72,800,20000\n"


def stores(header="Store No,Banner,lat,lng,Annual Sales", ids=(1, 2), extra=""):
    return "\n".join([header, *(f"{i},Alder,42.{i},-72,{i}000{extra}" for i in ids)])


@pytest.fixture
def draft(tmp_path):
    """The drafted keys, and the warnings. Every draft must be a valid study."""

    def run(**files):
        for name, text in ({"areas": TRACTS} | files).items():
            if text:
                (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        found = draft_study(tmp_path)
        (tmp_path / "tradearea.toml").write_text(found.text, "utf-8")
        load_study(tmp_path)
        return tomllib.loads(found.text), "\n".join(found.warnings)

    return run


def test_files_are_known_by_their_columns_and_each_guess_is_marked(draft, load, tmp_path):
    keys, warnings = draft(tracts=stores())
    assert warnings == ""
    assert load(**keys["inputs"]["stores"])["revenue"] == [1000, 2000]
    assert load(name="tracts", **keys["inputs"]["tracts"])["income"] == [30000, 20000]
    assert keys["models"]["baseline"]["match_revenues"]
    assert "periods" not in keys["models"]["baseline"]
    lines = (tmp_path / "tradearea.toml").read_text().splitlines()
    guessed = [i for i, line in enumerate(lines) if line.startswith(("path", "columns", "utility", "radius"))]
    assert all(lines[i - 1].startswith(("# GUESS", "#   ")) for i in guessed)


def test_a_file_for_each_year_gives_periods(draft, load):
    keys, _ = draft(s_2018=stores(), s_2019=stores())
    assert load(**keys["inputs"]["stores"])["period"] == [2018, 2018, 2019, 2019]
    assert keys["models"]["baseline"]["periods"] == "all"


def test_parts_are_stacked_and_sales_are_joined(draft, load):
    header = "store_id,chain,lat,lon,staff"
    keys, warnings = draft(
        east=stores(header), west=stores(header, [3]), sales="store_id,Sales\n1,5\n2,6\n3,7"
    )
    assert (load(**keys["inputs"]["stores"])["revenue"], warnings) == ([5, 6, 7], "")


def test_without_revenues_the_parameters_are_borrowed(draft, load):
    text = "id,chain,lat,lon,format,Floor area m2\n1,A,42,-72,Hypermarket,0\n2,A,43,-72,grocery,900\n3,B,44,-72,drug,9"
    keys, _ = draft(s=text)
    model = keys["models"]["baseline"]
    assert (model["parameters"], model["size_unit"], model["formats"]) == (
        "egk-2019",
        "sqm",
        {"hypermarket": "supercenter"},
    )
    assert load(**keys["inputs"]["stores"])["size"] == [900, 900]


def test_a_snap_list_with_store_types_keeps_its_supermarkets(draft, load, tmp_path):
    (tmp_path / "chains.csv").write_text("name,chain\nAlder 1,Alder\nJoe's,Joe's\nAlder 2,Alder")
    text = (
        "Record ID,Store Name,Store Type,Latitude,Longitude,Authorization Date,End Date\n"
        "7,Alder 1,Supermarket,42,-72,1/13/2001, \n8,Joe's,Convenience Store,42,-72,1/13/2001, \n"
        "9,Alder 2,Super Store,42,-72,1/13/2001,1/13/2005\n"
    )
    found = load(**draft(snap=text)[0]["inputs"]["stores"])
    assert (found["store_id"], found["chain"], found["size"]) == (["7"], ["Alder"], [40000])


def test_purchases_get_a_price_index(draft):
    keys, warnings = draft(
        areas=None,
        lines="hh_id,Purchase Date,UPC,Qty,Amount,Retailer\n1,2020-01-31,5,1,2.5,Alder",
        items="UPC,Department\n5,Dairy",
    )
    assert (list(keys["price_indices"]), warnings, "models" in keys) == (["main"], "", False)
    assert keys["inputs"]["purchases"]["columns"]["spend"] == "Amount"


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"a": stores(), "a_final": stores()}, "a.csv and a_final.csv list the same stores"),
        ({"a": stores(), "b": stores("id,chain,lat,lon,staff", [7])}, "b.csv could also be the stores"),
        (
            {"a": stores("id,chain,lat,lon,sales18,sales19", extra=",5")},
            "revenue could be sales18 or sales19",
        ),
        (
            {"a": stores("id,chain,lat,lon,population")},
            "a.csv is not used: it has columns both of stores and of",
        ),
        ({"a": stores("id,colour,lat,lon,height")}, "a.csv is not used: it has locations, but"),
        ({"a": stores(), "memo": "to,from\nx,y"}, "memo.csv is not used"),
        ({"a": stores(), "cut": "store_id,chain\n"}, "cut.csv is empty"),
        ({"a": "id,chain,x,y\n1,A,500000,200000"}, "which coordinate system"),
        ({"a": stores(), "areas": TRACTS.replace("Per Capita", "Median Household")}, "income per head"),
    ],
)
def test_what_is_ambiguous_is_named(draft, files, words):
    assert words in draft(**files)[1]


def test_any_file_name_and_header_stay_text(draft):
    keys, _ = draft(**{'a "b" [1]\n# é': stores()})
    assert keys["inputs"]["stores"]["path"] == 'a "b" [1]\n# é.csv'
