from numpy import ndarray as Array

FACTS: list[str]
SHOCKS: list[str]
BETAS: list[str]
SIGMAS: list[str]
ALPHAS: list[str]
GAMMAS: list[str]
FURTHER_COSTS: list[str]
BY_CATEGORY: list[str]
KINDS: list[str]
OWN_INSTRUMENTS: list[str]
LAST_ROWS: list[tuple[str, str]]
PAIR_TERMS: int
TRIES: int

class Households:
    def __init__(
        self,
        n_places: Array,
        chain: Array,
        earlier: Array,
        facts: Array,
        area: Array,
        distance: Array,
        route: Array,
        price: Array,
        band: Array,
        pairs: Array,
        n_chains: int,
        individual: bool,
        slides: bool,
        start: dict[str, int],
        recorded: bool,
        unseen: float,
        extra: Array,
        n_priced: int,
    ) -> None: ...
    def observe(
        self, choice: Array, quantity: Array, bought: Array, at_first: Array, moments: Array
    ) -> None: ...
    def expect(
        self,
        theta: Array,
        shocks: Array,
        nu: Array,
        nu_week: Array,
        curvature: Array,
        pair_terms: Array,
        shrinkage: Array | None,
        moments: Array,
        derivatives: bool,
        thin: float,
        threads: int,
    ) -> Array: ...
