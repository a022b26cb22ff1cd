"""The words for methods, statuses and reasons."""

from typing import Any

from teamiv.estimators.registry import METHODS

EXTENSION = "†"
EXTENSION_NOTE = "† An extension by the teamiv project, not part of the published method."
SELECTION_NOTE = (
    "‡ The SE and interval take the selected instruments as given. They ignore the selection, "
    "and can cover far less than 95%."
)
WEAK = "§"
WEAK_NOTE = (
    "§ The variants are weak one by one (joint F below 10), which biases this method or makes its "
    "interval too short. It does not count as agreeing or disagreeing."
)
SYNTHETIC = "Synthetic data"
MASKED = "masked"
MASKED_SE = "Where a size is masked, the SE and p are the normal ones that the interval implies."

SETS = {"anderson_rubin": "Anderson–Rubin", "clr": "Conditional likelihood ratio"}
TEAMS = {
    "valid": "Nearly valid",
    "raising": "Raises the outcome",
    "lowering": "Lowers the outcome",
    "pathway_1": "Shared pathway",
    "pathway_2": "Second pathway",
}
_OBSERVATIONAL = {"binary": "Logistic regression", "survival": "Cox regression"}
TESTS = {
    "first_stage": "First-stage F",
    "sargan": "Sargan",
    "hansen_j": "Hansen J",
    "wu_hausman": "Wu–Hausman",
}
DESIGNS = {
    "independent": "Independent instruments",
    "ar1": "Autoregressive instruments",
    "compound": "Compound-symmetric instruments",
    "mixed_alpha": "Direct effects of both signs",
    "mixed_alpha_ar1": "Direct effects of both signs, autoregressive instruments",
    "signed_gamma": "First-stage effects of both signs",
    "signed_gamma_ar1": "First-stage effects of both signs, autoregressive instruments",
}
_STATUSES = {
    "unsupported_outcome": "no form for this type of outcome",
    "unsupported_clusters": "no cluster-robust form",
    "unsupported_exposures": "no form for several exposures",
    "too_many_instruments": "no time for so many instruments",
    "needs_more_instruments": "too few instruments to compare",
    "no_weights": "no GWAS effects to use as weights",
    "needs_people": "no data on each person",
    "below_min_cell": "too few people differ in the outcome or exposure to hide among",
    "no_team": "no two instruments formed a team",
    "no_group": "no group of two instruments passed the overidentification test",
    "no_first_stage": "the instruments explain none of the exposure",
    "exact_fit": "the exposure and instruments leave no error in the outcome",
    "too_few_people": "there are too few people for so many instruments",
    "min_f_not_met": "no pseudo-SNP reached the first-stage F of min_f; raise rho_d or lower min_f",
    "min_t_not_met": "no pseudo-SNP reached the outcome t of min_t; raise rho_y or lower min_t",
    "max_r2_not_met": "every pseudo-SNP had an r² above max_r2; raise max_r2 or lower rho_d",
}
_OWN_WORDS = ("no_team", "no_group", "exact_fit")
"""A result with one of these statuses may carry a note on another matter."""


def method_label(name: str, windows: str = "marginal", outcome_type: str | None = None) -> str:
    """A published method that a setting takes beyond its paper is marked as an extension."""
    if name == "team_iv" and windows == "conditional":
        name = "team_iv_conditional"
    if (method := METHODS.get(name)) is None:
        return SETS.get(name, name)
    if outcome_type not in _OBSERVATIONAL:
        return method.label + EXTENSION * method.extension
    if method.interval == "no_instruments":
        return _OBSERVATIONAL[outcome_type]
    adapted = method.resists and method.classifies
    return method.label.replace("2SLS", "2SRI") + EXTENSION * (method.extension or adapted)


def marks(row: Any) -> str:
    """Those that follow a method's name in a row of estimates."""
    return ("‡" if row.interval_basis == "given_selection" else "") + (
        WEAK if row.weak_bias else ""
    )


def notes_on_marks(rows: Any) -> list[str]:
    used = "".join(map(marks, rows.itertuples()))
    return [note for note in (SELECTION_NOTE, WEAK_NOTE) if note[0] in used]


def masking_note(min_cell: int) -> str:
    return (
        f"Counts of fewer than {min_cell} people are masked, and so are others that would reveal "
        "them. Means and frequencies that would reveal them are rounded."
    )


def why(status: str) -> str:
    return _STATUSES.get(status) or status.replace("_", " ")


def reason(status: str, note: str) -> str:
    """Why a method has no estimate, as a sentence or two."""
    if not note or status in _OWN_WORDS:
        return f"Here {why(status)}."
    return note[0].upper() + note[1:]
