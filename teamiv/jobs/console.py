"""What a run says on the console when it ends."""

import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from teamiv.config import Config

ERROR = "teamiv error: "


def print_problems(problems: Iterable[str]) -> None:
    lines = dict.fromkeys(line for problem in problems for line in problem.splitlines())
    print("", *(ERROR + line for line in lines), sep="\n", file=sys.stderr, flush=True)


def print_failures(config: Config, since: float) -> None:
    """Repeat what failed jobs wrote to their logs, which on a cluster nobody has seen yet."""
    problems = []
    output = Path(config.output)
    for log in sorted([*output.glob("logs/*.log"), *output.glob("*/logs/*.log")]):
        with suppress(OSError):
            if log.stat().st_mtime >= since - 2:  # some disks round times down
                lines = log.read_text(encoding="utf-8", errors="replace").splitlines()
                problems += [line.removeprefix(ERROR) for line in lines if line.startswith(ERROR)]
    print_problems(problems)


def print_results(config: Config) -> None:
    """The estimates and where the files are; nothing if only part of the workflow was asked for."""
    from teamiv.report.text import console_summary

    with suppress(FileNotFoundError):
        encoding = sys.stdout.encoding or "utf-8"
        print(console_summary(config).encode(encoding, "replace").decode(encoding), flush=True)
