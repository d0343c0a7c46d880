from numpy import ndarray as Array

from tradearea.cython_ext.nested_logit import Kernel

def screens(
    kernels: list[Kernel], sets: Array, owner: Array, party: Array, kept_by: Array, reaches: Array
) -> tuple[Array, Array, Array, Array, Array]: ...
