"""Error, coverage and length of every method, against an oracle that knows the valid set."""

import argparse
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks import pleiotropy
from benchmarks.pleiotropy import Cohort
from benchmarks.scenarios import REPORTED, TUNING
from benchmarks.timing import show
from teamiv.analysis.fitting import fit_methods
from teamiv.config import FitSettings
from teamiv.estimators.data import prepare
from teamiv.estimators.registry import METHODS
from teamiv.studies import designs

SEED = 1
PAPER_GRID = [
    *product([0], [0.0], (0.3, 0.6)),
    *product((2, 4, 6, 8), (0.2, 0.8), (0.3, 0.6)),
]
COMPARED = [
    name
    for name, method in METHODS.items()
    if name not in ("observational", "tsri", "oracle") and not method.takes_weights
]
COSTLY = {"team_iv", "team_iv_conditional", "ciiv_robust", "searching_sampling"}
FEW, MANY = 25, 30
"""The costly methods get only FEW replications of a cell with more than MANY instruments."""


class Cell(NamedTuple):
    name: str
    draw: Callable[[Generator], Cohort]
    exact: bool
    """Whether valid means exactly valid. The oracle is then 2SLS, and else random-effects IVW."""


def _with_valid(draw: Callable[[Generator], designs.Draw], rng: Generator) -> Cohort:
    y, d, Z, alpha, _ = draw(rng)
    return y, d, Z, alpha == 0


def _loose(group: list[Any]) -> list[Cell]:
    return [Cell(design.name, design.draw, False) for design in group]


def _exact(group: list[Any]) -> list[Cell]:
    return [Cell(design.name, partial(_with_valid, design.draw), True) for design in group]


def _paper() -> list[Cell]:
    cells = [designs.Cell(design, *cell) for design in designs.DESIGNS for cell in PAPER_GRID]
    return [
        Cell(
            " / ".join(map(str, cell)), partial(_with_valid, partial(designs.draw, cell=cell)), True
        )
        for cell in cells
    ]


GROUPS: dict[str, Callable[[], list[Cell]]] = {
    "simulated": lambda: _loose(pleiotropy.SIMULATED),
    "real": lambda: _loose(pleiotropy.real_designs()),
    "plural": lambda: _loose(pleiotropy.PLURAL),
    "recurring": lambda: _loose(pleiotropy.recurring_designs(1, 24)),
    "burdened": lambda: _loose(pleiotropy.recurring_designs(2, 24, pleiotropy.BURDENED)),
    "hard": lambda: _loose(pleiotropy.HARD),
    "broken": lambda: _loose(pleiotropy.BROKEN),
    "paper": _paper,
    "exact": lambda: _exact(REPORTED),
    "large": lambda: _loose(pleiotropy.LARGE),
    "tuning": lambda: _exact(TUNING),
    "mixture_tuning": lambda: _loose(
        pleiotropy.tuning_designs()
        + pleiotropy.recurring_designs(11, 160)
        + pleiotropy.recurring_designs(12, 90, pleiotropy.BURDENED)
    ),
}


def replicate(
    cell: Cell, methods: list[str], rng: Generator, number: int
) -> Iterator[dict[str, Any]]:
    """A row for each method. No set counts as a miss."""
    y, d, Z, valid = cell.draw(rng)
    data = prepare(y, d, Z, folds=5)
    if number >= FEW and data.L > MANY:
        methods = [name for name in methods if name not in COSTLY]
    if cell.exact:
        (oracle,) = METHODS["oracle"].fit(data, truly_valid=valid)
        truth, best, shortest = designs.BETA, oracle.beta, oracle.conf_set.length
    else:
        truth, (best, shortest) = pleiotropy.BETA, pleiotropy.oracle(y, d, Z, valid)
    for name, (fit,) in fit_methods(data, methods, data, **dict(FitSettings())).items():
        covered = fit.conf_set is not None and truth in fit.conf_set
        yield {
            "method": name,
            "error": abs(fit.beta - truth),
            "least": abs(best - truth),
            "covered": math.nan if METHODS[name].interval == "none" else float(covered),
            "length": math.nan if fit.conf_set is None else fit.conf_set.length,
            "shortest": shortest,
            "failed": fit.status != "ok",
        }


def measure(number: int, cell: Cell, methods: list[str], replications: int) -> pd.DataFrame:
    """Each method's mean error and median length are over the oracle's on the same data."""
    rng, rows = np.random.default_rng([SEED, number]), []
    for replication in range(replications):
        rows += replicate(cell, methods, rng, replication)
    each = pd.DataFrame(rows).groupby("method", sort=False)
    table = {
        "cell": cell.name,
        "error": each.error.mean() / each.least.mean(),
        "coverage": each.covered.mean(),
        "length": each.length.median() / each.shortest.median(),
        "failures": each.failed.sum(),
    }
    return pd.DataFrame(table).reset_index()


def report(title: str, cells: pd.DataFrame) -> None:
    def typical(ratios: pd.Series) -> float:
        return np.exp(np.log(ratios).mean())

    each = cells.groupby("method", sort=False)
    summary = {
        "error": each.error.agg(typical),
        "worst error": each.error.max(),
        "coverage": each.coverage.mean(),
        "worst coverage": each.coverage.min(),
        "length": each.length.agg(typical),
        "failures": each.failures.sum(),
    }
    show(f"{title}: {cells.cell.nunique()} cells", pd.DataFrame(summary).reset_index())
    for name in sorted({"team_mixture", "team_average"} & set(cells.method)):
        own = cells[cells.method == name][["cell", "error", "coverage", "length"]]
        worst = pd.concat([own.nlargest(3, "error"), own.nsmallest(3, "coverage")])
        show(f"Worst cells of {name}", worst.drop_duplicates())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=list(GROUPS)[:-3])
    parser.add_argument("--methods", nargs="+", choices=COMPARED, default=COMPARED)
    parser.add_argument("--processes", type=int)
    parser.add_argument("--cells", type=Path, help="a folder for each group's table of all cells")
    given = parser.parse_args()
    with ProcessPoolExecutor(given.processes) as pool:
        for group in given.groups:
            if not (cells := GROUPS[group]()):
                print(f"\nThe {group} designs need published effects: set TEAMIV_SHARED.")
                continue
            work = partial(measure, methods=given.methods, replications=given.replications)
            table = pd.concat(pool.map(work, range(len(cells)), cells), ignore_index=True)
            report(group, table)
            if given.cells:
                given.cells.mkdir(parents=True, exist_ok=True)
                table.to_csv(given.cells / f"{group}.tsv", sep="\t", index=False)
