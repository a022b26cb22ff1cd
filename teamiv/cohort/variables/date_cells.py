"""Decide what the cells of a column of dates mean: days, missing values or stand-ins."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.variables.codes import means_no_answer
from teamiv.cohort.variables.coding import is_missing
from teamiv.cohort.variables.marks import WARNING, Mark
from teamiv.cohort.variables.variable import Variable
from teamiv.config.people import Coding
from teamiv.errors import InputError, private
from teamiv.io.dates import NO_DATE, DateError, holds_dates, to_days, without_time
from teamiv.io.ids import shape
from teamiv.io.numbers import category_code
from teamiv.io.text import quoted

_NO_VALUE = ("nat", "null", "none", "\\n")  # as pandas and databases write an empty date


def _is_empty(text: str) -> bool:
    return len(text) < 5 and (is_missing(text.lower()) or text.lower() in _NO_VALUE)


def are_dates(texts: Sequence[str]) -> bool:
    """Of a column's distinct cells."""
    return holds_dates([text for text in texts if not _is_empty(text)])


def read_dates(
    texts: Sequence[str], coding: Coding, where: Callable[[int], str]
) -> NDArray[np.float64]:
    """For each distinct cell its day, NaN or `NO_DATE`. `where` gives a cell's file and line."""
    codes = ["-9"] if coding.missing_values is None else coding.missing_values
    listed = {category_code(without_time(code)) for code in codes}
    absent = [_is_empty(t) or category_code(without_time(t)) in listed for t in texts]
    days = np.where(absent, np.nan, NO_DATE)
    written = [k for k, text in enumerate(texts) if not absent[k] and not means_no_answer(text)]
    try:
        days[written] = to_days([texts[k] for k in written], coding.date_order, coding.real_values)
    except DateError as error:
        text = texts[position := written[error.position]]
        # A column of IDs may have been named by mistake.
        like_an_id = re.fullmatch(r"[\w-]*\d[\w-]*", text) and not holds_dates([text])
        shown = f"a value like {shape(text)}" if like_an_id else private(quoted(text))
        raise InputError(f"{where(position)}: {shown} {error}") from None
    return days


def without_stand_ins(name: str, variable: Variable) -> Variable:
    """Outside a diagnosis's own records, a stand-in is a missing date."""
    if not (stand_ins := variable.values == NO_DATE).any():
        return variable
    text = (
        f"{name} holds a stand-in such as 1900-01-01, or a code, for {{people}}. It is no date, "
        "and was taken as missing; list it under that column's `missing_values` if that is right."
    )
    values = np.where(stand_ins, np.nan, variable.values)
    return replace(variable, values=values, marks=[Mark(WARNING, text, stand_ins)])
