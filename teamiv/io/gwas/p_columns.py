"""Find the column of p-values. Missing it would make an instrument of every variant."""

import math
import re
from collections.abc import Collection
from itertools import islice

from teamiv.errors import InputError
from teamiv.io.gwas.codes import CODES
from teamiv.io.gwas.sources import Source
from teamiv.io.limits import MAX_CANDIDATES
from teamiv.io.notes import note, some, warn
from teamiv.io.numbers import to_number
from teamiv.io.tables.header import fold

P_ROLES = ("p", "log10p")

# Folded names that say all there is to say. Those of one entry are equals; earlier entries win.
_PLAIN = {
    "p": ("p pvalue pval", "pvalexposure", "pboltlmm", "pboltlmminf", "plinreg", "pwald"),
    "log10p": ("log10p neglog10pvalue neglog10p mlog10p mlogp logp pvaluemlog",),
}
_P_WORD = re.compile(
    r"(neg|negative|minus|m|n)?(log|log10|10)?(p|pv|pvals?|pvalues?)?|val|values?|lp"
)
_P = re.compile(r"p|pv|.*pval.*")
_LOG_P = re.compile(r"lp|.*log(10)?p(v|val.*)?")
_LOG = re.compile(r"(neg|negative|minus|m|n)?log(10)?")
# Tests of something else than the association, and remarks on a p-value.
_OTHER_TEST = re.compile(
    r"(p|pval)?(het|hwe|hardy|miss).*|.*het|hw|q|cochran.*|origin|text|threshold|annotation"
)
_CORRECTED = re.compile(r"fdr|bonf.*|holm|sidak|bh|ln|lnp.*")
_NEVER_P = re.compile(r".*(af|freq|frq|beta|effect|weight|err|var).*|se|b|r2|info|cm|genpos")
_STATISTIC = re.compile(r"z|t|[zt]?stat(istic)?|zscore|chisq|chi2|lod|bf|.*log10.*|logp.*")
_TINY = 1e-6
_ROWS_SAMPLED = 1000


def words(name: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", name.lower())


def qualifiers(name: str) -> list[str]:
    """The words of a p-value column's name that say whose it is, as EUR in pval_EUR."""
    return [word for word in words(name) if not _P_WORD.fullmatch(word)]


def find_p(table: Source, taken: Collection[int], threshold: float) -> dict[str, int]:
    """The position of `p`, of `log10p` or of both, among the columns that are not `taken`."""
    free = {i: name for i, name in enumerate(table.names) if i not in taken}
    folded = {i: fold(name) for i, name in free.items()}
    for p, beta in (("pj", "bj"), ("pc", "bc")):  # GCTA-COJO selects by these, not by its p
        if {p, beta} <= set(folded.values()):
            return {"p": next(i for i in free if folded[i] == p)}
    family = {i: role for i, name in free.items() if (role := _role_by_name(name))}
    found: dict[str, int] = {}
    for role, ranks in _PLAIN.items():
        equals = ({i: role for i in free if folded[i] in rank.split()} for rank in ranks)
        if best := next(filter(None, equals), None):
            found |= _one_of(table, best, threshold) if not found else {role: min(best)}
    if found:
        if others := [free[i] for i in family if i not in found.values() and qualifiers(free[i])]:
            note(
                f"{table.path.name} also has {some(others)}; `p_threshold` was applied to "
                f"{free[next(iter(found.values()))]}. `variant_columns` names another."
            )
        return found
    if family := _with_numbers(table, family):
        return _one_of(table, family, threshold)
    return {}


def refuse_unnamed_p(table: Source, taken: Collection[int]) -> None:
    """Without a recognised column, ask about any whose values could be p-values."""
    free = {i: words(name) for i, name in enumerate(table.names) if i not in taken}
    least = {
        i: 1.0
        for i, parts in free.items()
        if not any(_OTHER_TEST.fullmatch(word) or _NEVER_P.fullmatch(word) for word in parts)
    }
    for _, cells in islice(table.rows(), MAX_CANDIDATES):
        for i in list(least):
            value = to_number(cells[i].strip())
            if (value < 0 and value not in CODES) or value > 1:
                del least[i]
            elif value > 0:
                least[i] = min(least[i], value)
        if not least:
            break
    if suspects := [table.names[i] for i in least if least[i] < _TINY]:
        raise InputError(
            f"{table.path}: {some(list(map(repr, suspects)))} may hold p-values; say so with "
            f"`variant_columns: {{p: {suspects[0]!r}}}`, or use every row with `p_threshold: 1`"
        )
    statistics = [
        table.names[i]
        for i, parts in free.items()
        if any(_STATISTIC.fullmatch(word) or _CORRECTED.fullmatch(word) for word in parts)
    ]
    if statistics:
        warn(
            f"{table.path.name} has {some(statistics)} but no p-values, so every row is a "
            "candidate. Name a column under `variant_columns` as `p` or `log10p`, or set "
            "`p_threshold: 1` if all rows are meant."
        )


def _role_by_name(name: str) -> str:
    parts = words(name)

    def has(pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.fullmatch, parts))

    if has(_OTHER_TEST) or has(_CORRECTED):
        return ""
    if has(_LOG_P) or (has(_P) and has(_LOG)):
        return "log10p"
    return "p" if has(_P) or re.match(r"pr\s*\(>|pr\.\.\.[tz]", name.lower()) else ""


def _with_numbers(table: Source, columns: dict[int, str]) -> dict[int, str]:
    """Leave out columns of words, such as p_arm."""
    start = [cells for _, cells in islice(table.rows(), _ROWS_SAMPLED)] if columns else []

    def worded(i: int) -> bool:
        cells = {row[i].strip().lower() for row in start} - {"", "na", "nan", ".", "inf"}
        return bool(cells) and not any(re.match(r"[<≤ +−-]*[.,]?\d", cell) for cell in cells)

    return {i: role for i, role in columns.items() if not worded(i)}


def _one_of(table: Source, columns: dict[int, str], threshold: float) -> dict[str, int]:
    """The first column, provided that the choice does not change which rows pass."""
    first = min(columns)
    if len(columns) > 1 and threshold < 1:
        least = -math.log10(threshold)
        for _, cells in table.rows():
            values = ((to_number(cells[i].strip()), role) for i, role in columns.items())
            passes = {0 <= v <= threshold if role == "p" else abs(v) >= least for v, role in values}
            if len(passes) > 1:
                raise InputError(
                    f"{table.path} has several columns of p-values, which select different "
                    f"variants: {some([table.names[i] for i in columns])}; choose one, as in "
                    f"`variant_columns: {{{columns[first]}: {table.names[first]!r}}}`"
                )
    return {columns[first]: first}
