"""Dosages on X from files that do not say who has one copy of it. The people's sex does.

A phenotype file's codes may run either way, so the dosages show which of its groups are the men.
"""

import math

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.people.sex import Sexes
from teamiv.cohort.variants.lookup import dosage_quality
from teamiv.cohort.variants.matching import Match
from teamiv.errors import headcount
from teamiv.io.genotypes.sites import Site
from teamiv.io.notes import note, some, warn

_ONE = 0.9, 1.01
"""The dosages that are plainly one copy."""
_FEW = 3
_STANDARD_ERRORS = 3
_HOMOZYGOTES = 7  # where this many are expected, none is seen once in a thousand times
_LOWER = 0.8  # halving gives men 0.5 of the women's mean

Values = NDArray[np.float32]


def settle_x(matches: list[Match], calls: Values, sexes: Sexes) -> None:
    """Double in place the men's dosages that run from 0 to 1, and fill in unknown qualities."""
    on_x = [
        (match, match.site, values)
        for match, values in zip(matches, calls, strict=True)
        if match.site and match.needs_sex
    ]
    names = [match.variant.name for match, site, _ in on_x if site.is_single_in_men]
    if names and not sexes.any():
        note(
            f"No file gives the people's sex, so it was not checked that the men's dosages of "
            f"{some(names)} run to 2 and not to 1, and `min_info` takes them for diploid. A "
            "phenotype column named sex would settle both."
        )
    halved = {
        site.fileset: group
        for _, site, values in on_x
        for group in (2, 1)
        if _shows_halving(site, values, sexes, group)
    }
    doubled = []
    for match, site, values in on_x:
        men = halved.get(site.fileset) or _more_varied(values, sexes)
        single = site.is_single_in_men or _shows_halving(site, values, sexes, men)
        if single and site.fileset in halved and _double(values, sexes == men):
            doubled.append(match.variant.name)
        known = ~np.isnan(values) & ((sexes > 0) | ~sexes.any())
        if math.isnan(match.quality) and known.any():
            match.quality = dosage_quality(values[known], (sexes[known] == men) & single)
    if doubled:
        note(f"The men's dosages of {some(doubled)} on X ran from 0 to 1, and were doubled.")
    if doubled and (unknown := int((sexes == 0).sum())):
        warn(
            f"The dosages on X of {headcount(unknown)} of unknown sex were not doubled, as the "
            "men's were; give their sex, or make it a covariate so that they are left out."
        )


def _from_zero(values: Values, group: NDArray[np.bool_]) -> Values | None:
    """The copies of the allele that nobody in the group has twice, if there is such an allele."""
    return next((own for own in (values, 2 - values) if not (own[group] > _ONE[1]).any()), None)


def _shows_halving(site: Site, values: Values, sexes: Sexes, group: int) -> bool:
    """Whether this group has at most one copy, in a way that diploids or doubled men would not."""
    called = ~np.isnan(values)
    if (copies := _from_zero(values, sexes == group)) is None:
        return False
    own, others = copies[called & (sexes == group)], copies[called & (sexes == 3 - group)]
    carriers = int((own >= _ONE[0]).sum())
    if carriers < _FEW or (others.size and own.mean() > _LOWER * others.mean()):
        return False
    if group == 2 and others.size:  # most files give this code to women, so it takes more proof
        error = math.sqrt(own.var() / own.size + others.var() / others.size)
        if others.mean() - own.mean() < _STANDARD_ERRORS * error:
            return False
    # Women may lack homozygotes of a rare allele, but the men beside them then lack heterozygotes.
    heterozygotes = ((others >= _ONE[0]) & (others <= _ONE[1])).sum()
    expected_homozygotes = carriers**2 / (4 * own.size)
    return expected_homozygotes >= _HOMOZYGOTES or (site.is_single_in_men and heterozygotes >= _FEW)


def _double(values: Values, men: NDArray[np.bool_]) -> bool:
    """False if the men's dosages span more than one copy already."""
    if (copies := _from_zero(values, men)) is None:
        return False
    twice = np.minimum(2 * copies[men], 2)
    values[men] = twice if copies is values else 2 - twice
    return True


def _more_varied(values: Values, sexes: Sexes) -> int:
    """The men's group: counted twice, one chromosome has twice the variance of two."""
    first, second = (values[(sexes == group) & ~np.isnan(values)] for group in (1, 2))
    return 2 if first.size and second.size and second.var() > first.var() else 1
