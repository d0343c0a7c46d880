"""A merger under other settings, as a method of a fit."""

from collections.abc import Mapping, Sequence
from typing import Any

from tradearea.api.deal import make_deal
from tradearea.api.fitted import FitBase
from tradearea.api.frames import warn
from tradearea.api.prices import checked_screen
from tradearea.competition.sensitivity import Sensitivity, Solved, compared, in_setting, outcome
from tradearea.errors import InputError
from tradearea.study.loading import validated
from tradearea.study.merger import Merger
from tradearea.study.sensitivity import settings_of


class SensitivityMethods(FitBase):
    def sensitivity(
        self, parties: Sequence[str], others: Mapping[str, Mapping[str, Any]], **settings: Any
    ) -> Sensitivity:
        """Screens one merger under several settings, and compares the results.

        Parameters
        ----------
        parties : list of str
            The two or more owners that merge.
        others : dict
            For each name, the keys that differ, such as {"3 miles": {"areas": {"radius": 3}}}. The key
            `model` takes another fit.
        **settings
            The merger's own settings: the keys under Other Parameters.

        Returns
        -------
        Sensitivity
            The `totals` under each setting, and the `stores` that are flagged under all, some or none.

        Other Parameters
        ----------------
        bought, market, areas, guidelines, thresholds, margin, prices, savings, known_margins, max_evaluations
            As in `merger`.
        """
        for key in sorted(settings.keys() & {"model", "compare_with", "remedy", "sensitivity"}):
            raise InputError(f"{key} is not a setting of sensitivity. Remove it.")
        merger = validated(Merger, {"parties": parties, **settings, "sensitivity": others})
        fits = {name: changes.get("model", self) for name, changes in merger.sensitivity.items()}
        named = {
            name: changes | {"model": name} if "model" in changes else changes
            for name, changes in merger.sensitivity.items()
        }
        outcomes, solved = {}, Solved()
        for name, each in settings_of(merger.model_copy(update={"sensitivity": named})).items():
            with in_setting(name):
                if not isinstance(fit := fits.get(name, self), FitBase):
                    raise InputError("model must be a fit, from tradearea.fit or tradearea.borrow.")
                checked_screen(each)
                flows = fit._flows
                deal = make_deal(each, flows.market.stores, flows.market.tracts)
                outcomes[name] = outcome(flows.market.stores, flows, deal, each, fit._data.measure, solved)
            warn(*(f'Under "{name}": {message}' for message in outcomes[name].warnings))
        return compared(outcomes)
