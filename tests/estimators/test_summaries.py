"""`summarize`, `pool` and `two_sample`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import teamiv

MODELS = Path(__file__).parents[1] / "data/reference/models"
ANSWERS = pd.read_csv(MODELS / "two_samples_answers.csv")


def cohort(seed, n=3000, confounding=0.6, linkage=0.7, L=12):
    """The first three variants are invalid, and the first two are linked."""
    rng = np.random.default_rng(seed)
    Z = rng.binomial(2, rng.uniform(0.2, 0.8, L), (n, L))
    Z[:, 1] = np.where(rng.random(n) < linkage, Z[:, 0], Z[:, 1])
    v, e = rng.standard_normal((2, n))
    d = Z @ np.linspace(0.1, 0.3, L) + v
    y = 0.3 * d + Z[:, :3] @ [0.25, 0.2, 0.3] + confounding * v + e
    return y, d, pd.DataFrame(Z).add_prefix("rs")


@pytest.mark.parametrize("design", [{}, {"robust": True}, {"outcome_type": "binary"}], ids=str)
def test_a_pool_of_one_is_that_cohort(design):
    y, d, Z = cohort(0)
    y = (y > np.median(y)) * 1 if "outcome_type" in design else y
    alone, pooled = (
        teamiv.team_mixture(y, d, Z, **design),
        teamiv.pool([teamiv.summarize(y, d, Z, **design)]),
    )
    assert (pooled.beta, pooled.se) == pytest.approx((alone.beta, alone.se), abs=0.15 * alone.se)
    assert pooled.valid.to_dict() == alone.valid.to_dict()


def test_pooling_equals_least_squares_on_the_stacked_cohorts():
    """With each cohort's rows weighted by the variance of its outcome given the variants."""
    cohorts = [
        cohort(seed, n, confounding) for seed, n, confounding in ((1, 900, 0), (2, 2500, 1.5))
    ]
    blocks = []
    for y, d, Z in cohorts:
        rows = np.column_stack([Z, d, y])
        rows = rows - rows.mean(axis=0)
        noise = np.linalg.lstsq(rows[:, :-2], rows[:, -1], rcond=None)[1] / (len(y) - 13)
        blocks.append(rows / np.sqrt(noise))
    stacked = np.vstack(blocks)
    fitted = stacked[:, :-2] @ np.linalg.lstsq(stacked[:, :-2], stacked[:, -2], rcond=None)[0]
    pooled = teamiv.pool([teamiv.summarize(*each) for each in cohorts], method="tsls")
    assert pooled.beta == pytest.approx(
        fitted @ stacked[:, -1] / (fitted @ stacked[:, -2]), rel=1e-8
    )
    assert pooled.n == 3400


def test_many_small_cohorts_do_not_overstate_an_odds_ratio():
    """Each fits 32 columns to 200 people, which alone overstates the slopes by a fifth."""
    rng, summaries = np.random.default_rng(0), []
    for _ in range(60):
        Z = rng.binomial(2, 0.4, (200, 30))
        d = 0.4 * Z.sum(axis=1) + rng.standard_normal(200)
        y = rng.logistic(size=200) < 0.5 * (d - d.mean())
        summaries.append(teamiv.summarize(y, d, Z, outcome_type="binary"))
    fit = teamiv.pool(summaries, method="tsls")
    assert fit.beta == pytest.approx(0.5, abs=3 * fit.se)
    assert fit.se < 0.02


def test_a_missing_variants_direct_effect_is_not_laid_on_its_neighbour():
    rng, cohorts = np.random.default_rng(0), []
    for lacking in ([], ["rs0"], ["rs0"]):
        y, d, Z = cohort(rng, 20_000)
        cohorts.append(teamiv.summarize(y - 0.2 * Z.rs1, d, Z.drop(columns=lacking)))
    fit = teamiv.pool(cohorts)
    assert fit.valid[["rs0", "rs1", "rs2"]].tolist() == [False, True, False]
    assert 0.3 in fit.conf_set


def test_the_pooled_score_has_the_cohorts_own_set():
    y, d, Z = cohort(3)
    weights = pd.Series(np.linspace(0.1, 0.3, 12), Z.columns)[::-1]
    own = teamiv.allele_score(y, d, Z, weights=weights)
    pooled = teamiv.pool([teamiv.summarize(y, d, Z)], weights=weights, method="allele_score")
    assert pooled.beta == pytest.approx(own.beta)
    assert pooled.conf_int() == pytest.approx(own.conf_int(), abs=0.1 * own.se)
    assert "Guided" in teamiv.pool([teamiv.summarize(y, d, Z)], weights=weights).method


def test_several_exposures_pool():
    summaries = []
    for seed in range(3):
        y, d, Z = cohort(seed)
        e = Z @ np.tile([0.3, -0.2], 6) + np.random.default_rng(seed + 9).standard_normal(len(y))
        summaries.append(teamiv.summarize(y - 0.5 * e, pd.DataFrame({"d": d, "e": e}), Z))
    first, second = teamiv.pool(summaries)
    assert 0.3 in first.conf_set
    assert -0.5 in second.conf_set
    assert second.se < 0.1


def test_what_cannot_be_pooled():
    (y, d, Z), other = cohort(0), teamiv.summarize(*cohort(1))
    one = teamiv.summarize(y, d, Z)
    for summaries, options, message in [
        ([one, other, teamiv.summarize(y[9:], d[9:], Z[9:])], {}, "cohorts 1 and 3 hold the same"),
        ([other, teamiv.summarize(y > 2, d, Z, outcome_type="binary")], {}, "one outcome_type"),
        ([other, teamiv.summarize(y, d, Z.to_numpy()[:, 1:])], {}, "cannot be matched"),
        ([], {}, "what `summarize` gives"),
        ([one], {"method": "team_iv"}, "needs rows of people"),
        ([one], {"method": "allele_score"}, "needs weights"),
    ]:
        with pytest.raises(ValueError, match=message):
            teamiv.pool(summaries, **options)


@pytest.mark.parametrize(
    "answer", list(ANSWERS.itertuples(index=False)), ids=lambda row: str(row[:3])
)
def test_two_sample_equals_r(answer):
    table = pd.read_csv(MODELS / "two_samples.csv").to_numpy()[: answer.variants]
    correlation = table[:, 4 : 4 + answer.variants] if answer.correlated else None
    fit = teamiv.two_sample(*table[:, :4].T, correlation=correlation, method=answer.method)
    if answer.method in ("ivw", "egger"):
        assert (fit.beta, fit.se, fit.p_value) == pytest.approx(
            (answer.beta, answer.se, answer.p_value), rel=1e-7
        )
    else:  # R seeks the mode on a grid, and both SEs are a bootstrap's
        assert fit.beta == pytest.approx(answer.beta, abs=0.03 * answer.se)
        assert fit.se == pytest.approx(answer.se, rel=0.05)


@pytest.mark.parametrize("times", [0.1, 1, 30])
def test_the_mixture_is_not_drawn_toward_zero_in_two_samples(times):
    rng, errors = np.random.default_rng(0), []
    for _ in range(20):
        gamma, se = rng.normal(0, 2, 80), np.ones(80)
        bx, by = gamma + rng.standard_normal(80), gamma + rng.standard_normal(80) / times**0.5
        fit = teamiv.two_sample(bx, se, by, se / times**0.5)
        errors.append((fit.beta - 1) / fit.se)
    assert abs(np.mean(errors)) < 3 / 20**0.5


def test_bmi_on_bmi(shared):
    table = pd.read_csv(shared / "pleiotropy/bmi_bmi.tsv", sep="\t", index_col="variant")
    fit = teamiv.two_sample(*(table[column] for column in table))
    assert 1 in fit.conf_set
    assert fit.valid.index.equals(table.index)
    assert "n =" not in fit.summary()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"se_outcome": [1, 0, 1]}, "positive standard error"),
        ({"beta_outcome": [1, np.nan, 1]}, "NaN"),
        ({"beta_outcome": [1, 2]}, "rows"),
        ({"correlation": np.ones((3, 3))}, "singular"),
        ({"correlation": np.eye(2)}, "3 by 3"),
        ({"method": "sisvive"}, "needs rows of people"),
    ],
)
def test_two_sample_refuses(changes, message):
    given = dict.fromkeys(("beta_exposure", "se_exposure", "beta_outcome", "se_outcome"), (1, 2, 3))
    with pytest.raises(ValueError, match=message):
        teamiv.two_sample(**given | changes)
