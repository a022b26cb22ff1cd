"""Formulas against pandas, and the mistakes that they may hold."""

import random
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from teamiv.cohort.derived.formulas import evaluate
from teamiv.cohort.variables.marks import FAULT, WARNING
from teamiv.cohort.variables.variable import Variable
from teamiv.config.definition_words import in_words
from teamiv.config.definitions import Definition, Definitions
from teamiv.config.formulas import MAX_LENGTH, MAX_NESTING, parse
from teamiv.config.load import validate
from teamiv.errors import InputError
from teamiv.io.notes import gathering_notes

N = 60
_RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "a": _RNG.normal(size=N).round(2),
        "b.2": _RNG.integers(0, 3, N) * 1.0,
        "4080-0.0": _RNG.lognormal(size=N).round(2),
    }
).mask(_RNG.random((N, 3)) < 0.15)
COLUMNS = {name: Variable(values.to_numpy()) for name, values in TABLE.items()} | {
    "born": Variable(np.resize([0, 365.0, np.nan], N), is_date=True),
    "seen": Variable(np.resize([1461, 730.0, 730], N), is_date=True),
    "sex": Variable(np.resize([0, 1.0, np.nan], N), ["F", "M"]),
    "treated": Variable(np.resize([1, 0.0, 1], N), ["No", "Yes"]),
}


def computed(formula):
    with gathering_notes(log=False):
        return evaluate("x", formula, N, lambda name, need: COLUMNS.get(name, COLUMNS["a"]))


def strictly(result, *inputs):
    """Missing where an input is, or where there is no usable number."""
    result = result.astype(float)
    return result.mask(pd.concat(inputs, axis=1).isna().any(axis=1) | (result.abs() > 1e100))


LEVELS = {"or": 0, "and": 1, "<": 3, ">=": 3, "==": 3, "!=": 3, "+": 4, "-": 4, "*": 5, "/": 5}
METHODS = {"<": "lt", ">=": "ge", "==": "eq", "!=": "ne", "+": "add", "-": "sub", "*": "mul"}


def random_formula(rng, depth):
    """Its text with no needless parentheses, its level of precedence, and pandas' values."""

    def part(least=0):
        text, level, values = random_formula(rng, depth - 1)
        return text if level >= least else f"({text})", values

    kind = rng.choice(["sign"] * 4 + ["power", "minus", "not", "of one", "of many", "ifelse"])
    if depth <= 0 or rng.random() < 0.1:
        if rng.random() < 0.25:
            return str(number := rng.choice([0, 1, 2, 0.5])), 9, pd.Series([number * 1.0] * N)
        return f"`{(name := rng.choice(list(TABLE)))}`", 9, TABLE[name]
    if kind == "sign":
        level = LEVELS[sign := rng.choice(list(LEVELS))]
        (left, x), (right, y) = part(level + (level == 3)), part(level + 1)
        if level < 2:
            values = x.ne(0) & y.ne(0) if sign == "and" else x.ne(0) | y.ne(0)
        else:
            values = getattr(x, METHODS.get(sign, "div"))(y)
        return f"{left} {sign} {right}", level, strictly(values, x, y)
    if kind == "power":
        (left, x), (right, y) = part(9), part(6)
        return f"{left}^{right}", 7, strictly(x**y, x, y)
    if kind == "minus":
        text, x = part(6)
        return f"-{text}", 6, -x
    if kind == "not":
        text, x = part(2)
        return f"not {text}", 2, strictly(x.eq(0), x)
    if kind == "of one":
        name, (text, x) = rng.choice(["log", "exp", "sqrt", "abs", "missing"]), part()
        values = x.isna() * 1.0 if name == "missing" else strictly(getattr(np, name)(x), x)
        return f"{name}({text})", 9, values
    texts, (x, y, z) = zip(part(), part(), part(), strict=True)
    if kind == "ifelse":
        return f"ifelse({', '.join(texts)})", 9, y.where(x.ne(0), z).mask(x.isna())
    name = rng.choice(["mean", "min", "max"])
    return f"{name}({', '.join(texts)})", 9, getattr(pd.concat([x, y, z], axis=1), name)(axis=1)


@pytest.mark.parametrize("seed", range(4))
def test_random_formulas_agree_with_pandas(seed):
    rng, compared = random.Random(seed), 0
    for _ in range(50):
        with np.errstate(all="ignore"):
            text, _, expected = random_formula(rng, 3)
        if "`" in text:
            np.testing.assert_allclose(computed(text).values, expected, rtol=1e-9, err_msg=text)
            compared += expected.notna().sum()
    assert compared > 1000


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("years(born, seen)", [4, 365 / 365.25, np.nan]),
        ("years(1970-01-02, min(born, seen) + 1)", [0, 365 / 365.25, 730 / 365.25]),
        ("seen - born", [1461, 365, np.nan]),
        ("seen > '1973-01-01'", [1, 0, 0]),
        ('sex == "m"', [0, 1, np.nan]),
        ("15 * treated", [15, 0, 15]),
        ("ifelse(treated, NA, 2) + missing(born)", [np.nan, 2, np.nan]),
        ("-2^2^-1 * treated", [-(2**0.5), 0, -(2**0.5)]),
        ("missing(born) OR born < seen", [1, 1, np.nan]),
    ],
)
def test_dates_text_and_missing_values(formula, expected):
    np.testing.assert_allclose(computed(formula).values[:3], expected)


def marked(formula, kind=FAULT):
    return {mark.text: mark.people.sum() for mark in computed(formula).marks if mark.kind == kind}


def test_a_fault_has_its_place_and_its_people():
    [(text, count)] = marked("1 + a / b.2").items()
    assert "`variables.x.formula`: at character 5 ('a / b.2') it divides by zero" in text
    assert count == (TABLE.a.notna() & (TABLE["b.2"] == 0)).sum()
    assert list(marked("log(a)").values()) == [(TABLE.a <= 0).sum()]
    assert list(marked("sqrt(a) + a^0.5").values()) == [(TABLE.a < 0).sum()] * 2
    assert marked("ifelse(a > 0, log(a), 0)") == {}
    assert list(marked("ifelse(b.2, 1, 0)", WARNING).values()) == [(TABLE["b.2"] == 2).sum()]


def refusal(**variables):
    analysis = {"exposure": "x", "outcome": "y", "score": "s"}
    with pytest.raises(InputError) as caught:
        validate({"phenotypes": "p", "variables": variables, "analyses": {"a": analysis}}, "config")
    return str(caught.value)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("a +", "at its end a column, a number or a function is expected"),
        ("(a + b", "at its end a closing parenthesis"),
        ("a b", "at character 3 ('b') a sign such as"),
        ("a = 1", "write == to compare"),
        ("a ** 2", "write ^ for a power"),
        ("1 < a < 3", "join two with `and`"),
        ("2 * logg(a)", "at character 5 ('logg') there is no such function (did you mean 'log'?)"),
        ("ifelse(a, 1)", "ifelse takes three values, not 2"),
        ("a + 4080-0.0", "put a name in backticks"),
        ("a > 31/10/2022", "write a date as YYYY-MM-DD"),
        ("a > 2022-02-30", "no day of the calendar"),
        ("21001", "it uses no column"),
        ("__import__('os').system('true')", "at character 17"),
        ("a" + " + a" * MAX_LENGTH, "limit of 4,000 characters"),
        ("(" * 21 + "a" + ")" * 21, "limit of 20 levels"),
        ("-" * 3000 + "a", "limit of 20 levels"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_names_the_variable_and_the_place(formula, message):
    assert "`variables.x.formula`: " in (text := refusal(x={"formula": formula}))
    assert message in text


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("born * 2", "a date can only be moved by days"),
        ("born > 2000", "only be compared with a date"),
        ("min(born, a)", "dates are mixed"),
        ("sex + 1", "text stands in place of a number"),
        ("a == 'high'", "text is compared with numbers"),
        ("a == NA", "write missing(x)"),
    ],
)
def test_values_of_the_wrong_kind(formula, message):
    with pytest.raises(InputError, match=r"`variables\.x\.formula`: at character 1 ") as caught:
        computed(formula)
    assert message in str(caught.value)


def test_a_cycle_is_spelled_out():
    assert "cycle x → x" in refusal(x={"formula": "x + 1"})
    mi = {"diagnoses": {"date": "d"}, "start": "x"}
    assert "x → mi_prevalent → mi → x" in refusal(x={"formula": "mi_prevalent"}, mi=mi)


def test_formulas_at_the_limits_work():
    deep = "a"
    for _ in range(MAX_NESTING):
        deep = f"abs(0 or 1 and 0 < 1 + 2 * {deep}^2)"
    with pytest.raises(ValueError, match="nested deeper"):  # the last power is one level more
        parse(deep)
    deep = deep.replace("a^2", "a")
    np.testing.assert_array_equal(computed(deep).values, TABLE.a * 0 + 1)
    assert words(deep).count("the absolute value") == MAX_NESTING
    np.testing.assert_allclose(computed("+".join(["a"] * 2000)).values, 2000 * TABLE.a)


def words(formula):
    entries = {"the result": Definition(formula=formula)}
    definitions = Definitions(lambda name: entries.get(name, Definition()))
    return in_words(definitions, entries)["the result"]


def test_a_formula_in_words():
    assert words("ifelse(statin == 1 and not missing(a), a / 0.7, a)") == (
        "We defined the result as (a divided by 0.7) if statin is 1 and it is not so that (a is "
        "missing), and otherwise a."
    )
    assert words("a >= 30") == "We defined the result as 1 if a is at least 30, and otherwise 0."


def test_fuzzed_formulas_give_values_or_clear_errors():
    rng, evaluated = random.Random(1), 0
    pieces = [*COLUMNS, *"+-*/^(),<`'\"=.{}\\ \n\0é²٣", "==", " and ", " not ", "1e999", "0", "NA"]
    pieces += ["log(", "years(", "ifelse(", "min(", "missing(", "2008-01-07", "'M'", "1.5"]
    seeds = ["ifelse( a > 0 , born , seen ) - born", "years( born , min( seen , born ) ) * treated"]
    seeds += ["sex == 'M' and not missing( sex )", "ifelse( treated , sex , 'M' ) != sex"]
    for _ in range(6000):
        parts = rng.choice(seeds).split()
        for _ in range(rng.randrange(1, 3)):
            parts[rng.randrange(len(parts))] = rng.choice(pieces)
        try:
            parse(formula := rng.choice([" ", ""]).join(parts))
        except ValueError as error:
            assert str(error).startswith(("at character", "at its end", "it uses no")), formula
            continue
        assert words(formula).startswith("We defined")
        with suppress(InputError):
            assert not np.isinf(computed(formula).values).any()
            evaluated += 1
    assert evaluated > 200
