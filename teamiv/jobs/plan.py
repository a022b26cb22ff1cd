"""What the rules ask: each job's inputs, its order and its resources."""

import json
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from snakemake.io import ancient

from teamiv.cohort.phenome.names import spelled_out
from teamiv.config import Config
from teamiv.errors import InputError
from teamiv.jobs import console
from teamiv.jobs.costs import Cost
from teamiv.jobs.freshness import Freshness
from teamiv.jobs.host import read_request
from teamiv.jobs.leftovers import require_same_owner
from teamiv.jobs.tasks import Task, Tasks
from teamiv.layout import DEMO_COHORT, SIMULATION, Folder

COMMAND = "{sys.executable:q} -P -m teamiv.jobs.run {log:q} {threads} <<< {params.order:q}"
_FORMING = ("read_phenotypes", "read_genotypes", "harmonize", "form_sample")
_ANCESTORS = "ancestors"
"""Snakemake ignores a forced job downstream of one that runs, unless an input joins them."""
_OVERWRITE = (
    "choose another folder with `--config output=FOLDER`, or replace them with "
    "`--config overwrite=true`"
)


def plan_run(workflow: Any, given: Mapping[str, Any]) -> "Plan":
    """Check the config and find its files, or stop with a short message before any job starts."""
    try:
        config, overwrite = read_request(workflow, given)
        plan = Plan(config := spelled_out(config), workflow)
        if workflow.is_main_process:
            if not overwrite:
                require_same_owner(config, _OVERWRITE)
            console.print_outlook(plan.tasks, plan.freshness)
        return plan
    except InputError as error:
        console.print_problems(error.problems)
        sys.stdout.flush()
        os._exit(1)  # Snakemake would dress any exception, SystemExit too, as a crash


class Plan:
    def __init__(self, config: Config, workflow: Any) -> None:
        self.config, self._workflow = config, workflow
        self.started = time.time()
        self.tasks = Tasks(config)
        self.tasks.require_files()
        forced = workflow.dag_settings.forcerun if workflow.dag_settings else ()
        self.freshness = Freshness(frozenset(map(str, forced)))
        self.output = Folder(Path(config.output))
        self.demo = config.folder(DEMO_COHORT)
        self.simulation = config.folder(SIMULATION)
        self.analysis = config.folder("{analysis}")

    def having(self, *stages: str) -> str:
        """A wildcard constraint: the analyses that have one of these stages."""
        return _any_of(name for name, own in self.config.stages if own in stages)

    def inputs(self, kind: str, *wildcards: str) -> Callable[[Any], dict[str, Any]]:
        """For `unpack`. `kind` is a method of `Tasks`; its arguments may hold {wildcards}."""

        def named(values: Any) -> dict[str, Any]:
            task = self._task(kind, wildcards, values)
            files = task.inputs | {_ANCESTORS: [str(t.receipt) for t in task.ancestors]}
            # Dates say nothing, so a job whose receipt holds has `ancient` inputs, and any other
            # is forced. A job on a cluster's node has been decided on already.
            if not self._workflow.is_main_process or self.freshness.is_current(task):
                return {name: ancient(paths) for name, paths in files.items() if paths}
            self._workflow.dag.forcefiles.add(str(task.receipt))
            return {name: paths for name, paths in files.items() if paths}

        return named

    def order(self, kind: str, *wildcards: str) -> Callable[..., str]:
        def text(values: Any, input: Any, output: Any) -> str:
            task = self._task(kind, wildcards, values)
            order = task.order(_by_name(input), _by_name(output), self.config.uses_demo)
            return json.dumps(order | {"min_cell": self.config.min_cell}, ensure_ascii=False)

        return text

    def resources(self, kind: str, *wildcards: str) -> dict[str, Callable[..., int]]:
        """`mem_mb` and `runtime`, from the same model as the forecast."""

        def cost(values: Any) -> Cost:
            work, load = self._task(kind, wildcards, values).work, self.tasks.workload
            size = load.bound if kind in _FORMING else load.formed
            return load.cost(work, size(work.name))

        return {
            "mem_mb": lambda wildcards, attempt: cost(wildcards).mem_mb(attempt),
            "runtime": lambda wildcards, attempt: cost(wildcards).runtime(attempt),
        }

    def threads(self, kind: str, *wildcards: str) -> Callable[[Any], int]:
        return lambda values: self.tasks.workload.threads(self._task(kind, wildcards, values).work)

    def _task(self, kind: str, wildcards: Iterable[str], values: Any) -> Task:
        return getattr(self.tasks, kind)(*(text.format(**values) for text in wildcards))


def _any_of(names: Iterable[str]) -> str:
    return "|".join(map(re.escape, names)) or "(?!)"


def _by_name(files: Any) -> dict[str, list[str]]:
    return {
        name: [str(value)] if isinstance(value, str) else list(map(str, value))
        for name, value in files.items()
        if name != _ANCESTORS
    }
