from numpy import ndarray
from scipy.sparse import csr_array

from tradearea.cython_ext.layout import Layout

class Kernel:
    def __init__(
        self,
        layout: Layout,
        coefficient: ndarray,
        pair: ndarray,
        basis: ndarray,
        outside: ndarray,
        mu: ndarray,
        budget: ndarray,
        threads: int,
    ) -> None: ...
    def utilities(self, out: ndarray) -> None: ...
    def shares(self, within: ndarray, nest_share: ndarray, outside_share: ndarray) -> None: ...
    def revenues(self, out: ndarray) -> None: ...
    def jacobian(
        self,
        features: csr_array,
        feature_pair: ndarray,
        term_feature: ndarray,
        term_basis: ndarray,
        outside_terms: ndarray,
        revenue: ndarray,
        out: ndarray,
    ) -> None: ...
