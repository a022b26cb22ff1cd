"""A summary holds nothing about one person, and is all that some methods need."""

from dataclasses import fields

import numpy as np
import pytest

import teamiv
from teamiv.estimators.comparators.two_sample import fit_egger, fit_ivw, fit_weighted_median
from teamiv.estimators.data import prepare
from teamiv.estimators.mixture.estimator import fit_team_mixture
from teamiv.jobs.archive import load, save
from tests.estimators.samples import sample


@pytest.mark.parametrize("kind", ["continuous", "binary"])
@pytest.mark.parametrize("clustered", [False, True])
def test_a_stored_summary_gives_the_estimates_of_the_rows(tmp_path, kind, clustered):
    y, *rest = sample(0, n=1500).args
    y = y if kind == "continuous" else y > np.median(y)
    design = {"outcome_type": kind, "clusters": np.arange(1500) // 3 if clustered else None}
    save(tmp_path / "summary.npz", prepare(y, *rest, **design).summary)
    summary = load(tmp_path / "summary.npz")
    values = [getattr(part, f.name) for part in (summary, summary.form) for f in fields(part)]
    assert max(max(value.shape) for value in values if isinstance(value, np.ndarray)) < 20
    for fit, method in (
        (fit_team_mixture(summary)[0], teamiv.team_mixture),
        (fit_ivw(summary), teamiv.ivw),
        (fit_egger(summary), teamiv.egger),
        (fit_weighted_median(summary), teamiv.weighted_median),
    ):
        expected = method(y, *rest, **design)
        assert (fit.beta, fit.conf_set, fit.note) == (
            expected.beta,
            expected.conf_set,
            expected.note,
        )
