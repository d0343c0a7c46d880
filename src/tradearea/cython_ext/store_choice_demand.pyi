from numpy import ndarray as Array

class Shoppers:
    def __init__(
        self,
        start: Array,
        outlet: Array,
        distance: Array,
        outlets: Array,
        nodes: Array,
        b_distance: float,
        gamma: float,
        a_price: float,
        threads: int,
    ) -> None: ...
    def demand(
        self,
        pair_entry: Array,
        tract_entry: Array,
        entry_partner: Array,
        entry_link: Array,
        spend: Array,
        slope: Array,
    ) -> None: ...
    def visits(self, trips: Array, spend: Array, odd: Array) -> None: ...
    def sensitivities(self, pair_entry: Array, tract_entry: Array, out: Array) -> None: ...
    def compensation(self, intercept: Array, slope: Array, out: Array) -> None: ...
