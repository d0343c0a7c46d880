"""The New York example on the published files, and the page that walks through it."""

import tomllib
from pathlib import Path

import numpy as np
from manual import SECTIONS, blocks
from new_york import prepare_new_york
from studies import Study

ROOT = Path(__file__).parents[2]
SETTINGS = (ROOT / "examples/new-york/tradearea.toml").read_text()
SECTION = "borrowed#a-real-merger-in-new-york"
PAGE = SECTIONS[SECTION]
PARTIES = ["Tops", "Price Chopper"]


def test_the_page_shows_the_example():
    shown = tomllib.loads(blocks(SECTION, "toml")[0])
    assert shown == {key: value for key, value in tomllib.loads(SETTINGS).items() if key != "title"}


def presumed(flows, owners):
    """Tracts over the 2023 thresholds when the stores pass to `owners`."""

    def shares(owner):
        return flows["inside"].groupby([flows["tract_id"], owner]).sum()

    before, after = ((1e4 * shares(each) ** 2).groupby("tract_id").sum() for each in (flows["owner"], owners))
    merged = flows["inside"].where(owners == "merged", 0).groupby(flows["tract_id"]).sum()
    return int(((after - before > 100) & ((after > 1800) | (merged > 0.3))).sum())


def test_the_merger_is_flagged_and_the_remedy_clears_it(reference, tmp_path):
    prepare_new_york(reference, tmp_path)
    study = Study(tmp_path)
    study.set(SETTINGS)
    # Once for the merger with its remedy, and once for the model.
    assert study.run().out.count("BORROWED") == 2
    assert "are borrowed</b> from Ellickson" in (tmp_path / "report.html").read_text()
    assert 9.99 < study.value("select max(distance) from choice_sets") <= 10

    flows = study.sql(
        "select tract_id, store_id, owner, share / sum(share) over (partition by tract_id) as inside "
        "from flows join (select store_id, owner from stores) using (store_id) semi join merger_tracts using (tract_id)"
    )
    sold = study.sql("select store_id, stores.owner from merger_remedies join stores using (store_id)")
    merged = flows["owner"].mask(flows["owner"].isin(PARTIES), "merged")
    flagged = presumed(flows, merged)
    assert flagged == study.value("select count(*) from merger_tracts where verdict = 'presumed'")
    assert np.isin(sold["owner"], PARTIES).all()
    assert presumed(flows, merged.mask(flows["store_id"].isin(sold["store_id"]), "buyer")) == 0
    assert f"| presumed | {flagged} |" in PAGE
    assert f"A sale of {len(sold)} stores" in PAGE
