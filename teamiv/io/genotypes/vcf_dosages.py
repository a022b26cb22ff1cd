"""Copies of an allele from the fields DS, HDS, GP and GT of one VCF row."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from teamiv.io.genotypes.probabilities import copies_by_genotype
from teamiv.io.genotypes.vcf_fields import Cells, RowError
from teamiv.io.notes import note

_ROUNDING = 0.01
_MEN_AT_LEAST = 0.1
"""Where fewer calls than this share are like 1/., they are diploid calls with a part missing."""
_WHOLE_HAPLOID = re.compile(r"[/|]?\d+")
_HALF_CALL = re.compile(r"\d+[/|]\.|\.[/|]\d+")


class _Dose(NamedTuple):
    """What one text says: the copies of the picked ALT allele, or of all where REF is picked."""

    picked: float = math.nan
    total: float = math.nan
    """Of all ALT alleles."""
    sets: int = 0
    """Of chromosomes, where the text shows it."""


class Row:
    def __init__(self, cells: Cells, alleles: int, chromosome: str, file: str) -> None:
        self._cells, self._alleles, self._file = cells, alleles, file
        self._chromosome, self._may_be_haploid = chromosome, chromosome in ("X", "Y", "MT")
        if not any(key in cells.keys for key in (*_FIELDS, "GT")):
            raise RowError("its FORMAT has none of DS, HDS, GP and GT")

    def copies(self, allele: int) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
        """From the first of DS, HDS, GP and GT that each person has; and who is haploid.

        As in PLINK, a haploid counts twice.
        """
        called, sets = self._called(allele)
        picked, total = np.full((2, len(called)), np.nan)
        for key in filter(self._cells.keys.__contains__, _FIELDS):
            lacking = np.isnan(picked)
            if not (lacking.any() or (self._may_be_haploid and not sets.all())):
                break
            own = self._doses(key, allele)
            sets = np.where(sets == 0, own[2], sets)
            picked, total = np.where(lacking, own[:2], [picked, total])
            if key != "DS" and not np.isnan(picked[lacking]).all():
                note(f"Dosages were computed from the field {key} where a VCF has no DS.")
        haploid = (sets == 1) | ((sets == 0) & (self._chromosome in ("Y", "MT")))
        haploid &= self._may_be_haploid
        if not (total[haploid] > 1 + _ROUNDING).any():  # some programs have doubled these already
            picked[haploid] *= 2
        dosage = np.clip(picked if allele else 2 - picked, 0, 2)
        return np.where(np.isnan(dosage), called, dosage).astype(np.float32), haploid

    def _called(self, allele: int) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        """The copies in GT, and its sets of chromosomes: 0 where it does not say."""
        codes, texts = self._cells.field("GT")
        half = np.array([bool(_HALF_CALL.fullmatch(text)) for text in texts])
        if (
            self._may_be_haploid
            and half[codes].mean() >= _MEN_AT_LEAST
            and not any(map(_WHOLE_HAPLOID.fullmatch, texts))
        ):
            texts = [
                t.strip("./|") if is_half else t for t, is_half in zip(texts, half, strict=True)
            ]
        parts = [re.split(r"[/|]", re.sub(r"^[/|]", "", text)) if text else [] for text in texts]
        copies = np.array([_count(own, allele, self._alleles) for own in parts])
        sets = np.array([len(own) for own in parts])[codes]
        # A lone dot is a man's missing call beside women's ./., and otherwise anyone's.
        if not any(len(own) > 1 and "." in own for own in parts):
            sets[np.array([own == ["."] for own in parts])[codes]] = 0
        return copies[codes], sets

    def _doses(self, key: str, allele: int) -> NDArray[np.float64]:
        """A row for each part of `_Dose`, and a column for each person."""
        codes, texts = self._cells.field(key)
        parse, form = _FIELDS[key]
        try:
            doses = [self._dose(parse, text, allele) for text in texts]
        except ValueError:
            # Callers of sequence data write GP on the Phred scale, beside the calls they mean.
            if key == "DS" or not {"GT", "DS"}.intersection(self._cells.keys):
                raise RowError(f"its {key} is not {form}") from None
            note(f"In {self._file}, {key} is not always {form}, and was then passed over.")
            doses = [_Dose()] * len(texts)
        return np.array(doses, float)[codes].T

    def _dose(self, parse: "_Parser", text: str, allele: int) -> _Dose:
        if self._may_be_haploid:
            text = re.sub(r"(,\.)+$", "", text) if parse is not _from_ds else text
        parts = text.lower().split(",")
        if not {"", ".", "nan", "-nan"}.isdisjoint(parts):
            return _Dose()
        alts, sets = parse([float(part) for part in parts], self._alleles)
        if sets == 1 and not self._may_be_haploid:
            raise ValueError
        return _Dose(alts[allele - 1] if allele else sum(alts), sum(alts), sets)


_Parser = Callable[[list[float], int], tuple[list[float], int]]
"""From a field's numbers and the count of alleles to each ALT allele's copies, and the sets."""


def _count(parts: list[str], allele: int, alleles: int) -> float:
    if not parts or "." in parts:
        return math.nan
    if not all(part.isascii() and part.isdigit() and int(part) < alleles for part in parts):
        raise RowError("a GT that is no genotype of its alleles")
    return 2 * sum(int(part) == allele for part in parts) / len(parts)


def _from_ds(values: list[float], alleles: int) -> tuple[list[float], int]:
    if len(values) != alleles - 1 or not (
        min(values) >= -_ROUNDING and sum(values) <= 2 + _ROUNDING
    ):
        raise ValueError
    return values, 0


def _from_hds(values: list[float], alleles: int) -> tuple[list[float], int]:
    if alleles != 2 or len(values) > 2 or not all(-_ROUNDING <= v <= 1 + _ROUNDING for v in values):
        raise ValueError
    return [sum(values)], len(values)


def _from_gp(values: list[float], alleles: int) -> tuple[list[float], int]:
    sets, total = (1 if len(values) == alleles else 2), sum(values)
    if not (min(values) >= 0 and total <= 1 + len(values) * _ROUNDING):
        raise ValueError
    if not total:  # IMPUTE's way to write a missing call
        return [math.nan] * (alleles - 1), 0
    counts = (copies_by_genotype(alt, alleles, sets) for alt in range(1, alleles))
    return [sum(p * n for p, n in zip(values, own, strict=True)) / total for own in counts], sets


_FIELDS: dict[str, tuple[_Parser, str]] = {
    "DS": (_from_ds, "one dosage from 0 to 2 for each ALT allele"),
    "HDS": (_from_hds, "one dosage from 0 to 1 for each haplotype, at a site with two alleles"),
    "GP": (_from_gp, "one probability from 0 to 1 for each genotype"),
}
