"""The kernel of the two-stage index, against pandas."""

import numpy as np
import pandas as pd
import pytest

from tradearea.estimation.price_indices.group_prices import GroupPrices


@pytest.mark.parametrize("seed", range(20))
def test_a_product_takes_its_median_then_its_quarters_then_the_nearest(seed):
    rng = np.random.default_rng(seed)
    # The fourth quarter had no sales at all, and a period may have lines of the next quarter.
    place = np.r_[0:9, 12:18]
    calendar = pd.DataFrame({"quarter_no": place // 3, "place": place})
    n = rng.choice([1, 4, 30, 600])
    period = rng.choice(rng.choice(len(place), 5), n)
    quarter = (place[period] + rng.integers(2, size=n)) // 3
    price = rng.uniform(1, 2, n).round(rng.choice([1, 6]))
    lines = pd.DataFrame({"listing_no": 7, "period_no": period, "quarter_no": quarter, "price": price})
    prices = GroupPrices(np.array([4]), 1, 2, calendar)
    prices.add(
        pd.DataFrame({"listing_no": [7], "product_no": 3, "group_no": 4, "chain_no": 0}),
        pd.DataFrame({"product_no": [3], "type_no": 1, "weight": 0.3}),
        lines,
    )
    found = prices.relatives(0)

    seen = lines.groupby("period_no").price.median()
    nearest = seen.iloc[np.abs(place[:, None] - place[seen.index]).argmin(axis=1)].reset_index(drop=True)
    by_quarter = calendar.quarter_no.map(lines.groupby("quarter_no").price.median())
    expected = seen.reindex(calendar.index).fillna(by_quarter).fillna(nearest)
    np.testing.assert_allclose(found.relative, expected / expected[0], rtol=1e-14)
    assert found.imputed.tolist() == (~calendar.index.isin(seen.index)).tolist()
    assert set(found.type_no) == {1} and set(found.group_no) == {4}
