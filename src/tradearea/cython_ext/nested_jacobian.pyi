from numpy import ndarray as Array
from scipy.sparse import csr_array

from tradearea.cython_ext.nested_logit import Kernel

class Jacobian:
    def __init__(
        self, kernel: Kernel, features: csr_array, feature_pair: Array, term_feature: Array, term_basis: Array
    ) -> None: ...
    def of(self, stores: Array, logs: bool) -> tuple[Array, Array]: ...
