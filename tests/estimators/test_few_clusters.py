"""With clusters hardly more numerous than instruments, no test or interval may look better."""

import numpy as np
import pytest
from scipy import stats

import teamiv

CENTRES, L, N = 22, 20, 2200
CENTRE = np.arange(N) % CENTRES


def draw(seed, strength):
    rng = np.random.default_rng(seed)
    Z = rng.binomial(2, 0.3, (N, L)).astype(float)
    confounder, noise = rng.normal(size=(2, N)) + 0.2 * rng.normal(size=(2, CENTRES))[:, CENTRE]
    d = Z.sum(axis=1) * strength + confounder
    return 0.5 * d + 0.3 * confounder + noise, d, Z


def test_f_is_hotellings_and_at_most_the_plain_one():
    ratios = []
    for seed in range(20):
        y, d, Z = draw(seed, 0.028)
        X, centred = Z - Z.mean(axis=0), d - d.mean()
        inverse = np.linalg.inv(X.T @ X)
        slopes = inverse @ X.T @ centred
        scores = X * (centred - X @ slopes)[:, None] @ inverse
        sums = np.array([scores[centre == CENTRE].sum(axis=0) for centre in range(CENTRES)])
        t_squared = slopes @ np.linalg.solve(sums.T @ sums * CENTRES / (CENTRES - 1), slopes)
        hotelling = t_squared * (CENTRES - L) / (L * (CENTRES - 1))
        plain = teamiv.diagnostics(y, d, Z).first_stage.statistic
        test = teamiv.diagnostics(y, d, Z, clusters=CENTRE).first_stage
        assert test.statistic == pytest.approx(min(plain, hotelling))
        assert test.p_value == pytest.approx(stats.f.sf(test.statistic, L, CENTRES - L))
        ratios.append(hotelling / plain)
    assert min(ratios) < 1 < max(ratios)


def test_so_is_the_conditional_f():
    y, d, Z = draw(0, 0.028)
    D = np.column_stack([d, np.random.default_rng(1).normal(size=N)])
    plain, clustered = (teamiv.multivariable(y, D, Z, clusters=c) for c in (None, CENTRE))
    assert (clustered.conditional_f <= plain.conditional_f).all()
    assert (clustered.first_stage_f <= plain.first_stage_f).all()


def test_tsht_covers():
    fits = [teamiv.tsht(*draw(seed, 0.3), clusters=CENTRE) for seed in range(150)]
    assert np.mean([0.5 in fit.conf_set for fit in fits]) > 0.88
    assert all("few clusters" in fit.note for fit in fits)
