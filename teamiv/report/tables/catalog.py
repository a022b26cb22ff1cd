"""Every table of an analysis by its name."""

from collections.abc import Callable, Iterable, Mapping

import pandas as pd

from teamiv.report.tables import cohort, estimates, instruments, studies
from teamiv.report.tables.table import Table
from teamiv.report.view import View

_LEAST = "analysis method beta se ci_lower ci_upper n n_valid status"
_BUILDERS: dict[str, Callable[[View], Table]] = {
    builder.__name__: builder
    for builder in (
        estimates.estimates,
        estimates.strata,
        estimates.first_stage,
        instruments.mixture_teams,
        instruments.variants,
        instruments.diagnostics,
        instruments.confidence_sets,
        instruments.instruments,
        instruments.teams,
        instruments.rival_teams,
        cohort.analysis_structure,
        cohort.sample_characteristics,
        cohort.snp_summary,
        cohort.sample_flow,
        cohort.harmonization,
        studies.stress_test,
        studies.stress_test_replications,
        studies.semi_synthetic,
        studies.semi_synthetic_short,
        studies.semi_synthetic_replications,
    )
}


def tables_of(view: View, names: Iterable[str]) -> dict[str, Table]:
    return {name: _BUILDERS[name](view).marked(view.synthetic) for name in names}


def all_estimates(tables: Mapping[str, Mapping[str, Table]]) -> pd.DataFrame:
    """Those of every analysis, from the tables by analysis and name."""
    parts = {name: own["estimates"].data for name, own in tables.items() if "estimates" in own}
    if not parts:
        return pd.DataFrame(columns=_LEAST.split())
    return pd.concat(parts, names=["analysis"]).reset_index("analysis")
