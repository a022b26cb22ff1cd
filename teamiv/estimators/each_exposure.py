"""The multivariable fits as the registry offers them: a plain result for each exposure."""

from dataclasses import fields

from teamiv.estimators.multivariable import (
    MultivariableResult,
    fit_multivariable,
    fit_multivariable_observational,
)
from teamiv.estimators.numerics.arrays import Mask
from teamiv.estimators.result import Result
from teamiv.estimators.several import SeveralData

_EACH = ("beta", "se", "p_value", "conf_set")


def each_observational(data: SeveralData) -> list[Result]:
    return _split(fit_multivariable_observational(data))


def each_two_stage(data: SeveralData) -> list[Result]:
    return _split(fit_multivariable(data))


def each_oracle(data: SeveralData, truly_valid: Mask) -> list[Result]:
    return _split(fit_multivariable(data, truly_valid))


def _split(fit: MultivariableResult) -> list[Result]:
    common = {field.name: getattr(fit, field.name) for field in fields(Result)}
    return [
        Result(**common | {name: getattr(fit, name)[k] for name in _EACH})
        for k in range(len(fit.exposures))
    ]
