"""Stretches of a chromosome, and lists of variants and stretches, as users type them."""

import re
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import NamedTuple

from teamiv.errors import InputError, private
from teamiv.io import loci
from teamiv.io.text import quoted, read_lines

_REGION = re.compile(r"(\w+)\s*:\s*(\d[\d,]*)\s*(?:-|\N{EN DASH}|\.\.)\s*(\d[\d,]*)")
_NOT_A_REGION = re.compile(r".*:\s*[\d.,]+\s*[km]?b?\s*(-|\N{EN DASH})\s*[\d.,]+\s*[km]?b?", re.I)
_CHROMOSOME = re.compile(r"(chr)?(\d\d?|X|Y|MT?)", re.IGNORECASE)
_FILE_ENDING = re.compile(r"\.[a-z]{2,}(\.\w+)*", re.IGNORECASE)
_HEADINGS = ("snp", "snps", "rsid", "id", "variant", "region", "chr", "chrom", "chromosome")


class Region(NamedTuple):
    """Both ends belong to it."""

    chromosome: str
    start: int
    end: int

    def holds(self, chromosome: str, position: int) -> bool:
        return chromosome == self.chromosome and self.start <= position <= self.end

    def __str__(self) -> str:
        return f"{self.chromosome}:{self.start}-{self.end}"


def region_in(text: str) -> Region:
    if not (parts := _REGION.fullmatch(text.strip())) or not loci.chromosome(parts[1]):
        raise ValueError(
            f"{quoted(text)} is no region; give it in base pairs, as in 6:25000000-35000000"
        )
    start, end = (int(number.replace(",", "")) for number in parts.groups()[1:])
    if start > end:
        raise ValueError(f"the region {quoted(text)} ends before it starts; swap its ends")
    return Region(loci.chromosome(parts[1]), start, end)


def variant_or_region(text: str) -> str | Region:
    return region_in(text) if _NOT_A_REGION.fullmatch(text.replace("..", "-")) else text.strip()


def names_a_file(text: str) -> bool:
    """Whether an entry of a list of variants is the path of a further list."""
    if ":" in text and not text.startswith(("/", ".", "~", "{")):
        return False
    return "/" in text or bool(_FILE_ENDING.fullmatch(PurePath(text).suffix))


def read_variant_list(path: Path) -> Iterator[str | Region]:
    """Each line has rsIDs, or starts with another ID, a region, or a chromosome and positions."""
    is_bed = ".bed" in path.suffixes  # which counts a start from 0
    for number, line in enumerate(read_lines(path), 1):
        text = line.partition("#")[0].replace('"', "").strip()
        cells = [c for c in re.split(r"\s+" if _REGION.match(text) else r"[\s,;]+", text) if c]
        if not cells or (number == 1 and cells[0].lower() in _HEADINGS):
            continue
        try:
            if rsids := [cell for cell in cells if re.fullmatch(r"rs\d+", cell, re.IGNORECASE)]:
                yield from rsids
            elif len(cells) > 1 and _CHROMOSOME.fullmatch(cells[0]) and cells[1].isdigit():
                end = cells[2] if len(cells) > 2 and cells[2].isdigit() else cells[1]
                yield region_in(f"{cells[0]}:{int(cells[1]) + is_bed}-{end}")
            else:
                yield variant_or_region(cells[0].rstrip(",;"))
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {private(str(error))}") from None
