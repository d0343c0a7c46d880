"""The keys of a model's `validation`."""

from tradearea.study.sections import Count, Section


class Validation(Section):
    folds: Count = 5
