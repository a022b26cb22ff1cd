"""How many of a sample's cases came from each source of a diagnosis."""

from dataclasses import replace
from typing import Any

from teamiv.cohort.people.joining import Rows
from teamiv.cohort.people.selection import Flow
from teamiv.cohort.variables import marks
from teamiv.cohort.variables.phenotypes import PhenotypeFile, gather, roles_in
from teamiv.config.definitions import PREVALENT
from teamiv.config.people import PhenotypeSettings


def count_cases(
    files: list[PhenotypeFile], rows: list[Rows], flow: Flow, settings: PhenotypeSettings
) -> dict[str, dict[str, Any]]:
    """By variable: the `total`, the cases of each of the `sources`, and the `prevalent` left out.

    A case belongs to the source of their first record, and on a tie to the one listed first.
    """
    used = roles_in(files, settings).columns
    variables = gather(files, rows, [name for name in used if settings.definitions.sources([name])])
    counts: dict[str, list[int]] = {}
    found = [m for one in variables.values() for m in one.marks if m.kind == marks.SOURCE]
    # The config may spell one variable in several letter cases.
    names = {name.lower(): name for name in [*(mark.text for mark in found), *reversed(used)]}
    for mark in marks.merged(replace(mark, text=names[mark.text.lower()]) for mark in found):
        counts.setdefault(mark.text, []).append(int(mark.people.sum()))
    wholes = {name.lower() + PREVALENT for name in counts}
    cases: dict[str, dict[str, Any]] = {
        name: {"total": sum(sources), "sources": sources}
        for name, sources in counts.items()
        # Beside all cases, the prevalent ones by source would give small counts by subtraction.
        if name.lower() not in wholes
    }
    for mark in variables[settings.outcome].marks if settings.outcome in cases else ():
        if mark.kind == marks.PREVALENT and mark.text in flow.step:
            cases[settings.outcome]["prevalent"] = flow.removed[flow.step.index(mark.text)]
    return cases
