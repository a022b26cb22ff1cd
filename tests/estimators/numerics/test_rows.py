"""Passes over the rows, against the same sums on the whole matrix."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from teamiv.estimators.numerics.rows import Rows


@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray, np.float32])
@pytest.mark.parametrize(
    ("n", "L", "threads"),
    [(7, 1, 1), (17_000, 10, 2), (300, 13, 1), (300, 14, 1), (9001, 37, 2), (8200, 260, 1)],
)
def test_each_folds_cross_products(n, L, threads, layout):
    rng = np.random.default_rng(n)
    Z, (y, d), shift = layout(rng.normal(size=(n, L))), rng.normal(size=(2, n)), rng.random(L + 2)
    fold = np.where(np.arange(n) < 3, 2, rng.integers(0, 2, n))  # most pieces lack the last fold
    X = np.column_stack([np.column_stack([Z, d, y]) - shift, np.ones(n)])
    expected = [X[fold == k].T @ X[fold == k] for k in range(3)]
    assert_allclose(Rows(y, d, Z, shift, fold, 3, threads).grams(), expected, atol=1e-9)
