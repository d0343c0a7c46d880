"""Margins and a simulated merger in the report and the terminal, from tables whose figures are known."""

from itertools import product
from types import SimpleNamespace

import duckdb
import h3
import pandas as pd
import pytest

from tradearea.cli.results import print_summary
from tradearea.estimation.core.reliability import REASONS
from tradearea.report.page import render
from tradearea.report.source import Source
from tradearea.report.summary import summaries
from tradearea.study.schema import Study
from tradearea.warehouse.catalog import create

ALL, CHAIN, REGION = "(all)", "<script>alert(1)</script>", "</script><b>North"
STUDY = Study.model_validate(
    {
        "inputs": {
            name: {"path": f"{name}.csv"}
            for name in ("stores", "tracts", "tract_households", "households", "trips", "prices")
        },
        "models": {"m": {"kind": "store_choice"}},
        "mergers": {"deal": {"model": "m", "parties": [CHAIN, "B"]}},
    }
)
CELLS = [
    {"region": region, "household_type": kind}
    for region, kind in product((ALL, REGION, "South"), (ALL, "Single", "Family"))
]
SELLER = {"is_party": True, "price_change": 0.05, "share_before": 0.4, "share_after": 0.3}
SELLER |= {"profit_before": 100, "profit_after": 110}
SOUND = {"pricing": "regional", "fit_converged": True, "n_negative_costs": 0}
SOUND |= {"weight_no_spend": 0, "weight_over_budget": 0}


def warehouse(**faults):
    by_chain = [cell | {"chain": chain} for cell in CELLS for chain in (CHAIN, "B")]
    totals = {"parties": [CHAIN, "B"], "party_price_change": 0.05, "price_change": 0.025}
    totals |= {"converged": True, "prices_only": True, "n_prices": 8, "n_prices_tested": 8}
    totals |= {"n_rebranded": 0, "n_sold": 0, "n_split": 0, "n_closed": 0}
    rows = {
        "demand_summary": [SOUND | {"household_type": ALL, "households": 400, "margin": 0.2} | faults],
        "demand_elasticities": [
            {"household_type": ALL, "chain": chain, "measure": "total", "price_elasticity": value}
            for chain, value in ((CHAIN, -4.2), ("B", -5.5))
        ],
        "price_elasticities": [
            {"household_type": ALL, "chain": CHAIN, "price_of": "B", "measure": "total", "elasticity": 1.25}
        ],
        "chain_margins": [row | {"margin": 0.2} for row in by_chain],
        "store_profits": [{"store_id": "1", "chain": CHAIN, "owner": CHAIN}],
        "merger_simulations": [SOUND | totals | faults],
        "merger_prices": [row | SELLER for row in by_chain],
        "merger_owners": [SELLER | {"owner": CHAIN}],
        "merger_welfare": [
            cell
            | {"spend": 1000, "welfare_low": -60 if cell["region"] == "South" else -30, "welfare_high": -20}
            for cell in CELLS
        ],
        "merger_tract_welfare": [
            {"tract_id": tract, "region": REGION, "households": n, "spend": spend, "price_change": rise}
            | {"welfare_low": low, "welfare_high": low / 2}
            for tract, n, spend, rise, low in (("a", 100, 900, 0.02, -80), ("b", 300, 100, 0.07, -120))
        ],
    }
    db = duckdb.connect()
    if warning := faults.get("warning"):
        rows["result_warnings"] = [
            {
                "kind": "model",
                "name": "m",
                "warning": warning,
                "reason": REASONS[warning].words,
                "message": "Why.",
            }
        ]
    else:
        create(db, "result_warnings")
    for table, found in rows.items():
        create(db, table)
        frame = pd.DataFrame(found).assign(model="m", merger="deal").filter(db.table(table).columns)
        db.register("frame", frame).execute(f"insert into {table} by name from frame")
    db.execute(
        "create table checks (name text, passed boolean, message text); "
        "create table set_aside (input text, id text, reason text, model text); "
        "create table tracts as select unnest(['a', 'b']) as tract_id, ? as lat, ? as lon, 500 as population",
        # The centre of a cell at every resolution, so that pointing at the tracts finds their cell.
        h3.cell_to_latlng(h3.latlng_to_cell(52, -1, 3)),
    )
    return db, frozenset([*rows, "tracts"])


def shown(folder, capsys, **faults):
    db, written = warehouse(**faults)
    source = Source(db, STUDY, written)
    page = render(source)
    (folder / "report.html").write_text(page, "utf-8")
    for summary in summaries(source):
        print_summary(source, summary, True, set())
    return SimpleNamespace(folder=folder, text=page, out=" ".join(capsys.readouterr().out.split()))


def test_the_findings_give_the_rise_and_the_bounds_as_a_loss(tmp_path, capsys, opened):
    result = shown(tmp_path, capsys)
    page = opened(result)
    findings = page.inner_text("#findings")
    assert "prices rise by 5.00%, and prices at all stores rise by 2.50%" in findings
    assert "lose between 2.00% and 3.00% of what they spend" in findings
    assert f"greatest in South (2.00% to 6.00%) and {REGION} (2.00% to 3.00%)" in findings
    assert "profits rise by 10.0%" in findings and "\N{MINUS SIGN}4.2 to \N{MINUS SIGN}5.5" in findings
    assert CHAIN in page.inner_text("#price_effects") and CHAIN in page.inner_text("#store_margins")
    assert "Skrainka" in page.inner_text("#method")
    assert page.locator(".unconverged, .alarm").count() == 0
    assert (
        "South 1,000 20 60 2.00% to 6.00%" in result.out
        and f"{CHAIN} (party) +5.00% 40.0% 30.0% 100 110 +10.0%" in result.out
    )
    assert "NOT" not in result.out and "BELOW" not in result.out


@pytest.mark.parametrize(
    ("fault", "mark", "printed", "sections"),
    [
        ({"warning": "converged"}, "Model m did not converge", "DID NOT CONVERGE", 2),
        ({"warning": "rises_with_price"}, "Model m has demand that rises", "RISES WITH PRICE", 2),
        ({"n_negative_costs": 3}, "3 marginal costs below zero", "3 MARGINAL COSTS ARE BELOW ZERO", 2),
        ({"budgets_derived": True}, "Budgets are derived from spend", "derived from its spend", 2),
        ({"converged": False}, "No equilibrium was found", "DID NOT CONVERGE", 1),
    ],
)
def test_a_fault_stands_beside_every_table(tmp_path, capsys, fault, mark, printed, sections):
    result = shown(tmp_path, capsys, **fault)
    assert result.out.count(printed) == sections
    for name in ("findings", "price_effects", "store_margins")[: 1 + sections]:
        section = result.text.split(f'<section id="{name}">')[1].split("</section>")[0]
        assert mark in section
        if name != "findings":
            assert all(mark in part.split("</h4>")[0] for part in section.split("<h4>")[1:])


def test_a_change_with_no_parties_names_none(tmp_path, capsys):
    result = shown(tmp_path, capsys, parties=[], party_price_change=None, n_split=2)
    assert result.text.count("<h3>Merger deal: changes to stores, with no parties") == 2
    assert (
        "<b>prices at all stores rise by 2.50%" in result.text and "prices are not known" not in result.text
    )
    assert "prices at all stores rise by 2.50%" in result.out


def test_a_cell_weights_prices_by_spending_and_losses_by_households(tmp_path, capsys, opened, monkeypatch):
    monkeypatch.setattr("tradearea.report.price_map.MOST_POINTS", 1)
    page = opened(shown(tmp_path, capsys))
    canvas = page.locator(".price-map .frame canvas")
    canvas.hover()
    assert "Tract " in page.inner_text(".price-map .tooltip")
    page.select_option(".price-map select", "loss")
    assert "Loss for each household" in page.inner_text(".price-map .legend")

    for _ in range(3):
        page.click(".price-map button[title='Zoom out']")
    page.evaluate("new Promise(requestAnimationFrame)")
    canvas.hover()
    lines = page.inner_text(".price-map .tooltip").splitlines()
    assert lines == [
        "2 tracts",
        "400 households",
        "Prices rise by 2.5%",
        "Loss for each household and trip: 0.25 to 0.5",
    ]
