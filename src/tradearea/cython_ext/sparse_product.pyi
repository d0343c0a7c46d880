from numpy import ndarray
from scipy.sparse import csr_array

def product_rows(left: csr_array, right: csr_array, rows: ndarray) -> tuple[ndarray, ndarray, ndarray]: ...
