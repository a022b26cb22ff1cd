"""Text that plink2 has compressed with zstd, which Python's own library cannot unpack."""

import io
from collections.abc import Iterator
from pathlib import Path

from teamiv.io.text import first_bytes, reading

_MAGIC = b"\x28\xb5\x2f\xfd"


def is_zstd(path: Path) -> bool:
    return first_bytes(path, len(_MAGIC)) == _MAGIC


def zstd_lines(path: Path) -> Iterator[str]:
    """Stream the lines without their endings."""
    import pyarrow

    with reading(path), path.open("rb") as packed:
        stream = io.BufferedReader(pyarrow.CompressedInputStream(packed, "zstd"), 2**18)
        with io.TextIOWrapper(stream, encoding="utf-8-sig", errors="replace") as text:
            for line in text:
                yield line.removesuffix("\n")
