"""Time a whole run of the workflow on two cores, beside its own forecast."""

import math
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import psutil
import yaml

import teamiv
from benchmarks.earlier import environment
from benchmarks.timing import SHARED, show
from teamiv.cohort.phenome.names import spelled_out
from teamiv.config import load_config
from teamiv.estimators.numerics.dosages import ResidualDosages
from teamiv.jobs.forecast import stage_costs
from teamiv.jobs.workload import Workload
from teamiv.studies.designs import Cell, draw
from teamiv.studies.streams import stream

_T = TypeVar("_T")


class Run(NamedTuple):
    wall: float
    processor: float
    forecast: float
    largest: float
    """The peak GB of any one job."""
    forecast_largest: float
    together: float
    """The peak GB of all its processes at once."""


def apart(work: Callable[..., _T], *arguments: Any) -> _T:
    """In a new process, so that its memory is not counted against later work."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(work, *arguments).result()


def run(folder: Path, config: Mapping[str, Any], tree: Path | None = None) -> Run:
    """With the `tree` of an earlier commit there is no forecast, and it may have to compile."""
    (folder / "config.yaml").write_text(yaml.safe_dump(dict(config)), "utf-8")
    _compile()
    return apart(_run, folder, tree)


def show_runs(title: str, runs: Mapping[str, Run]) -> None:
    table = pd.DataFrame(runs.values())
    table.insert(3, "ratio", table.forecast / table.processor)
    table.columns = [
        "wall s",
        "processor s",
        "forecast s",
        "ratio",
        "job's GB",
        "forecast GB",
        "all GB",
    ]
    show(title, table.set_axis(pd.Index(list(runs), name="run")).reset_index())


def mice_config() -> dict[str, Any] | None:
    """None where that cohort, which may not be redistributed, is absent."""
    path = SHARED / "mice/config.yaml"
    if not path.exists():
        print("There is no run on the mice: set TEAMIV_SHARED to the folder that holds them.")
        return None
    text = path.read_text("utf-8").replace("../shared", str(SHARED.resolve()))
    return yaml.safe_load(text) | {"output": "results"}


@cache
def _compile() -> None:
    """Fill the cache of compiled code, which only the first run after installing waits for."""
    for n in (2000, 50_000):
        y, d, Z = draw(stream(1, "runs"), Cell("independent", 3, 0.8, 0.3), n)[:3]
        for fit in (teamiv.team_iv, teamiv.team_average, teamiv.team_mixture, teamiv.sisvive):
            fit(y, d, Z)
    large = ResidualDosages(np.ones((1, 1), np.float32), np.ones((1, 1)))
    large[:] @ large @ (large @ np.ones(1))
    teamiv.ciiv(y, d, Z)
    teamiv.weighted_mode(y, d, Z)


def _run(folder: Path, tree: Path | None) -> Run:
    command = [sys.executable, "-m", "teamiv", "run", "config.yaml", "--cores", "2"]
    start, together = time.perf_counter(), 0
    with (log := folder / "console.txt").open("w") as console:
        process = psutil.Popen(
            command, cwd=folder, env=environment(tree), stdout=console, stderr=subprocess.STDOUT
        )
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                everyone = [process, *process.children(recursive=True)]
                together = max(together, sum(own.memory_info().rss for own in everyone))
            time.sleep(0.2)
    if process.returncode:
        raise RuntimeError(log.read_text())
    wall, used = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    largest = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    processor = used.ru_utime + used.ru_stime
    if tree:
        return Run(wall, processor, math.nan, largest, math.nan, together / 1e9)
    with chdir(folder):
        config = spelled_out(load_config(["config.yaml"]))
        workload = Workload(config)
        known = {name: workload.formed(name) for name in config.analyses}
        costs = stage_costs(workload, workload.jobs(), known).values()
    seconds, megabytes = sum(c.seconds for c in costs), max(c.megabytes for c in costs)
    return Run(wall, processor, seconds, largest, megabytes / 1000, together / 1e9)
