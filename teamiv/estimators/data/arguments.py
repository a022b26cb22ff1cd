"""Turn what a caller passes into plain arrays, or say what is wrong with it."""

import sys
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from teamiv.estimators.numerics.arrays import Floats, Ints, Mask
from teamiv.estimators.numerics.linalg import DEPENDENT, solve_subsets
from teamiv.estimators.numerics.shuffle import shuffled_labels


def is_pandas(value: Any) -> bool:
    pandas = sys.modules.get("pandas")  # if it was never imported, nothing is a pandas object
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def column_names(values: Any, prefix: str) -> list[str]:
    if is_pandas(values) and values.ndim == 2:
        return [str(name) for name in values.columns]
    if is_pandas(values) and values.name is not None:
        return [str(values.name)]
    return [f"{prefix}{j + 1}" for j in range(np.shape(values)[1] if np.ndim(values) == 2 else 1)]


def column_index(values: Any) -> Any:
    """The column labels of a data frame, else None."""
    return values.columns if is_pandas(values) and values.ndim == 2 else None


def as_matrix(values: Any, what: str) -> Floats:
    """People by columns, as doubles; a copy only where the type demands one."""
    try:
        if is_pandas(values):
            matrix = values.to_numpy(dtype=float, na_value=np.nan)
        elif np.ma.isMaskedArray(values):
            matrix = np.ma.filled(values.astype(float), np.nan)
        else:
            matrix = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        if is_pandas(values) and values.ndim == 2:
            for name, column in values.items():
                as_matrix(column, f"column {name!r} of {what}")
        raise ValueError(f"{what} is not numeric; only covariates may hold categories") from None
    if matrix.ndim not in (1, 2):
        raise ValueError(f"{what} has {matrix.ndim} dimensions; give one row per person")
    return matrix[:, None] if matrix.ndim == 1 else matrix


def as_vector(values: Any, what: str) -> Floats:
    matrix = as_matrix(values, what)
    if matrix.shape[1] != 1:
        raise ValueError(f"{what} has {matrix.shape[1]} columns; give one")
    return matrix[:, 0]


def require_same_rows(**given: Any) -> None:
    """Rows are paired by position, which is wrong if lengths or pandas indexes differ."""
    (first, reference), *others = ((k, v) for k, v in given.items() if v is not None)
    for name, values in others:
        if not hasattr(values, "__len__") or isinstance(values, str):
            raise ValueError(
                f"{name} must hold a value for each row, not one {type(values).__name__}"
            )
        if len(values) != len(reference):
            raise ValueError(
                f"{name} has {len(values)} rows but {first} has {len(reference)}; "
                "their lengths must match"
            )
    indexed = [(name, values.index) for name, values in given.items() if is_pandas(values)]
    for name, index in indexed[1:]:
        if not index.equals(indexed[0][1]):
            raise ValueError(
                f"{name} and {indexed[0][0]} have different row indexes; align them, "
                "or pass arrays to pair the rows by position"
            )


def require_finite(matrix: Floats, labels: Sequence[str]) -> None:
    for label, bad in zip(labels, (~np.isfinite(matrix)).sum(axis=0), strict=True):
        if bad:
            raise ValueError(f"{label} has {bad} NaN or infinite values; drop or fill those rows")


def require_independent(
    correlation: Floats, names: Sequence[str], what: str = "instrument"
) -> None:
    """Name the first column that the ones before it determine."""
    try:
        if np.linalg.cholesky(correlation).diagonal().min() ** 2 > DEPENDENT:
            return
    except np.linalg.LinAlgError:
        pass
    position = np.arange(len(names))
    for j in range(len(names)):
        weights = solve_subsets(correlation, correlation[:, [j]], (position < j)[None])[0, :, 0]
        if correlation[j, j] - weights @ correlation[j] <= 2 * DEPENDENT:
            others = ", ".join(repr(names[k]) for k in range(j) if abs(weights[k]) > 1e-4)
            raise ValueError(
                f"{what} {names[j]!r} is collinear with {others} (given any covariates); "
                "remove one of them"
            )


def whole_number(value: Any, what: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | Integral) or int(value) < least:
        raise ValueError(f"{what} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def group_codes(labels: Any, what: str) -> Ints:
    """Each row's group, numbered from 0 in the order of the labels."""
    given = np.asarray(labels, object if isinstance(labels, list | tuple) else None)
    try:
        gaps = np.ma.is_masked(labels) or (given != given).any()
        if given.ndim == 1 and not gaps and not (given.dtype == object and None in given):
            return np.unique(given, return_inverse=True)[1].astype(np.int64)
    except TypeError:  # pandas' NA, or text mixed with numbers
        pass
    raise ValueError(f"{what} must hold one label for each row, all of one type, with no NaN")


def fold_labels(folds: Any, seed: Any, n: int, clusters: Ints | None = None) -> tuple[Ints, int]:
    """Each row's fold, numbered from 0, and the number of folds. No cluster is split."""
    if folds is None:
        return np.zeros(n, np.int64), 1
    if np.ndim(folds) == 0:
        count = whole_number(folds, "folds", 2)
        if count > n:
            raise ValueError(f"folds is {count} but there are only {n} rows; use fewer folds")
        if clusters is not None:
            return _deal(clusters, count, seed), count
        return shuffled_labels(n, count, np.random.default_rng(seed)), count
    labels = group_codes(folds, "folds")
    count = int(labels.max()) + 1
    if count < 2:
        raise ValueError("folds has only one label; cross-validation needs at least two")
    if clusters is not None and len(np.unique(clusters * count + labels)) > clusters.max() + 1:
        raise ValueError("folds splits a cluster; give all of a cluster's rows the same fold")
    return labels, count


def _deal(clusters: Ints, count: int, seed: Any) -> Ints:
    """Deal the shuffled clusters from the largest down, so that the folds are of like size."""
    sizes = np.bincount(clusters)
    shuffled = np.random.default_rng(seed).permutation(len(sizes))
    turn = np.argsort(shuffled[np.argsort(-sizes[shuffled], kind="stable")])
    return turn[clusters] % count


def valid_mask(valid: Any, names: Sequence[str]) -> Mask:
    """The caller's `valid`, in the order of the instruments; all of them by default."""
    if valid is None:
        return np.ones(len(names), bool)
    if is_pandas(valid) and valid.ndim == 1:
        labels = [str(label) for label in valid.index]
        if sorted(labels) == sorted(set(names)):
            valid = valid.iloc[[labels.index(name) for name in names]]
    mask = np.array(valid)
    if mask.dtype != bool or mask.shape != (len(names),):
        raise ValueError(f"valid must be a boolean mask with {len(names)} entries, one per column")
    if not mask.any():
        raise ValueError("valid marks no instrument; at least one must be True")
    return mask
