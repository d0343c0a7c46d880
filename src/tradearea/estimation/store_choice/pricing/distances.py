"""How far the stores of the choice sets are, by region: table 14 of Skrainka (2012)."""

import pandas as pd

from tradearea.estimation.store_choice.pricing.territory import ALL, Territory
from tradearea.spatial.sphere import KM_PER_UNIT

# In kilometres, as in the paper, or in minutes.
_FAR = 20.0


def distances(land: Territory) -> pd.DataFrame:
    pairs, far = land.pairs, _FAR if land.network else _FAR / KM_PER_UNIT[land.unit]
    region, rows = land.market.tracts["region"].to_numpy(), []
    for name in [ALL, *sorted(set(region[pairs.sizes > 0]) - {ALL})]:
        inside = ((region == name) | (name == ALL)) & (pairs.sizes > 0)
        values = pd.Series(pairs.distance[inside[pairs.tract]])
        rows.append(
            {
                "region": name,
                "n_tracts": int(inside.sum()),
                "n_pairs": len(values),
                "mean": values.mean(),
                "median": values.median(),
                "q75": values.quantile(0.75),
                "std_dev": values.std(),
                "far": far,
                "share_far": (values > far).mean(),
            }
        )
    return pd.DataFrame(rows)
