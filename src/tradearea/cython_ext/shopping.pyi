from numpy import ndarray as Array

def quantities(net: Array, curvature: Array, value: Array, out: Array) -> None: ...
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
