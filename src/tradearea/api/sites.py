"""Where a new store would do best."""

from typing import Any

from tradearea.api.fitted import FitBase
from tradearea.api.frames import warn
from tradearea.api.scenarios import setting_of
from tradearea.competition.planning.sites import Ranking, rank_sites
from tradearea.errors import InputError
from tradearea.study.loading import validated
from tradearea.study.sites import Sites


class SiteMethods(FitBase):
    def sites(self, chain: str, **settings: Any) -> Ranking:
        """Ranks H3 cells by a new store's revenue, net of what it takes from its owner's other stores.

        `settings` are the keys of `[sites.NAME]`, such as `format`, `size`, `region` and `resolution`.
        """
        if "model" in settings:
            raise InputError("model belongs to study files. Call sites on each fit instead.")
        wanted = validated(Sites, {"chain": chain, **settings})
        result = rank_sites(setting_of(self._flows.fitted, self._data), wanted)
        for caution in result.cautions:
            warn(caution)
        return result
