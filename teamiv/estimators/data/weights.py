"""A GWAS's effects on the exposures, which weight the allele score and guide the mixture."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from teamiv.estimators.data import arguments
from teamiv.estimators.numerics.arrays import Floats


class Weights(NamedTuple):
    """Instruments by exposures, per counted allele and in any unit. What is unknown is NaN."""

    effects: Floats
    se: Floats


def read_weights(weights: Any, se: Any, d: Any, Z: Any) -> Weights:
    """Those of pandas are matched to a data frame's columns by their labels."""
    labels = arguments.column_index(Z), arguments.column_index(d)
    shape = len(arguments.column_names(Z, "z")), len(arguments.column_names(d, "d"))
    effects = _table(weights, "weights", shape, labels)
    if not np.nan_to_num(effects).any(axis=0).all():
        raise ValueError("the weights of an exposure are all zero or NaN; give the GWAS's effects")
    errors = np.full(shape, np.nan) if se is None else _table(se, "weights_se", shape, labels)
    if (errors < 0).any():
        raise ValueError("weights_se has negative values; give the GWAS's standard errors")
    return Weights(effects, errors)


def _table(given: Any, what: str, shape: tuple[int, int], labels: Sequence[Any]) -> Floats:
    if arguments.is_pandas(given):
        for axis in range(given.ndim):
            given = _in_order(given, axis, labels[axis], what)
    elif np.ndim(given) == 0 and given is not None:
        given = np.full(shape, given) if what == "weights_se" else [given]
    values = np.empty((0, 0)) if given is None else arguments.as_matrix(given, what)
    if values.shape != shape:
        columns = f", and a column for each of the {shape[1]} exposures" if shape[1] > 1 else ""
        raise ValueError(f"{what} needs a value for each of Z's {shape[0]} columns{columns}")
    if np.isinf(values).any():
        raise ValueError(f"{what} has infinite values; write NaN for one that is unknown")
    return values


def _in_order(given: Any, axis: int, wanted: Any, what: str) -> Any:
    """Row numbers are no names, so values that have only those are taken by position."""
    labels = given.axes[axis]
    if wanted is None or labels.equals(wanted):
        return given
    if labels.is_unique and wanted.isin(labels).all():
        return given.take(labels.get_indexer(wanted), axis=axis)
    if "integer" in (labels.inferred_type, wanted.inferred_type) or len(wanted) == 1 == axis:
        return given
    raise ValueError(
        f"the labels of {what} do not name each column of {'Zd'[axis]} once; align them, or pass "
        "an array to pair them by position"
    )
