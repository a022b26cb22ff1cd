"""Open a fileset of any form: its people, its wanted variants, and then their dosages."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from teamiv.io.genotypes.bed import BedReader
from teamiv.io.genotypes.filesets import Fileset
from teamiv.io.genotypes.pgen import PgenReader
from teamiv.io.genotypes.plink_text import Site, Wanted
from teamiv.io.genotypes.raw import RawReader
from teamiv.io.ids import People


class Reader(Protocol):
    people: People
    sites: list[Site]

    def dosages(self, wanted: Sequence[tuple[int, int]]) -> NDArray[np.float32]:
        """For each (row, allele), the copies of that allele in every person; NaN if missing."""


def open_fileset(fileset: Fileset, number: int, wanted: Wanted, bed_library: str) -> Reader:
    if fileset.form == "bed":
        return BedReader(fileset, number, wanted, bed_library)
    return (PgenReader if fileset.form == "pgen" else RawReader)(fileset, number, wanted)
