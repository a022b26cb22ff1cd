"""Find a variant in each megabase of the genome, in the pass that finds the wanted ones."""

from collections.abc import Iterable

from teamiv.io.genotypes.sites import Site, Wanted

_DIGITS = 6  # of a position, that lie within one megabase


class WantedWithSample(Wanted):
    """Also the first variant of each megabase that is not wanted for its own sake."""

    def __init__(
        self, ids: Iterable[str], places: Iterable[tuple[str, int]], *, search: bool = True
    ) -> None:
        super().__init__(ids, places, search=search)
        self._is_wanted = super().holds
        self._sampled: dict[tuple[str, str], tuple[str, str]] = {}
        self._last = "", ""

    def holds(self, contig: str, position: str, name: str) -> bool:
        if self._is_wanted(contig, position, name):
            return True
        if (megabase := (contig, position[:-_DIGITS])) == self._last:
            return False
        self._last, row = megabase, (position, name)  # a reader may ask about a row twice
        return self._sampled.setdefault(megabase, row) == row and position.isdecimal()

    def is_sampled(self, site: Site) -> bool:
        return not self._is_wanted(site.chromosome, str(site.position), site.id)
