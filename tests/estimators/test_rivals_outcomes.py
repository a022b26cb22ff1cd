"""The rivals on binary and survival outcomes, with robust errors and with clusters."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import teamiv
from teamiv.estimators.comparators.marginal import marginal_slopes
from teamiv.estimators.comparators.specs import SPECS
from teamiv.estimators.data import prepare
from teamiv.estimators.result import NoFit
from tests.estimators.samples import sample
from tests.estimators.test_rivals import NAMES, SUMMARY, numbers, run

GENERAL = [name for name in NAMES if name != "wit"]


def linked(seed, n=6000, L=8):
    """Allele counts in linkage, a confounded exposure, and a linear predictor."""
    rng = np.random.default_rng(seed)
    root = np.linalg.cholesky(0.4 ** abs(np.subtract.outer(np.arange(L), np.arange(L))))
    Z = (rng.normal(size=(2, n, L)) @ root.T > 0.5).sum(axis=0).astype(float)
    age, u = rng.normal(size=(2, n))
    d = Z @ np.linspace(0.15, 0.35, L) + 0.3 * age + 0.6 * u + 0.6 * rng.normal(size=n)
    risk = 0.3 * d + 0.2 * age - 0.3 * u
    return rng, risk - risk.mean(), d, Z, age


def with_outcome(kind, rng, risk):
    if kind == "binary":
        return 1.0 * (risk - 1 + rng.logistic(size=len(risk)) > 0), {"outcome_type": kind}
    onset = rng.exponential(size=len(risk)) * np.exp(-risk)
    return 1.0 * (onset < 0.5), {"outcome_type": kind, "time": np.minimum(onset, 0.5)}


@pytest.mark.parametrize("kind", ["binary", "survival"])
def test_marginal_slopes_are_close_to_a_regression_for_each_variant(kind):
    rng, risk, d, Z, age = linked(0, n=3000, L=5)
    y, keywords = with_outcome(kind, rng, risk)
    data = prepare(y, d, Z, age, **keywords)
    slopes, se = (values[1] * data.alpha_unit for values in marginal_slopes(data.summary))
    for j, z in enumerate(Z.T):
        if kind == "binary":
            fit = sm.Logit(y, np.column_stack([z, age, np.ones(len(y))])).fit(disp=0)
        else:
            fit = sm.PHReg(keywords["time"], np.column_stack([z, age]), status=y).fit()
        assert slopes[j] == pytest.approx(fit.params[0], abs=fit.bse[0] / 5)
        assert se[j] == pytest.approx(fit.bse[0], rel=0.03)


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize("kind", ["binary", "survival"])
def test_ratios_are_on_the_outcomes_own_scale(name, kind):
    rng, risk, d, Z, age = linked(1, n=20_000)
    y, keywords = with_outcome(kind, rng, risk)
    fit, inclusion = run(name, y, d, Z, age, **keywords), teamiv.tsri(y, d, Z, age, **keywords)
    assert inclusion.beta in fit.conf_set
    if name in ("ivw", "tsht"):
        assert fit.beta == pytest.approx(inclusion.beta, abs=inclusion.se / 2)
    if name == "tsht":
        assert fit.se == pytest.approx(inclusion.se, rel=0.02)
    assert ("extension" in fit.method) == (name not in SUMMARY)


@pytest.mark.parametrize("name", GENERAL)
def test_copies_of_people_add_nothing_once_clustered(name):
    y, d, Z, C = sample(3, n=1500, invalid=0).args
    copies = np.tile(np.arange(1500), 4)
    once = run(name, y, d, Z, C, robust=True)
    fit = run(name, y[copies], d[copies], Z[copies], C[copies], clusters=copies)
    slack = once.conf_set.length * (
        0.05 if name == "searching_sampling" else 1e-3
    )  # its grid is finer
    assert numbers(fit) == pytest.approx(numbers(once), abs=slack, nan_ok=True)
    if name != "searching_sampling":
        assert fit.conf_set.length / fit.se == pytest.approx(2 * stats.t.ppf(0.975, 1499))


def test_robust_marginal_errors_follow_each_variants_own_sandwich():
    rng, risk, d, Z, age = linked(2)
    y = risk + rng.normal(size=len(d)) * (1 + 3 * Z[:, 0] ** 2)
    data = prepare(y, d, Z, age, robust=True)
    slopes, se = (values[1] * data.alpha_unit for values in marginal_slopes(data.summary))
    for j, z in enumerate(Z.T):
        fit = sm.OLS(y, np.column_stack([z, age, np.ones(len(y))])).fit(cov_type="HC0")
        assert slopes[j] == pytest.approx(fit.params[0])
        assert se[j] == pytest.approx(fit.bse[0], rel=0.02)


@pytest.mark.parametrize(
    ("status", "keywords"),
    [
        ("unsupported_outcome", {"outcome_type": "binary"}),
        ("unsupported_clusters", {"clusters": np.arange(500) // 2}),
        ("unsupported_robust", {"robust": True}),
    ],
)
def test_wit_ignores_no_setting(status, keywords):
    y, d, Z, C = sample(0).args
    args = 1.0 * (y > np.median(y)), d, Z, C
    assert teamiv.wit(*args, **keywords).status == status
    with pytest.raises(NoFit) as raised:
        SPECS[-1].fit(prepare(*args, **keywords))
    assert raised.value.status == status


@pytest.mark.parametrize("name", GENERAL)
def test_a_failed_reduced_form_gets_its_status(name):
    y, d, Z, C = sample(0).args
    assert run(name, 0 * y, d, Z, C, outcome_type="binary").status == "no_events"
    assert run(name, y, d, Z, C, clusters=np.arange(500) % 5).status == "too_few_clusters"


def test_tsht_warns_when_few_clusters_estimate_its_weights():
    args = sample(0, n=2000, L=10, invalid=0).args
    few, many = (teamiv.tsht(*args, clusters=np.arange(2000) % m) for m in (25, 500))
    assert "few clusters" in few.note
    assert "few clusters" not in many.note
