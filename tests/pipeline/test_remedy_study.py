"""A remedy through the study file."""

from studies import BASELINE, INPUTS, Study

DEAL = """
[mergers.deal]
parties = ["Alder", "Birch"]
remedy = { buyer = "Granery<b>", sell_from = "birch" }

[mergers.rival]
parties = ["Alder", "Birch"]
remedy = { buyer = "Granary" }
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
    assert set(study.sql("from remedy_tracts where verdict = 'presumed'")["outcome"]) == {
        "incurable",
        "conflict",
    }
