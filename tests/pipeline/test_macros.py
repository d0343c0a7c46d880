"""A `compute` or `where` follows the analyst's macro that it calls."""

from studies import INPUTS, Study, stores

from tradearea.warehouse.connection import connect


def define(study, macro):
    with connect(study.warehouse) as db:
        db.execute(f"create or replace macro {macro}")


def test_compute_follows_a_macro_and_the_file_that_it_reads(tmp_path):
    study = Study.create(tmp_path, INPUTS.replace('*.csv"', '*.csv"\ncompute = { rate = "Rate ()" }'))
    define(study, "rate() as 1")
    study.run()
    (tmp_path / "rate.csv").write_text("x\n2\n")
    define(study, f"rate() as (select x from '{tmp_path}/rate.csv')")
    study.run()
    assert study.value("select max(rate) from stores") == 2
    (tmp_path / "rate.csv").write_text("x\n3\n")
    study.run()
    assert study.value("select max(rate) from stores") == 3
    with connect(study.warehouse) as db:
        db.execute("drop macro rate")
    assert "compute" in study.run(expect=2).err


def test_a_models_where_follows_a_macro_and_refits_only_when_its_stores_change(tmp_path):
    study = Study.create(tmp_path, f'{INPUTS}[models.plain]\nutility = "distance"\nwhere = "kept(chain)"')
    first, second, *_ = stores()["chain"].unique()
    for chain, fits in [(first, 1), (first, 1), (second, 2)]:
        define(study, f"kept(name) as name <> '{chain}'")
        study.run()
        assert study.value("select count(*) from model_stores") == (stores()["chain"] != chain).sum()
        assert study.value("select count(*) from fit_history") == fits


def test_unchanged_purchase_files_are_read_again(tmp_path):
    study = Study(tmp_path)
    study.set(
        '[inputs.products]\npath = "products.csv"\n[inputs.purchases]\npath = "p.csv"\nwhere = "spend > least_spend()"'
    )
    (tmp_path / "products.csv").write_text("product_id,product_group,category\n1,milk,dairy\n")
    lines = "".join(f"a,2024-01-0{n},North,1,1,{n}\n" for n in (2, 3, 4))
    (tmp_path / "p.csv").write_text(f"household_id,date,chain,product_id,quantity,spend\n{lines}")
    for least, rows in [(0, 3), (2, 2)]:
        define(study, f"least_spend() as {least}")
        study.run()
        assert study.value("select count(*) from purchases") == rows
