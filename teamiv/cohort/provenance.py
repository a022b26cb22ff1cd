"""Which files an analysis sample came from."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from teamiv.io.text import reading


@dataclass(frozen=True)
class Input:
    role: str
    path: str
    bytes: int
    sha256: str
    checksum_of: str


def whole_file(role: str, path: Path) -> Input:
    with reading(path), path.open("rb") as handle:
        digest = hashlib.file_digest(handle, "sha256").hexdigest()
        return Input(role, str(path), path.stat().st_size, digest, "file")
