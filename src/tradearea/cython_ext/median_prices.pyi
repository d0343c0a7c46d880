from numpy import ndarray

def add_prices(
    listing: ndarray,
    period: ndarray,
    quarter: ndarray,
    price: ndarray,
    quarter_of: ndarray,
    place: ndarray,
    n_quarters: int,
    shelf: ndarray,
    weights: ndarray,
    prices: ndarray,
    imputed: ndarray,
    threads: int,
) -> None: ...
