"""Two GWAS: coverage and error of each method, from weak variants to strong."""

import argparse
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import teamiv
from benchmarks.timing import SHARED, show
from teamiv.studies.streams import stream

BETA = 0.5
METHODS = ("team_mixture", "ivw", "weighted_median")


def draw(rng: Generator, f: float, times: float, invalid: float, linked: bool) -> tuple[Any, ...]:
    """`times` is the outcome's GWAS over the exposure's in size. Direct effects are in its SEs."""
    L = int(rng.choice([40, 100, 250]))
    sd = np.sqrt(2 * (frequency := rng.uniform(0.05, 0.5, L)) * (1 - frequency))
    sx = rng.uniform(0.9, 1.1, L) / sd / np.sqrt(1e5)
    sy, places = rng.uniform(0.9, 1.1, L) / sd / np.sqrt(1e5 * times), np.arange(L)
    correlation = (0.5 * linked) ** abs(places[:, None] - places) * (
        places[:, None] // 4 == places // 4
    )
    gamma = rng.gamma(1.5, 1, L) * rng.choice([-1, 1], L)
    gamma *= np.sqrt((f - 1) / 1e5 / np.mean((correlation @ gamma) ** 2))
    direct = np.sign(gamma) * (rng.random(L) < invalid) * rng.gamma(8, 0.75, L)
    direct = (direct + rng.normal(0, rng.choice([0, 0.7]), L)) / np.sqrt(1e5 * times)
    errors = rng.standard_normal((2, L)) @ np.linalg.cholesky(correlation).T
    bx = correlation @ gamma / sd + sx * errors[0]
    by = correlation @ (BETA * gamma + direct) / sd + sy * errors[1]
    return (bx, sx, by, sy), correlation if linked else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    given, rows = parser.parse_args(), []
    for f, times in product((2, 10, 100), (0.1, 1, 10)):
        fits = []
        for k in range(given.replications):
            rng = stream(given.seed, f"{f} {times} {k}")
            effects, correlation = draw(rng, f, times, 0.15 * (k % 2), k % 4 > 2)
            fits.append(
                [teamiv.two_sample(*effects, correlation=correlation, method=m) for m in METHODS]
            )
        row = {"mean F": f, "outcome GWAS, times": times}
        for method, each in zip(METHODS, zip(*fits, strict=True), strict=True):
            row[f"{method} covers"] = np.mean([BETA in (fit.conf_set or ()) for fit in each])
            row[f"{method} error"] = np.nanmedian([abs(fit.beta - BETA) for fit in each])
        rows.append(row)
    show("Synthetic; half of the draws have 15% of invalid variants", pd.DataFrame(rows))
    if (path := SHARED / "pleiotropy/bmi_bmi.tsv").exists():
        effects = pd.read_csv(path, sep="\t").iloc[:, 1:].T.to_numpy()
        fits = teamiv.compare({m: teamiv.two_sample(*effects, method=m) for m in METHODS})
        show("BMI on BMI, where the truth is 1", fits[["method", "beta", "ci_lower", "ci_upper"]])
