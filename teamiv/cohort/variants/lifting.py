"""Move the index variants to the cohort's genome build."""

from dataclasses import replace
from pathlib import Path

from teamiv.cohort.variants.matching import Match, kept
from teamiv.io.chain import Chain
from teamiv.io.loci import complement, locus_in
from teamiv.io.notes import counted, note


def lift(matches: list[Match], path: Path) -> None:
    """Variants without a position stay as they are, to be found by their IDs."""
    chain = Chain(path)
    placed = [match for match in kept(matches) if match.variant.position]
    for match in placed:
        _lift(match, chain)
    if placed:
        note(f"{path.name} lifted {len(kept(placed)):,} of {counted(len(placed), 'position')}.")
    elif kept(matches):
        note(f"The index variants have no positions, so {path.name} was not used.")


def _lift(match: Match, chain: Chain) -> None:
    variant = match.variant
    places = chain.lift(variant.chromosome, variant.position)
    if not places:
        return match.drop("unmapped", "the chain does not cover its position")
    if len(places) > 1:
        where = " and ".join(f"{place.chromosome}:{place.position}" for place in places[:3])
        return match.drop("multiple_mappings", f"the chain leads to {where}")
    (place,) = places
    alleles = [variant.effect_allele, variant.other_allele]
    if place.reverse:
        if not all(complement(allele) for allele in alleles if allele):
            # Its anchor would be the base on its other side, which only the sequence could give.
            return match.drop("unmapped", "it is no SNP, and lies in a block that is reversed")
        alleles = [complement(allele) or "" for allele in alleles]
        match.flags.append("lifted_to_other_strand")
    if place.chromosome != variant.chromosome:
        match.detail = f"lifted to chromosome {place.chromosome}"
    match.lifted = replace(
        variant,
        # An ID that spells the old position would name another variant on the new build.
        id="" if locus_in(variant.id)[1] else variant.id,
        aliases=tuple(alias for alias in variant.aliases if not locus_in(alias)[1]),
        chromosome=place.chromosome,
        position=place.position,
        effect_allele=alleles[0],
        other_allele=alleles[1],
    )
    return None
