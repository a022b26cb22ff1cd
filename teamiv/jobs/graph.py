"""The jobs of a run, read from the rules, and which of them are still current.

The rules in workflow/ are the only statement of what each job reads and writes. A job follows
those that write its inputs. It is current while its receipt matches its code, its settings, the
user's files and the receipts of those jobs.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.io import apply_wildcards

from teamiv.config.base import Settings
from teamiv.config.jobs import TwoSampleJob
from teamiv.config.summaries import TWO_SAMPLE_METHODS
from teamiv.estimators.registry import METHODS, for_outcome
from teamiv.jobs import fingerprints
from teamiv.jobs.job import Job
from teamiv.jobs.receipts import Receipt
from teamiv.jobs.workload import JobKey

RECEIPTS, STEP = "earlier_receipts", "job"
"""The names of the input, and of the parameter, by which a rule is known as teamiv's."""


@dataclass(frozen=True, eq=False)
class Node:
    key: JobKey
    rule: Any
    job: Job
    before: list["Node"]

    @property
    def receipt(self) -> Path:
        return self.job.output("receipt")

    @cached_property
    def ancestors(self) -> list["Node"]:
        """All the jobs before this one, each after those that it follows."""
        return list(dict.fromkeys(n for node in self.before for n in (*node.ancestors, node)))


class Graph:
    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._nodes: dict[tuple[Any, ...], Node] = {}
        self._writers: dict[str, Node | None] = {}

    def rules(self) -> Iterator[Any]:
        return (rule for rule in self._workflow.rules if callable(rule.input.get(RECEIPTS)))

    def writer_of(self, path: str) -> Node | None:
        if path not in self._writers:
            rule = next((rule for rule in self.rules() if rule.is_producer(path)), None)
            self._writers[path] = rule and self.node(rule, rule.get_wildcards(path))
        return self._writers[path]

    def node(self, rule: Any, wildcards: Mapping[str, str]) -> Node:
        if (identity := (rule.name, *sorted(wildcards.items()))) not in self._nodes:
            self._nodes[identity] = node = self._read(rule, dict(wildcards.items()))
            self._writers |= {path: node for paths in node.job.outputs.values() for path in paths}
        return self._nodes[identity]

    def _read(self, rule: Any, wildcards: dict[str, str]) -> Node:
        step, declared = rule.params.get(STEP), rule.input.get(RECEIPTS).declared
        key = JobKey.of(step.rule, wildcards)
        inputs = {name: _paths(given, key, wildcards) for name, given in declared.items()}
        outputs = {name: _paths(given, key, wildcards) for name, given in rule.output.items()}
        writers = {path: self.writer_of(path) for paths in inputs.values() for path in paths}
        before = list(dict.fromkeys(filter(None, writers.values())))
        settings = step.settings(key)
        job = Job(
            step.function,
            _code(step.function, settings),
            settings.model_dump(mode="json"),
            inputs,
            outputs,
            user_files=[path for path, writer in writers.items() if writer is None],
            after=[str(node.receipt) for node in before],
            demo=step.config.uses_demo,
            min_cell=step.config.min_cell,
        )
        return Node(key, rule, job, before)


class Freshness:
    """It looks at each file once, so make a new one after jobs have run."""

    def __init__(self, is_forced: Callable[[Node], bool] = lambda node: False) -> None:
        self._is_forced = is_forced
        self._receipts: dict[Node, Receipt | None] = {}
        self._fingerprints: dict[str, str] = {}

    def is_current(self, node: Node) -> bool:
        if node not in self._receipts:
            receipt = None if self._is_forced(node) else Receipt.read(node.receipt)
            self._receipts[node] = receipt if receipt and self._holds(receipt, node) else None
        return self._receipts[node] is not None

    def _holds(self, receipt: Receipt, node: Node) -> bool:
        job = node.job
        # As text, because the order of `where` and of `levels` shows in the results.
        if (receipt.code, json.dumps(receipt.settings)) != (job.code, json.dumps(job.settings)):
            return False
        if not all(map(self.is_current, node.before)):
            return False
        earlier = filter(None, map(self._receipts.get, node.before))
        if receipt.after != [other.digest for other in earlier]:
            return False
        if receipt.inputs != {path: self._fingerprint(path) for path in job.user_files}:
            return False
        # Snakemake remakes a missing file if something needs it, so private/ may be left behind.
        written = ((node.receipt.parent / name, mark) for name, mark in receipt.outputs.items())
        return all(
            not path.exists() or fingerprints.of_file(path, ours=True) == mark
            for path, mark in written
        )

    def _fingerprint(self, path: str) -> str:
        if path not in self._fingerprints:
            try:
                self._fingerprints[path] = fingerprints.of_file(Path(path))
            except OSError:
                self._fingerprints[path] = ""  # the job that reads it will say what is wrong
        return self._fingerprints[path]


def _paths(given: Any, key: JobKey, wildcards: Mapping[str, str]) -> list[str]:
    """Of a rule's input or output: a pattern, a list of them, or a function of the job's key."""
    if callable(given):
        return list(map(str, given(key)))
    patterns = [given] if isinstance(given, str | Path) else given
    return [str(apply_wildcards(str(pattern), wildcards)) for pattern in patterns]


def _code(function: str, settings: Settings) -> str:
    """Of the job's module, and of each estimator that its settings name."""
    holders = (settings, getattr(settings, "fit", None), getattr(settings, "study", None))
    names = [name for holder in holders for name in getattr(holder, "methods", ())]
    names += TWO_SAMPLE_METHODS if isinstance(settings, TwoSampleJob) else []
    methods = [METHODS[name] for name in (*names, *for_outcome(names, "binary"))]
    estimators = sorted({module for method in methods for module in method.modules})
    return fingerprints.of_code(f"teamiv.jobs.{function.rpartition('.')[0]}", *estimators)
