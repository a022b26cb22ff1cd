"""The ways to write an insertion or deletion: T/TCA, -/CA, I/D, and I/R or D/R."""

from typing import NamedTuple

DASH = "-"
_CODES = frozenset("IDR")  # insertion, deletion and reference


class Indel(NamedTuple):
    shorter: str
    longer: str
    bases: str = ""
    """Those that only the longer allele has; empty where the alleles do not show them."""

    @property
    def is_coded(self) -> bool:
        return self.shorter in _CODES or self.longer in _CODES

    @property
    def is_spelled_out(self) -> bool:
        return not self.is_coded and self.shorter != DASH


def is_shorthand(allele: str) -> bool:
    return allele == DASH or allele in _CODES


def indel(first: str, second: str) -> Indel | None:
    """None unless one allele is the shorter. I, D or a dash says so even if the other is empty."""
    for shorter, longer in ((first, second), (second, first)):
        if (shorter, longer) in (("D", "I"), ("D", "R"), ("R", "I"), ("D", ""), ("", "I")):
            return Indel(shorter, longer)
        if shorter == DASH and longer in ("I", ""):
            return Indel(shorter, longer)
        if shorter == DASH and _is_sequence(longer):
            return Indel(shorter, longer, longer)
        if _is_sequence(shorter) and _is_sequence(longer) and len(shorter) < len(longer):
            rest = longer.removeprefix(shorter)
            rest = longer.removesuffix(shorter) if rest == longer else rest
            return Indel(shorter, longer, "" if rest == longer else rest)
    return None


def same_indel(one: Indel, other: Indel) -> bool:
    """Whether two pairs, of which one at least is shorthand, can be one variant."""
    if one.is_spelled_out and other.is_spelled_out:
        return False  # their own letters would have matched
    if "R" in one[:2] and "R" in other[:2]:
        return one == other  # an insertion is no deletion
    if one.is_coded or other.is_coded or "" in (one.longer, other.longer):
        return True
    # Within a repeat the same change can start at any of its bases.
    return len(one.bases) == len(other.bases) > 0 and one.bases in 2 * other.bases


def translated(effect: str, other: str, pair: tuple[str, str]) -> tuple[str, str] | None:
    """The effect and other allele in the letters of `pair`, if that is the same indel."""
    ours, theirs = indel(effect, other), indel(*pair)
    if not (ours and theirs and same_indel(ours, theirs)):
        return None
    if effect == ours.shorter:
        return theirs.shorter, theirs.longer
    return theirs.longer, theirs.shorter


def _is_sequence(allele: str) -> bool:
    return bool(allele) and not allele.strip("ACGTN")
