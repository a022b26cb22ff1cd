"""Is there ancestry that the covariates leave, and do the traits follow it?

Each variant then differs with the trait for no cause of its own. The size given is the typical
shift in a variant's association with the trait, in standard errors. An estimate shifts as much.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import fdtrc

from teamiv.analysis.checks.association import degrees
from teamiv.analysis.checks.axes import LEAST_IN_A_HALF, Axes, find_axes, unit_columns
from teamiv.analysis.checks.check import Check, Verdict, not_possible
from teamiv.analysis.checks.study import Column, Study
from teamiv.estimators.models.variance import sandwich
from teamiv.estimators.numerics.arrays import Floats
from teamiv.findings import remark, warning

_LEAST_SHIFT = 0.5
_LEAST_NEW = 0.05  # of an axis's length, that the instruments do not explain


def _run(study: Study, level: float) -> Iterator[Verdict]:
    traits = [*([] if study.evidence.is_part else study.exposures), *filter(None, [study.outcome])]
    axes = None if study.sample.within_family or not traits else _axes(study, level)
    for trait in traits:
        if study.sample.within_family:
            yield Verdict(trait.name, remark("ancestry_within_family"))
        elif axes is None:
            yield not_possible(trait.name, "ancestry_needs_variants", least=2 * LEAST_IN_A_HALF)
        elif not axes.first.size:
            finding = remark("no_structure", count=axes.variants)
            yield Verdict(trait.name, finding, p_value=axes.p_value)
        else:
            yield _judge(study, axes, trait, level / len(traits))


def _axes(study: Study, level: float) -> Axes | None:
    """One of many outcomes takes those of the sample that they share."""
    whole = study.whole or study
    if "axes" not in whole.kept:
        whole.kept["axes"] = find_axes(whole, level * study.outcomes_sharing)
    if (axes := whole.kept["axes"]) is None or whole is study or not axes.first.size:
        return axes
    places = np.full(max(whole.sample.people.max(), study.sample.people.max()) + 1, -1)
    places[whole.sample.people] = np.arange(whole.data.n)
    # Where relatives were left out, it may hold a few people whom the whole does not.
    first, second = (
        unit_columns(study.fitting.linear.residualize(np.pad(half, [(0, 1), (0, 0)])[at]))
        for half, at in zip(axes[:2], [places[study.sample.people]] * 2, strict=True)
    )
    return axes._replace(first=first, second=second)


def _judge(study: Study, axes: Axes, trait: Column, level: float) -> Verdict:
    values, both = trait.values, axes.first + axes.second
    if study.sample.weights is not None or study.data.L == 1:
        # What the score explains is the instruments' own doing, however it varies with ancestry.
        values, both = _without(values, study.scores), _without(both, study.scores)
    values, both = unit_columns(values), np.linalg.qr(both)[0]
    f, p = min(_tests(study, both, values), key=lambda test: test[1])
    p = min(1.0, 2 * p)
    agreement = (axes.first * axes.second).sum(axis=0).clip(1e-6, 0.999)
    explained = ((values @ axes.first) * (values @ axes.second) / agreement).clip(0, 1)
    # Two measures of an axis, each from m variants, agree by ρ if it explains ρ/(1 − ρ)/m of each.
    of_a_variant = np.minimum(agreement / (1 - agreement) / (axes.variants / 2), 0.5)
    shift = math.sqrt(study.free_rows * float(of_a_variant @ explained))
    fields = {"subject": trait.name, "explained": min(float(explained.sum()), 1), "p": p}
    if p < level and shift >= _LEAST_SHIFT:
        finding = warning("ancestry_left", shift=shift, **fields)
    else:
        finding = remark("structure_harmless", **fields)
    return Verdict(trait.name, finding, f, p, shift)


def _tests(study: Study, axes: Floats, values: Floats) -> Iterator[tuple[float, float]]:
    """Two F tests of a trait on orthonormal axes, neither misled by the instruments' own effects.

    One allows for the scatter of those effects. The other adjusts for every instrument, which
    suits a few large effects, but needs axes that other variants show.
    """
    count, L = axes.shape[1], study.data.L
    columns = np.column_stack([axes, values])
    products = (columns.T @ study.Z).T
    of_rest = products[:, -1] - products[:, :-1] @ (values @ axes)
    loadings = products[:, :-1] / np.sqrt(study.gram.diagonal())[:, None]
    excess = max(float(of_rest @ study.solve(of_rest)) / L - 1 / study.free_rows, 0)
    yield _f_test(study, axes, values, study.free_rows - count, excess * loadings.T @ loadings)
    columns -= study.Z @ study.solve(products)
    beyond, lengths, _ = np.linalg.svd(columns[:, :-1], full_matrices=False)
    if (new := lengths > _LEAST_NEW).any() and (df := study.free_rows - L - count) > 0:
        yield _f_test(study, beyond[:, new], columns[:, -1], df)


def _f_test(
    study: Study, axes: Floats, values: Floats, df: int, more: Floats | float = 0.0
) -> tuple[float, float]:
    """`more` is added to the covariance of the slopes."""
    count, slopes = axes.shape[1], values @ axes
    rest = values - axes @ slopes
    covariance = float(rest @ rest) / df * np.eye(count)
    if study.clusters is not None:
        robust = sandwich((axes * rest[:, None]).__getitem__, len(rest), study.clusters)
        covariance = max(covariance, robust, key=np.trace)
    f = float(slopes @ np.linalg.pinv(covariance + more) @ slopes) / count
    return f, float(fdtrc(count, degrees(df, study.clusters), f))


def _without(values: Floats, columns: Floats) -> Floats:
    return values - columns @ np.linalg.lstsq(columns, values, rcond=None)[0]


CHECK = Check("ancestry", _run, for_each_outcome=True)
