import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from tradearea.cython_ext.sparse_product import product_rows


@given(st.integers(0, 1000), st.integers(1, 14), st.integers(0, 14), st.sampled_from([0.0, 0.1, 0.5, 1.0]))
def test_rows_are_those_of_the_dense_product_off_its_diagonal(seed, width, n_rows, density):
    rng = np.random.default_rng(seed)
    left, right = (
        rng.normal(size=shape) * (rng.random(shape) < density) for shape in ((width, 9), (9, width))
    )
    rows = rng.integers(width, size=n_rows)
    expected = left @ right
    np.fill_diagonal(expected, 0)
    row, column, value = product_rows(sparse.csr_array(left), sparse.csr_array(right), rows)
    assert len(value) == np.count_nonzero(expected[rows])
    found = sparse.coo_array((value, (row, column)), shape=(n_rows, width)).toarray()
    np.testing.assert_allclose(found, expected[rows], atol=1e-13)
