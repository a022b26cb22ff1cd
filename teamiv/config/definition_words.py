"""Each derived variable's definition in words, for `teamiv check` and the report's methods."""

from collections.abc import Callable, Iterable
from pathlib import PurePath

from teamiv.config.definitions import PREVALENT, Definitions, Source, fixed_date
from teamiv.config.formulas import Node, parse
from teamiv.wording import listing

Label = Callable[[str], str]

_SIGNS = {
    **{"+": "plus", "-": "minus", "*": "times", "/": "divided by", "^": "to the power"},
    **{"==": "is", "!=": "is not", "<": "is below", ">": "is above"},
    **{"<=": "is at most", ">=": "is at least", "and": "and", "or": "or"},
}
_CONDITIONS = set(_SIGNS) - set("+-*/^")
_CALLS = {
    "log": "the natural log of {0}",
    "exp": "the exponential of {0}",
    "sqrt": "the square root of {0}",
    "abs": "the absolute value of {0}",
    "missing": "{0} is missing",
    "years": "the years from {0} to {1}",
    "mean": "the mean of the available values of {all}",
    "min": "the least of the available values of {all}",
    "max": "the greatest of the available values of {all}",
}


def in_words(definitions: Definitions, names: Iterable[str], label: Label = str) -> dict[str, str]:
    """A sentence for each derived variable among these and their inputs, inputs first."""
    families: dict[str, dict[str, str]] = {}  # a diagnosis, and then the variables that it gives
    for name in definitions.derived(names):
        base, _ = definitions.diagnosis_of(name) or (name, "")
        families.setdefault(base.lower(), {}).setdefault(name.lower(), name)
    ordered = (name for family in families.values() for name in family.values())
    return {name: _sentence(definitions, name, label) for name in ordered}


def source_name(source: Source) -> str:
    """Where the records are."""
    column = source.code or source.date or ""
    return f"{column} of {PurePath(source.file).name}" if source.file else column


def source_names(definitions: Definitions, name: str) -> list[str]:
    """Of a diagnosis, or of the one that gives this variable."""
    base, _ = definitions.diagnosis_of(name) or (name, "")
    return list(map(source_name, definitions.entry(base).diagnoses))


def _sentence(definitions: Definitions, name: str, label: Label) -> str:
    entry, subject = definitions.entry(name), f"We defined {label(name)} as"
    if entry.formula:
        return f"{subject} {_value(parse(entry.formula), label)}."
    base, ending = definitions.diagnosis_of(name) or (name, "")
    entry = definitions.entry(base)
    start = _when(entry.start, label) if entry.start else ""
    if ending == PREVALENT:
        return f"{subject} a first record of {label(base)} on or before {start}."
    if ending:
        return (
            f"{subject} the time, in years of 365.25 days, from {start} to the first record of "
            f"{label(base)} or the end of follow-up, for people with no record by that start."
        )
    text = f"{subject} {'; or '.join(_source(source, label) for source in entry.diagnoses)}."
    if ends := [_when(end, label) for end in entry.end]:
        end = f"the earliest of {listing(ends)}" if len(ends) > 1 else ends[0]
        text += f" Follow-up ended on {end}, and records after that day were not counted."
    return text


def _when(text: str, label: Label) -> str:
    return text if fixed_date(text) else f"the date in {label(text)}"


def _source(source: Source, label: Label) -> str:
    if not source.code:
        return f"any date in {source_name(source)}"
    codes = [
        entry if entry.endswith(".") else entry.replace("..", " to ") for entry in source.codes
    ]
    listed = " or ".join(filter(None, [", ".join(codes[:-1]), codes[-1]]))
    dated = f"dated by {label(source.date)}" if source.date else "with no date"
    return f"a record of {listed} (or a subcode) in {source_name(source)}, {dated}"


def _is_condition(node: Node) -> bool:
    is_missing = (node.kind, node.text) == ("call", "missing")
    return is_missing or node.kind == "not" or not _CONDITIONS.isdisjoint(node.signs)


def _value(node: Node, label: Label) -> str:
    text = _phrase(node, label)
    return f"1 if {text}, and otherwise 0" if _is_condition(node) else text


def _operand(node: Node, label: Label) -> str:
    """Parentheses keep the words as unambiguous as the formula."""
    return f"({_value(node, label)})" if node.parts else _phrase(node, label)


def _condition(node: Node, label: Label) -> str:
    return _phrase(node, label) if _is_condition(node) else f"{_operand(node, label)} is not 0"


def _phrase(node: Node, label: Label) -> str:
    match node.kind:
        case "name":
            return label(node.text)
        case "text":
            return f"“{node.text}”"
        case "NA":
            return "missing"
        case "negative":
            return f"minus {_operand(node.parts[0], label)}"
        case "not":
            return f"it is not so that ({_condition(node.parts[0], label)})"
        case "call" if node.text == "ifelse":
            yes, no = (_operand(part, label) for part in node.parts[1:])
            return f"{yes} if {_condition(node.parts[0], label)}, and otherwise {no}"
        case "call":
            parts = [_operand(part, label) for part in node.parts]
            return _CALLS[node.text].format(*parts, all=listing(parts))
        case "operation":
            word = _joined if node.signs[0] in ("and", "or") else _operand
            first, *others = (word(part, label) for part in node.parts)
            pairs = zip(node.signs, others, strict=True)
            return " ".join([first, *(f"{_SIGNS[sign]} {text}" for sign, text in pairs)])
    return node.text


def _joined(node: Node, label: Label) -> str:
    text = _condition(node, label)
    return f"({text})" if {"and", "or"}.intersection(node.signs) else text
