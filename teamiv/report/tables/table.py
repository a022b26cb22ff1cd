"""A table's data and its layout, and the ways to save it."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from teamiv.report.vocabulary import EXTENSION, EXTENSION_NOTE, SYNTHETIC

_COUNTS = (
    *("n", "n_valid", "events", "missing", "removed", "remaining", "ridge_rank", "orientation"),
    *("n_called", "n_missing", "n_major", "n_het", "n_minor", "n_variants", "score_variants"),
    *("samplesize", "q_df"),
)


@dataclass(frozen=True)
class Row:
    cells: list[str]
    indent: bool = False
    heading: bool = False
    """One cell across all columns, above a block of rows."""


@dataclass
class Table:
    """Every string is plain text; each writer escapes it for its own format."""

    data: pd.DataFrame
    """Tidy and at full precision."""
    caption: str = ""
    header: list[str] = field(default_factory=list)
    """A line break in a cell asks for one in print."""
    align: str = ""
    """A letter for each column: l, c or r, or p for text that wraps."""
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """An empty one is left out."""
    last: list[str] = field(default_factory=list)
    """Columns that follow `data`, so that the earlier ones keep their released places."""
    name: str = ""

    def marked(self, name: str, synthetic: bool) -> "Table":
        """Name it, say where the data come from, and explain the extension mark if it is used."""
        self.name, self.notes = name, list(filter(None, self.notes))
        self.data = self.data.assign(data="synthetic" if synthetic else "observed")
        last = [column for column in self.last if column in self.data]
        self.data = self.data[[*self.data.columns.drop(last), *last]]
        if synthetic:
            self.caption = f"{SYNTHETIC}. {self.caption}"
        texts = [self.caption, *self.header, *(cell for row in self.rows for cell in row.cells)]
        if any(EXTENSION in text for text in texts):
            self.notes = [*self.notes, EXTENSION_NOTE]
        return self


def rows_of(cells: Iterable[list[str]]) -> list[Row]:
    return [Row(row) for row in cells]


def flat(data: pd.DataFrame) -> pd.DataFrame:
    """One plain value in each cell: lists become JSON, and counts with gaps stay whole."""

    def as_json(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False)

    lists = {
        name: data[name].map(as_json)
        for name in ("conf_set", "without_conf_set", "members")
        if name in data
    }
    if "conf_set" in lists:
        lists["conf_set"] = lists["conf_set"].where(data.set_shape != "none")
    if "without_conf_set" in lists:
        lists["without_conf_set"] = lists["without_conf_set"].where(data.without_status == "ok")
    return data.assign(**lists).astype({name: "Int64" for name in _COUNTS if name in data})


def to_tsv(data: pd.DataFrame) -> str:
    return flat(data).to_csv(sep="\t", index=False, na_rep="NA", lineterminator="\n")
