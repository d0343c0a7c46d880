from numpy import ndarray as Array

def choose(
    net: Array,
    curvature: Array,
    cost: Array,
    route: Array,
    distance: Array,
    n_places: Array,
    uniform: Array,
    choice: Array,
    quantity: Array,
) -> None: ...
