"""What the methods say of each derived variable, and of the cases from each source."""

from collections.abc import Iterable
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
    if not (listed := listed_definitions(view)):
        return list(_sentences(view, view.made_with["coding"]).values())
    assert isinstance(view, PhenomeView)
    shared = _sentences(view, view.job.sample.coding).values()
    return [*shared, f"The outcomes' {len(listed):,} definitions are listed below."]


def listed_definitions(view: View) -> list[str]:
    """Those of the outcomes, where they are too many for the paragraph."""
    if not isinstance(view, PhenomeView):
        return []
    if sum(map(_definitions(view).is_derived, view.job.outcomes)) <= _IN_THE_PARAGRAPH:
        return []
    shared, every = (
        _sentences(view, c) for c in (view.job.sample.coding, view.made_with["coding"])
    )
    return [text for name, text in every.items() if name not in shared]


def _definitions(view: View) -> Definitions:
    coding = {name: view.coding(name) for name in view.made_with["coding"]}
    return Definitions(lambda name: coding.get(name) or view.coding(name))


def _sentences(view: View, names: Iterable[str]) -> dict[str, str]:
    known, cases = _definitions(view), view.cohort.cases | view.fits.cases
    sentences = in_words(known, names, view.label)
    for name in sentences.keys() & cases.keys():
        sentences[name] += _cases(cases[name], source_names(known, name))
    return sentences


def _cases(cases: dict[str, Any], sources: list[str]) -> str:
    text = ""
    if "prevalent" in cases:
        number = "" if cases["prevalent"] is None else f" ({count(cases['prevalent'])})"
        text = f" People with a record on or before the start were left out as prevalent{number}."
    if cases["total"] is None:
        return f"{text} The number of cases is masked."
    total = "was one case" if cases["total"] == 1 else f"were {count(cases['total'])} cases"
    text += f" Among those analysed there {total}"
    if len(sources) == 1 or not cases["total"]:
        return f"{text}."
    numbers = ("a masked number" if n is None else count(n) for n in cases["sources"])
    each = (f"{source} for {number}" for source, number in zip(sources, numbers, strict=True))
    return f"{text}; the first record came from {listing(each)}."
