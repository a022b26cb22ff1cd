"""What holds of every rival: invariance, seeds and statuses."""

import subprocess
import sys

import numpy as np
import pytest

import teamiv
from teamiv.estimators.comparators import cliques, wit
from teamiv.estimators.comparators.specs import SPECS
from teamiv.estimators.data import prepare
from tests.estimators.samples import beyond, sample

NAMES = [spec.name for spec in SPECS]
SUMMARY = NAMES[:4]


def run(name, *args, **keywords):
    return getattr(teamiv, name)(*args, **keywords)


def numbers(fit):
    assert fit.status == "ok"
    return np.array([fit.beta, fit.se, *fit.conf_set.intervals[0]])


def same(values, rel=1e-7):
    return pytest.approx(values, rel=rel, abs=0, nan_ok=True)


def test_the_specs_import_no_numerics():
    code = "import sys, teamiv.estimators.comparators.specs; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("spec", SPECS, ids=NAMES)
def test_the_workflow_and_the_api_agree(spec):
    args = sample(0, n=1500).args
    options = {"seed": 5} if spec.name.startswith(("weighted", "searching")) else {}
    (fit,) = spec.fit(prepare(*args, folds=4), seed=5)
    assert fit.method == spec.label
    assert numbers(fit) == same(numbers(run(spec.name, *args, **options)))
    assert spec.caveat in fit.summary()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("seed", range(4))
def test_coding_and_order_do_not_matter(name, seed):
    """With small direct effects, so that the selection is a close thing."""
    y, d, Z, C = sample(seed, n=1500, L=12, invalid=5, direct=0.25).args
    rng = np.random.default_rng(seed)
    order, recoded = rng.permutation(12), np.where(rng.random(12) < 0.5, 2 - Z, Z)
    fit, other = run(name, y, d, Z, C), run(name, y, d, recoded[:, order], C)
    assert numbers(other) == same(numbers(fit))
    assert (other.valid == fit.valid[order]).all()


@pytest.mark.parametrize("name", [name for name in NAMES if name != "searching_sampling"])
@pytest.mark.parametrize(("y_unit", "d_unit"), [(1e6, 1), (1e-3, 1e5), (-1, 1), (2, -1)])
def test_units_do_not_matter(name, y_unit, d_unit):
    y, d, Z, C = sample(1, n=1500, L=12, invalid=5, direct=0.25).args
    fit, other = run(name, y, d, Z, C), run(name, y * y_unit + 3, d * d_unit - 7, 3 * Z, C)
    ratio = y_unit / d_unit
    assert (other.beta, other.se) == same((fit.beta * ratio, fit.se * abs(ratio)))
    assert other.p_value == same(fit.p_value, rel=1e-5)


@pytest.mark.parametrize("unit", [1e-12, 1e-3, 1e6, 1e30])
def test_units_move_the_searched_intervals_only_by_their_grid(unit):
    y, d, Z, C = sample(1, n=1500, L=12).args
    fit, other = (teamiv.searching_sampling(y * factor, d, Z, C) for factor in (1, unit))
    step = teamiv.tsht(y, d, Z, C).se / 2
    assert numbers(other)[2:] / unit == pytest.approx(numbers(fit)[2:], abs=3 * step)
    (searched,) = other.searching_set.scaled(1 / unit).intervals
    assert searched == pytest.approx(fit.searching_set.intervals[0], abs=step)


@pytest.mark.parametrize("name", ["weighted_median", "weighted_mode"])
def test_the_seed_moves_only_the_se_and_little(name):
    args = sample(2).args
    first, second = run(name, *args, seed=0), run(name, *args, seed=1)
    assert first.beta == second.beta
    assert 0 < abs(first.se / second.se - 1) < 0.05


def orthogonal(L, n=512):
    """Instruments, and two errors, that are exactly uncorrelated."""
    columns = np.linalg.qr(beyond(np.random.default_rng(0).normal(size=(n, L + 2))))[0] * n**0.5
    return columns[:, :L], columns[:, L], columns[:, L + 1]


@pytest.mark.parametrize("name", NAMES)
def test_degenerate_data_get_a_status(name):
    Z, v, e = orthogonal(5)
    d = Z @ [0.3, 0.4, 0.5, 0.6, 0.7] + v
    voters = name in ("tsht", "searching_sampling")
    least = 1 if voters else {"ivw": 1, "wit": 2}.get(name, 3)
    nothing = run(name, v + e, v, Z)
    assert nothing.status == ("no_relevant_instrument" if voters else "no_first_stage")
    assert np.isnan(nothing.beta) and nothing.conf_set is None and nothing.note in nothing.summary()
    for L in (1, 2, 3):
        fit = run(name, Z[:, :3] @ [0.32, 0.37, 0.5] + e, d, Z[:, :L])
        assert fit.status == ("ok" if least <= L else "too_few_instruments")
    assert run(name, Z[:, 0], d, Z).status == "exact_fit"
    zero = run(name, e + v, d, Z)
    if name == "weighted_mode":
        assert zero.status == "identical_ratios"
    else:
        assert 0 in zero.conf_set and not abs(zero.beta) > 1e-12


def test_egger_needs_instruments_of_unequal_strength():
    Z, v, e = orthogonal(5)
    assert teamiv.egger(Z[:, 0] + e, Z.sum(axis=1) + v, Z).status == "equal_strengths"


@pytest.mark.parametrize("name", SUMMARY)
def test_an_instrument_without_a_ratio_is_left_out_by_name(name):
    Z, v, e = orthogonal(5)
    d = Z @ [0.3, 0, 0.5, 0.6, 0.7] + v
    y = d + Z @ [0.02, 0.3, -0.03, 0.05, 0] + e
    fit = run(name, y, d, Z)
    assert numbers(fit) == same(numbers(run(name, y, d, Z[:, [0, 2, 3, 4]])))
    assert fit.note.endswith("exposure: z2.")


def test_when_no_two_instruments_agree():
    Z, v, e = orthogonal(4)
    d = Z.sum(axis=1) + v
    y = Z @ [-3, -1, 1, 3] + e / 10
    assert teamiv.tsht(y, d, Z).status == teamiv.wit(y, d, Z).status == "no_group"
    searched = teamiv.searching_sampling(y, d, Z)
    assert not searched.majority and "may not cover" in searched.note
    assert -3 in searched.conf_set and 3 in searched.conf_set


def test_tsht_reports_a_tie_and_takes_the_group_that_agrees_best():
    Z, v, e = orthogonal(6)
    fit = teamiv.tsht(Z @ [0.95, 1, 1.05, -1, -1, -1] + e, Z.sum(axis=1) + v, Z)
    assert (fit.beta, *fit.tied_betas) == pytest.approx((-1, 1), abs=0.02)
    assert fit.alpha == pytest.approx([1.95, 2, 2.05, 0, 0, 0])
    assert "Of 2 equally large groups" in fit.note


def test_tsht_says_when_its_search_was_cut_short(monkeypatch):
    args = sample(0, n=3000, L=40, invalid=20, direct=0.15).args
    assert "bound" not in teamiv.tsht(*args).note
    monkeypatch.setattr(cliques, "MAX_VISITS", 10)
    assert "reached its bound" in teamiv.tsht(*args).note


def test_tsht_refuses_an_unknown_voting_rule():
    with pytest.raises(ValueError, match="max_clique"):
        teamiv.tsht(*sample(0).args, voting="MP")


def test_wit_keeps_valid_instruments_that_are_too_weak_to_vote():
    """The WIT authors' example: three of five valid instruments would fit almost any effect."""
    gamma = np.repeat([0.04, 0.5, 0.2, 0.1], [3, 2, 1, 4])
    alpha = np.repeat([0, 1, 0.7], [5, 1, 4])
    root = np.linalg.cholesky(0.8 * 0.3 ** abs(np.subtract.outer(np.arange(10), np.arange(10))))
    errors = []
    for rng in map(np.random.default_rng, range(500, 540)):
        Z, (v, e) = rng.normal(size=(1000, 10)) @ root.T, rng.normal(size=(2, 1000))
        d = Z @ gamma + v
        y = d + Z @ alpha + 0.6 * v + 0.8 * e
        fits = teamiv.wit(y, d, Z), teamiv.liml(y, d, Z, valid=alpha == 0)
        errors.append([abs(fit.beta - 1) for fit in fits])
    ours, oracle = np.median(errors, axis=0)
    assert ours < 1.5 * oracle


def test_wit_says_when_a_descent_was_cut_short(monkeypatch):
    args = sample(0).args
    assert "converged" not in teamiv.wit(*args).note
    monkeypatch.setattr(wit, "MAX_SWEEPS", 2)
    assert "had not converged in 2 sweeps" in teamiv.wit(*args).note


def test_searching_says_when_disagreement_has_shortened_its_interval():
    Z, v, e = orthogonal(2)
    agreed, barely = (
        teamiv.searching_sampling(Z @ [gap, -gap] + e, Z.sum(axis=1) + v, Z) for gap in (0, 0.09)
    )
    assert barely.majority and barely.conf_set == barely.searching_set
    assert "barely agree" in barely.note and "barely agree" not in agreed.note
