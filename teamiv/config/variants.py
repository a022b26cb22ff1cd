"""The config keys that decide the instruments."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, ValidationInfo

from teamiv.config.base import Location, Locations, Name, Names, OneOrMore, Settings, located
from teamiv.io.gwas.roles import VariantRole
from teamiv.io.regions import Region, names_a_file, region_in, variant_or_region


def _exclusion(entry: str, info: ValidationInfo) -> str:
    return located(entry, info) if names_a_file(entry) else str(variant_or_region(entry))


Regions = Annotated[list[Annotated[Name, AfterValidator(lambda t: str(region_in(t)))]], OneOrMore]


class GenotypeFiles(Settings):
    """The genotype files, which all analyses share."""

    genotypes: Locations = []
    """A PLINK, BGEN, VCF or BCF file or its prefix, a {chrom} pattern, or a list of those."""
    bgen_samples: Location | None = None
    """The .sample file of all BGEN files, where it is not named like them."""
    min_info: float = Field(default=0, ge=0, le=1)
    """Drop a variant whose imputation quality is below this."""
    genotype_reader: Literal["bed-reader", "pandas-plink"] = "bed-reader"
    """The library that reads .bed files."""


class Proxies(Settings):
    """Where to look for stand-ins for the index variants that the cohort lacks."""

    panel: Locations = Field(min_length=1)
    """A local reference panel, named in any of the ways that `genotypes` takes."""
    min_r2: float = Field(default=0.8, gt=0, le=1)
    """The least r² in the panel between a variant and its proxy."""
    window_kb: float = Field(default=500, gt=0, le=10_000)
    """How far on each side of the variant to look, in kilobases."""


class VariantExclusions(Settings):
    """The variants to leave out."""

    exclude_variants: Annotated[list[Annotated[Name, AfterValidator(_exclusion)]], OneOrMore] = []
    """Variants to leave out: IDs, regions such as 6:25000000-35000000, or files of them."""
    region: Regions = []
    """Use only the variants in this region, or in a list of them, on the index file's build."""

    @property
    def regions(self) -> list[Region]:
        return list(map(region_in, self.region))


class IndexChoice(VariantExclusions):
    """Which rows of the index files are candidates."""

    index_variants: Location | Annotated[list[Location], Field(min_length=1)] | None = None
    """The table of GWAS index variants for the exposure, or a list with one for each exposure."""
    variant_columns: dict[VariantRole, Name] = {}
    """Names of that table's columns, where they cannot be recognised."""
    p_threshold: float = Field(default=5e-8, gt=0, le=1)
    """The largest GWAS p-value of an instrument, where the table has p-values."""
    index_traits: Names = []
    """The traits whose rows to use, where the table lists the variants of several."""

    @property
    def index_files(self) -> list[str]:
        named = self.index_variants or []
        return [named] if isinstance(named, str) else list(dict.fromkeys(named))


class Candidates(IndexChoice):
    """The variants whose dosages one analysis needs."""

    chain: Location | None = None
    """A chain file from the genome build of the index variants to the cohort's."""
    proxies: Proxies | None = None
    """Replace index variants that the cohort lacks by variants in linkage with them."""


class GenotypeSettings(GenotypeFiles, Candidates):
    """All that extracting the dosages depends on. Analyses that agree on it share them."""


class InstrumentChoice(Settings):
    """Which of the extracted variants become instruments."""

    max_r2: float = Field(default=0.8, gt=0, le=1)
    """Drop a variant whose r² with a kept variant of smaller p-value is above this."""
    min_call_rate: float = Field(default=0.9, ge=0, le=1)
    """Drop a variant called in a smaller share of people."""
    min_maf: float = Field(default=0, ge=0, lt=0.5)
    """Drop a variant whose minor allele is rarer than this in the sample."""
    palindromic: Literal["keep", "drop"] = "keep"
    """What to do with an A/T or C/G variant whose strand cannot be told."""
    missing_genotypes: Literal["mean", "drop"] = "mean"
    """Fill a missing call with the variant's mean, or drop the person."""
