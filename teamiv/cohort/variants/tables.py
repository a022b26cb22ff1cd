"""The tables that describe the index variants and the instruments. They hold no IDs of people."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from teamiv.cohort.projection import Matrix
from teamiv.cohort.variants.matching import Match
from teamiv.io.gwas.records import IndexVariant
from teamiv.io.notes import note

_SUMMARY_COLUMNS = [
    *("variant", "major_allele", "minor_allele", "n_called", "n_missing"),
    *(f"{what}_{kind}" for what in ("n", "share") for kind in ("major", "het", "minor")),
    *("maf", "maf_se"),
]


def harmonization(
    names: list[str], matches: list[Match], weights: Matrix | None, exposures: list[str]
) -> pd.DataFrame:
    """With several exposures, each has a column of weights that ends in its name."""
    blank = _row("", Match(IndexVariant(0, "")))
    table = pd.DataFrame(map(_row, names, matches), columns=list(blank))
    for e, exposure in enumerate(exposures):
        column = np.full(len(table), math.nan)
        if weights is not None:
            column[table.status == "kept"] = weights[0, :, e]
        table["weight" if len(exposures) == 1 else f"weight_{exposure}"] = column
    return table


def _row(name: str, match: Match) -> dict[str, Any]:
    return {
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
    return pd.DataFrame(rows, columns=_SUMMARY_COLUMNS)
