"""The data of an analysis with several exposures."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from teamiv.estimators import checks
from teamiv.estimators.covariates import covariate_basis, partial_out, require_rows
from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.outcomes.linear import LeastSquares
from teamiv.estimators.reduced_form import ReducedForm
from teamiv.estimators.setting import Setting, read_setting
from teamiv.estimators.stages import Stages


@dataclass(frozen=True)
class SeveralData:
    """[Z, the k exposures, y], free of the covariates, centred and of unit variance."""

    stages: Stages
    gram: Floats
    scale: Floats
    """The SD of each column in the caller's units."""
    absorbed: int
    exposures: list[str]
    index: Any = None
    """The column labels of a pandas Z."""

    @property
    def n(self) -> int:
        return self.stages.n

    @property
    def names(self) -> list[str]:
        return self.stages.names

    @property
    def L(self) -> int:
        return len(self.names)

    @property
    def k(self) -> int:
        return len(self.exposures)

    @property
    def setting(self) -> Setting:
        return self.stages.setting

    @property
    def outcome_type(self) -> str:
        return self.setting.outcome_type

    @property
    def clusters(self) -> Ints | None:
        return self.setting.clusters

    @property
    def reduced_form(self) -> ReducedForm:
        """Its covariance is the sandwich with `robust` or clusters. It may raise NoFit."""
        return self.stages.reduced_form(self.setting.sandwich)

    @property
    def beta_units(self) -> Floats:
        """Turn the exposures' standardized effects into the caller's units."""
        return self.scale[-1] / self.scale[self.L : -1]

    @property
    def alpha_unit(self) -> Floats:
        return self.scale[-1] / self.scale[: self.L]

    def labelled(self, values: Any) -> Any:
        """One value per instrument: a Series if Z was a data frame, else the array itself."""
        return checks.labelled(values, self.index)


def prepare_several(
    y: Any,
    D: Any,
    Z: Any,
    covariates: Any = None,
    *,
    absorbed: int = 0,
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
) -> SeveralData:
    """As `prepare`, for a D with a column for each exposure."""
    outcome = checks.as_vector(y, "y")
    doses, instruments = checks.as_matrix(D, "D"), checks.as_matrix(Z, "Z")
    checks.require_same_rows(
        y=y, D=D, Z=Z, covariates=covariates, clusters=clusters, time=time, entry=entry
    )
    absorbed = checks.whole_number(absorbed, "absorbed", 0)
    (n, L), k = instruments.shape, doses.shape[1]
    if not 0 < k <= L:
        raise ValueError(
            f"D has {k} exposures and Z has {L} instruments; give at least one exposure, and at "
            "least as many instruments"
        )
    names, exposures = checks.column_names(Z, L, "z"), checks.column_names(D, k, "d")
    labels = [f"instrument {name!r} of Z" for name in names]
    labels += [*(f"exposure {name!r} of D" for name in exposures), "the outcome y"]

    require_rows(n, L + k - 1, absorbed)
    basis = covariate_basis(covariates, n)
    setting = read_setting(outcome, absorbed, robust, clusters, outcome_type, time, entry)
    absorbed += basis.shape[1]
    require_rows(n, L + k - 1, absorbed)
    columns = np.column_stack([instruments, doses, outcome])
    checks.require_finite(columns, labels)
    columns[:, -1] = setting.working_outcome(outcome, basis)
    partial_out(columns, basis, labels)
    gram = columns.T @ columns
    scale = np.sqrt(gram.diagonal() / n)
    columns /= scale
    gram /= np.outer(scale, scale)
    checks.require_independent(gram[:L, :L] / n, names)
    checks.require_independent(gram[L:-1, L:-1] / n, exposures, "exposure")

    form = LeastSquares.of(gram, n - 1 - absorbed - L, k)
    stages = Stages(columns.__getitem__, n, names, form, setting, basis, float(scale[-1]))
    return SeveralData(stages, gram, scale, absorbed, exposures, checks.column_index(Z))
