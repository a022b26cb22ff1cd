"""The analysis of the observed data where there are several exposures."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from teamiv.analysis import rows
from teamiv.analysis.fitting import Fitting, unfitted
from teamiv.analysis.observed import TEST_COLUMNS, known_valid, methods_of
from teamiv.cohort.sample import Sample
from teamiv.config.jobs import FitJob
from teamiv.estimators.multivariable import MultivariableResult, fit_multivariable
from teamiv.estimators.registry import METHODS
from teamiv.estimators.result import NoFit, Result
from teamiv.estimators.several import SeveralData, prepare_several


def several_data(fitting: Fitting) -> SeveralData | NoFit:
    L, k = len(fitting.sample.variants), fitting.sample.exposures.shape[1]
    if k > L:
        fix = "List index variants for every exposure."
        return NoFit("too_few_instruments", f"{k} exposures have only {L} instruments. {fix}")
    try:
        return prepare_several(D=fitting.linear.d, Z=fitting.linear.Z, **fitting.arguments())
    except NoFit as failure:
        return failure


def fit_all(sample: Sample, data: SeveralData | NoFit, settings: FitJob) -> dict[str, list[Result]]:
    """For each method, a result for each exposure."""
    options = dict(settings)
    options["truly_valid"] = known_valid(sample.variants.tolist(), settings.true_invalid)

    def fit(name: str) -> list[Result]:
        method = METHODS[name]
        try:
            if not method.several:
                raise NoFit("unsupported_exposures", "It has no form for several exposures.")
            if isinstance(data, NoFit):
                raise data
            return method.fit_several(data, **options)
        except NoFit as failure:
            shape = len(sample.outcome), len(sample.variants)
            return [unfitted(method.label, failure, shape)] * sample.exposures.shape[1]

    return {name: fit(name) for name in methods_of(sample, settings)}


def estimate_rows(
    results: Mapping[str, list[Result]], exposures: Sequence[str], sds: Sequence[float]
) -> pd.DataFrame:
    return pd.DataFrame(
        rows.estimate_row(name, each[k], sds[k]) | {"exposure": exposure}
        for k, exposure in enumerate(exposures)
        for name, each in results.items()
    )


def analyse(fitting: Fitting, settings: FitJob) -> dict[str, Any]:
    """The fields of a `FitRecord`."""
    sample, data, exposures = fitting.sample, several_data(fitting), list(settings.exposure)
    results, names = fit_all(sample, data, settings), sample.variants.tolist()
    first = {name: each[0] for name, each in results.items() if METHODS[name].several}
    joint = None
    if isinstance(data, SeveralData):
        with suppress(NoFit):
            joint = fit_multivariable(data)
    tests = [
        ["all", len(names), test, *getattr(joint, test)]
        for test in ("sargan", "hansen_j")
        if joint is not None
    ]
    sds = sample.exposures.std(axis=0, ddof=1).tolist()
    return {
        "estimates": estimate_rows(results, exposures, sds),
        "first_stage": _first_stage(data, joint, exposures),
        "instruments": rows.instrument_rows(first, names),
        "variants": _variants(data, names, exposures),
        "diagnostics": pd.DataFrame(tests, columns=TEST_COLUMNS),
        "confidence_sets": pd.DataFrame(columns=["set", "given", "n_valid", *rows.SET_COLUMNS]),
        "teams": rows.team_rows(None, rows.TEAM_COLUMNS),
        "rival_teams": rows.team_rows(None, rows.RIVAL_COLUMNS),
        "teamness": [],
        "risk_threshold": math.nan,
        "mixture_teams": rows.mixture_rows(first.get("team_mixture"), names),
        "details": rows.details(first),
    }


def _first_stage(
    data: SeveralData | NoFit, joint: MultivariableResult | None, exposures: Sequence[str]
) -> pd.DataFrame:
    columns: dict[str, Any] = dict.fromkeys(
        ("f", "df1", "df2", "p_value", "partial_r2", "conditional_f"), math.nan
    )
    if isinstance(data, SeveralData) and joint is not None:
        form, L = data.stages.least_squares, data.L
        f, df2 = joint.first_stage_f, data.setting.df(form.df)
        columns |= {"f": f, "df1": L, "df2": df2, "p_value": fdtrc(L, df2, f)}
        columns["partial_r2"] = (1 - form.unexplained.diagonal() / data.gram.diagonal()[L:])[:-1]
        columns["conditional_f"] = joint.conditional_f
    return pd.DataFrame(columns | {"exposure": list(exposures)})


def _variants(
    data: SeveralData | NoFit, names: Sequence[str], exposures: Sequence[str]
) -> pd.DataFrame:
    """A row for each exposure and variant, with its effects given the other variants."""
    k = len(exposures)
    effects = errors = np.full((len(names), k + 1), np.nan)
    if isinstance(data, SeveralData):
        with suppress(NoFit):
            form = data.reduced_form
            variances = [form.covariance[e, e].diagonal() for e in range(k)]
            variances.append(form.misfit_covariance(np.zeros(k)).diagonal())
            units = data.alpha_unit[:, None] / np.append(data.beta_units, 1)
            effects = np.column_stack([form.gamma, form.Gamma]) * units
            errors = np.sqrt(np.column_stack(variances)) * units
    return pd.concat(
        pd.DataFrame(
            {
                "variant": names,
                "beta_exposure": effects[:, e],
                "se_exposure": errors[:, e],
                "beta_outcome": effects[:, k],
                "se_outcome": errors[:, k],
                "f": np.square(effects[:, e] / errors[:, e]),
                "exposure": exposure,
            }
        )
        for e, exposure in enumerate(exposures)
    )
