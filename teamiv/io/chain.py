"""Carry positions to another genome build by a local chain file."""

import tempfile
from itertools import chain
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

        rows = (line.split() for line in read_lines(path) if line.strip() and line[0] != "#")
        start = next(rows, [""])
        if start[0] != "chain":
            raise InputError(
                f"{path} is not a chain file, whose first line starts with 'chain'; name one "
                "such as hg19ToHg38.over.chain.gz under `chain`"
            )
        # The library knows neither other encodings and line endings nor stray spaces.
        with tempfile.TemporaryDirectory() as scratch:
            plain = Path(scratch, "plain.chain")
            with plain.open("w", encoding="utf-8") as handle:
                for row in chain([start], rows):  # a row of one number ends a chain
                    handle.write(" ".join(row) + ("\n" if len(row) > 1 else "\n\n"))
            try:
                self._file = ChainFile(str(plain), one_based=True)
            except (ValueError, IndexError, RuntimeError, OverflowError):
                raise InputError(f"{path} is cut short or damaged; download it again") from None
        self._contigs = {loci.chromosome(name): name for name in self._file.keys()}  # noqa: SIM118

    def lift(self, chromosome: str, position: int) -> list[Place]:
        """Every place that a base maps to."""
        found = self._file.query(self._contigs.get(chromosome, ""), position)
        places = (Place(loci.chromosome(name), at, strand == "-") for name, at, strand in found)
        return list(dict.fromkeys(places))
