"""Judge whether a list of variants and a set of genotypes are on one genome build."""

from typing import NamedTuple

from teamiv.errors import InputError
from teamiv.io.genotypes.sites import Site
from teamiv.io.gwas.records import IndexVariant
from teamiv.io.indels import is_shorthand
from teamiv.io.loci import locus_in
from teamiv.io.notes import note, some

# On one build a few percent of the variants at a shared position have other alleles; by chance,
# over half do. And by chance a few percent of positions hold a variant of an imputed cohort.
_MAX_MISFIT_SHARE = 0.25
_CHANCE_SHARE = 0.05


class Sighting(NamedTuple):
    variant: IndexVariant
    named: list[Site]
    """The sites that share an ID with it."""
    placed: list[Site]
    """The sites at its position."""
    fits: bool
    """Whether one of the latter has its alleles."""


def same_build(sightings: list[Sighting], holder: str) -> bool:
    """Whether one file's positions may be matched. Stops if only chance seems to match them."""
    moved, confirmed = [], False
    for variant, named, _, _ in sightings:
        sites = [site for site in named if site.chromosome and site.position]
        if variant.position and sites:
            if not any(same_place(variant, site) for site in sites):
                moved.append(variant.name)
            # An ID that is made of the position says no more than the position does.
            confirmed = confirmed or not all(locus_in(site.id)[1] for site in sites)
    if moved:
        note(
            f"The index file and {holder} place {some(moved)} differently. They may use different "
            "genome builds, so no variant was matched by position; `chain` names the file that "
            "leads from the one build to the other."
        )
    elif not confirmed:
        _refuse_chance([s for s in sightings if s.variant.position], holder)
    return not moved


def same_place(variant: IndexVariant, site: Site) -> bool:
    # Sources differ on whether an indel starts at its anchor base.
    slack = 1 if any(len(allele) > 1 or is_shorthand(allele) for allele in site.alleles) else 0
    return site.chromosome == variant.chromosome and abs(site.position - variant.position) <= slack


def _refuse_chance(sightings: list[Sighting], holder: str) -> None:
    hits = [s for s in sightings if s.placed]
    misfits = sum(not s.fits for s in hits)
    if len(hits) == misfits:
        return  # nothing would be matched
    found, wrong = len(hits) / len(sightings), misfits / len(hits)
    if (misfits >= 2 and wrong > _MAX_MISFIT_SHARE and found < 0.5) or (
        misfits >= 10 and wrong > 0.5
    ):
        evidence = f"{misfits:,} of those have other alleles there"
    elif found < _CHANCE_SHARE and not any(s.variant.other_allele for s in hits):
        evidence = "it has no pairs of alleles or shared IDs to confirm them"
    else:
        return
    raise InputError(
        f"{hits[0].variant.file} seems to be on another genome build than {holder}, which has "
        f"{len(hits):,} of its {len(sightings):,} positions, and {evidence}; give rsIDs, or set "
        "`chain` to the file that leads from its build to that one"
    )
