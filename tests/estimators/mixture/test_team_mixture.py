"""What the TEAM mixture promises a user."""

import numpy as np
import pandas as pd
import pytest

import teamiv
from teamiv.estimators.mixture import inference, sampler
from tests.estimators.outcomes.cohorts import TYPES, cohort
from tests.estimators.samples import sample


def groups(seed, effects, strength=0.4, n=2000, background=0.0):
    """Independent instruments with these direct effects, and a true effect of 1."""
    rng = np.random.default_rng(seed)
    Z, (u, noise) = rng.normal(size=(n, len(effects))), rng.normal(size=(2, n))
    d = Z @ np.broadcast_to(strength, len(effects)) + u
    alpha = effects + background / np.sqrt(n) * rng.normal(size=len(effects))
    return d + Z @ alpha + 0.3 * u + noise, d, Z


def ends(fit):
    return np.ravel(fit.conf_set.intervals)


@pytest.mark.parametrize("seed", range(8))
def test_the_seed_repeats_a_fit_and_another_hardly_moves_it(seed):
    s = sample(seed, n=1000, L=6 + 4 * seed, invalid=2 + seed)
    first, again, other = (teamiv.team_mixture(*s.args, seed=k) for k in (1, 1, 2))
    assert (first.beta, first.conf_set) == (again.beta, again.conf_set)
    assert 0 < abs(first.beta - other.beta) < first.conf_set.length / 10


@pytest.mark.parametrize("seed", range(6))
def test_units_allele_coding_and_order_change_nothing(seed):
    s, rng = sample(seed, L=9), np.random.default_rng(seed)
    Z = s.Z.copy()
    Z[:, 1] = np.where(rng.random(500) < 0.6, Z[:, 0], Z[:, 1])  # linked
    order, flipped = rng.permutation(9), rng.random(9) < 0.5
    y_unit, d_unit = rng.lognormal(0, 3, 2) * rng.choice([-1, 1], 2)
    fit = teamiv.team_mixture(s.y, s.d, Z, s.C)
    recoded = np.where(flipped, 2 - Z, Z)[:, order]
    other = teamiv.team_mixture(y_unit * s.y + 5, d_unit * s.d - 2, recoded, s.C)
    factor, close = d_unit / y_unit, {"abs": 1e-4 * fit.conf_set.length}
    assert other.beta * factor == pytest.approx(fit.beta, **close)
    assert np.sort(ends(other) * factor) == pytest.approx(ends(fit), **close)
    assert other.p_valid == pytest.approx(fit.p_valid[order], abs=1e-4)


def test_valid_instruments_give_nearly_2sls():
    data = groups(0, np.zeros(20))
    fit, tsls = teamiv.team_mixture(*data), teamiv.tsls(*data)
    assert fit.beta == pytest.approx(tsls.beta, abs=tsls.se / 3)
    assert 0.95 < fit.conf_set.length / tsls.conf_set.length < 1.4
    assert fit.valid.all()
    assert fit.p_pathway < 0.5


@pytest.mark.parametrize("lead", [0.3, 1, 3])
def test_the_effective_instruments_are_kishs(lead):
    strength = np.array([lead, *[0.3] * 15])
    fit = teamiv.team_mixture(*groups(0, np.zeros(16), strength, n=20_000))
    kish = np.sum(strength**2) ** 2 / np.sum(strength**4)
    assert fit.effective_instruments == pytest.approx(kish, rel=0.1)


@pytest.mark.parametrize("seed", range(12))
def test_a_direct_effect_of_the_one_strong_variant_stays_within_the_set(seed):
    """It is 4 SEs, and the line passes through it: the weak variants are too weak to object."""
    strength, effects = np.full(16, 0.06), np.zeros(16)
    strength[0], effects[0] = 0.8, 4 / np.sqrt(4000)
    data = groups(seed, effects, strength, n=4000)
    assert 1 in teamiv.team_mixture(*data).conf_set
    assert 1 not in teamiv.tsls(*data).conf_set


def test_two_rival_groups_give_two_pieces():
    """Their effects lie 0.3 to either side of the observational slope, so the prior is even."""
    strength = np.tile(np.linspace(0.2, 0.6, 6), 2)
    fit = teamiv.team_mixture(*groups(0, np.repeat([0, 0.6], 6) * strength, strength))
    assert len(fit.conf_set.intervals) == len(fit.piece_weights) == 2
    assert 1.6 in fit.conf_set
    assert 1 in fit.conf_set
    assert 1.3 not in fit.conf_set
    assert sum(fit.piece_weights) == pytest.approx(0.95, abs=0.01)
    assert min(fit.piece_weights) > 0.2
    assert "Rival groups" in fit.note


@pytest.mark.parametrize("seed", range(4))
def test_the_largest_of_three_equally_strong_groups_is_the_valid_one(seed):
    """Two one-sided teams about the middle group would fit as well."""
    effects = np.repeat([0.4, 0.2, 0], [6, 6, 9])
    fit = teamiv.team_mixture(*groups(seed, effects))
    assert fit.beta == pytest.approx(1, abs=0.07)
    assert np.array_equal(fit.valid, effects == 0)


def test_the_result_describes_the_teams_and_the_background():
    strength = np.tile(np.linspace(0.2, 0.6, 10), 8)
    team = np.repeat([0, 3], [60, 20])
    y, d, Z = groups(1, (team == 3) * 1.5 * strength, strength, n=4000, background=2)
    fit = teamiv.team_mixture(y, d, pd.DataFrame(Z).add_prefix("rs"))
    assert fit.team_names[3] == "pathway_1"
    assert np.array_equal(fit.p_team.argmax(axis=1), team)
    assert fit.p_team.sum(axis=1) == pytest.approx(1)
    assert fit.p_valid["rs0"] == fit.p_team[0, 0]
    assert min(fit.p_pathway, fit.p_background) > 0.99
    assert fit.pathway_effects[0] == pytest.approx(2.5, abs=0.1)
    assert fit.background == pytest.approx(2, abs=0.5)
    assert 1 in fit.conf_set


@pytest.mark.parametrize(("direct", "team"), [(0.3, "raising"), (-0.3, "lowering")])
@pytest.mark.parametrize("confounding", [-3, 3])
def test_a_one_sided_team_is_named_for_what_it_does_to_the_outcome(direct, team, confounding):
    strength, effects = np.linspace(0.1, 0.6, 18), direct * (np.arange(18) % 3 == 0)
    y, d, Z = groups(4, effects, strength, n=20_000)
    fit = teamiv.team_mixture(y + confounding * (d - Z @ strength), d, Z * np.resize([1, -1], 18))
    assert {fit.team_names[k] for k in fit.p_team[effects != 0].argmax(axis=1)} == {team}


def test_clusters_undo_the_copying_of_rows():
    y, d, Z = groups(2, np.zeros(10), n=1000)
    rows = np.repeat(np.arange(1000), 4)
    once = teamiv.team_mixture(y, d, Z, robust=True)
    copied = teamiv.team_mixture(y[rows], d[rows], Z[rows], clusters=rows)
    assert ends(copied) == pytest.approx(ends(once), abs=once.conf_set.length / 10)
    assert "cluster" in copied.note


def test_robust_errors_follow_the_sandwich():
    y, d, Z = groups(3, np.zeros(10), n=4000)
    y = d + (y - d) * Z.sum(axis=1) ** 2 / 10
    wider = teamiv.tsls(y, d, Z, robust=True).se / teamiv.tsls(y, d, Z).se
    assert wider > 2
    lengths = [teamiv.team_mixture(y, d, Z, robust=r).conf_set.length for r in (True, False)]
    assert lengths[0] / lengths[1] == pytest.approx(wider, rel=0.3)


@pytest.mark.parametrize("outcome_type", TYPES)
@pytest.mark.parametrize("exposures", [1, 2])
def test_it_is_near_the_oracle_for_every_outcome(outcome_type, exposures):
    c = cohort(0, outcome_type, n=6000, L=14, invalid=3, exposures=exposures)
    options = c.outcome | {"clusters": c.family}
    fits = teamiv.team_mixture(*c.args, **options)
    oracle = teamiv.multivariable(c.y, c.d.reshape(6000, -1), c.Z, c.C, valid=c.valid, **options)
    for fit, beta, se in zip(np.atleast_1d(fits), oracle.beta, oracle.se, strict=True):
        assert np.array_equal(fit.valid, c.valid)
        assert fit.beta == pytest.approx(beta, abs=se)


@pytest.mark.parametrize(
    ("module", "bound", "status"),
    [
        (inference, "_AGREED", "ok"),
        (inference, "_TOLERABLE", "not_converged"),
        (sampler, "_MOST_STAGES", "not_converged"),
    ],
)
def test_a_fit_that_has_not_converged_says_so(monkeypatch, module, bound, status):
    monkeypatch.setattr(module, bound, 0)
    fit = teamiv.team_mixture(*sample(0).args)
    assert (fit.status, fit.converged) == (status, False)
    assert "sampler" in fit.note
    assert np.isnan(fit.beta) == (status != "ok")


def test_an_outcome_without_error_gets_a_status():
    _, d, Z = groups(0, np.zeros(5))
    assert teamiv.team_mixture(2 * d, d, Z).status == "exact_fit"
