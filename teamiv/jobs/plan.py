"""Everything the rules ask about a run: files, settings, batches and resources.

Every job's Snakemake process imports this, so it stays clear of numpy and pandas.
"""

import json
import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from teamiv import layout
from teamiv.cohort import files
from teamiv.cohort.limits import MAX_INSTRUMENTS
from teamiv.config import Config, FitSettings, SampleSettings, load_config, part
from teamiv.config.base import Settings
from teamiv.config.jobs import (
    FitJob,
    Seeded,
    SemiSyntheticBatch,
    SimulationBatch,
    StressTestBatch,
    SummaryJob,
    replications_of,
)
from teamiv.config.studies import Study
from teamiv.errors import InputError
from teamiv.io.genotypes.filesets import count_people
from teamiv.io.notes import Problems
from teamiv.jobs import costs
from teamiv.jobs.console import print_problems
from teamiv.jobs.costs import Cost, Size
from teamiv.layout import DEMO_COHORT, SIMULATION, bundled
from teamiv.software import fingerprint

CONFIG_KEY = "teamiv_config"
"""How `teamiv run` names the config file, which spares it Snakemake's stricter reader."""

_DEMO_SIZE = Size(6000, 12, 15)
_USUAL_INSTRUMENTS = 50
_READERS: dict[str, Any] = {
    "phenotypes": files.phenotype_inputs,
    "genotypes": files.genotype_inputs,
    "sample_lists": files.sample_list_inputs,
}


def plan_run(configfiles: Sequence[Any] | None, overrides: Mapping[str, Any]) -> "Plan":
    """Check the config and find its files, or stop with a short message before any job starts."""
    overrides = dict(overrides)
    named = [Path(overrides.pop(CONFIG_KEY))] if CONFIG_KEY in overrides else []
    named += map(Path, configfiles or ())
    try:
        return Plan(load_config(named or [bundled("config/config.yaml")], overrides))
    except InputError as error:
        print_problems(error.problems)
        sys.stdout.flush()
        os._exit(1)  # Snakemake would dress any exception, SystemExit too, as a crash


def command(step: str) -> str:
    """The shell line that runs one function of the package, by `teamiv.jobs.job`."""
    return (
        f"{{sys.executable:q}} -P -m teamiv.jobs.job {step} "
        "{log:q} {threads} <<< {params.settings:q}"
    )


class Plan:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.started = time.time()
        self.output = Path(config.output)
        self.demo = config.folder(DEMO_COHORT)
        self.simulation = config.folder(SIMULATION)
        self.analysis = config.folder("{analysis}")
        self.demo_files = [str(self.demo.private(name)) for name in layout.DEMO_FILES]
        self._samples = {name: config.sample_settings(name) for name in config.analyses}
        problems = Problems()
        self._inputs: dict[tuple[str, str], list[str]] = {}
        for name, settings in self._samples.items():
            for kind in _READERS:
                with problems.caught():
                    self._inputs[name, kind] = self._find(kind, settings)
        problems.stop_if_any()

    @cached_property
    def code(self) -> dict[str, str]:
        """A fingerprint of the source behind each kind of job."""
        fits = ("estimators", "studies", "config/studies.py", "jobs/fit.py")
        figures = [
            bundled(f"resources/{name}") for name in ("mesa_summary.yaml", "ldl_index_variants.tsv")
        ]
        return {
            "demo": fingerprint("studies/demo_cohort.py", "jobs/demo.py", *figures),
            "cohort": fingerprint("cohort", "io", "config/cohort.py"),
            "fit": fingerprint(*fits, "jobs/replicate.py"),
            "report": fingerprint("report", "__init__.py"),
        }

    # Files

    def inputs(self, name: str, kind: str) -> list[str]:
        return self._inputs[name, kind]

    def stored(self) -> list[Path]:
        """Every record that the report reads."""
        paths = [self.simulation.stored(SIMULATION)] if self.config.simulation else []
        for name, analysis in self.config.analyses.items():
            records = ("cohort", "fits", *analysis.studies)
            paths += map(self.config.folder(name).stored, records)
        return paths

    def drawn(self) -> list[Path]:
        """Every table and figure of the run."""
        paths = self.simulation_outputs() if self.config.simulation else []
        for name, analysis in self.config.analyses.items():
            folder = self.config.folder(name)
            for stage in ("analysis", *analysis.studies):
                paths += [*folder.tables(stage), *folder.figures(layout.FIGURES[stage])]
        return paths

    def simulation_outputs(self) -> list[Path]:
        return [*self.simulation.tables(SIMULATION), *self.simulation.figures(self.designs)]

    @property
    def designs(self) -> Sequence[str]:
        return self.config.simulation.designs if self.config.simulation else []

    def batches(self, name: str, study: str) -> list[str]:
        settings = self._study(name, study)
        size = settings.batch_size or costs.batch_size(self._replication(name, study, False))
        total = settings.replications
        spans = [f"{k + 1}-{min(k + size, total)}" for k in range(0, total, size)]
        return (
            [f"{d}.{span}" for d in self.designs for span in spans] if name == SIMULATION else spans
        )

    def batch_files(self, name: str, study: str) -> list[Path]:
        return [self.config.folder(name).batch(study, b) for b in self.batches(name, study)]

    # Settings, as the JSON that a job reads

    def demo_settings(self) -> str:
        return _json(Seeded(seed=self.config.seed))

    def sample_settings(self, name: str) -> str:
        return _json(self._samples[name])

    def fit_settings(self, name: str) -> str:
        analysis = self.config.analyses[name]
        fit = part(FitSettings, analysis)
        return _json(FitJob(seed=self.config.seed, fit=fit, true_invalid=analysis.true_invalid))

    def batch_settings(self, name: str, study: str, batch: str) -> str:
        # How many replications and designs there are, and their batching, changes no draw.
        own = self._study(name, study).model_dump(exclude={"replications", "batch_size", "designs"})
        keys = {"seed": self.config.seed, "batch": batch, "study": own}
        if name == SIMULATION:
            return _json(SimulationBatch.model_validate(keys))
        model = StressTestBatch if study == "stress_test" else SemiSyntheticBatch
        fit = part(FitSettings, self.config.analyses[name])
        return _json(model.model_validate(keys | {"fit": fit}))

    def summary_settings(self, name: str, study: Any) -> str:
        return _json(SummaryJob(study=study, batches=self.batches(name, study)))

    def presentation(self, name: str) -> str:
        return _json(self.config.presentation(name))

    def simulation_settings(self) -> str:
        return _json(self._study(SIMULATION, SIMULATION))

    def whole_config(self) -> str:
        return _json(self.config)

    # Resources

    def resources(self, work: str) -> dict[str, Callable[..., int]]:
        """`mem_mb` and `runtime` for a rule. `work` names a case of `_cost`, or a study."""
        return {
            "mem_mb": lambda wildcards, attempt: self._cost(work, wildcards).mem_mb(attempt),
            "runtime": lambda wildcards, attempt: self._cost(work, wildcards).runtime(attempt),
        }

    def threads(self, work: str) -> Callable[[Any], int]:
        def count(wildcards: Any) -> int:
            name = wildcards.get("analysis", SIMULATION)
            return costs.threads_for(self._one_fit(name, work, False))

        return count

    def _cost(self, work: str, wildcards: Any) -> Cost:
        name = wildcards.get("analysis", SIMULATION)
        if work == "small":
            return costs.SMALL
        if work == "simulation_summary":
            study: Any = self.config.simulation
            return costs.gathering(study.replications * len(study.grid) * len(study.methods))
        if work == "reading":
            paths = [Path(path) for kind in _READERS for path in self._inputs[name, kind]]
            # Of a .bed or .pgen only the matched variants are read; gzip unpacks about sixfold.
            weights = {".bed": 0, ".pgen": 0, ".gz": 6, ".xlsx": 100}
            read = sum(p.stat().st_size * weights.get(p.suffix, 1) for p in paths if p.exists())
            return costs.reading(self._bounds[name], read)
        if work == "fit":
            return self._one_fit(name, work, True).times(3)  # with statsmodels and diagnostics
        return self._replication(name, work, True).times(len(replications_of(wildcards.batch)))

    def _replication(self, name: str, study: str, exact: bool) -> Cost:
        settings: Any = self._study(name, study)
        fits = len(settings.rho_d) if study == "stress_test" else 1
        if study == SIMULATION:
            fits = len(settings.grid)
        return self._one_fit(name, study, exact).times(fits)

    def _one_fit(self, name: str, work: str, exact: bool) -> Cost:
        if name == SIMULATION:
            study: Any = self.config.simulation
            return costs.fitting(Size(study.n, study.instruments), study.folds)
        analysis, size = self.config.analyses[name], self._size(name, exact)
        if work == "stress_test" and analysis.stress_test:
            added = analysis.stress_test.pseudo_instruments or size.instruments
            size = size._replace(instruments=size.instruments + added)
        return costs.fitting(size, analysis.folds)

    def _size(self, name: str, exact: bool) -> Size:
        """The analysis sample's size once it is formed, and before that a guess from the files.

        Batches and threads are fixed before any job starts, so they use the guess. Snakemake asks
        for a job's time and memory only when its inputs exist.
        """
        record = self.config.folder(name).stored("cohort")
        if exact and record.exists():
            cohort = json.loads(record.read_text(encoding="utf-8"))
            return Size(cohort["n"], cohort["n_instruments"], cohort["absorbed"])
        bound = self._bounds[name]
        unknown = bound.instruments == MAX_INSTRUMENTS  # a genome-wide file, most likely
        return bound._replace(instruments=_USUAL_INSTRUMENTS) if unknown else bound

    @cached_property
    def _bounds(self) -> dict[str, Size]:
        if self.config.uses_demo:
            return dict.fromkeys(self._samples, _DEMO_SIZE)
        people = count_people(files.filesets(next(iter(self._samples.values())))[0])
        return {
            name: Size(people, _index_rows(Path(s.index_variants)), 2 * len(s.covariates))
            for name, s in self._samples.items()
        }

    def _study(self, name: str, study: str) -> Study:
        return getattr(self.config if name == SIMULATION else self.config.analyses[name], study)

    def _find(self, kind: str, settings: SampleSettings) -> list[str]:
        """The files of one kind. Those of the demo cohort do not exist yet, and are not sought."""
        if not self.config.uses_demo:
            return [str(p) for ps in _READERS[kind](settings).values() for p in ps]
        demo = str(self.demo.private(""))
        own: dict[str, Any] = {
            key: [path for path in getattr(settings, key) if not path.startswith(demo)]
            for key in ("genotypes", "phenotypes")
        }
        if settings.index_variants.startswith(demo):
            own["index_variants"] = str(bundled("resources/ldl_index_variants.tsv"))
        return [
            *self.demo_files,
            *(
                str(p)
                for ps in _READERS[kind](settings.model_copy(update=own)).values()
                for p in ps
            ),
        ]


def _json(settings: Settings) -> str:
    return settings.model_dump_json(exclude_defaults=True)


def _index_rows(path: Path) -> int:
    """The rows of a short plain list; of any other file, as many as may become instruments."""
    if path.suffix in (".gz", ".xlsx") or path.stat().st_size > 1 << 20:
        return MAX_INSTRUMENTS
    return min(MAX_INSTRUMENTS, len(path.read_bytes().splitlines()))
