"""Understand the rows of one index file."""

import math
import re
from functools import cached_property

from teamiv.errors import InputError, private
from teamiv.io import loci
from teamiv.io.genotypes.sites import Wanted
from teamiv.io.gwas.codes import CODES, clear_coded_effects
from teamiv.io.gwas.columns import (
    CATALOG_ALLELE,
    NOT_ADDITIVE,
    OF_WEIGHTS,
    find_columns,
    id_positions,
)
from teamiv.io.gwas.effects import settle_effects
from teamiv.io.gwas.p_columns import P_ROLES, find_p, refuse_unnamed_p
from teamiv.io.gwas.records import Index, IndexVariant
from teamiv.io.gwas.sources import Source
from teamiv.io.notes import counted, note
from teamiv.io.numbers import MISSING_WORDS, plain, to_number
from teamiv.io.tables.header import fold
from teamiv.io.text import quoted

_ABSENT = MISSING_WORDS | {"nr", "ns", "?", "null"}
_DASHES = {"-", "--", "\N{EN DASH}", "\N{EM DASH}"}
_HELPERS = ("test", "ref", "alt", "interval", "trait", *OF_WEIGHTS)
_LEAST_ODDS = 0.5
_DOWNWARD = re.compile(r"decreas\w*|lower\w*")
_UPWARD = re.compile(r"increas\w*|higher")


class RowReader:
    """Turns the cells of a row into an `IndexVariant`."""

    def __init__(self, table: Source, named: dict[str, int], p_threshold: float) -> None:
        self.table, path = table, table.path
        self._ids = id_positions(table, find_columns(table, named), chosen="variant" in named)
        if named.keys().isdisjoint(P_ROLES):
            named = named | find_p(table, named.values(), p_threshold)
        self.columns = find_columns(table, named)
        self._original = find_columns(table, named, harmonised=False)
        if not self._ids and not {"chromosome", "position"} <= self.columns.keys():
            raise InputError(
                f"{path} has no column of variant IDs, such as rsid or SNP, nor of chromosome and "
                "position; add a header line, or name it with `variant_columns: {variant: NAME}`"
            )
        self._p = self.columns.get("p")
        self.has_p = self._p is not None or "log10p" in self.columns
        if not self.has_p and p_threshold < 1:
            known = [
                at for role, at in self.columns.items() if role in named or role not in OF_WEIGHTS
            ]
            refuse_unnamed_p(table, [*known, *self._ids])
        self._catalog = CATALOG_ALLELE in map(fold, table.names)
        self._named = named
        self._unweighted: set[int] = set()
        self._coded: set[str] = set()
        """The roles in whose columns a code such as -9 stood for a missing value."""
        self._doubt = ""
        """Why no effect of the file can be a weight."""
        self._any_negative = self._any_downward = False

    def p_value(self, line: int, cells: list[str]) -> float:
        if self._p is not None:
            try:
                if 0 <= (p := float(cells[self._p])) <= 1:
                    return p
            except ValueError:
                pass
        return self._significance(line, cells)[0]

    def is_wanted(self, cells: list[str], wanted: Wanted) -> bool:
        """A quick look, for a file of millions of rows."""
        at = self.columns.get("position")
        position = "" if at is None else cells[at].strip()
        for name in [cells[i].strip() for i in self._ids] or [""]:
            place = (
                position
                if position.isdecimal()
                else str(loci.locus_in(position or name)[1] or position)
            )
            if wanted.holds("", place, name):
                return True
        return False

    def trait(self, cells: list[str]) -> str:
        return self._text(cells, self.columns.get("trait"))

    def variant(self, line: int, cells: list[str]) -> IndexVariant:
        columns = self.columns
        if not self._text(cells, columns.get("effect_allele")):
            columns = self._original  # the Catalog could not harmonise this row
        text = {role: self._text(cells, position) for role, position in columns.items()}
        names = [name for i in self._ids if (name := self._word(cells, i))]
        effect, other = self._alleles(cells, columns)
        pair = next(filter(None, map(loci.alleles_in, [*names, text.get("position", "")])), ())
        from_id = bool(pair) and not effect
        if from_id:
            other, effect = pair
        elif pair and not other:
            other = _partner(effect, pair)
        eaf = self._uncoded(self._number(line, cells, columns.get("eaf")), "eaf")
        if not 0 <= eaf <= 1 and not math.isnan(eaf):
            raise self._fault(line, cells, columns["eaf"], "a frequency between 0 and 1")
        if any(text.get(kind, "").lower() == "true" for kind in NOT_ADDITIVE):
            self._unweighted.add(line)
        return IndexVariant(
            line,
            names[0] if names else "",
            *self._locus(line, cells, columns, names),
            effect,
            other,
            eaf,
            self._beta(line, cells, columns),
            *self._significance(line, cells),
            aliases=self._aliases(names),
            alleles_from_id=from_id,
            file=str(self.table.path),
            se=to_number(text.get("se", "")),
            z=to_number(text.get("z", "")),
            maf=to_number(text.get("maf", "")),
            n=self._size(text),
            unit=self._unit(text),
        )

    def settle_effects(self, index: Index) -> None:
        """Give the variants their weights, or say why they can have none."""
        name, at = self.table.path.name, self.columns.get("beta")
        self._coded |= clear_coded_effects(index.variants)
        heading = "" if at is None else self.table.names[at]
        sure = self._catalog or "beta" in self._named
        if self._any_downward and not self._any_negative and not sure and heading:
            self._doubt = (
                f"no effect in {heading} is negative, though its column of directions has some; "
                f"give the effects their signs, or set `variant_columns: {{beta: {heading}}}`"
            )
        if self._doubt:
            return note(f"{name} gives no weights for an allele score: {self._doubt}.")
        settle_effects(index.variants, name, heading, sure)
        for variant in index.variants:
            if variant.line in self._unweighted:
                variant.weight = math.nan

    def report(self, index: Index) -> None:
        """Say how the file was understood."""
        name = self.table.path.name
        used = [
            f"{role} from {self.table.names[position]}"
            for role, position in self.columns.items()
            if role not in _HELPERS and fold(role) != fold(self.table.names[position])
        ]
        if used and self.table.has_header:
            note(f"In {name}, teamiv took {', '.join(used)}.")
        if not self.has_p:
            note(
                f"{name} has no recognised p-values, so `p_threshold` was not applied and "
                "correlated variants were pruned in the file's order."
            )
        if blind := sum(not v.effect_allele and not v.reason for v in index.variants):
            note(
                f"{name} gives no effect allele for {counted(blind, 'variant')}: alleles were not "
                "checked, and the cohort's minor allele is counted."
            )
        if assumed := sum(v.alleles_from_id and not v.reason for v in index.variants):
            note(
                f"{name} gives the alleles of {counted(assumed, 'variant')} only inside the ID. "
                "Both were checked, and the second is counted."
            )
        if coded := [self.table.names[at] for r, at in self.columns.items() if r in self._coded]:
            note(f"In {name}, codes such as -9 or -1 were read as missing in {', '.join(coded)}.")

    def _text(self, cells: list[str], position: int | None) -> str:
        text = "" if position is None else cells[position].strip()
        return "" if text.lower() in _ABSENT else text

    def _word(self, cells: list[str], position: int | None) -> str:
        """An ID, a chromosome or an allele."""
        text = self._text(cells, position)
        return "" if text[:1] == "-" and to_number(text) in CODES else text

    def _uncoded(self, value: float, role: str) -> float:
        """For a role that has no negative values."""
        if value not in CODES:
            return value
        self._coded.add(role)
        return math.nan

    @cached_property
    def _logs_are_positive(self) -> bool:
        """Whether the column is -log10 p. In one of log10 p, -9 is a value like any other."""
        at = self.columns["log10p"]
        values = (to_number(cells[at].strip()) for _, cells in self.table.rows())
        return next((value > 0 for value in values if abs(value) > 0 and value not in CODES), True)

    def _figure(self, cells: list[str], position: int | None) -> str:
        """A paper's table has a dash where a number is missing. As an allele, it is a deletion."""
        text = self._text(cells, position)
        return "" if text in _DASHES else text

    def _number(self, line: int, cells: list[str], position: int | None) -> float:
        text = self._figure(cells, position)
        value = to_number(text)
        # The Catalog's curated cells hold ranges and remarks, where other files hold mistakes.
        if position is not None and text and math.isnan(value) and not self._catalog:
            raise self._fault(line, cells, position, "a number")
        return value

    def _aliases(self, names: list[str]) -> tuple[str, ...]:
        if self._catalog or not names:  # there, several rsIDs are a haplotype or an interaction
            return ()
        # A second column called ID or name may number the rows, or name a gene.
        others = [alias for name in names[1:] for alias in loci.names_in(name)]
        telling = [a for a in others if re.fullmatch(r"rs\d+", a) or loci.locus_in(a)[1]]
        return tuple(dict.fromkeys([*loci.names_in(names[0]), *telling]))[1:]

    def _alleles(self, cells: list[str], columns: dict[str, int]) -> tuple[str, str]:
        effect, other, ref, alt = (
            loci.allele(self._word(cells, columns.get(role)))
            for role in ("effect_allele", "other_allele", "ref", "alt")
        )
        if self._catalog:  # rs123-A
            effect = effect.rpartition("-")[2].strip().replace("?", "")
        if not other and "ref" in columns:  # plink2's A1 may be either of REF and ALT
            rest = {ref, *alt.split(",")} - {effect, ""}
            other = rest.pop() if len(rest) == 1 else ""
        if re.search("[,/]", other):
            other = ""  # several alleles may be meant
        return effect, other if effect else ""

    def _locus(
        self, line: int, cells: list[str], columns: dict[str, int], names: list[str]
    ) -> tuple[str, int]:
        chromosome = self._word(cells, columns.get("chromosome"))
        text = self._text(cells, columns.get("position"))
        if (joined := loci.locus_in(text))[1]:
            return joined
        if re.fullmatch(r"\d{1,3}([,.\s]\d{3})+", text):  # a position has no decimals
            position = float(re.sub(r"\D", "", text))
        else:
            position = self._number(line, cells, columns.get("position"))
        if not loci.chromosome(chromosome) or not position > 0:
            return next((locus for locus in map(loci.locus_in, names) if locus[1]), ("", 0))
        if position > 2**32 or position != int(position):
            raise self._fault(line, cells, columns["position"], "a position in base pairs")
        return loci.chromosome(chromosome, int(position)), int(position)

    def _beta(self, line: int, cells: list[str], columns: dict[str, int]) -> float:
        beta = self._number(line, cells, columns.get("beta"))
        direction = self._text(cells, columns.get("direction")).lower()
        self._any_negative |= beta < 0
        self._any_downward |= direction in _DASHES or bool(_DOWNWARD.search(direction))
        if self._catalog:
            # One column holds odds ratios and unsigned betas; only the interval's words say which.
            words = self._text(cells, columns.get("interval")).lower()
            if _DOWNWARD.search(words):
                return -abs(beta)
            if _UPWARD.search(words):
                return beta
            odds = beta
            if odds < _LEAST_ODDS or re.search("[a-z]", words.rpartition("]")[2].replace("nr", "")):
                self._unweighted.add(line)  # more likely a beta whose direction is not given
        elif math.isnan(beta):
            odds = self._number(line, cells, columns.get("odds_ratio"))
            odds = self._uncoded(odds, "odds_ratio")
            if odds < 0:
                heading = self.table.names[columns["odds_ratio"]]
                self._doubt = (
                    f"{heading} has negative values, which no odds ratio is; if they are log odds "
                    f"ratios, set `variant_columns: {{beta: {heading}}}`"
                )
        else:
            return beta
        return math.log(odds) if odds > 0 else math.nan

    def _size(self, text: dict[str, str]) -> float:
        n = to_number(text["n"]) if "n" in text else math.inf
        return n if n > 0 else math.nan

    def _unit(self, text: dict[str, str]) -> str:
        unit, study = text.get("unit", ""), ""
        if self._catalog:
            words = text.get("interval", "").lower()
            unit = "odds ratio"
            if _DOWNWARD.search(words) or _UPWARD.search(words):
                unit = _DOWNWARD.sub("", _UPWARD.sub("", words.rpartition("]")[2])).strip(" .()")
            if unit in ("", "unit", "units"):  # which each study chooses for itself
                study = f"study {text.get('study', '')}"
        return ", ".join(
            filter(None, [unit.lower().rstrip("."), text.get("trait", "").lower(), study])
        )

    def _significance(self, line: int, cells: list[str]) -> tuple[float, float]:
        """The p-value and -log10 of it."""
        text = plain(self._figure(cells, self._p)).lstrip("<≤ ")
        if to_number(text) in CODES:
            self._coded.add("p")
            text = ""
        if self._p is None or not text:
            position = self.columns.get("log10p")
            infinite = self._text(cells, position).lower().lstrip("+-") == "inf"
            log10p = math.inf if infinite else self._number(line, cells, position)
            if log10p in CODES and self._logs_are_positive:
                log10p = self._uncoded(log10p, "log10p")
            return 10 ** -abs(log10p), abs(log10p)
        text = re.sub(r"\s*[x×*]\s*10\^?", "e", text.lower())  # 2 x 10-8, as papers print it
        p = to_number(text)
        if not 0 <= p <= 1:
            raise self._fault(line, cells, self._p, "a p-value between 0 and 1")
        if p > 1e-300:
            return p, -math.log10(p)
        digits, _, exponent = text.partition("e")
        if not 0 < float(digits) < math.inf:
            return p, math.inf
        return p, -math.log10(float(digits)) - float(exponent or 0)

    def _fault(self, line: int, cells: list[str], position: int, wanted: str) -> InputError:
        """The cell stays out of logs, in case a file of people was named by mistake."""
        return InputError(
            f"{self.table.path}, line {line}, column {self.table.names[position]!r}: "
            f"{private(quoted(cells[position].strip()))} is not {wanted}; correct it, or name "
            "another column under `variant_columns`"
        )


def _partner(effect: str, pair: tuple[str, ...]) -> str:
    """The other allele of the pair, on the effect allele's strand; empty if it is of neither."""
    for strand in (pair, tuple(loci.complement(allele) or "" for allele in pair)):
        if effect in strand:
            return strand[1 - strand.index(effect)]
    return ""
