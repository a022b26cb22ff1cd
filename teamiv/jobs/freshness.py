"""Which jobs' files are still what the config, the inputs and the code would give."""

from pathlib import Path

from teamiv.jobs import fingerprints
from teamiv.jobs.receipts import Receipt
from teamiv.jobs.tasks import Task


class Freshness:
    """It looks at each file once, so make a new one after jobs have run."""

    def __init__(self, forced: frozenset[str] = frozenset()) -> None:
        self._forced = forced
        self._receipts: dict[Path, Receipt | None] = {}
        self._inputs: dict[Path, str] = {}

    def is_current(self, task: Task) -> bool:
        return self._receipt(task) is not None

    def _receipt(self, task: Task) -> Receipt | None:
        """The task's receipt, if all that it says still holds."""
        if task.receipt not in self._receipts:
            found = Receipt.read(task.receipt)
            self._receipts[task.receipt] = found if found and self._holds(found, task) else None
        return self._receipts[task.receipt]

    def _holds(self, receipt: Receipt, task: Task) -> bool:
        if task.rule in self._forced:
            return False
        if (receipt.code, receipt.settings) != (task.code, task.plain_settings):
            return False
        before = [self._receipt(earlier) for earlier in task.after]
        if receipt.after != [found and found.digest for found in before]:
            return False
        if receipt.inputs != {str(path): self._input(path) for path in task.files}:
            return False
        # Snakemake remakes a missing file if something needs it, so private/ may be left behind.
        written = ((task.receipt.parent / name, mark) for name, mark in receipt.outputs.items())
        return all(
            not path.exists() or fingerprints.of_file(path, ours=True) == mark
            for path, mark in written
        )

    def _input(self, path: Path) -> str:
        if path not in self._inputs:
            try:
                self._inputs[path] = fingerprints.of_file(path)
            except OSError:
                self._inputs[path] = ""  # the job that reads it will say what is wrong
        return self._inputs[path]
