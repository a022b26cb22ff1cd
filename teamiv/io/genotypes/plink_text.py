"""PLINK's sample lists (.fam, .psam) and variant lists (.bim, .pvar)."""

import math
import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from teamiv.errors import InputError, private
from teamiv.io.genotypes.filesets import Fileset
from teamiv.io.genotypes.sites import Site, Wanted, make_site, recorded_quality
from teamiv.io.ids import People
from teamiv.io.limits import MAX_PEOPLE
from teamiv.io.notes import counted, note
from teamiv.io.numbers import may_group_thousands, to_number
from teamiv.io.sex import as_plink_codes
from teamiv.io.tables.base import too_many_people
from teamiv.io.tables.header import fold, is_blank, split
from teamiv.io.text import quoted, read_lines
from teamiv.io.zstd import is_zstd, zstd_lines

_ROWS_SAMPLED = 200
_SEXES = {"0", "1", "2", "-9", "NA"}

Rows = Iterator[tuple[int, list[str]]]


class _Header(NamedTuple):
    """PLINK 2's header: how PLINK starts it, and the columns that it must have in any order."""

    starts: tuple[str, ...]
    columns: tuple[str, ...]

    def stands_in(self, line: str) -> bool:
        titles = [_title(cell) for cell in cells_of(line, separator_of(line)) if cell]
        if not titles or re.match(r"#[#\s]", line):
            return False
        # Without the #, such a start may also be a user's own names for the columns of PLINK 1.
        marked = line[0] == "#" or "REF" in titles
        return set(titles).issuperset(self.columns) or (marked and titles[0] in self.starts)


_PSAM = _Header(("FID", "IID"), ("IID",))
_PVAR = _Header(("CHROM",), ("CHROM", "ID", "POS", "REF", "ALT"))


@dataclass
class VariantList:
    count: int = 0
    sites: list[Site] = field(default_factory=list)
    """Only the wanted ones."""
    quality: dict[int, float] = field(default_factory=dict)
    """What INFO records of their imputation, by row."""
    multiallelic: dict[int, int] = field(default_factory=dict)
    """The number of alleles in each row that has more than two."""
    ref_first: bool = False
    """True for a .pvar proper; the .bim layout puts ALT first."""


def read_samples(path: Path) -> People:
    # Counting first keeps the refusal quick and small.
    if next(islice(_rows(path, _PSAM, _numbered_people)[1], MAX_PEOPLE, None), None):
        raise too_many_people(path)
    fid: list[str] = []
    iid: list[str] = []
    sex: list[str] = []
    lines = array("q")
    header, rows = _rows(path, _PSAM, _numbered_people)
    titles = header or ["FID", "IID", "PAT", "MAT", "SEX"]
    has_fid = "FID" in titles
    family, person = titles.index("FID") if has_fid else 0, titles.index("IID")
    sex_at = titles.index("SEX") if "SEX" in titles else None
    for line, cells in rows:
        sex.append("" if sex_at is None else cells[sex_at])
        fid.append(cells[family])
        iid.append(cells[person])
        lines.append(line)
    people = People(str(path), iid, fid if has_fid else None, sex=as_plink_codes(sex))
    if "SID" in header and (spare := len(people) - len(set(people.keys))):
        raise InputError(
            f"{path} has {spare:,} more samples than people, told apart only by SID; keep one "
            "sample of each person: list the others as #FID IID SID, and run "
            "`plink2 --remove LIST --make-pgen`"
        )
    people.check(lines)
    return people


def variants_of(fileset: Fileset, number: int, wanted: Wanted) -> VariantList:
    """Its variant list, provided that every copy of that list says the same."""
    found = read_variants(fileset.variants, number, wanted)
    for path in fileset.copies_of_variants:
        copy = read_variants(path, number, wanted)
        if (copy.count, copy.sites) != (found.count, found.sites):
            raise InputError(
                f"{fileset.variants} and {path.name} list different variants; remove the one that "
                f"was not written with {fileset.calls.name}"
            )
    return found


def read_variants(path: Path, fileset: int, wanted: Wanted) -> VariantList:
    header, rows = _rows(path, _PVAR, _numbered_variants)
    bim = 0, 1, -3, -2, -1  # the centimorgan column may be absent
    contig, name, position, first, second = map(header.index, _PVAR.columns) if header else bim
    found = VariantList(ref_first=bool(header))
    row, holds = -1, wanted.holds
    for row, (line, cells) in enumerate(rows):
        if "," in cells[second]:
            found.multiallelic[row] = cells[second].count(",") + 2
        if holds(cells[contig], cells[position], cells[name]):
            locus = cells[contig], _base_pair(path, line, cells[position])
            if not header and len(cells) > 6:
                raise _wrong_width(path, line, len(cells))
            alleles = [cells[first], *cells[second].split(",")]
            found.sites.append(make_site(fileset, row, cells[name], locus, alleles))
            if "INFO" in header:
                found.quality[row] = recorded_quality(cells[header.index("INFO")])
    found.count = row + 1
    if not header and not found.sites and cells[name].isdecimal():
        _base_pair(
            path, line, cells[position]
        )  # in a .pvar without its header, the two are swapped
    return found


def separator_of(line: str) -> str | None:
    """None for PLINK's own spaces and tabs; a list saved as CSV has neither."""
    return None if len(line.split()) > 1 else next((s for s in ",;" if s in line), None)


def cells_of(line: str, separator: str | None) -> list[str]:
    return split(line, separator) or line.split(separator)


def ragged(path: Path, line: int, cells: int, width: int) -> InputError:
    return InputError(
        f"{path}, line {line}: a ragged row, with {counted(cells, 'cell')} where the file has "
        f"{counted(width, 'column')}; mend the row, or copy the file again if it was cut short"
    )


def _base_pair(path: Path, line: int, text: str) -> int:
    if not to_number(text).is_integer() or may_group_thousands(text):
        raise InputError(
            f"{path}, line {line}: the position {private(quoted(text))} is no whole number; "
            "write it in digits alone, and keep PLINK's order of the columns"
        )
    return max(0, int(to_number(text)))


def _numbered_variants(start: list[list[str]]) -> bool:
    return len(start[0]) == 7 and len({row[0] for row in start}) == len(start)


def _numbered_people(start: list[list[str]]) -> bool:
    """Whether R's row numbers come first in a .fam, which otherwise has more traits at its end.

    The column of fathers then holds the IDs, which unlike fathers are all known and distinct.
    """
    if min(map(len, start)) < 7:
        return False
    fathers = {row[2] for row in start} - {"0", "NA"}
    return len(fathers) == len(start) and {row[5] for row in start} <= _SEXES


def _rows(
    path: Path, expected: _Header, numbered: Callable[[list[list[str]]], bool]
) -> tuple[list[str], Rows]:
    """PLINK 2's header, empty if there is none, and the numbered rows, all of one width.

    Without a header, `numbered` tells from the first rows whether they start with row numbers.
    """
    lines = enumerate(zstd_lines(path) if is_zstd(path) else read_lines(path, note), 1)
    for number, line in lines:  # noqa: B007
        if not is_blank(line) and (line[0] != "#" or expected.stands_in(line)):
            break
    else:
        raise InputError(f"{path} is empty but for blank or comment lines; copy it again")
    separator = separator_of(line)
    start = [(number, line), *(n for n in islice(lines, _ROWS_SAMPLED) if not is_blank(n[1]))]
    sample = [cells_of(text, separator) for _, text in start]
    titles = [_title(cell) for cell in sample[0] if cell]
    header = titles if expected.stands_in(line) else []
    if header and (lacking := [column for column in expected.columns if column not in header]):
        raise InputError(f"{path}: the header lacks {', '.join(lacking)}; export it again")
    if header or _are_titles(sample):
        del start[0], sample[0]
        if not start:
            raise InputError(f"{path} has a header but no rows; export it again")
        skip = all(len(row) == len(titles) + 1 and row[0].isdigit() for row in sample)
        width = len(titles) + skip
    else:
        skip = all(row[0].isdigit() for row in sample) and numbered(sample)
        width = len(sample[0])
    if not header and width - skip < 5:
        raise _wrong_width(path, number, width)

    def rows() -> Rows:
        for at, text in chain(start, lines):
            cells = cells_of(text, separator) if separator or '"' in text else text.split()
            if len(cells) != width and (header or len(cells) > width):
                cells = text.split("\t")  # INFO and IDs may hold spaces, and traits be empty
            if len(cells) == width:
                yield at, cells[1:] if skip else cells
            elif not is_blank(text):
                raise ragged(path, at, len(cells_of(text, separator)), width)

    return header, rows()


def _title(cell: str) -> str:
    return fold(cell.removeprefix("X.")).upper()  # R turns # into X.


def _are_titles(sample: list[list[str]]) -> bool:
    """Whether the first row names the columns, as R and pandas do unless told not to."""
    first = [cell for cell in sample[0] if cell]
    if first == list(map(str, range(len(first)))):
        return True
    # Each real row has a position, or a code for sex or for an unknown parent.
    return all(math.isnan(to_number(cell)) and cell != "NA" for cell in first) and any(
        not math.isnan(to_number(cell)) for cell in sample[-1]
    )


def _wrong_width(path: Path, line: int, width: int) -> InputError:
    return InputError(
        f"{path}, line {line}: {counted(width, 'column')} where PLINK writes 6, separated by "
        "spaces or tabs; delete any title above the rows, or export the file again"
    )
