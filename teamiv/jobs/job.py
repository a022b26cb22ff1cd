"""What a job is handed beside its settings. It touches no other file."""

from dataclasses import dataclass
from pathlib import Path

from teamiv.analysis.records import Origin


@dataclass(frozen=True)
class Job:
    inputs: dict[str, list[Path]]
    """By the names that the rule gives them."""
    outputs: dict[str, list[Path]]
    origin: Origin
    threads: int = 1

    def input(self, name: str) -> Path:
        (path,) = self.inputs[name]
        return path

    def output(self, name: str) -> Path:
        (path,) = self.outputs[name]
        return path
