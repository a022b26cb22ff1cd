"""What a run says on the console when it starts and when it ends."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from teamiv.config import Config
    from teamiv.jobs.workload import JobKey, Workload

ERROR = "teamiv error: "


def print_problems(problems: Iterable[str]) -> None:
    lines = dict.fromkeys(line for problem in problems for line in problem.splitlines())
    print("", *(ERROR + line for line in lines), sep="\n", file=sys.stderr, flush=True)


def print_failures(config: "Config", since: float) -> None:
    """Repeat what failed jobs wrote to their logs, which on a cluster nobody has seen yet."""
    problems = []
    output = Path(config.output)
    for log in sorted([*output.glob("logs/*.log"), *output.glob("*/logs/*.log")]):
        with suppress(OSError):
            if log.stat().st_mtime >= since - 2:  # some disks round times down
                lines = log.read_text(encoding="utf-8", errors="replace").splitlines()
                problems += [line.removeprefix(ERROR) for line in lines if line.startswith(ERROR)]
    print_problems(problems)


def print_outlook(workload: "Workload", due: list["JobKey"]) -> None:
    """What the user should know before any job starts, even if none will."""
    from teamiv.jobs.forecast import forecast
    from teamiv.jobs.leftovers import describe, find_leftovers

    config = workload.config
    unformed = {key.analysis for key in due if key.rule in ("form_sample", "describe_sample")}
    known = {name: workload.formed(name) for name in config.cohort_analyses if name not in unformed}
    titles = [leftover.title for leftover in find_leftovers(config)]
    notes = [f"teamiv note: {sentence}" for sentence in describe(titles, config.min_cell)]
    for line in forecast(workload, due, known) + notes:
        print(line, file=sys.stderr, flush=True)


def print_results(config: "Config") -> None:
    """The estimates, and where the files are."""
    from teamiv.jobs.results import summary

    with suppress(FileNotFoundError):
        show(summary(config))


def show(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "replace").decode(encoding), flush=True)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
