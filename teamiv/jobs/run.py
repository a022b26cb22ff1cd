"""Run one job: `python -m teamiv.jobs.run LOG THREADS < ORDER`.

ORDER is the JSON of an `Order`. Its function takes the settings, checked against its first
annotation, and a `Job`.
"""

import errno
import json
import logging
import os
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

from teamiv.errors import InputError
from teamiv.io.notes import without_headcounts
from teamiv.jobs import fingerprints
from teamiv.jobs.console import ERROR, print_problems
from teamiv.jobs.receipts import Receipt

_POOLS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR", "RAYON")

logger = logging.getLogger("teamiv")


class Order(NamedTuple):
    function: str
    """`module.function`, under `teamiv.jobs`."""
    code: str
    settings: dict[str, Any]
    inputs: dict[str, list[str]]
    """Beside the function's own, `files` are the user's, and `after` are earlier receipts."""
    outputs: dict[str, list[str]]
    """One of them is the `receipt`."""
    demo: bool
    min_cell: int = 0


def run(order: Order, threads: int = 1) -> None:
    from teamiv.analysis.records import Origin
    from teamiv.jobs.job import Job
    from teamiv.jobs.store import write_text

    inputs, outputs = (
        {name: [Path(path) for path in paths] for name, paths in named.items()}
        for named in (order.inputs, order.outputs)
    )
    (receipt,) = outputs.pop("receipt")
    # Taken before the files are read: if one changes meanwhile, the next run sees a difference.
    marks = {str(path): fingerprints.of_file(path) for path in inputs.get("files", [])}
    before = [_receipt(path) for path in inputs.get("after", [])]
    module, _, name = order.function.rpartition(".")
    origin = Origin({name: order.settings}, marks, fingerprints.versions())
    for earlier in before:
        origin = origin.after(Origin(**earlier.origin))

    function = getattr(import_module(f"teamiv.jobs.{module}"), name)
    model = next(iter(get_type_hints(function).values()))
    function(model.model_validate(order.settings), Job(inputs, outputs, origin, threads))

    written = {
        os.path.relpath(path, receipt.parent): fingerprints.of_file(path, ours=True)
        for paths in outputs.values()
        for path in paths
    }
    digests = [earlier.digest for earlier in before]
    made = Receipt(order.code, order.settings, marks, digests, written, order.demo, vars(origin))
    write_text(receipt, made.text)


def _receipt(path: Path) -> Receipt:
    if (receipt := Receipt.read(path)) is None:
        raise InputError(f"{path} is damaged; run the command again to remake it")
    return receipt


def main(log: str, threads: str) -> int:
    order = Order(**json.load(sys.stdin.buffer))
    step = order.function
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
        run(order, int(threads))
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
    for line in "\n".join(fault.redacted).splitlines():
        logger.error("%s%s", ERROR, without_headcounts(line, order.min_cell))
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
