"""How many of a sample's cases came from each source of a diagnosis."""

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
    for mark in marks.merged(mark for one in variables.values() for mark in one.marks):
        if mark.kind == marks.SOURCE:
            counts.setdefault(mark.text, []).append(int(mark.people.sum()))
    cases: dict[str, dict[str, Any]] = {
        name: {"total": sum(sources), "sources": sources}
        for name, sources in counts.items()
        # Beside all cases, the prevalent ones by source would give small counts by subtraction.
        if not name.endswith(PREVALENT) or name.removesuffix(PREVALENT) not in counts
    }
    for mark in variables[settings.outcome].marks if settings.outcome in cases else ():
        if mark.kind == marks.PREVALENT and mark.text in flow.step:
            cases[settings.outcome]["prevalent"] = flow.removed[flow.step.index(mark.text)]
    return cases
