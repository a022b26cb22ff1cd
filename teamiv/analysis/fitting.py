"""A sample made ready for the estimators, in its own setting: outcome type and clusters."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from teamiv.cohort.sample import Residualized, Sample
from teamiv.estimators.data import IVData, prepare
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.registry import METHODS
from teamiv.estimators.result import NoFit, Result, no_fit


class Outcome(NamedTuple):
    y: Floats
    """Residualized if continuous; else the 0/1 event."""
    time: Floats | None = None


@dataclass(frozen=True)
class Fitting:
    sample: Sample

    @cached_property
    def linear(self) -> Residualized:
        return self.sample.residualized()

    @property
    def is_linear(self) -> bool:
        return self.sample.outcome_type == "continuous"

    @cached_property
    def refusal(self) -> NoFit | None:
        """Why the observed outcome cannot be modelled at all, so that no study can imitate it."""
        found = None if self.is_linear else self.data()
        return found if isinstance(found, NoFit) else None

    @cached_property
    def working(self) -> Residualized:
        """With the outcome on which the linear methods select, as `IVData` describes it."""
        data = None if self.is_linear else self.data()
        return (
            replace(self.linear, y=data.rows.y - data.rows.y.mean())
            if isinstance(data, IVData)
            else self.linear
        )

    def arguments(self, outcome: Outcome | None = None) -> dict[str, Any]:
        """What `prepare` needs beside d and Z, for the observed outcome or a drawn one."""
        sample, linear = self.sample, self.linear
        y, time = outcome or Outcome(linear.y if self.is_linear else sample.outcome, sample.time)
        if self.is_linear:
            return {"y": y, "absorbed": linear.absorbed, "clusters": sample.clusters}
        model = {"outcome_type": sample.outcome_type, "time": time, "entry": sample.entry}
        return {"y": y, "covariates": linear.basis, "clusters": sample.clusters, **model}

    def data(
        self, outcome: Outcome | None = None, Z: Floats | None = None, **folding: Any
    ) -> IVData | NoFit:
        """Or why no method can be fitted. `folding` is `folds`, `seed` and `threads`."""
        try:
            own = self.linear.Z if Z is None else Z
            data = prepare(d=self.linear.d, Z=own, **self.arguments(outcome), **folding)
        except NoFit as failure:
            return failure
        return replace(data, names=self.sample.variants.tolist()) if Z is None else data


def fit_methods(
    data: IVData | NoFit, methods: Iterable[str], shape: tuple[int, int], /, **options: Any
) -> dict[str, Result]:
    """A result for each method, with a status where it has none.

    `shape` is the people and the cohort's instruments, by which the methods' limits go.
    """

    def fit(name: str) -> Result:
        method = METHODS[name]
        try:
            if isinstance(data, NoFit):
                raise data
            if not method.reaches(shape[1]):
                raise NoFit(
                    "too_many_instruments",
                    f"It takes at most {method.most_instruments} instruments, as its time grows "
                    "steeply. Lower `p_threshold`, or leave it out of `methods`.",
                )
            return method.fit(data, **options)
        except NoFit as failure:
            return unfitted(method.label, failure, shape)

    return {name: fit(name) for name in methods}


def unfitted(label: str, failure: NoFit, shape: tuple[int, int]) -> Result:
    return Result(method=label, **no_fit(failure, np.broadcast_to(0.0, shape)))
