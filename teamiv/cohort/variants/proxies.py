"""Replace index variants that the cohort lacks by its variants in linkage with them."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from teamiv.cohort import files
from teamiv.cohort.provenance import Input
from teamiv.cohort.variants.linkage import Neighbour, Target, neighbours
from teamiv.cohort.variants.lookup import Lookup, imputation_quality
from teamiv.cohort.variants.matching import Match, Proxy, by_significance, drop_duplicates, kept
from teamiv.cohort.variants.strands import orient
from teamiv.config.variants import GenotypeSettings, Proxies
from teamiv.io.genotypes.filesets import Fileset
from teamiv.io.genotypes.sites import Site
from teamiv.io.gwas.records import IndexVariant
from teamiv.io.loci import complement, names_in
from teamiv.io.notes import counted, gathering_notes, note, some

# What the panel showed of the index variant still holds when a proxy stands for it.
_INHERITED = {
    "alleles_unchecked",
    "other_allele_unchecked",
    "alleles_from_id",
    "lifted_to_other_strand",
}


@dataclass
class _Gap:
    """An index variant that the cohort lacks."""

    match: Match
    in_panel: Match
    options: list[Match]
    """Its possible proxies, the best first."""


def find_proxies(
    matches: list[Match], cohort: list[Fileset], settings: GenotypeSettings
) -> tuple[Lookup | None, list[Input]]:
    """Fill in the proxies. Returns what reads them from the cohort, and the panel's checksums."""
    assert settings.proxies
    panel = files.panel_filesets(settings)
    if not any(match.reason == "not_found" for match in matches):
        return None, []
    with gathering_notes(log=False):  # these would speak of the panel's variants as the user's
        gaps, inputs = _search_panel(matches, panel, settings.proxies, settings.genotype_reader)
        options = [option for gap in gaps for option in gap.options]
        lookup = Lookup(cohort, options, settings.genotype_reader, "the cohort")
    taken = {_identity(match.site) for match in kept(matches) if match.site}
    for gap, option in zip(gaps, _choose(gaps, taken, lookup, settings.min_info), strict=True):
        if option:
            _adopt(gap, option)
        elif kept(gap.options):
            gap.match.detail = "its proxies in the cohort stand for other index variants"
        else:
            gap.match.detail = (
                f"the cohort has no usable proxy with r² ≥ {settings.proxies.min_r2:g}"
            )
    if replaced := [match.variant.name for match in matches if match.proxy]:
        note(f"Proxies stand for {counted(len(replaced), 'variant')}: {some(replaced)}.")
    return lookup, inputs


def _search_panel(
    matches: list[Match], panel: list[Fileset], rules: Proxies, library: str
) -> tuple[list[_Gap], list[Input]]:
    # Those that the cohort has are looked up too, as evidence on the panel's genome build.
    sought = [match for match in matches if match.reason in ("", "not_found")]
    copies = [Match(match.variant, lifted=match.lifted) for match in sought]
    lookup = Lookup(panel, copies, library, "the panel")
    pairs = [_Gap(m, copy, []) for m, copy in zip(sought, copies, strict=True) if m.reason]
    for gap in pairs:
        if gap.in_panel.reason:
            gap.match.detail = f"nor can the panel give a proxy: {gap.in_panel.reason} there"
    gaps = [gap for gap in pairs if not gap.in_panel.reason]
    drop_duplicates([gap.in_panel for gap in gaps])
    for gap in gaps:
        if gap.in_panel.reason:
            gap.match.drop(gap.in_panel.reason, gap.in_panel.detail)
        gap.match.variant = gap.in_panel.variant  # which may now stand for another file's row
    gaps = [gap for gap in gaps if not gap.in_panel.reason]

    by_fileset: list[list[tuple[_Gap, Target]]] = [[] for _ in panel]
    for i, (calls, *_) in lookup.read([gap.in_panel for gap in gaps]):
        swapped, site = orient(gaps[i].in_panel, calls), gaps[i].in_panel.site
        assert site is not None
        by_fileset[site.fileset].append((gaps[i], Target(site, 2 - calls if swapped else calls)))
    inputs, reach = [], round(1000 * rules.window_kb)
    for fileset, own in zip(panel, by_fileset, strict=True):
        found = list(
            neighbours(fileset, [target for _, target in own], reach, rules.min_r2, library)
        )
        for (gap, target), near in zip(own, found, strict=True):
            near.sort(key=lambda neighbour: _rank(neighbour, target.site))
            gap.options = [_option(gap, neighbour, fileset) for neighbour in near]
        linkage = [[(_identity(n.site), n.allele, f"{n.r2:.6f}") for n in near] for near in found]
        digest = hashlib.sha256(repr(linkage).encode()).hexdigest()
        size = fileset.calls.stat().st_size
        inputs.append(Input("proxies", str(fileset.calls), size, digest, "linkage found"))
    return [gaps[i] for i in by_significance([gap.match for gap in gaps])], inputs


def _rank(neighbour: Neighbour, target: Site) -> tuple[bool, float, int]:
    first, second = neighbour.site.alleles
    distance = abs(neighbour.site.position - target.position)
    return complement(first) == second, -neighbour.r2, distance


def _option(gap: _Gap, neighbour: Neighbour, panel: Fileset) -> Match:
    site = neighbour.site
    variant = IndexVariant(
        0,
        site.id,
        site.chromosome,
        site.position,
        site.alleles[neighbour.allele],
        site.alleles[1 - neighbour.allele],
        neighbour.frequency,
        aliases=tuple(names_in(site.id)[1:]),
        file=str(panel.calls),
    )
    known = "strand_unresolved" not in gap.in_panel.flags
    target = gap.in_panel.site
    assert target is not None
    place = target.chromosome, target.position
    proxy = Proxy(variant, neighbour.r2, known, place, gap.in_panel.frequency)
    return Match(gap.match.variant, proxy=proxy)


def _choose(
    gaps: list[_Gap], taken: set[Site], lookup: Lookup, min_info: float
) -> list[Match | None]:
    """Each gap's best free option, in the gaps' order. One that turns out unusable makes way."""
    checked: set[int] = set()
    while True:
        used, chosen = set(taken), []
        for gap in gaps:
            free = (o for o in kept(gap.options) if o.site and _identity(o.site) not in used)
            chosen.append(option := next(free, None))
            if option and option.site:
                used.add(_identity(option.site))
        new = [option for option in chosen if option and id(option) not in checked]
        for i, calls in lookup.read(new):
            called = calls.copies[~np.isnan(calls.copies)]
            if not called.size or not np.ptp(called):
                new[i].drop("monomorphic")
            elif min_info and imputation_quality(calls, new[i]) < min_info:
                new[i].drop("low_info")
        if len(kept(new)) == len(new):
            return chosen
        checked.update(map(id, new))


def _identity(site: Site) -> Site:
    """A site without its row, which depends on what was looked up with it."""
    return replace(site, row=0)


def _adopt(gap: _Gap, option: Match) -> None:
    match, index, proxy = gap.match, gap.in_panel, option.sought
    inherited = [flag for flag in match.flags + index.flags if flag in _INHERITED]
    match.flags = list(dict.fromkeys([*inherited, *option.flags]))
    match.proxy, match.site, match.allele = option.proxy, option.site, option.allele
    match.counted_allele, match.uncounted_allele = option.counted_allele, option.uncounted_allele
    match.reason = ""
    match.detail = (
        f"in the panel {index.counted_allele} travels with {proxy.effect_allele} of {proxy.name}"
    )
