"""Pseudo-SNPs drawn in batches, against the same rule applied to one candidate at a time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from teamiv.config import StressTest
from teamiv.studies.pseudo_snps import CriterionNotMetError, PseudoSNPMaker
from tests.estimators.samples import beyond


def one_at_a_time(maker, raw, rng, rho_d):
    """The accepted dosages, and the most attempts that one of them took."""
    settings, n = maker.settings, len(raw.d)
    cuts = norm.ppf([(1 - settings.maf) ** 2, 1 - settings.maf**2])
    signal = rho_d * maker.u_d + settings.rho_y * maker.u_y
    accepted, attempts = [], [0]
    while len(accepted) < settings.pseudo_instruments:
        score = signal + np.sqrt(1 - rho_d**2 - settings.rho_y**2) * rng.standard_normal(n)
        z = np.searchsorted(cuts, score).astype(float)
        r2_d = np.corrcoef(beyond(z, raw.C), beyond(raw.d, raw.C))[0, 1] ** 2
        r2 = np.square(np.corrcoef([z, *raw.Z.T, *accepted])[0, 1:]).max()
        attempts[-1] += 1
        if (n - 4) * r2_d / (1 - r2_d) >= settings.min_f and r2 <= settings.max_r2:
            accepted.append(z)
            attempts.append(0)
    return np.transpose(accepted), max(attempts)


def test_batches_accept_the_same_snps_and_use_the_same_random_numbers(raw, cohort):
    limits = {"pseudo_instruments": 21, "min_f": 30, "min_t": -100, "max_r2": 0.006}
    maker = PseudoSNPMaker(cohort, StressTest(**limits))
    ours, plain = np.random.default_rng(1), np.random.default_rng(1)
    expected, attempts = one_at_a_time(maker, raw, plain, 0.15)
    assert_array_equal(maker.draw(ours, 0.15).dosages, expected)
    assert ours.random() == plain.random()

    def draw(max_attempts):
        settings = StressTest(**limits, max_attempts=max_attempts)
        return PseudoSNPMaker(cohort, settings).draw(np.random.default_rng(1), 0.15)

    assert_array_equal(draw(attempts).dosages, expected)
    with pytest.raises(CriterionNotMetError):
        draw(attempts - 1)


def test_each_draw_stands_residualized_beside_the_observed_snps(raw, cohort):
    maker = PseudoSNPMaker(cohort, StressTest(pseudo_instruments=19, min_f=30, max_r2=0.006))
    for seed in (1, 2):
        dosages = maker.draw(np.random.default_rng(seed), 0.15).dosages
        assert_allclose(maker.Z, beyond(np.hstack([raw.Z, dosages]), raw.C), atol=1e-12)
