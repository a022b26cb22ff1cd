"""The cohort's own GWAS of its instruments, under the column names that TwoSampleMR reads."""

import pandas as pd

from teamiv.report.tables.table import Table
from teamiv.report.view import View

_COLUMNS = [
    *("SNP", "effect_allele", "other_allele", "eaf", "beta", "se", "pval", "samplesize"),
    *("Phenotype", "units", "chr", "pos"),
]


def gwas_exposure(view: View) -> Table:
    traits = {
        e: (one.exposure, one.unit(one.exposure_column)) for e, one in enumerate(view.each_exposure)
    }
    return _of(view, traits)


def gwas_outcome(view: View) -> Table:
    unit = "log odds" if view.ratio == "odds ratio" else view.outcome_unit
    return _of(view, {len(view.each_exposure): (view.outcome, unit)})


def _of(view: View, traits: dict[int, tuple[str, str]]) -> Table:
    effects = view.fits.marginal_effects
    parts = [
        effects[effects.trait == place].assign(Phenotype=label, units=unit or "units")
        for place, (label, unit) in traits.items()
        if len(effects)
    ]
    return Table((pd.concat(parts) if parts else effects).reindex(columns=_COLUMNS))
