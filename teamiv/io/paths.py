"""Whether files exist, and what to say if they do not."""

import os
from itertools import islice
from pathlib import Path

from teamiv.io.notes import Problems
from teamiv.io.text import did_you_mean


def existing(named: list[tuple[str, str]]) -> list[Path]:
    problems = Problems()
    for key, name in named:
        if os.path.isdir(name):  # noqa: PTH112
            problems.append(f"{key}: {name} is a folder; name a file in it")
        elif not is_file(name):
            problems.append(
                f"{key}: no such file: {name}{similar(name)}; correct the path{base(name)}"
            )
    problems.stop_if_any()
    return list(dict.fromkeys(Path(name) for _, name in named))


def is_file(name: str) -> bool:
    # Unlike Path.is_file, this answers no for a name that is too long or a folder that is shut.
    return os.path.isfile(name)  # noqa: PTH113


def similar(name: str) -> str:
    try:
        neighbours = [path.name for path in islice(Path(name).parent.iterdir(), 2000)]
    except (OSError, ValueError):
        return ""
    # The folder may hold a file per person, so only near-identical names are offered.
    return did_you_mean(Path(name).name, neighbours, closeness=0.8)


def base(name: str) -> str:
    return "" if Path(name).is_absolute() else f", which is relative to {Path.cwd()}"
