"""Sets and p-values from draws, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from teamiv.estimators.mixture.posterior import Posterior

QUANTILES = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)


def of(draws):
    return Posterior.of(draws, np.ones(len(draws)))


def test_a_normal_gives_the_usual_interval():
    posterior = of(3 + 2 * QUANTILES)
    assert (posterior.median, posterior.sd) == pytest.approx((3, 2), abs=0.01)
    assert np.ravel(posterior.highest_density(0.95).intervals) == pytest.approx(
        [-0.92, 6.92], abs=0.05
    )


@pytest.mark.parametrize("z", [0.5, -1.5, 2.2, 3.5, -5])
def test_a_normal_gives_the_usual_p_value(z):
    p = of(z + QUANTILES).p_value(1e6)
    assert stats.norm.isf(p / 2) == pytest.approx(abs(z), rel=0.04)


def test_two_modes_give_two_pieces_with_their_weights():
    draws = np.concatenate([QUANTILES, 20 + QUANTILES])
    posterior = Posterior.of(draws, np.repeat([0.7, 0.3], 4000))
    pieces = posterior.highest_density(0.95)
    # The ends have one density: 0.7 φ(a) = 0.3 φ(b), with 0.7 Φ(−a) + 0.3 Φ(−b) = 0.025.
    assert np.ravel(pieces.intervals) == pytest.approx([-2.13, 2.13, 18.31, 21.69], abs=0.15)
    assert posterior.weights(pieces) == pytest.approx((0.677, 0.273), abs=0.01)


def test_zero_between_two_modes_is_no_evidence_of_an_effect():
    assert of(np.concatenate([QUANTILES - 10, QUANTILES[::2] + 10])).p_value(30) > 0.05
