from typing import Any

from numpy import ndarray

def basket_sums(
    price: ndarray,
    weeks: ndarray,
    week: ndarray,
    pooled: ndarray,
    baskets: ndarray,
    extra: ndarray,
    first: ndarray,
    item: ndarray,
    max_units: int,
    xi: ndarray,
    phi: ndarray,
    travel: ndarray,
    alpha: ndarray,
    cost: ndarray,
    weight: ndarray | None,
    threads: int,
    one_chain: bool = ...,
    has_rest: bool = ...,
    shift: ndarray | None = ...,
    by_week: ndarray | None = ...,
    by_stops: ndarray | None = ...,
) -> Any: ...
