"""Designs in which no instrument need be exactly valid. Direct effects are in SEs.

The real designs read published effects that may not be redistributed: tables with the columns
gamma, gamma_se, Gamma and Gamma_se, in the folder `pleiotropy` of TEAMIV_SHARED.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.timing import SHARED
from teamiv.estimators.numerics.arrays import Floats, Mask

BETA = 0.3
BURDENED = 1.25
"""The least `burden` of a trait whose strongest variants fit worst."""

Cohort = tuple[Floats, Floats, Floats, Mask]
"""y, d, Z, and which instruments have no more than the background."""


@dataclass(frozen=True)
class Simulated:
    name: str
    size: int
    background: float = 0
    """The SD of the small direct effect that every variant has."""
    share: float = 0
    """The share of variants with a further direct effect."""
    kind: str = "directional"
    effect: float = 8
    f: float = 50
    confounding: float = 0.3
    linkage: float = 0
    spread: float = 0.4
    """The SD of the log first-stage effects."""
    df: float | None = None
    """The background is Student's t with these degrees of freedom, or else normal."""
    growth: float = 0
    """The share of the background's variance that goes as the square of a variant's strength."""
    n: int = 4000

    def draw(self, rng: Generator) -> Cohort:
        size, n = self.size, self.n
        z = rng.standard_normal((n, size))
        for j in range(size):
            if j % 4:  # blocks of four linked variants
                z[:, j] = self.linkage * z[:, j - 1] + np.sqrt(1 - self.linkage**2) * z[:, j]
        gamma = rng.lognormal(-(self.spread**2), self.spread, size) * np.sqrt(self.f)
        uneven = self.effect * rng.uniform(0.5, 1.5, size)
        further = {
            "directional": uneven,
            "outliers": uneven * rng.choice([-1, 1], size),
            "pathway": self.effect * gamma / np.sqrt(self.f),
            "two pathways": self.effect * gamma / np.sqrt(self.f) * (1 + np.arange(size) % 2),
            "two groups": np.full(size, float(self.effect)),  # of equal sizes
        }[self.kind]
        valid = rng.permutation(size) >= round(self.share * size)
        if self.kind == "two groups":
            further *= 1 + np.cumsum(~valid) % 2
        small = rng.standard_normal(size) if self.df is None else rng.standard_t(self.df, size)
        small *= np.sqrt(1 + self.growth * (gamma**2 / np.mean(gamma**2) - 1))
        alpha = self.background * small + further * ~valid
        nu, own = rng.standard_normal((2, n))
        d = z @ gamma / np.sqrt(n) + nu
        error = self.confounding * nu + np.sqrt(1 - self.confounding**2) * own
        return BETA * d + z @ alpha / np.sqrt(n) + error, d, z * rng.choice([-1, 1], size), valid


@dataclass(frozen=True, eq=False)
class Real:
    """Published effects with a known answer: each keeps its real misfit, with a random sign."""

    name: str
    table: pd.DataFrame
    share: float = 0
    """The share of variants that also act through one shared pathway."""

    def draw(self, rng: Generator) -> Cohort:
        table = self.table
        gamma = table.gamma / table.Gamma_se / np.median(table.gamma_se / table.Gamma_se)
        gamma, outcome = gamma.to_numpy(), (table.Gamma / table.Gamma_se).to_numpy()
        misfit = outcome - gamma * (gamma @ outcome) / (gamma @ gamma)
        valid = rng.permutation(len(gamma)) >= round(self.share * len(gamma))
        pathway = 4 * np.std(misfit) * gamma / np.sqrt(np.mean(gamma**2))
        outcome = BETA * gamma + misfit * rng.choice([-1, 1], len(gamma)) + pathway * ~valid
        # Errors that correlate as they would with the effect BETA and no confounding.
        return *_people(rng, gamma, outcome, (BETA, np.sqrt(1 - BETA**2))), valid


@dataclass(frozen=True, eq=False)
class Recurring:
    """A synthetic trait whose variants keep their misfits' sizes, as a real one's do.

    Coverage is then conditional on which variants fit worst, which is harder than on average.
    """

    name: str
    gamma: Floats
    misfit: Floats
    """The background, and the part of the error that the exposure does not share."""
    confounding: float
    share: float
    """The share of variants that also act through one shared pathway."""
    effect: float
    """The pathway's, on a typical variant, in SDs of the misfits."""

    @property
    def burden(self) -> float:
        """IVW's true SE over the one that takes all misfits to be alike."""
        squares = self.misfit**2
        return float(np.sqrt(np.average(squares, weights=self.gamma**2) / squares.mean()))

    def draw(self, rng: Generator) -> Cohort:
        size, rho = len(self.gamma), self.confounding
        valid = rng.permutation(size) >= round(self.share * size)
        pathway = self.effect * np.sqrt(np.mean(self.misfit**2) / np.mean(self.gamma**2))
        nu = rng.standard_normal(size)
        direct = self.misfit * rng.choice([-1, 1], size) + pathway * self.gamma * ~valid
        outcome = BETA * (self.gamma + nu) + rho * nu + direct
        return *_people(rng, self.gamma + nu, outcome, (BETA + rho, np.sqrt(1 - rho**2))), valid


def _people(
    rng: Generator, gamma: Floats, outcome: Floats, error: tuple[float, float]
) -> tuple[Floats, Floats, Floats]:
    """People whose regressions of d and y on Z give exactly these z-scores.

    y's error is the sum of these multiples of d's and of an independent one.
    """
    n = 2000
    columns = rng.standard_normal((n, len(gamma) + 2))
    basis = np.linalg.qr(columns - columns.mean(0))[0]
    z, noise = basis[:, 2:], basis[:, :2] * np.sqrt(n - len(gamma) - 1)
    return z @ outcome + noise @ error, z @ gamma + noise[:, 0], z * np.sqrt(n)


def oracle(y: Floats, d: Floats, z: Floats, valid: Mask) -> tuple[float, float]:
    """Random-effects IVW on the valid instruments: the estimate and its interval's length."""
    x, both = z - z.mean(0), np.column_stack([d, y])
    inverse = np.linalg.inv(x.T @ x)
    slopes = inverse @ (x.T @ both)
    noise = np.cov((both - x @ slopes).T)
    gamma, Gamma = slopes[valid].T
    weight = np.linalg.inv(inverse[np.ix_(valid, valid)])
    beta = gamma @ weight @ Gamma / (gamma @ weight @ gamma)
    spread = (Gamma - beta * gamma) @ weight @ (Gamma - beta * gamma) / (valid.sum() - 1)
    least = noise[1, 1] - 2 * beta * noise[0, 1] + beta**2 * noise[0, 0]
    return beta, 3.92 * np.sqrt(max(spread, least) / (gamma @ weight @ gamma))


SIMULATED = [
    design
    for size in (20, 60)
    for design in (
        Simulated(f"{size}: all valid", size),
        Simulated(f"{size}: background 1", size, 1),
        Simulated(f"{size}: background 2", size, 2),
        Simulated(f"{size}: background 1, 20% outliers", size, 1, 0.2, "outliers"),
        Simulated(f"{size}: background 1, 30% on a pathway", size, 1, 0.3, "pathway"),
        Simulated(f"{size}: background 1, 60% directional", size, 1, 0.6, effect=10),
        Simulated(f"{size}: linked, background 1, 30% directional", size, 1, 0.3, linkage=0.6),
    )
]
PLURAL = [
    Simulated("24: 50% on two pathways", 24, 0, 0.5, "two pathways", effect=6, f=200),
    Simulated("60: background 1, 50% on two pathways", 60, 1, 0.5, "two pathways", effect=6),
]
HARD = [
    Simulated("3: background 1", 3, 1),
    Simulated("6: background 1, 33% directional", 6, 1, 0.33),
    Simulated("40: linkage 0.9, background 1, 30% directional", 40, 1, 0.3, linkage=0.9),
    Simulated("40: linkage 0.9, 30% on a pathway", 40, 0, 0.3, "pathway", linkage=0.9),
    Simulated("21: equal strengths, three groups", 21, 0, 0.57, "two groups", 9, 320, spread=0),
    Simulated("12: equal strengths, close groups", 12, 0, 0.5, "two groups", 4, 200, spread=0),
    Simulated("50: F 4, background 1, 20% outliers", 50, 1, 0.2, "outliers", f=4, confounding=0.6),
    Simulated("40: background t3", 40, 1, df=3),
    Simulated("40: background t2, 25% on a pathway", 40, 1, 0.25, "pathway", 10, df=2),
]
LARGE = [
    Simulated("300: background t3, 20% on a pathway", 300, 0.7, 0.2, "pathway", df=3, n=6000),
    Simulated("1000: background 1, 30% directional", 1000, 1, 0.3, f=30, n=8000),
]
BROKEN = [
    Simulated("40: background 1, 60% on a pathway", 40, 1, 0.6, "pathway"),
    Simulated("60: background 1, 30% on a close pathway", 60, 1, 0.3, "pathway", effect=2.5),
    Simulated("60: background 1, 50% slightly directional", 60, 1, 0.5, effect=2),
]
"""These break the mixture's assumptions."""


def tuning_designs(count: int = 80) -> list[Simulated]:
    """Random designs, on which the mixture's prior is adjusted. None is used to report."""
    rng, designs = np.random.default_rng(7), []
    for _ in range(count):
        kind = str(rng.choice(["directional", "outliers", "pathway", "pathway", "two pathways"]))
        keys: dict[str, Any] = {
            "size": round(10 * 8 ** rng.random()),
            "background": round(rng.uniform(0.4, 2), 1) * (rng.random() < 0.8),
            "share": round(rng.uniform(0.1, 0.35), 2) * (rng.random() < 0.7),
            "kind": kind,
            "effect": round(rng.uniform(4, 12), 1),
            "f": round(10 * 20 ** rng.random()),
            "spread": round(rng.uniform(0.2, 0.9), 1),
            "df": [None, 3, 5][rng.integers(3)],
            "growth": round(rng.uniform(0.2, 1), 1) * (rng.random() < 0.5),
        }
        designs.append(Simulated(" ".join(map(str, keys.values())), **keys, n=1000))
    return designs


def recurring_designs(seed: int, count: int, burden: float = 0) -> list[Recurring]:
    """The first `count` random traits with at least this burden. Half have a pathway."""
    rng, designs = np.random.default_rng(seed), list[Recurring]()
    while len(designs) < count:
        size, f = round(12 * 7 ** rng.random()), round(8 * 25 ** rng.random())
        gamma = rng.lognormal(0, rng.uniform(0.3, 0.9), size)
        if rng.random() < 0.5:  # a few lead loci, and many just past a threshold
            gamma = 1 + rng.pareto(rng.uniform(2, 4), size)
        if rng.random() < 0.3:  # some index variants do not replicate
            gamma[rng.random(size) < rng.uniform(0.1, 0.6)] *= 0.15
        gamma /= np.sqrt(np.mean(gamma**2))
        background, rho = round(0.3 * 9 ** rng.random(), 1), rng.uniform(-0.4, 0.4)
        growth = np.clip(rng.uniform(-0.5, 1.2), 0, 1)
        small = rng.standard_t(rng.choice([4, 8, 50]), size) * np.sqrt(1 + growth * (gamma**2 - 1))
        misfit = background * small + np.sqrt(1 - rho**2) * rng.standard_normal(size)
        if rng.random() < 0.5:  # from the fitted line, as in the real designs
            misfit -= gamma * np.mean(gamma * misfit)
        share = round(rng.uniform(0.1, 0.35), 2) * (len(designs) % 2)
        name = f"{size}: F {f}, background {background}, {share:.0%} on a pathway"
        effect = rng.uniform(3, 7) * rng.choice([-1, 1])
        design = Recurring(name, gamma * np.sqrt(f), misfit, rho, share, effect)
        if design.burden >= burden:
            designs.append(design)
    return designs


def real_designs() -> list[Real]:
    """Empty where the tables are absent."""
    paths = sorted((SHARED / "pleiotropy").glob("*.tsv"))
    return [
        Real(path.stem + suffix, pd.read_csv(path, sep="\t"), share)
        for share, suffix in ((0, ""), (0.25, ", 25% on a pathway"))
        for path in paths
    ]
