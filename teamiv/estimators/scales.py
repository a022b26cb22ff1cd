"""The names and units that turn a standardized fit into a result."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from teamiv.estimators.numerics.arrays import Floats, Mask


@dataclass(frozen=True, kw_only=True, eq=False)
class Scales:
    """Of L instruments Z, k exposures and an outcome y, in n people."""

    n: int
    names: list[str]
    """Of the instruments."""
    exposures: list[str]
    scale: Floats
    """The SD of each column of [Z, exposures, y] in the caller's units, and then 1."""
    index: Any = None
    """The column labels of a pandas Z."""

    @classmethod
    def unitless(
        cls, n: int, names: list[str], exposures: list[str], index: Any = None
    ) -> "Scales":
        """For data that allow no fit."""
        scale = np.ones(len(names) + len(exposures) + 2)
        return Scales(n=n, names=names, exposures=exposures, scale=scale, index=index)

    @property
    def L(self) -> int:
        return len(self.names)

    @property
    def k(self) -> int:
        return len(self.exposures)

    @property
    def everyone(self) -> Mask:
        """The team of all instruments."""
        return np.ones(self.L, bool)

    @property
    def beta_units(self) -> Floats:
        """Turn the exposures' standardized effects into the caller's units."""
        return self.scale[-2] / self.scale[self.L : -2]

    @property
    def beta_unit(self) -> float:
        """That of a single exposure."""
        return float(self.scale[-2] / self.scale[-3])

    @property
    def alpha_unit(self) -> Floats:
        """Turns standardized effects of Z on y into the caller's units."""
        return self.scale[-2] / self.scale[: self.L]

    def labelled(self, values: Any) -> Any:
        """One value per instrument: a Series if Z was a data frame, else the array itself."""
        return values if self.index is None else sys.modules["pandas"].Series(values, self.index)
