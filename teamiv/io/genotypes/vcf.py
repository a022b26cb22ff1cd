"""VCF and BCF. pysam looks rows up in an index and decodes BCF; the rest is text."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby
from typing import Any, NamedTuple

from teamiv.errors import InputError
from teamiv.io import bgzf
from teamiv.io.genotypes.filesets import Fileset
from teamiv.io.genotypes.headers import VCF_COLUMNS, damaged, is_bcf, vcf_lines, vcf_samples
from teamiv.io.genotypes.names import named_people
from teamiv.io.genotypes.sites import Calls, Picks, Site, Wanted, make_site, recorded_quality
from teamiv.io.genotypes.vcf_dosages import Row
from teamiv.io.genotypes.vcf_fields import Cells, RowError

_Region = tuple[str, int, int]
_INDEX_WINDOW = 2**14
_HELD_BYTES = 32 * 2**20
"""Rows up to this size in all are kept when they are found, which spares a second pass."""
_HEAD = re.compile(rb"([^\t]+)\t(\d+)\t([^\t]*)\t([^\t]*)\t([^\t]*)\t")


class _Record(NamedTuple):
    contig: str
    position: str
    id: str
    alleles: list[str]
    line: Callable[[], bytes]

    def site(self, fileset: int, row: int) -> Site:
        return make_site(fileset, row, self.id, (self.contig, int(self.position)), self.alleles)


class VcfReader:
    def __init__(self, fileset: Fileset, number: int, wanted: Wanted) -> None:
        self._path, self._index = fileset.calls, fileset.index
        bgzf.require_whole(self._path)
        self.people = named_people(self._path, vcf_samples(self._path))
        self._binary = is_bcf(self._path)
        if self._index and not bgzf.index_fits(self._path, self._index):
            raise InputError(
                f"{self._index} is damaged or not the index of {self._path.name} as it is now; "
                "make it again with `bcftools index -f`, or delete it"
            )
        regions: list[_Region] | None = None
        self.searched = wanted.search or not self._index
        if not self.searched:
            with self._htslib() as file:
                contigs = list(file.index if self._binary else file.contigs)
            regions = _joined((name, *span) for name in contigs for span in wanted.spans(name))
        self._found: dict[int, tuple[Site, str]] = {}
        self._held: dict[int, bytes] = {}
        room = _HELD_BYTES
        for row, record in enumerate(self._records(regions)):
            if wanted.holds(record.contig, record.position, record.id):
                self._found[row] = record.site(number, row), record.contig
                if room > 0:
                    self._held[row] = record.line()
                    room -= len(self._held[row])
        self.sites = [site for site, _ in self._found.values()]

    def dosages(self, picks: Picks) -> Iterator[Calls]:
        rest = self._lines(sorted({row for row, _ in picks} - self._held.keys()))
        for row, own in groupby(picks, lambda pick: pick[0]):
            site, line = self._found[row][0], self._held.get(row) or next(rest)
            *fixed, text = line.rstrip().split(b"\t", VCF_COLUMNS)
            try:
                if len(fixed) < VCF_COLUMNS:
                    raise RowError("a row without genotypes")
                cells = Cells(fixed[8], text, len(self.people))
                fields = Row(cells, len(site.alleles), site.chromosome, self._path.name)
                quality = recorded_quality(fixed[7].decode(errors="replace"))
                for _, allele in own:
                    copies, haploid = fields.copies(allele)
                    yield Calls(copies, quality, haploid if haploid.any() else None)
            except RowError as fault:
                raise InputError(
                    f"{self._path}, variant {site.name}: {fault}; copy or export the file again"
                ) from None

    def _lines(self, rows: list[int]) -> Iterator[bytes]:
        """Those of the rows, from a second pass. Twins are told apart by their order."""
        regions, known = None, iter(self._found.items())
        if self._index:
            found = map(self._found.__getitem__, rows)
            regions = _joined((contig, site.position, site.position) for site, contig in found)
        records = self._records(regions)
        for wanted in rows:
            place = self._found[wanted][1], self._found[wanted][0].position
            for row, (site, contig) in known:
                if (contig, site.position) == place:
                    same = (
                        r for r in records if r.contig == contig and int(r.position) == place[1]
                    )
                    record = next((r for r in same if r.site(site.fileset, row) == site), None)
                    if record is None:
                        raise damaged(self._path)
                    if row == wanted:
                        yield record.line()
                        break

    def _records(self, regions: list[_Region] | None) -> Iterator[_Record]:
        """Those that start in the regions, or all."""
        if regions is None and not self._binary:
            yield from self._scan()
            return
        with self._htslib() as file:
            if regions is None:
                yield from map(_decoded, file)
            for region in regions or ():
                yield from self._fetch(file, region)

    def _fetch(self, file: Any, region: _Region) -> Iterator[_Record]:
        contig, first, last = region
        for entry in file.fetch(contig, max(0, first - 1), max(1, last)):
            record = _decoded(entry) if self._binary else self._parsed(entry.encode("latin-1"))
            if first <= int(record.position) <= last:  # not a deletion that reaches in
                yield record

    def _scan(self) -> Iterator[_Record]:
        last = 0, b""
        for number, line in vcf_lines(self._path):
            if not line.startswith(b"#") and not line.isspace():
                last = number, line
                yield self._parsed(line, f", line {number}")
        if not last[0]:
            raise InputError(f"{self._path} has a header but no variants; copy or export it again")
        if not _is_whole(last[1], len(self.people)):
            raise InputError(f"{self._path}, line {last[0]}: the file is cut short; copy it again")

    def _parsed(self, line: bytes, where: str = "") -> _Record:
        if not (head := _HEAD.match(line)):
            raise InputError(f"{self._path}{where}: a row is cut short or damaged; copy it again")
        contig, position, name, ref, alt = head[0].decode(errors="replace").split("\t")[:5]
        return _Record(contig, position, name, [ref, *alt.split(",")], lambda: line)

    @contextmanager
    def _htslib(self) -> Iterator[Any]:
        import pysam

        # htslib takes a name such as s3:cohort for an address; an absolute path is always a file.
        path = str(self._path.absolute())
        index = str(self._index.absolute()) if self._index else None
        verbosity = pysam.set_verbosity(0)
        try:
            if self._binary:
                file: Any = pysam.VariantFile(path, index_filename=index)
            else:
                file = pysam.TabixFile(path, index=index, encoding="latin-1")
            with file:
                yield file
        except InputError:
            raise
        except (OSError, ValueError, NotImplementedError):
            raise damaged(self._path) from None
        finally:
            pysam.set_verbosity(verbosity)


def _joined(spans: Iterable[_Region]) -> list[_Region]:
    """An index leads only to the start of a window, so near spans are best read in one go."""
    regions: list[_Region] = []
    for contig, first, last in spans:
        if regions and regions[-1][0] == contig and first - regions[-1][2] < _INDEX_WINDOW:
            first = regions.pop()[1]
        regions.append((contig, first, last))
    return regions


def _decoded(entry: Any) -> _Record:
    alleles = [entry.ref, *(entry.alts or ["."])]
    name = entry.id or "."
    return _Record(entry.contig, str(entry.pos), name, alleles, lambda: str(entry).encode())


def _is_whole(line: bytes, people: int) -> bool:
    """Whether a file's last row has everyone and, if it has no line ending, a last cell in full."""
    cells = line.rstrip().split(b"\t")
    if len(cells) != VCF_COLUMNS + people:
        return False
    shapes = [re.sub(rb"[\d.]+", b"0", cell.replace(b"|", b"/")) for cell in cells[-2:]]
    return line.endswith(b"\n") or people == 1 or shapes[0] == shapes[1]
