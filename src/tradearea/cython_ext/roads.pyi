from numpy import ndarray

class Searcher:
    def __init__(
        self,
        start: ndarray,
        head: ndarray,
        cost: ndarray,
        exit_junction: ndarray,
        exit_target: ndarray,
        exit_cost: ndarray,
        n_targets: int,
    ) -> None: ...
    def run(
        self,
        seed_start: ndarray,
        seed_node: ndarray,
        seed_cost: ndarray,
        limits: ndarray,
        most: ndarray,
        tie_mask: int,
        junctions: bool,
    ) -> tuple[ndarray, ndarray]: ...

def nearest_segments(
    points: ndarray,
    cells: ndarray,
    segments: ndarray,
    lon: ndarray,
    lat: ndarray,
    per_degree: int,
    longest: float,
    reach: float,
) -> tuple[ndarray, ndarray, ndarray]: ...
