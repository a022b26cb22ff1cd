"""Names, bad input, and what a method says when it has no estimate."""

import inspect
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import teamiv
from tests.estimators.samples import beyond, sample

ESTIMATORS = ["team_iv", "team_average", "sisvive", "ciiv", "tsls", "liml"]


@pytest.fixture
def inputs():
    data = sample(0, n=200, L=5, invalid=1)
    Z = pd.DataFrame(data.Z, columns=[f"rs{j}" for j in range(5)])
    C = pd.DataFrame(data.C, columns=["age", "sex"])
    return {"y": pd.Series(data.y), "d": pd.Series(data.d), "Z": Z, "covariates": C}


def with_gap(values, gap=np.nan):
    return values.mask(values.index == 7, gap)


FAULTS = {
    "outcome y has 1 NaN": lambda y, **_: {"y": with_gap(y)},
    "exposure d has 1 NaN or infinite": lambda d, **_: {"d": with_gap(d, np.inf)},
    "'rs3' of Z has 1 NaN": lambda Z, **_: {"Z": Z.assign(rs3=with_gap(Z.rs3).astype("Int64"))},
    "d has 199 rows but y has 200": lambda d, **_: {"d": d[1:]},
    "different row indexes": lambda d, **_: {"d": d[::-1]},
    "'rs1' of Z is constant": lambda Z, **_: {"Z": Z.assign(rs1=0.1)},
    "exposure d is constant": lambda d, **_: {"d": d * 0 + 117.2},
    "'rs4' is collinear with 'rs0', 'rs2'": lambda Z, **_: {"Z": Z.assign(rs4=Z.rs0 - Z.rs2)},
    "'rs2' is collinear with 'rs1' ": lambda Z, **_: {"Z": Z.assign(rs2=2 - Z.rs1)},
    "column 'rs0' of Z is not numeric": lambda Z, **_: {"Z": Z.assign(rs0="AG")},
    "y has 5 columns": lambda Z, **_: {"y": Z},
    "rows are too few": lambda **_: {"absorbed": 195},
    "absorbed must be a whole number": lambda **_: {"absorbed": -1},
}


@pytest.mark.parametrize("message", FAULTS)
@pytest.mark.parametrize("adjusted", [True, False])
def test_bad_input_names_the_culprit(inputs, message, adjusted):
    given = inputs | FAULTS[message](**inputs) | ({} if adjusted else {"covariates": None})
    for name in [*ESTIMATORS, "pairs_union", "anderson_rubin", "clr", "diagnostics"]:
        with pytest.raises(ValueError, match=message):
            getattr(teamiv, name)(**given)


def test_bad_covariates_are_named(inputs):
    C = inputs.pop("covariates")
    with pytest.raises(ValueError, match="covariate 'age' has 1 NaN"):
        teamiv.tsls(**inputs, covariates=C.assign(age=with_gap(C.age)))
    with pytest.raises(ValueError, match="'rs2' of Z is collinear with the covariates"):
        teamiv.tsls(**inputs, covariates=C.assign(copy=3 * inputs["Z"].rs2 + C.age))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("team_iv", {"folds": 1}, "at least 2"),
        ("team_iv", {"folds": 2.5}, "whole number"),
        ("team_iv", {"folds": None}, "cross-validates"),
        ("team_iv", {"folds": 201}, "only 200 rows"),
        ("sisvive", {"folds": np.zeros(200)}, "only one label"),
        ("sisvive", {"folds": np.arange(10)}, "folds has 10 rows"),
        ("team_iv", {"windows": "partial"}, "'marginal' or 'conditional'"),
        ("team_iv", {"se_multiple": -1}, "zero or more"),
        ("tsls", {"valid": [0, 1, 2, 3, 4]}, "boolean mask"),
        ("liml", {"valid": [False] * 5}, "marks no instrument"),
        ("clr", {"level": 95}, "between 0 and 1"),
    ],
)
def test_bad_options(inputs, name, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(teamiv, name)(**inputs, **options)


@pytest.mark.parametrize("name", ["team_iv", "team_average"])
def test_two_instruments_are_too_few(inputs, name):
    with pytest.raises(ValueError, match="at least 3 instruments, but Z has 2"):
        getattr(teamiv, name)(**inputs | {"Z": inputs["Z"].iloc[:, :2]})


@pytest.mark.parametrize("name", ESTIMATORS)
def test_names_are_kept(inputs, name):
    fit = getattr(teamiv, name)(**inputs)
    assert list(fit.alpha.index) == list(fit.valid.index) == fit.names == list(inputs["Z"])
    assert "rs4" in fit.summary()
    assert f"{fit.beta:.6g}" in fit.summary()


def test_a_named_mask_is_matched_by_name(inputs):
    fit = teamiv.team_iv(**inputs)
    assert not fit.valid.all()
    assert teamiv.tsls(**inputs, valid=fit.valid.iloc[[1, 2, 3, 4, 0]]).beta == pytest.approx(
        fit.beta
    )


def test_what_a_method_cannot_give_is_not_invented(inputs):
    fit = teamiv.sisvive(**inputs)
    assert np.isnan(fit.se)
    assert fit.conf_set is None
    assert "take the selected instruments as given" in teamiv.team_iv(**inputs).summary()
    assert "extension" in teamiv.team_iv(**inputs, windows="conditional").summary()


@pytest.mark.parametrize(("name", "status"), [("team_iv", "no_team"), ("ciiv", "no_group")])
def test_three_instruments_that_all_disagree(name, status):
    rng = np.random.default_rng(0)
    Z, noise = rng.normal(size=(3000, 3)), rng.normal(size=(2, 3000))
    fit = getattr(teamiv, name)(Z @ [-3, 0, 3] + noise[0], Z.sum(axis=1) + noise[1], Z)
    assert (fit.status, fit.conf_set, fit.valid.any()) == (status, None, False)
    assert np.isnan([fit.beta, fit.se, *fit.alpha]).all()
    assert status in fit.summary()


@pytest.mark.parametrize("name", ESTIMATORS)
def test_instruments_that_explain_nothing_give_no_estimate(name):
    data = sample(0)
    fit = getattr(teamiv, name)(data.y, beyond(data.d, data.Z), data.Z)
    assert fit.status != "ok"
    assert np.isnan(fit.beta)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_an_outcome_without_error(name):
    data = sample(0)
    fit = getattr(teamiv, name)(2 * data.d, data.d, data.Z)
    if name == "team_average":  # its evidence is in units of the error
        assert fit.status == "exact_fit"
    else:
        assert (fit.status, fit.beta) == ("ok", pytest.approx(2))


@pytest.mark.parametrize("name", [n for n in teamiv.__all__ if n.islower() and n != "compare"])
def test_an_option_that_a_method_does_not_take_is_an_error(inputs, name):
    function = getattr(teamiv, name)
    parameters = inspect.signature(function).parameters
    assert all(p.kind != p.VAR_KEYWORD for p in parameters.values())
    for option in {"folds", "threads", "seed"} - parameters.keys():
        with pytest.raises(TypeError, match=option):
            function(*inputs.values(), **{option: 3})


@pytest.mark.parametrize("kind", ["category", "text", "numbered"])
def test_categorical_covariates_get_a_column_for_each_level(inputs, kind):
    codes, C = pd.Series(np.arange(200) % 3), inputs.pop("covariates")
    site = (
        codes.astype("category") if kind == "numbered" else codes.map(["x", "y", "z"].__getitem__)
    )
    site = site.astype("category") if kind == "category" else site
    fit = teamiv.tsls(**inputs, covariates=C.assign(site=site))
    expected = teamiv.tsls(**inputs, covariates=C.assign(y=codes == 1, z=codes == 2))
    assert (fit.beta, fit.se) == pytest.approx((expected.beta, expected.se))
    assert fit.beta != pytest.approx(teamiv.tsls(**inputs, covariates=C.assign(site=codes)).beta)
    with pytest.raises(ValueError, match="covariate 'site' has 1 missing"):
        teamiv.tsls(**inputs, covariates=C.assign(site=with_gap(site, None)))


def test_a_word_among_numbers_makes_no_categories(inputs):
    age = inputs["covariates"].age.round(1).astype(str).mask(lambda age: age.index == 7, "n/a")
    with pytest.raises(ValueError, match="'age' mixes numbers and text"):
        teamiv.tsls(**inputs | {"covariates": age})


def test_conf_int_gives_the_outer_bounds_or_says_why_there_are_none(inputs):
    fit = teamiv.tsls(**inputs)
    assert fit.conf_int() == fit.conf_set.intervals[0]
    pieces = replace(fit, conf_set=teamiv.ConfidenceSet([(3, 4), (-1, 0)]))
    assert pieces.conf_int() == (-1, 4)
    assert pieces.to_frame()[["ci_lower", "ci_upper"]].isna().all(axis=None)
    with pytest.raises(ValueError, match="sisVIVE gives no confidence set"):
        teamiv.sisvive(**inputs).conf_int()
    with pytest.raises(ValueError, match="is empty"):
        replace(fit, conf_set=teamiv.ConfidenceSet()).conf_int()
    with pytest.raises(ValueError, match="No one has the event"):
        teamiv.tsri(**inputs | {"y": 0 * inputs["y"]}).conf_int()


def test_compare_has_a_row_for_each_fit_and_exposure(inputs):
    y, d, Z, C = inputs.values()
    D = pd.DataFrame({"ldl": d, "hdl": Z.rs0 - Z.rs1 + np.random.default_rng(0).normal(size=200)})
    one, joint = teamiv.ivw(y, d, Z, C), teamiv.multivariable(y, D, Z, C)
    rows = teamiv.compare({"one": one, "joint": joint, "mixture": teamiv.team_mixture(y, D, Z, C)})
    assert list(rows.index) == ["one", "joint", "joint", "mixture", "mixture"]
    assert list(rows.exposure) == ["", "ldl", "hdl", "ldl", "hdl"]
    assert list(rows.beta[:3]) == [one.beta, *joint.beta]
    assert (
        rows.loc["joint", ["ci_lower", "ci_upper"]].to_numpy().tolist() == joint.conf_int().tolist()
    )
    with pytest.raises(TypeError, match="'set' is a ConfidenceSet"):
        teamiv.compare({"set": one.conf_set})


def test_the_estimators_import_nothing_heavy_and_no_other_part_of_teamiv():
    code = "import sys, teamiv; [getattr(teamiv, n) for n in teamiv.__all__]; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"statsmodels", "pandas", "matplotlib", "snakemake"} & set(loaded)
    assert {name.split(".")[1] for name in loaded if name.startswith("teamiv.")} == {
        "check_wording",
        "estimators",
        "findings",
        "wording",
    }
