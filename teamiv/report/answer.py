"""The answer of an analysis in plain words: the recommended estimate, then the others."""

import math
from typing import Any

from teamiv.estimators.confidence_set import ConfidenceSet
from teamiv.estimators.registry import METHODS, MIXTURES
from teamiv.report.numbers import count, figure, p_phrase, percent
from teamiv.report.view import View
from teamiv.report.vocabulary import EXTENSION, why
from teamiv.wording import listing


def answer(view: View) -> list[str]:
    sentences = [text for one in view.each_exposure for text in headline(one)]
    sentences += [*_score(view), *_published(view), *agreement(view), *event(view)]
    if view.analysis.true_effect is not None:
        sentences.append(true_effect(view))
    return sentences


def true_effect(view: View) -> str:
    truth = view.analysis.true_effect or 0.0
    ratio = f", which is {_a(view.ratio)} of {view.number(truth)}" if view.ratio else ""
    return f"The true effect in these data is {truth:g}{ratio}."


def event(view: View) -> list[str]:
    """Which value of a two-valued outcome counts as the event."""
    code, column = view.cohort.event_level, view.analysis.outcome
    if code is None:
        return []
    name = f" ({view.level(column, code)})" if view.level(column, code) != code else ""
    events = "" if view.cohort.events is None else f", in {count(view.cohort.events)} people"
    return [f"The event is {column} = {code}{name}{events}."]


def background(view: View) -> str:
    """What the mixture found of pleiotropy."""
    mixture = view.details[view.mixture]
    size = mixture["background"]
    words = next(word for most, word in _SIZES if size < most)
    text = (
        f"The background of small direct effects is {words}: its SD is {figure(size, 2)} times the "
        "SE of one variant's effect on the outcome."
        if size > 0
        else "The nearly valid team shows no background of small direct effects (probability "
        f"{percent(mixture['p_background'])} that there is one)."
    )
    apparent = [view.number(beta) for beta in mixture["pathway_effects"] if not math.isnan(beta)]
    mimic = f", on which the effect seems to be {listing(apparent)}" if apparent else ""
    return f"{text} The probability of a shared pathway is {percent(mixture['p_pathway'])}{mimic}."


def others(view: View) -> Any:
    """The estimates of the other methods that allow for invalid instruments, and suit these.

    The two mixtures share a model, so neither vouches for the other.
    """
    rows = view.estimates.query("status == 'ok' and not weak_bias")
    return rows[[METHODS[m].resists and m not in MIXTURES for m in rows.method]]


def standing_of(method: str) -> str:
    """Words that follow the name of the recommended method."""
    if METHODS[method].extension:
        return "the recommended estimate and this project's extension"
    return f"the recommended estimate, which needs {METHODS[method].assumes}"


_SIZES = ((0.5, "slight"), (1.5, "moderate"), (math.inf, "large"))


def headline(view: View) -> list[str]:
    """The recommended estimate; without one, the first that has a set. TEAM-IV follows anyway."""
    if (row := view.recommended) is not None:
        lead = standing_of(row.method)
    else:
        rows = view.estimates.query("status == 'ok' and interval_basis != 'no_instruments'")
        rows = rows[rows.beta.notna()]
        if rows.empty:
            return [f"No method gave a causal estimate for {view.exposure}; see why below."]
        if "team_iv" in rows.index:
            return []
        resisting = rows[[METHODS[method].resists for method in rows.method]]
        row = (rows if resisting.empty else resisting).iloc[0]
        lead = f"which needs {METHODS[row.method].assumes}"
    sd = view.exposure_sd
    within = per_sd = ""
    if row.set_shape != "none":
        p = "" if math.isnan(row.p_value) else f", {p_phrase(row.p_value)}"
        within = f" (95% set {view.interval(row)}{p})"
        per_sd = f" {view.interval(row, sd)}" if sd > 0 else ""
    name = view.method(row.method).removesuffix(EXTENSION).replace("Allele", "the allele")
    fixed = ", with the other exposures held fixed," if view.is_multivariable else ""
    verdict = ""
    if row.set_shape != "none":
        null = "1" if view.ratio else "zero"
        holds = "includes" if 0 in ConfidenceSet(row.conf_set) else "excludes"
        verdict = f" The set {holds} {null}."
    one_sd = f"the {view.ratio or 'effect'} is {view.number(row.beta * sd)}{per_sd}"
    per_sd = f" For one SD ({figure(sd)}) {one_sd}." if sd > 0 else ""  # two GWAS give no SD
    return [
        f"By {name}, {lead}, raising {view.exposure} by one {view.exposure_unit}{fixed} "
        f"{_change(view, row.beta)}{within}.{per_sd}{verdict}"
    ]


def _score(view: View) -> list[str]:
    best, score = view.recommended, view.result("allele_score")
    if score is None or view.is_multivariable:
        return []
    stage = view.first_stage
    r2, f = figure(stage.score_r2, 2), figure(stage.score_f)
    if best is not None and best.method == "allele_score":
        return [f"The score has a partial R² of {r2} and an F of {f}."]
    text = (
        f"The allele score (partial R² {r2}, F {f}), which takes every variant as valid, gives "
        f"{view.number(score.beta)} (95% set {view.interval(score)})."
    )
    if best is not None and score.beta not in ConfidenceSet(best.conf_set):
        text += " It lies outside the recommended set, which invalid variants would explain."
    return [text]


def _published(view: View) -> list[str]:
    if "team_iv" not in view.estimates.index:
        return []
    row, name = view.estimates.loc["team_iv"], view.method("team_iv")
    name = name.replace(EXTENSION, ", as this project extends it,")
    name = "Published TEAM-IV" if name == "TEAM-IV" else name
    if row.status != "ok":
        unasked = row.status in ("unsupported_exposures", "needs_more_instruments")
        return [] if unasked else [f"{name} has no estimate: {why(row.status)}."]
    per_sd = view.number(row.beta_per_sd) if view.ratio else figure(abs(row.beta_per_sd))
    return [
        f"{name} estimates that raising {view.exposure} by one {view.exposure_unit} "
        f"{_change(view, row.beta)}, or by {per_sd} for one SD. It kept {count(row.n_valid)} of "
        f"{view.cohort.n_instruments} instruments as valid, in {count(view.cohort.n)} people."
        + (" The variants are weak one by one, which biases it." if row.weak_bias else "")
    ]


def agreement(view: View) -> list[str]:
    best, rows = view.recommended, others(view)
    if best is None or not METHODS[best.method].resists or len(rows) < 2:
        return []
    inside = sum(beta in ConfidenceSet(best.conf_set) for beta in rows.beta)
    alike = int(((rows.beta > 0) == (best.beta > 0)).sum())
    return [
        f"Of the {len(rows)} other estimates that allow for invalid instruments, {inside} "
        f"{'lies' if inside == 1 else 'lie'} within the recommended set and {alike} "
        f"{'points' if alike == 1 else 'point'} the same way. They run from "
        f"{view.number(rows.beta.min())} to {view.number(rows.beta.max())}."
    ]


def _change(view: View, beta: float) -> str:
    if view.ratio:
        return f"multiplies the {view.ratio.split()[0]} of {view.outcome} by {view.number(beta)}"
    verb, size = "raises" if beta >= 0 else "lowers", figure(abs(beta))
    if view.cohort.binary_outcome and not view.unit(view.analysis.outcome):
        return f"{verb} the risk of {view.outcome} by {size}"
    return f"{verb} {view.outcome} by {size} {view.outcome_unit}"


def _a(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"
