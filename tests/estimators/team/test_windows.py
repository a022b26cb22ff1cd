"""Groups of windows, and their fits against the plain algorithm on the rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import teamiv
from teamiv.estimators.data import prepare
from teamiv.estimators.team import mcp
from teamiv.estimators.team.error_se import error_se, residuals_of_rows
from teamiv.estimators.team.windows import WINDOWS, window_groups
from tests.estimators.samples import beyond, sample
from tests.estimators.test_plain_team_iv import mcp_path, project


def linked(seed, n, L):
    data = sample(seed, n=n, L=L, invalid=L // 2, strength=0.2, direct=0.3)
    for j in range(1, L, 3):
        data.Z[:, j] = np.where(np.arange(n) % 3, data.Z[:, j - 1], data.Z[:, j])
    return data


@pytest.mark.parametrize("L", [*range(3, 14), 37, 100])
def test_every_window_is_in_one_group(L):
    found = sorted(tuple(window) for group in window_groups(L) for window in group.tolist())
    assert found == [(start, stop) for start in range(L) for stop in range(start + 3, L + 1, 2)]


@pytest.mark.parametrize("windows", WINDOWS)
def test_wide_windows_take_the_plain_steps(windows):
    raw = linked(0, n=301, L=20)
    y, d, Z = (beyond(values) for values in raw[:3])
    y /= y.std()
    data, group = prepare(y, d, Z, folds=raw.folds), window_groups(20)[0]
    paths = WINDOWS[windows](data, group)
    se = error_se(data, [residuals_of_rows(data, paths)])[0]
    for r in (0, 6, 15):
        W = np.arange(*group[r])
        if windows == "marginal":
            X, response = np.column_stack([project(Z.sum(axis=1), Z[:, W]), Z[:, W]]), y
        else:
            inside, response = (beyond(v, np.delete(Z, W, axis=1)) for v in (Z[:, W], y))
            X = np.column_stack([inside.sum(axis=1), inside])
        penalties, squares = np.geomspace(1, 1e-3, 100) * paths.top[r], np.empty((301, 100))
        for held in (raw.folds == k for k in range(4)):
            intercepts, slopes = mcp_path(X[~held], response[~held], penalties)
            squares[held] = (response[held, None] - intercepts - X[held] @ slopes.T) ** 2
        best = squares.mean(axis=0).argmin()
        alpha = (mcp_path(X, response, penalties[: best + 1])[1] * X.std(axis=0))[:, 1:]
        assert_allclose(paths.errors[r], squares.mean(axis=0), rtol=1e-9)
        assert_allclose(paths.coefficients[r, : best + 1, : len(W)], alpha, atol=1e-9)
        assert_allclose(se[r], squares[:, best].std(ddof=1) / np.sqrt(301), rtol=1e-9)


@pytest.mark.parametrize("folds", [2, 5, 19])
def test_sharing_a_matrix_changes_no_vote(monkeypatch, folds):
    data, votes = linked(folds, n=400, L=23), []
    for least in (0, 1000):
        monkeypatch.setattr(mcp, "_SHARE_FROM", least)
        votes.append(teamiv.team_iv(*data.args, folds=folds).teamness)
    assert_array_equal(*votes)
