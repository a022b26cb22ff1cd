"""The table of the checks of a study."""

import math
from dataclasses import replace
from typing import Any

import pandas as pd

from teamiv.analysis.records import rows_in
from teamiv.report.findings import in_words
from teamiv.report.numbers import DASH, is_missing, p_value
from teamiv.report.tables.table import Table, rows_of
from teamiv.report.view import View

_COLUMNS = [
    *("check", "subject", "statistic", "p_value", "verdict", "note"),
    *("exposure", "outcome", "size", "estimate", "ci_lower", "ci_upper"),
]
_NAMES = {"overlap": "Overlap with the GWAS", "negative_control": "Negative control"}
_VERDICTS = {"ok": "OK", "warning": "Warning", "not_possible": "Not possible"}


def checks(view: View) -> Table:
    """Of many outcomes' own checks, the layout has only those that warn."""
    rows = rows_in(view.fits.checks)
    rows = [_tidy(view, row) for row in rows]
    shown = [row for row in rows if not row["finding"].part or row["verdict"] == "warning"]
    return Table(
        pd.DataFrame(rows, columns=_COLUMNS),
        "The checks of the study.",
        ["Check", "Subject", "p", "Verdict", "What was seen"],
        "pprlp",
        rows_of(_cells(view, row) for row in shown),
        [
            "The checks share an error rate of 5%, and one warns only of a flaw that is large "
            "enough to matter. OK means that no flaw was seen: a small cohort can hide one.",
            "Each outcome was also checked for ancestry, selection and direction. Those that gave "
            "no warning are in checks.tsv alone." * (len(shown) < len(rows)),
        ],
    )


def _tidy(view: View, row: dict[str, Any]) -> dict[str, Any]:
    finding = replace(row["finding"], part=row.get("part", ""))
    outcome = finding.part if view.analysis.is_phenome else view.analysis.outcome
    tidy = row | {"finding": finding, "note": in_words(view, finding).text, "outcome": outcome}
    if effect := finding.fields.get("control_effect"):
        *_, beta, pieces = effect
        ends = [end for piece in pieces for end in piece] or [math.nan]
        tidy |= {"estimate": beta, "ci_lower": ends[0], "ci_upper": ends[-1]}
    return tidy


def _cells(view: View, row: dict[str, Any]) -> list[str]:
    """A warning's advice stands beside the answer, and not in a table that may be published."""
    about = [row["subject"], row["exposure"] if view.is_multivariable else "", row["finding"].part]
    seen = in_words(view, row["finding"], brief=row["verdict"] == "warning").text
    return [
        _NAMES.get(row["check"], row["check"].capitalize()),
        "; ".join(map(view.label, filter(None, dict.fromkeys(about)))) or DASH,
        DASH if is_missing(row["p_value"]) else p_value(row["p_value"]),
        _VERDICTS[row["verdict"]],
        seen.replace("`", "'"),
    ]
