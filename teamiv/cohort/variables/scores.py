"""Ready-made allele scores, which are phenotype columns, in the place of the variants' dosages."""

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort import projection
from teamiv.cohort.projection import Codes, Matrix
from teamiv.cohort.sample import few_differ
from teamiv.cohort.variables.variable import Variable
from teamiv.config.cohort import SampleSettings
from teamiv.errors import InputError


def score_columns(
    variables: dict[str, Variable], basis: Matrix, families: Codes | None, settings: SampleSettings
) -> NDArray[np.float32]:
    """Scores by people, each centred so that single precision keeps its differences."""
    for name in settings.score:
        if variables[name].levels is not None:
            raise InputError(f"the score {name} holds categories; name a column of numbers")
        if few_differ(variables[name].values, settings.min_cell):
            raise InputError(
                f"fewer than `min_cell` people differ from the rest in the score {name}, so "
                "estimates would reveal their values; widen the sample",
                code="below_min_cell",
            )
    scores = np.array([variables[name].values for name in settings.score])
    centred = (scores - scores.mean(axis=1, keepdims=True)).astype(np.float32)
    # Their unit is arbitrary, and plink2's averages are too small for tests made for dosages.
    sd = centred.std(axis=1, keepdims=True)
    standardized = centred / np.where(sd > 0, sd, 1)
    for j in projection.redundant(standardized, basis, families, list(range(len(scores)))):
        raise InputError(
            f"the score {settings.score[j]} is constant, or the covariates or other scores "
            "determine it; choose another column, or leave that covariate out",
            code="too_few_instruments",
        )
    return centred
