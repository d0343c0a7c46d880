from numpy import ndarray

TILE: int
PARAMETERS: tuple[str, ...]

def trip_scores(
    x: ndarray,
    trips: ndarray,
    start: ndarray,
    options: ndarray,
    chain: ndarray,
    chosen_chain: ndarray,
    widest: int,
    price_range: float,
    values: ndarray,
    scores: ndarray,
    threads: int,
) -> None: ...
