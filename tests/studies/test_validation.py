"""The stress test's and the semi-synthetic study's generators, by what they must produce."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from linearmodels.iv import IV2SLS
from numpy.testing import assert_allclose

from teamiv.analysis.fitting import Fitting
from teamiv.config import FitSettings, SemiSynthetic, StressTest
from teamiv.errors import InputError
from teamiv.studies import semi_synthetic, stress_test
from teamiv.studies.compare import COUNTS, failure, tally
from teamiv.studies.pseudo_snps import PseudoSNPMaker
from teamiv.studies.semi_synthetic import OutcomeModel


def last_t(response, *columns):
    return sm.OLS(response, sm.add_constant(np.column_stack(columns))).fit().tvalues[-1]


def test_pseudo_snps_meet_every_criterion(raw, cohort):
    # Limits that most draws miss, so that the test fails if one is not applied.
    settings = StressTest(min_f=40, min_t=8, max_r2=0.004)
    made = PseudoSNPMaker(cohort, settings).draw(np.random.default_rng(0), 0.15)
    assert made.dosages.shape == (2000, 8)
    shares = [(made.dosages == count).mean() for count in (0, 1, 2)]
    assert_allclose(shares, [0.49, 0.42, 0.09], atol=0.015)
    assert sum(shares) == pytest.approx(1)

    r2 = np.corrcoef(raw.Z.T, made.dosages.T) ** 2
    assert_allclose(made.f, [last_t(raw.d, raw.C, z) ** 2 for z in made.dosages.T])
    assert_allclose(made.t, [last_t(raw.y, raw.C, raw.d, z) for z in made.dosages.T])
    assert_allclose(made.r2, [r2[j, :j].max() for j in range(8, 16)])
    assert made.f.min() >= 40
    assert made.t.min() >= 8
    assert made.r2.max() <= 0.004


def test_the_two_latent_directions_are_standard_and_orthogonal(cohort):
    maker = PseudoSNPMaker(cohort, StressTest())
    assert_allclose(np.cov(maker.u_d, maker.u_y), np.eye(2), atol=1e-12)
    assert (np.argsort(maker.u_d) == np.argsort(cohort.d)).all()


@pytest.mark.parametrize("criterion", [{"min_f": 1e5}, {"min_t": 500}, {"max_r2": 1e-9}])
def test_an_unmet_criterion_is_named_and_counted(fitting, cohort, criterion):
    maker = PseudoSNPMaker(cohort, StressTest(max_attempts=5, **criterion))
    runs = (stress_test.replicate(fitting, maker, FitSettings(), 1, 0.3, r) for r in range(2))
    rows = [row for run in runs for row in run]
    summary = stress_test.summarize(pd.DataFrame(rows))
    assert set(summary.failures) == {2}
    assert set(summary.failure_reasons) == {f"{next(iter(criterion))}_not_met (2)"}
    assert summary.mean_beta.isna().all()


def test_the_default_outcome_model(raw, fitting):
    model = OutcomeModel.calibrated(fitting, SemiSynthetic())
    sigma = IV2SLS(raw.y, sm.add_constant(raw.C), raw.d, raw.Z).fit().resids.std()
    assert_allclose([model.sigma, model.alpha], [sigma, 0.154 * sigma])
    assert model.beta == pytest.approx(0.32 * sigma / raw.d.std(ddof=1))

    standard = raw.Z / raw.Z.std(axis=0, ddof=1)
    X = sm.add_constant(np.column_stack([raw.C, raw.d, standard]))
    assert_allclose(
        sm.OLS(model.signal, X).fit().params[3:],
        [model.beta, *[model.alpha] * 5, 0, 0, 0],
        atol=1e-9,
    )
    noise = model.draw(fitting, np.random.default_rng(1)).y - model.signal
    assert noise.std() == pytest.approx(sigma, rel=0.05)


def test_two_instruments_stay_valid(fitting):
    whole = fitting.sample
    three = Fitting(replace(whole, calls=whole.calls[:3], variants=whole.variants[:3]))
    assert OutcomeModel.calibrated(three, SemiSynthetic()).n_invalid == 1
    with pytest.raises(InputError, match="set it to 6 or less"):
        OutcomeModel.calibrated(fitting, SemiSynthetic(n_invalid=7))


def test_the_oracle_recovers_the_effect(fitting):
    settings = SemiSynthetic(beta=2, alpha=1, methods=["oracle", "tsls"])
    model = OutcomeModel.calibrated(fitting, settings)
    runs = (
        semi_synthetic.replicate(fitting, model, settings, FitSettings(), 1, r) for r in range(200)
    )
    oracle, naive = semi_synthetic.summarize(
        pd.DataFrame(r for run in runs for r in run)
    ).itertuples()
    assert abs(oracle.mean_beta - 2) < 3 * oracle.sd_beta / np.sqrt(200)
    assert oracle.rmse**2 == pytest.approx(oracle.bias**2 + oracle.sd_beta**2 * 199 / 200)
    assert (oracle.sensitivity, oracle.specificity, oracle.ppv) == (1, 1, 1)
    assert (naive.sensitivity, naive.specificity) == (0, 1)


def test_counts_are_pooled_and_not_averaged():
    counts = [dict(zip(COUNTS, c, strict=True)) for c in ((5, 0, 0, 3), (1, 4, 3, 0))]
    pooled = tally(pd.DataFrame(failure("m", "ok") | {"beta": 1} | c for c in counts))
    assert (pooled["sensitivity"], pooled["specificity"], pooled["ppv"]) == (0.6, 0.5, 6 / 9)
