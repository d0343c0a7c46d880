"""The shopping steps on a simulated panel, against plain pandas."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from manual import blocks
from studies import Study

from tradearea.assets.shopping.steps import steps as shopping_steps
from tradearea.errors import InputError
from tradearea.study import schema
from tradearea.study.loading import load_study
from tradearea.warehouse import catalog
from tradearea.warehouse.connection import connect
from tradearea.warehouse.steps import Listener
from tradearea.warehouse.tables import Tables

MONDAY, N_WEEKS, NEAREST = pd.Timestamp("2019-12-30"), 34, 12
HOME_WEEK = ["household_id", "week"]
SOURCE = {"source_file": "simulated.csv", "source_row": 2}
SETTINGS = {
    "nearest": NEAREST,
    "estimation_households": 25,
    "validation_households": 15,
    "price_index": "main",
}


def miles(homes, stores):
    a, b = np.radians(homes["lat"].to_numpy())[:, None], np.radians(stores["lat"].to_numpy())
    across = np.radians(stores["lon"].to_numpy() - homes["lon"].to_numpy()[:, None])
    half = np.sin((b - a) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin(across / 2) ** 2
    return 2 * 6371.0088 / 1.609344 * np.arcsin(np.sqrt(half))


@cache
def simulated():
    """Stores are chosen by a logit with -0.5 on distance and 0.8 on log size. Whole spends make ties."""
    rng = np.random.default_rng(0)

    def places(n):
        return pd.DataFrame({"lat": rng.uniform(41, 41.2, n), "lon": rng.uniform(-93.8, -93.5, n)})

    stores = places(24).assign(
        store_id=[f"s{i}" for i in range(24)],
        chain=["North"] * 11 + ["South"] * 11 + ["O'Rare"] * 2,
        size=rng.lognormal(10, 0.8, 24).round(),
        opened=pd.to_datetime(["2020-03-02"] + [None] * 23),
        closed=pd.to_datetime([None] * 12 + ["2020-05-04"] + [None] * 11),
    )
    households = places(70).assign(
        household_id=[f"h{i}" for i in range(70)],
        household_type=rng.choice(["single", "family"], 70),
        region=rng.choice(["east", "west"], 70),
        household_size=rng.integers(1, 5, 70).astype(float),
        income=np.where(np.arange(70) % 2, rng.uniform(2e4, 9e4, 70).round(), np.nan),
    )
    home, day = rng.integers(0, 70, 3500), rng.integers(0, 7 * N_WEEKS, 3500)
    day[home < 10] //= 2
    date = (MONDAY + pd.to_timedelta(day, "D")).to_numpy()
    shut = (date[:, None] < stores["opened"].to_numpy()) | (date[:, None] >= stores["closed"].to_numpy())
    utility = (-0.5 * miles(households, stores) + 0.8 * np.log(stores["size"].to_numpy()))[home]
    store = np.where(shut, -np.inf, utility + rng.gumbel(size=utility.shape)).argmax(axis=1)
    trips = stores.iloc[store][["store_id", "chain"]].assign(household_id=[f"h{i}" for i in home], date=date)
    trips = trips.reset_index(drop=True)
    trips.loc[rng.random(len(trips)) < 0.35, "store_id"] = None
    trips.loc[trips.index[7:100], ["store_id", "chain"]] = [None, "O'Rare"]
    trips.loc[trips.index[3:7], ["store_id", "chain"]] = [None, "Corner"]
    trips = trips.drop_duplicates(["household_id", "date", "chain"])
    purchases = trips.loc[trips.index.repeat(3)].reset_index(drop=True)
    n = len(purchases)
    purchases = purchases.assign(
        product_id=rng.choice(list("abcd"), n), quantity=1.0, spend=rng.integers(1, 6, n).astype(float)
    )
    products = pd.DataFrame(
        {
            "product_id": list("abcd"),
            "product_group": list("wxyz"),
            "category": ["dry", "dry", "meat", "milk"],
        }
    )
    households.loc[68, ["lat", "lon"]], households.loc[69, ["lat", "lon"]] = 0.0, np.nan
    return {"stores": stores, "households": households, "products": products, "purchases": purchases}


def index_values(periods, **baskets):
    """A made-up index, in which one chain has no value."""
    levels = {**baskets, "chain": ["North", "South"], "category": ["dry", "meat", "milk"], "period": periods}
    index = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    return index.assign(name="main", value=np.random.default_rng(1).uniform(0.8, 1.3, len(index)))


WEEKLY = index_values(pd.date_range(MONDAY, periods=N_WEEKS, freq="7D"), household_type=["single", "family"])


class Run:
    """The steps up to `last`, on checked tables that are made by hand."""

    def __init__(self, folder, last="descriptives", index=None, settings=None, **changed):
        self.db, self.findings = connect(folder / "warehouse.duckdb"), {}
        given = simulated() | {"price_indices": WEEKLY.assign(region=pd.Series(dtype="str"))} | changed
        given["stores"] = given["stores"].assign(period=pd.Series(dtype="str"))
        for name, table in given.items():
            self.db.register("given", table.assign(**SOURCE))
            dates = [c for c in table if table[c].dtype.kind == "M"]
            typed = f"replace ({', '.join(f'{c}::date as {c}' for c in dates)})" if dates else ""
            self.db.execute(f"create table {name} as select * {typed} from given")
        self.db.execute("create view stg_households as from households")
        study = schema.Study(
            inputs={"households": {"path": "simulated.csv"}},
            price_indices={"main": index or {}},
            shopping=SETTINGS | (settings or {}),
        )
        for step in shopping_steps(study):
            for output in step.outputs:
                catalog.create(self.db, output.table)
            self.tables = Tables(self.db, step, folder, Listener(), {})
            with self.tables:
                step.run(self.tables)
            for check in step.checks:
                warned = "\n".join(self.tables.warnings.get(check.name, []))
                self.findings[check.name] = check.test(self.tables) if check.test else warned or None
            if step.name == f"shopping/{last}":
                break

    def __getitem__(self, table):
        return self.tables.read(f"from {table} order by all")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return Run(tmp_path_factory.mktemp("shopping"))


@pytest.fixture(scope="module")
def options():
    """By brute force: each located household's stores in each week."""
    stores, homes = simulated()["stores"], simulated()["households"][:68]
    pairs = homes[["household_id", "household_type"]].merge(stores, how="cross")
    weeks = pd.DataFrame({"week": pd.date_range(MONDAY, periods=N_WEEKS, freq="7D")})
    rows = pairs.assign(distance=miles(homes, stores).ravel()).merge(weeks, how="cross")
    rows = rows[~(rows["opened"] > rows["week"]) & ~(rows["closed"] <= rows["week"])]
    return rows.sort_values("distance").groupby(HOME_WEEK).head(NEAREST)


@pytest.fixture(scope="module")
def lines(run, options):
    """The purchases in the choice sets, with the stores that the run drew."""
    drawn = run["shopping_trips"].query("store_drawn")[["household_id", "date", "chain", "store_id"]]
    rows = simulated()["purchases"].merge(simulated()["products"]).merge(drawn, "left", list(drawn)[:3])
    rows["store_id"] = rows["store_id_x"].fillna(rows["store_id_y"])
    rows["week"] = rows["date"] - pd.to_timedelta(rows["date"].dt.day_of_week, "D")
    return rows.merge(options[[*HOME_WEEK, "store_id"]])


def same(found, expected, keys):
    found, expected = (t[list(expected)].sort_values(keys).reset_index(drop=True) for t in (found, expected))
    assert len(expected)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-9, atol=1e-12)


def test_choice_sets_are_spans_and_households_with_no_location_are_counted(run, options):
    spans = run["household_choice_sets"]
    weeks = spans.merge(options[["week"]].drop_duplicates(), how="cross").query(
        "first_week <= week <= last_week"
    )
    same(weeks, options[[*HOME_WEEK, "store_id", "chain", "size", "distance"]], [*HOME_WEEK, "store_id"])
    assert len(spans) <= 3 * 68 * NEAREST
    assert run["set_aside"]["id"].tolist() == ["h68", "h69"]
    assert "2 households set aside (2 with no location)" in run.findings["all_kept"]


def test_the_manuals_query_gives_one_weeks_sets(run, options):
    [query] = blocks("household-panels", "sql")
    keys = ["household_id", "store_id"]
    same(run.tables.read(query), options[options["week"] == "2020-03-02"][keys], keys)


def test_the_logit_recovers_the_simulated_parameters(run):
    found = run["store_draw_estimates"].set_index("parameter")
    assert (
        abs(found["estimate"] - pd.Series({"distance": -0.5, "log(size)": 0.8})) < 3 * found["std_error"]
    ).all()
    assert found["converged"].all()
    assert found["std_error"].max() < 0.1
    assert run.findings["stores_drawn_from_logit"] is None


def test_stores_are_drawn_from_the_chains_stores_in_the_set_with_the_logits_probabilities(run, options):
    trips, beta = run["shopping_trips"], run["store_draw_estimates"].set_index("parameter")["estimate"]
    keys = [*HOME_WEEK, "chain"]
    drawn = trips.query("store_drawn")[[*keys, "store_id"]].drop_duplicates().assign(chosen=1)
    assert not drawn.duplicated(keys).any()
    rows = options.merge(drawn[keys]).merge(drawn, how="left").fillna({"chosen": 0})
    assert rows["chosen"].sum() == len(drawn) > 900
    rows["share"] = np.exp(beta["distance"] * rows["distance"]) * rows["size"] ** beta["log(size)"]
    rows["share"] /= rows.groupby(keys)["share"].transform("sum")
    bins = rows.assign(variance=rows["share"] * (1 - rows["share"])).groupby(rows["share"] // 0.15)
    totals = bins[["chosen", "share", "variance"]].sum()
    assert (abs(totals["chosen"] - totals["share"]) < 3.5 * np.sqrt(totals["variance"])).all()
    homeless = trips.query("left_out_because == 'no store of the chain'")
    assert set(homeless["chain"]) == {"Corner", "O'Rare"}
    assert homeless["store_id"].isna().all()
    assert homeless[keys].merge(options).empty
    assert "(Corner)" in run.findings["chains_match"]


def test_household_weeks_and_the_spend_that_they_drop(run, lines):
    by_store = lines.groupby([*HOME_WEEK, "store_id", "chain"], as_index=False)["spend"].sum()
    by_store = by_store.sort_values(["spend", "store_id"], ascending=[False, True])
    by_store["place"] = by_store.groupby(HOME_WEEK).cumcount()
    weeks = by_store.groupby(HOME_WEEK)["spend"].agg(n_stores="size", spend="sum")
    for place, name in enumerate(["first", "second"]):
        top = by_store[by_store["place"] == place].set_index(HOME_WEEK)
        weeks[f"{name}_store_id"], weeks[f"{name}_store_spend"] = top["store_id"], top["spend"]
    same(run["household_weeks"], weeks.fillna({"second_store_spend": 0}).reset_index(), HOME_WEEK)

    keys = [*HOME_WEEK, "category"]
    top = lines.merge(by_store.query("place < 2").drop(columns="spend"))
    both = top.groupby([*keys, "store_id", "chain", "place"], as_index=False)["spend"].sum()
    both["dropped_spend"] = both.groupby(keys)["spend"].transform("sum") - both["spend"]
    kept = both.sort_values(["spend", "place"], ascending=[False, True]).groupby(keys).head(1)
    assert (kept["spend"] == kept["dropped_spend"]).any()
    types = simulated()["households"][["household_id", "household_type"]]
    kept = kept.merge(types).merge(WEEKLY.rename(columns={"period": "week", "value": "price"}), how="left")
    expected = kept.drop(columns=["place", "household_type", "name"]).assign(
        quantity=kept["spend"] / kept["price"]
    )
    same(run["household_week_categories"], expected, keys)
    assert f"{kept['price'].isna().sum()} rows" in run.findings["all_priced"]

    purchases = simulated()["purchases"]
    located = purchases[~purchases["household_id"].isin(["h68", "h69"])]
    total, summary = located["spend"].sum(), run["shopping_summary"].iloc[0]
    expected = {
        "n_households": 68,
        "n_households_set_aside": 2,
        "spend_set_aside": purchases["spend"].sum() - total,
        "n_trips": len(located) / 3,
        "n_trips_drawn": lines["store_id_x"].isna().sum() / 3,
        "n_trips_no_store": (located["store_id"].isna().sum() - lines["store_id_x"].isna().sum()) / 3,
        "n_trips_outside": (located["store_id"].count() - lines["store_id_x"].count()) / 3,
        "n_household_weeks": len(weeks),
        "spend": total,
        "drawn_share": lines["spend"][lines["store_id_x"].isna()].sum() / total,
        "outside_share": 1 - lines["spend"].sum() / total,
        "further_store_share": by_store.query("place >= 2")["spend"].sum() / total,
        "other_store_share": kept["dropped_spend"].sum() / total,
        "kept_share": kept["spend"].sum() / total,
    }
    assert summary.to_dict() == pytest.approx(expected)
    assert min(expected.values()) > 0


def test_samples_are_separate_and_take_the_latest_weeks_that_are_far_enough_back(run):
    weeks, samples = run["household_weeks"], run["sample_weeks"]
    assert samples.groupby("sample")["household_id"].nunique().to_dict() == {
        "estimation": 25,
        "validation": 15,
    }
    assert samples["household_id"].nunique() == 40
    assert samples.query("wave == 3")["week"].nunique() > 4
    for household, rows in samples.groupby("household_id"):
        seen = weeks["week"][weeks["household_id"] == household]
        first, second, third = rows.sort_values("wave")["week"]
        assert third in set(seen)
        assert [first, second] == [
            seen[seen <= week - pd.Timedelta(weeks=13)].max() for week in (second, third)
        ]
    assert run.findings["samples_full"] is None

    usable = run["shopping_trips"].query("left_out_because.isna()")
    usable["position"] = usable.groupby("household_id")["date"].rank(pct=True)
    drawn = run["sample_trips"].merge(usable)
    assert len(drawn) == drawn["household_id"].nunique() == 68
    assert abs(drawn["position"].mean() - 0.5) < 3.5 * np.sqrt(1 / 12 / 68)


@pytest.mark.parametrize("sample", ["all", "estimation"])
def test_descriptives(run, options, sample):
    def table(name):
        return run[f"shopping_{name}"].query("sample == @sample", local_dict={"sample": sample})

    weeks = run["household_weeks"]
    if sample != "all":
        weeks = weeks.merge(run["sample_weeks"].query("sample == @sample"))
        ones = (weeks["n_stores"] == 1).groupby(weeks["household_id"]).sum().rename("one_stop_weeks")
        same(table("stops"), ones.value_counts(normalize=True).reset_index(name="share"), "one_stop_weeks")
    faced = options.merge(weeks[HOME_WEEK])
    priced = faced.merge(WEEKLY.rename(columns={"period": "week"}))
    nearest = faced.groupby(["chain", *HOME_WEEK])["distance"].min().groupby("chain")
    chains = {
        "store_share": faced["chain"].value_counts(normalize=True),
        "nearest_distance_mean": nearest.mean(),
        "nearest_distance_std_dev": nearest.std(),
        "size_mean": faced.groupby("chain")["size"].mean(),
        "size_std_dev": faced.groupby("chain")["size"].std(),
        "price_mean": priced.groupby("chain")["value"].mean(),
    }
    same(table("chains"), pd.DataFrame(chains).reset_index(), "chain")

    bought = run["household_week_categories"].merge(weeks[HOME_WEEK])
    spend = bought.pivot_table("spend", HOME_WEEK, "category", fill_value=0)
    within = priced["value"] - priced.groupby(["category", "chain"])["value"].transform("mean")
    categories = {
        "spend_mean": spend.mean(),
        "spend_std_dev": spend.std(),
        "zero_share": (spend == 0).mean(),
        "price_mean": priced.groupby("category")["value"].mean(),
        "price_std_dev": priced.groupby("category")["value"].std(),
        "price_std_dev_within_chain": within.groupby(priced["category"]).std(),
    }
    same(table("categories"), pd.DataFrame(categories).reset_index(), "category")

    people = simulated()["households"].merge(weeks[["household_id"]].drop_duplicates())
    weeks = weeks.set_index(HOME_WEEK)
    multi = weeks.query("n_stores > 1")
    other = 1 - spend.sum(axis=1) / (weeks["first_store_spend"] + weeks["second_store_spend"])
    series = {
        "household_size": people["household_size"],
        "income": people["income"],
        "income_per_head": people["income"] / people["household_size"],
        "weekly_spend": spend.sum(axis=1),
        "multi_stop": weeks["n_stores"] > 1,
        "multi_stop_first_store_share": multi["first_store_spend"] / multi["spend"],
        "multi_stop_second_store_share": multi["second_store_spend"] / multi["spend"],
        "other_store_share": other,
        "multi_stop_other_store_share": other[multi.index],
    }
    rows = [(name, values.count(), values.mean(), values.std()) for name, values in series.items()]
    same(table("statistics"), pd.DataFrame(rows, columns=["statistic", "n", "mean", "std_dev"]), "statistic")

    chain_of = simulated()["stores"].set_index("store_id")["chain"]
    a, b = multi["first_store_id"].map(chain_of), multi["second_store_id"].map(chain_of)
    pairs = pd.concat(pd.DataFrame({"chain": x, "other_chain": y})[a != b] for x, y in ((a, b), (b, a)))
    pairs = pairs.reset_index().merge(bought.rename(columns={"chain": "winner"}))
    keys = ["chain", "other_chain", "category"]
    wins = pairs.assign(won=pairs["chain"] == pairs["winner"]).groupby(keys)["won"]
    same(table("chain_pairs"), wins.agg(n_household_weeks="size", share="mean").reset_index(), keys)


def test_draws_depend_on_the_seed_and_not_on_row_order(run, tmp_path_factory):
    shuffled = {name: table.sample(frac=1, random_state=0) for name, table in simulated().items()}
    again = Run(tmp_path_factory.mktemp("shuffled"), "samples", **shuffled)
    reseeded = Run(tmp_path_factory.mktemp("reseeded"), "samples", settings={"seed": 1})
    for table in ("shopping_trips", "sample_weeks", "sample_trips"):
        pd.testing.assert_frame_equal(again[table], run[table])
        assert not reseeded[table].equals(run[table])


def test_with_no_size_and_too_few_households_the_run_says_what_it_did(tmp_path):
    settings = {"estimation_households": 200, "validation_households": 100, "price_index": None}
    run = Run(tmp_path, "samples", settings=settings, stores=simulated()["stores"].drop(columns="size"))
    assert run["store_draw_estimates"]["parameter"].tolist() == ["distance"]
    assert "The logit has no size" in run.findings["stores_drawn_from_logit"]
    # Ten households are seen for 17 weeks, and two have no location.
    assert "only 58 are seen" in run.findings["samples_full"]
    assert run["sample_weeks"]["sample"].value_counts().to_dict() == {"estimation": 117, "validation": 57}
    assert run["household_week_categories"]["quantity"].isna().all()
    assert run.findings["all_priced"] is None


def test_with_no_known_trips_the_nearest_store_is_used_and_a_short_panel_has_no_samples(tmp_path, options):
    purchases = simulated()["purchases"].query("date < '2020-06-29'").assign(store_id=pd.Series(dtype="str"))
    run = Run(tmp_path, purchases=purchases.astype({"store_id": "string[pyarrow]"}))
    assert run["store_draw_fit"]["method"].tolist() == ["nearest"]
    assert "nearest store is used, because only 0 trips" in run.findings["stores_drawn_from_logit"]
    keys = [*HOME_WEEK, "chain"]
    drawn = run["shopping_trips"].query("store_drawn")
    same(drawn, drawn[keys].merge(options.groupby(keys).head(1))[[*keys, "store_id"]], keys)
    assert "27 weeks at least, and the longest is 26" in run.findings["samples_full"]
    assert run["sample_weeks"].empty
    assert set(run["shopping_statistics"]["sample"]) == {"all"}


def test_a_logit_that_does_not_converge_says_so(tmp_path, run, options):
    keys = [*HOME_WEEK, "chain"]
    trips = run["shopping_trips"][[*keys, "date"]].merge(options.groupby(keys).head(1)[[*keys, "store_id"]])
    trips.loc[::3, "store_id"] = None
    run = Run(tmp_path, "trips", purchases=trips.assign(spend=1.0))
    assert "DID NOT CONVERGE" in run.findings["stores_drawn_from_logit"]
    assert run["store_draw_estimates"]["converged"].tolist() == [False, False]
    assert run["store_draw_fit"]["converged"].tolist() == [False]


@pytest.mark.parametrize(
    ("index", "table", "baskets"),
    [
        ({"method": "hedonic"}, "price_indices", ["household_type", "region"]),
        ({"by_household": True, "period": "month"}, "household_price_indices", ["household_id"]),
    ],
)
def test_a_week_takes_the_price_of_its_households_basket_in_its_thursdays_month(
    tmp_path, index, table, baskets
):
    households = simulated()["households"]
    values = index_values(
        pd.date_range("2019-12-01", periods=9, freq="MS"),
        **{name: households[name].unique() for name in baskets},
    )
    found = Run(tmp_path, "household_weeks", index, **{table: values})["household_week_categories"]
    found["period"] = (found["week"] + pd.Timedelta(days=3)).dt.to_period("M").dt.start_time
    found = found.merge(households).merge(values, how="left")
    assert found["price"].count() > 1000
    np.testing.assert_array_equal(found["price"], found["value"])


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("households", lambda t: t.drop(columns=["lat", "lon"]), "none of the 70 households has a location"),
        ("households", lambda t: t.assign(lon=-t["lon"]), r"row 2 \(household h0\).*wrong sign"),
        ("stores", lambda t: t.assign(opened=pd.Timestamp("2024-01-01")), "No store is open between"),
        ("stores", lambda t: t.assign(store_id="x" + t["store_id"], chain="x"), "No trip is to a store"),
    ],
)
def test_a_panel_that_cannot_be_placed_is_explained(tmp_path, name, change, message):
    with pytest.raises(InputError, match=message):
        Run(tmp_path, **{name: change(simulated()[name])})


INPUTS = "".join(f'[inputs.{name}]\npath = "{name}.csv"\n' for name in simulated())
SURVEY = '[inputs.income_survey]\npath = "survey.csv"\ncompute = { respondent_id = "source_row" }\n'


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (INPUTS.replace("inputs.stores", "inputs.tracts") + "[shopping]", "[shopping] needs [inputs.stores]"),
        (INPUTS + '[price_indices.main]\n[shopping]\nprice_index = "mian"', 'Did you mean "main"'),
        (INPUTS + '[shopping]\nincome_predictors = "region"', "needs [inputs.income_survey]"),
        (INPUTS + SURVEY + "[shopping]", "is not used until"),
        (INPUTS + "[shopping]\nneares = 3", 'Did you mean "nearest"'),
    ],
)
def test_a_section_that_lacks_what_it_names_is_explained(tmp_path, settings, message):
    Study(tmp_path).set(settings)
    with pytest.raises(InputError, match=re.escape(message)):
        load_study(tmp_path)


def test_a_study_runs_from_files_with_a_price_index_and_an_income_survey(tmp_path, run):
    study = Study(tmp_path)
    for name, table in simulated().items():
        study.save(name, table)
    sizes, regions = np.tile([1, 2, 3], 20), np.tile(["east", "west"], 30)
    income = 10_000 + 5000 * sizes + 2000 * (regions == "west")
    study.save("survey", pd.DataFrame({"Household Size": sizes, "region": regions, "income": income}))
    study.set(
        f'{INPUTS}{SURVEY}[price_indices.main]\nchains = ["North", "South"]\n[shopping]\nnearest = {NEAREST}\n'
        'price_index = "main"\nincome_predictors = ["Household Size", "region"]'
    )
    result = study.run()
    found = study.sql("from household_week_categories")
    same(
        found, run["household_week_categories"].drop(columns=["price", "quantity"]), [*HOME_WEEK, "category"]
    )
    assert found.query("chain == 'North'")["quantity"].gt(0).all()
    assert f"{run['shopping_summary']['outside_share'][0]:.1%} is outside their choice sets" in result.out

    homes = simulated()["households"]
    predicted = 10_000 + 5000 * homes["household_size"] + 2000 * (homes["region"] == "west")
    expected = homes[["household_id"]].assign(
        income=homes["income"].fillna(predicted.clip(upper=27_000)), income_predicted=homes["income"].isna()
    )
    same(study.sql("from household_incomes"), expected, "household_id")
    beyond = (homes["income"].isna() & (homes["household_size"] == 4)).sum()
    assert f"{beyond} households predicted an income outside" in " ".join(result.err.split())
