"""The logistic and Cox fits at biobank size, against statsmodels and lifelines in the same run.

Each fit has a process of its own, whose peak memory includes the data. teamiv is timed from the raw
arrays, first stage and all. The peers are handed the finished columns [Z, v, covariates].
"""

import argparse
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.timing import show
from teamiv.estimators.classical.two_stage import fit_two_stage
from teamiv.estimators.data import prepare
from teamiv.estimators.numerics.arrays import Floats

Work = Callable[[], Any]
"""Returns the instruments' coefficients, or None if it fits another model than the peers'."""


class Cohort(NamedTuple):
    event: Floats
    d: Floats
    Z: Floats
    covariates: Floats
    days: Floats | None


def synthetic_cohort(outcome_type: str, n: int, L: int, covariates: int) -> Cohort:
    """About a tenth have the event. Follow-up is in whole days, for up to 15 years."""
    rng = np.random.default_rng(1)
    Z = np.empty((n, L))
    for column in Z.T:
        column[:] = rng.binomial(2, rng.uniform(0.1, 0.5), n)
    X, confounder = rng.normal(size=(n, covariates)), rng.normal(size=n)
    d = Z @ rng.uniform(0.02, 0.08, L) + 0.1 * X.sum(axis=1) + confounder
    risk = 0.3 * d + 0.03 * Z[:, : L // 3].sum(axis=1) + 0.3 * confounder
    risk -= risk.mean()
    if outcome_type == "binary":
        return Cohort((risk + rng.logistic(size=n) > 2.4) * 1.0, d, Z, X, None)
    wait, censored = rng.exponential(45_000 * np.exp(-risk)), rng.uniform(2500, 5479, n)
    return Cohort((wait < censored) * 1.0, d, Z, X, np.ceil(np.minimum(wait, censored)))


def ours(cohort: Cohort, fit: str) -> Work:
    outcome_type = "binary" if cohort.days is None else "survival"
    pairs = np.arange(len(cohort.d)) // 2 if fit == "reduced form, clustered" else None

    def work() -> Floats | None:
        data = prepare(*cohort[:4], outcome_type=outcome_type, time=cohort.days, clusters=pairs)
        if fit != "2SRI":
            return data.reduced_form.Gamma * data.alpha_unit
        fit_two_stage(data, np.arange(data.L) >= data.L // 3)
        return None

    return work


def theirs(cohort: Cohort, library: str) -> Work:
    import statsmodels.api as sm
    from lifelines import CoxPHFitter

    n, L = cohort.Z.shape
    X = np.column_stack([cohort.Z, cohort.covariates, np.ones(n)])
    v = cohort.d - X @ np.linalg.solve(X.T @ X, cohort.d @ X)
    if cohort.days is None:
        X = np.column_stack([X, v])
        return lambda: sm.Logit(cohort.event, X).fit(disp=0).params[:L]
    X[:, -1] = v
    if library == "statsmodels":
        return lambda: sm.PHReg(cohort.days, X, cohort.event, ties="efron").fit().params[:L]
    table = pd.DataFrame(X).add_prefix("x").assign(days=cohort.days, event=cohort.event)
    return lambda: CoxPHFitter().fit(table, "days", "event").params_.to_numpy()[:L]


def measure(outcome_type: str, library: str, fit: str, size: list[int]) -> tuple[float, float, Any]:
    """Processor seconds, the process's peak GB, and the coefficients."""
    for shape in ([2000, 3, 1], size):  # the first loads the compiled code
        cohort = synthetic_cohort(outcome_type, *shape)
        work = ours(cohort, fit) if library == "teamiv" else theirs(cohort, library)
        start = time.process_time()
        effects = work()
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    return time.process_time() - start, peak, effects


def compare(outcome_type: str, peers: list[str], size: list[int]) -> pd.DataFrame:
    fits = [("teamiv", fit) for fit in ("reduced form", "reduced form, clustered", "2SRI")]
    fits += [(peer, "reduced form") for peer in peers]
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        found = [pool.submit(measure, outcome_type, *fit, size).result() for fit in fits]
    first, _, reference = found[0]
    rows = [
        [
            *fit,
            cpu,
            cpu / first,
            peak,
            np.nan if effects is None else np.abs(effects - reference).max(),
        ]
        for fit, (cpu, peak, effects) in zip(fits, found, strict=True)
    ]
    columns = ["library", "fit", "seconds", "times the first row", "peak GB", "largest difference"]
    return pd.DataFrame(rows, columns=columns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=500_000)
    parser.add_argument("--instruments", type=int, default=100)
    parser.add_argument("--covariates", type=int, default=20)
    given = parser.parse_args()
    size = [given.people, given.instruments, given.covariates]
    where = "n {:,}, {} instruments, {} covariates (target: under 3 GB, and faster)".format(*size)
    show(f"Logistic fits, {where}", compare("binary", ["statsmodels"], size))
    show(f"Cox fits, {where}", compare("survival", ["statsmodels", "lifelines"], size))
