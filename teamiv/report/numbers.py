"""Numbers as a reader sees them."""

import math
from collections.abc import Sequence
from typing import Any

DASH = "–"
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def is_missing(value: Any) -> bool:
    return value is None or math.isnan(value)


def figure(value: Any, digits: int = 3) -> str:
    """So many significant digits, whatever the unit; whole numbers up to a million stay whole."""
    if is_missing(value):
        return DASH
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -4 <= int(exponent) < 6:
        return fixed(value, max(0, digits - 1 - int(exponent)))
    return f"{mantissa.replace('-', '−')}×10{str(int(exponent)).translate(_SUPERSCRIPT)}"


def fixed(value: Any, decimals: int) -> str:
    return DASH if is_missing(value) else f"{value:z,.{decimals}f}".replace("-", "−")


def count(value: Any) -> str:
    return fixed(value, 0)


def percent(share: Any) -> str:
    return DASH if is_missing(share) else f"{share:.1%}"


def p_value(value: Any) -> str:
    return "<10⁻³⁰⁰" if value is not None and value < 1e-300 else figure(value, 2)


def p_phrase(value: Any, letter: str = "p") -> str:
    is_tiny = value is not None and value < 1e-300
    return f"{letter} < 10⁻³⁰⁰" if is_tiny else f"{letter} = {p_value(value)}"


def with_spread(value: Any, spread: Any) -> str:
    """12.3 (4.5)"""
    return figure(value) if is_missing(spread) else f"{figure(value)} ({figure(spread)})"


def mean_and_sd(mean: Any, sd: Any) -> str:
    """Both to the same decimal place: at least one, and two significant digits of the SD."""
    if is_missing(sd) or not 1e-4 < sd < 1e6:
        return with_spread(mean, sd)
    decimals = max(1, 1 - math.floor(math.log10(sd)))
    return f"{fixed(mean, decimals)} ({fixed(sd, decimals)})"


def number_set(intervals: Sequence[Sequence[float]], shape: str = "", digits: int = 3) -> str:
    """Every piece is shown, so that a set never passes for a plain interval."""
    if words := {"none": DASH, "whole_line": "every value", "empty": "empty"}.get(shape):
        return words
    return " ∪ ".join(
        f"{'(' if math.isinf(a) else '['}{figure(a, digits)}, "
        f"{figure(b, digits)}{')' if math.isinf(b) else ']'}"
        for a, b in intervals
    )
