"""One job, as a rule hands it to the process that runs it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Job:
    function: str
    """`module.function`, under `teamiv.jobs`. It takes the settings and this job."""
    code: str
    """The fingerprint of that function's source."""
    settings: dict[str, Any]
    """Checked against the function's first annotation."""
    inputs: dict[str, list[str]]
    """By the names that the rule gives them."""
    outputs: dict[str, list[str]]
    """One of them is the `receipt`."""
    user_files: list[str] = field(default_factory=list)
    """The inputs that no job writes."""
    after: list[str] = field(default_factory=list)
    """The receipts of the jobs that write the others."""
    demo: bool = False
    min_cell: int = 0
    threads: int = 1
    origin: Any = None
    """The `Origin` of its records, once it runs."""

    def input(self, name: str) -> Path:
        (path,) = self.inputs[name]
        return Path(path)

    def output(self, name: str) -> Path:
        (path,) = self.outputs[name]
        return Path(path)
