"""Leave out the variants that `exclude_variants` names, and those outside `region`."""

from collections import defaultdict

from teamiv.cohort import files
from teamiv.cohort.variants.matching import Match, kept
from teamiv.config.variants import VariantExclusions
from teamiv.errors import InputError, private
from teamiv.io import loci
from teamiv.io.notes import note, some, warn
from teamiv.io.regions import Region, names_a_file, read_variant_list, variant_or_region


class Exclusions:
    def __init__(self, settings: VariantExclusions) -> None:
        self._wanted = settings.regions
        typed = [variant_or_region(e) for e in settings.exclude_variants if not names_a_file(e)]
        listed = [e for path in files.exclusion_inputs(settings) for e in read_variant_list(path)]
        self._typed, self._entries = typed, list(dict.fromkeys(typed + listed))
        self._regions = [entry for entry in self._entries if isinstance(entry, Region)]
        self._by_name: dict[object, list[str]] = defaultdict(list)
        for entry in self._entries:
            if isinstance(entry, str):
                locus = loci.locus_in(entry)
                is_bare_position = locus[1] and not loci.alleles_in(entry)
                self._by_name[locus if is_bare_position else entry.lower()].append(entry)
        self._used: set[str | Region] = set()

    def apply(self, matches: list[Match]) -> None:
        """A position is the index file's, or where that gives none the cohort's."""
        unplaced = []
        for match in matches:
            variant, site = match.variant, match.site
            place = (variant.chromosome, variant.position)
            if not variant.position and site and not match.proxy:
                place = (site.chromosome, site.position)
            elif not variant.position and match.proxy:
                place = match.proxy.target
            names = [*loci.names_in(variant.id), *variant.aliases, place]
            names += loci.names_in(site.id) if site else []
            hits: list[str | Region] = [e for name in names for e in self._by_name.get(name, ())]
            hits += [region for region in self._regions if region.holds(*place)]
            self._used.update(hits)
            awaits_proxy = match.reason == "not_found" and not place[1] and not hits
            if match.reason not in ("", "not_found") or awaits_proxy:
                continue
            if hits:
                match.drop("excluded", f"`exclude_variants` has {hits[0]}")
            elif not place[1] and (self._wanted or self._regions):
                unplaced.append(variant.name)
            elif self._wanted and not any(region.holds(*place) for region in self._wanted):
                match.drop("outside_region")
        if unplaced:
            raise InputError(
                f"neither the index file nor the genotypes give a position for {some(unplaced)}, "
                "so no region can be applied; add the chromosome and position to the index file"
            )

    def report(self, matches: list[Match]) -> None:
        """A misspelt entry would leave its variant in."""
        if unused := [entry for entry in self._entries if entry not in self._used]:
            shown = [str(e) if e in self._typed else private(str(e)) for e in unused]
            (note if self._used else warn)(
                f"These entries of `exclude_variants` match no index variant: {some(shown)}."
            )
        moved = [m for m in kept(matches) if m.site and m.variant.position and not m.proxy]
        moved = [m for m in moved if m.site and m.site.position not in (0, m.variant.position)]
        if (self._wanted or self._regions) and len(moved) > len(kept(matches)) / 2:
            note("Regions were read on the index file's genome build, which is not the cohort's.")
