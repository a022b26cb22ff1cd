"""Every warning and note, as a table that a program can read."""

import pandas as pd

from teamiv.report.findings import all_findings, in_words
from teamiv.report.tables.table import Table
from teamiv.report.view import View


def findings(view: View) -> Table:
    """Every warning and note. Those of the strata are among them where their record is open."""
    rows = []
    for finding in all_findings(view):
        exposure, methods = finding.fields.get("exposure", ""), finding.fields.get("methods", [])
        kind, message = (finding.code, finding.severity.value), in_words(view, finding).text
        rows.append([finding.part, exposure, *kind, ",".join(methods), message])
    columns = ["part", "exposure", "code", "severity", "methods", "message"]
    return Table(pd.DataFrame(rows, columns=columns))


def strata_findings(view: View) -> Table:
    rows = findings(view).data
    return Table(rows[rows.part != ""])
