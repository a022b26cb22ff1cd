"""A sample made ready for the estimators, in its own design: outcome type, clusters, exposures."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from teamiv.cohort.limits import MOST_HELD_RESIDUALS
from teamiv.cohort.sample import Residualized, Sample, few_differ
from teamiv.estimators.data import IVData, Summary, prepare
from teamiv.estimators.data.weights import Weights
from teamiv.estimators.models.design import Covariates
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.numerics.dosages import Instruments, ResidualDosages
from teamiv.estimators.registry import METHODS
from teamiv.estimators.result import NoFit, Result, unfitted
from teamiv.estimators.scales import Scales


class Outcome(NamedTuple):
    y: Floats
    """Residualized if continuous; else the 0/1 event."""
    time: Floats | None = None


@dataclass(frozen=True)
class Fitting:
    sample: Sample
    threads: int = 1
    """For products with `instruments`."""

    @cached_property
    def linear(self) -> Residualized:
        return self.sample.residualized()

    @cached_property
    def instruments(self) -> Instruments:
        """`linear.Z`, which in a large sample is worked out from the calls as it is needed."""
        sample = self.sample
        if sample.calls.size <= MOST_HELD_RESIDUALS or sample.within_family or self.scales.k > 1:
            return self.linear.Z
        return ResidualDosages(sample.calls, sample.covariates, self.threads)

    @property
    def is_linear(self) -> bool:
        return self.sample.outcome_type == "continuous"

    @property
    def scales(self) -> Scales:
        """For results with no estimate."""
        sample = self.sample
        return Scales.unitless(len(sample.outcome), sample.variants.tolist(), sample.exposure_names)

    @cached_property
    def weights(self) -> Weights | None:
        """As many instruments as exposures need none: any weights give the same estimate."""
        if self.sample.weights is not None:
            return Weights(*self.sample.weights)
        L, k = self.scales.L, self.scales.k
        return Weights(np.eye(k), np.full((k, k), np.nan)) if k == L else None

    @cached_property
    def refusal(self) -> NoFit | None:
        """Why the observed outcome cannot be modelled at all, so that no study can imitate it."""
        data = self._disclosure if self.is_linear else self.data()
        return data if isinstance(data, NoFit) else None

    @cached_property
    def working(self) -> Residualized:
        """With the outcome on which the linear methods select, as `IVData` describes it."""
        working = copy(self.linear)
        working.Z = self.linear.Z  # so that it is built only once
        if not self.is_linear and isinstance(data := self.data(), IVData):
            working.y = data.rows.y - data.rows.y.mean()
        return working

    def data(
        self, outcome: Outcome | None = None, Z: Instruments | None = None, **folding: Any
    ) -> IVData | NoFit:
        """Of the observed outcome and instruments, or of drawn ones; or why nothing can be fitted.

        `folding` is `folds`, `seed` and `threads`.
        """
        sample, linear, scales = self.sample, self.linear, self.scales
        if self._disclosure:
            return self._disclosure
        if scales.k > scales.L:
            fault = f"{scales.k} exposures have only {scales.L} instruments."
            return NoFit("too_few_instruments", f"{fault} List index variants for every exposure.")
        y, time = outcome or Outcome(linear.y if self.is_linear else sample.outcome, sample.time)
        options: dict[str, Any] = {"clusters": sample.clusters, "absorbed": linear.absorbed}
        if not self.is_linear:
            terms = Covariates(sample.covariates, sample.covariate_names, sample.covariate_loadings)
            options |= {"covariates": terms, "absorbed": 0, "outcome_type": sample.outcome_type}
            options |= {"time": time, "entry": sample.entry}
        if Z is None:
            Z, options["names"] = self.instruments, (scales.names, scales.exposures)
        try:
            return prepare(y, linear.d, Z, **options, **folding)
        except NoFit as failure:
            return failure

    @cached_property
    def _disclosure(self) -> NoFit | None:
        """A fit compares the people who differ with the rest, and so gives their mean values."""
        sample = self.sample
        if not (least := sample.min_cell):
            return None
        rare = few_differ(sample.outcome, least)
        if sample.outcome_type == "survival":  # the censored differ in their times too
            rare = 0 < sample.outcome.sum() < least
        if not rare and not any(few_differ(values, least) for values in sample.exposures.T):
            return None
        return NoFit(
            "below_min_cell",
            "Fewer than `min_cell` people have the event, or differ from the rest in the outcome "
            "or an exposure, so estimates would reveal their values. Widen the sample.",
        )


def fit_methods(
    data: IVData | Summary | NoFit, methods: Iterable[str], scales: Scales, /, **options: Any
) -> dict[str, list[Result]]:
    """For each method a result for each exposure, with a status where it has no estimate.

    `scales` name the cohort's own instruments, by whose number the methods' limits go.
    """

    def fit(name: str) -> list[Result]:
        method = METHODS[name]
        try:
            is_summary = isinstance(data, Summary)
            if is_summary and not method.fits(data):
                raise NoFit("needs_people", "It needs each person's data.")
            if scales.k > 1 and not method.multivariable:
                raise NoFit("unsupported_exposures", "It has no form for several exposures.")
            is_wald_ratio = name == "ivw" and is_summary  # the one estimate that one variant gives
            if 0 < scales.L < method.instruments_needed and not is_wald_ratio:
                fault = f"It needs at least {method.instruments_needed} instruments."
                raise NoFit("needs_more_instruments", fault)
            if isinstance(data, NoFit):
                raise data
            if method.takes_weights and options.get("weights") is None:
                raise NoFit("no_weights", "It needs a GWAS's effects, and there are none to use.")
            if not method.reaches(scales.L):
                raise NoFit(
                    "too_many_instruments",
                    f"It takes at most {method.most_instruments} instruments, as its time grows "
                    "steeply. Lower `p_threshold`, or leave it out of `methods`.",
                )
            return method.fit(data, **options)
        except NoFit as failure:
            return unfitted(Result, method.label, scales, failure)

    return {name: fit(name) for name in methods}
