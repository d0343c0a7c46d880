"""Whether a price index stands on prices that were seen."""

import pandas as pd

from tradearea.errors import counted, listing
from tradearea.estimation.core.reliability import MATERIAL
from tradearea.study.prices import PriceIndex

# The imputed shares from which a value is mostly imputed, and as good as wholly.
MOSTLY, WHOLLY = 0.5, 0.9
# The share of one chain's values in a category that may be wholly imputed without a word.
_FEW = 0.2


def imputed_prices(
    index: PriceIndex,
    chains: pd.DataFrame,
    categories: pd.DataFrame,
    periods: pd.DataFrame,
    series: pd.DataFrame,
) -> list[tuple[str, str]]:
    """A reason not to rely on the index if the fault is wide, and a plain warning if it is in a few series.

    Each frame has a `label`, its `n` values, their mean `imputed` share, and the share of them `wholly` imputed.
    """
    if not (n := int(chains["n"].sum())):
        return []
    imputed, wholly = (float(chains[column] @ chains["n"]) / n for column in ("imputed", "wholly"))
    thin = {
        "chains": chains["label"][chains["imputed"] > MOSTLY],
        "categories": categories["label"][categories["imputed"] > MOSTLY],
        "periods from": periods["label"][periods["imputed"] >= WHOLLY].sort_values(),
    }
    is_wide = imputed > MOSTLY or wholly >= MATERIAL or len(thin["chains"]) or len(thin["categories"])
    if not is_wide:
        thin["series"] = series["label"][series["wholly"] >= _FEW]
    places = "; ".join(f"the {noun} {listing(found, 4)}" for noun, found in thin.items() if len(found))
    if not (is_wide or places):
        return []
    how = (
        "carried forward or back from other periods"
        if index.method == "two_stage"
        else "predicted from other chains and periods"
    )
    remedies = ['use  period = "month"'] * (index.period_length == "week") + [
        "leave out thin chains with chains",
        "give a product whose barcode changed one product_id",
    ]
    message = (
        f"{round(wholly * n):,} of {counted(n, 'value')} have at least {WHOLLY:.0%} of their weight on imputed "
        f"prices, and the mean is {imputed:.0%}. Those prices are {how}, so real changes in price are missed."
        f"{places and f' Most affected: {places}.'} See imputed_share in the table price_indices. To see more "
        f"prices, {', or '.join(remedies)}."
    )
    return [("imputed_prices" if is_wide else "prices_observed", message)]
