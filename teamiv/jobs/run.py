"""Run one job: `python -m teamiv.jobs.run LOG THREADS < JOB`, where JOB is the JSON of a `Job`."""

import errno
import json
import logging
import os
import sys
import traceback
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import get_type_hints

from teamiv.errors import InputError, unmarked
from teamiv.jobs import fingerprints
from teamiv.jobs.console import ERROR, print_problems
from teamiv.jobs.job import Job
from teamiv.jobs.receipts import Receipt

_POOLS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR", "RAYON")

logger = logging.getLogger("teamiv")


def run(job: Job) -> None:
    from teamiv.analysis.records import Origin
    from teamiv.jobs.store import write_text

    # Taken before the files are read: if one changes meanwhile, the run's end sees a difference.
    marks = {path: fingerprints.of_file(Path(path)) for path in job.user_files}
    before = [_receipt(Path(path)) for path in job.after]
    module, _, name = job.function.rpartition(".")
    origin = Origin({name: job.settings}, marks, fingerprints.versions())
    for earlier in before:
        origin = origin.after(Origin(**earlier.origin))

    function = getattr(import_module(f"teamiv.jobs.{module}"), name)
    model = next(iter(get_type_hints(function).values()))
    function(model.model_validate(job.settings), replace(job, origin=origin))

    receipt = job.output("receipt")
    written = {
        os.path.relpath(path, receipt.parent): fingerprints.of_file(Path(path), ours=True)
        for key, paths in job.outputs.items()
        for path in paths
        if key != "receipt"
    }
    digests = [earlier.digest for earlier in before]
    made = Receipt(job.code, job.settings, marks, digests, written, job.demo, vars(origin))
    write_text(receipt, made.text)


def _receipt(path: Path) -> Receipt:
    if (receipt := Receipt.read(path)) is None:
        raise InputError(f"{path} is damaged; run the command again to remake it")
    return receipt


def main(log: str, threads: str) -> int:
    job = Job(**json.load(sys.stdin.buffer) | {"threads": int(threads)})
    step = job.function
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
        run(job)
        logger.info("finished")
        return 0
    except InputError as error:
        fault = error
    except MemoryError:
        fault = InputError(
            f"{step} ran out of memory; allow more, or pass --retries 2 on a cluster"
        )
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = "the disk or quota is full; free some space" if full else "check the path and rights"
        where, cause = error.filename or Path(log).parents[1], error.strerror or error
        fault = InputError(f"{where}: {cause}; {fix}, then run the command again")
    except Exception as error:
        # The error's own text could quote a person's value, so only the console gets it.
        frames = "".join(traceback.format_tb(error.__traceback__))
        logger.error("%s%s", frames, type(error).__name__)
        logger.error("%s%s failed, which is a fault in teamiv; please report it", ERROR, step)
        raise
    # Under `min_cell` even large counts go, as their differences may be small.
    for line in unmarked("\n".join(fault.marked), counts=not job.min_cell).splitlines():
        logger.error("%s%s", ERROR, line)
    with suppress(OSError):
        print_problems(fault.problems)
    return 1


def _log_to(path: Path) -> None:
    handler = logging.FileHandler(path, "w", "utf-8", errors="backslashreplace")
    logging.getLogger().addHandler(handler)
    progress = logging.StreamHandler()
    progress.addFilter(lambda record: hasattr(record, "progress"))
    logger.addHandler(progress)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
