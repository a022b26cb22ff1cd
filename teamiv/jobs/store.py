"""Files that appear whole or not at all, and the JSON records that pass between jobs."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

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
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_record(path: Path, record: Mapping[str, Any]) -> None:
    """Store plain values, arrays and data frames as JSON, floats at full precision."""
    write_text(path, json.dumps(record, default=_encode, ensure_ascii=False) + "\n")


def read_record(path: Path) -> dict[str, Any]:
    """Read what `write_record` stored. Data frames come back as such, arrays as lists."""
    return json.loads(path.read_text(encoding="utf-8"), object_hook=_decode)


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
