"""The answer, the warnings and the methods paragraph of an analysis with many outcomes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from teamiv.estimators.registry import METHODS
from teamiv.io.notes import WARNING, counted, some
from teamiv.report.findings import Caution
from teamiv.report.methods import STROBE
from teamiv.report.numbers import count, listing, p_phrase
from teamiv.report.phenome.view import FDR, PhenomeView
from teamiv.report.sample_text import instrument_choice, people_left_out
from teamiv.report.view import WEAK_F
from teamiv.report.vocabulary import EXTENSION, reason

_MOST_NAMED = 5
_MOST_ALIKE = 12
"""Of warnings of one kind; the tables have them all."""
_FEW_EVENTS = "The outcome model has"
_MODELS = {
    "continuous": "a linear model",
    "binary": "a logistic model",
    "survival": "a Cox model (Efron's rule for ties)",
}


def answer(view: PhenomeView) -> list[str]:
    found, total, method = view.discoveries, len(view.leading), METHODS[view.lead]
    tested, exposure = view.leading.q_value.count(), view.shared.exposure
    name = view.method(view.lead).removesuffix(EXTENSION)
    if not tested:
        return [f"{name} gave no p-value for any outcome, so none is picked out."]
    standing = f"which needs {method.assumes}"
    if method.recommended:
        standing = "the recommended estimate and this project's extension"
    link = "an association with" if method.interval == "no_instruments" else "an effect on"
    sentences = [
        f"By {name}, {standing}, there is {'no ' * found.empty}evidence that {exposure} has {link} "
        f"{count(len(found)) if len(found) else 'any'} of {counted(tested, 'outcome')}, at a "
        f"false discovery rate of {FDR:.0%}."
    ]
    per = f"per {view.shared.exposure_unit} of {exposure}"
    if len(found):
        which = (
            "The clearest" if len(found) > _MOST_NAMED else "The effect" + "s" * (len(found) > 1)
        )
        listed = (_effect(view, row) for row in found.head(_MOST_NAMED).itertuples())
        sentences.append(f"{which} {per}: {'; '.join(listed)}.")
    else:
        first = next(view.ranked.itertuples())
        sentences.append(f"The smallest p is that of {_effect(view, first)}, {per}.")
    if total > tested:
        lacking = f"{count(total - tested)} of the {count(total)} outcomes"
        sentences.append(f"No test was possible for {lacking}; see why below.")
    return sentences


def cautions(view: PhenomeView) -> list[Caution]:
    found = [Caution("Synthetic data", "These are not real people, and this is no finding.")]
    found *= view.synthetic
    found += [
        Caution("Check the inputs", note.removeprefix(WARNING), True)
        for note in view.cohort.notes
        if note.startswith(WARNING)
    ]
    return [*found, *_warnings(view), *_failures(view), *_doubts(view)]


def methods_paragraph(view: PhenomeView) -> str:
    shared, job = view.shared, view.job
    kinds = Counter(own.outcome_type or "continuous" for own in job.outcomes.values())
    models = listing(f"{_MODELS[kind]} for {count(number)}" for kind, number in kinds.items())
    covariates = listing(map(shared.label, view.cohort.covariates))
    codings = job.sample.coding | {n: own.coding[n] for n, own in job.outcomes.items()}
    transformed: dict[str, list[str]] = {}
    for column, coding in codings.items():
        if coding.transform:
            transformed.setdefault(coding.transform, []).append(shared.label(column))
    others = [name for name in view.estimates.family.unique() if name != view.lead]
    return " ".join(
        [
            f"We estimated the effect of {shared.exposure} on each of "
            f"{counted(len(job.outcomes), 'outcome')} by one-sample Mendelian randomization, with "
            f"{models}. {count(view.cohort.n)} {'synthetic ' * view.synthetic}people had the "
            "exposure and covariates, and each outcome was analysed on its own complete cases "
            "among them.",
            *people_left_out(shared),
            relatedness(view),
            *instrument_choice(shared),
            "These filters were applied anew among each outcome's people.",
            *(f"We took {_TRANSFORMS[k]} of {some(names)}." for k, names in transformed.items()),
            f"All models were adjusted for {covariates}."
            if covariates
            else "We used no covariates.",
            f"The main estimate is that of {_cited(view, view.lead)}.",
            *[f"We also fitted {listing(_cited(view, name) for name in others)}."] * bool(others),
            *[_RATIOS] * bool(kinds.keys() - {"continuous"}),
            "Within each method we controlled the false discovery rate across outcomes "
            "(Benjamini and Hochberg 1995).",
            f"All of this was computed with teamiv {view.fits.origin.versions['teamiv']} and the "
            f"seed {job.fit.seed}.",
        ]
    )


_TRANSFORMS = {
    "log": "the natural log",
    "standardize": "z-scores",
    "inverse_normal": "rank-based normal scores",
}
_RATIOS = (
    "Causal odds and hazard ratios are conditional on the covariates and the first-stage residual."
)


def references(view: PhenomeView) -> list[str]:
    cited = (METHODS[name].citation for name in view.estimates.method.unique())
    return [
        *(citation.full for citation in (STROBE, *cited) if citation),
        "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and "
        "powerful approach to multiple testing. Journal of the Royal Statistical Society B "
        "57:289–300.",
    ]


def relatedness(view: PhenomeView) -> str:
    sample, sentences = view.job.sample, []
    if sample.kinship and not sample.within_family:
        sentences.append(
            "For each outcome we kept a largest set of its people with no pair above a kinship of "
            f"{sample.max_kinship:g}."
        )
    if sample.cluster:
        sentences.append(
            f"Standard errors allow for clusters of {view.label(sample.cluster)}"
            + ", each of which had a fixed effect of its own" * sample.within_family
            + "."
        )
    return " ".join(sentences) or (
        "People were assumed to be unrelated; with relatives among them, intervals are too narrow."
    )


def by_sentence(rows: pd.DataFrame, column: str) -> dict[str, list[str]]:
    """The outcomes of which each thing is said."""
    found: dict[str, list[str]] = {}
    for outcome, sentence in zip(rows.outcome, rows[column], strict=True):
        found.setdefault(sentence, []).append(outcome)
    return found


def named(view: PhenomeView, outcomes: Sequence[str]) -> str:
    if len(outcomes) == len(view.leading) > 1:
        return "every outcome"
    labels = list(map(view.label, outcomes))
    return some(labels) if len(labels) > _MOST_NAMED else listing(labels)


def _effect(view: PhenomeView, row: Any) -> str:
    own = view.each[row.outcome]
    size = own.number(row.beta)
    if own.ratio or own.scale == "risk_difference":
        size = f"{own.ratio or 'risk difference'} {size}"
    else:
        size += f" {own.outcome_unit}"
    return f"{own.outcome} ({size}, 95% set {own.interval(row)}, q{p_phrase(row.q_value)[1:]})"


def _warnings(view: PhenomeView) -> Iterator[Caution]:
    notes = view.fits.notes
    said = by_sentence(notes.loc[[note.startswith(WARNING) for note in notes.note]], "note")
    # Those on an outcome that is picked out come first, as they may be why.
    picked = set(view.discoveries.outcome)
    ordered = sorted(said.items(), key=lambda item: picked.isdisjoint(item[1]))
    for note, outcomes in ordered[:_MOST_ALIKE]:
        yield Caution(f"Check {named(view, outcomes)}", note.removeprefix(WARNING), True)
    if rest := ordered[_MOST_ALIKE:]:
        outcomes = list(dict.fromkeys(name for _, names in rest for name in names))
        text = f"They concern {named(view, outcomes)}. Read them in outcome_notes.tsv."
        yield Caution(f"{counted(len(rest), 'more warning')} on the inputs", text, True)


def _failures(view: PhenomeView) -> Iterator[Caution]:
    rows = view.leading[view.leading.status != "ok"]
    said = by_sentence(rows.assign(why=[reason(row) for row in rows.itertuples()]), "why")
    causes = list(said.items())
    for text, outcomes in causes[:_MOST_ALIKE]:
        yield Caution(f"No estimate for {named(view, outcomes)}", text[:1].upper() + text[1:], True)
    if rest := [name for _, outcomes in causes[_MOST_ALIKE:] for name in outcomes]:
        text = "The column `note` of estimates.tsv says why."
        yield Caution(f"No estimate for {named(view, rest)}", text, True)


def _doubts(view: PhenomeView) -> Iterator[Caution]:
    about, rows = view.fits.outcomes, view.estimates
    if weak := about.outcome[about.first_stage_f < WEAK_F].tolist():
        yield Caution(
            f"Weak instruments for {named(view, weak)}",
            f"Their joint F is below {WEAK_F}. Estimates lean toward the observational one, so an "
            "outcome may be picked out for its confounding alone.",
        )
    few = rows.outcome[rows.note.str.contains(_FEW_EVENTS, regex=False)].unique().tolist()
    if few:
        yield Caution(
            f"Few events for {named(view, few)}",
            "With under ten events for each column of the outcome model, log ratios are biased "
            "away from zero.",
        )
    if split := view.leading.outcome[view.leading.set_shape == "pieces"].tolist():
        yield Caution(
            f"Rival explanations for {named(view, split)}",
            "The set is in pieces, as these data cannot settle which instruments are valid. "
            "Report the whole set.",
        )
    if METHODS[view.lead].interval == "given_selection":
        yield Caution(
            "The q-values ignore selection",
            f"{view.method(view.lead)} takes its chosen instruments as known to be valid, so false "
            "discoveries can be far more common than they say. Add `team_mixture` to `methods`.",
            True,
        )
    if twofold := [name for name, own in view.each.items() if own.scale == "risk_difference"]:
        yield Caution(
            f"Two values in {named(view, twofold)}",
            "Effects are differences in risk. For odds ratios, set `outcome_type: binary` in the "
            "analysis or under `variables`.",
            True,
        )
    if not view.job.sample.min_cell and (view.cohort.small_counts or about.masked.any()):
        yield Caution(
            "Small counts",
            "These results hold counts of one to four people, which a secure server may not "
            "release. To mask them, set `min_cell: 5`.",
        )


def _cited(view: PhenomeView, name: str) -> str:
    citation, label = METHODS[name].citation, view.method(name)
    notes = [
        *([citation.short] if citation else []),
        *["a teamiv extension"] * (EXTENSION in label),
    ]
    return label.removesuffix(EXTENSION) + f" ({'; '.join(notes)})" * bool(notes)
