"""The exposures, the outcome and the follow-up times of the analysed people."""

from dataclasses import dataclass

import numpy as np

from teamiv.cohort.people.joining import Rows
from teamiv.cohort.projection import Matrix, residual
from teamiv.cohort.variables.covariates import COLLINEAR, independent_columns, unit
from teamiv.cohort.variables.events import TwoValued, two_valued
from teamiv.cohort.variables.filters import Mask
from teamiv.cohort.variables.phenotypes import PhenotypeFile
from teamiv.cohort.variables.transforms import transformed
from teamiv.cohort.variables.variable import Variable
from teamiv.config.people import PhenotypeSettings
from teamiv.errors import InputError, headcount
from teamiv.io.notes import Problems, note, warn


@dataclass(frozen=True)
class Measure:
    """An exposure or outcome on the scale of the analysis."""

    name: str
    role: str
    values: Matrix
    pair: TwoValued | None = None
    """Its coding, if it has two values."""

    @property
    def event_level(self) -> str | None:
        return self.pair.event if self.pair else None


def measures(
    variables: dict[str, Variable], files: list[PhenotypeFile], settings: PhenotypeSettings
) -> tuple[list[Measure], Measure]:
    """The exposures and the outcome."""
    problems = Problems()
    coded = []
    named = [*((name, "exposure") for name in settings.exposures), (settings.outcome, "outcome")]
    for name, role in named:
        with problems.caught():
            if role == "outcome" and settings.outcome_type in ("binary", "survival"):
                coded.append(_events(name, variables[name], files, settings))
            else:
                coded.append(_linear(name, role, variables[name], files, settings))
    problems.stop_if_any()
    return coded[:-1], coded[-1]


def _linear(
    name: str,
    role: str,
    variable: Variable,
    files: list[PhenotypeFile],
    settings: PhenotypeSettings,
) -> Measure:
    coding, distinct = settings.coding_of(name), variable.distinct()
    numeric = variable.levels is None and coding.event is None
    if len(distinct) == 1:
        fault = f"the {role} {name!r} is constant in the sample; choose another column"
        raise InputError(fault, code=f"constant_{role}")
    if len(distinct) > 2 and not numeric and coding.event is None:
        raise InputError(
            f"an exposure or outcome must be numbers or yes/no, but {name!r} holds "
            f"{len(distinct):,} categories; recode it as numbers (0 and 1 for two groups), without "
            "`categorical` or `levels`, or pick two with `where`"
        )
    values = transformed(name, variable, coding).values
    if numeric and (len(distinct) > 2 or coding.transform):
        return Measure(name, role, values)
    named = all(variable.text(value) in variable.names for value in distinct)
    if numeric and role == "exposure" and np.ptp(distinct) != 1 and not named:
        note(f"The exposure {name} has two values; effects are per unit, not between the two.")
        return Measure(name, role, values)
    pair = two_valued(name, variable, files, coding)
    effect = ""
    if role == "outcome":
        effect = "; effects are risk differences"
        if settings.outcome_type is None:
            effect += ". `outcome_type: binary` gives odds ratios"
    note(f"The {role} {name} has two values, coded {pair.coded}{effect}.")
    return Measure(name, role, pair.indicator * coding.scale, pair)


def _events(
    name: str, variable: Variable, files: list[PhenotypeFile], settings: PhenotypeSettings
) -> Measure:
    coding = settings.coding_of(name)
    if coding.transform:
        raise InputError(f"the {settings.outcome_type} outcome {name!r} can have no `transform`")
    if coding.scale != 1:
        note(
            f"The `scale` of {name} was not applied, as a {settings.outcome_type} outcome has none."
        )
    pair = two_valued(name, variable, files, coding)
    note(f"The outcome {name} is coded {pair.coded}.")
    if not pair.indicator.any():
        warn(f"There are no events: nobody analysed has {name} = {pair.event}.")
    elif pair.indicator.all() and settings.outcome_type == "binary":
        warn(f"Everyone analysed has the event, {name} = {pair.event}, so there are no controls.")
    return Measure(name, "outcome", pair.indicator, pair)


def require_information(linear: list[Measure], basis: Matrix, families: Rows | None) -> None:
    """Stop if one is explained by the covariates and the families, or by those and the others."""
    problems = Problems()
    directions = []
    for measure in linear:
        subject, code = f"the {measure.role} {measure.name!r}", f"constant_{measure.role}"
        if not 1e-100 < np.ptp(measure.values) < 1e100:
            problems.add(f"{subject} is too large or small to use; set its `scale`", code)
            continue
        directions.append(residual(unit(measure.values), basis, families))
        if np.linalg.norm(directions[-1]) > COLLINEAR:
            continue
        if families is None:
            cause = "the covariates; remove the covariates that it is computed from"
        else:
            cause = (
                "the families and covariates; `within_family` needs it to differ within families"
            )
        problems.add(f"{subject} is fully explained by {cause}", code)
    problems.stop_if_any()
    taken = independent_columns(np.column_stack(directions), range(len(linear)), COLLINEAR)[0]
    for i, measure in enumerate(linear):
        if i not in taken:
            earlier = ", ".join(repr(other.name) for other in linear[:i])
            raise InputError(
                f"the {measure.role} {measure.name!r} is an exact function of the "
                f"{'exposures' if i > 1 else 'exposure'} {earlier} and the covariates; choose "
                "another column",
                code="collinear_exposures" if measure.role == "exposure" else "constant_outcome",
            )


def follow_up(
    variables: dict[str, Variable], settings: PhenotypeSettings
) -> tuple[Matrix | None, Matrix | None]:
    """The times of exit and of entry, times `scale`. They are never transformed."""
    time, entry = (
        _times(key, name, variables[name]) * settings.coding_of(name).scale if name else None
        for key, name in (("time", settings.time), ("entry", settings.entry))
    )
    return time, entry


def never_at_risk(variables: dict[str, Variable], settings: PhenotypeSettings) -> Mask:
    """Who is counted out for having no follow-up time.

    An exit before the entry is more likely a fault, so it warns. Where most have one, the scales
    differ and the rest are no fair sample: then all stay in, and the fit refuses.
    """
    time, entry = follow_up(variables, settings)
    assert time is not None
    if early := int((time < (0 if entry is None else entry)).sum()):
        start = "zero" if entry is None else f"the entry ({settings.entry})"
        warn(
            f"The exit ({settings.time}) is before {start} for {headcount(early)}, who are never "
            "at risk. Check for codes and for events before baseline, and that entry and exit are "
            "on one time scale, such as age."
        )
    unfollowed = time < 0 if entry is None else time <= entry
    return unfollowed & (unfollowed.mean() <= 0.5)


def _times(key: str, name: str, variable: Variable) -> Matrix:
    if variable.levels is not None:
        raise InputError(
            f"`{key}` names {name!r}, which holds categories or dates; give it a column of "
            "numbers, such as years of follow-up or age"
        )
    return variable.values
