"""The config keys that decide who is analysed, and what their phenotypes mean."""

from typing import Annotated

from pydantic import Field

from teamiv.config.base import Location, Locations, Name, Names, OneOrMore, Settings


class Coding(Settings):
    """How one phenotype column is read."""

    scale: float = Field(default=1.0, gt=0)
    """Multiplies the values, as 1000 turns mm into µm."""
    categorical: bool = False
    """Treat numeric codes as categories. Giving `levels` implies it."""
    missing_values: Annotated[list[str], OneOrMore] | None = None
    """The codes for a missing value in this column, in place of the general ones."""


class PhenotypeFiles(Settings):
    """The phenotype files, which all analyses share."""

    phenotypes: Locations = []
    """Tables with a row per person, joined by ID."""
    id_column: Names = []
    """The ID column of the phenotype files, if not recognised; a list where files differ."""
    missing_values: Annotated[list[str], OneOrMore] | None = None
    """The codes for a missing phenotype, in place of the usual ones."""


class PeopleLists(Settings):
    """The lists of people, which all analyses share."""

    keep: Location | None = None
    """A list of the only people to analyse."""
    remove: Location | None = None
    """A list of people to leave out."""
    id_map: Location | None = None
    """A table from the phenotypes' subject IDs to the genotypes' sample IDs."""


class Columns(Settings):
    """The phenotype columns of one analysis."""

    exposure: Name
    """The column of the exposure."""
    outcome: Name
    """The column of the outcome."""
    covariates: Names = []
    """Columns to adjust for."""
    describe: Names = []
    """Further rows of the sample table."""


class PhenotypeSettings(PhenotypeFiles, Columns):
    """All that reading the phenotypes depends on. It holds no labels, so they refit nothing."""

    coding: dict[str, Coding] = {}
