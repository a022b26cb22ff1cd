"""The starts of BGEN and VCF files. The Snakefile imports this, so it avoids numpy."""

import gzip
import struct
from collections.abc import Generator
from itertools import count
from pathlib import Path
from typing import BinaryIO, NamedTuple

from teamiv.errors import InputError
from teamiv.io.limits import MAX_PEOPLE
from teamiv.io.notes import note
from teamiv.io.text import MAX_LINE, first_bytes, read_lines, reading, refuse_impostor

VCF_COLUMNS = 9
"""Those before the first person's."""

_BYTES_A_PERSON = 200
_MAX_HEADER_LINE = 32 * MAX_PEOPLE
_BCF = b"BCF\2"


class BgenHeader(NamedTuple):
    people: int
    variants: int
    has_names: bool


def bgen_header(path: Path) -> BgenHeader:
    start = first_bytes(path)
    refuse_impostor(path, start)
    if start[16:20] not in (b"bgen", bytes(4)):
        raise InputError(f"{path} lacks the magic bytes of a BGEN file; copy it again")
    offset, length, variants, people = struct.unpack_from("<4I", start)
    if not 20 <= length <= offset < path.stat().st_size - 4 or not people:
        raise damaged(path)
    with reading(path), path.open("rb") as handle:
        handle.seek(length)
        return BgenHeader(people, variants, bool(handle.read(4)[3] >> 7))


def is_bcf(path: Path) -> bool:
    return _unpacked_start(path).startswith(_BCF)


def vcf_samples(path: Path) -> list[str]:
    """The names in the header of a VCF or BCF file."""
    for _, line in vcf_lines(path):
        if line.startswith(b"#CHROM"):
            if line.count(b"\t") < VCF_COLUMNS:
                raise InputError(
                    f"{path} holds no people, or its columns are not separated by tabs; "
                    "name the file with the genotypes"
                )
            return line.rstrip().decode(errors="replace").split("\t")[VCF_COLUMNS:]
        if line.strip() and not line.startswith(b"#"):
            break
    raise InputError(f"{path} has no #CHROM line, so it is cut short or no VCF; copy it again")


def vcf_lines(path: Path) -> Generator[tuple[int, bytes], None, None]:
    """The numbered lines, each with its ending if it has one; of a BCF file, only the header's."""
    start = _unpacked_start(path)
    binary = start.startswith(_BCF)
    if not binary and (not start.startswith(b"##") or b"\r" in start or b"\0" in start):
        # It has been through an editor or PowerShell. The general reader is slow on long lines.
        yield from enumerate((line.encode() + b"\n" for line in read_lines(path, note)), 1)
        return
    limit = _MAX_HEADER_LINE
    with reading(path), _unpacked(path) as handle:
        handle.read(9 if binary else 0)  # the magic bytes, and the header's length
        for number in count(1):
            if not (line := handle.readline(limit + 1)):
                return
            if len(line) > limit:
                raise InputError(
                    f"{path}, line {number}: longer than the limit of {limit >> 20} MB; keep only "
                    "GT and DS, with `bcftools annotate -x ^FORMAT/GT,FORMAT/DS`"
                )
            if line.startswith(b"#CHROM"):
                limit = max(MAX_LINE, _BYTES_A_PERSON * line.count(b"\t"))
            yield number, line


def damaged(path: Path) -> InputError:
    return InputError(f"{path} is cut short or damaged; copy it again")


def _unpacked(path: Path) -> gzip.GzipFile | BinaryIO:
    return gzip.open(path) if first_bytes(path, 2) == b"\x1f\x8b" else path.open("rb", 2**20)


def _unpacked_start(path: Path) -> bytes:
    with reading(path), _unpacked(path) as handle:
        return handle.read(64)
