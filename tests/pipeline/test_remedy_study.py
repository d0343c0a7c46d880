"""A remedy through the study file."""

import pytest
from studies import BASELINE, INPUTS, Study

DEAL = """
[mergers.deal]
parties = ["Alder", "Birch"]
remedy = { buyer = "Granery<b>", sell_from = "birch" }

[mergers.rival]
parties = ["Alder", "Birch"]
remedy = { buyer = "Granary" }

[mergers.capped]
parties = ["Alder", "Birch"]
areas = { radius = 5 }
prices = true
remedy = { buyer = "New Co", clears = ["areas", "prices"], max_price_rise = 0.01 }
"""
# The HHI after each sale, from the flows and the owners alone.
RESCREEN = """
with owned as (
    select merger, tract_id, share / sum(share) over (partition by merger, tract_id) as share,
        coalesce(buyer, if(list_contains(parties, s.owner), '(merged)', s.owner)) as firm
    from flows join stores as s using (store_id) cross join (select merger, parties from mergers)
    left join merger_remedies using (merger, store_id)
),
firms as (select merger, tract_id, 100 * sum(share) as share from owned group by merger, tract_id, firm)
select sum(share * share) as hhi, any_value(hhi_after) as reported
from firms join remedy_tracts using (merger, tract_id) group by merger, tract_id
"""
RESCREEN_AREAS = """
with firms as (
    select a.store_id, coalesce(buyer, if(a.owner = 'Birch', 'Alder', a.owner)) as firm, 100 * sum(share) as share
    from merger_area_stores as a left join merger_remedies as r on r.store_id = member_id group by all
)
select sum(share * share) as hhi, any_value(hhi_after) as reported
from firms join remedy_areas using (store_id) group by store_id
"""


def test_a_remedy_reaches_the_tables_the_terminal_and_the_report(tmp_path):
    study = Study.create(tmp_path, INPUTS + BASELINE + DEAL)
    ran = study.run()
    assert 'Did you mean "Granary"?' in ran.err
    assert "of Birch to Granery<b>, an entrant" in ran.out
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "to Granery&lt;b&gt;, an entrant" in report
    assert "Granery<b>" not in report

    assert set(study.sql("from merger_remedies where merger = 'deal'")["owner"]) == {"Birch"}
    again = study.sql(RESCREEN)
    assert len(again) == len(study.sql("from remedy_tracts")) > 0
    assert (again["hhi"] - again["reported"]).abs().max() < 1e-5
    assert set(
        study.sql("from remedy_tracts where verdict = 'presumed' and merger <> 'capped'")["outcome"]
    ) == {
        "incurable",
        "conflict",
    }
    [capped] = study.sql("from remedy_summary where merger = 'capped'").to_dict("records")
    assert (
        study.value("select max(price_change) from remedy_store_prices")
        <= 0.01
        < capped["highest_rise_before"]
    )
    assert study.value("select -sum(welfare_low) from remedy_tract_welfare") == pytest.approx(
        capped["loss_after"]
    )
    assert study.value("select loss from merger_price_summary") == pytest.approx(capped["loss_before"])
    assert "over the cap of 1%, and after the sale it has none" in report


def test_a_store_list_alone_gives_a_remedy(tmp_path):
    deal = """
    [mergers.deal]
    parties = ["Alder", "Birch"]
    areas = { radius = 5, shares = "size" }
    remedy = { buyer = ["New Co", "Granary"], sell_from = "smaller" }
    """
    study = Study.create(tmp_path, INPUTS + deal)
    assert "presumed areas, and after the sale it has" in study.run().out
    assert "Areas that rely on it" in (tmp_path / "report.html").read_text("utf-8")
    [smaller] = study.sql("from remedy_summary")["smaller_party"]
    assert set(study.sql("from merger_remedies")["owner"]) == {smaller}
    again = study.sql(RESCREEN_AREAS)
    assert len(again) == len(study.sql("from merger_areas")) > 0
    assert (again["hhi"] - again["reported"]).abs().max() < 1e-5
