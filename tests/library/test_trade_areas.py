import numpy as np
import pandas as pd
import pytest
import shapely
from plain_model import haversine
from small_market import SETTINGS, TRUTH, plain, small_market

import tradearea
from tradearea.errors import InputError
from tradearea.spatial.outlines import Cells


@pytest.fixture(scope="module")
def market():
    stores, tracts = small_market(n_stores=24, n_tracts=120)
    # Twins tie on every key.
    return stores, pd.concat(
        [tracts.assign(tract_id="u" + tracts["tract_id"])[:30], tracts], ignore_index=True
    )


@pytest.fixture(scope="module")
def fit(market):
    return tradearea.fit(*market, **SETTINGS, fixed=TRUTH)


@pytest.mark.parametrize(
    ("order", "share"), [("revenue", 0.8), ("distance", 0.5), ("share", 0.65), ("revenue", 1)]
)
def test_areas_are_those_of_a_plain_loop(fit, market, order, share):
    stores, tracts = market
    shares, distance = plain(stores, tracts).shares(TRUTH), haversine(tracts, stores)
    spend = shares * (TRUTH["alpha"] * tracts["population"] * tracts["income"]).to_numpy()[:, None]
    lead = {"revenue": -spend, "distance": distance, "share": -shares}[order]
    found = fit.trade_areas(share, order=order, polygons=False)
    for s, store in enumerate(stores["store_id"]):
        ranked = sorted(
            np.flatnonzero(spend[:, s]), key=lambda t: (lead[t, s], distance[t, s], tracts["tract_id"][t])
        )
        taken = []
        while ranked and (share == 1 or spend[taken, s].sum() < share * spend[:, s].sum()):
            taken.append(ranked.pop(0))
        assert list(found.tracts["tract_id"][found.tracts["store_id"] == store]) == list(
            tracts["tract_id"][taken]
        )
        wanted = {
            "n_tracts": len(taken),
            "population": tracts["population"][taken].sum(),
            "revenue_share": spend[taken, s].sum() / spend[:, s].sum(),
            "market_share": spend[taken, s].sum() / spend[taken].sum(),
            "mean_distance": np.average(distance[taken, s], weights=spend[taken, s]),
            "reach": distance[taken, s].max(),
        }
        assert found.stores.set_index("store_id").loc[store, list(wanted)].to_dict() == pytest.approx(wanted)


def test_a_polygon_holds_its_own_tracts_and_no_others(fit, market):
    found, tracts = fit.trade_areas(chain="a"), market[1]
    assert set(found.polygons["chain"]) == {"A"}
    assert found.polygons.crs == "EPSG:4326"
    for row in found.polygons.itertuples():
        own = found.tracts["tract_id"][found.tracts["store_id"] == row.store_id].str.removeprefix("u")
        inside = shapely.contains_xy(row.geometry, tracts["lon"], tracts["lat"])
        assert set(tracts["tract_id"][inside].str.removeprefix("u")) == set(own)


@pytest.mark.parametrize(
    ("lat", "lon", "shape"),
    [
        (41, -93, "random"),
        (-17, 180, "random"),
        (69, 20, "wide"),
        (0, 10, "grid"),
        (50, 0, "line"),
        (5, 5, "one"),
    ],
)
def test_an_outline_is_the_land_nearest_to_its_places(lat, lon, shape):
    rng = np.random.default_rng(0)
    offsets = {
        "grid": np.mgrid[-3:4, -3:4].reshape(2, -1).T * 0.05,
        "line": np.c_[np.linspace(-0.2, 0.2, 9), np.zeros(9)],
        "one": np.zeros((1, 2)),
        "wide": np.r_[rng.uniform(-0.3, 0.3, (40, 2)), rng.uniform(-1, 1, (80, 2)) - [45, 30]],
    }.get(shape, rng.uniform(-0.3, 0.3, (40, 2)))

    def around(offsets):
        return pd.DataFrame({"lat": lat + offsets[:, 0], "lon": (lon + offsets[:, 1] + 180) % 360 - 180})

    places, probes = around(offsets), around(rng.uniform(-0.4, 0.4, (4000, 2)))
    members = np.arange(0, min(len(places), 40), 2)
    [outline] = Cells(places, 6.0).outlines([members])
    assert outline.is_valid
    assert outline.geom_type == "MultiPolygon"
    assert np.abs(outline.bounds).max() <= 180
    distance = np.c_[haversine(probes, places, "km"), np.full(len(probes), 6.0)]
    ours, others = distance[:, members].min(axis=1), np.delete(distance, members, axis=1).min(axis=1)
    # Circles have 32 sides, which cut up to 30 m off.
    clear = np.abs(ours - others) > 0.05
    inside = shapely.contains_xy(outline, probes["lon"], probes["lat"])
    assert inside.any()
    assert (inside == (ours < others))[clear].all()


def test_a_store_with_no_customers_has_no_area(market):
    stores, tracts = market
    with pytest.warns(UserWarning, match="No tract's choice set"):
        fit = tradearea.fit(
            stores.assign(lat=np.r_[42.3, stores["lat"][1:]]), tracts, **SETTINGS, fixed=TRUTH
        )
    with pytest.warns(UserWarning, match="No trade area for 1 store with no predicted customers: s000"):
        assert fit.trade_areas(stores="s000").polygons.empty


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"stores": ["s001", 7]}, "1 store that the model does not have: 7"),
        ({"owner": "E"}, 'has no owner "E"'),
        ({"owner": "A", "chain": "A"}, "only one of"),
        ({"share": 80}, "less than or equal to 1"),
    ],
)
def test_refusals(fit, settings, message):
    with pytest.raises(InputError, match=message):
        fit.trade_areas(**settings)
