"""Gather the evidence: first of those who are left out, and the rest once the sample is formed."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.evidence.departures import Population, Step, with_role
from teamiv.cohort.evidence.records import Background, Departure, Evidence, Trait
from teamiv.cohort.people.joining import Rows
from teamiv.cohort.people.selection import Flow, Selection, filter_step
from teamiv.cohort.projection import Matrix
from teamiv.cohort.sample import Sample
from teamiv.cohort.variables.events import two_valued
from teamiv.cohort.variables.filters import Mask
from teamiv.cohort.variables.measures import follow_up
from teamiv.cohort.variables.phenotypes import PhenotypeFile, gather, roles_in
from teamiv.cohort.variables.transforms import transformed
from teamiv.cohort.variables.variable import Variable
from teamiv.cohort.variants.matching import Match
from teamiv.config.cohort import SampleSettings
from teamiv.config.outcomes import OutcomeModel
from teamiv.errors import InputError, unmarked
from teamiv.io.gwas.effects import z_of


class Cohort:
    """The genotyped people whom `keep` and `remove` allow. The others' data are never used."""

    def __init__(
        self,
        calls: NDArray[np.float32],
        swapped: Mask,
        background: Background | None,
        chosen: Selection,
        files: list[PhenotypeFile],
        settings: SampleSettings,
    ) -> None:
        people = np.flatnonzero(chosen.cohort)
        rows = [at[people] for at in chosen.rows_of_genotyped]
        self._signs, self._chosen, self._background = np.where(swapped, -1, 1), chosen, background
        self._settings, instruments = settings, calls
        if settings.score:
            scores = gather(files, chosen.rows_of_genotyped, settings.score)
            instruments = np.array([scores[name].values for name in settings.score])
            self._signs = np.ones(len(scores), int)
        self._population = Population(
            instruments,
            people,
            _covariates(files, rows, settings),
            None if chosen.clusters is None else chosen.clusters[people],
            background and background.among(people),
        )

    def of_whole(self) -> Evidence:
        background = self._background and self._background.among(self._chosen.analysed)
        departures = [with_role(departure, self._settings) for departure in self._shared]
        return Evidence(departures, background=background)

    def of_part(self, flow: Flow, settings: SampleSettings) -> Evidence:
        """One of many outcomes loses those who lack it, and may be cut off by `where`."""
        if flow.left_at is None:  # a stratum, which the whole's checks cover
            return Evidence(is_part=True)
        left_at = np.full(len(self._chosen.cohort), -1)
        left_at[self._chosen.analysed] = flow.left_at
        own = self._steps(flow, left_at, len(self._chosen.flow.step))
        filters = [d for d in self._shared if d.column in (settings.outcome, settings.time)]
        departures = [with_role(each, settings) for each in filters]
        return Evidence([*(d for d in departures if d.role), *self._departures(own)], True)

    @cached_property
    def _shared(self) -> list[Departure]:
        return self._departures(self._steps(self._chosen.flow, self._chosen.left_at))

    def _steps(self, flow: Flow, left_at: Rows, first: int = 0) -> list[Step]:
        at = left_at[self._population.people]
        columns = {filter_step(name, each): name for name, each in self._settings.where.items()}
        return [
            Step(name, at == k, at >= k, "where" * (name in columns), columns.get(name, ""))
            for k, name in enumerate(flow.step)
            if k >= first and name not in flow.by_outcome
        ]

    def _departures(self, steps: list[Step]) -> list[Departure]:
        departures = self._population.departures(steps, self._settings.min_cell)
        return [replace(each, products=each.products * self._signs) for each in departures]


def completed(
    evidence: Evidence,
    remaining: Mask,
    sample: Sample,
    matches: Sequence[Match],
    files: list[PhenotypeFile],
    rows: list[Rows],
    settings: SampleSettings,
) -> Evidence:
    """The sample holds those `remaining`, whose `rows` are those in each phenotype file."""
    if evidence.is_part:
        return evidence
    columns = [*settings.balance, *settings.negative_controls, *settings.control_times]
    variables = gather(files, rows, columns)
    gwas_z, gwas_n = _gwas_strengths(matches, settings)
    background = evidence.background
    if background and not remaining.all():
        background = background.among(np.flatnonzero(remaining))
    return replace(
        evidence,
        background=background,
        departures=[*evidence.departures, *_strata(sample, files, rows, settings)],
        gwas_z=gwas_z,
        gwas_n=gwas_n,
        balance={name: _trait(name, variables[name], settings) for name in settings.balance},
        negative_controls={
            name: _control(name, variables, files, settings) for name in settings.negative_controls
        },
    )


def _covariates(
    files: list[PhenotypeFile], rows: list[Rows], settings: SampleSettings
) -> dict[str, Variable]:
    """The columns of the covariate terms, as they stand."""
    terms = roles_in(files, settings).terms
    return gather(files, rows, {name for term in terms for name in term.columns})


def _strata(
    sample: Sample, files: list[PhenotypeFile], rows: list[Rows], settings: SampleSettings
) -> list[Departure]:
    """An analysis of one level leaves out the others. Of two levels, one says it all."""
    if sample.strata is None or not settings.strata:
        return []
    known, name = sample.strata >= 0, settings.strata
    codes = np.unique(sample.strata[known]).tolist()
    steps = [
        Step(sample.strata_levels[code], known & (sample.strata != code), known, "strata", name)
        for code in (codes[:1] if len(codes) == 2 else codes)
    ]
    clusters = None if sample.clusters is None else sample.clusters.astype(float)
    covariates = _covariates(files, rows, settings)
    people = Population(sample.calls, np.arange(len(known)), covariates, clusters)
    return people.departures(steps, settings.min_cell)


def _gwas_strengths(matches: Sequence[Match], settings: SampleSettings) -> tuple[Matrix, Matrix]:
    """The sizes of the z-scores and of the samples. A proxy's z is less by its correlation."""
    k, files = len(settings.exposures), [str(Path(name)) for name in settings.index_files]
    z, n = np.full((2, len(matches), k), np.nan)
    for j, match in enumerate(matches if k in (1, len(files)) else ()):
        for row in (match.variant, *(match.variant.in_other_files if k > 1 else ())):
            e = files.index(row.file) if k > 1 else 0
            size = abs(row.weight / row.weight_se) if row.weight_se > 0 else math.nan
            z[j, e] = size if size > 0 else z_of(row)
            z[j, e] *= math.sqrt(match.proxy.r2) if match.proxy else 1
            n[j, e] = row.n if math.isfinite(row.n) else math.nan
    return z, n


def _trait(name: str, variable: Variable, settings: SampleSettings) -> Trait:
    known, values = np.flatnonzero(~np.isnan(variable.values)), variable.values.copy()
    if len(known):
        values[known] = transformed(name, variable.take(known), settings.coding_of(name)).values
    return Trait(values, variable.levels)


def _control(
    name: str, variables: dict[str, Variable], files: list[PhenotypeFile], settings: SampleSettings
) -> Trait:
    """Its model is that under `variables`, or else logistic for two values and linear for more."""
    variable, model = variables[name], settings.control_models.get(name, OutcomeModel())
    two_values = len(variable.distinct()) == 2
    kind = model.outcome_type or ("binary" if two_values else "continuous")
    if kind == "continuous" and variable.levels is None:
        return _trait(name, variable, settings)
    try:
        events = two_valued(name, variable, files, settings.coding_of(name)).indicator
        times = settings.model_copy(update={"time": model.time, "entry": model.entry})
        time, entry = follow_up(variables, times) if kind == "survival" else (None, None)
    except InputError as fault:
        return Trait(variable.values, fault=unmarked(fault.marked[0]))
    gaps = np.isnan(variable.values)
    if time is not None:
        gaps |= ~(time > entry) if entry is not None else ~(time >= 0)
    kind = "binary" if kind == "survival" and time is None else kind
    return Trait(np.where(gaps, np.nan, events), None, kind, time, entry)
