"""The analysis of the observed data: every estimator, with its diagnostics, as tidy tables."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from teamiv.analysis import rows
from teamiv.analysis.fitting import Fitting, fit_methods
from teamiv.cohort.sample import Sample
from teamiv.config.jobs import FitJob, VotesJob
from teamiv.errors import InputError
from teamiv.estimators.data import D, IVData
from teamiv.estimators.diagnostics import Diagnostics, Statistic, diagnose
from teamiv.estimators.kclass import fit_tsls
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.registry import METHODS, for_outcome
from teamiv.estimators.result import NoFit, Result
from teamiv.estimators.robust_sets import anderson_rubin_set, clr_set, pairs_union_set
from teamiv.estimators.team_iv import window_votes

TEST_COLUMNS = ["given", "n_valid", "test", *Statistic._fields]
_TESTS = ("first_stage", "sargan", "hansen_j", "wu_hausman")
_EFFECTS = "beta_exposure se_exposure beta_outcome se_outcome f ratio ratio_se"
_LEAVE_ONE_OUT = ["leave_one_out_beta", "leave_one_out_se"]


def observed_data(
    fitting: Fitting, settings: FitJob | VotesJob, threads: int = 1
) -> IVData | NoFit:
    if settings.folds > (n := len(fitting.sample.outcome)):
        raise InputError(f"folds is {settings.folds}, but only {n} people remain; lower it")
    return fitting.data(folds=settings.folds, seed=settings.seed, threads=threads)


def some_votes(data: IVData | NoFit, settings: VotesJob) -> Floats | None:
    """One job's share of TEAM-IV's windows; None where TEAM-IV will have a status anyway."""
    with suppress(NoFit):
        if isinstance(data, IVData) and METHODS["team_iv"].reaches(data.L):
            return window_votes(
                data, settings.part - 1, settings.parts, settings.windows, settings.orient
            )
    return None


def fit_all(
    sample: Sample, data: IVData | NoFit, settings: FitJob, votes: Floats | None = None
) -> dict[str, Result]:
    valid = known_valid(sample.variants.tolist(), settings.true_invalid)
    options = dict(settings) | {"truly_valid": valid, "votes": votes}
    return fit_methods(
        data, methods_of(sample, settings), (len(sample.outcome), len(sample.variants)), **options
    )


def methods_of(sample: Sample, settings: FitJob) -> list[str]:
    oracle = ["oracle"] * (settings.true_invalid is not None)
    return for_outcome([*settings.methods, *oracle], sample.outcome_type)


def known_valid(names: Sequence[str], true_invalid: Sequence[str] | None) -> Mask | None:
    if true_invalid is None:
        return None
    valid = ~np.isin(names, true_invalid)
    if (unknown := sorted(set(true_invalid) - set(names))) or not valid.any():
        fault = f"names {', '.join(unknown)}, not among" if unknown else "leaves none valid of"
        raise InputError(f"true_invalid {fault} the instruments; correct the list")
    return valid


def analyse(
    fitting: Fitting, settings: FitJob, threads: int = 1, votes: Floats | None = None
) -> dict[str, Any]:
    """The fields of a `FitRecord`."""
    data = observed_data(fitting, settings, threads)
    results = fit_all(fitting.sample, data, settings, votes)
    names, team_iv = fitting.sample.variants.tolist(), results.get("team_iv")
    selections = {"all": np.ones(len(names), bool)} | {
        name: result.valid
        for name, result in results.items()
        if METHODS[name].resists and not METHODS[name].arguments and result.valid.any()
    }
    tests = _diagnose(data, selections)
    return {
        "estimates": estimate_rows(fitting, data, results),
        "first_stage": first_stage(data, tests.get("all")),
        "instruments": rows.instrument_rows(results, names),
        "variants": _variants(names, tests, team_iv),
        "diagnostics": _test_rows(tests, selections, results),
        "confidence_sets": _sets(data, selections),
        "teams": rows.team_rows(team_iv, rows.TEAM_COLUMNS),
        "rival_teams": rows.team_rows(results.get("team_average"), rows.RIVAL_COLUMNS),
        "teamness": getattr(team_iv, "teamness", []),
        "risk_threshold": getattr(team_iv, "risk_threshold", math.nan),
        "mixture_teams": rows.mixture_rows(results.get("team_mixture"), names),
        "details": rows.details(results),
    }


def estimate_rows(
    fitting: Fitting, data: IVData | NoFit, results: Mapping[str, Result]
) -> pd.DataFrame:
    linear = fitting.linear
    by_set: dict[bytes, float] = {}

    def robust_se(name: str, result: Result) -> float:
        """HC0 beside the plain SE. In any other setting the SE is a sandwich already."""
        if result.status != "ok" or not isinstance(data, IVData):
            return math.nan
        if not fitting.is_linear or data.clusters is not None:
            return math.nan
        if name == "ols":
            scores = linear.d * (linear.y - result.beta * linear.d)
            return float(np.linalg.norm(scores) / (linear.d @ linear.d))
        if METHODS[name].is_tsls and (key := result.valid.tobytes()) not in by_set:
            by_set[key] = fit_tsls(data, result.valid, robust=True).se
        return by_set[result.valid.tobytes()] if METHODS[name].is_tsls else math.nan

    return pd.DataFrame(
        rows.estimate_row(name, result, linear.exposure_sd, robust_se(name, result))
        for name, result in results.items()
    )


def first_stage(data: IVData | NoFit, tests: Diagnostics | None) -> pd.DataFrame:
    row = dict.fromkeys(("f", "df1", "df2", "p_value", "partial_r2"), math.nan)
    if isinstance(data, IVData):
        row["partial_r2"] = 1 - data.least_squares.unexplained[0, 0] / data.gram[D, D]
    if tests:
        f, p_value, df1, df2 = tests.first_stage
        row |= {"f": f, "df1": df1, "df2": df2, "p_value": p_value}
    return pd.DataFrame([row])


def _diagnose(data: IVData | NoFit, selections: Mapping[str, Mask]) -> dict[str, Diagnostics]:
    """Methods that choose the same set share its tests. A set that cannot be fitted has none."""
    by_set: dict[bytes, Diagnostics] = {}
    for valid in selections.values():
        if isinstance(data, IVData) and valid.tobytes() not in by_set:
            with suppress(NoFit):
                by_set[valid.tobytes()] = diagnose(data, valid)
    return {k: by_set[v.tobytes()] for k, v in selections.items() if v.tobytes() in by_set}


def _test_rows(
    tests: Mapping[str, Diagnostics], selections: Mapping[str, Mask], results: Mapping[str, Any]
) -> pd.DataFrame:
    found = [
        [given, int(selections[given].sum()), test, *getattr(own, test)]
        for given, own in tests.items()
        for test in _TESTS
    ]
    L = len(selections["all"])
    ivw: Any = results.get("ivw")
    egger: Any = results.get("egger")
    if hasattr(ivw, "q"):
        found.append(["all", L, "cochran_q", *Statistic(ivw.q, chdtrc(L - 1, ivw.q), L - 1)])
    if hasattr(egger, "intercept") and egger.intercept_se > 0:
        square = (egger.intercept / egger.intercept_se) ** 2
        found.append(["all", L, "egger_intercept", *Statistic(square, egger.intercept_p, 1)])
    return pd.DataFrame(found, columns=TEST_COLUMNS)


def _sets(data: IVData | NoFit, selections: Mapping[str, Mask]) -> pd.DataFrame:
    """Those that the setting allows."""
    found: list[list[Any]] = []
    if isinstance(data, IVData):
        with suppress(NoFit):
            found.append(["pairs_union", "any_two", 2, pairs_union_set(data)])
        for given, valid in selections.items():
            for kind, find in (("anderson_rubin", anderson_rubin_set), ("clr", clr_set)):
                with suppress(NoFit):
                    found.append([kind, given, int(valid.sum()), find(data, valid)])
    table = [[*about, *rows.set_columns(own).values()] for *about, own in found]
    return pd.DataFrame(table, columns=["set", "given", "n_valid", *rows.SET_COLUMNS])


def _variants(names: list[str], tests: Mapping[str, Diagnostics], team_iv: Any) -> pd.DataFrame:
    blank = pd.DataFrame({"variant": names}).assign(
        **dict.fromkeys([*_EFFECTS.split(), *_LEAVE_ONE_OUT], math.nan)
    )
    everyone, chosen = (tests[k].variants if k in tests else blank for k in ("all", "team_iv"))
    return everyone.assign(
        **{f"team_iv_{column}": chosen[column] for column in _LEAVE_ONE_OUT},
        orientation=getattr(team_iv, "orientation", math.nan),
        ridge_alpha=getattr(team_iv, "ridge_alpha", math.nan),
        ridge_rank=np.argsort(team_iv.order) + 1 if hasattr(team_iv, "order") else math.nan,
    )
