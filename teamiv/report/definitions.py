"""What the methods say of each derived variable, and of the cases from each source."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from teamiv.config.definition_words import in_words, source_names
from teamiv.config.definitions import Definitions
from teamiv.report.numbers import count
from teamiv.report.phenome.view import PhenomeView
from teamiv.report.view import View
from teamiv.wording import listing

_IN_THE_PARAGRAPH = 5
"""Of many outcomes; the definitions of more are a list of their own."""


def definitions(view: View) -> list[str]:
    """Sentences for the methods paragraph."""
    if not isinstance(view, PhenomeView) or not listed_definitions(view):
        return list(_passages(view, view.made_with["coding"]).values())
    shared = _passages(view, view.job.sample.coding).values()
    return [*shared, "The outcomes' definitions are listed below."]


def listed_definitions(view: PhenomeView) -> list[str]:
    """Those of the outcomes, where they are too many for the paragraph."""
    if sum(map(_definitions(view).is_derived, view.job.outcomes)) <= _IN_THE_PARAGRAPH:
        return []
    shared = _passages(view, view.job.sample.coding)
    every = _passages(view, view.made_with["coding"])
    return [text for name, text in every.items() if text != shared.get(name)]


def _definitions(view: View) -> Definitions:
    return Definitions(cache(view.coding))


def _passages(view: View, names: Iterable[str]) -> dict[str, str]:
    """One for each formula, and for each diagnosis with the variables that it gives."""
    known, passages = _definitions(view), dict[str, list[str]]()
    cases = {name.lower(): own for name, own in (view.cohort.cases | view.fits.cases).items()}
    for name, sentence in in_words(known, names, view.label).items():
        base, ending = known.diagnosis_of(name) or (name, "")
        passages.setdefault(base.lower(), []).append(sentence)
        if (own := cases.get(name.lower())) and (own["total"] != 0 or not ending):
            has_start = bool(known.entry(name).start)
            passages[base.lower()] += _cases(own, source_names(known, name), has_start)
    return {name: " ".join(sentences) for name, sentences in passages.items()}


def _cases(cases: dict[str, Any], sources: list[str], has_start: bool) -> Iterator[str]:
    if "prevalent" in cases:
        number = "" if cases["prevalent"] is None else f" ({count(cases['prevalent'])})"
        yield f"People with a record on or before the start were left out as prevalent{number}."
    if cases["total"] is None:
        yield "The number of cases is masked."
        return
    total = "was one case" if cases["total"] == 1 else f"were {count(cases['total'])} cases"
    kind = ", prevalent or incident" if has_start and "prevalent" not in cases else ""
    numbers = ("a masked number" if n is None else count(n) for n in cases["sources"])
    each = listing(f"{source} for {n}" for source, n in zip(sources, numbers, strict=True))
    origin = f"; the first record came from {each}" if len(sources) > 1 and cases["total"] else ""
    yield f"Among those analysed there {total}{kind}{origin}."
