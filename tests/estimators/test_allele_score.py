"""The allele score: against plink2 and R, its set with a weak score, and its stated power."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import teamiv
from teamiv.estimators.classical.allele_score import fit_allele_score, scores_of
from teamiv.estimators.classical.power import detectable_effect
from teamiv.estimators.data import prepare
from teamiv.estimators.data.weights import read_weights
from tests.estimators.test_outcome_reference import FOLDER, close, columns

ANSWERS = json.loads((FOLDER / "allele_score.json").read_text())
WEIGHTS = np.array(ANSWERS["weights"])


def reference(design):
    table = pd.read_csv(FOLDER / f"{design.replace('continuous', 'families')}.csv")
    if design == "survival":
        keys = {"outcome_type": design, "time": table.time, "entry": table.entry}
        return columns(table, "event"), keys
    keys = {"families": {"clusters": table.get("family")}, "binary": {"outcome_type": design}}
    return columns(table), keys.get(design, {})


@pytest.mark.parametrize("design", ["continuous", "families", "binary", "survival"])
def test_it_equals_plink2_followed_by_r(design):
    arrays, keys = reference(design)
    fit = teamiv.allele_score(*arrays, weights=WEIGHTS, **keys)
    ours = vars(fit) | dict(zip(("lower", "upper"), fit.conf_int(), strict=True))
    for name, expected in ANSWERS[design].items():
        close(ours[name], expected)

    # The workflow combines cross-products, where the function above combines the dosages.
    weights = read_weights(WEIGHTS, None, *arrays[1:3])
    (combined,) = fit_allele_score(prepare(*arrays, folds=3, **keys), weights)
    for name in ("beta", "se", "p_value", "r2", "f"):
        close(getattr(combined, name), ours[name])
    close(combined.conf_int(), fit.conf_int())
    score = arrays[2] @ WEIGHTS
    close(fit.conf_int(), teamiv.anderson_rubin(*arrays[:2], score, arrays[3], **keys).intervals[0])


def test_two_exposures_have_a_score_each_and_a_set_that_profiles_the_other():
    table = pd.read_csv(FOLDER / "two_exposures.csv")
    y, D, Z, C = columns(table, exposure=["d1", "d2"])
    weights = np.column_stack([WEIGHTS, ANSWERS["second_weights"]])
    fits = teamiv.allele_score(y, D, Z, C, weights=weights)
    combined = fit_allele_score(prepare(y, D, Z, C), read_weights(weights, None, D, Z))
    controls = np.column_stack([np.ones(len(y)), C])
    everything = np.column_stack([controls, Z @ weights])
    df = len(y) - everything.shape[1]

    def statistic(errors):
        less, more = (np.linalg.lstsq(X, errors, rcond=None)[1][0] for X in (controls, everything))
        return (less - more) / (more / df)

    for e, (fit, again) in enumerate(zip(fits, combined, strict=True)):
        close([fit.beta, fit.se], list(ANSWERS[fit.exposure].values()))
        close([again.beta, *again.conf_int()], [fit.beta, *fit.conf_int()])
        for end in fit.conf_int():
            rest, other = y - end * D.iloc[:, e], D.iloc[:, 1 - e]
            least = optimize.minimize_scalar(lambda b, r=rest, o=other: statistic(r - b * o))
            assert least.fun == pytest.approx(stats.f.ppf(0.95, 1, df), rel=1e-5)


def test_no_coding_or_order_or_unit_changes_it():
    (y, d, Z, C), _ = reference("continuous")
    signs = np.array([1, -1] * 5)
    weights = pd.Series(-70 * WEIGHTS * signs, Z.columns)[::-1]
    fit = teamiv.allele_score(y, d, (Z - 1) * signs + 1, C, weights=weights)
    close([fit.beta, fit.se], [ANSWERS["continuous"][key] for key in ("beta", "se")])


def test_one_variant_gives_the_wald_ratio_and_one_with_no_weight_stays_out():
    (y, d, Z, _), _ = reference("continuous")
    ratio = np.cov(y, Z.z1)[0, 1] / np.cov(d, Z.z1)[0, 1]
    close(teamiv.allele_score(y, d, Z.z1, weights=[0.2]).beta, ratio)
    fit = teamiv.allele_score(y, d, Z[["z1", "z2"]], weights=[0.2, np.nan])
    close(fit.beta, ratio)
    assert fit.valid.tolist() == [True, False]


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (None, "a value for each of Z's 10 columns"),
        (WEIGHTS[:9], "a value for each of Z's 10 columns"),
        (0 * WEIGHTS, "all zero or NaN"),
        (np.append(WEIGHTS[:9], np.inf), "infinite"),
        (pd.Series(WEIGHTS, [f"rs{j}" for j in range(10)]), "do not name each column of Z"),
    ],
)
def test_unusable_weights_are_refused(weights, message):
    with pytest.raises(ValueError, match=message):
        teamiv.allele_score(*reference("continuous")[0], weights=weights)


def outcome(rng, kind, predictor):
    if kind == "binary":
        return (rng.random(len(predictor)) < special.expit(predictor - 1)) * 1.0, {}
    if kind == "survival":
        wait = rng.exponential(np.exp(-predictor))
        return (wait < 0.5) * 1.0, {"time": np.minimum(wait, 0.5)}
    return predictor + rng.normal(size=len(predictor)), {}


@pytest.mark.parametrize("kind", ["continuous", "binary", "survival"])
def test_the_set_covers_with_a_score_whose_f_is_two(kind):
    rng, n, draws, covered = np.random.default_rng(19), 600, 400, []
    for _ in range(draws):
        score, v = rng.normal(size=(2, n))
        d = score / np.sqrt(n) + v
        y, keys = outcome(rng, kind, 0.3 * d + 0.9 * v)
        fit = teamiv.allele_score(y, d, score, weights=[1], outcome_type=kind, **keys)
        covered.append(fit.status == "ok" and 0.3 in fit.conf_set)
    assert np.mean(covered) == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / draws))


@pytest.mark.parametrize("kind", ["continuous", "binary", "survival"])
def test_the_detectable_effect_is_detected_four_times_in_five(kind):
    rng, n, draws = np.random.default_rng(19), 1500, 400

    def draw(beta):
        score, v, age = rng.normal(size=(3, n))
        d = 4 * (0.3 * score + v)
        y, keys = outcome(rng, kind, beta * d + 0.8 * (age + v))
        return (y, d, score, age), keys | {"outcome_type": kind}

    def stated(data, keys):
        weights = read_weights([1], None, *data[1:3])
        return detectable_effect(scores_of(prepare(*data, **keys), weights))

    beta = 0.0
    for _ in range(3):  # the outcome's spread, or its events, are those that the effect gives
        beta = np.mean([stated(*draw(beta)) for _ in range(20)])
    samples = (draw(beta) for _ in range(draws))
    fits = [teamiv.allele_score(*data, weights=[1], **keys) for data, keys in samples]
    power = np.mean([0 not in fit.conf_set for fit in fits])
    assert power == pytest.approx(0.8, abs=3 * np.sqrt(0.8 * 0.2 / draws))
