"""The paper's simulation study."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from teamiv.config import Simulation
from teamiv.estimators.data import prepare
from teamiv.studies.compare import accuracy, compare, tally
from teamiv.studies.designs import BETA, Cell, draw
from teamiv.studies.streams import stream


def cells(settings: Simulation, design: str) -> list[Cell]:
    return [Cell(design, *point) for point in settings.grid]


def replicate(
    settings: Simulation, seed: int, cell: Cell, replication: int, threads: int = 1
) -> Iterator[dict[str, Any]]:
    rng = stream(seed, "simulation", *cell, replication)
    y, d, Z, alpha, _ = draw(rng, cell, settings.n, settings.instruments)
    if settings.background:
        background = stream(seed, "simulation background", *cell, replication)
        y = y + Z @ background.normal(0, settings.background / math.sqrt(settings.n), len(alpha))
    data = prepare(y, d, Z, folds=settings.folds, seed=rng, threads=threads)
    for row in compare(data, settings.methods, settings, alpha == 0, BETA, seed=replication):
        yield {**cell._asdict(), "replication": replication, **row}


def summarize(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each cell and method.

    `mae` is over a method's own estimates; `mae_common` over the replications in which TEAM-IV
    gave one, or over all where TEAM-IV was not run. Each `_se` is a Monte Carlo standard error.
    """
    summary = []
    for cell, in_cell in rows.groupby(list(Cell._fields), sort=False):
        lost = in_cell.replication[(in_cell.method == "team_iv") & (in_cell.status != "ok")]
        for method, fits in in_cell.groupby("method", sort=False):
            common = accuracy(fits[~fits.replication.isin(lost)], BETA)
            summary.append(
                {
                    **Cell(*cell)._asdict(),
                    "method": method,
                    **tally(fits),
                    **accuracy(fits, BETA),
                    "mae_common": common["mae"],
                    "mae_common_se": common["mae_se"],
                }
            )
    return pd.DataFrame(summary)
