"""Work out a formula for everyone at once."""

import operator
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import reduce

import numpy as np

from teamiv.cohort.projection import Matrix
from teamiv.cohort.variables.filters import Mask
from teamiv.cohort.variables.marks import FAULT, WARNING, Mark, merged
from teamiv.cohort.variables.phenotypes import on_same_levels
from teamiv.cohort.variables.variable import Need, Variable
from teamiv.config.answers import YES, answer
from teamiv.config.formulas import COMPARISONS, Node, parse, place
from teamiv.errors import InputError
from teamiv.io.dates import day_number
from teamiv.io.notes import note, warn

DAYS_IN_A_YEAR = 365.25

_LARGEST = 1e100
_COMPARE = dict(
    zip(
        COMPARISONS,
        (operator.eq, operator.ne, operator.le, operator.ge, operator.lt, operator.gt),
        strict=True,
    )
)
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_OF_ONE_NUMBER = {"log": np.log, "exp": np.exp, "sqrt": np.sqrt, "abs": np.abs}
_DATE_ARITHMETIC = {
    ("date", "-", "date"): False,
    ("date", "-", "number"): True,
    ("date", "+", "number"): True,
    ("number", "+", "date"): True,
}
"""What is allowed, in days, and whether the result is a date."""


def evaluate(name: str, formula: str, size: int, read: Callable[[str, Need], Variable]) -> Variable:
    """`read` gives a column or another derived variable, for `size` people.

    Someone for whom it has no finite value gets a missing one and a mark, which stops only an
    analysis that includes them.
    """
    evaluation = _Evaluation(name, formula, size, read)
    with np.errstate(all="ignore"):
        result = evaluation.of(parse(formula), np.ones(size, bool))
    values = result.values + 0.0  # no negative zero
    return Variable(values, result.levels, is_date=result.is_date, marks=merged(evaluation.marks))


def _kind(variable: Variable) -> str:
    """A column with no value at all may be of any."""
    if variable.is_date:
        return "date"
    if variable.levels is not None:
        return "text"
    return "any" if np.isnan(variable.values).all() else "number"


class _Evaluation:
    """A part counts for the `active` people: within `ifelse`, those who take its branch."""

    def __init__(
        self, name: str, formula: str, size: int, read: Callable[[str, Need], Variable]
    ) -> None:
        self._name, self._formula, self._size, self._read = name, formula, size, read
        self.marks: list[Mark] = []

    def of(self, node: Node, active: Mask, need: Need = "value") -> Variable:
        match node.kind:
            case "name":
                variable = self._read(node.text, need)
                self.marks += [mark.inherited(active) for mark in variable.marks if mark.passes_on]
                return variable
            case "number":
                return Variable(self._all(float(node.text)))
            case "date":
                return Variable(self._all(day_number(date.fromisoformat(node.text))), is_date=True)
            case "text":
                return Variable(self._all(0), [node.text])
            case "NA":
                return Variable(self._all(np.nan))
            case "negative":
                return Variable(-self._numbers(node.parts[0], active))
            case "not":
                return Variable(1 - self._truth(node.parts[0], active))
            case "call":
                return self._call(node, active, need)
        if node.signs[0] in ("and", "or"):
            truths = [self._truth(part, active) for part in node.parts]
            return Variable(reduce(np.minimum if node.signs[0] == "and" else np.maximum, truths))
        if node.signs[0] in COMPARISONS:
            return Variable(self._comparison(node, active))
        return self._arithmetic(node, active)

    def _arithmetic(self, node: Node, active: Mask) -> Variable:
        left = self._quantity(node.parts[0], active)
        for sign, part in zip(node.signs, node.parts[1:], strict=True):
            right = self._quantity(part, active)
            a, b, is_date = left.values, right.values, False
            if "date" in (kinds := (_kind(left), _kind(right))):
                allowed = _DATE_ARITHMETIC.get((kinds[0], sign, kinds[1]))
                if allowed is None and "any" not in kinds:
                    raise self._mistake(
                        node, "a date can only be moved by days, or subtracted from another date"
                    )
                is_date = bool(allowed)
            values = np.where(np.isnan(a) | np.isnan(b), np.nan, _ARITHMETIC[sign](a, b))
            undefined = {}
            if sign == "/":
                undefined["divides by zero"] = (b == 0) & ~np.isnan(a)
            elif sign == "^":
                undefined["divides by zero"] = (a == 0) & (b < 0)
                undefined["takes a root of a negative value"] = (a < 0) & (b % 1 > 0)
            where = replace(node, end=part.end) if part is not node.parts[-1] else node
            left = Variable(self._defined(where, values, active, undefined), is_date=is_date)
        return left

    def _comparison(self, node: Node, active: Mask) -> Matrix:
        sign, (left, right) = node.signs[0], (self.of(part, active) for part in node.parts)
        a, b = left.values, right.values
        missing, kinds = np.isnan(a) | np.isnan(b), {_kind(left), _kind(right)} - {"any"}
        if missing.all() and len(kinds) < 2:
            if "NA" in (part.kind for part in node.parts):
                raise self._mistake(node, "nothing equals NA; write missing(x)")
        elif "text" in (part.kind for part in node.parts) and sign in ("==", "!="):
            column, text = (left, right) if node.parts[1].kind == "text" else (right, left)
            a, b = column.values, self._code(node, column, text.text(0))
        elif kinds == {"text"} and sign in ("==", "!="):
            a, b, _ = on_same_levels(left, right)
        elif "date" in kinds and len(kinds) > 1:
            raise self._mistake(node, "a date can only be compared with a date, as in 2008-01-07")
        elif "text" in kinds:
            a, b = self._as_numbers(node.parts[0], left), self._as_numbers(node.parts[1], right)
        return np.where(missing, np.nan, _COMPARE[sign](a, b))

    def _code(self, node: Node, column: Variable, text: str) -> Matrix:
        code = column.value_of(text)
        if column.is_date or (np.isnan(code) and column.levels is None):
            held = "dates" if column.is_date else "numbers"
            raise self._mistake(
                node, f"text is compared with {held}; give the value as the file does"
            )
        if not (column.values == code).any():
            warn(f"The formula of {self._name} looks for {text!r}, which no row holds.")
        return self._all(code)

    def _call(self, node: Node, active: Mask, need: Need) -> Variable:
        function, first = node.text, node.parts[0]
        if function == "missing":
            return Variable(np.isnan(self.of(first, active, "presence").values) * 1.0)
        if function == "years":
            start, end = (self._days(part, active) for part in node.parts)
            return Variable((end - start) / DAYS_IN_A_YEAR)
        if function == "ifelse":
            return self._choice(node, active, need)
        if function in _OF_ONE_NUMBER:
            x = self._numbers(first, active)
            undefined = {
                "takes the log of zero or of a negative value": (x <= 0) & (function == "log"),
                "takes a root of a negative value": (x < 0) & (function == "sqrt"),
            }
            return Variable(self._defined(node, _OF_ONE_NUMBER[function](x), active, undefined))
        parts = [self._quantity(part, active, need) for part in node.parts]
        columns = [part.values for part in parts]
        if function == "mean":
            values = np.nansum(columns, axis=0) / (~np.isnan(columns)).sum(axis=0)
        else:
            values = reduce(np.fmin if function == "min" else np.fmax, columns)
        return Variable(values, is_date=self._one_kind(node, parts) == "date")

    def _choice(self, node: Node, active: Mask, need: Need) -> Variable:
        truth = self._truth(node.parts[0], active)
        yes = self.of(node.parts[1], active & (truth == 1), need)
        no = self.of(node.parts[2], active & (truth == 0), need)
        if {_kind(yes), _kind(no)} == {"text", "number"}:
            yes, no = map(Variable, map(self._as_numbers, node.parts[1:], (yes, no)))
        kind = self._one_kind(node, [yes, no])
        a, b, levels = on_same_levels(yes, no)
        values = np.select([truth == 1, truth == 0], [a, b], np.nan)
        return Variable(values, levels, is_date=kind == "date")

    def _one_kind(self, node: Node, parts: list[Variable]) -> str:
        if len(kinds := set(map(_kind, parts)) - {"any"}) > 1:
            raise self._mistake(node, "dates are mixed with other values; give values of one kind")
        return kinds.pop() if kinds else "any"

    def _quantity(self, node: Node, active: Mask, need: Need = "value") -> Variable:
        """Numbers or dates."""
        variable = self.of(node, active, "date" if need == "date" else "value")
        return variable if variable.is_date else Variable(self._as_numbers(node, variable))

    def _numbers(self, node: Node, active: Mask) -> Matrix:
        return self._as_numbers(node, self.of(node, active))

    def _as_numbers(self, node: Node, variable: Variable) -> Matrix:
        if variable.is_date:
            raise self._mistake(node, "a date stands in place of a number; use years(from, to)")
        if variable.levels is None:
            return variable.values
        answers = list(map(answer, variable.levels))
        if node.kind != "name" or not all(answers) or len(set(answers)) < len(answers):
            raise self._mistake(
                node,
                'text stands in place of a number; compare it, as in sex == "Male", and put a '
                "column's name in backticks, not in quotes",
            )
        numbers = [float(word == YES) for word in answers]
        coded = (f"{n:g} for {level}" for n, level in zip(numbers, variable.levels, strict=True))
        note(f"In formulas, {node.text} is {' and '.join(coded)}.")
        return np.append(numbers, np.nan)[np.nan_to_num(variable.values, nan=-1).astype(int)]

    def _days(self, node: Node, active: Mask) -> Matrix:
        variable = self.of(node, active, "date")
        if _kind(variable) not in ("date", "any"):
            raise self._mistake(node, "a date is expected, such as a column of them or 2008-01-07")
        return variable.values

    def _truth(self, node: Node, active: Mask) -> Matrix:
        values = self._numbers(node, active)
        self._mark(
            WARNING,
            f"In the formula of {self._name}, the condition {self._place(node)} is neither 0 nor 1 "
            "for {people}, and was taken as true. If another code means no, compare with the code "
            "for yes, as in x == 1.",
            active & ~np.isnan(values) & (values != 0) & (values != 1),
        )
        return np.where(np.isnan(values), np.nan, values != 0)

    def _defined(
        self, node: Node, values: Matrix, active: Mask, undefined: dict[str, Mask]
    ) -> Matrix:
        explained = np.any([self._all(0), *undefined.values()], axis=0)
        too_large = (np.abs(values) > _LARGEST) & ~explained
        for cause, people in (undefined | {"gives too large a number": too_large}).items():
            self._mark(
                FAULT,
                f"`variables.{self._name}.formula`: {self._place(node)} it {cause} for {{people}}; "
                "list codes under `missing_values`, leave those people out with `where`, or give "
                "them a value or NA with `ifelse`",
                active & people,
            )
            values = np.where(people, np.nan, values)
        return values

    def _mark(self, kind: str, text: str, people: Mask) -> None:
        if people.any():
            self.marks.append(Mark(kind, text, people))

    def _all(self, value: float) -> Matrix:
        return np.full(self._size, value, float)

    def _place(self, node: Node) -> str:
        return place(self._formula, node.start, node.end)

    def _mistake(self, node: Node, cause: str) -> InputError:
        return InputError(f"`variables.{self._name}.formula`: {self._place(node)} {cause}")
