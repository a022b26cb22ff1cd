"""Genotype-like instruments that are built from the exposure and the outcome."""

from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import ndtri

from teamiv.cohort.sample import Residualized
from teamiv.config import StressTest
from teamiv.estimators.numerics.arrays import Floats

_BATCH = 16  # candidates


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

    @cached_property
    def Z(self) -> Floats:
        """The observed SNPs, which all draws share, then those of the last draw; residualized."""
        n, L = self.observed.shape
        Z = np.empty((n, L + (self.settings.pseudo_instruments or L)))
        Z[:, :L] = self.sample.Z
        return Z

    def draw(self, rng: Generator, rho_d: float) -> PseudoSNPs:
        settings, (n, L) = self.settings, self.observed.shape
        count = self.Z.shape[1] - L
        accepted, measures = np.empty((count, n)), np.empty((count, 3))
        lengths, made, attempts = np.empty(count), 0, 0
        missed: Counter[str] = Counter()
        while made < count:
            # A batch shares one pass over the other SNPs, and draws no candidate to spare.
            z = self._candidates(rng, rho_d, min(_BATCH, count - made))
            residuals, first, kept = self.sample.residualize(z.T), L + made, []
            with np.errstate(divide="ignore", invalid="ignore"):  # a candidate may be constant
                f, t = self._associations(residuals)
                centred = z - z.mean(axis=1, keepdims=True)
                length = np.sqrt(np.einsum("ij,ij->i", centred, centred))
                centred /= length[:, None]
            with_earlier = centred @ accepted[:made].T / lengths[:made]
            r2 = np.square(np.hstack([centred @ self.observed, with_earlier])).max(axis=1)
            in_batch = np.square(centred @ centred.T)
            for j in range(len(z)):
                faults = {"min_f": not f[j] >= settings.min_f, "min_t": not t[j] >= settings.min_t}
                faults["max_r2"] = not any(faults.values()) and not r2[j] <= settings.max_r2
                if any(faults.values()):
                    missed.update(name for name, failed in faults.items() if failed)
                    attempts += 1
                    if attempts == settings.max_attempts:
                        raise CriterionNotMetError(missed.most_common(1)[0][0])
                else:
                    accepted[made], lengths[made] = z[j], length[j]
                    measures[made] = f[j], t[j], r2[j]
                    r2 = np.maximum(r2, in_batch[j])
                    made, attempts, missed = made + 1, 0, Counter()
                    kept.append(j)
            self.Z[:, first : L + made] = residuals[:, kept]
        return PseudoSNPs(accepted.T, *measures.T)

    def _candidates(self, rng: Generator, rho_d: float, count: int) -> Floats:
        """Candidates by people."""
        rho_y, maf = self.settings.rho_y, self.settings.maf
        score = rng.standard_normal((count, len(self.u_d)))
        score *= np.sqrt(1 - rho_d**2 - rho_y**2)
        score += rho_d * self.u_d + rho_y * self.u_y
        low, high = ndtri([(1 - maf) ** 2, 1 - maf**2])
        return np.add(score > low, score > high, out=score, dtype=float)

    def _associations(self, z: Floats) -> tuple[Floats, Floats]:
        """F and t for each residualized column."""
        d, y = self.sample.d, self.y_given_d
        df = len(d) - self.sample.absorbed - 2
        zz, zd, dd = np.einsum("ij,ij->j", z, z), d @ z, d @ d
        with_d = zd**2 / (zz * dd)
        with_y = y @ z / np.sqrt((zz - zd**2 / dd) * (y @ y))
        return df * with_d / (1 - with_d), with_y * np.sqrt((df - 1) / (1 - with_y**2))


def _rank_normal(values: Floats) -> Floats:
    scores = ndtri((pd.Series(values).rank().to_numpy() - 0.5) / len(values))
    return (scores - scores.mean()) / scores.std(ddof=1)


def _beyond(values: Floats, column: Floats) -> Floats:
    return values - column * (column @ values) / (column @ column)
