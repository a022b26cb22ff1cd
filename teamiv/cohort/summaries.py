"""The tables that describe an analysis sample. They hold no IDs and no row per person."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from teamiv.cohort.variables.coding import Variable
from teamiv.cohort.variants.matching import Match
from teamiv.io.notes import note

_MAX_LEVELS_SHOWN = 50
_CHARACTERISTICS = ["variable", "role", "level", "n", "share", "mean", "sd", "missing"]


def harmonization(names: list[str], matches: list[Match]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "variant": name,
            "status": "dropped" if match.reason else "kept",
            "reason": match.reason,
            "counted_allele": match.counted_allele,
            "frequency": match.frequency,
            "flags": ",".join(match.flags),
            "detail": match.detail,
            "cohort_variant": match.site.id if match.site else "",
            "chromosome": match.variant.chromosome,
            "position": str(match.variant.position or ""),
            "effect_allele": match.variant.effect_allele,
            "other_allele": match.variant.other_allele,
            "eaf": match.variant.eaf,
            "beta": match.variant.beta,
            "p": match.variant.p,
            "log10p": match.variant.log10p,
            "line": match.variant.line,
        }
        for name, match in zip(names, matches, strict=True)
    )


def snp_summary(names: list[str], matches: list[Match], calls: NDArray[np.float32]) -> pd.DataFrame:
    """Genotype counts before imputation. A dosage counts as the nearest genotype."""
    rows = []
    for name, match, values in zip(names, matches, calls, strict=True):
        copies = values[~np.isnan(values)].astype(np.float64)
        minor, major = match.counted_allele, match.uncounted_allele
        if (copies.mean(), minor) > (1, major):
            minor, major, copies = major, minor, 2 - copies
        if (copies != np.round(copies)).any():
            note(
                "Genotype counts round each dosage to the nearest genotype; allele frequencies "
                "and all estimates use the dosages themselves."
            )
        n, maf = len(copies), float(copies.mean()) / 2
        homozygous = int((copies < 0.5).sum()), int((copies > 1.5).sum())
        counts = {"major": homozygous[0], "het": n - sum(homozygous), "minor": homozygous[1]}
        rows.append(
            {
                "variant": name,
                "major_allele": major,
                "minor_allele": minor,
                "n_called": n,
                "n_missing": len(values) - n,
                **{f"n_{genotype}": count for genotype, count in counts.items()},
                **{f"share_{genotype}": count / n for genotype, count in counts.items()},
                "maf": maf,
                "maf_se": math.sqrt(maf * (1 - maf) / (2 * n)),
            }
        )
    return pd.DataFrame(rows)


def characteristics(
    variables: dict[str, Variable], roles: dict[str, str], scales: dict[str, float], ids: set[str]
) -> pd.DataFrame:
    """Mean and SD, or the count and share of each level, among those with a value."""
    rows = []
    for name, role in roles.items():
        variable = variables[name]
        values = variable.values[~np.isnan(variable.values)]
        n, missing = len(values), len(variable.values) - len(values)
        if variable.levels is None or not n:
            mean = values.mean() * scales[name] if n else math.nan
            sd = values.std(ddof=1) * scales[name] if n > 1 else math.nan
            rows.append((name, role, "", n, math.nan, mean, sd, missing))
            continue
        codes, sizes = np.unique(values.astype(int), return_counts=True)
        counts = {variable.levels[code]: int(size) for code, size in zip(codes, sizes, strict=True)}
        if _may_identify(counts, ids):
            note(
                f"The {len(counts):,} levels of {name} are not listed, as they may identify people."
            )
            counts = {f"any of {len(counts):,} levels": n}
        rows += [
            (name, role, level, count, count / n, math.nan, math.nan, missing)
            for level, count in counts.items()
        ]
    return pd.DataFrame(rows, columns=_CHARACTERISTICS)


def _may_identify(counts: dict[str, int], ids: set[str]) -> bool:
    """Many levels, levels mostly of one or two people, or levels that are people's IDs."""
    tiny = sum(count <= 2 for count in counts.values())
    # Short codes such as 1 and 2 coincide with serial IDs without pointing to anyone.
    named = any(level in ids and len(level) > (5 if level.isdigit() else 1) for level in counts)
    return len(counts) > _MAX_LEVELS_SHOWN or tiny > len(counts) / 2 or named
