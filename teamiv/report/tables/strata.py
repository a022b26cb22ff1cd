"""The table of the strata's estimates."""

from collections.abc import Iterator

from teamiv.analysis.records import SCORE_COLUMNS, deciding_f
from teamiv.report.findings import in_words
from teamiv.report.numbers import count, figure, is_missing, p_phrase
from teamiv.report.tables.cohort import masking
from teamiv.report.tables.estimates import (
    MARKS,
    caveats,
    column_heads,
    estimate_cells,
    marked_label,
    measure,
    tidy,
)
from teamiv.report.tables.table import Row, Table
from teamiv.report.view import View
from teamiv.report.vocabulary import (
    MASKED,
    MASKED_SE,
    WEAK,
    notes_on_marks,
)


def strata(view: View) -> Table:
    column = view.analysis.strata or ""
    record = view.more["strata"]
    data = record.estimates.rename(columns={"part": "level"})
    data = tidy(view, data[["level", *data.columns.drop("level")]])
    strengths = record.first_stage.rename(columns={"part": "level", "f": "first_stage_f"})
    if len(strengths):
        keys = [column for column in ("level", "exposure") if column in strengths]
        data = data.merge(strengths, "left", on=keys)
    data["level_label"] = [view.level(column, level) for level in data.level]
    rows = []
    for one in view.each_exposure:
        for method in one.applicable.method:
            levels = one.of_exposure(data[data.method == method])
            difference = levels.p_difference.iloc[0]
            title = marked_label(one, levels.iloc[0]).removesuffix(WEAK)
            title += f", {one.exposure}" if view.is_multivariable else ""
            title += f": {p_phrase(difference)} for a difference" if difference >= 0 else ""
            rows.append(Row([title], heading=True))
            for r in levels.itertuples():
                sizes = [r.n, *([r.events] if view.ratio else [])]
                shown = [MASKED if is_missing(size) else count(size) for size in sizes]
                rows.append(
                    Row(
                        [
                            r.level_label + (WEAK if r.weak_bias else ""),
                            *estimate_cells(one, r)[1:],
                            *shown,
                        ],
                        True,
                    )
                )
    return Table(
        data,
        f"The effect of {view.exposures} on {view.outcome}, by {view.label(column)}.",
        [view.label(column), *column_heads(view)[1:], "n", *(["Events"] if view.ratio else [])],
        "lrcrr" + ("r" if view.ratio else ""),
        rows,
        [
            *(f"Estimates are {measure(one)}." for one in view.each_exposure),
            "Each level is analysed on its own, and selects its own instruments. The p for a "
            "difference is from Cochran's Q on the levels' estimates and SEs, as independent.",
            *notes_on_marks(data),
            *caveats(view),
            f"{masked} {MASKED_SE}" if (masked := masking(view, data)) else "",
            *dict.fromkeys(_of_levels(view)),
        ],
        ["first_stage_f", "conditional_f", "f_ignoring_clusters", *SCORE_COLUMNS, *MARKS],
    )


def _of_levels(view: View) -> Iterator[str]:
    """Each level's strength and warnings, which a table in print must carry with it."""
    record = view.more["strata"]
    for one in view.each_exposure if len(record.first_stage) else ():
        rows = one.of_exposure(record.first_stage)
        each = zip(map(view.part_label, rows.part), map(figure, deciding_f(rows)), strict=True)
        kind = f"Conditional F for {one.exposure}" if view.is_multivariable else "First-stage F"
        yield f"{kind}: {'; '.join(map(', '.join, each))}."
    for finding in record.findings:
        if finding.is_warning and finding.code != "ignores_selection":
            title, text, _ = in_words(view, finding)
            said = text if "reason" in finding.fields else f"{title}."
            yield f"{view.part_label(finding.part)}: {said}"
