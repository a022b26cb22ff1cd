"""Find variants among the rows of a GWAS or of a summary, and say which allele those count."""

import math
from collections.abc import Sequence

from teamiv.cohort.variants.matching import Match, drop_duplicates, kept, match_variants
from teamiv.cohort.variants.strands import orient_by
from teamiv.io.genotypes.sites import UNKNOWN, Site
from teamiv.io.gwas.records import IndexVariant


def align(
    matches: list[Match], rows: Sequence[IndexVariant], holder: str, *, same_strand: bool = False
) -> list[tuple[Match, IndexVariant, float]]:
    """Each match that finds a row, with the row and a sign; the others get their reasons.

    The sign is 1 if the row's effect allele is the match's, and −1 if it is the other. Unless
    they are on the `same_strand`, only frequencies can tell that of an A/T or C/G variant.
    """
    for match in kept(matches):
        if not match.variant.effect_allele or match.variant.alleles_from_id:
            match.drop("no_effect_allele", "it is not known which allele its effect is of")
    sites = [
        Site(
            0,
            at,
            row.id,
            row.chromosome,
            row.position,
            (row.effect_allele, row.other_allele or UNKNOWN),
        )
        for at, row in enumerate(rows)
        if row.effect_allele and not row.alleles_from_id
    ]
    match_variants(matches, sites, holder)
    drop_duplicates(matches)
    aligned = []
    for match in kept(matches):
        assert match.site is not None
        row = rows[match.site.row]
        frequency = 1 - row.eaf if match.allele else row.eaf
        is_swapped = not same_strand and orient_by(match, frequency)
        if "strand_unresolved" in match.flags and not same_strand:
            lack = (
                "a frequency is missing"
                if math.isnan(frequency + match.variant.eaf)
                else "its frequency is near one half"
            )
            match.drop("strand_unresolved", f"palindromic, and {lack}")
        else:
            aligned.append((match, row, -1.0 if bool(match.allele) != is_swapped else 1.0))
    for match in matches:
        match.detail = match.detail.replace("the cohort", holder)
    return aligned
