"""The mixture on diseases, censored times, sibships and two exposures; and within families.

A third of 30 instruments have a direct effect of about 8 SEs, and all have a background of 1 SE.
The oracle is 2SLS or 2SRI, told which instruments have only the background.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product, repeat
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.optimize import brentq
from scipy.special import expit

import teamiv
from benchmarks.timing import show
from teamiv.estimators.numerics.arrays import Floats

L, EFFECTS = 30, np.array([0.3, -0.2])
PEOPLE = {
    "common disease (30%)": 10_000,
    "rare disease (2%)": 40_000,
    "censored times": 8000,
    "sibships": 6000,
    "two exposures": 6000,
}
PREVALENCE = {"common disease (30%)": 0.3, "rare disease (2%)": 0.02}


def dosages(rng: Generator, n: int, siblings: int) -> tuple[Floats, Floats]:
    """Standardized allele counts by Mendel's rules, and the mean of each person's parents'."""
    frequency = rng.uniform(0.15, 0.5, L)
    parents = (rng.random((2, 2, n // siblings, L)) < frequency).repeat(siblings, axis=2)
    counts = np.where(rng.random((2, n, L)) < 0.5, *parents).sum(axis=0)
    both = np.array([counts, parents.sum(axis=(0, 1)) / 2]) - 2 * frequency
    return tuple(both / np.sqrt(2 * frequency * (1 - frequency)))


def replicate(design: str, kind: str, seed: int) -> list[list[float]]:
    """For each exposure: the error, the oracle's, and whether the set covers."""
    rng, n = np.random.default_rng(seed), PEOPLE[design]
    k, siblings = 1 + (design == "two exposures"), 3 if design == "sibships" else 1
    Z, family = dosages(rng, n, siblings)[0], np.arange(n) // siblings
    v, noise = (rng.normal(size=(2, n, k)) + rng.normal(size=(2, n, k))[:, family]) / np.sqrt(2)
    share = PREVALENCE.get(design, 0.5)
    se = (n * {"censored times": 0.4}.get(design, share * (1 - share))) ** -0.5
    se = n**-0.5 if design in ("sibships", "two exposures") else se
    gamma = rng.lognormal(-0.16, 0.4, (L, k)) * 0.07
    gamma[:, 1:] *= rng.choice([-1, 1], (L, k - 1))
    valid = rng.permutation(L) >= L // 3
    further = rng.uniform(0.5, 1.5, L) if kind == "one-sided" else gamma[:, 0] / 0.07
    D = Z @ gamma + v
    risk = D @ EFFECTS[:k] + Z @ (rng.normal(size=L) + 8 * further * ~valid) * se + 0.3 * v.sum(1)

    y = risk + noise[:, 0]
    options: dict[str, Any] = {"clusters": family} if siblings > 1 else {}
    if design in PREVALENCE:
        base = brentq(lambda a: expit(a + risk).mean() - share, -20, 20)
        y, options = (rng.random(n) < expit(base + risk)) * 1.0, {"outcome_type": "binary"}
    elif design == "censored times":
        wait, censored = rng.weibull(1.5, n) * np.exp(-risk / 1.5), rng.uniform(0, 1.4, n)
        days = np.ceil(1000 * np.minimum(wait, censored))
        y, options = (wait < censored) * 1.0, {"outcome_type": "survival", "time": days}
    oracle = teamiv.multivariable(y, D, Z, valid=valid, **options).beta
    fits = np.atleast_1d(teamiv.team_mixture(y, D, Z, **options))
    return [
        [abs(fit.beta - truth), abs(best - truth), truth in (fit.conf_set or ())]
        for fit, best, truth in zip(fits, oracle, EFFECTS, strict=False)
    ]


def in_families(seed: int) -> list[list[float]]:
    """Parents' genotypes shape the home that two siblings share. Each fit's error and cover."""
    rng, n = np.random.default_rng(seed), 8000
    (Z, parental), family = dosages(rng, n, 2), np.arange(n) // 2
    gamma = rng.lognormal(-0.16, 0.4, L) * 0.07
    home, (v, noise) = parental @ gamma + rng.normal(size=n)[family], rng.normal(size=(2, n))
    d = Z @ gamma + 0.3 * home + v
    whole = np.column_stack([EFFECTS[0] * d + 0.6 * home + 0.3 * v + noise, d, Z])
    within = whole - whole.reshape(n // 2, 2, -1).mean(axis=1)[family]
    clustered = partial(partial, clusters=family)
    fits = (
        method(X[:, 0], X[:, 1], X[:, 2:], absorbed=absorbed)
        for method in (clustered(teamiv.tsls), teamiv.liml, clustered(teamiv.team_mixture))
        for X, absorbed in ((whole, 0), (within, n // 2 - 1))
    )
    return [[fit.beta - EFFECTS[0], EFFECTS[0] in (fit.conf_set or ())] for fit in fits]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200)
    seeds, rows = range(parser.parse_args().replications), []
    with ProcessPoolExecutor() as pool:
        for design, kind in product(PEOPLE, ("one-sided", "a pathway")):
            found = np.vstack(list(pool.map(replicate, repeat(design), repeat(kind), seeds)))
            error, least, covered = np.nanmean(found, axis=0)
            rows.append([design, kind, error / least, covered, np.isnan(found[:, 0]).sum()])
        columns = ["design", "direct effects", "error over the oracle's", "coverage", "failures"]
        show("The TEAM mixture", pd.DataFrame(rows, columns=columns))
        errors, covers = np.array(list(pool.map(in_families, seeds))).T
    table = {
        "fit": [
            ", ".join(own) for own in product(("2SLS", "LIML", "mixture"), ("plain", "within"))
        ],
        "bias": errors.mean(axis=1),
        "its SE": errors.std(axis=1) / np.sqrt(len(seeds)),
        "coverage": covers.mean(axis=1),
    }
    show("Confounding shared by siblings and their genotypes", pd.DataFrame(table))
