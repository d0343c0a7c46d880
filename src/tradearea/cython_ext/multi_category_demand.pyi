import numpy as np

def add_by_store(
    weeks: tuple[np.ndarray, ...],
    recorded: bool,
    probability: np.ndarray,
    by_store: np.ndarray,
    one_stop: np.ndarray,
) -> None: ...
def add_by_chain(
    weeks: tuple[np.ndarray, ...],
    chain: np.ndarray,
    price: np.ndarray,
    scale: np.ndarray,
    kind: np.ndarray,
    widths: np.ndarray,
    best: np.ndarray,
    levels: np.ndarray,
    slopes: np.ndarray,
    shopper_slopes: np.ndarray,
    held: np.ndarray,
) -> None: ...
