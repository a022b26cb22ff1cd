"""The people's cells of one VCF row."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_TAB, _COLON = b"\t:"
_WORD = 8
_MASKS = np.array([2 ** (8 * size) - 1 for size in range(_WORD + 1)], np.uint64)


class RowError(ValueError):
    """What is wrong with a row, in words that quote none of it."""


class Cells:
    """The fields of every person. Few texts recur among many people, so each is parsed once."""

    def __init__(self, keys: bytes, text: bytes, people: int) -> None:
        self.keys = keys.decode(errors="replace").split(":")
        self._text = text + b"\t" + bytes(_WORD)
        letters = np.frombuffer(self._text, np.uint8)
        self._ends = np.flatnonzero((letters == _TAB) | (letters == _COLON))
        self._starts = np.concatenate([[0], self._ends[:-1] + 1])
        self._last = np.flatnonzero(letters[self._ends] == _TAB)
        self._first = np.concatenate([[0], self._last[:-1] + 1])
        if len(self._last) != people:
            raise RowError(f"a ragged row, with {len(self._last):,} people of {people:,}")

    def field(self, key: str) -> tuple[NDArray[np.intp], list[str]]:
        """Each person's place among the distinct texts. A field that is left out is empty."""
        if key not in self.keys:
            return np.zeros(len(self._first), np.intp), [""]
        at = self._first + self.keys.index(key)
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
