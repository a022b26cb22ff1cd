"""Each speed target as a ratio to its peer, both timed in this run on the same data."""

import argparse
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import teamiv
from benchmarks.pleiotropy import Simulated
from benchmarks.timing import in_turn, seconds, show
from teamiv.estimators.method import Size
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.registry import METHODS
from teamiv.studies.designs import Cell, draw
from teamiv.studies.streams import stream

Data = tuple[Floats, Floats, Floats]
Timer = Callable[[], float]

PEERS = {
    "team_iv": ("the authors' script", 3000, "R and --authors-script, its TEAMIV_functions.R"),
    "sisvive": ("R's sisVIVE", 20, "the R package sisVIVE"),
    "ciiv": ("R's CIIV", 20, "the R package CIIV"),
}
"""Each one's label, how many times faster teamiv should be, and what it needs."""

ONE_FIT = """
import json, sys, time, numpy, teamiv
y, d, Z = numpy.load(sys.argv[1]).values()
teamiv.team_iv(y, d, Z[:, :5])  # compile
start = time.process_time()
fit = teamiv.team_iv(y, d, Z)
used, teams = time.process_time() - start, [team.members for team in fit.teams]
print(json.dumps([used, fit.beta, [teams, fit.teamness.tolist()]]))
"""


def data_set(n: int, L: int) -> Data:
    """The paper's main design with 60% invalid."""
    return draw(stream(1, "speed"), Cell("independent", 6 * L // 10, 0.8, 0.3), n, L)[:3]


def loose_data_set(n: int, L: int) -> Data:
    """With a background, and 30% invalid in one direction."""
    return Simulated("", L, 1, 0.3, n=n).draw(stream(1, "speed"))[:3]


def timer(work: Callable[..., object], data: Any, repeats: int) -> Timer:
    work(*data)  # compile
    return partial(seconds, partial(work, *data), repeats)


@contextmanager
def r_peers(data: Data, script: str | None) -> Iterator[dict[str, Timer]]:
    """A timer for each peer that is installed."""
    if not shutil.which("Rscript"):
        yield {}
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        np.savetxt(path, np.column_stack(data), delimiter=",")
        command = ["Rscript", Path(__file__).with_name("peers.R"), path, *filter(None, [script])]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as r:
            assert r.stdout
            answers = r.stdout

            def ask(name: str) -> float:
                print(name, file=r.stdin, flush=True)
                return float(answers.readline())

            yield {name: partial(ask, name) for name in answers.readline().split()}
        if r.returncode:
            sys.exit("R failed, with the message above. Check --authors-script.")


def against_peers(flags: argparse.Namespace) -> None:
    data, rows = data_set(2000, 10), []
    with r_peers(data, flags.authors_script) as peers:
        for name, (label, target, needs) in PEERS.items():
            if name not in peers:
                print(f"There is no ratio to {label}. It needs {needs}.")
            ours = timer(getattr(teamiv, name), data, 300)
            theirs = peers.get(name, lambda: math.nan)
            rows.append([METHODS[name].label, label, *in_turn(theirs, ours, 5), target])
    columns = ["work", "peer", "peer's seconds", "seconds", "ratio", "at least"]
    show("Times faster than the peer, at n 2,000 and L 10", pd.DataFrame(rows, columns=columns))


def against_own(flags: argparse.Namespace) -> None:
    small, long = data_set(2000, 10), data_set(500_000, 10)
    X = np.column_stack(long)
    gram = in_turn(timer(teamiv.team_iv, long, 3), timer(np.matmul, (X.T, X), 3), 15)
    averaged = in_turn(timer(teamiv.team_average, small, 50), timer(teamiv.team_iv, small, 50), 5)
    hundred, thousand = loose_data_set(4000, 100), loose_data_set(50_000, 1000)
    mixture = in_turn(timer(teamiv.team_mixture, hundred, 3), timer(teamiv.team_iv, hundred, 1), 5)
    X = np.column_stack(thousand)
    wide = in_turn(timer(teamiv.team_mixture, thousand, 1), timer(np.matmul, (X.T, X), 1), 5)
    rows = [
        ["TEAM mixture, n 4,000, L 100", "TEAM-IV", *mixture, 0.1],
        ["TEAM mixture, n 50,000, L 1,000", "one XᵀX", *wide, 10],
        ["TEAM-IV, n 500,000, L 10", "one XᵀX", *gram, 5],
        ["Averaged TEAM-IV, n 2,000, L 10", "TEAM-IV", *averaged, 5],
    ]
    columns = ["work", "peer", "seconds", "peer's seconds", "ratio", "at most"]
    show("Multiples of the peer's time", pd.DataFrame(rows, columns=columns))


def fit_in(checkout: Path, data: Data) -> Any:
    """The seconds, the estimate, and the teams and teamness, by the teamiv in that folder."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.npz"
        np.savez(path, *data)
        environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
        command = [sys.executable, "-c", ONE_FIT, str(path)]
        return json.loads(subprocess.check_output(command, cwd=folder, env=environment))


def against_baseline(flags: argparse.Namespace) -> None:
    if not flags.baseline:
        print("There is no ratio to an earlier teamiv. It needs --baseline, a checkout of one.")
        return
    if not (flags.baseline / "teamiv" / "__init__.py").exists():
        sys.exit(f"{flags.baseline} is not a checkout of teamiv. Check --baseline.")
    rows = []
    for L in (150, 200):
        data = data_set(2000, L)
        before, old_beta, old_teams = fit_in(flags.baseline, data)
        now, beta, teams = fit_in(Path(teamiv.__file__).parents[1], data)
        rows.append([L, before, now, before / now, 3, teams == old_teams, abs(beta - old_beta)])
    columns = ["L", "baseline's seconds", "seconds", "ratio", "at least", "same teams", "gap in β"]
    show("Times faster than the baseline, at n 2,000", pd.DataFrame(rows, columns=columns))


def on_two_threads(flags: argparse.Namespace) -> None:
    fit = partial(teamiv.team_iv, *data_set(500_000, 100))
    one, two = (partial(seconds, partial(fit, threads=k), 1, time.perf_counter) for k in (1, 2))
    columns = ["one thread", "two threads", "ratio", "at least"]
    table = pd.DataFrame([[*in_turn(one, two, 3), 1.6]], columns=columns)
    show("TEAM-IV's wall seconds at n 500,000 and L 100", table)


def peak_megabytes(data: Data) -> float:
    """The most that one fit holds, beyond its inputs."""
    tracemalloc.start()
    teamiv.team_iv(*data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def growth(flags: argparse.Namespace) -> None:
    fits = (teamiv.team_iv, partial(teamiv.team_iv, windows="conditional"), teamiv.team_average)
    for fit in fits:
        fit(*data_set(50_000, 5))  # compile
    rows = []
    for n, L in [(2000, L) for L in (10, 25, 50, 100)] + [(500_000, L) for L in (25, 50, 100)]:
        data = data_set(n, L)
        times = [seconds(partial(fit, *data), 1 if n * L > 10**5 else 5) for fit in fits]
        forecast = METHODS["team_iv"].seconds(Size(n, L))
        rows.append([n, L, *times, forecast, peak_megabytes(data)])
    columns = ["n", "L", "TEAM-IV", "conditional", "averaged", "TEAM-IV's forecast", "and its MB"]
    show("Growth, in seconds", pd.DataFrame(rows, columns=columns))


TABLES = {
    "peers": against_peers,
    "own": against_own,
    "baseline": against_baseline,
    "threads": on_two_threads,
    "growth": growth,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--authors-script", default=os.environ.get("TEAMIV_AUTHORS_SCRIPT"))
    parser.add_argument("--baseline", type=Path, default=os.environ.get("TEAMIV_BASELINE") or None)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=TABLES)
    flags = parser.parse_args()
    for name in flags.only:
        TABLES[name](flags)
