"""The keys of a `store_choice` model that take it from households to the map. Changing them refits nothing."""

from tradearea.study.sections import Section


class StoreDemand(Section):
    pass
