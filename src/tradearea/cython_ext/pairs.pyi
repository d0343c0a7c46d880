from numpy import ndarray

def rank_pairs(
    tract: ndarray,
    store: ndarray,
    distance: ndarray,
    n_tracts: int,
    tie_rank: ndarray,
    small_chain: ndarray,
    most: int,
    tie_width: float,
    threads: int,
) -> tuple[ndarray, ndarray, ndarray]: ...
