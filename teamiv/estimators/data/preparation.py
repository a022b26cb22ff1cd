"""Check a caller's arrays, and make the one pass over them that every estimator shares."""

import inspect
from collections.abc import Callable, Collection
from functools import cache
from typing import Any

import numpy as np

from teamiv.estimators.data import arguments
from teamiv.estimators.data.covariates import (
    partial_out,
    read_covariates,
    require_rows,
    require_spread,
)
from teamiv.estimators.data.iv_data import ONE, IVData
from teamiv.estimators.data.outcome import read_design, working_outcome
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.numerics.dosages import ResidualDosages
from teamiv.estimators.numerics.rows import Rows
from teamiv.estimators.result import NoFit, Result, unfitted
from teamiv.estimators.scales import Scales


def prepare(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    folds: Any = None,
    seed: Any = 0,
    threads: int = 1,
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
    names: tuple[list[str], list[str]] | None = None,
) -> IVData:
    """Check the inputs, partial out the covariates, and take the cross-products in one pass.

    d has a column for each exposure. `names` are those of Z's columns and of d's, for arrays.
    Z may be `ResidualDosages`, which must be free of these covariates already.
    """
    outcome, doses = arguments.as_vector(y, "y"), arguments.as_matrix(d, "d")
    is_residual = isinstance(Z, ResidualDosages)
    instruments = Z if is_residual else arguments.as_matrix(Z, "Z")
    each_row = {"folds": folds if np.ndim(folds) else None, "clusters": clusters}
    arguments.require_same_rows(y=y, d=d, Z=Z, **each_row, time=time, entry=entry)
    absorbed = arguments.whole_number(absorbed, "absorbed", 0)
    (n, L), k = instruments.shape, doses.shape[1]
    if not 0 < k <= L:
        raise ValueError(
            f"there are {k} exposures and Z has {L} columns; give at least one exposure, and at "
            "least as many instruments"
        )
    variants, exposures = names or _names(d, Z)
    labels = [f"instrument {name!r} of Z" for name in variants]
    labels += [f"exposure {name!r} of D" for name in exposures] if k > 1 else ["the exposure d"]
    labels.append("the outcome y")

    def stacked() -> Floats:
        columns = np.column_stack([instruments[:], doses, outcome])
        arguments.require_finite(columns, labels)
        return columns

    require_rows(n, L + k - 1, absorbed)
    controls = read_covariates(covariates, y=y, d=d, Z=Z)
    design = read_design(outcome, absorbed, robust, clusters, outcome_type, time, entry)
    absorbed += controls.basis.shape[1]
    require_rows(n, L + k - 1, absorbed)
    outcome = working_outcome(outcome, design, controls)
    leading, exposure = instruments, doses[:, 0]
    if is_residual and k == 1:
        if controls.basis.shape[1]:
            rest = np.column_stack([exposure, outcome])
            exposure, outcome = partial_out(rest, controls.basis, labels[L:]).T
    elif controls.basis.shape[1] or k > 1:
        residuals = partial_out(stacked(), controls.basis, labels)
        leading, exposure, outcome = residuals[:, :-2], residuals[:, -2], residuals[:, -1]

    with np.errstate(invalid="ignore", over="ignore"):
        sparse = slice(None, None, max(1, n // 64))
        some = np.concatenate([leading[sparse], exposure[sparse, None], outcome[sparse, None]], 1)
        shift = some.sum(axis=0) / len(some)
        fold, count = arguments.fold_labels(folds, seed, n, design.clusters)
        threads = arguments.whole_number(threads, "threads", 1)
        rows = Rows(outcome, exposure, leading, shift, fold, count, threads)
        raw = rows.grams()
    total = raw.sum(axis=0)
    if not np.isfinite(total).all():
        stacked()
        raise ValueError("the values are too large to square; rescale them")

    mean = total[ONE, :ONE] / n
    sd = np.sqrt(np.maximum(total.diagonal()[:ONE] / n - mean**2, 0))
    require_spread(sd, np.abs(shift + mean), labels, "is constant")
    scale = np.concatenate([sd, [1.0]])
    standardizer = np.diag(1 / scale)
    standardizer[ONE, :ONE] = -mean / sd
    data = IVData(
        n=n,
        names=variants,
        exposures=exposures,
        scale=scale,
        index=arguments.column_index(Z),
        grams=standardizer.T @ raw @ standardizer,
        absorbed=absorbed,
        rows=rows,
        standardizer=standardizer,
        design=design,
        covariates=None if design.model is None else controls,
    )
    arguments.require_independent(data.gram[:L, :L] / n, variants)
    if k > 1:
        arguments.require_independent(data.gram[L:-2, L:-2] / n, exposures, "exposure")
    return data


def prepare_arguments(given: dict[str, Any], *, multivariable: bool = False) -> IVData:
    """`prepare`, with those of a public function's arguments that it takes."""
    if not multivariable:
        arguments.as_vector(given["d"], "d")
    return prepare(**{key: given[key] for key in _parameters(prepare) if key in given})


def fit_arrays(
    given: dict[str, Any],
    fit: Callable[..., Any],
    label: str,
    kind: type[Result] = Result,
    *,
    multivariable: bool = False,
) -> Any:
    """What every public estimator does with its arguments, which are `given` by name.

    `fit` gets the data, or their summary if its first parameter is called `summary`, and those
    arguments that it names. Data that allow no fit give a result of this kind, with a status.
    """
    first, *named = _parameters(fit)
    options = {key: given[key] for key in named if key in given}
    try:
        data = prepare_arguments(given, multivariable=multivariable)
        if "valid" in options:
            options["valid"] = arguments.valid_mask(options["valid"], data.names)
        fitted = fit(data.summary if first == "summary" else data, **options)
    except NoFit as failure:
        d, Z = given["d"], given["Z"]
        scales = Scales.unitless(len(Z), *_names(d, Z), arguments.column_index(Z))
        fitted = unfitted(kind, label, scales, failure)
    return fitted[0] if isinstance(fitted, list) and len(fitted) == 1 else fitted


@cache
def _parameters(function: Callable[..., Any]) -> Collection[str]:
    return list(inspect.signature(function).parameters)


def _names(d: Any, Z: Any) -> tuple[list[str], list[str]]:
    return arguments.column_names(Z, "z"), arguments.column_names(d, "d")
