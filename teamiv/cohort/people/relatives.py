"""Who is related to whom: clusters, and the pairs of a kinship table."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from teamiv.cohort.people.joining import Rows
from teamiv.cohort.people.unrelated import spare_relatives
from teamiv.cohort.variables.codes import is_filler
from teamiv.cohort.variables.phenotypes import PhenotypeFile, gather
from teamiv.cohort.variables.roles import is_fid
from teamiv.cohort.variables.variable import Variable
from teamiv.config.cohort import SampleSettings
from teamiv.errors import InputError, headcount
from teamiv.io.ids import People
from teamiv.io.notes import note, warn

_NO_FAMILY = "0"
_LARGEST_USUAL_FAMILY = 50


@dataclass(frozen=True)
class Ties:
    """What links the people who remain, in their order."""

    clusters: Rows | None = None
    pairs: Rows | None = None
    """Two positions for each pair closer than `max_kinship`."""

    def among(self, staying: NDArray[np.bool_]) -> "Ties":
        """The ties of some of the people, in the same order."""
        pairs = self.pairs
        if pairs is not None:
            pairs = (np.cumsum(staying) - 1)[pairs[staying[pairs].all(axis=1)]]
        return Ties(None if self.clusters is None else self.clusters[staying], pairs)

    def spare(self, remaining: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The fewest of `remaining` whose leaving breaks every pair."""
        spare = np.zeros(len(remaining), bool)
        if self.pairs is not None:
            spare[spare_relatives(self.pairs[remaining[self.pairs].all(axis=1)])] = True
        return spare

    def alone(self, remaining: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Who shares a cluster with none of `remaining`."""
        assert self.clusters is not None
        return np.bincount(self.clusters, remaining)[self.clusters] < 2


def cluster_codes(
    name: str, genotyped: People, files: list[PhenotypeFile], rows: list[Rows]
) -> NDArray[np.float64]:
    """A number for each genotyped person's cluster; NaN where it is missing."""
    if not is_fid(name):
        return _without_filler(name, gather(files, rows, [name])[name])
    if not genotyped.has_families:
        for file, at in zip(files, rows, strict=True):
            if name in file.variables and 1 < len(file.variables[name].distinct()) < len(
                file.people
            ):
                source = Path(file.people.source).name
                note(f"The genotypes have no families, so the clusters are the FIDs of {source}.")
                return _without_filler(name, file.variables[name].take(at))
    if genotyped.fid is None:
        raise InputError(
            f"`cluster` is FID, but neither {genotyped.source} nor a phenotype file has family "
            "IDs; name the phenotype column that holds the families"
        )
    codes, labels = pd.factorize(np.array(genotyped.fid, dtype=object))
    if len(labels) == len(genotyped):
        warn("`cluster` is FID, but no two people share one, so each is a cluster of one.")
    return _without_filler(name, Variable(codes.astype(float), labels.tolist()))


def _without_filler(name: str, variable: Variable) -> NDArray[np.float64]:
    """A label such as 0 or -1 that far outnumbers every other stands for no family."""
    codes = variable.values.copy()
    values, sizes = np.unique(codes[~np.isnan(codes)], return_counts=True)
    if len(values) < 2 or sizes.max() <= 5 * np.sort(sizes)[-2]:
        return codes
    label, filler = variable.text(values[sizes.argmax()]), codes == values[sizes.argmax()]
    people = headcount(int(sizes.max()))
    if is_fid(name) and label == _NO_FAMILY:
        note(f"FID 0 is PLINK's code for no family, so the {people} with it are a cluster each.")
        codes[filler] = values[-1] + 1 + np.arange(sizes.max())
    elif is_filler(label):
        warn(
            f"{name} is {label} for {people}, who form one cluster. If {label} means no family, "
            "give each of them a label of their own."
        )
    return codes


def ties_among(
    analysed: Rows,
    genotyped: People,
    clusters: NDArray[np.float64] | None,
    pairs: Rows | None,
    settings: SampleSettings,
) -> Ties:
    """The ties of some genotyped people, given those of all."""
    if clusters is None and pairs is None:
        _warn_of_families(genotyped, analysed)
    if pairs is not None and settings.within_family:
        note("`kinship` was not applied, as a within-family analysis compares relatives.")
        pairs = None
    if pairs is not None:
        position = np.full(len(genotyped), -1)
        position[analysed] = np.arange(len(analysed))
        pairs = position[pairs]
        pairs = pairs[(pairs >= 0).all(axis=1)]
    return Ties(None if clusters is None else pd.factorize(clusters[analysed])[0], pairs)


def _warn_of_families(genotyped: People, analysed: Rows) -> None:
    if not (fid := genotyped.fid) or not genotyped.has_families:
        return
    sizes = Counter(fid[i] for i in analysed.tolist() if fid[i] != _NO_FAMILY)
    shared = [size for size in sizes.values() if size > 1]
    # A few huge groups are populations or studies, and a single one is a filler.
    if shared and len(sizes) > 1:
        tell = warn if np.median(shared) <= _LARGEST_USUAL_FAMILY else note
        tell(
            f"In {Path(genotyped.source).name}, {headcount(sum(shared))} of the "
            "sample share a family ID, but everyone is analysed as unrelated, which makes "
            "intervals too short. If they are relatives, set `cluster: FID` or `kinship`."
        )
