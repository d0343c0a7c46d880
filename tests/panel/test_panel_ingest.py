"""The panel's inputs, from files to checked tables. All files here are simulated."""

from contextlib import contextmanager

import pandas as pd
import pytest
from studies import Study

from tradearea.assets.plan import plan
from tradearea.errors import InputError
from tradearea.study.loading import load_study
from tradearea.warehouse.build import Build
from tradearea.warehouse.steps import Listener

HEADER = "household_id,date,chain,store_id,product_id,quantity,spend"
SETTINGS = '[inputs.products]\npath = "products.csv"\n[inputs.purchases]\npath = "p"\n'
PRODUCTS = "product_id,product_group,category\n01,milk,dairy\n"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="latin-1")


@contextmanager
def building(folder):
    study = load_study(folder)
    with Build.open(study, plan(study), Listener()) as build:
        yield build


def again(build, step="raw_purchases"):
    """What the next run would do, without the cost of publishing."""
    build.steps = {step.name: step for step in plan(load_study(build.study.folder))}
    build.outcomes.clear()
    return build.passed(step)


def rows(build, query):
    return build.db.sql(query).fetchall()


def month(number, own="", value="", chain="North"):
    return f"{HEADER}{own}\n" + f"a,2024-0{number}-01,{chain},,01,1,2{value}\n" * 5


def test_faulty_lines_are_set_aside_with_their_reasons(tmp_path):
    lines = {
        "a,2024-01-01,NORTH,,01,1,2": None,
        "a,2023-06-01,,s2,01,2,4": None,
        "b,2024-06-01,,s2,02,1,1": None,
        "b,2024-06-02,South,s1,01,1,39": None,
        "a,2024-01-01,North,,01,-1,-2": "a return",
        "a,2024-01-01,North,,01,0,2": "zero quantity",
        "a,2024-01-01,North,,01,1,0": "zero spend",
        "a,2024-01-01,North,,01,1,": "no spend",
        "a,,North,,01,1,2": "no date",
        "a,2024-01-01,North,,99,1,2": "unknown product",
        "a,2024-01-01,North,,03,1,2": "mixed units",
        "z,2024-01-01,North,,01,1,2": "unknown household",
        "a,2024-01-01,North,s9,01,1,2": "unknown store",
        "a,2024-01-01,,,01,1,2": "no chain",
        "a,2024-01-01,North,,01,1,41": "an absurd unit price",
        "a,2024-01-01,North,,01,1,0.09": "an absurd unit price",
    }
    settings = (
        SETTINGS
        + 'max_set_aside = 0.9\n[inputs.stores]\npath = "s.csv"\n[inputs.households]\npath = "h.csv"\n'
    )
    files = {
        "tradearea.toml": settings,
        "p/1.csv": "\n".join([HEADER, *lines]),
        "products.csv": "product_id,product_group,category,volume\n01,milk,d,1 L\n02,milk,d,500ml\n03,milk,d,6 CT\n",
        "h.csv": "household_id,household_type,income,household_size\na,big,25-34K,5+\nb,,41000.5,2\n",
        "s.csv": "store_id,period,chain,lat,lon\ns1,2024,North,1,1\ns2,2023,South,1,2\ns2,2024,West,1,2\n",
    }
    write(tmp_path, files)
    with building(tmp_path) as build:
        warning = build.passed("purchases").findings["chains_agree"]
        assert 'row 5: the chain is "South", but the stores give that store to "North"' in warning
        found = dict(rows(build, "select source_row, reason from set_aside where input = 'purchases'"))
        assert found == {row: reason for row, reason in enumerate(lines.values(), 2) if reason}
        chains = [(2, "North"), (3, "South"), (4, "West"), (5, "South")]
        assert rows(build, "select source_row, chain from purchases order by all") == chains
        assert rows(build, "select volume, unit from products order by all") == [(0.5, "l"), (1, "l")]
        households = (
            "select household_type, region, income, household_size from households order by household_id"
        )
        assert rows(build, households) == [("big", "all", 30000, 5), ("unknown", "all", 41000.5, 2)]

        write(tmp_path, {"tradearea.toml": settings + "keep_unknown = true\n"})
        again(build, "purchases")
        assert rows(build, households)[2] == ("unknown", "all", None, None)
        assert rows(build, "select count(*) from purchases where household_id = 'z'") == [(1,)]


def test_only_changed_files_are_read_and_the_result_is_a_fresh_loads(tmp_path):
    write(
        tmp_path, {"tradearea.toml": SETTINGS, "products.csv": PRODUCTS, "p/1.csv": month(1, ",code", ",7")}
    )
    Study(tmp_path).run()
    codes = "select distinct month(date), code from raw_purchases order by all"
    with building(tmp_path) as build:
        write(tmp_path, {"p/2.csv": month(2, ",code,deal", ",0.5,yes")})
        assert again(build).metadata["files_read"] == "p/2.csv"
        assert rows(build, codes) == [(1, 7.0), (2, 0.5)]

        write(tmp_path, {"p/2.csv": month(2, ",code", ",x"), "p/3.csv": month(3, chain="NORTH")})
        again(build, "purchases")
        assert rows(build, codes) == [(1, "7"), (2, "x"), (3, None)]
        assert rows(build, "select chain, count(*) from purchases group by all") == [("North", 15)]

        (tmp_path / "p/2.csv").unlink()
        metadata = again(build).metadata
        assert (metadata["files_removed"], metadata["files_unchanged"]) == ("p/2.csv", 1)
        updated = build.db.sql("from raw_purchases order by all").df()

        # A failed run leaves nothing to build on, so the next is a fresh load.
        write(tmp_path, {"p/0.csv": f"{HEADER}\na,2024-01-01,North,,01,1,much\n"})
        with pytest.raises(InputError, match=r"p/0\.csv, row 2: spend"):
            again(build)
        (tmp_path / "p/0.csv").unlink()
        assert again(build).metadata["files_read"] == "p/1.csv, p/3.csv"
        pd.testing.assert_frame_equal(build.db.sql("from raw_purchases order by all").df(), updated)

        write(tmp_path, {"tradearea.toml": SETTINGS + 'where = "month(date) = 3"\n'})
        assert again(build).metadata["files_read"] == "p/1.csv, p/3.csv"
        assert rows(build, "select distinct source_file from raw_purchases") == [("p/3.csv",)]


def test_lines_in_two_files_are_caught(tmp_path):
    overlap = month(1) + month(2).split("\n", 1)[1]
    write(
        tmp_path,
        {"tradearea.toml": SETTINGS, "products.csv": PRODUCTS, "p/1.csv": month(1), "p/2.csv": overlap},
    )
    with building(tmp_path) as build:
        assert "the same 5 lines for 2024-01-01" in again(build).findings["no_day_twice"]
        write(tmp_path, {"p/2.csv": month(1, chain="South").replace("\na,", "\n0a,")})
        assert "0a and a were taken as two households" in again(build, "households").findings["all_known"]
        pd.read_csv(tmp_path / "p/1.csv", dtype={"product_id": str}).to_parquet(tmp_path / "p/copy.parquet")
        with pytest.raises(InputError, match=r"p/1\.csv and p/copy\.parquet hold the same 5 lines"):
            again(build)


def test_scanner_lines_stop_at_a_lost_zero_or_a_misspelt_header(tmp_path):
    settings = SETTINGS.replace("purchases", "scanner")
    lines = "store_id,date,product_id,quantity,spend\ns,2024-01-01,1,3,6\n"
    write(tmp_path, {"tradearea.toml": settings, "products.csv": PRODUCTS, "p/1.csv": lines})
    with building(tmp_path) as build:
        with pytest.raises(InputError, match=r"digits = \{ product_id = 2 \}  under \[inputs.scanner\]"):
            again(build, "scanner")
        write(tmp_path, {"tradearea.toml": settings + "digits = { product_id = 2 }\n"})
        again(build, "scanner")
        assert rows(build, "select store_id, product_id, quantity, spend from scanner") == [("s", "01", 3, 6)]
        write(tmp_path, {"tradearea.toml": settings + 'columns = { spend = "net" }\n'})
        with pytest.raises(InputError, match='has no column "net"'):
            again(build, "scanner")


def test_a_key_for_another_input_is_refused(tmp_path):
    write(tmp_path, {"tradearea.toml": SETTINGS + "keep_unknown = true\n"})
    with pytest.raises(InputError, match="does not take keep_unknown"):
        load_study(tmp_path)


def test_the_nielsen_layout(tmp_path):
    trips = "trip_code_uc|household_code|purchase_date|retailer_code|store_code_uc|panel_year\n"
    lines = "trip_code_uc|upc|upc_ver_uc|quantity|total_price_paid|coupon_value\n"
    panelists = "Household_Cd|Panel_Year|Household_Income|Household_Size\n"
    files = {
        "products.tsv": "upc|upc_ver_uc|product_module_code|product_group_code|department_code|brand_descr|multi|"
        'size1_amount|size1_units\n001111111111|1|7|70|1|"CAF\xc9|6|12.000|OZ\n001111111111|2|7|70|1|12" SUB|1|10.000|OZ\n',
        "panelists_2009.tsv": panelists + "1|2009|03|1\n2|2009|27|4\n",
        "panelists_2010.tsv": panelists + "1|2010|27|2\n",
        "trips_2009.tsv": trips + "10|1|2009-03-01|5|0|2009\n11|2|2009-03-02|6|77|2009\n",
        "purchases_2009.tsv": lines + "10|001111111111|1|2|9.50|1.50\n11|001111111111|2|1|1.25|0\n"
        "11|001111111111|2|1|1.25|2\n12|001111111111|2|1|1.25|0\n",
        "trips_2010.tsv": trips + "20|1|2010-03-01|5|0|2010\n",
        "purchases_2010.tsv": lines + "20|1111111111|1|1|5|0\n",
    }
    paths = {"households": "panelists_*", "products": "products.tsv", "purchases": "purchases_*"}
    settings = "".join(
        f'[inputs.{name}]\npath = "{path}"\nlayout = "nielsen"\n' for name, path in paths.items()
    )
    write(tmp_path, {name: text.replace("|", "\t") for name, text in files.items()})
    write(tmp_path, {"tradearea.toml": settings + "max_set_aside = 0.5\n"})
    with building(tmp_path) as build:
        build.passed("purchases")
        households = "select household_id, income, household_size from households order by all"
        assert rows(build, households) == [("1", 150_000, 2), ("2", 112_500, 4)]
        assert rows(
            build, "select product_group, category, brand, volume, unit from products order by all"
        ) == [
            ("7", "70", '"CAF\xc9', 72, "oz"),
            ("7", "70", '12" SUB', 10, "oz"),
        ]
        kept = "select household_id, date::varchar, chain, store_id, product_id, spend from purchases order by date"
        assert rows(build, kept) == [
            ("1", "2009-03-01", "5", None, "001111111111-1", 8),
            ("2", "2009-03-02", "6", "77", "001111111111-2", 1.25),
            ("1", "2010-03-01", "5", None, "001111111111-1", 5),
        ]
        assert rows(build, "select reason from set_aside order by source_row") == [
            ("zero spend",),
            ("no date",),
        ]

        write(tmp_path, {"trips_2010.tsv": (trips + "20|2|2010-03-01|5|0|2010\n").replace("|", "\t")})
        assert again(build).metadata["files_read"] == "purchases_2010.tsv"
        assert rows(build, "select household_id from raw_purchases where year(date) = 2010") == [("2",)]

        write(tmp_path, {"panelists_2010.tsv": (panelists + "1|2010|99|2\n").replace("|", "\t")})
        with pytest.raises(InputError, match="row 2: Household_Income is 99"):
            again(build, "raw_households")
