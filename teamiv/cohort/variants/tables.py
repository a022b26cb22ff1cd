"""The tables that describe the index variants and the instruments. They hold no IDs of people."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from teamiv.cohort.variants.matching import Match
from teamiv.io.notes import note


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
            "proxy": match.site.name if match.site and match.proxy else "",
            "proxy_r2": match.proxy.r2 if match.proxy else math.nan,
            "lifted_position": str(match.lifted.position) if match.lifted else "",
            "index_file": Path(match.variant.file).name,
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
