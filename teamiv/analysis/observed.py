"""The analysis of the observed data: every estimator, with its diagnostics, as tidy tables."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from teamiv.cohort.sample import Residualized
from teamiv.config import FitSettings
from teamiv.errors import InputError
from teamiv.estimators.confidence_set import ConfidenceSet
from teamiv.estimators.data import IVData, prepare
from teamiv.estimators.diagnostics import diagnose
from teamiv.estimators.kclass import fit_tsls
from teamiv.estimators.registry import METHODS
from teamiv.estimators.result import Result
from teamiv.estimators.robust_sets import anderson_rubin_set, clr_set, pairs_union_set
from teamiv.estimators.team_average import TeamAverageResult
from teamiv.estimators.team_iv import TeamIVResult

REPORTED = ("ols", "tsls", "liml", "team_iv", "team_average", "sisvive", "ciiv", "ciiv_robust")
_ARE_TSLS = ("tsls", "team_iv", "ciiv", "ciiv_robust", "oracle")
_SELECT = ("team_iv", "team_average", "sisvive", "ciiv")
_TESTS = ("first_stage", "sargan", "hansen_j", "wu_hausman")


def analyse(
    sample: Residualized,
    fit: FitSettings,
    seed: int,
    true_invalid: Sequence[str] | None = None,
    threads: int = 1,
) -> dict[str, Any]:
    names = sample.variants.tolist()
    if fit.folds > len(sample.y):
        raise InputError(f"folds is {fit.folds}, but only {len(sample.y)} people remain; lower it")
    data = prepare(
        sample.y,
        sample.d,
        sample.Z,
        folds=fit.folds,
        seed=seed,
        absorbed=sample.absorbed,
        threads=threads,
    )
    data = replace(data, names=names)
    methods, truly_valid = list(REPORTED), None
    if true_invalid is not None:
        truly_valid = ~np.isin(names, true_invalid)
        if (unknown := sorted(set(true_invalid) - set(names))) or not truly_valid.any():
            fault = f"names {', '.join(unknown)}, not among" if unknown else "leaves none valid of"
            raise InputError(f"true_invalid {fault} the instruments; correct the list")
        methods.append("oracle")
    results = {
        name: METHODS[name].fit(data, truly_valid=truly_valid, **dict(fit)) for name in methods
    }
    team_iv = cast(TeamIVResult, results["team_iv"])
    average = cast(TeamAverageResult, results["team_average"])

    selections = {"all": data.everyone} | {
        name: results[name].valid for name in _SELECT if results[name].valid.any()
    }
    tests = {given: diagnose(data, valid) for given, valid in selections.items()}
    sets = [("pairs_union", "any_two", 2, pairs_union_set(data))] + [
        (kind, given, int(valid.sum()), find(data, valid))
        for given, valid in selections.items()
        for kind, find in (("anderson_rubin", anderson_rubin_set), ("clr", clr_set))
    ]
    chosen = tests.get("team_iv")
    return {
        "estimates": pd.DataFrame(_estimate_row(sample, data, *item) for item in results.items()),
        "first_stage": _first_stage(sample),
        "instruments": pd.concat(
            _instrument_rows(*item) for item in results.items() if METHODS[item[0]].classifies
        ),
        "variants": tests["all"].variants.assign(
            team_iv_leave_one_out_beta=chosen.variants.leave_one_out_beta if chosen else math.nan,
            team_iv_leave_one_out_se=chosen.variants.leave_one_out_se if chosen else math.nan,
            orientation=team_iv.orientation,
            ridge_alpha=team_iv.ridge_alpha,
            ridge_rank=np.argsort(team_iv.order) + 1,
        ),
        "diagnostics": pd.DataFrame(
            {"given": given, "n_valid": int(selections[given].sum()), "test": test}
            | getattr(found, test)._asdict()
            for given, found in tests.items()
            for test in _TESTS
        ),
        "confidence_sets": pd.DataFrame(
            {"set": kind, "given": given, "n_valid": size, **_set_columns(found)}
            for kind, given, size, found in sets
        ),
        "teams": _team_rows(team_iv.teams, ["risk", "risk_se", "selected", "beta", "se"]),
        "rival_teams": _team_rows(average.teams, ["weight", "beta", "se", "centre", "spread"]),
        "teamness": team_iv.teamness,
        "risk_threshold": team_iv.risk_threshold,
    }


def _estimate_row(sample: Residualized, data: IVData, name: str, result: Result) -> dict[str, Any]:
    beta, se, conf_set, robust_se = result.beta, result.se, result.conf_set, math.nan
    if name == "ols":
        fit = _least_squares(sample, sample.y, sample.d)
        beta, se, conf_set = fit.params[0], fit.bse[0], ConfidenceSet(fit.conf_int())
        robust_se = math.sqrt(np.square(sample.d * fit.resid).sum()) / float(sample.d @ sample.d)
    elif name in _ARE_TSLS and result.status == "ok":
        robust_se = fit_tsls(data, result.valid, robust=True).se
    counted = METHODS[name].classifies and result.status == "ok"
    return {
        "method": name,
        "beta": beta,
        "se": se,
        **_set_columns(conf_set),
        "n": result.n,
        "n_valid": int(result.valid.sum()) if counted else None,
        "status": result.status,
        "interval_basis": METHODS[name].interval,
        "se_robust": robust_se,
        "beta_per_sd": beta * sample.exposure_sd,
    }


def _set_columns(found: ConfidenceSet | None) -> dict[str, Any]:
    """The two ends are filled only for a plain interval, so nothing else can pass for one."""
    shape = "none" if found is None else found.shape
    intervals = [] if found is None else found.intervals
    lower, upper = intervals[0] if shape == "interval" else (math.nan, math.nan)
    return {"ci_lower": lower, "ci_upper": upper, "set_shape": shape, "conf_set": intervals}


def _instrument_rows(name: str, result: Result) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "method": name,
            "variant": result.names,
            "valid": result.valid if result.status == "ok" else None,
            "alpha": result.alpha,
            "p_valid": getattr(result, "p_valid", math.nan),
        }
    )


def _team_rows(teams: Sequence[Any], fields: list[str]) -> pd.DataFrame:
    rows = [
        [rank, len(team.members), *(getattr(team, field) for field in fields), team.members]
        for rank, team in enumerate(teams, 1)
    ]
    return pd.DataFrame(rows, columns=["team", "size", *fields, "members"])


def _first_stage(sample: Residualized) -> pd.DataFrame:
    fit = _least_squares(sample, sample.d, sample.Z)
    row = {"f": fit.fvalue, "df1": int(fit.df_model), "df2": int(fit.df_resid)}
    return pd.DataFrame([row | {"p_value": fit.f_pvalue, "partial_r2": fit.rsquared}])


def _least_squares(sample: Residualized, response: Any, columns: Any) -> Any:
    """A regression on residualized columns, charged for the intercept and covariates taken out."""
    model = OLS(response, columns, hasconst=False)
    model.df_model = model.exog.shape[1]
    model.df_resid = len(response) - 1 - sample.absorbed - model.df_model
    return model.fit()
