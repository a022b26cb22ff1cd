"""The grammar of `formula`. Its text becomes a tree, and is never run as code."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from teamiv.io.text import did_you_mean, quoted

MAX_LENGTH = 4_000
MAX_NESTING = 20
COMPARISONS = ("==", "!=", "<=", ">=", "<", ">")
FUNCTIONS = {
    **dict.fromkeys(("log", "exp", "sqrt", "abs", "missing"), 1),
    **dict.fromkeys(("mean", "min", "max"), None),
    "years": 2,
    "ifelse": 3,
}
"""How many values each takes; None for two or more."""

_TOKEN = re.compile(
    r"""(?P<date>[0-9]{4}-[0-9][0-9]-[0-9][0-9](?![\w.]))
    |(?P<field>(?:[0-9]{4,}-[0-9]\.[0-9]+|[0-9]{2,}-0\.0|[0-9]+/[0-9]+/[12][0-9]{3})(?![\w.]))
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?![\w.]))
    |(?P<word>[^\W\d][\w.]*)
    |`(?P<name>[^`\0]+)`
    |(?P<text>"[^"\0]*"|'[^'\0]*')
    |(?P<sign>[=!<>]=|[-+/^<>(),]|\*(?!\*))""",
    re.VERBOSE,
)
_INSTEAD = {
    "=": "write == to compare",
    "&": "write `and`",
    "|": "write `or`",
    "!": "write `not`",
    "*": "write ^ for a power",
    ";": "put commas between values",
    "`": "close the backticks around the name",
    **dict.fromkeys("\"'", "close the quotes around the text"),
}
_BACKTICKS = "put a column's name in backticks unless it is a plain word"


@dataclass(frozen=True)
class Node:
    """A part of a formula.

    `kind` is name, number, text, date or NA for a value; call for a function; negative or not for
    what applies to one value; and operation for values with the `signs` between them.
    """

    kind: str
    text: str
    start: int
    end: int
    """Its place in the formula."""
    parts: tuple["Node", ...] = ()
    signs: tuple[str, ...] = ()

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(node.text for node in self.walk() if node.kind == "name"))


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def place(formula: str, start: int, end: int) -> str:
    """Where in a formula something is, for a message."""
    if start >= len(formula.rstrip()):
        return "at its end"
    return f"at character {start + 1} ({quoted(formula[start:end])})"


@lru_cache(maxsize=4096)
def parse(formula: str) -> Node:
    """Raises ValueError, with the place of the mistake."""
    if len(formula) > MAX_LENGTH:
        raise ValueError(
            f"it is longer than the limit of {MAX_LENGTH:,} characters; define parts of it as "
            "variables of their own"
        )
    tree = _Parser(formula).whole()
    if not tree.names:
        raise ValueError(f"it uses no column; {_BACKTICKS}")
    return tree


def _tokens(formula: str) -> Iterator[_Token]:
    at = 0
    while at < len(formula):
        if formula[at].isspace():
            at += 1
            continue
        if not (match := _TOKEN.match(formula, at)):
            fix = _INSTEAD.get(formula[at], _BACKTICKS)
            raise ValueError(f"{place(formula, at, at + 12)} it cannot be read; {fix}")
        kind = match.lastgroup or ""
        text, at = match[kind], match.end()
        if kind == "field":  # as arithmetic, UK Biobank's 4080-0.0 would be 4080
            raise ValueError(
                f"{place(formula, *match.span())} it could mean a column, a date or arithmetic; "
                "put a name in backticks, write a date as YYYY-MM-DD, or put spaces around a sign"
            )
        if kind == "word" and text.lower() in ("and", "or", "not"):
            kind, text = "sign", text.lower()
        elif kind == "text":
            text = text[1:-1]
            kind = "date" if re.fullmatch(r"\d{4}-\d\d-\d\d", text, re.ASCII) else kind
        yield _Token(kind, text, *match.span())
    yield _Token("end", "", at, at)


class _Parser:
    """A method for each level of precedence, from the loosest to the tightest."""

    def __init__(self, formula: str) -> None:
        self._formula, self._tokens = formula, list(_tokens(formula))
        self._at = self._depth = 0

    def whole(self) -> Node:
        tree = self._either()
        if self._next.text == ")":
            raise self._mistake("a parenthesis is closed that was never opened")
        if self._next.kind != "end":
            raise self._mistake(f"a sign such as + or * is expected; {_BACKTICKS}")
        return tree

    def _either(self) -> Node:
        return self._operation(("or",), self._both)

    def _both(self) -> Node:
        return self._operation(("and",), self._denial)

    def _denial(self) -> Node:
        return self._prefixed("not", self._denial) if self._sees("not") else self._comparison()

    def _comparison(self) -> Node:
        node = self._operation(COMPARISONS, self._sum)
        if len(node.signs) > 1 and node.signs[0] in COMPARISONS:
            where = place(self._formula, node.start, node.end)
            raise ValueError(f"{where} comparisons follow each other; join two with `and`")
        return node

    def _sum(self) -> Node:
        return self._operation(("+", "-"), self._product)

    def _product(self) -> Node:
        return self._operation(("*", "/"), self._signed)

    def _signed(self) -> Node:
        while self._sees("+"):
            self._take()
        return self._prefixed("negative", self._signed) if self._sees("-") else self._power()

    def _power(self) -> Node:
        base = self._value()
        if not self._sees("^"):
            return base
        self._take()
        exponent = self._nested(self._signed)
        return Node("operation", "", base.start, self._end, (base, exponent), ("^",))

    def _value(self) -> Node:
        if self._sees("("):
            self._take()
            inner = self._nested(self._either)
            self._close()
            return inner
        if self._next.kind in ("sign", "end"):
            raise self._mistake("a column, a number or a function is expected")
        if self._next.kind == "date":
            try:
                date.fromisoformat(self._next.text)
            except ValueError:
                raise self._mistake("this is no day of the calendar") from None
        if self._next.kind == "number" and float(self._next.text) > 1e100:
            raise self._mistake("the number is too large")
        token = self._take()
        if token.kind != "word":
            return Node(*token)
        if self._sees("("):
            return self._call(token)
        return Node("NA" if token.text == "NA" else "name", *token[1:])

    def _call(self, token: _Token) -> Node:
        name, where = token.text.lower(), place(self._formula, token.start, token.end)
        if name not in FUNCTIONS:
            raise ValueError(
                f"{where} there is no such function{did_you_mean(name, FUNCTIONS)}; the functions "
                f"are {', '.join(FUNCTIONS)}"
            )
        parts: list[Node] = []
        while not parts or self._sees(","):
            self._take()
            parts.append(self._nested(self._either))
        self._close()
        if len(parts) != (FUNCTIONS[name] or max(len(parts), 2)):
            wanted = {None: "two or more values", 1: "one value", 2: "two dates", 3: "three values"}
            raise ValueError(f"{where} {name} takes {wanted[FUNCTIONS[name]]}, not {len(parts)}")
        return Node("call", name, token.start, self._end, tuple(parts))

    def _operation(self, signs: tuple[str, ...], operand: Callable[[], Node]) -> Node:
        """One node for a whole run, so that a long sum makes no deep tree."""
        start, parts, between = self._next.start, [operand()], []
        while self._sees(*signs):
            between.append(self._take().text)
            parts.append(operand())
        if not between:
            return parts[0]
        return Node("operation", "", start, self._end, tuple(parts), tuple(between))

    def _prefixed(self, kind: str, operand: Callable[[], Node]) -> Node:
        start, part = self._take().start, self._nested(operand)
        return Node(kind, "", start, self._end, (part,))

    def _nested(self, read: Callable[[], Node]) -> Node:
        if self._depth == MAX_NESTING:
            raise self._mistake(
                f"it is nested deeper than the limit of {MAX_NESTING} levels; define parts of it "
                "as variables of their own"
            )
        self._depth += 1
        node = read()
        self._depth -= 1
        return node

    def _close(self) -> None:
        if not self._sees(")"):
            raise self._mistake("a closing parenthesis or a sign is expected")
        self._take()

    @property
    def _next(self) -> _Token:
        return self._tokens[self._at]

    @property
    def _end(self) -> int:
        return self._tokens[self._at - 1].end

    def _sees(self, *signs: str) -> bool:
        return self._next.kind == "sign" and self._next.text in signs

    def _take(self) -> _Token:
        self._at += 1
        return self._tokens[self._at - 1]

    def _mistake(self, cause: str) -> ValueError:
        return ValueError(f"{place(self._formula, self._next.start, self._next.end)} {cause}")
