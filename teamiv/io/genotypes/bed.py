"""PLINK 1 binary genotypes, through bed-reader or pandas-plink."""

import gzip
import os
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

import numpy as np
from numpy.typing import NDArray

from teamiv.errors import InputError, headcount
from teamiv.io.genotypes.filesets import Fileset
from teamiv.io.genotypes.plink_text import read_samples, variants_of
from teamiv.io.genotypes.sites import Calls, Picks, Wanted
from teamiv.io.text import reading, refuse_impostor

MAGIC = b"\x6c\x1b"
_HEADER = 3
_BLOCK = 64
_COPIES = np.array([2, np.nan, 1, 0], np.float32)

Rows = Iterator[NDArray[np.float32]]


class BedReader:
    searched = True

    def __init__(self, fileset: Fileset, number: int, wanted: Wanted, library: str) -> None:
        self._path = fileset.calls
        self._read = _with_pandas_plink if library == "pandas-plink" else _with_bed_reader
        if self._path.suffix == ".gz":
            self._read = _from_gzip
        if magic_mode(self._path) != 1:
            raise InputError(
                f"{self._path} is not a variant-major .bed file; rewrite it with `plink --make-bed`"
            )
        self.people = read_samples(fileset.samples)
        variants = variants_of(fileset, number, wanted)
        if variants.multiallelic or variants.ref_first:
            raise InputError(
                f"{fileset.variants} is not a .bim file of two alleles a row; "
                "rewrite the fileset with `plink2 --make-pgen`"
            )
        self.sites = variants.sites
        self._shape = len(self.people), variants.count
        check_size(fileset, *self._shape)

    def dosages(self, picks: Picks) -> Iterator[Calls]:
        return count_alleles(self._read(self._path, self._shape, [row for row, _ in picks]), picks)


def count_alleles(first: Rows, picks: Picks) -> Iterator[Calls]:
    """Turn copies of each variant's first allele into copies of the picked one."""
    for copies, (_, allele) in zip(first, picks, strict=True):
        yield Calls(2 - copies if allele else copies)


def _open(path: Path) -> IO[bytes]:
    return cast(IO[bytes], gzip.open(path)) if path.suffix == ".gz" else path.open("rb", 0)


def magic_mode(path: Path) -> int:
    """The storage mode that follows the magic bytes of a .bed or .pgen file."""
    with reading(path), _open(path) as handle:
        start = handle.read(64)
    refuse_impostor(path, start)
    if len(start) < _HEADER or not start.startswith(MAGIC):
        raise InputError(
            f"{path} lacks the magic bytes of a PLINK {path.suffix} file; unpack it if it is "
            "compressed, or copy it again"
        )
    return start[2]


def check_size(fileset: Fileset, people: int, variants: int) -> None:
    stride = (people + 3) // 4
    with reading(fileset.calls), _open(fileset.calls) as handle:
        size, expected = handle.seek(0, os.SEEK_END), _HEADER + stride * variants
    samples = f"{fileset.samples.name} ({headcount(people)})"
    if size != expected:
        raise InputError(
            f"{fileset.calls} has {size:,} bytes, but {samples} and {fileset.variants.name} "
            f"({variants:,} variants) call for {expected:,}: one of the three is cut short or "
            "from another fileset; copy them again, and subset only with PLINK"
        )
    if fault := _last_byte_fault(fileset.calls, people, variants):
        raise InputError(
            f"{fileset.calls} holds {fault} people than {samples}; restore the original list, "
            "and subset only with PLINK"
        )


def _last_byte_fault(path: Path, people: int, variants: int) -> str:
    """Catch a sample list that is off by up to three, which the file's size cannot show.

    A byte holds four people, and the slots after the last person are padded with a constant.
    """
    stride = (people + 3) // 4
    width = min(stride, 250)
    tails = []
    with reading(path), _open(path) as handle:
        for row in range(0, variants, 1 + variants // 1000):
            handle.seek(_HEADER + (row + 1) * stride - width)
            tails.append(np.frombuffer(handle.read(width), np.uint8))
    slots = _slots(np.array(tails))
    end = slots.shape[1] - (-people % 4)
    if people % 4 and np.ptp(slots[:, end]):
        return "more"
    # Padding reads as two copies of the first allele everywhere, which a real person may have
    # only if others come close.
    unlike_padding = (slots[:, :end] != 0).sum(axis=0)
    if people % 4 != 1 and end > 8 and not unlike_padding[-1] and unlike_padding[:-3].min() >= 10:
        return "fewer"
    return ""


def _with_bed_reader(path: Path, shape: tuple[int, int], rows: list[int]) -> Rows:
    from bed_reader import open_bed

    with open_bed(path, iid_count=shape[0], sid_count=shape[1], num_threads=1) as bed:
        for start in range(0, len(rows), _BLOCK):
            yield from bed.read(np.s_[:, rows[start : start + _BLOCK]], "float32", order="F").T


def _from_gzip(path: Path, shape: tuple[int, int], rows: list[int]) -> Rows:
    """Neither library reads a compressed file."""
    stride = (shape[0] + 3) // 4
    with reading(path), _open(path) as handle:
        for row in rows:
            handle.seek(_HEADER + row * stride)
            yield _COPIES[_slots(np.frombuffer(handle.read(stride), np.uint8))[: shape[0]]]


def _slots(packed: NDArray[np.uint8]) -> NDArray[np.integer]:
    """The four pairs of bits in each byte, along the last axis."""
    pairs = (packed[..., None] >> np.arange(0, 8, 2, dtype=np.uint8)) & 3
    return pairs.reshape(*packed.shape[:-1], -1)


def _with_pandas_plink(path: Path, shape: tuple[int, int], rows: list[int]) -> Rows:
    try:
        from pandas_plink import Chunk, read_plink1_bin
    except ImportError:  # pyarrow 26 refuses numpy 1, but does not tell pip
        raise InputError(
            "`genotype_reader: pandas-plink` needs that library; run "
            '`python -m pip install pandas-plink "pyarrow<26"` in the environment of teamiv, which '
            "takes numpy below 2, or delete the line to use bed-reader"
        ) from None

    # pandas-plink takes paths as wildcards and the ID NA as missing, and reads only plain UTF-8.
    # The real lists have been read already, so it gets numbered stand-ins of the same length.
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        bed, bim, fam = (Path(scratch, f"cohort.{ending}") for ending in ("bed", "bim", "fam"))
        bed.symlink_to(path.resolve())
        with fam.open("w") as handle:
            handle.writelines(f"{i} {i} 0 0 0 0\n" for i in range(shape[0]))
        with bim.open("w") as handle:
            handle.writelines(f"1 {i} 0 {i} A B\n" for i in range(shape[1]))
        # "a0" is the .bim's column 5; by default the library counts column 6.
        calls = read_plink1_bin(
            str(bed), str(bim), str(fam), verbose=False, ref="a0", chunk=Chunk(None, 64)
        )
        for start in range(0, len(rows), _BLOCK):
            block = calls.data[:, rows[start : start + _BLOCK]].compute(scheduler="synchronous")
            yield from np.array(block.T, np.float32)
