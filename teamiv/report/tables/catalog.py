"""Every table of an analysis. `layout` names them, and each is the function of that name."""

from collections.abc import Iterable, Mapping

import pandas as pd

from teamiv.layout import TWO_SAMPLE
from teamiv.report.phenome import tables as of_outcomes
from teamiv.report.phenome.view import PhenomeView
from teamiv.report.summaries import tables as of_summaries
from teamiv.report.summaries.view import SummaryView
from teamiv.report.tables import (
    checks,
    cohort,
    estimates,
    findings,
    gwas,
    instruments,
    power,
    strata,
    studies,
)
from teamiv.report.tables.table import Table
from teamiv.report.view import View

_LEAST = "analysis method beta se ci_lower ci_upper n n_valid status"
_MODULES = (estimates, checks, power, strata, findings, gwas, instruments, cohort, studies)


def tables_of(view: View, names: Iterable[str]) -> dict[str, Table]:
    def build(name: str) -> Table:
        if isinstance(view, PhenomeView) and hasattr(of_outcomes, name):
            return getattr(of_outcomes, name)(view)
        if (isinstance(view, SummaryView) or name.startswith(TWO_SAMPLE)) and hasattr(
            of_summaries, name
        ):
            return getattr(of_summaries, name)(view)
        table = next(getattr(module, name) for module in _MODULES if hasattr(module, name))(view)
        if isinstance(view, PhenomeView) and name != "checks":
            table.notes.append("This is the shared sample: those who have all but an outcome.")
        return table

    return {name: build(name).marked(name, view.synthetic) for name in names}


def all_estimates(tables: Mapping[str, Mapping[str, Table]]) -> pd.DataFrame:
    """Those of every analysis, from the tables by analysis and name."""
    parts = {name: by["estimates"].data for name, by in tables.items() if "estimates" in by}
    if not parts:
        return pd.DataFrame(columns=_LEAST.split())
    table = pd.concat(parts, names=["analysis"]).reset_index("analysis")
    return table[[*table.columns.drop(estimates.MARKS), *estimates.MARKS]]
