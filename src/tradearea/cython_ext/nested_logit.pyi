from numpy import ndarray as Array

from tradearea.cython_ext.layout import Tiles

class Kernel:
    def __init__(
        self,
        tiles: Tiles,
        coefficient: Array,
        pair: Array,
        basis: Array,
        outside: Array,
        outside_slopes: Array,
        mu: Array,
        budget: Array,
        threads: int,
    ) -> None: ...
    def utilities(self) -> Array: ...
    def shares(self) -> tuple[Array, Array, Array]: ...
    def responses(self, moves: Array) -> Array: ...
    def large_shares(self, least: float) -> list[Array]: ...
    def revenues(self) -> Array: ...
