"""PLINK's sample lists (.fam, .psam) and variant lists (.bim, .pvar)."""

import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from teamiv.errors import InputError
from teamiv.io import loci
from teamiv.io.ids import People
from teamiv.io.limits import MAX_PEOPLE
from teamiv.io.notes import note
from teamiv.io.numbers import to_number
from teamiv.io.tables.table import too_many_people
from teamiv.io.text import read_lines

_SAMPLE_HEADERS = ("#FID", "#IID")
_NO_ALLELE = ("0", ".", "-9")
UNKNOWN = "?"
"""The allele that a .raw file does not name."""


@dataclass(frozen=True)
class Site:
    """A variant of the cohort. An allele that was never seen is empty."""

    fileset: int
    row: int
    id: str
    chromosome: str
    position: int
    alleles: tuple[str, ...]
    """A .bim's columns 5 and 6, REF and then each ALT, or a .raw's counted and other allele."""


@dataclass
class VariantList:
    count: int = 0
    sites: list[Site] = field(default_factory=list)
    """Only those with a wanted ID or position."""
    multiallelic: dict[int, int] = field(default_factory=dict)
    """The number of alleles in each row that has more than two."""
    ref_first: bool = False
    """True for a .pvar proper; the .bim layout puts ALT first."""


class Wanted:
    """The IDs and positions of the candidate variants, as a variant list would write them."""

    def __init__(self, ids: Iterable[str], positions: Iterable[int]) -> None:
        self.ids = {name.lower() for name in ids if name}
        places = set(positions) - {0}
        # A .bim that has been through R may give a round position as 1e+05.
        self.positions = {text for at in places for text in (str(at), _scientific(at))}


def _scientific(number: int) -> str:
    return re.sub(r"\.?0*e", "e", f"{number:.10e}")


def make_site(
    fileset: int, row: int, name: str, locus: tuple[str, int], alleles: list[str]
) -> Site:
    letters = tuple("" if allele in _NO_ALLELE else allele.upper() for allele in alleles)
    return Site(fileset, row, "" if name == "." else name, *locus, letters)


def read_samples(path: Path) -> People:
    # Counting first keeps the refusal quick and small.
    if next(islice(_rows(path, _SAMPLE_HEADERS)[1], MAX_PEOPLE, None), None):
        raise too_many_people(path)
    fid: list[str] = []
    iid: list[str] = []
    lines = array("q")
    header, rows = _rows(path, _SAMPLE_HEADERS)
    has_fid = header[:1] != ["#IID"]
    if header[:1] == ["#FID"] and header[1:2] != ["IID"]:
        raise InputError(f"{path}: IID must follow #FID in the header; export it again")
    for line, cells in rows:
        fid.append(cells[0])
        iid.append(cells[has_fid])
        lines.append(line)
    people = People(str(path), iid, fid if has_fid else None)
    people.check(lines)
    return people


def read_variants(path: Path, fileset: int, wanted: Wanted) -> VariantList:
    header, rows = _rows(path, ("#CHROM",))
    if not header:
        name, position, first, second = 1, -3, -2, -1  # the centimorgan column may be absent
    elif lacking := [column for column in ("ID", "POS", "REF", "ALT") if column not in header]:
        raise InputError(f"{path}: the header lacks {', '.join(lacking)}; export it again")
    else:
        name, position, first, second = map(header.index, ("ID", "POS", "REF", "ALT"))
    found = VariantList(ref_first=bool(header))
    row = -1
    for row, (line, cells) in enumerate(rows):
        if "," in cells[second]:
            found.multiallelic[row] = cells[second].count(",") + 2
        if cells[position] in wanted.positions or cells[name].lower() in wanted.ids:
            base_pair = to_number(cells[position])
            if not base_pair.is_integer():
                raise InputError(f"{path}, line {line}: the position is no whole number; mend it")
            locus = loci.chromosome(cells[0]), max(0, int(base_pair))
            alleles = [cells[first], *cells[second].split(",")]
            found.sites.append(make_site(fileset, row, cells[name], locus, alleles))
    found.count = row + 1
    return found


def _rows(
    path: Path, header_starts: tuple[str, ...]
) -> tuple[list[str], Iterator[tuple[int, list[str]]]]:
    """The header, empty if there is none, and the numbered rows, all of one width."""
    lines = enumerate(read_lines(path, note), 1)
    for number, line in lines:  # noqa: B007
        first = line.split()
        if first and (first[0] in header_starts or not line.startswith("#")):
            break
    else:
        raise InputError(f"{path} is empty but for blank or comment lines; copy it again")
    header = first if first[0] in header_starts else []
    if not header and len(first) not in (5, 6):
        raise InputError(
            f"{path}, line {number}: {len(first)} columns where PLINK writes 6, separated by "
            "spaces or tabs; export it again"
        )

    def rows() -> Iterator[tuple[int, list[str]]]:
        width, count = len(first), 0
        if not header:
            count += 1
            yield number, first
        for at, text in lines:
            cells = text.split()
            if header and len(cells) > width:  # a .pvar's INFO may hold spaces
                cells = text.strip().split("\t")
            if len(cells) == width:
                count += 1
                yield at, cells
            elif cells:
                raise InputError(
                    f"{path}, line {at}: a ragged row, with {len(cells)} cells where the file has "
                    f"{width} columns; copy it again if it was cut short"
                )
        if not count:
            raise InputError(f"{path} has a header but no rows; export it again")

    return header, rows()
