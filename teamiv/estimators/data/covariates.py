"""Take the covariates out of the instruments, the exposures and the outcome."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from teamiv.estimators.data import arguments
from teamiv.estimators.models.design import Covariates
from teamiv.estimators.numerics.arrays import Floats

_NO_SPREAD = 1e-12  # an SD below this share of a column's size is rounding error
_MOST_NUMBERED = 20  # levels that are numbers, in a column that also holds words


def read_covariates(covariates: Any, **others: Any) -> Covariates:
    """Redundant ones add nothing. Their rows must pair with those of the `others`."""
    if isinstance(covariates, Covariates):
        return covariates
    arguments.require_same_rows(**others, covariates=covariates)
    n = len(others["y"])
    coded = [] if covariates is None else list(_coded(covariates))
    if not coded:
        return Covariates(np.empty((n, 0)), [], np.empty((0, 0)))
    controls = np.column_stack([column for _, column in coded])
    arguments.require_finite(controls, [f"covariate {name!r}" for name, _ in coded])
    centred = controls - controls.mean(axis=0)
    sd = centred.std(axis=0)
    varies = sd > _NO_SPREAD * np.abs(controls.mean(axis=0))
    left, values, right = np.linalg.svd(centred[:, varies] / sd[varies], full_matrices=False)
    kept = values > 1e-8 * values.max(initial=0)
    names = [coded[j][0] for j in np.flatnonzero(varies)]
    return Covariates(left[:, kept], names, right[kept].T / values[kept])


def _coded(covariates: Any) -> Iterator[tuple[str, Floats]]:
    """Each column of numbers, and an indicator for each category but the first, by name."""
    names = arguments.column_names(covariates, "c")
    if not arguments.is_pandas(covariates):
        yield from zip(names, arguments.as_matrix(covariates, "covariates").T, strict=True)
        return
    columns = [covariates] if covariates.ndim == 1 else [column for _, column in covariates.items()]
    for name, column in zip(names, columns, strict=True):
        if column.dtype.name != "category":
            with suppress(ValueError):
                yield name, arguments.as_vector(column, name)
                continue
        codes, levels = column.factorize()
        if missing := np.count_nonzero(codes < 0):
            raise ValueError(f"covariate {name!r} has {missing} missing values; drop those rows")
        numbered = sum(str(level).lstrip("-").replace(".", "", 1).isdigit() for level in levels)
        if column.dtype.name != "category" and numbered > _MOST_NUMBERED:
            raise ValueError(
                f"covariate {name!r} mixes numbers and text; correct the text, or if all are "
                "categories say so with .astype('category')"
            )
        require_rows(len(codes), 1, len(levels) - 1)
        yield from ((name, (codes == code) * 1.0) for code in range(1, len(levels)))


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
