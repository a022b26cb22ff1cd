"""The config keys that decide the instruments."""

from typing import Literal

from pydantic import Field

from teamiv.config.base import Location, Locations, Name, Settings
from teamiv.io.gwas.roles import VariantRole


class GenotypeFiles(Settings):
    """The genotype files, which all analyses share."""

    genotypes: Locations = []
    """A PLINK prefix, a file name, a {chrom} pattern, or a list of those."""
    genotype_reader: Literal["bed-reader", "pandas-plink"] = "bed-reader"
    """The library that reads .bed files."""


class Candidates(Settings):
    """The variants whose dosages one analysis needs."""

    index_variants: Location
    """The table of GWAS index variants for the exposure."""
    variant_columns: dict[VariantRole, Name] = {}
    """Names of that table's columns, where they cannot be recognised."""
    p_threshold: float = Field(default=5e-8, gt=0, le=1)
    """The largest GWAS p-value of an instrument, where the table has p-values."""


class GenotypeSettings(GenotypeFiles, Candidates):
    """All that extracting the dosages depends on. Analyses that agree on it share them."""


class InstrumentChoice(Settings):
    """Which of the extracted variants become instruments."""

    max_r2: float = Field(default=0.8, gt=0, le=1)
    """Drop a variant whose r² with a kept variant of smaller p-value is above this."""
    min_call_rate: float = Field(default=0.9, ge=0, le=1)
    """Drop a variant called in a smaller share of people."""
    palindromic: Literal["keep", "drop"] = "keep"
    """What to do with an A/T or C/G variant whose strand cannot be told."""
    missing_genotypes: Literal["mean", "drop"] = "mean"
    """Fill a missing call with the variant's mean, or drop the person."""
