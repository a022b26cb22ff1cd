"""Binary and survival outcomes and clusters, against the answers of R."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import teamiv
from teamiv.estimators.classical.two_stage import fit_observational
from teamiv.estimators.data import prepare

FOLDER = Path(__file__).parent.parent / "data/reference/models"
SETS = pytest.mark.parametrize("which", ["all", "given_valid"])


def load(name, which):
    table, answers = (
        pd.read_csv(FOLDER / f"{name}.csv"),
        json.loads((FOLDER / f"{name}.json").read_text()),
    )
    return table, np.array(answers["valid"]) | (which == "all"), answers[which]


def columns(table, outcome="y", exposure="d"):
    return table[outcome], table[exposure], table.filter(regex="^z"), table.filter(regex="^c_")


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def within_families(table):
    demeaned = table - table.groupby("family").transform("mean").assign(family=0)
    return demeaned[table.columns], table.family.nunique() - 1


@SETS
@pytest.mark.parametrize(
    ("name", "two_stage", "plain"),
    [
        ("binary", "tsri", "logistic"),
        ("survival", "tsri", "cox"),
        ("survival", "tsri_delayed_entry", "cox_delayed_entry"),
    ],
)
def test_residual_inclusion_and_the_observational_fit(name, two_stage, plain, which):
    table, valid, answers = load(name, which)
    y, d, Z, C = columns(table, "y" if name == "binary" else "event")
    options = {"outcome_type": name, "time": table.get("time")}
    options["entry"] = table.entry if "entry" in plain else None
    fit = teamiv.tsri(y, d, Z, C, valid=valid, **options)
    close([fit.beta, fit.se], [answers[two_stage]["beta"], answers[two_stage]["se_stacked"]])
    close(fit.conf_set.intervals[0], fit.beta + fit.se * np.array([-1.959964, 1.959964]))

    data = prepare(y, d, Z, C, **options)
    close(
        data.regressions.inclusion(valid).theta * data.beta_unit,
        answers[two_stage]["residual_coefficient"],
    )
    (fit,) = fit_observational(prepare(y, d, Z.loc[:, valid], C.join(Z.loc[:, ~valid]), **options))
    close([fit.beta, fit.se], [answers[plain]["beta"], answers[plain]["se"]])


@SETS
@pytest.mark.parametrize("design", ["tsls", "within_family", "within_family_keeping_singletons"])
def test_clustered_errors(design, which):
    table, valid, answers = load("families", which)
    if design == "within_family":
        table = table[table.family.duplicated(keep=False)]
    table, absorbed = (table, 0) if design == "tsls" else within_families(table)
    answer, given = answers[design], {"valid": valid, "absorbed": absorbed}
    fit = teamiv.tsls(*columns(table), clusters=table.family, **given)
    close([fit.beta, fit.se], [answer["beta"], answer["se_cluster"]["hc0_cadjust"]])
    close(teamiv.tsls(*columns(table), **given).se, answer["se_plain"])
    strength = teamiv.diagnostics(*columns(table), clusters=table.family, **given).first_stage
    close(strength.statistic, answer["first_stage_f_cluster"]["hc0_cadjust"])
    strength = teamiv.diagnostics(*columns(table), **given).first_stage
    close(strength.statistic, answer["first_stage_f_plain"])


@SETS
def test_two_exposures(which):
    table, valid, answer = load("two_exposures", which)
    given = columns(table, exposure=["d1", "d2"])
    fit = teamiv.multivariable(*given, valid=valid)
    for name in ("beta", "se", "first_stage_f", "conditional_f"):
        close(getattr(fit, name), answer[name])
    close(fit.sargan.statistic, answer["sargan"] * (1 - 2 / len(table)))  # n less two covariates
    assert fit.sargan.df1 == answer["sargan_df"]
    close(teamiv.multivariable(*given, valid=valid, robust=True).se, answer["se_hc0"])
