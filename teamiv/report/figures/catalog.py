"""Every figure of an analysis. `layout` names them, and each is the function of that name."""

from matplotlib.figure import Figure

from teamiv.layout import STUDIES
from teamiv.report.figures import checks, estimates, studies, style, team_iv, variants
from teamiv.report.phenome import overview
from teamiv.report.summaries import figures as of_summaries
from teamiv.report.view import View

_MODULES = (estimates, checks, variants, team_iv, studies, overview, of_summaries)


def draw(view: View, name: str) -> Figure:
    if reason := lacking(view, name):
        return style.empty(reason)
    return next(getattr(module, name) for module in _MODULES if hasattr(module, name))(view)


def lacking(view: View, name: str) -> str:
    """Why the figure is empty, if it is."""
    if name in ("ridge_order", "teamness", "team_risks") and not len(view.fits.teamness):
        return "TEAM-IV was not fitted."
    if name == "mixture_teams" and view.teams.empty:
        return "The TEAM mixture was not fitted."
    if (
        name in ("variant_effects", "mixture_teams")
        and view.fits.variants.beta_outcome.isna().all()
    ):
        return "The variants' effects could not be estimated."
    if name == "replication" and view.fits.gwas_effects.empty:
        return "There are no effects from a GWAS to compare."
    if name == "balance" and not checks.sized(view):
        return "No variable was tested for `balance` or as one of the `negative_controls`."
    if name == "cohorts" and view.recommended is None:
        return "There is no pooled estimate to set the cohorts beside."
    if name in STUDIES and view.was_inapplicable(name):
        return "None of this study's methods can be fitted to these instruments."
    rows = view.fits if name == "forest" else None if name in STUDIES else view.more.get(name)
    if rows is not None and rows.estimates.beta.isna().all():
        return "No method gave an estimate."
    return ""
