"""Checks on bgzip's format, whose blocks are whole gzip members: a cut one may still unpack."""

import gzip
import os
import struct
from pathlib import Path

from teamiv.errors import InputError
from teamiv.io.text import first_bytes, reading

_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_BLOCK = 2**16


def is_bgzf(path: Path) -> bool:
    start = first_bytes(path)
    return start[:4] == _END[:4] and start[12:14] == b"BC"


def require_whole(path: Path) -> None:
    """Stop if the file is in this format and lacks the empty block that ends it."""
    if not is_bgzf(path):
        return
    with reading(path), path.open("rb") as handle:
        handle.seek(max(0, handle.seek(0, os.SEEK_END) - len(_END)))
        if handle.read() != _END:
            raise InputError(f"{path} is cut short: it lacks bgzip's end mark; copy it again")


def index_fits(path: Path, index: Path) -> bool:
    """Whether the last record that a .tbi or .csi index knows ends where the file does."""
    try:
        block, within = divmod(_last_offset(gzip.decompress(index.read_bytes())), _BLOCK)
        if not 0 <= path.stat().st_size - block <= 2 * _BLOCK:
            return False
        with path.open("rb") as handle:
            handle.seek(block)
            return len(gzip.decompress(handle.read())) == within
    except Exception:  # gzip, zlib and struct each fail in several ways
        return False


def _last_offset(index: bytes) -> int:
    tabix = {b"TBI\1": True, b"CSI\1": False}[index[:4]]
    if tabix:
        references, names = struct.unpack_from("<I24xI", index, 4)
        depth, at = 5, 36 + names
    else:
        depth, extra = struct.unpack_from("<II", index, 8)
        (references,), at = struct.unpack_from("<I", index, 16 + extra), 20 + extra
    real_bins = (8 ** (min(depth, 16) + 1) - 1) // 7  # the bin beyond these holds counts
    head = struct.Struct("<II" if tabix else "<I8xI")
    last = 0
    for _ in range(references):
        (bins,), at = struct.unpack_from("<I", index, at), at + 4
        for _ in range(bins):
            number, chunks = head.unpack_from(index, at)
            at += head.size + 16 * chunks
            if chunks and number < real_bins:
                last = max(last, struct.unpack_from("<Q", index, at - 8)[0])
        if tabix:
            at += 4 + 8 * struct.unpack_from("<I", index, at)[0]
    return last
