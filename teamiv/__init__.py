"""One-sample Mendelian randomization when many of the instruments may be invalid.

Every estimator takes the outcome y, the exposure d, the instruments Z and optional covariates:

    fit = teamiv.team_mixture(y, d, Z, covariates)
    print(fit.summary())
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from teamiv.estimators.api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    """Imported on first use, so that the command line and the file readers start without numba."""
    # `from teamiv import layout` asks here first, and must not load the estimators.
    if name == "__all__" or not (name.startswith("_") or find_spec(f"teamiv.{name}")):
        api = vars(import_module("teamiv.estimators.api"))
        exported = {key: value for key, value in api.items() if not key.startswith("_")}
        globals().update(exported, __all__=sorted(exported))
        if name in globals():
            return globals()[name]
    raise AttributeError(f"module 'teamiv' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "__version__"]
