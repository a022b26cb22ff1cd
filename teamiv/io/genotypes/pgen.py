"""PLINK 2 genotypes, with dosages and multi-allelic sites, through pgenlib."""

import math
import os
import struct
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from teamiv.errors import InputError
from teamiv.io.genotypes.bed import check_size, magic_mode
from teamiv.io.genotypes.filesets import Fileset
from teamiv.io.genotypes.plink_text import read_samples, variants_of
from teamiv.io.genotypes.sites import Calls, Picks, Wanted
from teamiv.io.notes import warn
from teamiv.io.text import first_bytes

_BED_MODE = 1
_MISSING = -9


class PgenReader:
    searched = True

    def __init__(self, fileset: Fileset, number: int, wanted: Wanted) -> None:
        self._path = fileset.calls
        mode = magic_mode(self._path)
        self.people = read_samples(fileset.samples)
        self._variants = variants_of(fileset, number, wanted)
        self.sites = self._variants.sites
        if mode == _BED_MODE:
            check_size(fileset, len(self.people), self._variants.count)
        else:
            self._check_counts(fileset)
        if not self._variants.ref_first and self._path.with_suffix(".bed").exists():
            warn(
                f"{self._path.name} shares {fileset.variants.name} with a .bed file, and the list "
                "may fit only the one that was written last; remove the other."
            )

    def dosages(self, picks: Picks) -> Iterator[Calls]:
        import pgenlib

        last = self._variants.count - 1
        try:
            with pgenlib.PgenReader(
                os.fsencode(self._path),
                raw_sample_ct=len(self.people),
                variant_ct=self._variants.count,
                allele_idx_offsets=self._allele_offsets(),
            ) as reader:
                # A cut file would go unnoticed if every wanted variant came before the cut.
                reader.read(last, np.empty(len(self.people), np.int8))
                for row, allele in picks:
                    out = np.empty(len(self.people), np.float32)
                    index = allele if self._variants.ref_first else 1 - allele
                    reader.read_dosages(row, out, allele_idx=index)
                    out[out == _MISSING] = np.nan
                    if (out < 0).any() or (out > 2).any():
                        raise self._damaged()
                    yield Calls(out, self._variants.quality.get(row, math.nan))
        except RuntimeError:
            raise self._damaged() from None

    def _allele_offsets(self) -> NDArray[np.uintp] | None:
        if not self._variants.multiallelic:
            return None
        counts = np.full(self._variants.count + 1, 2, np.uintp)
        counts[0] = 0
        for row, count in self._variants.multiallelic.items():
            counts[row + 1] = count
        return np.cumsum(counts, dtype=np.uintp)

    def _check_counts(self, fileset: Fileset) -> None:
        start = first_bytes(self._path)
        if len(start) < 12:
            raise self._damaged()
        variants, people = struct.unpack_from("<II", start, 3)
        for path, listed, held, things in (
            (fileset.samples, len(self.people), people, "people"),
            (fileset.variants, self._variants.count, variants, "variants"),
        ):
            if listed != held:
                raise InputError(
                    f"{path} lists {listed:,} {things}, but {self._path.name} holds {held:,}; "
                    "copy the fileset again, and subset only with PLINK"
                )

    def _damaged(self) -> InputError:
        return InputError(
            f"{self._path} is cut short or damaged; copy it again, and try `plink2 --validate`"
        )
