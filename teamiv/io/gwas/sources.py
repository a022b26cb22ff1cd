"""An index file as named columns, whether it is a table or a GWAS-VCF."""

from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Protocol

from teamiv.errors import InputError
from teamiv.io.bgzf import require_whole
from teamiv.io.notes import note
from teamiv.io.tables.header import fold
from teamiv.io.tables.table import Table
from teamiv.io.text import caseless

_SITE = ["CHROM", "POS", "ID", "REF", "ALT"]
_VCF = [*_SITE, "QUAL", "FILTER", "INFO"]
_ROWS_SEARCHED = 1000
_MAX_STUDIES = 1000


class Source(Protocol):
    path: Path
    names: list[str]
    has_header: bool

    def find(self, name: str) -> int | None: ...

    def rows(self) -> Iterator[tuple[int, list[str]]]: ...


def open_source(path: Path, expected: Iterable[str], side: str = "exposure") -> Source:
    """Of a table from TwoSampleMR, only the columns of one `side` are seen."""
    if path.suffix == ".bcf":
        raise InputError(f"{path} is BCF; turn it into VCF with `bcftools view -Oz -o NEW.vcf.gz`")
    require_whole(path)
    table = Stacked(path, list(expected))
    is_vcf = [name.upper() for name in table.names[:9]] in (_VCF, [*_VCF, "FORMAT"])
    if is_vcf:
        return GwasVcf(table)
    if "betaoutcome" in (names := set(map(fold, table.names))) and (
        side == "outcome" or "betaexposure" in names
    ):
        return OneSide(table, side)
    at = table.find("FORMAT")
    if at is not None and any("LP" in row[at].split(":") for _, row in islice(table.rows(), 1)):
        raise InputError(
            f"{path} packs its p-values as a GWAS-VCF does, but does not start with the "
            f"columns {' '.join(_VCF)} FORMAT; use the file as it came, or unpack LP"
        )
    return table


class Stacked:
    """A table without the repeats of its header, which `cat` leaves between its parts."""

    def __init__(self, path: Path, expected: list[str]) -> None:
        table, self._known = Table(path, expected), set(map(fold, expected))
        if not table.has_header and len(table.names) == 1:
            table.name_columns(["variant"])
        self._table, self.path = table, table.path
        self.names, self.has_header = table.names, table.has_header

    def find(self, name: str) -> int | None:
        return self._table.find(name)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        middle, header = len(self.names) // 2, list(map(_bare, self.names))
        signs = {mark + name for name in self.names if name for mark in ("", "#")}
        signs |= {*map(str.upper, signs), *map(str.lower, signs)}
        for line, cells in self._table.rows():
            # A file may have ten million rows, so one cell is looked at first.
            if cells[middle].strip() not in signs:
                yield line, cells
                continue
            titles = list(map(_bare, cells[: len(header)]))
            if 2 * len(set(titles).intersection(header)) <= len(header):
                yield line, cells
            elif self._says_the_same(titles, header):
                note(f"{self.path.name} repeats its header; the repeats were passed over.")
            else:
                raise InputError(
                    f"{self.path}, line {line}: a second header, with other columns or another "
                    "order than the first; give the joined files the same columns"
                )

    def _says_the_same(self, titles: list[str], header: list[str]) -> bool:
        """An unknown column at either end may hold row numbers, or the name of each part."""
        ends = 0, len(header) - 1
        return all(
            new == old or (i in ends and self._known.isdisjoint(map(fold, (new, old))))
            for i, (new, old) in enumerate(zip(titles, header, strict=True))
        )


def _bare(name: str) -> str:
    return caseless(name.strip().removeprefix("#"))


class OneSide:
    """The exposure's or the outcome's columns of a TwoSampleMR table, without their endings."""

    has_header = True

    def __init__(self, table: Source, side: str) -> None:
        self.path, self._table = table.path, table
        folded = list(map(fold, table.names))
        own = {name.removesuffix(side): at for at, name in enumerate(folded) if name.endswith(side)}
        shared = {name: at for at, name in enumerate(folded) if name in ("snp", "chr", "pos")}
        known = ("snp", "chr", "pos", "effectallele", "otherallele", "eaf", "beta", "se", "pval")
        places = {
            name: at
            for name, at in (shared | own).items()
            if name in (*known, "samplesize", "units")
        }
        places |= {"trait": own[""]} if "" in own else {}
        self.names, self._places = list(places), list(places.values())
        self._keep = folded.index("mrkeep") if side == "outcome" and "mrkeep" in folded else None
        self.is_harmonized = self._keep is not None and "betaexposure" in folded

    def find(self, name: str) -> int | None:
        bare = fold(name).removesuffix("exposure").removesuffix("outcome")
        return self.names.index(bare) if bare in self.names else None

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        for line, cells in self._table.rows():
            if self._keep is None or cells[self._keep].strip().lower() not in ("false", "f", "0"):
                yield line, [cells[at] for at in self._places]
            else:
                note(f"The rows of {self.path.name} whose mr_keep is FALSE were not used.")


class GwasVcf:
    """A row for each ALT allele, with a column for each field of FORMAT, or else of INFO.

    Where the file holds several studies, their fields are named as in LP.ieu-a-2.
    """

    has_header = True

    def __init__(self, table: Source) -> None:
        self.path, self._table = table.path, table
        start = [cells for _, cells in islice(table.rows(), _ROWS_SEARCHED)]
        studies = table.names[9:]
        keys = [key for cells in start if studies for key in cells[8].strip().split(":")]
        self._in_format = bool(studies) and not {"GT", "DS", "GP"}.intersection(keys)
        if not self._in_format:
            keys, studies = [key for cells in start for key in _info(cells[7])], [""]
        elif len(studies) > _MAX_STUDIES:
            raise InputError(f"{self.path} holds too many studies; pick one: `bcftools view -s`")
        self._keys = list(dict.fromkeys(keys))
        suffixes = [f".{study}" for study in studies] if len(studies) > 1 else [""]
        # The field ID holds the rsID, also where the column ID does not.
        fields = ["rsID" if key == "ID" else key for key in self._keys]
        self.names = [*_SITE, *(field + suffix for suffix in suffixes for field in fields)]

    def find(self, name: str) -> int | None:
        names = list(map(caseless, self.names))
        return names.index(caseless(name)) if caseless(name) in names else None

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        for line, cells in self._table.rows():
            if self._in_format:
                keys = cells[8].strip().split(":")
                studies = [dict(zip(keys, own.split(":"), strict=False)) for own in cells[9:]]
            else:
                studies = [_info(cells[7])]
            values = [study.get(key, "") for study in studies for key in self._keys]
            alts = cells[4].split(",")
            if len(alts) == 1:
                yield line, cells[:5] + values
                continue
            for i, alt in enumerate(alts):
                own = [v.split(",")[i] if v.count(",") == len(alts) - 1 else v for v in values]
                yield line, [*cells[:4], alt, *own]


def _info(text: str) -> dict[str, str]:
    return dict(item.split("=", 1) for item in text.strip().split(";") if "=" in item)
