"""Ordinary cohorts, with weak variants from a far larger GWAS: error, coverage, power and time."""

import argparse
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

import teamiv
from benchmarks.timing import in_turn, seconds, show
from teamiv.estimators.classical.allele_score import scores_of
from teamiv.estimators.classical.power import detectable_effect
from teamiv.estimators.data import prepare
from teamiv.estimators.data.weights import read_weights

BETA = 0.3


@dataclass(frozen=True)
class Cohort:
    """Direct effects are in SEs of one variant's effect on the outcome."""

    name: str
    variants: int
    n: int
    f: float
    """A variant's mean F, less the one that noise gives."""
    share: float = 0
    """Of variants with a direct effect, which all lean one way."""
    effect: float = 4
    background: float = 0
    confounding: float = 0.4
    linkage: float = 0
    """Between neighbours, in blocks of six."""
    quality: float = 1
    """How closely the GWAS's population has this cohort's effects."""
    joint: bool = False
    """Whether the weights already allow for linkage, as a polygenic score's do."""

    def draw(self, rng: Generator) -> tuple[tuple[Any, ...], Any, Any]:
        """y, d and Z; the weights; and the fit of the valid variants' true score."""
        L, n, places = self.variants, self.n, np.arange(self.variants)
        blocks = places[:, None] // 6 == places // 6
        correlation = self.linkage ** abs(places[:, None] - places) * blocks
        root, typical = np.linalg.cholesky(correlation), np.sqrt(self.f / n)
        Z, gamma = rng.standard_normal((n, L)) @ root.T, 0.5 + rng.gamma(1.2, 0.6, L)
        gamma *= typical / np.sqrt(np.mean(gamma**2))
        elsewhere = self.quality * gamma + np.sqrt(1 - self.quality**2) * rng.normal(0, typical, L)
        weights = elsewhere if self.joint else correlation @ elsewhere
        weights = weights + np.median(gamma) / 6 * root @ rng.standard_normal(L)
        invalid = rng.permutation(L) < round(self.share * L)
        direct = invalid * self.effect * rng.gamma(8, 1 / 8, L) * rng.choice([-1, 1])
        direct += self.background * rng.standard_normal(L)
        (v, e), rho = rng.standard_normal((2, n)), self.confounding
        d = Z @ gamma + v
        y = BETA * d + Z @ direct / np.sqrt(n) + rho * v + np.sqrt(1 - rho**2) * e
        oracle = teamiv.tsls(y, d, Z @ (gamma * ~invalid), Z[:, invalid] if self.share else None)
        signs = rng.choice([-1, 1], L)
        return (y, d, Z * signs), weights * signs, oracle


COHORTS = [
    Cohort("150 valid", 150, 1500, 1),
    Cohort("40 valid, strong confounding", 40, 1000, 3, confounding=-0.7),
    Cohort("60, background 0.7", 60, 1000, 2, background=0.7),
    Cohort("60, 25% lean by 5 SEs", 60, 1000, 2, 0.25, 5),
    Cohort("50, 20% lean by 3.5 SEs", 50, 1000, 3, 0.2, 3.5),
    Cohort("100, 15% lean by 2.5 SEs", 100, 1200, 4, 0.15, 2.5),
    Cohort("60 linked, 10% lean by 6 SEs", 60, 1500, 1, 0.1, 6, linkage=0.85),
    Cohort("60 linked and valid, joint weights", 60, 1500, 1, linkage=0.85, joint=True),
    Cohort("30 valid, useless weights", 30, 1000, 6, quality=0),
    Cohort("5 valid", 5, 1000, 4),
    Cohort("200, 30% lean by 1.5 SEs", 200, 2000, 2, 0.3, 1.5),
]


def accuracy(replications: int) -> pd.DataFrame:
    table = []
    for k, cohort in enumerate(COHORTS):
        rng, draws = np.random.default_rng([1, k]), []
        for _ in range(replications):
            data, weights, oracle = cohort.draw(rng)
            fits = [teamiv.team_mixture(*data, weights=given) for given in (weights, None)]
            fits += [teamiv.allele_score(*data, weights=weights), oracle]
            draws.append([_measures(fit) for fit in fits])
        error, coverage, _ = np.nanmean(draws, axis=0).T
        length = np.nanmedian(draws, axis=0)[:, 2]
        row: dict[str, Any] = {"design": cohort.name}
        for m, name in enumerate(("guided", "unguided", "score")):
            row |= {f"{name} error": error[m] / error[-1], f"{name} coverage": coverage[m]}
            row[f"{name} length"] = length[m] / length[-1]
        table.append(row)
    return pd.DataFrame(table).round(2)


def _measures(fit: Any) -> tuple[float, bool, float]:
    if fit.conf_set is None:
        return np.nan, False, np.nan
    return abs(fit.beta - BETA), BETA in fit.conf_set, fit.conf_set.length


def power(replications: int) -> pd.DataFrame:
    """Each replication is a new cohort, with the mean detectable effect of 40 earlier ones."""
    table = []
    for kind in ("continuous", "binary", "survival"):
        for confounding in (0.0, 0.4):
            rng, beta = np.random.default_rng(2), 0.0
            draw = partial(_study, rng, kind, confounding)
            for _ in range(3):  # the outcome's spread, or its events, depend on the effect
                beta = float(np.mean([_detectable(*draw(beta)) for _ in range(40)]))
            studies = (draw(beta) for _ in range(replications))
            fits = (teamiv.allele_score(*data, weights=[1], **keys) for data, keys in studies)
            share = np.mean([fit.p_value < 0.05 for fit in fits])
            row = {"outcome": kind, "confounding": confounding, "effect": beta, "power": share}
            table.append(row | {"its SE": np.sqrt(share * (1 - share) / replications)})
    return pd.DataFrame(table)


def _study(rng: Generator, kind: str, confounding: float, beta: float) -> tuple[Any, Any]:
    n = 4000
    score, v, age = rng.standard_normal((3, n))
    d = 0.23 * score + v
    predictor, keys = beta * d + confounding * v + 0.7 * age, dict[str, Any](outcome_type=kind)
    y = predictor + rng.standard_normal(n)
    if kind == "binary":
        y = (rng.random(n) < expit(predictor - 1.6)) * 1.0
    elif kind == "survival":
        wait = rng.exponential(np.exp(-predictor))
        y, keys["time"] = (wait < 0.2) * 1.0, np.minimum(wait, 0.2)
    return (y, d, score, age), keys


def _detectable(data: Any, keys: Any) -> float:
    return detectable_effect(scores_of(prepare(*data, **keys), read_weights([1], None, *data[1:3])))


def speed(cohorts: int) -> pd.DataFrame:
    table = []
    for cohort in (COHORTS[0], COHORTS[3], COHORTS[6], Cohort("600 valid", 600, 4000, 1.5)):
        rng, times = np.random.default_rng(3), np.zeros(2)
        for _ in range(cohorts):
            data, weights, _ = cohort.draw(rng)
            guided, unguided = (
                partial(seconds, partial(teamiv.team_mixture, *data, weights=given), 1)
                for given in (weights, None)
            )
            times += in_turn(guided, unguided, 3)[:2]
        row = dict(zip(("guided, s", "unguided, s"), times / cohorts, strict=True))
        table.append({"design": cohort.name, **row, "ratio": times[0] / times[1]})
    return pd.DataFrame(table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=100)
    replications = parser.parse_args().replications
    show("Processor time of one fit", speed(max(replications // 10, 1)))
    show("Error and length over the oracle's, and coverage", accuracy(replications))
    show("Power at the stated detectable effect", power(10 * replications))
