"""The typed config: `load_config` reads and checks it, `Config` holds it."""

from teamiv.config.cohort import SampleSettings
from teamiv.config.load import load_config
from teamiv.config.model import Analysis, Config, Presentation, Variable, part
from teamiv.config.people import Coding
from teamiv.config.studies import FitSettings, SemiSynthetic, Simulation, StressTest

__all__ = [
    "Analysis",
    "Coding",
    "Config",
    "FitSettings",
    "Presentation",
    "SampleSettings",
    "SemiSynthetic",
    "Simulation",
    "StressTest",
    "Variable",
    "load_config",
    "part",
]
