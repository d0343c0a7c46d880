"""The report of simulated studies, as Chromium shows it."""

import json
import re

import pytest
from h3 import latlng_to_cell
from studies import BASELINE, INPUTS, Study, stores, tracts

from tradearea.assets.plan import plan
from tradearea.study.loading import load_study
from tradearea.warehouse.build import Build
from tradearea.warehouse.steps import Listener

ALDER, BIRCH, CEDAR = "<script>alert(1)</script>", "O'Neil", "=1+1"
REGIONS = {"Northeast": "</script><img src=x>", "Southeast": "<!--<script>", "Southwest": 'A & "B"'}
MODEL, DEAL = "<i>rushed", "</script><b>deal"
SETTINGS = f"""
[models."{MODEL}"]
utility = "distance + log(size) + chain"
where = "format <> 'club'"
max_iterations = 1

[mergers."{DEAL}"]
model = "baseline"
parties = ["{ALDER}", "{BIRCH}"]
guidelines = "us-2010"
compare_with = "{MODEL}"

[mergers.three]
model = "{MODEL}"
parties = ["{ALDER}", "{BIRCH}", "{CEDAR}"]
thresholds = {{ scrutiny_guppi = 0.015 }}
"""


def run(study):
    """Without Dagster, whose event loop cannot share a thread with Playwright's."""
    settings = load_study(study.folder)
    with Build.open(settings, plan(settings), Listener()) as build:
        build.publish()


@pytest.fixture(scope="module")
def merged(tmp_path_factory):
    """Two models, of which one does not converge, two mergers, awkward names, and tracts kept elsewhere."""
    root = tmp_path_factory.mktemp("merged")
    places = tracts().replace({"region": REGIONS})
    places.loc[:1, "population"] = 0
    places.to_csv(root / "tracts.csv", index=False)
    named = stores().replace(
        {
            "owner": {"Alder": ALDER, "Birch": BIRCH, "Cedar": CEDAR},
            "chain": {"Alder Market": "</script>", "Birch Foods": "<script>"},
        }
    )
    named.loc[0, ["lat", "lon"]] = None
    inputs = INPUTS.replace("tracts.csv", (root / "tracts.csv").as_posix())
    study = Study.create(root / "study", inputs + BASELINE + SETTINGS, stores=named)
    run(study)
    return study


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    """No region, format or size; across the date line; parties that never meet."""

    def moved(places):
        return places.assign(lon=(places["lon"] + 278 + 180) % 360 - 180)

    shops = stores().drop(columns=["format", "club", "size"])
    shops.loc[shops["lon"].idxmin(), "owner"] = "West"
    shops.loc[shops["lon"].idxmax(), "owner"] = "East"
    settings = '[models.plain]\nutility = "distance + chain"\n[mergers.apart]\nparties = ["West", "East"]'
    folder = tmp_path_factory.mktemp("bare")
    study = Study.create(
        folder, INPUTS + settings, stores=moved(shops), tracts=moved(tracts().drop(columns="region"))
    )
    run(study)
    return study


def rows(table):
    return table.locator("tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
    )


def picture(figure):
    return figure.locator(".frame canvas").evaluate(
        "async canvas => { await new Promise(requestAnimationFrame); return canvas.toDataURL(); }"
    )


def flagged(study, merger):
    return study.sql(
        f"""select region, verdict, population from merger_tracts join tracts using (tract_id)
        where merger = '{merger}' and verdict <> 'no_concern'"""
    )


def test_a_study_with_no_merger(built, opened):
    page = opened(built)
    assert page.locator("#mergers").count() == 0
    chain, rival, diversion, *_ = rows(page.locator("#rivals"))[0]
    best = built.sql(
        f"from chain_diversion where from_chain = '{chain}' and to_chain not in (from_chain, '(outside)') "
        "order by diversion desc"
    ).iloc[0]
    assert (rival, diversion) == (best.to_chain, f"{best.diversion:.1%}")


def test_findings_equal_the_warehouse(merged, opened):
    page = opened(merged)
    for place, merger in enumerate([DEAL, "three"]):
        article = page.locator("#findings article").nth(place)
        text, found = article.inner_text(), flagged(merged, merger)
        shops = merged.sql(f"from merger_stores where merger = '{merger}' order by diversion desc")
        named = shops[shops["verdict"] != "no_concern"]
        assert f"flags {len(found):,} tracts, home to {found['population'].sum():,.0f} people" in text
        assert f"{len(named)} of the parties' {len(shops)} stores" in text
        for label, n_tracts, people, n_stores, _ in rows(article):
            these = found[found["verdict"] == label.lower()]
            assert [n_tracts, people] == [f"{len(these):,}", f"{these['population'].sum():,.0f}"]
            assert int(n_stores) == (shops["verdict"] == label.lower()).sum()
        for region, people in found.groupby("region")["population"].sum().items():
            assert f"{region} ({people:,.0f})" in text
        first = named.iloc[0]
        assert f"highest at stores {first.store_id} ({first.owner}, {first.diversion:.1%})" in text


def test_findings_state_the_thresholds_and_warnings(merged, opened):
    findings = opened(merged).locator("#findings")
    assert [row[-1] for row in rows(findings)] == [
        "If the HHI rises by more than 200 points and it ends above 2,500.",
        "Otherwise, if the HHI rises by more than 100 points and it ends at 1,500 or above.",
        "If the HHI rises by more than 100 points and either it ends above 1,800 or the parties together have "
        "more than 30% of spending at stores.",
        "Otherwise, if a store's GUPPI is over 1.5%.",
    ]
    for words in ("2023 US Merger Guidelines, as amended", "not a legal conclusion", "2 tracts set aside"):
        assert words in findings.inner_text()
    assert "Not screened. The input has 1 more store of the parties" in findings.inner_text()


def test_comparison_has_the_mergers_own_model_in_rows(merged, opened):
    page = opened(merged)
    counts = merged.sql("from merger_comparison where unit = 'tracts'")
    shown = rows(page.locator(".comparison").first)
    own = counts.query("verdict == 'presumed'")["n"].sum()
    other = counts.query("other_verdict == 'presumed'")["n"].sum()
    assert own != other
    assert (sum(map(int, shown[0][1:])), sum(int(row[1]) for row in shown)) == (own, other)
    assert f"of which {other} and" in page.locator("#findings").inner_text()


def test_estimates_are_under_their_own_model(merged, opened):
    [shown] = [row for row in rows(opened(merged).locator(".estimates")) if row[0] == "log(size)"]
    found = merged.sql("from estimates where parameter = 'log(size)'").set_index("model")["estimate"]
    assert [float(shown[1]), float(shown[3])] == pytest.approx([found["baseline"], found[MODEL]], rel=1e-3)


def test_a_failed_fit_says_so_first_and_beside_each_result(merged, opened):
    page = opened(merged)
    assert page.locator("main p").first.inner_text().startswith(f"Model {MODEL} did not converge.")
    for section in ("findings", "mergers", "rivals", "concentration", "estimates", "fit"):
        assert f"Model {MODEL} did not converge:" in page.locator(f"#{section}").inner_text()
    sound, failed = (
        each.locator("h3, h4").all_inner_texts() for each in page.locator("#mergers article").all()
    )
    assert all("did not converge" in heading for heading in failed)
    assert [heading for heading in sound if "did not converge" in heading] == sound[-1:]
    assert "baseline did not converge" not in page.inner_text("body")


def test_names_stay_text(merged, opened):
    page = opened(merged)
    text = page.inner_text("main")
    for name in (ALDER, BIRCH, CEDAR, MODEL, DEAL, "chain[</script>]", "chain[<script>]", *REGIONS.values()):
        assert name in text
    assert page.locator("img, i").count() == 0
    assert page.locator("script:not([type='application/json'])").count() == 1
    assert ALDER in page.locator(".legend").first.inner_text()


def test_a_store_is_found_on_the_map(merged, opened):
    page = opened(merged)
    listing = page.locator(".stores").first
    listing.get_by_role("searchbox").fill("</script>")
    store, _, chain, *_, diversion, _, _ = rows(listing)[0]
    listing.get_by_role("button", name=store).click()
    tooltip = page.locator(".tooltip").first.inner_text()
    for words in (f"Store {store}", f"{chain}, owned by {ALDER}", diversion):
        assert words in tooltip


def test_the_map_zooms_pans_and_resets(merged, opened):
    page = opened(merged)
    figure = page.locator(".merger-map").first
    seen = [picture(figure)]
    figure.get_by_label("Zoom in").click()
    seen.append(picture(figure))
    figure.locator(".frame canvas").hover()
    page.mouse.down()
    page.mouse.move(400, 300)
    page.mouse.up()
    seen.append(picture(figure))
    assert len(set(seen)) == 3
    figure.get_by_label("Reset the view").click()
    assert picture(figure) == seen[0]


def test_stores_sort_and_search(merged, opened):
    listing = opened(merged).locator(".stores").first
    shops = merged.sql(f"from merger_stores where merger = '{DEAL}'")
    listing.get_by_role("button", name="Show all").click()
    for descending in (True, False):
        listing.get_by_role("button", name="Change").click()
        assert [row[7] for row in rows(listing)] == [
            f"{delta:z,.0f}" for delta in sorted(shops["delta"], reverse=descending)
        ]
    listing.get_by_role("button", name="Store").click()
    listing.get_by_role("searchbox").fill("o'neil")
    assert [row[0] for row in rows(listing)] == sorted(shops.loc[shops["owner"] == BIRCH, "store_id"])


def test_it_fits_a_narrow_window(merged, opened):
    page = opened(merged, viewport={"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_it_gives_hashes_but_no_folders_and_allows_no_request(merged):
    text = (merged.folder / "report.html").read_text("utf-8")
    assert merged.folder.parent.name not in text
    assert all(digest in text for digest in merged.sql("from input_files")["sha256"])
    policy = re.search(r'Content-Security-Policy" content="(.*?)"', text)[1].replace("&#39;", "'")
    assert policy.startswith("default-src 'none';")
    assert all(re.fullmatch(r"[a-z-]+ '(none|sha256-\S+)'", rule) for rule in policy.split("; "))


def test_parties_that_never_meet(bare, opened):
    page = opened(bare)
    assert "the screen flags nothing" in page.locator("#findings").inner_text()
    assert [row[1] for row in rows(page.locator(".stores"))] in (["West", "East"], ["East", "West"])
    assert not re.search(r"\(all\)|\bNone\b|\bnan\b", page.inner_text("main"))


def test_a_map_across_the_date_line_is_not_torn(bare, opened):
    assert bare.value("select min(lon) < -179 and max(lon) > 179 from tracts")
    canvas = opened(bare).locator(".merger-map .frame canvas")
    inked_in_the_middle = """canvas => canvas.getContext("2d")
        .getImageData(0.4 * canvas.width, 0, 0.2 * canvas.width, canvas.height).data.some(value => value > 0)"""
    assert canvas.evaluate(inked_in_the_middle)


def test_many_tracts_become_cells_until_zoomed_in(merged, opened, tmp_path, monkeypatch):
    for section in ("mergers.report.mergers", "revenue.report.fit"):
        monkeypatch.setattr(f"tradearea.assets.{section}.MOST_POINTS", 100)
    study = merged.copy(tmp_path / "study")
    (study.folder / "report.html").unlink()
    run(study)
    figure = opened(study).locator(".merger-map").first
    overlap = study.sql(f"from merger_tracts join tracts using (tract_id) where merger = '{DEAL}'")
    levels = json.loads(figure.locator("script").text_content())["levels"]
    assert len(levels) > 1
    for resolution, level in enumerate(levels, 3):
        cell = [latlng_to_cell(row.lat, row.lon, resolution) for row in overlap.itertuples()]
        assert level["population"] == overlap.groupby(cell)["population"].sum().tolist()
        assert level["presumed"] == (overlap["verdict"] == "presumed").groupby(cell).sum().tolist()
    for button, legend in (("Zoom out", "Cells"), ("Zoom in", "Tracts")):
        figure.get_by_label(button).click(click_count=3)
        picture(figure)
        assert figure.locator(".legend").inner_text().startswith(legend)


@pytest.mark.parametrize(
    "settings", [INPUTS, '[inputs.stores]\npath = "stores.csv"'], ids=["choice sets", "stores"]
)
def test_a_study_with_no_model(tmp_path, opened, settings):
    study = Study.create(tmp_path, settings)
    run(study)
    page = opened(study)
    assert page.locator("h2").all_inner_texts() == ["Findings", "Data set aside", "Method and sources"]
    assert f"{len(stores())} stores" in page.locator("#findings").inner_text()
