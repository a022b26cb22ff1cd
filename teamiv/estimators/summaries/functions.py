"""`summarize`, `pool` and `two_sample`, as `teamiv` exports them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from teamiv.estimators.data import Summary, arguments, prepare_arguments
from teamiv.estimators.data.weights import Weights, read_weights
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.numerics.linalg import DEPENDENT
from teamiv.estimators.registry import METHODS
from teamiv.estimators.result import NoFit, Result, unfitted
from teamiv.estimators.summaries.pooling import Pool, is_same_cohort
from teamiv.estimators.summaries.two_samples import two_sample_summary


def summarize(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> Summary:
    """A cohort's reduced form, for `pool`. It holds nothing about one person.

    The variants are named by Z's columns. Data that allow no fit raise a ValueError.
    """
    return prepare_arguments(locals(), multivariable=True).summary


def pool(
    summaries: Sequence[Summary],
    *,
    weights: Any = None,
    weights_se: Any = None,
    method: str = "team_mixture",
    seed: Any = 0,
) -> Any:
    """Pool each variant's effects over cohorts that share no people, and then fit once.

    Variants are matched by name, and a cohort may lack some. All must count the same alleles, and
    have the same units. `weights` are a GWAS's effects on the exposure: a Series by the variants'
    names, or a value for each in the order in which they first appear. They guide the mixture.

    With several exposures it returns a list, with a result for each.
    """
    _require_alike(summaries := list(summaries))
    summary = Pool(summaries).whole()
    labelled = [each.index for each in summaries if each.index is not None]
    if labelled:
        import pandas as pd

        labels = {str(label): label for index in labelled for label in index}
        summary = replace(summary, index=pd.Index([labels.get(n, n) for n in summary.names]))
    if weights is None and weights_se is not None:
        raise ValueError("weights_se needs weights; give the GWAS's effects too")
    given = None if weights is None else _weights(weights, weights_se, summary, summaries)
    return _fit(
        summary, "guided_mixture" if given and method == "team_mixture" else method, seed, given
    )


def two_sample(
    beta_exposure: Any,
    se_exposure: Any,
    beta_outcome: Any,
    se_outcome: Any,
    *,
    correlation: Any = None,
    method: str = "team_mixture",
    seed: Any = 0,
) -> Any:
    """Two-sample MR, from each variant's effects in two GWAS of different people.

    Both effects must be of the same allele. `correlation` is that of the variants, counting those
    alleles; without it they are taken as independent. `method` is team_mixture, ivw, egger,
    weighted_median or weighted_mode. The last two ignore the correlation.
    """
    given = {name: values for name, values in locals().items() if name.startswith(("beta", "se_"))}
    arguments.require_same_rows(**given)
    vectors = {name: arguments.as_vector(values, name) for name, values in given.items()}
    arguments.require_finite(np.column_stack(list(vectors.values())), list(vectors))
    for name in ("se_exposure", "se_outcome"):
        if not len(vectors[name]) or (vectors[name] <= 0).any():
            raise ValueError(f"{name} must hold a positive standard error for each variant")
    index = next((v.index for v in given.values() if arguments.is_pandas(v)), None)
    L = len(vectors["se_outcome"])
    names = [f"z{j + 1}" for j in range(L)] if index is None else list(map(str, index))
    matrix = None if correlation is None else _correlation(correlation, index, L)
    summary = two_sample_summary(**vectors, correlation=matrix, names=names, index=index)
    return _fit(summary, method, seed, None)


def _fit(summary: Summary, name: str, seed: Any, weights: Weights | None) -> Any:
    usable = [key for key, each in METHODS.items() if each.fits(summary)]
    if name not in usable:
        fault = "needs rows of people" if name in METHODS else "is no method"
        raise ValueError(f"{name!r} {fault}; choose from {', '.join(usable)}")
    method = METHODS[name]
    if method.takes_weights and weights is None:
        raise ValueError(f"{name} needs weights; give the GWAS's effects")
    if summary.k > 1 and not method.multivariable:
        raise ValueError(f"{name} has no form for several exposures; use team_mixture")
    try:
        results = method.fit(summary, seed=seed, weights=weights)
    except NoFit as failure:
        results = unfitted(Result, method.label, summary, failure)
    return results if len(results) > 1 else results[0]


def _require_alike(summaries: list[Any]) -> None:
    if not summaries or not all(isinstance(each, Summary) for each in summaries):
        raise ValueError("pool takes a list with what `summarize` gives for each cohort")
    first = summaries[0]
    for place, each in enumerate(summaries, 1):
        if len(set(each.names)) < each.L:
            raise ValueError(f"cohort {place} has two variants of one name; rename Z's columns")
        if each.outcome_type != first.outcome_type:
            raise ValueError(
                f"cohort {place} has a {each.outcome_type} outcome, and the first a "
                f"{first.outcome_type} one; summarize all with one outcome_type"
            )
        if each.k != first.k or (each.k > 1 and each.exposures != first.exposures):
            raise ValueError(
                f"cohort {place} has other exposures than the first, or in another order"
            )
        if (each.index is None or first.index is None) and each.names != first.names:
            raise ValueError(
                f"the variants of cohort {place} cannot be matched to the first's; give each Z as "
                "a data frame, whose columns name them"
            )
        for earlier, other in enumerate(summaries[: place - 1], 1):
            if is_same_cohort(each, other):
                raise ValueError(f"cohorts {earlier} and {place} hold the same people; drop one")


def _weights(weights: Any, se: Any, summary: Summary, cohorts: list[Summary]) -> Weights:
    """Given for every variant of any cohort, of which the pool may have lost some."""
    import pandas as pd

    names = list(dict.fromkeys(name for each in cohorts for name in each.names))
    exposures = pd.DataFrame(columns=summary.exposures) if summary.k > 1 else np.empty(0)
    every = read_weights(weights, se, exposures, pd.DataFrame(columns=names))
    places = pd.Index(names).get_indexer(summary.names)
    return Weights(every.effects[places], every.se[places])


def _correlation(given: Any, index: Any, count: int) -> Floats:
    if arguments.is_pandas(given) and index is not None and index.isin(given.columns).all():
        places = given.columns.get_indexer(index)
        given = given.iloc[places, places]
    matrix = arguments.as_matrix(given, "correlation")
    if matrix.shape != (count, count) or not np.isfinite(matrix).all():
        raise ValueError(f"correlation must be {count} by {count}, with no missing values")
    if not (
        np.allclose(matrix, matrix.T, atol=1e-6) and np.allclose(matrix.diagonal(), 1, atol=1e-6)
    ):
        raise ValueError("correlation must be symmetric with ones on its diagonal; give r, not r²")
    if np.linalg.eigvalsh(matrix)[0] < DEPENDENT:
        raise ValueError(
            "correlation is singular, as some variants determine others; prune them, or take it "
            "from a larger panel"
        )
    return matrix
