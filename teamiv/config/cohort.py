"""The config keys that decide the analysis sample, by where they stand in the file."""

from pydantic import Field

from teamiv.config.lists import PeopleLists
from teamiv.config.people import Columns, PhenotypeFiles, PhenotypeSettings
from teamiv.config.variants import Candidates, GenotypeFiles, GenotypeSettings, InstrumentChoice


class CohortFiles(PeopleLists, PhenotypeFiles, GenotypeFiles):
    """The keys at the top level."""

    min_cell: int = Field(default=0, ge=0)
    """Outside private/, mask each count of fewer people than this, and what would reveal it."""


class SampleChoice(InstrumentChoice, Candidates, Columns):
    """The keys of one analysis."""


class SampleSettings(PhenotypeSettings, GenotypeSettings, CohortFiles, SampleChoice):
    """All that one analysis sample depends on."""
