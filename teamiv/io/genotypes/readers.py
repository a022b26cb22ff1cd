"""Open a fileset of any form: its people, its wanted variants, and then their dosages."""

from collections.abc import Iterator
from typing import Protocol, cast

from teamiv.io.genotypes.bed import BedReader
from teamiv.io.genotypes.bgen import BgenReader
from teamiv.io.genotypes.filesets import Fileset
from teamiv.io.genotypes.pgen import PgenReader
from teamiv.io.genotypes.raw import RawReader
from teamiv.io.genotypes.sites import Calls, Picks, Site, Wanted
from teamiv.io.genotypes.vcf import VcfReader
from teamiv.io.ids import People


class Reader(Protocol):
    people: People
    """Asking for a BGEN's may stop with a fault in its list."""
    sites: list[Site]
    searched: bool
    """False if an index led to the wanted positions, and IDs elsewhere went unread."""

    def dosages(self, picks: Picks) -> Iterator[Calls]:
        """The calls of each pick in turn."""


def open_fileset(fileset: Fileset, number: int, wanted: Wanted, bed_library: str) -> Reader:
    match fileset.form:
        case "bed":
            return BedReader(fileset, number, wanted, bed_library)
        case "pgen":
            return PgenReader(fileset, number, wanted)
        case "bgen":
            return cast(Reader, BgenReader(fileset, number, wanted))  # its people are a property
        case "raw":
            return RawReader(fileset, number, wanted)
        case _:
            return VcfReader(fileset, number, wanted)
