"""Run one job: `python -m teamiv.jobs.job MODULE.FUNCTION LOG THREADS < SETTINGS`.

The function takes its settings, checked against its first annotation, and the `Folder` whose
logs/ holds LOG.
"""

import errno
import inspect
import logging
import os
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import get_type_hints

from teamiv.errors import InputError
from teamiv.jobs.console import ERROR
from teamiv.layout import Folder

_POOLS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR", "RAYON")

logger = logging.getLogger("teamiv")


def run(step: str, folder: Path, settings: bytes, threads: int) -> None:
    module, _, name = step.rpartition(".")
    function = getattr(import_module(f"teamiv.{module}"), name)
    model = next(iter(get_type_hints(function).values()))
    extra = {"threads": threads} if "threads" in inspect.signature(function).parameters else {}
    function(model.model_validate_json(settings), Folder(folder), **extra)


def main(step: str, log: str, threads: str) -> int:
    folder = Path(log).parents[1]
    # teamiv spreads work over the job's threads itself, in a fixed order. Library pools would
    # take more than the job was given, and make the last digits depend on the number of cores.
    for pool in _POOLS:
        os.environ[f"{pool}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    logging.raiseExceptions = False  # a log on a full disk must not hide the real message
    logging.captureWarnings(True)
    logger.setLevel(logging.INFO)
    try:
        _log_to(Path(log))
        logger.info("%s on %s thread(s)", step, threads)
        run(step, folder, sys.stdin.buffer.read(), int(threads))
        logger.info("finished")
        return 0
    except InputError as error:
        problems = error.problems
    except MemoryError:
        problems = (f"{step} ran out of memory; allow more, or pass --retries 2 on a cluster",)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = "the disk or quota is full; free some space" if full else "check the path and rights"
        cause = error.strerror or error
        problems = (f"{error.filename or folder}: {cause}; {fix}, then run the command again",)
    except Exception:
        logger.exception("%s failed, which is a fault in teamiv; please report it", step)
        raise
    for line in "\n".join(problems).splitlines():
        logger.error("%s%s", ERROR, line)
        with suppress(OSError):
            print(f"{ERROR}{line}", file=sys.stderr)
    return 1


def _log_to(path: Path) -> None:
    handler = logging.FileHandler(path, "w", "utf-8", errors="backslashreplace")
    logging.getLogger().addHandler(handler)
    progress = logging.StreamHandler()
    progress.addFilter(lambda record: hasattr(record, "progress"))
    logger.addHandler(progress)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
