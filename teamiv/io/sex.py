"""Each person's sex as one character, however a file codes it."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from teamiv.io.numbers import MISSING_WORDS, category_code
from teamiv.io.tables.base import AnyTable
from teamiv.io.tables.header import fold

MALE, FEMALE, UNKNOWN = "120"

_WORDS = {
    **dict.fromkeys(("1", "m", "male", "man", "men"), MALE),
    **dict.fromkeys(("2", "f", "female", "woman", "women"), FEMALE),
}
_NO_ANSWER = re.compile(
    r"-\d+|[3-9]\d*|u|x|\?|null|none|missing|.*(unknown|other|prefer|skip|refus|not ).*"
)
# NHANES calls it RIAGENDR. UK Biobank's fields 31 and 22001 are spelled as each export has them.
_COLUMN = re.compile(
    r"(genetic|inferred|(self)?reported|biological|birth|is)?(sex[eo]?|gender|male|female)"
    r"(\d|atbirth|code|mf|(fe)?male|f\d+)?|riagendr|geschlecht"
)
_FIELD = re.compile(r"(participant\.)?([fnpx][._]?)?(31|22001)([-._]0[._]0)?", re.IGNORECASE)
_MAX_SPELLINGS = 12


def as_plink_codes(cells: Iterable[str]) -> str:
    """From a genotype file, where 1 is male and 2 female. Empty if nobody's sex is known."""
    cells = list(cells)
    codes = {cell: _WORDS.get(category_code(cell.strip()).lower(), UNKNOWN) for cell in set(cells)}
    return "".join(map(codes.__getitem__, cells)) if set(codes.values()) - {UNKNOWN} else ""


def sex_column(table: AnyTable) -> list[int]:
    """The position of the column whose name says that it holds the sex, if there is one."""
    named = [
        i
        for i, name in enumerate(table.names)
        if _COLUMN.fullmatch(fold(name)) or (_FIELD.fullmatch(name) and not name.isdigit())
    ]
    return sorted(named, key=lambda i: fold(table.names[i]) != "sex")[:1]


def as_two_groups(cells: Sequence[str]) -> str:
    """From a phenotype file, whose two commonest answers are the sexes. Empty if it has none.

    Nothing says what a number means there, so `MALE` is only the likelier of the two to be men.
    """
    counts = Counter(cells)
    plain = {cell: category_code(cell.strip()).lower() for cell in counts}
    if len(set(plain.values())) > _MAX_SPELLINGS:
        return ""
    zero_is_unknown = {"1", "2"} <= set(plain.values())
    answers: Counter[str] = Counter()
    for cell, text in plain.items():
        if not (text in MISSING_WORDS or _NO_ANSWER.fullmatch(text)):
            answers[_WORDS.get(text, text)] += counts[cell]
    if zero_is_unknown:
        del answers["0"]
    commonest = [answer for answer, _ in answers.most_common(2)]
    codes = {answer: answer for answer in commonest if answer in (MALE, FEMALE)}
    free = [code for code in (FEMALE, MALE) if code not in codes]
    codes |= zip(sorted(set(commonest) - set(codes)), free, strict=False)
    of_cell = {cell: codes.get(_WORDS.get(text, text), UNKNOWN) for cell, text in plain.items()}
    return "".join(map(of_cell.__getitem__, cells)) if codes else ""
