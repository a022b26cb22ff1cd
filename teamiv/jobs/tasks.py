"""The jobs of a run: each one's function, settings and inputs, and which jobs it follows.

Every job's Snakemake process imports this, so it stays clear of numpy and pandas.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, wraps
from pathlib import Path
from typing import Any

from teamiv import layout
from teamiv.cohort import files
from teamiv.config import Config, SampleSettings
from teamiv.config import jobs as slices
from teamiv.config.base import Settings, paths_in
from teamiv.config.people import PhenotypeSettings
from teamiv.config.variants import GenotypeSettings
from teamiv.estimators.registry import METHODS, for_outcome
from teamiv.io.genotypes.filesets import find_filesets
from teamiv.io.notes import Problems
from teamiv.io.paths import existing
from teamiv.jobs import fingerprints
from teamiv.jobs.leftovers import find_leftovers
from teamiv.jobs.workload import Work, Workload
from teamiv.layout import DEMO_COHORT, PHENOME, SIMULATION, Folder

_Named = dict[str, list[str]]
_BATCHES: dict[str, type[Settings]] = {
    "stress_test": slices.StressTestBatch,
    "semi_synthetic": slices.SemiSyntheticBatch,
    SIMULATION: slices.SimulationBatch,
}


@dataclass(frozen=True, eq=False)
class Task:
    rule: str
    function: str
    """`module.function`, under `teamiv.jobs`."""
    settings: Settings
    receipt: Path
    work: Work
    after: Sequence["Task"] = ()
    needs: dict[str, Any] = field(default_factory=dict)
    """What it reads of those jobs' files: a path or a list, by name."""
    files: Sequence[Path] = ()
    """What it reads of the user's."""
    methods: Sequence[str] = ()

    @cached_property
    def plain_settings(self) -> dict[str, Any]:
        return self.settings.model_dump(mode="json")

    @cached_property
    def ancestors(self) -> list["Task"]:
        """All the jobs before this one, each after those it follows."""
        return list(dict.fromkeys(t for task in self.after for t in (*task.ancestors, task)))

    @property
    def code(self) -> str:
        names = {*self.methods, *for_outcome(self.methods, "binary")}
        estimators = sorted({module for name in names for module in METHODS[name].modules})
        return fingerprints.of_code(f"teamiv.jobs.{self.function.rpartition('.')[0]}", *estimators)

    @property
    def inputs(self) -> dict[str, list[str]]:
        named = self.needs | {"files": self.files, "after": [task.receipt for task in self.after]}
        return {
            name: [str(paths)] if isinstance(paths, Path) else list(map(str, paths))
            for name, paths in named.items()
        }

    def order(self, inputs: _Named, outputs: _Named, demo: bool) -> dict[str, Any]:
        """The fields of a `run.Order`."""
        about = {"function": self.function, "code": self.code, "settings": self.plain_settings}
        return about | {"inputs": inputs, "outputs": outputs, "demo": demo}


def _once(build: Callable[..., Task]) -> Callable[..., Task]:
    @wraps(build)
    def remembered(self: "Tasks", *wildcards: str) -> Task:
        key = (build.__name__, *wildcards)
        if key not in self.built:
            self.built[key] = build(self, *wildcards)
        return self.built[key]

    return remembered


class Tasks:
    """A method for each kind of job, which takes its rule's wildcards."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.workload = Workload(config)
        self.built: dict[tuple[str, ...], Task] = {}
        self._demo = config.folder(DEMO_COHORT)
        self.demo_files = [self._demo.private(name) for name in layout.DEMO_FILES]

    def require_files(self) -> None:
        """Stop with every missing file at once."""
        problems = Problems()
        for name in self.config.analyses:
            for step in (self.read_phenotypes, self.read_genotypes, self.harmonize):
                with problems.caught():
                    step(name)
        problems.stop_if_any()

    @_once
    def demo_cohort(self) -> Task:
        figures = ("mesa_summary.yaml", "ldl_index_variants.tsv")
        return Task(
            "demo_cohort",
            "demo.write_cohort",
            self.config.slice(slices.Seeded),
            self._demo.receipt("demo_cohort"),
            Work("demo_cohort"),
            files=[Path(self.config.locate(f"{{resources}}/{name}")) for name in figures],
        )

    @_once
    def read_phenotypes(self, name: str) -> Task:
        settings = self.config.slice(PhenotypeSettings, name)
        return self._reading("read_phenotypes", name, settings, files.phenotype_inputs)

    @_once
    def read_genotypes(self, name: str) -> Task:
        settings = self.config.slice(GenotypeSettings, name)
        return self._reading("read_genotypes", name, settings, files.genotype_inputs)

    @_once
    def harmonize(self, name: str) -> Task:
        settings = self.config.slice(SampleSettings, name)
        lists = [path for paths in files.sample_list_inputs(settings).values() for path in paths]
        owner = self._dosage_owners[name]
        return self._task(
            "harmonize",
            "cohort",
            name,
            settings,
            after=[self.read_phenotypes(name), self.read_genotypes(owner)],
            needs={
                "phenotypes": self._folder(name).private("phenotypes.npz"),
                "genotypes": self._folder(owner).private("genotypes.npz"),
            },
            files=lists,
        )

    @_once
    def form_sample(self, name: str) -> Task:
        """Many outcomes have a sample each, so there it only describes what they share."""
        private, many = self._folder(name).private, self.config.analyses[name].is_phenome
        return self._task(
            "describe_sample" if many else "form_sample",
            PHENOME if many else "cohort",
            name,
            self.config.slice(SampleSettings, name),
            after=[self.harmonize(name)],
            needs={key: private(f"{key}.npz") for key in ("phenotypes", "harmonized")},
        )

    @_once
    def estimate_outcomes(self, name: str, batch: str) -> Task:
        """Each reads its own outcomes' columns, so that it follows no job that knows the list."""
        settings = self.workload.outcomes(name).only(self.workload.outcome_batches(name)[batch])
        owner, reading = self._dosage_owners[name], self.read_phenotypes(name)
        return Task(
            "estimate_outcomes",
            "phenome.estimate_outcomes",
            settings,
            self._folder(name).receipt(f"{PHENOME}_batches/{batch}"),
            Work("estimate_outcomes", name, batch),
            after=[self.form_sample(name), self.read_genotypes(owner), *reading.after],
            needs={
                "cohort": self._folder(name).stored("cohort"),
                "genotypes": self._folder(owner).private("genotypes.npz"),
                **reading.needs,
            },
            files=[*reading.files, *self.harmonize(name).files],
            methods=settings.fit.methods,
        )

    @_once
    def gather_outcomes(self, name: str) -> Task:
        batches = self.workload.outcome_batches(name)
        return self._task(
            "gather_outcomes",
            PHENOME,
            name,
            self.workload.outcomes(name),
            after=[self.estimate_outcomes(name, batch) for batch in batches],
            needs={"batches": [self._folder(name).batch(PHENOME, batch) for batch in batches]},
        )

    @_once
    def vote(self, name: str, batch: str) -> Task:
        """`batch` is PART-PARTS."""
        part, parts = batch.split("-")
        return Task(
            "team_iv_votes",
            "fit.vote",
            self.config.slice(slices.VotesJob, name, part=part, parts=parts),
            self._folder(name).receipt(f"team_iv_batches/{batch}"),
            Work("votes", name, batch),
            **self._sample(name),
        )

    @_once
    def estimate(self, name: str) -> Task:
        settings, reads = self.config.slice(slices.FitJob, name), self._sample(name)
        parts = self.workload.vote_parts(name)
        batches = [f"{k}-{parts}" for k in range(1, parts + 1) if parts > 1]
        reads["after"] += [self.vote(name, batch) for batch in batches]
        reads["needs"]["votes"] = [self._folder(name).votes(batch) for batch in batches]
        return self._task("estimate", "fit", name, settings, methods=settings.methods, **reads)

    @_once
    def estimate_strata(self, name: str) -> Task:
        settings, reads = self.config.slice(slices.FitJob, name), self._sample(name)
        return self._task(
            "estimate_strata", "fit", name, settings, methods=settings.methods, **reads
        )

    @_once
    def batch(self, name: str, study: str, batch: str) -> Task:
        # How many replications and designs there are, and their batching, changes no draw.
        own = self.config.study(name, study).model_dump(
            exclude={"replications", "batch_size", "designs"}
        )
        simulated = name == SIMULATION
        return Task(
            "simulate" if simulated else study,
            f"replicate.run_{study}",
            self.config.slice(_BATCHES[study], None if simulated else name, batch=batch, study=own),
            self._folder(name).receipt(f"{study}_batches/{batch}"),
            Work(study, name, batch),
            methods=own["methods"],
            **({} if simulated else self._sample(name)),
        )

    @_once
    def summarize(self, name: str, study: str) -> Task:
        batches = self.workload.batches(name, study)
        return Task(
            "summarize_simulation" if name == SIMULATION else "summarize_study",
            "replicate.summarize",
            slices.SummaryJob(name=study, study=self.config.study(name, study).model_dump()),
            self._folder(name).receipt(f"summarize_{study}"),
            Work("summarize", name),
            after=[self.batch(name, study, batch) for batch in batches],
            needs={"batches": [self._folder(name).batch(study, batch) for batch in batches]},
        )

    @_once
    def draw(self, name: str, stage: str) -> Task:
        if name == SIMULATION:
            settings: Settings = Settings()
            records = {SIMULATION: self.summarize(name, stage)}
        elif stage == PHENOME:
            settings = self.config.presentation(name)
            records = {"cohort": self.form_sample(name), stage: self.gather_outcomes(name)}
        else:
            settings = self.config.presentation(name)
            records = {"cohort": self.form_sample(name), "fits": self.estimate(name)}
            if stage == "strata":
                records[stage] = self.estimate_strata(name)
            elif stage != "analysis":
                records[stage] = self.summarize(name, stage)
        return Task(
            f"draw_{stage}",
            "draw.draw_simulation" if name == SIMULATION else "draw.draw_analysis",
            settings,
            self._folder(name).receipt(f"draw_{stage}"),
            Work("draw", name, stage),
            after=list(records.values()),
            needs={key: self._folder(name).stored(key) for key in records},
        )

    @_once
    def write_report(self) -> Task:
        drawn = [self.draw(name, stage) for name, stage in self.config.stages]
        leftovers = [leftover.title for leftover in find_leftovers(self.config)]
        return Task(
            "write_report",
            "draw.write_report",
            slices.ReportJob(config=self.config, leftovers=leftovers),
            Folder(Path(self.config.output)).receipt("write_report"),
            Work("write_report"),
            after=drawn,
            needs={
                "records": list(dict.fromkeys(p for task in drawn for p in task.needs.values())),
                "figures": self.drawn(tables=False, endings=["png"]),
            },
        )

    def every(self) -> list[Task]:
        """The jobs of a whole run, each after those it follows."""
        return [*self.write_report().ancestors, self.write_report()]

    def drawn(self, tables: bool = True, endings: Iterable[str] = ("png", "pdf")) -> list[Path]:
        """Every table and figure of the run."""
        paths = []
        for name, stage in self.config.stages:
            folder = self._folder(name)
            figures = self.config.designs if name == SIMULATION else layout.FIGURES[stage]
            paths += [*folder.tables(stage) * tables, *folder.figures(figures, endings)]
        return paths

    @cached_property
    def _dosage_owners(self) -> dict[str, str]:
        """Dosages are extracted once, for the first of the analyses that need the same ones."""
        first: dict[str, str] = {}
        return {
            name: first.setdefault(
                self.config.slice(GenotypeSettings, name).model_dump_json(), name
            )
            for name in self.config.analyses
        }

    def _folder(self, name: str) -> Folder:
        return self.config.folder(name)

    def _task(self, rule: str, module: str, name: str, settings: Settings, **more: Any) -> Task:
        """A job whose function, receipt and kind of work all have its rule's name."""
        receipt = self._folder(name).receipt(rule)
        return Task(rule, f"{module}.{rule}", settings, receipt, Work(rule, name), **more)

    def _sample(self, name: str) -> dict[str, Any]:
        needs = {"sample": self._folder(name).private("sample.npz")}
        return {"after": [self.form_sample(name)], "needs": needs}

    def _reading(
        self, rule: str, name: str, settings: Settings, find: Callable[[Any], files.Files]
    ) -> Task:
        demo, named = str(self._demo.private("")), paths_in(settings)
        more: dict[str, Any] = {}
        if any(path.startswith(demo) for path in named):  # these files do not exist yet
            more = {"after": [self.demo_cohort()], "needs": {"demo": self.demo_files}}
            found = [_behind(path) for path in named if not path.startswith(demo)]
        else:
            found = list(find(settings).values())
        own = list(dict.fromkeys(path for paths in found for path in paths))
        return self._task(rule, "cohort", name, settings, files=own, **more)


def _behind(name: str) -> list[Path]:
    """A file, or the files of a genotype prefix."""
    if Path(name).suffix in (".tsv", ".csv", ".txt", ".gz", ".xlsx") or Path(name).is_file():
        return existing([("config", name)])
    return [path for s in find_filesets([name]) for path in (s.calls, s.variants, s.samples)]
