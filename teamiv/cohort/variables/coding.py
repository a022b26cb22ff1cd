"""Decide what the cells of one phenotype column mean: numbers, categories or missing values."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from teamiv.cohort.variables.spellings import twins
from teamiv.cohort.variables.variable import Variable
from teamiv.config.people import Coding
from teamiv.errors import InputError, headcount, private
from teamiv.io.ids import People, shape
from teamiv.io.notes import note
from teamiv.io.numbers import (
    MISSING_WORDS,
    category_code,
    may_group_thousands,
    to_number,
    to_numbers,
)
from teamiv.io.tables.base import AnyTable
from teamiv.io.text import quoted

_PLINK_MISSING = -9.0
_MEASUREMENT = re.compile(r"[<>≤≥~$€£(]?\s*[+−-]?[.,]?\d")
_FEW_LEVELS = 10
_FEW_PEOPLE = 20
_SPECIAL_MISSING = re.compile(r"\.[a-z_]")  # as Stata and SAS export theirs


def is_missing(text: str) -> bool:
    return text in MISSING_WORDS or _SPECIAL_MISSING.fullmatch(text) is not None


class Column:
    """The cells of a column. Each distinct text is judged once."""

    def __init__(
        self, name: str, cells: list[str], table: AnyTable, lines: Sequence[int], people: People
    ) -> None:
        self._name, self._table, self._lines, self._people = name, table, lines, people
        self._codes, distinct = pd.factorize(np.array(cells, dtype=object))
        self._texts: list[str] = distinct.tolist()
        self._numbers = to_numbers(self._texts)
        self.missing_codes: list[str] = []
        """How the cells that were taken as missing are written, unless they are empty."""

    def interpret(self, coding: Coding, missing: list[str] | None) -> Variable:
        """Numbers, or categories."""
        absent = self._missing(missing)
        if absent.all():  # or there is no row
            return Variable(np.full(len(self._codes), np.nan))
        words = ~absent & np.isnan(self._numbers)
        if not words.any():
            self._check_decimal_marks(~absent)
            if not coding.categorical:
                return Variable(np.where(absent, np.nan, self._numbers)[self._codes])
        elif not coding.categorical:
            self._check_is_text(words, ~absent)
        return self._categories(absent, numeric=not words.any())

    def has_words(self, missing: list[str] | None) -> bool:
        return bool((~self._missing(missing) & np.isnan(self._numbers)).any())

    def labels(self, missing: list[str] | None) -> Variable:
        """The names of clusters, which are text as IDs are: 007 is not 7."""
        absent = self._missing(missing)
        return Variable(np.where(absent[self._codes], np.nan, self._codes), self._texts)

    def _missing(self, chosen: list[str] | None) -> NDArray[np.bool_]:
        if chosen is None:
            absent = np.isnan(self._numbers)  # no number is such a word
            words = map(self._texts.__getitem__, np.flatnonzero(absent).tolist())
            absent[absent] = [len(word) < 5 and is_missing(word.lower()) for word in words]
            coded = self._numbers == _PLINK_MISSING
            if coded.any() and ((np.abs(self._numbers - _PLINK_MISSING) <= 1) & ~coded).any():
                raise self._fault(
                    coded,
                    "-9 may be PLINK's missing code or a real value, as others lie between -10 "
                    f"and -8; under `variables: {self._name}:` set `missing_values: [NA, -9]` "
                    "or `missing_values: [NA]`",
                )
        else:
            codes = {"", *chosen}
            absent = np.array([text in codes for text in self._texts], bool)
            coded = np.isin(self._numbers, to_numbers(chosen))
        absent |= coded
        if absent.any():
            self._note_missing(absent)
        return absent

    def _note_missing(self, absent: NDArray[np.bool_]) -> None:
        counts = np.bincount(self._codes)
        spelled = sorted((self._texts[i], int(counts[i])) for i in np.flatnonzero(absent))
        self.missing_codes = [text for text, _ in spelled if text]
        # A small count is not itemized, as it could be worked out even if it were masked.
        itemized = len(spelled) > 1 and min(count for _, count in spelled) >= _FEW_PEOPLE
        parts = [
            (text or "empty") + (f": {headcount(count)}" if itemized else "")
            for text, count in spelled
        ]
        note(
            f"{self._name} in {self._table.path.name} is missing for "
            f"{headcount(counts[absent].sum())} ({', '.join(parts)})."
        )

    def _check_decimal_marks(self, present: NDArray[np.bool_]) -> None:
        semicolons = self._table.separator == ";"
        if not semicolons and "," not in "".join(self._texts):
            return
        commas, points = (present & np.array([m in t for t in self._texts]) for m in ",.")
        marked = commas | points
        unclear = all(may_group_thousands(self._texts[i]) for i in np.flatnonzero(marked))
        if commas.any() and points.any():
            doubt = min(commas, points, key=np.sum)
        elif commas.any():
            doubt = commas & (unclear and not (semicolons or self._table.shows_decimal_commas))
        else:
            doubt = points & (unclear and self._table.shows_decimal_commas)
        if doubt.any():
            raise self._fault(
                doubt,
                f"the mark in {self._shown(doubt)} may be a decimal mark or separate thousands; "
                "write the column with one kind of decimal mark and no thousands separators",
            )

    def _check_is_text(self, words: NDArray[np.bool_], present: NDArray[np.bool_]) -> None:
        """Refuse to turn a column of numbers into categories for a few stray cells."""
        texts = [self._texts[i] for i in np.flatnonzero(words)]
        measurements = sum(_MEASUREMENT.match(text) is not None for text in texts)
        if (present & ~words).any() or measurements > max(_FEW_LEVELS, len(texts) / 2):
            raise self._fault(
                words,
                f"{self._shown(words)} is not a number "
                f"({headcount(words[self._codes].sum(), 'such cell')}); write plain numbers "
                "without units or thousands separators, list it under `missing_values`, or set "
                "`categorical: true` if the column holds codes",
            )
        if pair := twins(texts):
            first, second = (np.array([text == one for text in self._texts]) for one in pair)
            raise self._fault(
                second,
                f"{self._shown(second)} also stands in another letter case or spelling, as "
                f"{self._shown(first)}; write it one way, or set `categorical: true` to keep the "
                "two apart",
            )

    def _categories(self, absent: NDArray[np.bool_], *, numeric: bool) -> Variable:
        present = np.flatnonzero(~absent)
        labels = [category_code(self._texts[i]) for i in present]
        levels = sorted(set(labels), key=lambda text: (to_number(text) if numeric else 0, text))
        if kept := [level for level in levels if level.lower() in MISSING_WORDS]:
            note(f"{kept[0]} counts as a category of {self._name}, as `missing_values` omits it.")
        position = {level: i for i, level in enumerate(levels)}
        values = np.full(len(absent), np.nan)
        values[present] = [position[label] for label in labels]
        return Variable(values[self._codes], levels)

    def _shown(self, which: NDArray[np.bool_]) -> str:
        """The first such value, or only its shape where it might identify someone."""
        text = self._texts[int(which.argmax())]
        like_ids = which.sum() > _FEW_LEVELS and re.match(r"\w*\d\w*$|[^\W\d]", text)
        ids = self._people.identifying()
        parts = {text, *re.split(r"[\s,;]+", text)}
        if like_ids or not parts.isdisjoint(i for i in ids if len(i) > 3):
            return f"a value like {shape(text)}"
        return private(quoted(text))

    def _fault(self, which: NDArray[np.bool_], cause: str) -> InputError:
        line = self._lines[int(which[self._codes].argmax())]
        return InputError(
            f"{self._table.path}, {self._table.unit} {line}, column {self._name!r}: {cause}"
        )
