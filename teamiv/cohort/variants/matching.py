"""Find each index variant among the cohort's, by ID or position, and confirm it by its alleles."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from teamiv.cohort.variants.builds import Sighting, same_build
from teamiv.io.genotypes.sites import UNKNOWN, Site
from teamiv.io.gwas.records import IndexVariant
from teamiv.io.indels import DASH, indel, is_shorthand, translated
from teamiv.io.loci import complement, names_in

MERGED = "merged"
"""Marks a row for which another index file's row stands. It is no fault, and is not listed."""


@dataclass(frozen=True)
class Proxy:
    """A variant of the panel whose effect allele travels with the index variant's."""

    variant: IndexVariant
    r2: float
    strand_known: bool
    """Whether the index variant's own strand could be told in the panel."""
    target: tuple[str, int]
    """The index variant's chromosome and position in the panel."""
    target_frequency: float
    """That of its effect allele there."""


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
    lifted: IndexVariant | None = None
    """The variant on the cohort's genome build, where a chain has moved it."""
    proxy: Proxy | None = None
    needs_sex: bool = False
    """Whether it is on X, in a file that does not say who has one copy."""
    quality: float = float("nan")
    """Of its imputation, as the file gives it or, if it `needs_sex`, as the dosages then show."""

    @property
    def sought(self) -> IndexVariant:
        """What to look for among the genotypes."""
        return self.proxy.variant if self.proxy else self.lifted or self.variant

    def drop(self, reason: str, detail: str = "") -> None:
        self.reason, self.detail = reason, detail


Tie = tuple[Match, list[Match]]
"""A match that several sites fit equally well, and what it would be with each."""


@dataclass(frozen=True)
class _Fit:
    site: Site
    alleles: tuple[str, ...]
    """The site's alleles, with one that the cohort's file does not name filled in."""
    counted: int
    flags: tuple[str, ...] = ()


def match_variants(
    matches: list[Match], sites: list[Site], holder: str = "the cohort"
) -> list[Tie]:
    """Give each match its site or a reason. `holder` is whose sites they are, for messages."""
    ties = []
    by_id, by_alias, by_locus = defaultdict(list), defaultdict(list), defaultdict(list)
    for site in sites:
        if site.id:
            by_id[site.id.lower()].append(site)
            for alias in names_in(site.id):
                by_alias[alias].append(site)
        if site.chromosome and site.position:
            by_locus[site.chromosome, site.position].append(site)
    by_file: dict[str, list[tuple[Match, Sighting]]] = defaultdict(list)
    for match in kept(matches):
        variant = match.sought
        aliases = (variant.id.lower(), *variant.aliases)
        named = list(dict.fromkeys(site for name in aliases for site in by_alias.get(name, ())))
        placed = by_locus.get((variant.chromosome, variant.position), [])
        placed = placed + [
            site
            for place in places_of(variant)[1:]
            for site in by_locus.get(place, ())
            if _same_bases(variant, site)
        ]
        sighting = Sighting(variant, named, placed, bool(_best_fits(variant, placed)))
        by_file[variant.file].append((match, sighting))
    for own in by_file.values():
        trusted = same_build([sighting for _, sighting in own], holder)
        for match, (variant, named, placed, _) in own:
            exact = by_id.get(variant.id.lower(), [])
            named = exact if _best_fits(variant, exact) else named
            if options := _match(match, named, placed if trusted else []):
                ties.append((match, options))
            if match.reason == "not_found" and placed:
                match.detail = f"its position is in {holder}, but the genome builds seem to differ"
    return ties


def places_of(variant: IndexVariant) -> list[tuple[str, int]]:
    """Its own first. An indel that is written with a dash may stand one base from there."""
    change = indel(variant.effect_allele, variant.other_allele)
    shifts = (0, -1, 1) if change and change.bases and variant.position else (0,)
    return [(variant.chromosome, variant.position + shift) for shift in shifts]


def _same_bases(variant: IndexVariant, site: Site) -> bool:
    """Whether both name the inserted bases, the one with a dash and the other after an anchor."""
    dashes = (DASH in site.alleles) + (DASH in (variant.effect_allele, variant.other_allele))
    named = all(allele == DASH or allele not in ("", UNKNOWN, *"IDR") for allele in site.alleles)
    return dashes == 1 and named and _fit(variant, site) is not None


def kept(matches: list[Match]) -> list[Match]:
    return [match for match in matches if not match.reason]


def by_significance(matches: list[Match]) -> list[int]:
    """Positions from the smallest p-value up; the file's order settles ties."""
    return sorted(range(len(matches)), key=lambda i: -matches[i].variant.strength)


def drop_duplicates(matches: list[Match]) -> None:
    """Of rows that found one variant, each file's first counts, and of those the smallest p."""
    firsts: dict[tuple[object, ...], dict[str, Match]] = defaultdict(dict)
    for match in kept(matches):
        assert match.site is not None
        key = match.site, _contrast(match) if len(match.site.alleles) > 2 else None
        first = firsts[key].setdefault(match.variant.file, match)
        if first is not match:
            match.drop("duplicate", f"the same variant as on line {first.variant.line}")
    for by_file in firsts.values():
        rivals = list(by_file.values())
        leading, *others = (rivals[i] for i in by_significance(rivals))
        for other in others:
            leading.variant = leading.variant.standing_for(other.variant)
            other.drop(MERGED)


def _contrast(match: Match) -> frozenset[str | None]:
    """The pair of a multi-allelic site's alleles that a row is about, whichever it counts."""
    other = match.sought.other_allele
    flipped = "other_strand" in match.flags
    return frozenset((match.counted_allele, complement(other) if flipped else other))


def _match(match: Match, named: list[Site], placed: list[Site]) -> list[Match]:
    """Where several sites fit, returns the match as it would be with each."""
    variant = match.sought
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
        if variant.effect_allele or all(len(fit.alleles) == 2 for fit in fits):
            blank = replace(match, reason="", detail="")
            return [_with_fit(replace(blank, flags=[*match.flags]), fit) for fit in fits]
    elif not variant.effect_allele and len(fits[0].alleles) > 2:
        match.drop("ambiguous_match", f"the cohort has {seen}, and no effect allele is given")
    else:
        _with_fit(match, fits[0])
    return []


def _with_fit(match: Match, fit: _Fit) -> Match:
    match.site, match.allele = fit.site, fit.counted
    match.counted_allele = fit.alleles[fit.counted]
    match.uncounted_allele = ",".join(a for i, a in enumerate(fit.alleles) if i != fit.counted)
    match.flags += [*fit.flags, *(["alleles_from_id"] if match.sought.alleles_from_id else [])]
    if "" in fit.site.alleles:
        match.drop("monomorphic", f"the cohort has {_letters(fit.site)}")
    return match


def _letters(site: Site) -> str:
    return "/".join(allele or "0" for allele in site.alleles)


def _best_fits(variant: IndexVariant, sites: list[Site]) -> list[_Fit]:
    """The sites that fit, preferring two known alleles, and then the letters as written."""
    fits = [fit for site in sites if (fit := _fit(variant, site))]
    ranks = [
        ("" in fit.site.alleles, "indel_by_length" in fit.flags, "other_strand" in fit.flags)
        for fit in fits
    ]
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
    if snp and not any(map(is_shorthand, site.alleles)) and flipped[0] and flipped[1] is not None:
        readings.append((flipped[0], flipped[1], (*flags, "other_strand")))
    first, *alts = ("" if allele == UNKNOWN else allele for allele in site.alleles)
    pairs = [pair for alt in alts if (pair := translated(effect, other, (first, alt)))]
    as_written = {effect, other or effect} <= set(site.alleles)
    if len(pairs) == 1 and "" not in site.alleles and not as_written:
        counted = site.alleles.index(pairs[0][0] or UNKNOWN)
        return _Fit(site, site.alleles, counted, (*flags, "indel_by_length"))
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
