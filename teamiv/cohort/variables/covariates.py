"""Code the covariates as columns, and find an orthonormal basis for them."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from teamiv.cohort.limits import MAX_COVARIATE_COLUMNS
from teamiv.cohort.variables.coding import Variable
from teamiv.errors import InputError
from teamiv.io.notes import counted, note

Matrix = NDArray[np.float64]

COLLINEAR = 1e-7
"""A column adds nothing if less than this share of its length is new; R's `lm` uses the same."""


def column_counts(covariates: dict[str, Variable]) -> dict[str, int]:
    """The columns that each covariate needs: none if constant, one less than its categories."""
    counts = {
        name: len(np.unique(v.values)) - 1 if v.levels else int(np.ptp(v.values) > 0)
        for name, v in covariates.items()
    }
    if (total := sum(counts.values())) > MAX_COVARIATE_COLUMNS:
        widest = max(counts, key=counts.__getitem__)
        raise InputError(
            f"the covariates come to {total:,} columns after coding, over the limit of "
            f"{MAX_COVARIATE_COLUMNS:,} ({widest!r} gives {counts[widest]:,}); "
            "merge categories, or use fewer covariates"
        )
    return counts


def covariate_basis(covariates: dict[str, Variable], n: int) -> tuple[Matrix, list[str]]:
    """A basis of the centred covariates, and the names of those that contribute to it."""
    counts = column_counts(covariates)
    owners = [name for name, count in counts.items() for _ in range(count)]
    design = np.empty((n, len(owners)), order="F")
    columns = (c for name, v in covariates.items() if counts[name] for c in _coded(v))
    for out, column in zip(design.T, columns, strict=True):
        out[:] = unit(column)
    independent: list[int] = []
    if owners:
        q, r = scipy.linalg.qr(design, mode="economic", overwrite_a=True, check_finite=False)
        independent, rotation = independent_columns(r, range(len(owners)), COLLINEAR)
        design = q if len(independent) == len(owners) else q @ rotation
    used = Counter(owners[i] for i in independent)
    for name, count in counts.items():
        if not count:
            note(f"The covariate {name} is constant in the sample and was dropped.")
        elif not used[name]:
            note(f"The covariate {name} is collinear with earlier covariates and was dropped.")
        elif lost := count - used[name]:
            note(f"The covariate {name} lost {counted(lost, 'collinear column')} of its {count}.")
    return design, list(used)


def unit(values: NDArray[np.floating] | NDArray[np.bool_]) -> Matrix:
    """A column that varies, centred and scaled to length 1."""
    centred = values - values.mean(dtype=np.float64)
    centred /= np.abs(centred).max()  # so that squares neither overflow nor vanish
    centred -= centred.mean()  # a large offset leaves rounding error after one pass
    return centred / np.linalg.norm(centred)


def independent_columns(
    r: Matrix, order: Iterable[int], tolerance: float
) -> tuple[list[int], Matrix]:
    """Take columns in `order`, passing over those within `tolerance` of the span so far.

    `r` is the triangular factor of a tall matrix, which has the same lengths and angles. Returns
    the columns taken and an orthonormal basis for them.
    """
    taken: list[int] = []
    basis = np.empty_like(r, order="F")
    for i in order:
        rest, span = r[:, i], basis[:, : len(taken)]
        for _ in range(2):  # a second pass restores the orthogonality that rounding costs
            rest = rest - span @ (span.T @ rest)
        if (length := np.linalg.norm(rest)) > tolerance:
            basis[:, len(taken)] = rest / length
            taken.append(i)
    return taken, basis[:, : len(taken)]


def _coded(variable: Variable) -> Iterable[NDArray[np.float64] | NDArray[np.bool_]]:
    if not variable.levels:
        return [variable.values]
    return (variable.values == code for code in np.unique(variable.values)[1:])
