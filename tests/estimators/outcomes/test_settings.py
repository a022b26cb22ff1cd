"""Every method honours the outcome's type and the clusters, or says that it cannot."""

import pickle

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from scipy.stats import f

import teamiv
from teamiv.estimators.average.estimator import fit_team_average
from teamiv.estimators.classical.diagnostics import diagnose
from teamiv.estimators.classical.robust_sets import anderson_rubin_set, clr_set, pairs_union_set
from teamiv.estimators.classical.two_stage import fit_liml, fit_oracle, fit_two_stage
from teamiv.estimators.comparators.ciiv import fit_ciiv
from teamiv.estimators.comparators.sisvive import fit_sisvive
from teamiv.estimators.data import prepare
from teamiv.estimators.models import newton
from teamiv.estimators.result import NoFit
from teamiv.estimators.team.estimator import fit_team_iv
from tests.estimators.outcomes.cohorts import TYPES, cohort
from tests.estimators.samples import beyond


def status_of(function, *args):
    with pytest.raises(NoFit) as raised:
        function(*args)
    return pickle.loads(pickle.dumps(raised.value)).status


@pytest.mark.parametrize("outcome_type", TYPES[1:])
@pytest.mark.parametrize("method", [fit_team_iv, fit_sisvive, fit_ciiv])
def test_selection_is_linear_and_the_estimate_is_2sri(outcome_type, method):
    s = cohort(0, outcome_type, n=3000)
    data = s.data(folds=5)
    fit, linear = method(data), method(prepare(data.rows.y, s.d, s.Z, s.C, folds=5))
    assert list(fit.valid) == list(linear.valid)
    given = teamiv.tsri(*s.args, valid=fit.valid, **s.outcome)
    assert (fit.beta, fit.se, *fit.alpha) == pytest.approx((given.beta, given.se, *given.alpha))
    assert fit.method == f"{linear.method}, with 2SRI on a {outcome_type} outcome (extension)"
    assert (given.method, fit_oracle(data, s.valid)[0].method) == ("2SRI", "Oracle 2SRI")


@pytest.mark.parametrize("outcome_type", TYPES)
def test_a_teams_estimate_is_in_the_setting_too(outcome_type):
    s = cohort(0, outcome_type, n=3000)
    data = s.data(folds=5, clusters=s.family)
    for team in fit_team_iv(data).teams:
        exact = fit_two_stage(data, team.valid)[0]
        assert (team.beta, team.se) == pytest.approx((exact.beta, exact.se), abs=0.1 * exact.se)


def test_a_survival_outcome_selects_on_martingale_residuals():
    s = cohort(1, "survival")
    time = s.outcome["time"] + np.random.default_rng(0).uniform(size=900)
    table = pd.DataFrame({"time": time, "event": s.y, "age": s.C[:, 0], "sex": s.C[:, 1]})
    model = CoxPHFitter().fit(table, "time", "event", fit_options={"r_precision": 1e-14})
    theirs = model.compute_residuals(table, "martingale").martingale.sort_index()
    ours = prepare(*s.args, outcome_type="survival", time=time).rows.y
    np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_what_cannot_be_honoured_is_refused():
    s = cohort(0, "binary")
    for method in (fit_liml, fit_team_average, lambda data: clr_set(data, s.valid)):
        assert status_of(method, s.data(folds=5)) == "unsupported_outcome"
    s = cohort(0, "continuous")
    for method in (fit_team_average, lambda data: clr_set(data, s.valid)):
        assert status_of(method, s.data(folds=5, clusters=s.family)) == "unsupported_clusters"
        assert status_of(method, s.data(folds=5, robust=True)) == "unsupported_robust"
    assert status_of(lambda: cohort(0, "binary").data(absorbed=3)) == "unsupported_outcome"


def test_folds_keep_clusters_whole():
    s = cohort(0, "continuous")
    first, second = (s.data(folds=5, clusters=s.family, seed=seed).rows.fold for seed in (0, 1))
    assert pd.Series(first).groupby(s.family).nunique().max() == 1
    assert np.ptp(np.bincount(first)) <= np.bincount(s.family).max()
    assert (first != second).any()
    assert (s.data(folds=s.family % 3, clusters=s.family).rows.fold == s.family % 3).all()
    with pytest.raises(ValueError, match="folds splits a cluster"):
        s.data(folds=np.arange(900) % 3, clusters=s.family)


def test_few_clusters_stop_only_what_needs_more():
    s = cohort(0, "continuous")
    data = s.data(folds=5, clusters=s.family % 4)
    for needy in (fit_team_iv, fit_sisvive, fit_ciiv, pairs_union_set, lambda d: d.reduced_form):
        assert status_of(needy, data) == "too_few_clusters"
    fit, tests = fit_two_stage(data)[0], diagnose(data, data.everyone)
    assert fit.conf_set.length == pytest.approx(2 * 3.182446 * fit.se)  # t on 3 df
    assert np.isnan([tests.first_stage.statistic, tests.hansen_j.statistic]).all()
    assert "clusters are too few" in tests.note
    assert teamiv.tsls(*s.args, clusters=["a"] * 900).status == "one_cluster"


def only_in_controls(s):
    return (np.cumsum(s.y == 0) <= 20) * (s.y == 0)


def rare(s):
    return s.y * (np.cumsum(s.y) <= 4)


FAILURES = {
    "no one": ("no_events", "No one has the event", lambda s: {"y": 0 * s.y}),
    "rare": ("too_few_events", "too few", lambda s: {"y": rare(s)}),
    "copy": ("separated", "by the covariate 'c1'", lambda s: {"covariates": s.y}),
    "score": ("exact_fit", "genetic score", lambda s: {"d": s.Z.sum(axis=1)}),
    "one cluster": ("one_cluster", "same cluster", lambda s: {"clusters": np.ones(900)}),
}


@pytest.mark.parametrize("outcome_type", TYPES[1:])
@pytest.mark.parametrize("case", FAILURES)
@pytest.mark.filterwarnings("error")
def test_a_failed_fit_is_a_result_that_says_why(outcome_type, case):
    s, (status, message, change) = cohort(0, outcome_type), FAILURES[case]
    given = {"y": s.y, "d": s.d, "Z": s.Z, "covariates": s.C, "valid": s.valid} | change(s)
    fit = teamiv.tsri(**given, **s.outcome)
    assert (fit.status, fit.conf_set, fit.n, fit.valid.any()) == (status, None, 900, False)
    assert np.isnan([fit.beta, fit.se, fit.p_value, *fit.alpha]).all()
    assert message in fit.note
    assert fit.note in fit.summary()
    given["D"] = np.column_stack([given.pop("d"), s.Z[:, 3] + s.C[:, 0] ** 2 / 1000])
    fit = teamiv.multivariable(**given, **s.outcome)
    assert (fit.status, fit.conf_set, fit.beta.shape) == (status, [None, None], (2,))


@pytest.mark.filterwarnings("error")
def test_an_exposure_that_orders_the_outcome_perfectly_separates_it():
    s = cohort(0, "binary")
    binary = teamiv.tsri(s.d > 1, *s.args[1:])
    survival = teamiv.tsri(*s.args, outcome_type="survival", time=np.exp(-s.d))
    for fit in (binary, survival):
        assert (fit.status, "by the exposure" in fit.note) == ("separated", True)
    assert "Everyone has the event" in teamiv.tsri(np.ones(900), *s.args[1:]).note


@pytest.mark.parametrize("outcome_type", TYPES[1:])
def test_few_events_for_the_columns_get_a_caution(outcome_type):
    s = cohort(0, outcome_type)
    scarce = s.y * (np.random.default_rng(0).permutation(900) < 900 * 60 / s.y.sum())
    for method in (teamiv.ivw, teamiv.tsht, teamiv.searching_sampling):
        assert "away from zero" not in method(*s.args, **s.outcome).note
        note = method(scarce, *s.args[1:], **s.outcome).note
        assert "9 columns, and under ten events" in note
    alone = np.arange(6) == 5
    assert "9 columns" in teamiv.tsri(scarce, *s.args[1:], valid=alone, **s.outcome).note
    assert "columns" not in teamiv.tsri(scarce, *s.args[1:], **s.outcome).note


def test_a_fit_that_runs_out_of_steps(monkeypatch):
    monkeypatch.setattr(newton, "_ITERATIONS", 2)
    assert teamiv.tsri(*cohort(0, "binary").args).status == "not_converged"


def test_people_who_are_never_at_risk_are_counted():
    s = cohort(0, "survival")
    time, entry = s.outcome["time"], s.outcome["entry"] + 0.0
    entry[:3] = time[:3] + np.array([0, 1, 2])
    late = teamiv.tsri(*s.args, **s.outcome | {"entry": entry})
    early = teamiv.tsri(*s.args, outcome_type="survival", time=np.append([-1, -2], time[2:]))
    assert late.status == early.status == "entry_after_exit"
    assert "for 2 of the people" in late.note
    assert "for 2 of the people" in early.note


def test_a_separating_variant_leaves_what_does_not_need_its_coefficient():
    s = cohort(0, "binary")
    data = s._replace(Z=np.column_stack([s.Z, only_in_controls(s)])).data()
    tests = diagnose(data, data.everyone)
    assert fit_two_stage(data)[0].status == "ok"
    assert tests.variants.beta_outcome.isna().tolist() == [False] * 6 + [True]
    assert np.isfinite([tests.first_stage.statistic, tests.wu_hausman.statistic]).all()


@pytest.mark.parametrize("outcome_type", TYPES)
def test_instruments_that_explain_nothing(outcome_type):
    s = cohort(0, outcome_type, exposures=2)
    idle = beyond(s.d[:, 1], s.Z, s.C)
    assert teamiv.tsri(s.y, idle, s.Z, s.C, **s.outcome).status == "no_first_stage"
    alike = np.column_stack([s.d[:, 0], s.d[:, 0] + idle])
    assert teamiv.multivariable(s.y, alike, s.Z, s.C, **s.outcome).status == "no_first_stage"


GAPS = [[None], [np.nan], [pd.NA], ["a"]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": np.arange(900) % 2 + 1}, "450 values other than 0 and 1"),
        ({"y": np.full(900, np.nan)}, "y has 900 NaN"),
        ({"outcome_type": "logistic"}, "outcome_type must be"),
        ({"outcome_type": "survival"}, "needs time"),
        ({"time": np.ones(900)}, "set outcome_type='survival'"),
        ({"outcome_type": "survival", "time": np.full(900, np.inf)}, "time has 900 NaN"),
        ({"outcome_type": "survival", "time": np.ones(9)}, "time has 9 rows"),
        ({"clusters": "family"}, "clusters must hold a value for each row"),
        *(({"clusters": [*range(899), *gap]}, "one label for each row") for gap in GAPS),
    ],
)
def test_malformed_arguments_are_errors(options, message):
    s = cohort(0, "binary")
    with pytest.raises(ValueError, match=message):
        teamiv.tsri(**{"y": s.y, "d": s.d, "Z": s.Z} | options)


def test_several_exposures_are_named_and_checked():
    s = cohort(0, "continuous", exposures=2)
    D, Z = pd.DataFrame(s.d, columns=["ldl", "hdl"]), pd.DataFrame(s.Z).add_prefix("rs")
    fit = teamiv.multivariable(s.y, D, Z, valid=s.valid)
    assert (fit.exposures, list(fit.alpha.index)) == (["ldl", "hdl"], list(Z))
    assert f"hdl       {fit.beta[1]:.4g}" in fit.summary()
    for changed, message in [
        ({"D": D.assign(total=D.ldl + D.hdl)}, "exposure 'total' is collinear with 'ldl', 'hdl'"),
        ({"Z": Z.rs0}, "2 exposures and Z has 1"),
        ({"valid": np.arange(6) == 0}, "need at least as many"),
    ]:
        with pytest.raises(ValueError, match=message):
            teamiv.multivariable(**{"y": s.y, "D": D, "Z": Z} | changed)


@pytest.mark.parametrize("outcome_type", TYPES)
def test_the_general_anderson_rubin_set_inverts_its_test(outcome_type):
    s, shapes = cohort(2, outcome_type), set()
    weak = s._replace(d=s.d - 0.93 * (s.d - beyond(s.d, s.Z)))
    for data in (one.data(clusters=s.family) for one in (s, weak)):
        form, m = data.reduced_form, len(set(s.family))
        for team in (s.valid, data.everyone, np.arange(6) == 5):
            found, size = anderson_rubin_set(data, team), team.sum()
            ends = [end for end in np.ravel(found.intervals) if np.isfinite(end)]
            shapes.add(found.shape)
            for beta in [
                *np.tan(np.linspace(-1.55, 1.55, 15)),
                *np.outer(ends, [0.9999, 1.0001]).flat,
            ]:
                misfit = form.misfit(beta / data.beta_unit)[team]
                spread = form.misfit_covariance(beta / data.beta_unit)[team][:, team]
                hotelling = misfit @ np.linalg.solve(spread, misfit) * (m - size) / (m - 1) / size
                assert (beta in found) == (f.sf(hotelling, size, m - size) >= 0.05)
    assert {"interval", "empty"} < shapes


@pytest.mark.parametrize("outcome_type", TYPES)
def test_the_pairs_union_is_the_union_of_the_pairs_sets(outcome_type):
    data, expected = cohort(3, outcome_type, n=6000).data(), teamiv.ConfidenceSet()
    for pair in zip(*np.triu_indices(6, 1), strict=True):
        expected |= anderson_rubin_set(data, np.isin(np.arange(6), pair))
    assert expected.shape == "pieces"
    np.testing.assert_allclose(pairs_union_set(data).intervals, expected.intervals)


@pytest.mark.parametrize("outcome_type", TYPES)
def test_intervals_and_tests_keep_their_level_in_sibships(outcome_type):
    covered = []
    for seed in range(150):
        s = cohort(seed, outcome_type, effect=0)
        data = s.data(clusters=s.family)
        agree = diagnose(data, s.valid).hansen_j.p_value > 0.05
        sets = fit_two_stage(data, s.valid)[0].conf_set, anderson_rubin_set(data, s.valid)
        covered.append([agree, *(0 in one for one in sets)])
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.053)  # three SEs
    assert diagnose(data, data.everyone).hansen_j.p_value < 0.01
