"""Find each index variant among the cohort's, by ID or position, and confirm it by its alleles."""

from collections import defaultdict
from dataclasses import dataclass, field

from teamiv.io.genotypes.plink_text import UNKNOWN, Site
from teamiv.io.gwas.index_variants import IndexVariant
from teamiv.io.loci import complement
from teamiv.io.notes import counted, note, some


@dataclass
class Match:
    """What became of one row of the index file."""

    variant: IndexVariant
    reason: str = ""
    """Why it was dropped; empty while it is kept."""
    detail: str = ""
    flags: list[str] = field(default_factory=list)
    site: Site | None = None
    allele: int = 0
    """The position of the counted allele among the site's."""
    counted_allele: str = ""
    uncounted_allele: str = ""
    frequency: float = float("nan")

    def drop(self, reason: str, detail: str = "") -> None:
        self.reason, self.detail = reason, detail


@dataclass(frozen=True)
class _Fit:
    site: Site
    alleles: tuple[str, ...]
    """The site's alleles, with one that the cohort's file does not name filled in."""
    counted: int
    flags: tuple[str, ...] = ()


def match_variants(variants: list[IndexVariant], sites: list[Site]) -> list[Match]:
    by_id, by_locus = defaultdict(list), defaultdict(list)
    for site in sites:
        if site.id:
            by_id[site.id.lower()].append(site)
        if site.chromosome and site.position:
            by_locus[site.chromosome, site.position].append(site)
    matches = [Match(variant, variant.reason) for variant in variants]
    candidates = [match for match in matches if not match.reason]
    same_build = _same_build([match.variant for match in candidates], by_id)
    first: dict[tuple[object, ...], IndexVariant] = {}
    for match in candidates:
        variant = match.variant
        placed = by_locus.get((variant.chromosome, variant.position), [])
        _match(match, by_id.get(variant.id.lower(), []), placed if same_build else [])
        if match.reason == "not_found" and placed:
            match.detail = "its position is in the cohort, but the genome builds seem to differ"
        if match.site and not match.reason:
            key = match.site, _contrast(match) if len(match.site.alleles) > 2 else None
            if first.setdefault(key, variant) is not variant:
                match.drop("duplicate", f"the same variant as on line {first[key].line}")
    by_position = [m.variant.name for m in matches if "matched_by_position" in m.flags]
    if by_position:
        note(f"{counted(len(by_position), 'variant')} matched by position: {some(by_position)}.")
    return matches


def _contrast(match: Match) -> frozenset[str | None]:
    """The pair of a multi-allelic site's alleles that a row is about, whichever it counts."""
    other = match.variant.other_allele
    flipped = "other_strand" in match.flags
    return frozenset((match.counted_allele, complement(other) if flipped else other))


def _same_build(variants: list[IndexVariant], by_id: dict[str, list[Site]]) -> bool:
    moved = []
    for variant in variants:
        sites = [s for s in by_id.get(variant.id.lower(), []) if s.chromosome and s.position]
        if variant.position and sites and not any(_same_place(variant, site) for site in sites):
            moved.append(variant.name)
    if moved:
        note(
            f"The index file and the cohort place {some(moved)} differently. They may use "
            "different genome builds, so no variant was matched by position."
        )
    return not moved


def _same_place(variant: IndexVariant, site: Site) -> bool:
    # Sources differ on whether an indel starts at its anchor base.
    slack = 1 if any(len(allele) > 1 for allele in site.alleles) else 0
    return site.chromosome == variant.chromosome and abs(site.position - variant.position) <= slack


def _match(match: Match, named: list[Site], placed: list[Site]) -> None:
    variant = match.variant
    fits = _best_fits(variant, named)
    if len(fits) > 1:
        fits = [fit for fit in fits if fit.site in placed] or fits
    if not fits and (fits := _best_fits(variant, placed)):
        match.flags.append("matched_by_position")
    seen = " and ".join(dict.fromkeys(_letters(site) for site in (*named, *placed)))
    if not seen:
        match.drop("not_found")
    elif not fits:
        match.drop("allele_mismatch", f"the cohort has {seen}")
    elif len(fits) > 1:
        match.drop("ambiguous_match", f"{len(fits)} variants of the cohort fit: {seen}")
    elif not variant.effect_allele and len(fits[0].alleles) > 2:
        match.drop("ambiguous_match", f"the cohort has {seen}, and no effect allele is given")
    else:
        fit = fits[0]
        match.site, match.allele = fit.site, fit.counted
        match.counted_allele = fit.alleles[fit.counted]
        match.uncounted_allele = ",".join(a for i, a in enumerate(fit.alleles) if i != fit.counted)
        match.flags += fit.flags
        if "" in fit.site.alleles:
            match.drop("monomorphic", f"the cohort has {_letters(fit.site)}")


def _letters(site: Site) -> str:
    return "/".join(allele or "0" for allele in site.alleles)


def _best_fits(variant: IndexVariant, sites: list[Site]) -> list[_Fit]:
    """The sites that fit, preferring two known alleles, and then the strand as written."""
    fits = [fit for site in sites if (fit := _fit(variant, site))]
    ranks = [("" in fit.site.alleles, "other_strand" in fit.flags) for fit in fits]
    return [fit for fit, rank in zip(fits, ranks, strict=True) if rank == min(ranks)]


def _fit(variant: IndexVariant, site: Site) -> _Fit | None:
    effect, other = variant.effect_allele, variant.other_allele
    if not effect:
        return _Fit(site, site.alleles, 0, ("alleles_unchecked",))
    if effect == other:
        return None
    flags = () if other and UNKNOWN not in site.alleles else ("other_allele_unchecked",)
    readings: list[tuple[str, str, tuple[str, ...]]] = [(effect, other, flags)]
    # An indel is never complemented: T/TG on the other strand would match a different indel.
    flipped = complement(effect), complement(other) if other else ""
    snp = any(complement(a) for a in site.alleles) and (other or max(map(len, site.alleles)) == 1)
    if snp and flipped[0] and flipped[1] is not None:
        readings.append((flipped[0], flipped[1], (*flags, "other_strand")))
    if {effect, other} <= {"I", "D", ""} and len(set(map(len, site.alleles))) == 2:
        short, *_, long = sorted(site.alleles, key=len)
        if len(site.alleles) == 2 and short:
            pair = (long, short) if effect == "I" else (short, long)
            readings.append((*pair, ("indel_by_length",)))
    for wanted, rest, how in readings:
        alleles = _completed(site.alleles, wanted, rest)
        if wanted in alleles and (not rest or rest in alleles):
            if UNKNOWN in site.alleles and not other and complement(wanted) == site.alleles[0]:
                how = (*how, "strand_unresolved")
            return _Fit(site, alleles, alleles.index(wanted), how)
    return None


def _completed(alleles: tuple[str, ...], effect: str, other: str) -> tuple[str, ...]:
    """Take an allele that the cohort's file leaves open to be the index file's remaining one."""
    spare = [allele for allele in (effect, other) if allele and allele not in alleles]
    return tuple(
        spare.pop(0) if allele in ("", UNKNOWN) and spare else allele for allele in alleles
    )
