"""Genotype-like instruments that are built from the exposure and the outcome."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import ndtri

from teamiv.cohort.sample import Residualized
from teamiv.config import StressTest
from teamiv.estimators.numerics.arrays import Floats


class CriterionNotMetError(Exception):
    """No acceptable pseudo-SNP turned up. The message names the setting that was missed most."""


class PseudoSNPs(NamedTuple):
    dosages: Floats
    """People by pseudo-SNPs: 0, 1 or 2."""
    f: Floats
    """Each one's F for the exposure, given the covariates."""
    t: Floats
    """Each one's t for the outcome, given the exposure and the covariates."""
    r2: Floats
    """Each one's largest r² with an observed SNP or an earlier pseudo-SNP."""


class PseudoSNPMaker:
    """Cuts S = ρ_D u_D + ρ_Y u_Y + noise at the Hardy–Weinberg quantiles, until one is accepted."""

    def __init__(self, sample: Residualized, settings: StressTest) -> None:
        self.sample, self.settings = sample, settings
        self.y_given_d = _beyond(sample.y, sample.d)
        self.u_d = _rank_normal(sample.d)
        u_y = _beyond(_rank_normal(self.y_given_d), self.u_d)
        self.u_y = u_y / u_y.std(ddof=1)
        self.observed = sample.dosages.astype(float)
        self.observed -= self.observed.mean(axis=0)
        self.observed /= np.sqrt(np.einsum("ij,ij->j", self.observed, self.observed))

    def draw(self, rng: Generator, rho_d: float) -> PseudoSNPs:
        settings, (n, L) = self.settings, self.observed.shape
        count = settings.pseudo_instruments or L
        signal = rho_d * self.u_d + settings.rho_y * self.u_y
        noise_sd = np.sqrt(1 - rho_d**2 - settings.rho_y**2)
        low, high = ndtri([(1 - settings.maf) ** 2, 1 - settings.maf**2])

        accepted, measures = np.empty((count, n)), np.empty((count, 3))
        lengths = np.empty(count)
        for j in range(count):
            missed: Counter[str] = Counter()
            for _ in range(settings.max_attempts):
                score = signal + noise_sd * rng.standard_normal(n)
                z = (score > low).astype(float) + (score > high)
                with np.errstate(divide="ignore", invalid="ignore"):  # z may be constant
                    f, t = self._associations(z)
                faults = {"min_f": not f >= settings.min_f, "min_t": not t >= settings.min_t}
                if not any(faults.values()):
                    centred = z - z.mean()
                    lengths[j] = np.linalg.norm(centred)
                    r = np.append(centred @ self.observed, accepted[:j] @ centred / lengths[:j])
                    r2 = np.square(r / lengths[j]).max()
                    if r2 <= settings.max_r2:
                        accepted[j], measures[j] = z, (f, t, r2)
                        break
                    faults["max_r2"] = True
                missed.update(name for name, failed in faults.items() if failed)
            else:
                raise CriterionNotMetError(missed.most_common(1)[0][0])
        return PseudoSNPs(accepted.T, *measures.T)

    def _associations(self, z: Floats) -> tuple[float, float]:
        d, y = self.sample.d, self.y_given_d
        df = len(z) - self.sample.absorbed - 2
        z = self.sample.residualize(z)
        zz, zd, dd = z @ z, z @ d, d @ d
        with_d = zd**2 / (zz * dd)
        with_y = z @ y / np.sqrt((zz - zd**2 / dd) * (y @ y))
        return float(df * with_d / (1 - with_d)), float(
            with_y * np.sqrt((df - 1) / (1 - with_y**2))
        )


def _rank_normal(values: Floats) -> Floats:
    scores = ndtri((pd.Series(values).rank().to_numpy() - 0.5) / len(values))
    return (scores - scores.mean()) / scores.std(ddof=1)


def _beyond(values: Floats, column: Floats) -> Floats:
    return values - column * (column @ values) / (column @ column)
