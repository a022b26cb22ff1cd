"""One-sample Mendelian randomization when many of the instruments may be invalid.

Every estimator takes the outcome y, the exposure d, the instruments Z and optional covariates:

    fit = teamiv.team_mixture(y, d, Z, covariates)
    print(fit.summary())
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from teamiv.estimators.ciiv import ciiv
    from teamiv.estimators.confidence_set import ConfidenceSet
    from teamiv.estimators.diagnostics import diagnostics
    from teamiv.estimators.kclass import liml, tsls
    from teamiv.estimators.multivariable import multivariable
    from teamiv.estimators.result import Result
    from teamiv.estimators.rivals.searching import searching_sampling
    from teamiv.estimators.rivals.summary import egger, ivw, weighted_median, weighted_mode
    from teamiv.estimators.rivals.tsht import tsht
    from teamiv.estimators.rivals.wit import wit
    from teamiv.estimators.robust_sets import anderson_rubin, clr, pairs_union
    from teamiv.estimators.sisvive import sisvive
    from teamiv.estimators.team_average import team_average
    from teamiv.estimators.team_iv import team_iv
    from teamiv.estimators.team_mixture import team_mixture
    from teamiv.estimators.tsri import tsri

# Imported on first use, so that the command line and the file readers start without numba.
_MODULES = {
    "ConfidenceSet": "confidence_set",
    "Result": "result",
    "anderson_rubin": "robust_sets",
    "ciiv": "ciiv",
    "clr": "robust_sets",
    "diagnostics": "diagnostics",
    "egger": "rivals.summary",
    "ivw": "rivals.summary",
    "weighted_median": "rivals.summary",
    "weighted_mode": "rivals.summary",
    "tsht": "rivals.tsht",
    "searching_sampling": "rivals.searching",
    "wit": "rivals.wit",
    "team_mixture": "team_mixture",
    "tsri": "tsri",
    "multivariable": "multivariable",
    "liml": "kclass",
    "pairs_union": "robust_sets",
    "sisvive": "sisvive",
    "team_average": "team_average",
    "team_iv": "team_iv",
    "tsls": "kclass",
}

__all__ = [
    "ConfidenceSet",
    "Result",
    "anderson_rubin",
    "ciiv",
    "clr",
    "diagnostics",
    "egger",
    "ivw",
    "liml",
    "multivariable",
    "pairs_union",
    "searching_sampling",
    "sisvive",
    "team_average",
    "team_iv",
    "team_mixture",
    "tsht",
    "tsls",
    "tsri",
    "weighted_median",
    "weighted_mode",
    "wit",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'teamiv' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"teamiv.estimators.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
