"""An analysis's findings in words, with the user's labels and on the scale that readers see."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from teamiv.check_wording import CHECK_WORDING
from teamiv.config import Config
from teamiv.findings import Finding, warning
from teamiv.report.numbers import figure, p_phrase, percent
from teamiv.report.tables.studies import failure_notes
from teamiv.report.view import View
from teamiv.report.vocabulary import reason
from teamiv.wording import (
    WORDING,
    Formats,
    control_effect,
    first_sentence_of,
    listing,
    text_of,
    title_of,
)

_MOST_ALIKE = 12
"""Of warnings with one title; the table of findings has them all."""
_ONE_BY_ONE = ("input", "no_fit", "no_estimate")
"""Findings of these kinds differ in their cause, and not only in their numbers."""
_OF_THE_DESIGN = ("one_locus", "few_variants", "ready_made_score")


class Caution(NamedTuple):
    title: str
    text: str
    in_full: bool = False
    """Whether the console, which otherwise shows the title alone, needs the text too."""


def cautions(view: View) -> list[Caution]:
    """The warnings. Strata or outcomes that have one of the same kind share an entry."""
    groups: dict[tuple[object, ...], list[Finding]] = {}
    for finding in all_findings(view):
        if finding.is_warning and not is_said_of_the_whole(view, finding):
            kind = (finding.code, finding.fields.get("exposure"), bool(finding.part))
            is_apart = finding.code in _ONE_BY_ONE or (
                finding.code in CHECK_WORDING and not finding.part
            )
            key: tuple[object, ...] = (*kind, in_words(view, finding) if is_apart else None)
            if finding.part and key not in groups:
                key = key if sum(other[:3] == kind for other in groups) < _MOST_ALIKE else kind
            groups.setdefault(key, []).append(finding)
    return [_caution(view, findings) for findings in groups.values()]


def is_said_of_the_whole(view: View, finding: Finding) -> bool:
    """What follows from the method or the design needs saying once, and not of every part."""
    repeated = finding.code in _OF_THE_DESIGN and replace(finding, part="") in view.fits.findings
    return bool(finding.part) and (repeated or finding.code == "ignores_selection")


def all_findings(view: View) -> Iterator[Finding]:
    if view.synthetic:
        yield warning("synthetic")
    yield from view.findings
    if any(
        record.small_counts
        for record in (view.cohort, view.fits, view.more.get("strata"))
        if record
    ):
        yield warning("small_counts")
    if view.scale == "risk_difference":
        yield warning("risk_differences")
    if "stress_test" in view.more:
        rows = view.more["stress_test"].replications
        if notes := failure_notes(rows[rows.mean_f.isna()], view.method):
            yield warning("stress_test_short", text=" ".join(notes))


def in_words(view: View, finding: Finding, *, brief: bool = False) -> Caution:
    """If `brief`, the text is only the first sentence, which says what was seen."""
    scale = view.part(finding.part) if finding.part else view
    formats = dict(_formats(scale))
    if category := finding.fields.get("category"):
        formats["category"] = lambda _: (
            f" (being {view.level(finding.fields['subject'], category)})"
        )
    title = title_of(finding, formats)
    text = (first_sentence_of if brief else text_of)(finding, formats)
    if exposure := finding.fields.get("exposure"):
        title, text = f"{title} ({view.label(exposure)})", f"For {view.label(exposure)}: {text}"
    return Caution(title, text, WORDING[finding.code].in_full)


def input_notes(view: View) -> list[str]:
    """Those that are no warning."""
    return [text_of(finding) for finding in view.cohort.findings if not finding.is_warning]


def config_notes(config: Config) -> list[str]:
    """A misspelt entry would silently lose its scale or its categories."""
    if not (unused := listing(config.unused_variables)):
        return []
    return [f"No analysis uses these entries of `variables`, so they had no effect: {unused}."]


def _caution(view: View, findings: list[Finding]) -> Caution:
    first = in_words(view, findings[0])
    if not findings[0].part:
        return first
    texts = {finding.part: in_words(view, finding).text for finding in findings}
    text = first.text
    if len(set(texts.values())) > 1:
        text = f"{view.part_label(findings[0].part)}: {text} The table of findings has the others."
    return first._replace(title=f"{first.title} {view.about(list(texts))}", text=text)


def _formats(view: View) -> Formats:
    return {
        **dict.fromkeys(("method", "reference"), view.method),
        **dict.fromkeys(("beta", "rival", "lowest", "highest"), view.number),
        **dict.fromkeys(("p", "p_if_valid"), p_phrase),
        "methods": view.methods,
        "subject": view.label,
        "control_effect": lambda each: control_effect(
            view.label(each[0]),
            f"{view.unit(each[1]) or 'unit'} of {view.label(each[1])}",
            *each[2:],
        ),
        "covariates": lambda names: listing(map(view.label, names)),
        "conf_set": view.pieces,
        "estimates": lambda betas: listing(
            f"{view.method(name)} ({view.number(beta)})" for name, beta in betas.items()
        ),
        "f": figure,
        "share": percent,
        "shares": lambda shares: listing(map(percent, shares)) or "parts",
        "reason": lambda pair: reason(*pair),
    }
