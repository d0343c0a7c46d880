"""Remedies."""

from tradearea.api.fitted import FitBase


class RemedyMethods(FitBase):
    pass
