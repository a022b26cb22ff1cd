"""Choose the people of an analysis, and count those left out at each step."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.people.joining import Rows
from teamiv.cohort.people.linking import link
from teamiv.cohort.variables.phenotypes import PhenotypeFile, gather, roles
from teamiv.config.cohort import SampleSettings
from teamiv.errors import InputError
from teamiv.io.ids import People
from teamiv.io.notes import counted


@dataclass
class Flow:
    """The steps by which people were left out."""

    step: list[str]
    removed: list[int]
    remaining: list[int]

    def add(self, step: str, removed: int) -> None:
        self.step.append(step)
        self.removed.append(int(removed))
        self.remaining.append(self.remaining[-1] - int(removed))

    def losses(self) -> str:
        steps = zip(self.step, self.removed, strict=True)
        lost = [f"{step[0].lower()}{step[1:]}: {count:,}" for step, count in steps if count]
        return ", ".join([f"{self.remaining[0]:,} at the start", *lost])


@dataclass(frozen=True)
class Selection:
    cohort: NDArray[np.bool_]
    """The genotyped people whom `keep` and `remove` allow."""
    analysed: Rows
    """Those with every needed phenotype, as rows of the genotypes, sorted by ID."""
    phenotype_rows: list[Rows]
    """Their rows in each phenotype file."""
    flow: Flow


def select_people(
    genotyped: People,
    in_all_filesets: NDArray[np.bool_],
    files: list[PhenotypeFile],
    settings: SampleSettings,
) -> Selection:
    rows, exclusions = link(genotyped, files, settings)
    if not in_all_filesets.all():
        exclusions = {"Not in every genotype file": ~in_all_filesets} | exclusions
    ungenotyped = _count_ungenotyped(files, rows)
    flow = Flow(["In the genotype or phenotype files"], [0], [len(genotyped) + ungenotyped])
    flow.add("Not genotyped", ungenotyped)
    cohort = _exclude(np.ones(len(genotyped), bool), exclusions, flow)
    _refuse_second_samples(files, [at[cohort] for at in rows], settings)

    variables = gather(files, rows)
    gaps = {"Not in the phenotype files": np.all([at < 0 for at in rows], axis=0)}
    for name, role in roles(settings).items():
        missing = np.isnan(variables[name].values)
        if role in ("exposure", "outcome") or (role == "covariate" and missing[cohort].any()):
            gaps[f"Missing {role} {name}"] = missing
    complete = np.flatnonzero(_exclude(cohort, gaps, flow))
    # Folds are drawn by position, so the order must not depend on any file's.
    families = genotyped.fid or genotyped.iid
    order = sorted(complete.tolist(), key=lambda i: (genotyped.iid[i], families[i]))
    analysed = np.array(order, dtype=np.int64)
    return Selection(cohort, analysed, [at[analysed] for at in rows], flow)


def _exclude(
    remaining: NDArray[np.bool_], steps: dict[str, NDArray[np.bool_]], flow: Flow
) -> NDArray[np.bool_]:
    for step, excluded in steps.items():
        flow.add(step, int((remaining & excluded).sum()))
        remaining = remaining & ~excluded
    return remaining


def _count_ungenotyped(files: list[PhenotypeFile], rows: list[Rows]) -> int:
    unmatched: set[object] = set()
    for file, at in zip(files, rows, strict=True):
        ids = next(iter(file.people.unique_columns), file.people.keys)
        unmatched.update(ids[i] for i in np.setdiff1d(np.arange(len(ids)), at))
    return len(unmatched)


def _refuse_second_samples(
    files: list[PhenotypeFile], rows: list[Rows], settings: SampleSettings
) -> None:
    for file, at in zip(files, rows, strict=True):
        if twice := int((np.bincount(at[at >= 0]) > 1).sum()):
            raise InputError(
                f"{settings.id_map or file.people.source} gives {counted(twice, 'subject')} more "
                "than one genotyped sample; list the spare samples under `remove`"
            )
