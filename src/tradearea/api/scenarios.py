"""What if stores open, close, resize or rebrand."""

from typing import Any

import pandas as pd

from tradearea.api.fitted import FitBase
from tradearea.api.frames import Frames, warn
from tradearea.competition.planning.setting import Setting
from tradearea.competition.planning.what_if import WhatIf, what_if
from tradearea.errors import InputError
from tradearea.estimation.core.frames import checked
from tradearea.estimation.revenue.results import Fitted
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.loading import validated
from tradearea.study.scenarios import Scenario


class ScenarioMethods(FitBase):
    def what_if(self, *, distances: pd.DataFrame | None = None, **changes: Any) -> WhatIf:
        """Every store's revenue after stores open, close, resize or rebrand.

        Parameters
        ----------
        distances : DataFrame, optional
            The new stores' rows, for a fit that has a distance table.
        **changes
            The keys under Other Parameters.

        Returns
        -------
        WhatIf
            Revenue before and after, for `stores`, `chains` and `owners`.

        Other Parameters
        ----------------
        open : dict or list of dict
            New stores. Each has a chain, and lat and lon or an H3 cell. It may have store_id, and like,
            owner, format, size and columns as in `sites`.
        close : list
            Stores, as ids or as conditions such as {"chain": "Birch Foods"}.
        resize : dict or list of dict
            Each has stores as in `close`, and a new size or a factor. It may have columns.
        rebrand : dict or list of dict
            Each has stores as in `close`, and their new chain. It may have like, owner, format and columns.
        """
        if "model" in changes:
            raise InputError("model belongs to study files. Call what_if on each fit instead.")
        result = what_if(setting_of(self._flows.fitted, self._data, distances), validated(Scenario, changes))
        for caution in result.cautions:
            warn(caution)
        return result


def setting_of(fitted: Fitted, data: Frames, more: pd.DataFrame | None = None) -> Setting:
    distances = data.distances
    if more is not None:
        if distances is None:
            raise InputError(
                "The fit uses great-circle distances, and so do its new stores. Remove distances."
            )
        more = checked(more, "distances")
        if len(old := more["store_id"][more["store_id"].isin(fitted.market.stores["store_id"])]):
            raise InputError(f"distances is for new stores, and has store {old.iloc[0]}. Remove its rows.")
        distances = pd.concat([distances[~distances["store_id"].isin(more["store_id"])], more])
    return Setting(fitted, fitted.estimate.model.choice_sets or ChoiceRule(), data.unit, distances)
