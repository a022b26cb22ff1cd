"""The config keys that name lists of people and of their relatives."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from teamiv.config.base import Location, Settings

SECOND_DEGREE = 0.0884
"""KING's boundary between the kinship of second- and third-degree relatives."""


class PeopleLists(Settings):
    """The lists of people, which all analyses share."""

    keep: Location | None = None
    """A list of the only people to analyse."""
    remove: Location | None = None
    """A list of people to leave out."""
    id_map: Location | None = None
    """A table from the phenotypes' subject IDs to the genotypes' sample IDs."""
    kinship: Location | Annotated[list[Location], Field(min_length=1)] | None = None
    """One or more tables of relatives, from KING, plink2, PLINK's --genome or UK Biobank."""
    max_kinship: float = Field(default=SECOND_DEGREE, ge=0, le=0.5)
    """Keep a largest set of people in which no pair has a higher kinship coefficient."""

    @property
    def kinship_files(self) -> list[str]:
        named = self.kinship or []
        return [named] if isinstance(named, str) else list(dict.fromkeys(named))

    @model_validator(mode="after")
    def _threshold_has_pairs(self) -> Self:
        if self.max_kinship != SECOND_DEGREE and not self.kinship:
            raise ValueError("`max_kinship` needs a table of relatives; name it with `kinship`")
        return self
