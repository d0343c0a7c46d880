from numpy import ndarray
from scipy.sparse import csc_array

class Repricing:
    def __init__(
        self,
        tract_run: ndarray,
        run_start: ndarray,
        store: ndarray,
        within: ndarray,
        run_share: ndarray,
        run_mu: ndarray,
        outside: ndarray,
        budget: ndarray,
        n_stores: int,
    ) -> None: ...
    def at(self, e: ndarray, margin: ndarray, owner: ndarray) -> tuple[ndarray, ndarray, ndarray]: ...
    def joint_profits(
        self,
        by_store: csc_array,
        run_tract: ndarray,
        steepness: ndarray,
        margin: ndarray,
        start: ndarray,
        members: ndarray,
        rise: ndarray,
        growing: bool,
    ) -> ndarray: ...
