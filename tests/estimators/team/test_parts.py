"""One fit's windows, spread over jobs."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from teamiv.estimators.data import prepare
from teamiv.estimators.team.estimator import fit_team_iv, window_votes
from tests.estimators.samples import sample


@pytest.fixture(scope="module")
def data():
    return prepare(*sample(3, L=14, invalid=6).args, folds=5)


@pytest.mark.parametrize(("windows", "orient"), [("marginal", True), ("conditional", False)])
@pytest.mark.parametrize("parts", [1, 2, 7, 50])  # there are 42 windows
def test_the_parts_add_up_to_the_whole_fit(data, windows, orient, parts):
    whole = fit_team_iv(data, windows, orient=orient)
    votes = sum(window_votes(data, part, parts, windows, orient) for part in range(parts))
    split = fit_team_iv(data, windows, orient=orient, votes=votes)
    assert_array_equal(split.teamness, whole.teamness)
    assert [team.members for team in split.teams] == [team.members for team in whole.teams]
    assert (split.status, split.beta, split.se) == ("ok", whole.beta, whole.se)


def test_given_votes_are_used(data):
    assert fit_team_iv(data, votes=-np.ones((14, 14))).status == "no_team"


def test_bad_parts_and_votes_are_refused(data):
    with pytest.raises(ValueError, match="below parts"):
        window_votes(data, 3, 3)
    with pytest.raises(ValueError, match="part must be a whole number"):
        window_votes(data, -1, 3)
    with pytest.raises(ValueError, match="must be 14 by 14"):
        fit_team_iv(data, votes=np.zeros((13, 13)))
