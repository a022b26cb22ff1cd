"""Choose the people of an analysis, and count those left out at each step."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from teamiv.cohort.people.joining import Rows, never_found
from teamiv.cohort.people.linking import link
from teamiv.cohort.people.relatives import Ties, cluster_codes, ties_among
from teamiv.cohort.variables.filters import Mask, meets
from teamiv.cohort.variables.marks import not_at_risk, tell_marks
from teamiv.cohort.variables.phenotypes import PhenotypeFile, gather, roles_in
from teamiv.cohort.variables.variable import Variable
from teamiv.config.cohort import SampleSettings
from teamiv.config.people import Condition
from teamiv.errors import InputError, headcount
from teamiv.io.ids import People


@dataclass
class Flow:
    """The steps by which people were left out, and the ties on which the last ones depend."""

    step: list[str]
    removed: list[int]
    remaining: list[int]
    ties: Ties = field(default_factory=Ties)
    left_at: Rows | None = None
    """While it is set, each person's entry gets the place of the step that leaves them out."""
    by_outcome: list[str] = field(default_factory=list)
    """The steps that leave out those not at risk, such as prevalent cases. Any cause of the
    outcome predicts them, so they say nothing of selection."""

    def add(self, step: str, removed: int) -> None:
        self.step.append(step)
        self.removed.append(int(removed))
        self.remaining.append(self.remaining[-1] - int(removed))

    def exclude(self, remaining: Mask, steps: dict[str, Mask]) -> Mask:
        """Add a step for each group of people in turn, and return who then remains."""
        for step, excluded in steps.items():
            if self.left_at is not None:
                self.left_at[remaining & excluded] = len(self.step)
            self.add(step, int((remaining & excluded).sum()))
            remaining = remaining & ~excluded
        return remaining

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"step": self.step, "removed": self.removed, "remaining": self.remaining}
        )

    def losses(self) -> str:
        steps = zip(self.step, self.removed, strict=True)
        lost = [f"{step[0].lower()}{step[1:]}: {headcount(n, '')}" for step, n in steps if n]
        return ", ".join([f"{headcount(self.remaining[0], '')} at the start", *lost])


@dataclass(frozen=True)
class Selection:
    cohort: Mask
    """The genotyped people whom `keep` and `remove` allow."""
    analysed: Rows
    """Those with every needed phenotype, as rows of the genotypes, sorted by ID."""
    phenotype_rows: list[Rows]
    """Their rows in each phenotype file."""
    flow: Flow
    rows_of_genotyped: list[Rows]
    left_at: Rows
    """For each genotyped person, the place of the step that left them out; beyond all if none."""
    clusters: NDArray[np.float64] | None


def select_people(
    genotyped: People,
    in_all_filesets: Mask,
    files: list[PhenotypeFile],
    settings: SampleSettings,
) -> Selection:
    links = link(genotyped, files, settings)
    rows, exclusions = links.rows, links.exclusions
    if not in_all_filesets.all():
        exclusions = {"Not in every genotype file": ~in_all_filesets} | exclusions
    ungenotyped = _count_ungenotyped(files, rows)
    start = "In the phenotype files" if settings.score else "In the genotype or phenotype files"
    left_at = np.full(len(genotyped), np.iinfo(np.int64).max)
    flow = Flow([start], [0], [len(genotyped) + ungenotyped], left_at=left_at)
    flow.add("Not in the score's file" if settings.score else "Not genotyped", ungenotyped)
    cohort = flow.exclude(np.ones(len(genotyped), bool), exclusions)
    _refuse_second_samples(files, [at[cohort] for at in rows], settings)

    roles = roles_in(files, settings)
    derived = filter(settings.definitions.is_derived, roles.columns)
    variables = gather(files, rows, [*roles.described, *settings.where, *derived])
    absent = {"Not in the phenotype files": np.all([at < 0 for at in rows], axis=0)}
    remaining = _filter(flow.exclude(cohort, absent), variables, files, rows, flow, settings)
    gaps = survival_exclusions(variables, settings)
    flow.by_outcome = list(gaps)
    for name, role in roles.columns.items():
        if role in ("exposure", "outcome", "score", "time", "entry", "covariate"):
            missing = np.isnan(variables[name].values)
            if role != "covariate" or missing[cohort].any():
                gaps[f"Missing {role} {name}"] = missing
    clusters = None
    if settings.cluster:
        clusters = cluster_codes(settings.cluster, genotyped, files, rows)
        if np.isnan(clusters[remaining]).any():
            gaps[f"Missing cluster {settings.cluster}"] = np.isnan(clusters)
    complete = np.flatnonzero(flow.exclude(remaining, gaps))
    # Folds are drawn by position, so the order must not depend on any file's.
    families = genotyped.fid or genotyped.iid
    order = sorted(complete.tolist(), key=lambda i: (genotyped.iid[i], families[i]))
    analysed = np.array(order, dtype=np.int64)
    flow.ties = ties_among(analysed, genotyped, clusters, links.pairs, settings)
    flow.left_at = None
    own_rows = [at[analysed] for at in rows]
    return Selection(cohort, analysed, own_rows, flow, rows, left_at, clusters)


def filter_step(name: str, condition: Condition) -> str:
    return f"With {name} {condition.excluded}"


def _filter(
    remaining: Mask,
    variables: dict[str, Variable],
    files: list[PhenotypeFile],
    rows: list[Rows],
    flow: Flow,
    settings: SampleSettings,
) -> Mask:
    """Apply each condition of `where` in turn, and tell the marks of the people whom it allows."""
    no_visit = {name: np.zeros_like(remaining) for name in settings.where}
    for file, at in zip(files, rows, strict=True):
        for name, unmet in file.unmet.items():
            no_visit[name] |= np.isin(at, unmet)
    counted_elsewhere = np.any([np.zeros_like(remaining), *no_visit.values()], axis=0)
    concerned = remaining & ~counted_elsewhere
    for name, condition in settings.where.items():
        variable = variables[name]
        met, unknown = meets(name, variable, condition), np.isnan(variable.values)
        # A mark may be the very reason why someone's value is unknown.
        concerned &= met | (unknown & bool(variable.marks))
        unknown &= condition.missing is None
        if (missing := remaining & unknown & ~counted_elsewhere).any():
            remaining = flow.exclude(remaining, {f"Missing filter {name}": missing})
        # Someone with no allowed visit has no values, and is counted where the visits failed.
        fails = ~met & ~unknown & ~(counted_elsewhere & np.isnan(variable.values))
        remaining = flow.exclude(remaining, {filter_step(name, condition): fails | no_visit[name]})
    tell_marks((mark for variable in variables.values() for mark in variable.marks), concerned)
    return remaining


def survival_exclusions(
    variables: dict[str, Variable], settings: SampleSettings
) -> dict[str, Mask]:
    """Who is not at risk of an outcome that comes from diagnoses, such as a prevalent case."""
    is_survival = settings.outcome_type == "survival"
    return not_at_risk(variables[settings.outcome].marks) if is_survival else {}


def _count_ungenotyped(files: list[PhenotypeFile], rows: list[Rows]) -> int:
    unmatched: set[object] = set()
    for file, at in zip(files, rows, strict=True):
        ids = next(iter(file.people.unique_columns), file.people.keys)
        unmatched.update(ids[i] for i in never_found(len(ids), at))
    return len(unmatched)


def _refuse_second_samples(
    files: list[PhenotypeFile], rows: list[Rows], settings: SampleSettings
) -> None:
    for file, at in zip(files, rows, strict=True):
        if twice := int((np.bincount(at[at >= 0]) > 1).sum()):
            raise InputError(
                f"{settings.id_map or file.people.source} gives {headcount(twice, 'subject')} more "
                "than one genotyped sample; list the spare samples under `remove`"
            )
