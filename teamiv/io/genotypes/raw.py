"""The table of dosages that PLINK writes with `--export A` or `--recode A`."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from teamiv.errors import InputError
from teamiv.io import loci
from teamiv.io.genotypes.bed import count_alleles
from teamiv.io.genotypes.filesets import Fileset
from teamiv.io.genotypes.sites import UNKNOWN, Calls, Picks, Wanted, make_site
from teamiv.io.ids import id_columns, people_from
from teamiv.io.numbers import MISSING_WORDS, to_numbers
from teamiv.io.sex import as_plink_codes
from teamiv.io.tables.packing import read_columns, unpack
from teamiv.io.tables.table import Table

# rs123_A, or rs123_A(/G) with the modifier include-alt.
_COLUMN = re.compile(r"(?P<id>.+)_(?P<counted>[^_(]+)(?:\(/(?P<others>.+)\))?")


class RawReader:
    searched = True

    def __init__(self, fileset: Fileset, number: int, wanted: Wanted) -> None:
        self._table = table = Table(fileset.calls, ("FID", "IID", "PAT", "MAT", "PHENOTYPE"))
        if table.find("IID") is None:
            raise InputError(f"{table.path} has no IID column; write it with `plink2 --export A`")
        ids = id_columns(table, ())
        sex = table.find("SEX")
        lines, columns = read_columns(table, ids if sex is None else [*ids, sex])
        self.people = people_from(table, ids, columns)
        if sex is not None:
            self.people = replace(self.people, sex=as_plink_codes(unpack(columns[-1])))
        self.people.check(lines)
        self.sites = []
        for position, name in enumerate(table.names):
            match = _COLUMN.fullmatch(name)
            if not match or match["counted"] == "HET":
                continue
            locus = loci.locus_in(match["id"])
            if wanted.holds(locus[0], str(locus[1]), match["id"]):
                rest = set(loci.alleles_in(match["id"])) - {match["counted"].upper()}
                other = match["others"] or (rest.pop() if len(rest) == 1 else UNKNOWN)
                # At a multi-allelic site the uncounted alleles cannot be told apart.
                alleles = [match["counted"], other]
                self.sites.append(make_site(number, position, match["id"], locus, alleles))

    def dosages(self, picks: Picks) -> Iterator[Calls]:
        calls = np.empty((len(picks), len(self.people)), np.float32)
        if not picks:
            return iter(())
        done = 0
        for lines, columns in self._table.batches([position for position, _ in picks]):
            codes, texts = pd.factorize(np.array(columns, dtype=object).ravel())
            values = to_numbers(texts.tolist())
            missing = np.array([text.lower() in MISSING_WORDS for text in texts])
            wrong = ~missing & ~((values >= 0) & (values <= 2))
            if wrong.any():
                column, row = divmod(int(wrong[codes].argmax()), len(lines))
                raise InputError(
                    f"{self._table.path}, line {lines[row]}, column "
                    f"{self._table.names[picks[column][0]]!r}: not a dosage from 0 to 2, nor NA; "
                    "export the file again"
                )
            calls[:, done : done + len(lines)] = values[codes].reshape(len(picks), -1)
            done += len(lines)
        return count_alleles(iter(calls), picks)
