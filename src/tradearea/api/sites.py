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

        Parameters
        ----------
        chain : str
            The new store's chain.
        **settings
            The keys under Other Parameters.

        Returns
        -------
        Ranking
            All the `cells`, best first, and a `shortlist`.

        Other Parameters
        ----------------
        like : str, optional
            For a chain that the fit has not seen, the chain to treat it as.
        owner, format, size : optional
            The new store's. The defaults come from the chain's other stores.
        columns : dict, optional
            Its values of other store columns that the model reads.
        region : str or list of str, optional
            The regions to search. The default is the whole map.
        resolution : int, default 7
            The H3 resolution. A cell is about 5 square kilometres at 7.
        within : float, optional
            A cell's centre must be this near to a tract. The default is 2, or more for larger cells.
        cells : list of str, optional
            H3 cells to rank, in place of `region`, `resolution` and `within`.
        top : int, default 10
            The length of the shortlist.
        apart : float, default 3
            The least distance between cells of the shortlist.
        """
        if "model" in settings:
            raise InputError("model belongs to study files. Call sites on each fit instead.")
        wanted = validated(Sites, {"chain": chain, **settings})
        result = rank_sites(setting_of(self._flows.fitted, self._data), wanted)
        for caution in result.cautions:
            warn(caution)
        return result
