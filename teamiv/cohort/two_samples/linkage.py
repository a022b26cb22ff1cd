"""The correlation of two-sample instruments: from genotypes, or else by keeping distant ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from teamiv.cohort.projection import Matrix, filled
from teamiv.cohort.variants.lookup import Lookup
from teamiv.cohort.variants.matching import Match, by_significance, kept
from teamiv.cohort.variants.strands import orient
from teamiv.io.genotypes.filesets import Fileset
from teamiv.io.notes import counted, note, warn

DISTANT = 1_000_000
"""In base pairs. Variants further apart are taken as unlinked unless genotypes show otherwise."""
_BEYOND_CHANCE = 4.5  # standard errors
_LEAST_EIGENVALUE = 0.02


class Linkage(NamedTuple):
    correlation: Matrix
    """Of the effect alleles; NaN where it is not known."""
    people: int


def in_panel(matches: Sequence[Match], filesets: list[Fileset], library: str) -> Linkage:
    sought = [Match(match.variant) for match in matches]
    lookup = Lookup(filesets, sought, library, "the panel")
    places = [j for j, match in enumerate(sought) if not match.reason]
    dosages: dict[int, dict[int, Matrix]] = {}
    for at, read in lookup.read(kept(sought)):
        match = sought[places[at]]
        values = filled(read.copies) * (-1 if orient(match, read.copies) else 1)
        if np.ptp(values) and "strand_unresolved" not in match.flags and match.site:
            dosages.setdefault(match.site.fileset, {})[places[at]] = values
            if not matches[places[at]].variant.position:
                matches[places[at]].variant.chromosome = match.site.chromosome
                matches[places[at]].variant.position = match.site.position
    correlation, people = np.full((len(matches), len(matches)), np.nan), [1]
    for own in dosages.values():
        correlation[np.ix_(list(own), list(own))] = np.corrcoef(list(own.values()))
        people.append(len(next(iter(own.values()))))
    if lacking := int(np.isnan(correlation.diagonal()).sum()):
        (warn if lacking > len(matches) / 2 else note)(
            f"The panel lacks {counted(lacking, 'variant')}, or cannot tell their strand. Each is "
            "kept only if it is over 1 Mb from every stronger one."
        )
    return Linkage(correlation, max(people))


def settle(matches: Sequence[Match], linkage: Linkage | None, max_r2: float) -> Matrix:
    """Drop those too close to a stronger one, and give the correlation of the rest."""
    L = len(matches)
    r = np.full((L, L), np.nan) if linkage is None else linkage.correlation
    chromosomes = np.array([match.variant.chromosome for match in matches])
    positions = np.array([match.variant.position for match in matches])
    together = (chromosomes[:, None] == chromosomes) | (positions[:, None] * positions == 0)
    near = (
        together
        & (np.abs(positions[:, None] - positions) <= DISTANT)
        & (positions[:, None] * positions > 0)
    )
    leads = np.zeros(L, bool)
    for j in by_significance(list(matches)):
        if (close := leads & (r[j] ** 2 > max_r2)).any():
            k = int(close.argmax())
            matches[j].drop("correlated", f"r² = {r[j, k] ** 2:.3f} with {matches[k].variant.name}")
        elif (unknown := leads & near[j] & np.isnan(r[j])).any():
            other = matches[int(unknown.argmax())].variant.name
            matches[j].drop("too_near", f"within 1 Mb of {other}, and their linkage is not known")
        else:
            leads[j] = True
    if (
        unplaced := int((leads & (positions == 0) & np.isnan(r.diagonal())).sum())
    ) and leads.sum() > 1:
        warn(
            f"Neither GWAS gives a position for {counted(unplaced, 'variant')}, so they are taken "
            "as independent. If they were not clumped, intervals are too short: set "
            "`linkage_panel`."
        )
    elif linkage is None:
        note(
            "There is no `linkage_panel`, so only variants over 1 Mb apart were kept, and taken "
            "as independent."
        )
    r = np.nan_to_num(r)
    chance = _BEYOND_CHANCE / np.sqrt(linkage.people if linkage else 1)
    linked = (r != 0) & (near | (together & (np.abs(r) > max(chance, 0.1))))
    return _in_blocks(r[np.ix_(leads, leads)], linked[np.ix_(leads, leads)])


def _in_blocks(r: Matrix, linked: Matrix) -> Matrix:
    """The chance correlations of other people say nothing of the GWAS's errors, so they go.

    Nor can those people vouch for a combination of variants that hardly varies among them.
    """
    count, block = connected_components(linked, directed=False)
    correlation = np.eye(len(r))
    for members in (np.flatnonzero(block == k) for k in range(count)):
        if len(members) > 1:
            own = r[np.ix_(members, members)]
            least = np.linalg.eigvalsh(own)[0]
            shrinkage = max(_LEAST_EIGENVALUE - least, 0) / (1 - least) if least < 1 else 0
            correlation[np.ix_(members, members)] = (1 - shrinkage) * own + shrinkage * np.eye(
                len(own)
            )
    return correlation
