"""TEAM-IV against a slow version that works on the rows, one regression at a time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import teamiv
from teamiv.estimators.team import votes
from tests.estimators.samples import beyond, sample


def project(values, columns):
    return columns @ np.linalg.lstsq(columns, values, rcond=None)[0]


def mcp_path(X, y, penalties):
    """Intercepts and slopes; the first column is free."""
    centre, sd = X.mean(axis=0), X.std(axis=0)
    sd[sd < 1e-9] = np.inf
    X, residual = (X - centre) / sd, y - y.mean()
    b, active, path = np.zeros(X.shape[1]), np.arange(X.shape[1]) == 0, []

    def sweep(columns, penalty):
        largest = 0
        for j in columns:
            z = X[:, j] @ residual / len(y) + b[j]
            shrinks = j > 0 and abs(z) <= 3 * penalty
            shift = (np.sign(z) * 1.5 * max(abs(z) - penalty, 0) if shrinks else z) - b[j]
            residual[:] -= shift * X[:, j]
            b[j] += shift
            largest = max(largest, abs(shift))
        return largest

    for penalty in penalties:
        while True:
            while sweep(np.flatnonzero(active), penalty) > 1e-4 * y.std():
                pass
            if not sweep(np.flatnonzero(~active), penalty):
                break
            active |= b != 0
        path.append(b / sd)
    return y.mean() - np.array(path) @ centre, np.array(path)


def window_signs(X, y, folds):
    standard = (X[:, 1:] - X[:, 1:].mean(axis=0)) / X[:, 1:].std(axis=0)
    top = 1.000001 * np.abs(standard.T @ beyond(y, X[:, 0])).max() / len(y)
    penalties = np.geomspace(top, top / 1000, 100)
    squares = np.empty((len(y), 100))
    for k in np.unique(folds):
        intercepts, slopes = mcp_path(X[folds != k], y[folds != k], penalties)
        squares[folds == k] = (y[folds == k, None] - intercepts - X[folds == k] @ slopes.T) ** 2
    error = squares.mean(axis=0)
    se = squares[:, error.argmin()].std(ddof=1) / np.sqrt(len(y))
    alpha = mcp_path(X, y, penalties)[1][:, 1:]
    return [np.sign(alpha[np.argmax(error <= error.min() + m * se)]) for m in (1, 0.5, 0.25, 0.1)]


def plain_teamness(y, d, Z, folds, windows):
    L = Z.shape[1]
    d_hom, total = project(d, Z.sum(axis=1, keepdims=True)), np.zeros((L, L))
    for width in range(3, L + 1, 2):
        for start in range(L - width + 1):
            W = np.arange(start, start + width)
            if windows == "marginal":
                X, response = np.column_stack([project(d_hom, Z[:, W]), Z[:, W]]), y
            else:
                others = np.delete(Z, W, axis=1)
                inside, response = beyond(Z[:, W], others), beyond(y, others)
                X = np.column_stack([inside.sum(axis=1), inside])
            for s in window_signs(X, response, folds):
                total[np.ix_(W, W)] += np.where(s[:, None] != s, -1, s == 0) / 4
    return total * (1 - np.eye(L))


def plain_fold_errors(y, d, Z, folds, valid):
    def design(rows):
        return np.column_stack([np.ones(rows.sum()), project(d[rows], Z[rows]), Z[rows][:, ~valid]])

    for k in np.unique(folds):
        fit = np.linalg.lstsq(design(folds != k), y[folds != k], rcond=None)[0]
        yield np.mean((y[folds == k] - design(folds == k) @ fit) ** 2)


@pytest.mark.parametrize("windows", ["marginal", "conditional"])
@pytest.mark.parametrize("seed", range(3))
def test_teamness_and_risks(seed, windows):
    data = sample(seed, n=240, L=6, direct=0.6)
    data.Z[:, 1] = np.where(np.arange(240) % 2, data.Z[:, 1], data.Z[:, 0])  # linkage
    fit = teamiv.team_iv(*data.args, folds=data.folds, windows=windows)
    y, d, Z = (beyond(values, data.C) for values in data[:3])
    ordered = (Z * fit.orientation)[:, fit.order]
    assert_array_equal(fit.teamness_in_order, plain_teamness(y, d, ordered, data.folds, windows))
    assert fit.teams
    for team in fit.teams:
        assert_allclose(team.fold_mse, list(plain_fold_errors(y, d, Z, data.folds, team.valid)))


def test_a_variant_that_is_constant_within_folds():
    data = sample(5, n=240, L=5, invalid=2)
    data.Z[:, 2] = 0
    data.Z[np.flatnonzero(data.folds == 1)[:3], 2] = 1
    fit = teamiv.team_iv(*data[:3], folds=data.folds)
    y, d, Z = map(beyond, data[:3])
    ordered = (Z * fit.orientation)[:, fit.order]
    assert_array_equal(fit.teamness_in_order, plain_teamness(y, d, ordered, data.folds, "marginal"))
    assert fit.status == teamiv.sisvive(*data[:3], folds=data.folds).status == "ok"
    assert all(np.isfinite(team.fold_mse).all() for team in fit.teams)


def test_windows_give_the_same_votes_however_they_are_batched(monkeypatch):
    data = sample(1, L=13, invalid=6)
    whole = teamiv.team_iv(*data.args).teamness
    monkeypatch.setattr(votes, "_GROUPS_PER_PASS", 2)
    assert_array_equal(teamiv.team_iv(*data.args).teamness, whole)


def test_se_multiple_sets_how_many_teams_unite():
    data = sample(2, n=2000)
    best, every = (teamiv.team_iv(*data.args, se_multiple=multiple) for multiple in (0, 1e6))
    assert_array_equal(best.valid, best.teams[0].valid)
    assert_array_equal(every.valid, np.any([team.valid for team in every.teams], axis=0))
    assert every.valid.sum() > best.valid.sum()
