from numpy import ndarray as Array

from tradearea.cython_ext.nested_logit import Kernel

class Repricing:
    def __init__(self, kernel: Kernel) -> None: ...
    def at(self, e: Array, margin: Array, owner: Array) -> tuple[Array, Array, Array]: ...
