"""What the rules ask: the user's files, each job's settings and resources, and whether it runs."""

import fcntl
import json
import os
import re
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from snakemake.io import ancient

from teamiv.cohort.phenome.names import spelled_out
from teamiv.config import Config
from teamiv.config.base import Settings
from teamiv.errors import InputError
from teamiv.jobs import console
from teamiv.jobs.graph import RECEIPTS, STEP, Freshness, Graph, Node
from teamiv.jobs.host import read_request
from teamiv.jobs.inputs import dosage_holders, user_files
from teamiv.jobs.leftovers import require_same_owner
from teamiv.jobs.workload import JobKey, Workload
from teamiv.layout import Folder

COMMAND = "{sys.executable:q} -P -m teamiv.jobs.run {log:q} {threads} <<< {params.job:q}"
_OVERWRITE = (
    "choose another folder with `--config output=FOLDER`, or replace them with "
    "`--config overwrite=true`"
)


@dataclass(frozen=True)
class Step:
    """A rule's parameter `job`. Snakemake calls it for the text that `COMMAND` passes on."""

    rule: str
    """Its name here, which a host workflow may have changed."""
    function: str
    settings: Callable[[JobKey], Settings]
    config: Config
    graph: Graph

    def __call__(self, wildcards: Any) -> str:
        rule = next(rule for rule in self.graph.rules() if rule.params.get(STEP) is self)
        return json.dumps(vars(self.graph.node(rule, wildcards).job), ensure_ascii=False)


class Plan:
    def __init__(self, workflow: Any, given: Mapping[str, Any]) -> None:
        """Check the config and find its files, or stop with a short message before any job."""
        with _stopping():
            config, overwrite = read_request(workflow, given)
            self.config = spelled_out(config)
            self.files = user_files(self.config)
            if workflow.is_main_process and not overwrite:
                require_same_owner(self.config, _OVERWRITE)
        self.started, self.output = time.time(), Folder(Path(self.config.output))
        self.workload, self.dosage_holders = Workload(self.config), dosage_holders(self.config)
        self._workflow, self._graph = workflow, Graph(workflow)

    def having(self, *stages: str) -> str:
        """A wildcard constraint: the analyses that have one of these stages."""
        names = (name for name, stage in self.config.stages if stage in stages)
        return "|".join(map(re.escape, names)) or "(?!)"

    def tracked(self, **declared: Any) -> dict[str, Any]:
        """A rule's inputs, whose content decides whether its job runs. Their dates say nothing.

        Each is a path, a list of paths, or a function from the job's key to a list of paths.
        """

        def node(wildcards: Any) -> Node:
            rule = next(r for r in self._graph.rules() if r.input.get(RECEIPTS) is receipts)
            return self._graph.node(rule, wildcards)

        def receipts(wildcards: Any) -> list[str]:
            # Snakemake overlooks a forced job downstream of one that runs, unless an input that
            # is not `ancient` joins them. A job on a cluster's node has been decided on already.
            job = node(wildcards)
            earlier = [str(ancestor.receipt) for ancestor in job.ancestors]
            if not self._workflow.is_main_process or self._freshness.is_current(job):
                return ancient(earlier)
            self._workflow.dag.forcefiles.add(str(job.receipt))
            return earlier

        def files(name: str) -> Callable[[Any], list[str]]:
            return lambda wildcards: ancient(node(wildcards).job.inputs[name])

        vars(receipts)["declared"] = declared
        return {name: files(name) for name in declared} | {RECEIPTS: receipts}

    def step(self, rule: str, function: str, settings: Callable[[JobKey], Settings]) -> Step:
        return Step(rule, function, settings, self.config, self._graph)

    def resources(self, rule: str) -> dict[str, Callable[..., int]]:
        """`mem_mb` and `runtime`, from the same model as the forecast."""
        cost = self.workload.cost_to_ask
        return {
            "mem_mb": lambda wildcards, attempt: cost(JobKey.of(rule, wildcards)).mem_mb(attempt),
            "runtime": lambda wildcards, attempt: cost(JobKey.of(rule, wildcards)).runtime(attempt),
        }

    def threads(self, rule: str) -> Callable[[Any], int]:
        return lambda wildcards: self.workload.threads(JobKey.of(rule, wildcards))

    def finish(self) -> None:
        """Fail if a job of this run is stale after all, and else show what a whole run found."""
        receipts = (job.output.get("receipt") for job in self._workflow.dag.jobs)
        nodes = filter(None, (self._graph.writer_of(str(path)) for path in receipts if path))
        freshness = Freshness()
        with _stopping():
            if stale := [str(node.receipt) for node in nodes if not freshness.is_current(node)]:
                raise InputError(
                    f"{min(stale)} no longer holds: an input or a result changed while this run "
                    "went on, so its results are not current; run the command again"
                )
        if (report := self._report) and freshness.is_current(report):
            console.print_results(self.config)

    @property
    def _report(self) -> Node | None:
        return self._graph.writer_of(str(self.output.receipt("write_report")))

    @cached_property
    def _freshness(self) -> Freshness:
        """Made while Snakemake builds its graph, as only then is it known what is forced."""
        workflow, dag = self._workflow, self._workflow.dag

        def is_forced(node: Node) -> bool:
            outputs = (path for paths in node.job.outputs.values() for path in paths)
            return node.rule in dag.forcerules or not dag.forcefiles.isdisjoint(outputs)

        if workflow.executor_plugin is not None and not workflow.dryrun:
            with _stopping():
                _hold(self.output.root.resolve())
        freshness, report = Freshness(is_forced), self._report
        every = [*report.ancestors, report] if report else []
        console.print_outlook(self.workload, [n.key for n in every if not freshness.is_current(n)])
        return freshness


@cache
def _hold(output: Path) -> Any:
    """Keep other runs out of the folder until this process ends, however it ends.

    Snakemake's own lock covers only the runs that start in one working directory.
    """
    with suppress(OSError):  # a folder that cannot be written, or a disk without locks
        (output / "logs").mkdir(parents=True, exist_ok=True)
        handle = (output / "logs/run.lock").open("a")
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"another run is writing to {output}; wait for it, or choose another `output`"
            ) from None
        return handle
    return None


@contextmanager
def _stopping() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        console.print_problems(error.problems)
        sys.stdout.flush()
        os._exit(1)  # Snakemake would dress any exception, SystemExit too, as a crash
