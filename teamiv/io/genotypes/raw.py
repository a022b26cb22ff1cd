"""The table of dosages that PLINK writes with `--export A` or `--recode A`."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from teamiv.errors import InputError
from teamiv.io import loci
from teamiv.io.genotypes.bed import count_alleles
from teamiv.io.genotypes.filesets import Fileset
from teamiv.io.genotypes.plink_text import UNKNOWN, Wanted, make_site
from teamiv.io.ids import id_columns, people_from
from teamiv.io.numbers import MISSING_WORDS, to_numbers
from teamiv.io.tables.packing import read_columns
from teamiv.io.tables.table import Table

# rs123_A, or rs123_A(/G) with the modifier include-alt.
_COLUMN = re.compile(r"(?P<id>.+)_(?P<counted>[^_(]+)(?:\(/(?P<others>.+)\))?")


class RawReader:
    def __init__(self, fileset: Fileset, number: int, wanted: Wanted) -> None:
        self._table = table = Table(fileset.calls, ("FID", "IID", "PAT", "MAT", "PHENOTYPE"))
        if table.find("IID") is None:
            raise InputError(f"{table.path} has no IID column; write it with `plink2 --export A`")
        ids = id_columns(table, ())
        lines, columns = read_columns(table, ids)
        self.people = people_from(table, ids, columns)
        self.people.check(lines)
        self.sites = []
        for position, name in enumerate(table.names):
            match = _COLUMN.fullmatch(name)
            if not match or match["counted"] == "HET":
                continue
            locus = loci.locus_in(match["id"])
            if match["id"].lower() in wanted.ids or str(locus[1]) in wanted.positions:
                # At a multi-allelic site the uncounted alleles cannot be told apart.
                alleles = [match["counted"], match["others"] or UNKNOWN]
                self.sites.append(make_site(number, position, match["id"], locus, alleles))

    def dosages(self, wanted: Sequence[tuple[int, int]]) -> NDArray[np.float32]:
        calls = np.empty((len(wanted), len(self.people)), np.float32)
        if not wanted:
            return calls
        done = 0
        for lines, columns in self._table.batches([position for position, _ in wanted]):
            codes, texts = pd.factorize(np.array(columns, dtype=object).ravel())
            values = to_numbers(texts.tolist())
            missing = np.array([text.lower() in MISSING_WORDS for text in texts])
            wrong = ~missing & ~((values >= 0) & (values <= 2))
            if wrong.any():
                column, row = divmod(int(wrong[codes].argmax()), len(lines))
                raise InputError(
                    f"{self._table.path}, line {lines[row]}, column "
                    f"{self._table.names[wanted[column][0]]!r}: not a dosage from 0 to 2, nor NA; "
                    "export the file again"
                )
            calls[:, done : done + len(lines)] = values[codes].reshape(len(wanted), -1)
            done += len(lines)
        return count_alleles(calls, wanted)
