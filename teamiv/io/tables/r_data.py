"""A data frame in R's .rds or .RData file. Only its plain vectors are read; nothing is run."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from teamiv.errors import InputError
from teamiv.io.limits import MAX_R_BYTES
from teamiv.io.notes import counted
from teamiv.io.tables.base import ROW_NAMES, Labels
from teamiv.io.tables.stored import StoredTable, cell, cells
from teamiv.io.tables.stored_dates import UNIX_DAYS, UNIX_SECONDS, date_cells, from_local_midnights
from teamiv.io.text import unpacked_start

_NA_INTEGER64 = -(2**63)


class RTable(StoredTable):
    def __init__(self, path: Path) -> None:
        super().__init__(path, "R")
        content = unpacked_start(path, MAX_R_BYTES + 1)
        if len(content) > MAX_R_BYTES:
            raise InputError(
                f"{path} unpacks to more than the limit of 2 GB; save only the needed columns"
            )
        with self._reading(), warnings.catch_warnings(action="ignore"):
            from rdata.parser import parse_data  # slow to import, and seldom needed

            frame = self._frame(parse_data(content).object)
            about = _attributes(frame)
            self.names, self._vectors = _texts(about["names"]), list(frame.value)
            if about["row.names"].info.type.name == "STR":
                self.names.insert(0, ROW_NAMES)
                self._vectors.insert(0, about["row.names"])
            if not self.names or len(self.names) != len(self._vectors):
                raise self._damaged()

    def labels(self, position: int) -> Labels:
        """As the haven package stores them."""
        with self._reading():
            about = _attributes(self._vectors[position])
            levels = {}
            if "labels" in about and (names := _attributes(about["labels"]).get("names")):
                levels = dict(zip(_texts(about["labels"]), _texts(names), strict=True))
            label = " ".join(_texts(about["label"])) if "label" in about else ""
            factor = "factor" in _classes(self._vectors[position])
        names = {code: name for code, name in levels.items() if code}
        return Labels(label, names, categorical=factor)

    def _frame(self, stored: Any) -> Any:
        """An .rds holds one object, and an .RData a list of them."""
        objects = _pairs(stored).values() if stored.info.type.name == "LIST" else [stored]
        frames = [one for one in objects if "data.frame" in _classes(one)]
        if len(frames) != 1:
            raise InputError(
                f"{self.path} holds {counted(len(frames), 'data frame')}, where one is needed; "
                "write it with `saveRDS(as.data.frame(x), FILE)`"
            )
        return frames[0]

    def _columns(self, positions: Sequence[int]) -> Iterator[list[str]]:
        for position in positions:
            vector = self._vectors[position]
            about = _attributes(vector)
            wide = "dim" in about and np.prod(about["dim"].value[1:]) > 1
            if wide or vector.info.type.name not in ("STR", "REAL", "INT", "LGL"):
                raise self._not_a_column(position)
            yield _column(vector, about)


def _column(vector: Any, about: dict[str, Any]) -> list[str]:
    classes = _classes(vector)
    if "integer64" in classes:
        whole = np.asarray(vector.value).view(np.int64).tolist()
        return cells(None if value == _NA_INTEGER64 else value for value in whole)
    if "Date" in classes:
        return date_cells(vector.value.tolist(), UNIX_DAYS)
    if "POSIXct" in classes:
        zone = _texts(about["tzone"])[0] if "tzone" in about else ""
        seconds = vector.value.tolist()
        return date_cells(seconds if zone else from_local_midnights(seconds), UNIX_SECONDS, zone)
    texts = _texts(vector)
    if "factor" in classes:
        levels = _texts(about["levels"])
        return [text and levels[int(text) - 1] for text in texts]
    # The missing values that an SPSS file declared.
    if "na_range" in about:
        low, high = about["na_range"].value
        texts = ["" if text and low <= float(text) <= high else text for text in texts]
    absent = set(_texts(about["na_values"])) if "na_values" in about else set()
    return ["" if text in absent else text for text in texts]


def _texts(vector: Any) -> list[str]:
    if vector.info.type.name == "STR":
        return [_string(item) for item in vector.value]
    return cells(vector.value.tolist())  # NA is masked, which gives None, or else NaN


def _string(item: Any) -> str:
    try:
        return cell(item.value and item.value.decode())
    except UnicodeDecodeError:
        return cell(item.value.decode("cp1252", "replace"))


def _classes(stored: Any) -> list[str]:
    about = _attributes(stored)
    return _texts(about["class"]) if "class" in about else []


def _attributes(stored: Any) -> dict[str, Any]:
    return _pairs(stored.attributes)


def _pairs(link: Any) -> dict[str, Any]:
    """The values of a pairlist by their tags, which are symbols or references to one."""
    found = {}
    while link is not None and link.info.type.name == "LIST":
        symbol = link.tag.referenced_object or link.tag
        found[_string(symbol.value)], link = link.value
    return found
