"""Files that appear whole or not at all, and the JSON records that pass between jobs."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from teamiv.analysis.records import Origin, Record
from teamiv.errors import InputError
from teamiv.jobs.formats import from_format_1, require_known_format
from teamiv.layout import RESULTS_FORMAT

_R = TypeVar("_R", bound=Record)
_TABLE = "__table__"


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same ending, which becomes `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # A fixed name, so that a resumed job writes over whatever a killed one left.
    scratch = path.with_name(f".partial.{path.name}")
    try:
        yield scratch
        with scratch.open("rb+") as handle:  # network disks report a full quota only here
            os.fsync(handle.fileno())
        scratch.replace(path)
    except OSError as error:
        error.filename = error.filename or str(path)
        raise
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "replace"))


def write_bytes(path: Path, content: bytes) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(content)


def write_record(path: Path, record: Record) -> None:
    """As JSON, with floats at full precision."""
    content = {"format": RESULTS_FORMAT, **vars(record), "origin": vars(record.origin)}
    write_text(path, json.dumps(content, default=_encode, ensure_ascii=False) + "\n")


def read_record(path: Path, kind: type[_R]) -> _R:
    """A record of this or an earlier format. Data frames come back as such, arrays as lists."""
    try:
        content = json.loads(path.read_text(encoding="utf-8"), object_hook=_decode)
    except ValueError:
        raise InputError(f"{path} is damaged; run the workflow again to remake it") from None
    version = content.pop("format", 1)
    require_known_format(version, path)
    if version == 1:
        content = from_format_1(content, path)
    return kind(**content | {"origin": Origin(**content["origin"])})


def _encode(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return {_TABLE: {name: column.tolist() for name, column in value.items()}}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if value is pd.NA:
        return None
    raise TypeError(f"cannot store a {type(value).__name__}")


def _decode(value: dict[str, Any]) -> Any:
    return pd.DataFrame(value[_TABLE]) if set(value) == {_TABLE} else value
