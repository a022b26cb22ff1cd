"""Find the values of a column that look like codes for no answer. Nothing here drops one.

A code is a pile of one value where the rest of the column has run out. Familiar codes, such as 999
or -3, need less evidence than other values.
"""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from teamiv.io.numbers import code_text

_FAMILIAR = re.compile(
    r"-?(9+[5-9]|9+\.9*[7-9]|6{2,}|7{2,}|8{2,}|7+\.7+|8+\.8+)|-([1-9]|1[0-3]|121|313|818)"
)
_NO_ANSWER = re.compile(
    r"(i |patient |participant |pt )?"
    r"(missing|unknown|refus(ed?|al)|declined?|(prefer(s|red)?|choose|chose|(would )?rather) not"
    r"|do(n.?t| not|es not) (know|remember|wish)|can.?(no)?t (remember|recall)|unsure|unspecified"
    r"|no (answer|response|reply|data|information|matching concept)|unable to (obtain|answer)"
    r"|not (answered|applicable|ascertained|asked|available|collected|disclosed|given|known"
    r"|measured|provided|recorded|reported|specified|stated|sure)|skip(ped)?|unanswered"
    r"|undisclosed|unavailable|inapplicable)\b.*"
    r"|pmi\b(?!.*\b(other|none)\b).*|.*\b(prefer not to answer|or skipped)\b.*"
    r"|null|dk|unk|pna|n/a|\?+|-+|#(value|ref|div/0|num)!|#name\?"
)
_LEAD_IN = re.compile(r"^[(\[<]|[)\]>]$|^-?\d+[\s.:=)-]+(?=[a-z])|^(?!pmi)[\w ]+: ")
"""Brackets, a code before its label, or the question before its answer."""
_MOST_AT_ONE_END = 6
_MANY_VALUES = 20


def means_no_answer(name: str) -> bool:
    """Whether a level's name says so. NONE, in capitals, is what plink2 writes."""
    words = _LEAD_IN.sub("", name[:200].casefold().replace("_", " "))
    return name == "NONE" or _NO_ANSWER.fullmatch(words) is not None


def is_filler(label: str) -> bool:
    """Whether a group's label is one that people write for "no group"."""
    return label == "0" or means_no_answer(label.upper()) or bool(_FAMILIAR.fullmatch(label))


@dataclass(frozen=True)
class Tally:
    """The distinct values of a column in rising order, and how many people have each."""

    values: NDArray[np.float64]
    counts: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, which: slice | NDArray[np.bool_]) -> "Tally":
        return Tally(self.values[which], self.counts[which])

    @property
    def n(self) -> int:
        return int(self.counts.sum())

    def count(self, value: float) -> int:
        return self[self.values == value].n

    def quantile(self, share: float) -> float:
        return float(self.values[np.searchsorted(np.cumsum(self.counts), share * self.n)])

    @property
    def iqr(self) -> float:
        return self.quantile(0.75) - self.quantile(0.25)

    def without(self, codes: list[float]) -> "Tally":
        return self[~np.isin(self.values, codes)]

    def mirrored(self) -> "Tally":
        return Tally(-self.values[::-1], self.counts[::-1])


def likely_codes(tally: Tally, *, familiar_only: bool = False) -> list[float]:
    codes: list[float] = []
    for _ in range(2):  # codes at one end can hide those at the other
        codes += _at_the_top(tally.without(codes), 1, familiar_only)
        codes += _negative_codes(tally.without(codes))
        codes += _at_the_top(tally.without(codes).mirrored(), -1, familiar_only)
    return sorted(codes + _piles_in_a_tail(tally.without(codes)))


def plink_zero(tally: Tally, *, two_groups: bool) -> bool:
    """Whether a column of 0, 1 and 2 may follow PLINK, for which 0 is missing."""
    if tally.values.tolist() != [0, 1, 2]:
        return False
    return two_groups or tally.count(0) < min(0.2 * tally.n, tally.count(1))


def _familiar(value: float) -> bool:
    return _FAMILIAR.fullmatch(code_text(value)) is not None


def _at_the_top(tally: Tally, sign: int, familiar_only: bool) -> list[float]:
    """The longest run of highest values that stands apart. `sign` undoes a mirroring."""
    for size in range(min(_MOST_AT_ONE_END, len(tally) - 2), 0, -1):
        body, top = tally[:-size], tally[-size:]
        values = [sign * value + 0.0 for value in top.values.tolist()]
        if values == [0]:
            apart = _zero_apart(body, top)
        elif all(map(_familiar, values)) and (sign > 0) == (values[0] > 0):
            apart = _familiar_apart(body, top, small=_within_a_scores_reach(values[0], body))
        elif sign > 0 and set(values) <= {7, 8, 9} and (np.diff(body.values) == 1).all():
            apart = _digits_apart(body, top)
        else:
            apart = not familiar_only and _strange_apart(body, top, values)
        if apart:
            return values
    return []


def _within_a_scores_reach(value: float, mirrored_body: Tally) -> bool:
    """-1 to -6, or down to -13 where other whole numbers run below zero."""
    lowest = -mirrored_body.values[-1]
    return (-14 if lowest < 0 and lowest % 1 == 0 else -7) < value < 0


def _gap(body: Tally, top: Tally) -> float:
    return float(top.values[0] - body.values[-1])


def _chance(body: Tally, top: Tally, gaps: float = 1.5) -> float:
    """The chance of so wide a gap under an exponential tail, as after a cap or in a skewed trait.

    With c people beyond the gap and m within its width before it, that is about (c / (c + m))ᶜ,
    and more where rounding makes up part of the gap. It is 1 unless the gap is more than `gaps`
    times the body's last few.
    """
    gap, steps = _gap(body, top), np.diff(body.values[-4:])
    if gap <= gaps * steps.max():
        return 1.0
    m, step = body[body.values >= body.values[-1] - gap].n, steps.min()
    return float((top.n / (top.n + m)) ** (top.n * (gap - step) / (gap + step)))


def _familiar_apart(body: Tally, top: Tally, *, small: bool) -> bool:
    """`small` is for negative codes that a score may well reach."""
    lone = top.n == 1 and len(body) >= _MANY_VALUES / 2  # as the top of a skewed trait can be
    if _gap(body, top) > (4 if lone else 2) * np.ptp(body.values):
        return True
    return top.counts.max() > 1 + small and _chance(body, top) < (1e-6 if small else 1e-3)


def _zero_apart(body: Tally, top: Tally) -> bool:
    """Many zeros are more likely real, as for those who never smoked; so are a count's."""
    if top.n > body.n:
        return False
    counts = not (body.values % 1).any() and abs(body.quantile(0.5)) < 50
    widths = 2 if counts or top.n > body.n / 3 else 0.5
    wide = _gap(body, top) > widths * body.iqr and len(body) >= _MANY_VALUES / 2
    return wide and top.n > 1 and _chance(body, top, gaps=3) < 1e-3


def _digits_apart(body: Tally, top: Tally) -> bool:
    """7, 8 or 9 after a short scale. Days of a week may lack only the 6."""
    if top.values.tolist() == [7] and _gap(body, top) < 3:
        return False
    return _familiar_apart(body, top, small=False)


def _strange_apart(body: Tally, top: Tally, values: list[float]) -> bool:
    piled = all(n > 2 or _familiar(v) for v, n in zip(values, top.counts, strict=True))
    if not piled or top.n > body.n:
        return False
    gap, width = _gap(body, top), float(np.ptp(body.values))
    if len(body) < _MANY_VALUES / 2:
        return gap > 5 * width
    far = len(body) >= _MANY_VALUES and gap > max(width / 2, 2 * body.iqr)
    return gap > width or (far and _chance(body, top, gaps=3) < 1e-8)


def _negative_codes(tally: Tally) -> list[float]:
    """A few whole negative numbers in a column that does not otherwise run below zero."""
    low, body = tally[tally.values < 0], tally[tally.values >= 0]
    codes: list[float] = low.values.tolist()
    if not 0 < len(low) <= 8 or len(body) < 2 or low.n < 2 or not all(map(_familiar, codes)):
        return []
    if body[body.values % 1 != 0].n > body.n / 2:
        return codes
    positive = body.values[body.values > 0]
    if positive.tolist() == low.mirrored().values.tolist():  # a scale such as -2 to 2
        return codes if codes == [-1] and low.n < min(0.1 * tally.n, body.count(1) / 2) else []
    step = int(np.gcd.reduce(np.minimum(positive, 1e15).astype(np.int64))) or 1
    run = 0  # how far the values run on below zero, as those of a change score do
    while body.count(0) and -(run + 1) * step in codes:
        run += 1
    if run > 2 or low.n > body.n * 2:
        return []
    off_grid = len(positive) > 3 and (low.values % step).any()  # as -1 among multiples of 5
    if len(body) == 2 or off_grid or _chance_of_holes(low, body) < 2e-4:
        return codes
    return codes if run and (_cut_off(tally, run, step) or _lopsided(low, body, step)) else []


def _chance_of_holes(low: Tally, body: Tally) -> float:
    """The chance that a geometric tail below the body skips the values that nobody has."""
    depths = (body.values[0] - low.values) / max(np.diff(body.values[:4]).min(), 1)
    total = float(depths @ low.counts)
    ratio = total / (total + low.n + body.counts[0])
    skipped = np.maximum(depths - np.arange(len(low), 0, -1), 0)
    return float(ratio ** (skipped @ low.counts)) if low[skipped > 0].n > 1 else 1.0


def _lopsided(low: Tally, body: Tally, step: int) -> bool:
    """Whether a count that piles up at zero has a long tail above it, and only -1 and -3 below."""
    positive = body[1:]
    return (
        set(low.values.tolist()) <= {-1, -3}
        and body.counts.argmax() == 0
        and positive[positive.values > 3 * step].n > max(20, 3 * low.n)
        and positive.values[-1] > 4 * positive.quantile(0.5)
    )


def _cut_off(tally: Tally, run: int, step: int) -> bool:
    """Whether the values stop at -1 or -2 where a tail that thins out would not."""
    last, second, third = (tally.count((k - run) * step) for k in range(3))
    if last < 5 or tally.values[0] < -run * step or tally.values[-1] < (run + 3) * step:
        return False
    # Under a normal curve, the logs of the counts have equal second differences.
    expected_next = min(third, 3 * second) * (last / max(second, 1)) ** 3
    return expected_next > 8 or (run == step == 1 and last >= 12 and second > 1.5 * third)


def _piles_in_a_tail(tally: Tally) -> list[float]:
    """A familiar code that a few real values lie beyond, such as 99 among BMIs up to 110."""
    if len(tally) < _MANY_VALUES:
        return []
    middle, iqr = tally.quantile(0.5), tally.iqr
    piles = tally[(tally.counts >= 5) & (np.abs(tally.values - middle) > 3 * iqr)]
    familiar = [value for value in piles.values.tolist() if _familiar(value)]
    rest = tally.without(familiar)
    return [
        value
        for value in familiar
        if tally.count(value)
        > 4 + 2 * rest[np.abs(rest.values - value) < abs(value - middle) / 3].n
    ]
