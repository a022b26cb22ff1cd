"""Files that appear whole or not at all, and the JSON records that pass between jobs."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from teamiv.analysis.records import Record
from teamiv.findings import Finding
from teamiv.jobs.job import Job
from teamiv.layout import RESULTS_FORMAT

_TABLE, _FINDING = "__table__", "__finding__"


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


def write_record(job: Job, output: str, record: Record) -> None:
    """As JSON, with floats at full precision and with the job's origin."""
    content = {"format": RESULTS_FORMAT, **vars(record), "origin": vars(job.origin)}
    write_text(job.output(output), json.dumps(content, default=_encode, ensure_ascii=False) + "\n")


def _encode(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return {_TABLE: {name: column.tolist() for name, column in value.items()}}
    if isinstance(value, Finding):
        return {_FINDING: vars(value)}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if value is pd.NA:
        return None
    raise TypeError(f"cannot store a {type(value).__name__}")


def decode(value: dict[str, Any]) -> Any:
    """Data frames and findings come back as such, and arrays as lists."""
    if set(value) == {_FINDING}:
        return Finding(**value[_FINDING])
    return pd.DataFrame(value[_TABLE]) if set(value) == {_TABLE} else value
