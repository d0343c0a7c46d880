"""The margins that the user has, by store or by chain."""

import numpy as np
import pandas as pd

from tradearea.errors import InputError, suggestion
from tradearea.estimation.core.rows import first_row, point_to
from tradearea.names import column_name


def known_margins(stores: pd.DataFrame, given: str | dict[str, float] | None) -> np.ndarray:
    """NaN where a store's margin is not known."""
    if not isinstance(given, str):
        for chain in sorted(set(given or ()) - set(chains := stores["chain"].unique())):
            raise InputError(
                f'known_margins names the chain "{chain}", which has no store in the model. {suggestion(chain, chains)}'
            )
        return stores["chain"].map(given or {}).to_numpy(float, na_value=np.nan)
    if (column := given if given in stores else column_name(given)) not in stores:
        raise InputError(
            f'known_margins = "{given}" is not a column of the stores. {suggestion(given, stores.columns)}'
        )
    margins = pd.to_numeric(stores[column], errors="coerce").to_numpy(float, na_value=np.nan)
    if (wrong := stores[column].notna().to_numpy() & ~((margins > 0) & (margins < 1))).any():
        raise InputError(
            f"{point_to(stores, 'store', wrong)}: {column} is {first_row(stores, 'store', wrong)[column]}, and no price "
            "sensitivity (beta) gives that margin. A margin is a fraction of price between 0 and 1, such as 0.27. "
            "Leave it blank where it is not known."
        )
    if np.isnan(margins).all():
        raise InputError(
            f'known_margins = "{given}" is blank for every store. Fill it in, or remove the key.'
        )
    return margins
