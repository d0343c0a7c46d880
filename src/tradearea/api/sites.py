"""New sites."""

from tradearea.api.fitted import FitBase


class SiteMethods(FitBase):
    pass
