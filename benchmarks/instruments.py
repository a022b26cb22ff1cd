"""Processor time and memory of the estimators with thousands of instruments.

Each setting's shared work comes first and has rows of its own. A method that goes on to use the
sandwich or the outcome model's fit is therefore timed without it.
"""

import argparse
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.timing import show
from teamiv.estimators.classical.diagnostics import diagnose
from teamiv.estimators.classical.robust_sets import anderson_rubin_set, clr_set
from teamiv.estimators.comparators.specs import SPECS
from teamiv.estimators.data import IVData, prepare
from teamiv.estimators.registry import METHODS
from teamiv.estimators.result import NoFit

SETTINGS = ("plain", "robust", "clustered", "binary", "survival")
FITS = ("observational", "tsls", "liml", "sisvive", "ciiv", "ciiv_robust", "pairs_union")
WORK: dict[str, Callable[[IVData], Any]] = {
    "reduced form": lambda data: data.reduced_form,
    "sandwich": lambda data: data.regressions.reduced_form(True),
    **{name: METHODS[name].fit for name in FITS},
    **{method.name: method.fit for method in SPECS},
    "diagnostics": lambda data: diagnose(data, data.everyone),
    "anderson_rubin": lambda data: anderson_rubin_set(data, data.everyone),
    "clr": lambda data: clr_set(data, data.everyone),
    "team_average": METHODS["team_average"].fit,  # only if asked for: it cannot reach thousands
}


def synthetic_cohort(setting: str, n: int, L: int, covariates: int) -> Callable[[], IVData]:
    """Each instrument has an F near 50, and a third have direct effects of some 6 SEs."""
    rng = np.random.default_rng(1)
    Z = np.empty((n, L))
    for column in Z.T:
        column[:] = rng.binomial(2, rng.uniform(0.2, 0.5), n)
    X, (confounder, noise) = rng.normal(size=(n, covariates)), rng.normal(size=(2, n))
    se = (0.45 * n) ** -0.5
    d = Z @ rng.uniform(4 * se, 10 * se, L) + 0.1 * X.sum(axis=1) + confounder
    alpha = rng.uniform(3 * se, 9 * se, L) * (rng.random(L) < 1 / 3)
    y, options = 0.3 * d + Z @ alpha + 0.5 * confounder + noise, dict[str, Any]()
    risk = (y - y.mean()) / y.std()
    if setting == "robust":
        options = {"robust": True}
    elif setting == "clustered":
        options = {"clusters": np.arange(n) // 2}
    elif setting == "binary":
        y, options = (risk + rng.logistic(size=n) > 0.8) * 1.0, {"outcome_type": setting}
    elif setting == "survival":
        wait, censored = rng.exponential(10_000 * np.exp(-risk)), rng.uniform(2500, 5479, n)
        days = np.ceil(np.minimum(wait, censored))
        y, options = (wait < censored) * 1.0, {"outcome_type": setting, "time": days}
    return partial(prepare, y, d, Z, X, folds=5, **options)


def measure(work: Callable[[], Any]) -> tuple[Any, float, float]:
    """The answer, processor seconds, and the peak GB of the arrays that it makes."""
    tracemalloc.start()
    start = time.process_time()
    try:
        answer = work()
    except NoFit as failure:
        answer = failure
    seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return answer, seconds, peak / 1e9


def rows(setting: str, size: list[int], names: list[str]) -> Iterator[list[Any]]:
    data, *cost = measure(synthetic_cohort(setting, *size))
    yield ["cross-products", *cost, "ok"]
    for name in names:
        answer, *cost = measure(partial(WORK[name], data))
        yield [name, *cost, getattr(answer, "status", "ok")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=20_000)
    parser.add_argument("--instruments", type=int, default=2000)
    parser.add_argument("--covariates", type=int, default=20)
    parser.add_argument("--settings", nargs="+", choices=SETTINGS, default=SETTINGS)
    parser.add_argument("--work", nargs="+", choices=WORK, default=list(WORK)[:-1])
    given = parser.parse_args()
    size = [given.people, given.instruments, given.covariates]
    for setting in given.settings:
        list(rows(setting, [2000, 50, 1], given.work))  # loads the compiled code
        table = pd.DataFrame(
            rows(setting, size, given.work), columns=["work", "seconds", "peak GB", "status"]
        )
        table.insert(2, "times the first row", table.seconds / table.seconds[0])
        show("{}: n {:,}, {:,} instruments, {} covariates".format(setting, *size), table)
