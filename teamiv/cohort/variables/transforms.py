"""A column of the analysed people on the scale of the analysis."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from teamiv.cohort.variables.variable import Variable
from teamiv.config.people import Coding
from teamiv.errors import InputError, headcount
from teamiv.io.notes import note

_BLOM = 3 / 8
_SCALES = {
    "log": "its natural log",
    "standardize": "z-scores of the analysed people",
    "inverse_normal": "rank-based normal scores of the analysed people",
}


def transformed(name: str, variable: Variable, coding: Coding) -> Variable:
    """Numbers times `scale`, then under `transform`. No value may be missing."""
    if variable.levels is not None:
        if coding.transform:
            raise InputError(f"{name} holds categories, which have no `transform`; delete that key")
        return variable
    values = variable.values * coding.scale
    if coding.transform == "log":
        if count := int((values <= 0).sum()):
            raise InputError(
                f"{name} has no log for {headcount(count)} with a value of zero "
                "or below; list codes under `missing_values`, leave such values out with `where`, "
                "or use `transform: inverse_normal`"
            )
        values = np.log(values)
    elif coding.transform == "standardize" and np.ptp(values):
        values = (values - values.mean()) / values.std(ddof=1)
    elif coding.transform == "inverse_normal":
        ranks = pd.Series(values).rank().to_numpy()  # ties share their mean rank
        values = ndtri((ranks - _BLOM) / (len(ranks) + 1 - 2 * _BLOM))
    if coding.transform:
        note(f"{name} was analysed as {_SCALES[coding.transform]}.")
    return Variable(values)
