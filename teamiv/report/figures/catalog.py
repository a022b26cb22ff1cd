"""Every figure of an analysis by its name, and whether it has anything to show."""

from collections.abc import Callable

from matplotlib.figure import Figure

from teamiv.report.figures import estimates, studies, style, team_iv, variants
from teamiv.report.view import View

_FIGURES: dict[str, Callable[[View], Figure]] = {
    draw.__name__: draw
    for draw in (
        estimates.forest,
        estimates.strata,
        variants.variant_effects,
        variants.mixture_teams,
        team_iv.ridge_order,
        team_iv.teamness,
        team_iv.team_risks,
        studies.stress_test,
        studies.semi_synthetic,
    )
}


def draw(view: View, name: str) -> Figure:
    reason = lacking(view, name)
    return style.empty(reason) if reason else _FIGURES[name](view)


def lacking(view: View, name: str) -> str:
    """Why the figure is empty, if it is."""
    if name in ("ridge_order", "teamness", "team_risks") and not len(view.fits.teamness):
        return "TEAM-IV was not fitted."
    if name == "mixture_teams" and view.fits.mixture_teams.empty:
        return "The TEAM mixture was not fitted."
    if (
        name in ("variant_effects", "mixture_teams")
        and view.fits.variants.beta_outcome.isna().all()
    ):
        return "The variants' effects could not be estimated."
    rows = {"forest": view.fits, "strata": view.more.get("strata")}.get(name)
    if rows is not None and rows.estimates.beta.isna().all():
        return "No method gave an estimate."
    return ""
