"""The data of a map of tracts by their change in prices, or by what they lose."""

import pandas as pd

from tradearea.report.geography import MOST_POINTS, cell_levels, columns
from tradearea.report.source import Row

_PLACES = {"lat": 3, "lon": 3, "count": 0, "price_change": 4, "least": 3, "most": 3}


def price_map(tracts: pd.DataFrame, noun: str, loss: str) -> Row:
    """`count` is a tract's number of `noun`s. `least` and `most` bound the loss of each, which `loss` names."""
    # Cells hold sums, which the script divides.
    amounts = pd.DataFrame(
        {
            "tracts": 1,
            "count": tracts["count"],
            "spend": tracts["spend"],
            "price_change": tracts["price_change"] * tracts["spend"],
            "least": tracts["least"] * tracts["count"],
            "most": tracts["most"] * tracts["count"],
        }
    )
    return {
        "noun": noun,
        "loss": loss,
        "tracts": columns(tracts.drop(columns="spend"), **_PLACES),
        "levels": cell_levels(tracts, amounts) if len(tracts) > MOST_POINTS else [],
    }
