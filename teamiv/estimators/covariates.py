"""Take the covariates out of the instruments, the exposures and the outcome."""

from typing import Any

import numpy as np

from teamiv.estimators import checks
from teamiv.estimators.numerics.arrays import Floats

_NO_SPREAD = 1e-12  # an SD below this share of a column's size is rounding error


def covariate_basis(covariates: Any, n: int) -> Floats:
    """Orthonormal columns that span the centred covariates. Redundant ones add nothing."""
    controls = (
        np.empty((n, 0)) if covariates is None else checks.as_matrix(covariates, "covariates")
    )
    if not controls.shape[1]:
        return controls
    names = checks.column_names(covariates, controls.shape[1], "c")
    checks.require_finite(controls, [f"covariate {name!r}" for name in names])
    centred = controls - controls.mean(axis=0)
    sd = centred.std(axis=0)
    varies = sd > _NO_SPREAD * np.abs(controls.mean(axis=0))
    vectors, values, _ = np.linalg.svd(centred[:, varies] / sd[varies], full_matrices=False)
    return vectors[:, values > 1e-8 * values.max(initial=0)]


def partial_out(columns: Floats, basis: Floats, labels: list[str]) -> Floats:
    """Residualize in place, in pieces, so that a large Z is held only once more."""

    def spread() -> Floats:
        return np.sqrt(np.einsum("ij,ij->j", columns, columns) / len(columns))

    mean = columns.mean(axis=0)
    columns -= mean
    before = spread()
    require_spread(before, np.abs(mean), labels, "is constant")
    slopes = basis.T @ columns
    for start in range(0, len(columns), 8192):
        columns[start : start + 8192] -= basis[start : start + 8192] @ slopes
    # 1e-7 of the SD: what rounding can leave of a column that the covariates determine
    require_spread(spread(), 1e5 * before, labels, "is collinear with the covariates")
    return columns


def require_rows(n: int, L: int, absorbed: int) -> None:
    if n < L + absorbed + 3:
        raise ValueError(
            f"{n} rows are too few for {L} instruments and {absorbed} covariates; "
            f"at least {L + absorbed + 3} are needed"
        )


def require_spread(sd: Floats, size: Floats, labels: list[str], fault: str) -> None:
    for j in np.flatnonzero(sd <= _NO_SPREAD * size):
        raise ValueError(f"{labels[j]} {fault}, so it carries no information; remove or replace it")
