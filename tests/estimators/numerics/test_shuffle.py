"""The quick shuffle against numpy's."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from teamiv.estimators.numerics.shuffle import shuffled_labels


@pytest.mark.parametrize("source", [np.random.PCG64, np.random.MT19937])
@pytest.mark.parametrize(
    ("n", "count"), [(11, 5), (20_001, 2), (2**16 + 1, 256), (2**16, 257), (150_003, 5)]
)
def test_labels_and_generator_end_as_with_numpy(n, count, source):
    ours, numpys = np.random.Generator(source(n)), np.random.Generator(source(n))
    for _ in range(2):  # the second may start in the middle of a 64-bit draw
        expected = np.arange(n) % count
        numpys.shuffle(expected)
        assert_array_equal(shuffled_labels(n, count, ours), expected, strict=True)
    assert ours.random() == numpys.random()
