"""Dosages from the people's cells of one VCF row."""

import math
import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_TAB, _COLON = b"\t:"
_WORD = 8
_MASKS = np.array([2 ** (8 * size) - 1 for size in range(_WORD + 1)], np.uint64)
_ROUNDING = 0.01


class RowError(ValueError):
    """What is wrong with a row, in words that quote none of it."""


class Cells:
    """The fields of every person. Few texts recur among many people, so each is parsed once."""

    def __init__(self, keys: bytes, text: bytes, people: int) -> None:
        self._keys = keys.split(b":")
        self._text = text + b"\t" + bytes(_WORD)
        letters = np.frombuffer(self._text, np.uint8)
        self._ends = np.flatnonzero((letters == _TAB) | (letters == _COLON))
        self._starts = np.concatenate([[0], self._ends[:-1] + 1])
        self._last = np.flatnonzero(letters[self._ends] == _TAB)
        self._first = np.concatenate([[0], self._last[:-1] + 1])
        if len(self._last) != people:
            raise RowError(f"a ragged row, with {len(self._last):,} people of {people:,}")

    def field(self, key: bytes) -> tuple[NDArray[np.intp], list[str]]:
        """Each person's place among the distinct texts. A field that is left out is empty."""
        if key not in self._keys:
            return np.zeros(len(self._first), np.intp), [""]
        at = self._first + self._keys.index(key)
        present = at <= self._last
        at = np.minimum(at, self._last)
        starts = self._starts[at]
        sizes = (self._ends[at] - starts) * present
        if sizes.max() > _WORD:
            spans = zip(starts.tolist(), (starts + sizes).tolist(), strict=True)
            codes, texts = pd.factorize(np.array([self._text[a:b] for a, b in spans], object))
        else:  # as one number, the text at each start is sorted out much faster
            words = np.ndarray(len(self._text) - _WORD + 1, "<u8", self._text, strides=(1,))
            codes, distinct = pd.factorize(words[starts] & _MASKS[sizes])
            texts = distinct.astype("<u8").view("S8")
        return codes, [text.decode(errors="replace") for text in texts]

    def copies(self, allele: int, alleles: int, *, may_be_haploid: bool) -> NDArray[np.float32]:
        """DS where a person has it, else GT. As in PLINK, a haploid call counts twice."""
        if b"GT" not in self._keys and b"DS" not in self._keys:
            raise RowError("its FORMAT has neither DS nor GT")
        calls, genotypes = self.field(b"GT")
        copies = np.array([_called(text, allele, alleles) for text in genotypes])[calls]
        if b"DS" in self._keys:
            codes, texts = self.field(b"DS")
            alts = np.array([_dosages(text, alleles) for text in texts])
            dosage = (alts[:, allele - 1] if allele else alts.sum(axis=1))[codes]
            if may_be_haploid:
                single = np.array([re.fullmatch(r"\d+|\.", g) is not None for g in genotypes])
                # Some programs have doubled these already.
                if not (alts.sum(axis=1)[codes[single[calls]]] > 1 + _ROUNDING).any():
                    dosage[single[calls]] *= 2
            dosage = np.clip(dosage if allele else 2 - dosage, 0, 2)
            copies = np.where(np.isnan(dosage), copies, dosage)
        return copies.astype(np.float32)


def _called(text: str, allele: int, alleles: int) -> float:
    parts = re.split(r"[/|]", text[1:] if text.startswith(("/", "|")) else text)
    if not text or "." in parts:
        return math.nan
    if not all(part.isascii() and part.isdigit() and int(part) < alleles for part in parts):
        raise RowError("a GT that is no genotype of its alleles")
    return 2 * sum(int(part) == allele for part in parts) / len(parts)


def _dosages(text: str, alleles: int) -> list[float]:
    """One for each ALT allele."""
    parts = text.split(",")
    if not text or "." in parts or text.lower() in ("nan", "-nan"):
        return [math.nan] * (alleles - 1)
    try:
        values = list(map(float, parts))
    except ValueError:
        values = []
    if len(values) != alleles - 1 or not -_ROUNDING <= min(values) <= sum(values) <= 2 + _ROUNDING:
        raise RowError("a DS that is not one dosage from 0 to 2 for each ALT allele")
    return values
