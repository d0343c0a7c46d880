from numpy import ndarray as Array
from scipy.sparse import csc_array

class JointProfits:
    def __init__(
        self,
        by_store: csc_array,
        run_tract: Array,
        run_share: Array,
        run_mu: Array,
        outside: Array,
        budget: Array,
        steepness: Array,
        margin: Array,
    ) -> None: ...
    def of(self, start: Array, members: Array, rise: Array, growing: bool) -> Array: ...
