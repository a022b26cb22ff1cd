"""What is kept of an index file."""

import math
from dataclasses import dataclass, replace


@dataclass
class IndexVariant:
    """A row of an index file. Text that it lacks is empty, a position 0, a number NaN."""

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
    """Why its p-value, trait or position rules it out."""
    aliases: tuple[str, ...] = ()
    """Further IDs that the row gives, in lower case."""
    alleles_from_id: bool = False
    """The file names no effect allele, so the second allele in the ID stands for it."""
    file: str = ""
    se: float = math.nan
    z: float = math.nan
    n: float = math.inf
    """The GWAS's size; infinite if the file has no column for it."""
    maf: float = math.nan
    unit: str = ""
    """What the row says of its effect's scale. Effects add up only where this is the same."""
    weight: float = math.nan
    """Its effect per copy of the effect allele, on the one scale of its file."""
    weight_se: float = math.nan
    per_sd: bool = False
    """Whether those two are per SD of dosage instead, for want of a frequency."""
    in_other_files: tuple["IndexVariant", ...] = ()
    """The rows for which it stands."""

    @property
    def name(self) -> str:
        locus = f"{self.chromosome}:{self.position}" if self.position else ""
        return self.id or locus or f"line {self.line}"

    @property
    def strength(self) -> float:
        """Larger for a smaller p-value, and least without one."""
        return 0.0 if math.isnan(self.log10p) else self.log10p

    def standing_for(self, other: "IndexVariant") -> "IndexVariant":
        rows = (*self.in_other_files, replace(other, in_other_files=()), *other.in_other_files)
        return replace(self, in_other_files=rows)


@dataclass(frozen=True)
class Index:
    variants: list[IndexVariant]
    unlisted: int
    """Rows that fail the threshold and are not among `variants`."""
