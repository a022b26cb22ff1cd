"""Read the outcome and the keywords that describe it."""

from typing import Any

import numpy as np

from teamiv.estimators.data import arguments
from teamiv.estimators.models.design import Covariates, Design
from teamiv.estimators.models.logistic import Logistic
from teamiv.estimators.models.regressions import separated
from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.result import NoFit
from teamiv.findings import remark

OUTCOME_TYPES = ("continuous", "binary", "survival")


def read_design(
    y: Floats, absorbed: int, robust: bool, clusters: Any, outcome_type: str, time: Any, entry: Any
) -> Design:
    """Malformed arguments raise ValueError, and data that allow no fit raise NoFit."""
    if outcome_type not in OUTCOME_TYPES:
        raise ValueError(
            f"outcome_type must be 'continuous', 'binary' or 'survival', not {outcome_type!r}"
        )
    if outcome_type == "survival" and time is None:
        raise ValueError("a survival outcome needs time, each row's time of event or censoring")
    if outcome_type != "survival" and (time is not None or entry is not None):
        raise ValueError("time and entry belong to a survival outcome; set outcome_type='survival'")
    codes = None if clusters is None else arguments.group_codes(clusters, "clusters")
    time, entry = _times(time, "time"), _times(entry, "entry")
    model = None if outcome_type == "continuous" else _model(y, outcome_type, time, entry)
    if model is not None and absorbed:
        raise NoFit(
            "unsupported_outcome",
            "Fixed effects and other covariates cannot be partialled out of a "
            f"{outcome_type} outcome beforehand. Give them as covariates, or analyse the outcome "
            "as continuous.",
        )
    if codes is not None and not codes.any():
        raise NoFit(
            "one_cluster",
            "Everyone is in the same cluster, so no cluster-robust error exists. Cluster on a "
            "column that tells many groups apart, such as families.",
        )
    left_out = (remark("no_time_at_risk"),) if entry is not None and (entry == time).any() else ()
    fixed_effects = _fixed_effects(y, codes, absorbed)
    return Design(outcome_type, model, bool(robust), codes, fixed_effects, left_out)


def working_outcome(y: Floats, design: Design, covariates: Covariates) -> Floats:
    """What the linear methods select on: y, or the covariates-only martingale residuals."""
    basis = covariates.basis
    if design.outcome_type == "binary" and np.var(y - basis @ (y @ basis)) < 1e-12 * np.var(y):
        raise separated(
            f"the covariate {name!r}" for name in covariates.behind(basis.T @ y[:, None])
        )
    if design.model is None or design.outcome_type == "binary":
        return y
    if not basis.shape[1]:
        return design.model(np.zeros(len(y))).residual
    return design.fit(design.nuisance(basis)).likelihood.residual


def _fixed_effects(y: Floats, clusters: Ints | None, absorbed: int) -> int:
    """They were absorbed if every cluster has the same mean."""
    if clusters is None or not absorbed or not np.isfinite(y).all():
        return 0
    means = np.bincount(clusters, y) / np.bincount(clusters)
    return min(absorbed, len(means) - 1) if np.ptp(means) < 1e-6 * y.std() else 0


def _times(values: Any, what: str) -> Floats | None:
    if values is None:
        return None
    vector = arguments.as_vector(values, what)
    arguments.require_finite(vector[:, None], [what])
    return vector


def _model(y: Floats, outcome_type: str, time: Floats | None, entry: Floats | None) -> Any:
    arguments.require_finite(y[:, None], ["the outcome y"])
    if others := np.count_nonzero((y != 0) & (y != 1)):
        raise ValueError(
            f"y has {others} values other than 0 and 1; on a {outcome_type} outcome, code an "
            "event as 1 and none as 0"
        )
    if time is not None and (count := np.count_nonzero(time < (0 if entry is None else entry))):
        fault = "time is negative" if entry is None else "entry is after the exit time"
        raise NoFit(
            "entry_after_exit",
            f"The {fault} for {count:,} of the people, who are thus never at risk. Leave them "
            "out, or check that entry and exit are on one time scale.",
        )
    events = y if entry is None else y * (entry != time)
    if not events.any() or (time is None and events.all()):
        raise NoFit(
            "no_events",
            f"{'Everyone' if events.any() else 'No one'} has the event, so there is nothing to "
            "compare. Check which value of the outcome marks an event, and who was left out.",
        )
    if time is None:
        return Logistic(events)
    from teamiv.estimators.models.cox import Cox  # scipy.sparse is slow to import

    return Cox(events, time, entry)
