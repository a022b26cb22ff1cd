"""Numbers as tables write them."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

MISSING_WORDS = frozenset({"", "na", "nan", ".", "#na", "#n/a", "n/a", "<na>"})
"""In lower case."""

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_NOT_PLAIN = re.compile(r"[^0-9.eE+-]")
_LARGEST = 1e100  # its square is still a number


def plain(text: str) -> str:
    """A number with a decimal point and an ASCII minus sign."""
    return text.replace(",", ".").replace("\N{MINUS SIGN}", "-")


def to_number(text: str) -> float:
    """NaN unless the text is a number. Python's `float` would also take `1_0` and `inf`."""
    text = plain(text)
    return float(text) if _NUMBER.fullmatch(text) else math.nan


def to_numbers(texts: Sequence[str]) -> NDArray[np.float64]:
    """`to_number` for many texts; values too large to compute with are NaN too."""
    try:
        convert = to_number if _NOT_PLAIN.search("".join(texts)) else float
        values = np.fromiter(map(convert, texts), float, len(texts))
    except ValueError:
        values = np.fromiter(map(to_number, texts), float, len(texts))
    values[np.abs(values) > _LARGEST] = np.nan
    return values


def may_group_thousands(text: str) -> bool:
    """Whether the mark in a number such as 1,234 or 12.500 could separate thousands."""
    return re.fullmatch(r"[+−-]?[1-9]\d{0,2}[.,]\d{3}", text) is not None


def category_code(text: str) -> str:
    """One spelling for 1, 01 and 1.0. Codes such as 250.1 and 250.10 stay apart."""
    if whole := re.fullmatch(r"\+?(-?\d{1,30})([.,]0*)?", text, re.ASCII):
        return str(int(whole[1]))
    return text if math.isnan(to_number(text)) else plain(text)


def code_text(value: float) -> str:
    """A number as a category code."""
    return str(int(value)) if value == int(value) else repr(float(value))
