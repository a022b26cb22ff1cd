"""Read the GWAS index variants, streaming past the rows above the p-value threshold."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from teamiv.errors import InputError
from teamiv.io import loci
from teamiv.io.gwas.columns import CATALOG_ALLELE, KNOWN_NAMES, find_columns, id_positions
from teamiv.io.gwas.roles import VariantRole
from teamiv.io.limits import MAX_CANDIDATES
from teamiv.io.notes import counted, note
from teamiv.io.numbers import MISSING_WORDS, plain, to_number
from teamiv.io.tables.header import fold
from teamiv.io.tables.table import Table
from teamiv.io.text import quoted

MAX_LISTED = 1000
"""Where more rows than this fail the threshold, they are counted instead of listed."""

_ABSENT = MISSING_WORDS | {"nr", "ns", "?", "null"}
_ADDITIVE = ("ADD", "ADD-CONDTL")
_HELPERS = ("test", "ref", "alt", "interval", "trait")


@dataclass
class IndexVariant:
    """A row of the index file. Text that it lacks is empty, a position 0, a number NaN."""

    line: int
    id: str
    chromosome: str = ""
    position: int = 0
    effect_allele: str = ""
    other_allele: str = ""
    eaf: float = math.nan
    beta: float = math.nan
    p: float = math.nan
    log10p: float = math.nan
    """-log10 p, which still orders p-values too small for a float."""
    reason: str = ""
    """Why its p-value rules it out."""

    @property
    def name(self) -> str:
        locus = f"{self.chromosome}:{self.position}" if self.position else ""
        return self.id or locus or f"line {self.line}"


@dataclass(frozen=True)
class Index:
    variants: list[IndexVariant]
    unlisted: int
    """Rows that fail the threshold and are not among `variants`."""


def read_index(path: Path, chosen: Mapping[VariantRole, str], p_threshold: float) -> Index:
    """`chosen` names the columns that cannot be recognised."""
    reader = _RowReader(path, chosen)
    index = _filter(reader, p_threshold, by_p=reader.has_p)
    if index is None:
        note(f"The p-values of {reader.table.path.name} are all missing.")
        index = _filter(reader, p_threshold, by_p=False)
    assert index is not None
    reader.report(index)
    return index


def _filter(reader: "_RowReader", threshold: float, *, by_p: bool) -> Index | None:
    """None if the rows were to be chosen `by_p`, but none has a p-value."""
    path, test = reader.table.path, reader.columns.get("test")
    passed: list[IndexVariant] = []
    failed: list[IndexVariant] = []
    failures = other_tests = 0
    any_p = False
    for line, cells in reader.table.rows():
        if test is not None and cells[test].strip().upper() not in _ADDITIVE:
            other_tests += 1
            continue
        p = reader.p_value(line, cells) if by_p else 0.0
        any_p = any_p or not math.isnan(p)
        if p <= threshold:
            passed.append(reader.variant(line, cells))
            if len(passed) > MAX_CANDIDATES:
                raise InputError(
                    f"{path}: more than {MAX_CANDIDATES:,} variants are candidates, and the limit "
                    "is 500 instruments; lower `p_threshold`, or clump the list first"
                )
            continue
        failures += 1
        if failures <= MAX_LISTED:
            failed.append(reader.variant(line, cells))
            failed[-1].reason = "no_p_value" if math.isnan(p) else "above_p_threshold"
    if not passed and not failures:
        lack = "no rows whose TEST is ADD" if other_tests else "a header but no rows"
        raise InputError(f"{path} has {lack}; export the variants' additive effects")
    if not any_p:
        return None
    if other_tests:
        note(f"{path.name} has {counted(other_tests, 'row')} whose TEST is not ADD, not used.")
    if failures <= MAX_LISTED:
        return Index(sorted(passed + failed, key=lambda variant: variant.line), 0)
    note(
        f"{counted(len(passed), 'row')} of {path.name} passed p ≤ {threshold:g}; the other "
        f"{failures:,} are counted, not listed."
    )
    return Index(passed, failures)


class _RowReader:
    """Turns the cells of a row into an `IndexVariant`."""

    def __init__(self, path: Path, chosen: Mapping[VariantRole, str]) -> None:
        self.table = table = Table(path, [*KNOWN_NAMES, *chosen.values()])
        if not table.has_header and len(table.names) == 1:
            table.name_columns(["variant"])
        self.columns = find_columns(table, chosen)
        self._original = find_columns(table, chosen, harmonised=False)
        self._ids = id_positions(table, self.columns, chosen="variant" in chosen)
        if not self._ids and not {"chromosome", "position"} <= self.columns.keys():
            raise InputError(
                f"{path} has no column of variant IDs, such as rsid or SNP, nor of chromosome and "
                "position; add a header line, or name it with `variant_columns: {variant: NAME}`"
            )
        self._p = self.columns.get("p")
        self.has_p = self._p is not None or "log10p" in self.columns
        self._catalog = CATALOG_ALLELE in map(fold, table.names)
        self._traits: set[str] = set()

    def p_value(self, line: int, cells: list[str]) -> float:
        if self._p is not None:
            try:
                if 0 <= (p := float(cells[self._p])) <= 1:
                    return p
            except ValueError:
                pass
        return self._significance(line, cells)[0]

    def variant(self, line: int, cells: list[str]) -> IndexVariant:
        columns = self.columns
        if not self._text(cells, columns.get("effect_allele")):
            columns = self._original  # the Catalog could not harmonise this row
        text = {role: self._text(cells, position) for role, position in columns.items()}
        names = [name for i in self._ids if (name := self._text(cells, i))]
        effect, other = self._alleles(text)
        eaf = self._number(line, cells, columns.get("eaf"))
        if not 0 <= eaf <= 1 and not math.isnan(eaf):
            raise self._fault(line, cells, columns["eaf"], "a frequency between 0 and 1")
        if trait := text.get("trait"):
            self._traits.add(trait)
        return IndexVariant(
            line,
            names[0] if names else "",
            *self._locus(line, cells, columns, names),
            effect,
            other,
            eaf,
            self._beta(line, cells, columns),
            *self._significance(line, cells),
        )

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
        if len(self._traits) > 1:
            note(f"{name} mixes {len(self._traits)} traits; check that all are the exposure.")

    def _text(self, cells: list[str], position: int | None) -> str:
        text = "" if position is None else cells[position].strip()
        return "" if text.lower() in _ABSENT else text

    def _number(self, line: int, cells: list[str], position: int | None) -> float:
        text = self._text(cells, position)
        value = to_number(text)
        # The Catalog's curated cells hold ranges and remarks, where other files hold mistakes.
        if position is not None and text and math.isnan(value) and not self._catalog:
            raise self._fault(line, cells, position, "a number")
        return value

    def _alleles(self, text: dict[str, str]) -> tuple[str, str]:
        effect, other = (text.get(role, "").upper() for role in ("effect_allele", "other_allele"))
        if self._catalog:  # rs123-A
            effect = effect.rpartition("-")[2].strip().replace("?", "")
        if not other and "ref" in text:  # plink2's A1 may be either of REF and ALT
            rest = {text["ref"].upper(), *text.get("alt", "").upper().split(",")} - {effect, ""}
            other = rest.pop() if len(rest) == 1 else ""
        if re.search("[,/]", other):
            other = ""  # several alleles may be meant
        return effect, other if effect else ""

    def _locus(
        self, line: int, cells: list[str], columns: dict[str, int], names: list[str]
    ) -> tuple[str, int]:
        chromosome = loci.chromosome(self._text(cells, columns.get("chromosome")))
        text = self._text(cells, columns.get("position"))
        if (joined := loci.locus_in(text))[1]:
            return joined
        if re.fullmatch(r"\d{1,3}([,.\s]\d{3})+", text):  # a position has no decimals
            position = float(re.sub(r"\D", "", text))
        else:
            position = self._number(line, cells, columns.get("position"))
        if not chromosome or not position > 0:
            return next((locus for locus in map(loci.locus_in, names) if locus[1]), ("", 0))
        if position > 2**32 or position != int(position):
            raise self._fault(line, cells, columns["position"], "a position in base pairs")
        return chromosome, int(position)

    def _beta(self, line: int, cells: list[str], columns: dict[str, int]) -> float:
        beta = self._number(line, cells, columns.get("beta"))
        if self._catalog:
            # One column holds odds ratios and unsigned betas; only the interval's words say which.
            words = self._text(cells, columns.get("interval")).lower()
            if re.search("decreas|lower", words):
                return -abs(beta)
            if re.search("increas|higher", words):
                return beta
            odds = beta
        elif math.isnan(beta):
            odds = self._number(line, cells, columns.get("odds_ratio"))
        else:
            return beta
        return math.log(odds) if odds > 0 else math.nan

    def _significance(self, line: int, cells: list[str]) -> tuple[float, float]:
        """The p-value and -log10 of it."""
        text = plain(self._text(cells, self._p)).lstrip("<≤ ")
        if self._p is None or not text:
            position = self.columns.get("log10p")
            infinite = self._text(cells, position).lower().lstrip("+-") == "inf"
            log10p = math.inf if infinite else abs(self._number(line, cells, position))
            return 10**-log10p, log10p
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
        return InputError(
            f"{self.table.path}, line {line}, column {self.table.names[position]!r}: "
            f"{quoted(cells[position].strip())} is not {wanted}; correct it, or name another "
            "column under `variant_columns`"
        )
