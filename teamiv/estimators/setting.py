"""What kind of outcome there is, and which rows may depend on each other."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from teamiv.estimators import checks
from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.outcomes.logistic import Logistic
from teamiv.estimators.outcomes.newton import Maximum, maximize
from teamiv.estimators.result import NoFit

if TYPE_CHECKING:
    from teamiv.estimators.outcomes.cox import Cox

OUTCOME_TYPES = ("continuous", "binary", "survival")


@dataclass(frozen=True)
class Setting:
    outcome_type: str = "continuous"
    model: "Logistic | Cox | None" = None
    """None for a continuous outcome."""
    robust: bool = False
    clusters: Ints | None = None
    """Each row's cluster, numbered from 0."""
    fixed_effects: int = 0
    """How many of the absorbed columns are the clusters' own."""

    @property
    def sandwich(self) -> bool:
        """Whether variances must not rest on the model."""
        return self.robust or self.clusters is not None

    @property
    def cluster_count(self) -> float:
        """Infinite without clusters, where it limits nothing."""
        return math.inf if self.clusters is None else int(self.clusters.max()) + 1

    @property
    def errors(self) -> str:
        """A sentence on the kind of SE, if it is not the model's own."""
        if self.clusters is not None:
            return f"The SE is cluster-robust ({self.cluster_count:,} clusters)."
        return "The SE is heteroskedasticity-robust (HC0)." if self.robust else ""

    def df(self, residual: float) -> float:
        """For a t interval, given the residual degrees of freedom of a linear model."""
        return min(residual if self.model is None else math.inf, self.cluster_count - 1)

    def require_clusters(self, instruments: int) -> None:
        """The sums of m clusters add up to zero, so their covariance has rank m − 1 at most."""
        if self.cluster_count <= instruments:
            raise NoFit(
                "too_few_clusters",
                f"{self.cluster_count} clusters are too few to estimate the covariance of "
                f"{instruments} instruments' effects. Use smaller clusters or fewer instruments.",
            )

    def fit(self, design: Floats, labels: Sequence[str]) -> Maximum:
        """The logistic or Cox fit. Columns past the labels are those of `nuisance`."""
        assert self.model is not None
        start = np.zeros(design.shape[1])
        slopes = len(start) - (self.model.intercept is not None)
        if self.model.informative <= slopes:
            what = "events" if self.outcome_type == "survival" else "cases, or too few controls,"
            raise NoFit(
                "too_few_events",
                f"There are too few {what} for an outcome model with {slopes} columns. Use fewer "
                "instruments or covariates, or a larger sample.",
            )
        start[slopes:] = self.model.intercept or 0
        named = [*labels, *["the covariates"] * (slopes - len(labels))]
        return maximize(self.model, design, named, start)

    def nuisance(self, basis: Floats) -> Floats:
        """The covariates at unit variance, then the intercept if the outcome model has one."""
        ones = np.ones((len(basis), int(self.outcome_type == "binary")))
        return np.hstack([basis * math.sqrt(len(basis)), ones])

    def working_outcome(self, y: Floats, basis: Floats) -> Floats:
        """What the linear methods select on: y, or the covariates-only martingale residuals."""
        if self.outcome_type == "binary" and np.var(y - basis @ (y @ basis)) < 1e-12 * np.var(y):
            raise NoFit(
                "separated",
                "The outcome is separated by the covariates, which determine it. Remove the "
                "covariate that repeats the outcome.",
            )
        if self.model is None or self.outcome_type == "binary":
            return y
        if not basis.shape[1]:
            return self.model(np.zeros(len(y))).residual
        return self.fit(self.nuisance(basis), []).likelihood.residual


def read_setting(
    y: Floats, absorbed: int, robust: bool, clusters: Any, outcome_type: str, time: Any, entry: Any
) -> Setting:
    """Malformed arguments raise ValueError, and data that allow no fit raise NoFit."""
    if outcome_type not in OUTCOME_TYPES:
        raise ValueError(
            f"outcome_type must be 'continuous', 'binary' or 'survival', not {outcome_type!r}"
        )
    if outcome_type == "survival" and time is None:
        raise ValueError("a survival outcome needs time, each row's time of event or censoring")
    if outcome_type != "survival" and (time is not None or entry is not None):
        raise ValueError("time and entry belong to a survival outcome; set outcome_type='survival'")
    codes = None if clusters is None else checks.group_codes(clusters, "clusters")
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
    return Setting(outcome_type, model, bool(robust), codes, _fixed_effects(y, codes, absorbed))


def _fixed_effects(y: Floats, clusters: Ints | None, absorbed: int) -> int:
    """They were absorbed if every cluster has the same mean."""
    if clusters is None or not absorbed or not np.isfinite(y).all():
        return 0
    means = np.bincount(clusters, y) / np.bincount(clusters)
    return min(absorbed, len(means) - 1) if np.ptp(means) < 1e-6 * y.std() else 0


def _model(y: Floats, outcome_type: str, time: Any, entry: Any) -> "Logistic | Cox":
    checks.require_finite(y[:, None], ["the outcome y"])
    if others := np.count_nonzero((y != 0) & (y != 1)):
        raise ValueError(
            f"y has {others} values other than 0 and 1; on a {outcome_type} outcome, code an "
            "event as 1 and none as 0"
        )
    follow_up = None if time is None else _follow_up(time, entry)
    if not y.any() or (follow_up is None and y.all()):
        raise NoFit(
            "no_events",
            f"{'Everyone' if y.any() else 'No one'} has the event, so there is nothing to compare. "
            "Check which value of the outcome marks an event, and who was left out.",
        )
    if follow_up is None:
        return Logistic(y)
    from teamiv.estimators.outcomes.cox import Cox  # scipy.sparse is slow to import

    return Cox(y, *follow_up)


def _follow_up(time: Any, entry: Any) -> tuple[Floats, Floats | None]:
    def read(values: Any, what: str) -> Floats:
        vector = checks.as_vector(values, what)
        checks.require_finite(vector[:, None], [what])
        return vector

    end, start = read(time, "time"), None if entry is None else read(entry, "entry")
    if count := np.count_nonzero(end < 0 if start is None else end <= start):
        fault = "time is negative" if start is None else "entry is at or after the exit time"
        raise NoFit(
            "entry_after_exit",
            f"The {fault} for {count:,} of the people, who are thus never at risk. Leave them "
            "out, or check that entry and exit are on one time scale.",
        )
    return end, start
