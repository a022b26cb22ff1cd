"""Do the variants move the exposure here as the GWAS says? If not, its trait or allele is wrong."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import chndtr, ndtr, ndtri

from teamiv.analysis.checks.association import degrees, slope, two_sided
from teamiv.analysis.checks.check import Check, Verdict, not_possible
from teamiv.analysis.checks.study import Study
from teamiv.estimators.numerics.arrays import Floats, Ints, Mask
from teamiv.findings import Finding, remark, warning

_CONFIRMED = 2.0  # the z of a score that is seen to raise the exposure
_WORST_SOUND = 0.5  # of the GWAS's effects, that other ancestries and the winner's curse leave
_FAR_TOO_WEAK = 0.2
_PRECISE_GWAS = 20  # its mean χ², above which its own errors explain little scatter
_FAR_OFF = 0.001  # the chance, for all of a study's variants, that one is called far off the line


def _run(study: Study, level: float) -> Iterator[Verdict]:
    for e, (name, *_) in enumerate(study.exposures):
        if study.sample.weights is None:
            yield not_possible(name, "replication_needs_effects", name)
        else:
            yield _judge(study, e, level / len(study.exposures))


def comparison(study: Study) -> pd.DataFrame:
    """Each instrument's effect in the GWAS and in the cohort, for the picture."""
    if study.sample.weights is None:
        return pd.DataFrame()
    tables = []
    for e, (name, *_) in enumerate(study.exposures):
        effects, ses = study.sample.weights[:, :, e]
        cohort, known = study.marginal(e), ~np.isnan(effects)
        table = {"variant": study.sample.variants, "exposure": name, "gwas_beta": effects}
        table |= {"gwas_se": ses, "beta": cohort.beta, "se": cohort.se}
        table |= {"slope": _slope(study, e), "far_off": _far_off(study, e)}
        tables.append(pd.DataFrame(table)[known])
    return pd.concat(tables, ignore_index=True)


def _judge(study: Study, e: int, level: float) -> Verdict:
    name, effects = study.exposures[e].name, _effects(study, e)
    known, cohort = np.flatnonzero(np.isfinite(effects)), study.marginal(e)
    r, se = slope(study.scores[:, e], study.exposures[e].values, study.free_rows, study.clusters)
    z = r / se * np.sign(effects[known] @ study.with_exposures[known, e])
    p = two_sided(z, degrees(study.free_rows - 1, study.clusters))
    expected, is_sure = _expected_z(study, e, known)
    critical, names = -float(ndtri(level / 4)), study.sample.variants
    fields = {
        "z": z,
        "slope": _slope(study, e),
        "agreeing": int((effects * cohort.beta > 0).sum()),
        "count": len(known),
    }
    reversed_ = names[_reversed(study, e, level / 4)].tolist()
    finding: Finding
    if z < -_CONFIRMED and (p < level or not expected * _WORST_SOUND < _CONFIRMED):
        finding = warning("effects_reversed", **fields)
    elif reversed_:
        finding = warning("variants_reversed", variants=reversed_, **fields)
    elif _is_mostly_off_the_line(study, e, known, level / 4):
        finding = warning("effects_scattered", **fields)
    elif z < _CONFIRMED and expected * _WORST_SOUND - z < _CONFIRMED:
        return not_possible(name, "replication_needs_people", name)
    elif z < _CONFIRMED or (is_sure and expected * _FAR_TOO_WEAK - z > critical):
        finding = warning("effects_absent", **fields)
    elif far_off := names[_far_off(study, e)].tolist():
        finding = remark("effects_agree_but_some", variants=far_off, **fields)
    else:
        finding = remark("effects_agree", **fields)
    return Verdict(name, finding, z, p, fields["slope"], name)


def _effects(study: Study, e: int) -> Floats:
    assert study.sample.weights is not None
    return study.sample.weights[0, :, e]


def _slope(study: Study, e: int) -> float:
    """Of the cohort's effects on the GWAS's, each weighted by its precision."""
    effects, cohort = np.nan_to_num(_effects(study, e)) / study.marginal(e).se, study.marginal(e)
    return float(effects @ cohort.z / (effects @ effects))


def _expected_z(study: Study, e: int, known: Ints) -> tuple[float, bool]:
    """That of the score if the GWAS's effects held here, and whether that needed no guess.

    Without the GWAS's size, its effects are taken to be in SDs, or else in the exposure's units.
    It is NaN if either way they would explain too much.
    """
    evidence, n = study.evidence, study.free_rows
    if evidence.gwas_z is not None and evidence.gwas_n is not None:
        explained = (evidence.gwas_z[known, e] ** 2 - 1).clip(0) / evidence.gwas_n[known, e]
        if np.isfinite(explained).all():
            sd = np.sqrt(study.gram.diagonal()[known])
            linkage = np.square(study.gram[np.ix_(known, known)] / np.outer(sd, sd)).sum(axis=1)
            # A GWAS of a disease may hold far more cases, and so explain far more of it.
            return math.sqrt(n * (explained / linkage).sum()), study.exposures[e].to_liability == 1
    in_sds = float(np.square(_effects(study, e)[known]) @ study.gram.diagonal()[known])
    readings = (in_sds, in_sds / study.exposures[e].values.var())
    return math.sqrt(next((z2 for z2 in readings if z2 < n / 2), math.nan)), False


def _joint_z(study: Study, e: int) -> Floats:
    """Of each instrument, given the others."""
    variances = study.data.least_squares.inverse.diagonal() / study.data.scale[: study.data.L] ** 2
    return study.solve(study.with_exposures[:, e]) / np.sqrt(study.noise(e) * variances)


def _design_effect(study: Study, e: int) -> float:
    """By how much clusters widen the score's SE, which stands for each variant's."""
    pair = study.scores[:, e], study.exposures[e].values, study.free_rows
    return slope(*pair, study.clusters)[1] / slope(*pair, None)[1]


def _reversed(study: Study, e: int, level: float) -> Mask:
    """Those that clearly act the other way here, both alone and given the others."""
    signs = np.nan_to_num(np.sign(_effects(study, e)))
    z = np.maximum(signs * study.marginal(e).z, signs * _joint_z(study, e))
    gwas = study.evidence.gwas_z
    is_sure = True if gwas is None else ~(gwas[:, e] ** 2 < _PRECISE_GWAS)
    return (ndtr(z / _design_effect(study, e)) < level / np.count_nonzero(signs)) & is_sure


def _far_off(study: Study, e: int) -> Mask:
    """Beyond both samples' errors, and by more than half of the effect that the line gives."""
    assert study.sample.weights is not None
    (effects, ses), cohort, line = (
        study.sample.weights[:, :, e],
        study.marginal(e),
        _slope(study, e),
    )
    gap = np.abs(cohort.beta - line * effects)
    error = np.hypot(cohort.se * _design_effect(study, e), line * np.nan_to_num(ses))
    return (gap > -ndtri(_FAR_OFF / 2 / len(gap)) * error) & (gap > np.abs(line * effects) / 2)


def _is_mostly_off_the_line(study: Study, e: int, known: Ints, level: float) -> bool:
    """Whether the variants' effects here lie more off the GWAS's line than along it.

    That is so where a good share of the alleles is swapped. Under linkage a file's effects may be
    marginal or joint, so the reading that fits better is taken.
    """
    gwas = study.evidence.gwas_z
    if len(known) < 3 or gwas is None or not np.mean(gwas[known, e] ** 2) > _PRECISE_GWAS:
        return False
    gram, effects = study.gram[np.ix_(known, known)], _effects(study, e)[known]
    products, marginal = study.with_exposures[known, e], effects * gram.diagonal()
    pair = np.column_stack([products, marginal])
    joint = study.solve(pair) if len(known) == study.data.L else np.linalg.solve(gram, pair)
    along = max((w @ products) ** 2 / (w @ gram @ w) for w in (effects, joint[:, 1]))
    noise = study.noise(e) * _design_effect(study, e) ** 2
    misfit = (products @ joint[:, 0] - along) / noise
    return bool(1 - chndtr(misfit, len(known) - 1, along / noise) < level)


CHECK = Check("replication", _run)
