"""Hold hard calls in two bits each: the number of copies, or 3 where it is missing."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_FOUR_CALLS = np.array([0, 1, 2, np.nan], np.float32)[
    (np.arange(256)[:, None] >> np.arange(0, 8, 2)) & 3
]
"""What each value of a byte stands for."""


def packed(calls: Any) -> NDArray[np.uint8] | None:
    """A row of bytes for each variant; None unless this is a matrix of hard calls in singles."""
    if not isinstance(calls, np.ndarray) or calls.dtype != np.float32 or calls.ndim != 2:
        return None
    people = calls.shape[1]
    bits = np.empty((len(calls), -(-people // 4)), np.uint8)
    codes = np.zeros(4 * bits.shape[1], np.uint8)
    for out, values in zip(bits, calls, strict=True):
        gaps = np.isnan(values)
        one, two = values == 1, values == 2
        if not (gaps | one | two | (values == 0)).all():
            return None
        codes[:people] = (one | gaps).view(np.uint8) + 2 * (two | gaps).view(np.uint8)
        # The product moves the low two bits of each of a word's four bytes into its top byte.
        out[:] = (codes.view("<u4") * np.uint32(0x01041040)) >> 24
    return bits


def unpacked(bits: NDArray[np.uint8], people: int) -> NDArray[np.float32]:
    calls = np.empty((len(bits), people), np.float32)
    for out, row in zip(calls, bits, strict=True):
        out[:] = _FOUR_CALLS.take(row, axis=0).ravel()[:people]
    return calls
