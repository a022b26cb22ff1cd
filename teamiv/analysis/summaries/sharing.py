"""From a fitted sample to the effects that it shares, and from those back to a `Summary`."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from teamiv.analysis.summaries.masking import masked
from teamiv.analysis.summaries.shared import CohortSummary, SharedEffects, implied_correlation
from teamiv.cohort.sample import Instrument, Sample
from teamiv.estimators.data import IVData, Summary
from teamiv.estimators.models.reduced_form import ReducedForm
from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.numerics.linalg import multiple_of_inverse
from teamiv.estimators.result import NoFit
from teamiv.io.gwas.records import IndexVariant

_NO_ERROR = 1e-6  # of a trait's SD


def share(sample: Sample, data: IVData | NoFit) -> CohortSummary:
    if not sample.instruments:
        return CohortSummary(None, lack="a ready-made score has no variants to pool")
    try:
        if isinstance(data, NoFit):
            raise data
        summary = data.summary
    except NoFit as failure:
        return CohortSummary(None, lack=f"its sample allowed no fit ({failure.status})")
    used, form, k = summary.used, summary.form, summary.k
    sd, units = summary.scale[used], summary.scale[summary.L : -1]
    frequency = pd.Series([np.nanmean(sample.calls[j], dtype=float) / 2 for j in used])
    errors = np.sqrt(np.einsum("aajj->ja", form.covariance))
    if not (errors > _NO_ERROR / np.sqrt(summary.n)).all():
        return CohortSummary(None, lack="its instruments leave no error in a trait")
    blocks: dict[str, Any] = {}
    for a, b in combinations_with_replacement(range(k + 1), 2):
        blocks[f"{a},{b}"] = form.covariance[a, b] / np.outer(errors[:, a], errors[:, b])
    plain = [
        multiple_of_inverse(block, summary.correlation)
        for block in np.einsum("aajk->ajk", form.covariance)
    ]
    for key in blocks:
        a, b = map(int, key.split(","))
        multiple = multiple_of_inverse(form.covariance[a, b], summary.correlation)
        if multiple == 0 or (multiple is not None and plain[a] and plain[b]):
            blocks[key] = float(blocks[key][0, 0])
    gwas = np.full((3, summary.L, k), np.nan)
    gwas[:2] = np.nan if sample.weights is None else sample.weights
    gwas[2] = np.nan if sample.evidence.gwas_z is None else sample.evidence.gwas_z
    effects = SharedEffects(
        [
            _variant(sample.instruments[j], sample.variants[j], f)
            for j, f in zip(used, frequency, strict=True)
        ],
        sd,
        units,
        np.column_stack([form.gamma, form.Gamma]) * units / sd[:, None],
        form.beta_0 * units[-1] / units[:-1],
        errors * units / sd[:, None],
        summary.correlation,
        blocks,
        summary.inflation,
        gwas[:, used],
    )
    return CohortSummary(
        masked(effects, summary.n, sample.min_cell) if sample.min_cell else effects
    )


def as_summary(shared: CohortSummary, places: Ints, signs: Floats, names: Sequence[str]) -> Summary:
    """Of some of its variants, under these names and each times its sign."""
    effects, about = shared.effects, shared.about
    assert effects is not None
    sd, units, k = effects.dosage_sd, effects.residual_sd, len(effects.confounding)
    standardized, errors = (table * sd[:, None] / units for table in (effects.effects, effects.se))
    is_implied = any(np.ndim(block) == 0 for block in effects.errors.values())
    implied = implied_correlation(effects.correlation) if is_implied else 0.0
    covariance = np.empty((k + 1, k + 1, len(sd), len(sd)))
    for key, block in effects.errors.items():
        a, b = map(int, key.split(","))
        covariance[a, b] = np.outer(errors[:, a], errors[:, b]) * (
            block if np.ndim(block) else block * implied
        )
        covariance[b, a] = covariance[a, b].T
    beta_0 = effects.confounding * units[:-1] / units[-1]
    form = ReducedForm(standardized[:, :k], standardized[:, k], beta_0, covariance)
    correlation = effects.correlation[np.ix_(places, places)]
    if len(places) < len(sd):  # as if the others had never been in the regression
        form = form.combined(
            np.linalg.solve(correlation, effects.correlation[places]).astype(float)
        )
    return Summary(
        n=about["people"],
        names=list(names),
        exposures=[exposure["name"] for exposure in about["exposures"]],
        scale=np.concatenate([sd[places], units, [1.0]]),
        used=np.arange(len(places)),
        form=form.of_instruments(np.arange(len(places)), signs),
        correlation=correlation * np.outer(signs, signs),
        clusters=about["clusters"] or np.inf,
        outcome_type=about["outcome"]["type"],
        inflation=effects.inflation,
    )


def _variant(instrument: Instrument, name: str, frequency: float) -> IndexVariant:
    """A proxy goes by the variant for which it stands, so that other cohorts can find it."""
    row = instrument.index_row
    if instrument.proxied_frequency is not None:
        place = row.chromosome, row.position, row.effect_allele, row.other_allele
        return IndexVariant(0, row.id or name, *place, instrument.proxied_frequency)
    place = (
        instrument.chromosome,
        instrument.position,
        instrument.effect_allele,
        instrument.other_allele,
    )
    best = next(
        (each for each in (row.id, instrument.id) if each.lower().startswith("rs")), row.id or name
    )
    return IndexVariant(0, best, *place, frequency)
