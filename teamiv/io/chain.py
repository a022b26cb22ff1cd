"""Carry positions to another genome build by a local chain file."""

from pathlib import Path
from typing import NamedTuple

from teamiv.errors import InputError
from teamiv.io import loci
from teamiv.io.text import read_lines


class Place(NamedTuple):
    chromosome: str
    position: int
    reverse: bool


class Chain:
    def __init__(self, path: Path) -> None:
        # Unlike the library's get_lifter, this class never downloads.
        from liftover import ChainFile

        start = next((line for line in read_lines(path) if line.strip() and line[0] != "#"), "")
        if not start.startswith("chain"):
            raise InputError(
                f"{path} is not a chain file, whose first line starts with 'chain'; name one "
                "such as hg19ToHg38.over.chain.gz under `chain`"
            )
        try:
            self._file = ChainFile(str(path), one_based=True)
        except (ValueError, IndexError, RuntimeError, OverflowError):
            raise InputError(f"{path} is cut short or damaged; download it again") from None
        self._contigs = {loci.chromosome(name): name for name in self._file.keys()}  # noqa: SIM118

    def lift(self, chromosome: str, position: int) -> list[Place]:
        """Every place that a base maps to."""
        found = self._file.query(self._contigs.get(chromosome, ""), position)
        places = (Place(loci.chromosome(name), at, strand == "-") for name, at, strand in found)
        return list(dict.fromkeys(places))
