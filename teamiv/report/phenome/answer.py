"""The answer of an analysis with many outcomes, in plain words."""

from typing import Any

from teamiv.estimators.registry import METHODS
from teamiv.io.notes import counted
from teamiv.report.answer import standing_of
from teamiv.report.numbers import count, p_phrase
from teamiv.report.phenome.view import FDR, PhenomeView
from teamiv.report.vocabulary import EXTENSION

_MOST_NAMED = 5


def answer(view: PhenomeView) -> list[str]:
    picked, total, method = view.discoveries, len(view.leading), METHODS[view.lead]
    tested, name = view.leading.q_value.count(), view.method(view.lead).removesuffix(EXTENSION)
    if not tested:
        return [f"{name} gave no p-value for any outcome, so none is picked out."]
    standing = f"which needs {method.assumes}"
    if view.leading.recommended.any():
        standing = standing_of(view.lead)
    link = "an association with" if method.interval == "no_instruments" else "an effect on"
    among, per = counted(tested, "outcome"), f"per {view.exposure_unit} of {view.exposure}"
    claim = f"{view.exposure} has {link}"
    if picked.empty:
        verdict = f"none of {among} is picked out as one that {claim},"
        detail = f"The smallest p is that of {_effect(view, view.ranked.iloc[0])}, {per}."
    else:
        verdict = f"there is evidence that {claim} {count(len(picked))} of {among},"
        which = "The effects" if len(picked) > 1 else "The effect"
        listed = "; ".join(_effect(view, row) for row in picked.head(_MOST_NAMED).itertuples())
        detail = f"{'The clearest' if len(picked) > _MOST_NAMED else which} {per}: {listed}."
    opening = f"By {name}, {standing}, {verdict} at a false discovery rate of {FDR:.0%}."
    sentences = [" ".join([opening, *_held_back(view, tested)]), detail]
    if total > tested:
        lacking = f"{count(total - tested)} of the {count(total)} outcomes"
        sentences.append(f"No test was possible for {lacking}; see why below.")
    return sentences


def _held_back(view: PhenomeView, tested: int) -> list[str]:
    """The outcomes that only the bound on the mixture's p keeps from being picked out."""
    picked = set(view.discoveries.outcome)
    outcomes = [
        finding.part
        for finding in view.findings
        if finding.code == "bounded_p" and finding.part not in picked
        if finding.fields["p_if_valid"] < FDR / tested
    ]
    if not outcomes:
        return []
    return [
        "Its p is bounded, though: a few variants that agree cannot rule out a direct effect that "
        f"all of them share. If they are exactly valid, the effect on {view.named(outcomes)} is "
        "clear too, even by Bonferroni's correction."
    ]


def _effect(view: PhenomeView, row: Any) -> str:
    outcome = view.each[row.outcome]
    size = outcome.number(row.beta)
    if outcome.ratio or outcome.scale == "risk_difference":
        size = f"{outcome.ratio or 'risk difference'} {size}"
    else:
        size += f" {outcome.outcome_unit}"
    q = p_phrase(row.q_value, "q")
    return f"{outcome.outcome} ({size}, 95% set {outcome.interval(row)}, {q})"
