"""How large a run's jobs are, and how its long work is cut into batches."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from teamiv.cohort import files
from teamiv.cohort.limits import MAX_INSTRUMENTS
from teamiv.config import Config
from teamiv.config.jobs import OutcomesJob, replications_of
from teamiv.config.outcomes import may_be_pattern
from teamiv.config.record_files import RecordSettings
from teamiv.estimators.method import Size
from teamiv.estimators.registry import METHODS
from teamiv.io.genotypes.filesets import count_people
from teamiv.jobs import costs, summary_costs
from teamiv.jobs.batching import batches_of
from teamiv.jobs.costs import Cost
from teamiv.jobs.inputs import dosage_holders
from teamiv.layout import FIGURES, PHENOME, POOLED, SIMULATION, STUDIES, TWO_GWAS, TWO_SAMPLE

USUAL_INSTRUMENTS = 50
"""Taken for a genome-wide index file, until it has been read."""
_USUAL_PEOPLE = 500_000  # a biobank, where there are scores and no genotypes to count
_DEMO_SIZE = Size(6000, 12, 15)
_MOST_PARTS = 200
_MOST_OUTCOMES = 32
# Of these only the matched variants are read; gzip unpacks about sixfold.
_READ_SHARE = {".bed": 0, ".pgen": 0, ".bgen": 0, ".bcf": 0, ".gz": 6, ".xlsx": 100}
_PACKED = (".gz", ".bz2", ".xz", ".parquet", ".rds", ".zsav")


FORMING = ("read_phenotypes", "read_genotypes", "harmonize", "form_sample")
ONE_JOB = {
    "strata": "estimate_strata",
    POOLED: "pool_cohorts",
    TWO_GWAS: "estimate_two_gwas",
    TWO_SAMPLE: "estimate_two_samples",
}
"""The rule of each stage whose records come from a single job."""
_REPLICATING = {"simulate": SIMULATION} | {study: study for study in STUDIES}


class JobKey(NamedTuple):
    """Which job of a run is meant."""

    rule: str
    analysis: str = ""
    batch: str = ""
    """Or, where batches are summed up, the study."""

    @classmethod
    def of(cls, rule: str, wildcards: Any) -> "JobKey":
        simulated = rule in ("simulate", "summarize_simulation", "draw_simulation")
        analysis = wildcards.get("analysis") or (SIMULATION if simulated else "")
        return cls(rule, analysis, wildcards.get("batch") or wildcards.get("study") or "")


class Workload:
    """Batches, parts and threads are fixed before any job starts, so they go by file sizes."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self._outcomes: dict[str, OutcomesJob] = {}
        self._derived: dict[str, tuple[int, int, int]] = {}
        self._outcome_batches: dict[str, dict[str, list[str]]] = {}

    def jobs(self) -> Iterator[JobKey]:
        """Those of a first run, for a forecast that is made without Snakemake."""
        holders = set(dosage_holders(self.config).values())
        for name, stage in self.config.stages:
            for rule, batches in self._rules_of(name, stage).items():
                if rule != "read_genotypes" or name in holders:
                    yield from (JobKey(rule, name, batch) for batch in batches)
            yield JobKey(f"draw_{stage}", name)
        yield from (JobKey("read_records", batch=key) for key in self.record_files)
        if self.config.uses_demo:
            yield JobKey("demo_cohort")
        yield JobKey("write_report")

    @cached_property
    def record_files(self) -> dict[str, RecordSettings]:
        return self.config.record_files(*self.config.cohort_analyses)

    def outcomes(self, name: str) -> OutcomesJob:
        if name not in self._outcomes:
            self._outcomes[name] = OutcomesJob.of(self.config, name)
        return self._outcomes[name]

    def outcome_batches(self, name: str) -> dict[str, list[str]]:
        """The outcomes of each job."""
        if name not in self._outcome_batches:
            given, size = self.config.cohort_analyses[name].outcomes_per_job, self.guess(name)
            # Each job reads the phenotypes again, which must stay a small share of its work.
            seconds = max(2 * costs.JOB_SECONDS, 10 * self._sharing(name, size, 0).seconds)

            def fits(names: list[str]) -> bool:
                return len(names) <= (given or _MOST_OUTCOMES) and bool(
                    given or self._each_outcome(name, names, size).seconds <= seconds
                )

            self._outcome_batches[name] = batches_of(self.outcomes(name).outcomes, fits)
        return self._outcome_batches[name]

    def batches(self, name: str, study: str) -> list[str]:
        settings = self.config.study(name, study)
        size = settings.batch_size or costs.batch_size(
            self._replication(name, study, self.guess(name))
        )
        total = settings.replications
        spans = [f"{k + 1}-{min(k + size, total)}" for k in range(0, total, size)]
        if name == SIMULATION:
            return [f"{design}.{span}" for design in self.config.designs for span in spans]
        return spans

    def vote_batches(self, name: str) -> list[str]:
        """PART-PARTS of each job for TEAM-IV's windows. With none, the fit takes them itself."""
        analysis, size = self.config.cohort_analyses[name], self.guess(name)
        if "team_iv" not in self._methods(name, "estimate", size):
            return []
        seconds = METHODS["team_iv"].seconds(size)
        # Each part loads the sample again, which must stay a small share of its work.
        each = max(
            costs.JOB_SECONDS, 10 * costs.loading(size).then(costs.fitting(size, ())).seconds
        )
        parts = analysis.team_iv_jobs or min(math.ceil(seconds / each), _MOST_PARTS)
        return [f"{part}-{parts}" for part in range(1, parts + 1) if parts > 1]

    def threads(self, job: JobKey) -> int:
        (rule, name, _), size = job, self.guess(job.analysis)
        if rule in _REPLICATING:
            return costs.threads_for(self._one_fit(name, _REPLICATING[rule], size))
        if rule == "pool_cohorts":
            return costs.threads_for(self.cost(job, size))
        if rule == "estimate_outcomes":
            return costs.threads_for(costs.fitting(size, self._methods(name, rule, size)))
        return costs.threads_for(self._fitting(job, size))

    def cost_to_ask(self, job: JobKey) -> Cost:
        """Until the sample is formed, there may be as many variants as are allowed."""
        if job.rule not in (*FORMING, "describe_sample"):
            return self.cost(job, self.formed(job.analysis))
        size = self._bounds[job.analysis]
        return self.cost(job, size._replace(instruments=size.instruments or MAX_INSTRUMENTS // 4))

    def cost(self, job: JobKey, size: Size) -> Cost:
        rule, name, batch = job
        if rule in ("estimate", "estimate_strata", "team_iv_votes"):
            cost = costs.loading(size).then(self._fitting(job, size))
            analysis = self.config.cohort_analyses[name]
            if rule == "estimate" and len(analysis.exposures) == 1 and not analysis.within_family:
                cost = costs.without_residuals(cost, size)
        elif rule in _REPLICATING:
            each = self._replication(name, _REPLICATING[rule], size)
            cost = costs.loading(size).then(each.times(len(replications_of(batch))))
        elif rule == "estimate_outcomes":
            names = self.outcome_batches(name)[batch]
            shared, each = (
                self._sharing(name, size, len(names)),
                self._each_outcome(name, names, size),
            )
            cost = Cost(shared.seconds + each.seconds, shared.megabytes + each.megabytes)
        elif rule in ("gather_outcomes", "draw_phenome"):
            figures = costs.drawing(rule == "draw_phenome")
            cost = costs.tabulating(self._outcome_rows([name])).then(figures)
        elif rule in ("pool_cohorts", "estimate_two_gwas", "estimate_two_samples"):
            cost = summary_costs.cost_of(self.config, name, size)
        elif rule == "read_records":
            cost = costs.reading_records(self._record_rows([batch]))
        elif rule == "read_phenotypes":
            cost = costs.reading_text(size.people, size.covariates + 3, self._bytes(name, rule))
            cost = self._deriving(name, size, cost)
        elif rule in ("read_genotypes", "harmonize", "form_sample", "describe_sample"):
            cost = costs.forming(size, pruning=rule == "harmonize")
            cost = cost.then(costs.reading_text(0, 0, self._bytes(name, rule)))
        elif (stage := rule.removeprefix("draw_")) != rule:
            cost = costs.drawing(len(FIGURES.get(stage) or self.config.designs), size.instruments)
        elif rule == "summarize_simulation" and (study := self.config.simulation):
            cost = costs.gathering(study.replications * len(study.grid) * len(study.methods))
        elif rule == "write_report":
            rows = costs.tabulating(self._outcome_rows(self.config.cohort_analyses)).times(3)
            cost = costs.drawing(len(self.config.stages)).then(rows)
        else:
            cost = costs.NOTHING
        return cost.as_job()

    def formed(self, name: str) -> Size:
        """The size in the stored cohort record, which Snakemake makes before it asks for a fit."""
        try:
            cohort = json.loads(self.config.folder(name).stored("cohort").read_text("utf-8"))
        except (OSError, ValueError):
            return self.guess(name)
        return self.sized(name, cohort["n"], cohort["n_instruments"])

    def sized(self, name: str, people: int, instruments: int) -> Size:
        return self.guess(name)._replace(people=people, instruments=instruments)

    def guess(self, name: str) -> Size:
        if name == SIMULATION and (study := self.config.simulation):
            return Size(study.n, study.instruments, 0, study.folds)
        size = self._bounds.get(name, Size(0, 0))
        return size._replace(instruments=size.instruments or USUAL_INSTRUMENTS)

    def is_unknown(self, name: str) -> bool:
        """Whether the index file is too long to say how many instruments it gives."""
        return name in self._bounds and not self._bounds[name].instruments

    def _rules_of(self, name: str, stage: str) -> dict[str, list[str]]:
        """The batches of each rule that leads to a stage's records."""
        if stage == "analysis":
            fits = {"team_iv_votes": self.vote_batches(name), "estimate": [""]}
            return {rule: [""] for rule in FORMING} | fits
        if stage == PHENOME:
            once = (*FORMING[:-1], "describe_sample", "gather_outcomes")
            batches = list(self.outcome_batches(name))
            return {rule: [""] for rule in once} | {"estimate_outcomes": batches}
        if stage == SIMULATION:
            return {"simulate": self.batches(name, stage), "summarize_simulation": [""]}
        if stage in ONE_JOB:
            return {ONE_JOB[stage]: [""]}
        return {stage: self.batches(name, stage), "summarize_study": [stage]}

    def _fitting(self, job: JobKey, size: Size) -> Cost:
        rule, name, batch = job
        if rule == "team_iv_votes":
            reached = METHODS["team_iv"].reaches(size.instruments)
            share = METHODS["team_iv"].seconds(size) / int(batch.partition("-")[2])
            return costs.fitting(size, ()).then(Cost(share * reached, 0))
        methods = self._methods(name, rule, size)
        nonlinear = self.config.cohort_analyses[name].is_ratio
        if rule == "estimate_strata":  # its levels are not known yet; two are usual
            half = size._replace(people=size.people // 2)
            each = costs.forming_one_of_many(half).then(costs.fitting(half, methods, nonlinear))
            return costs.handling_calls(size, 1).then(each.times(2))
        sets = 1 + sum(METHODS[m].resists and METHODS[m].classifies for m in methods)
        if self.vote_batches(name):
            methods = [method for method in methods if method != "team_iv"]
        return costs.fitting(size, methods, nonlinear).then(costs.diagnosing(size, sets))

    def _sharing(self, name: str, size: Size, outcomes: int) -> Cost:
        """What a batch of outcomes does once. It holds its memory throughout."""
        columns = size.covariates + 3 + outcomes
        text = costs.reading_text(size.people, columns, self._bytes(name, "read_phenotypes"))
        calls = costs.handling_calls(size, 1)
        cost = Cost(text.seconds + calls.seconds, text.megabytes + calls.megabytes / 2)
        return self._deriving(name, size, cost)

    def _deriving(self, name: str, size: Size, reading: Cost) -> Cost:
        """Added to the `reading` of an analysis's own columns."""
        if name not in self._derived:
            sources = self.config.definitions.sources(self.config.columns(name))
            series = {c for s in sources if not s.file for c in s.columns if may_be_pattern(c)}
            rows = self._record_rows(self.config.record_files(name))
            self._derived[name] = rows, len(series), min(len(sources), 2 * _MOST_OUTCOMES)
        more = costs.deriving(size.people, *self._derived[name])
        return Cost(reading.seconds + more.seconds, reading.megabytes + more.megabytes)

    def _record_rows(self, keys: Iterable[str]) -> int:
        """At most, for each `code` and `date`. A row takes 20 bytes as text, or 4 if packed."""
        paths = [(Path(self.record_files[k].file), self.record_files[k].columns) for k in keys]
        return sum(
            len(columns) * path.stat().st_size // (4 if path.suffix in _PACKED else 20)
            for path, columns in paths
        )

    def _each_outcome(self, name: str, outcomes: list[str], size: Size) -> Cost:
        methods, models = self._methods(name, "estimate", size), self.outcomes(name).outcomes
        ratios = sum(models[one].outcome_type in ("binary", "survival") for one in outcomes)
        total = costs.forming_one_of_many(size).then(costs.loading(size)).times(len(outcomes))
        for nonlinear, number in ((False, len(outcomes) - ratios), (True, ratios)):
            if number:
                total = total.then(costs.fitting(size, methods, nonlinear).times(number))
        return total

    def _outcome_rows(self, names: Iterable[str]) -> int:
        analyses = map(self.config.cohort_analyses.__getitem__, names)
        return sum(len(a.outcomes) * len(a.methods) for a in analyses if a.is_phenome)

    def _replication(self, name: str, study: str, size: Size) -> Cost:
        settings = self.config.study(name, study)
        fits = len(getattr(settings, "rho_d", None) or getattr(settings, "grid", [0]))
        return self._one_fit(name, study, size).times(fits)

    def _one_fit(self, name: str, study: str, size: Size) -> Cost:
        settings = self.config.study(name, study)
        if name == SIMULATION:
            return costs.fitting(size, settings.methods)
        methods, drawn = self._methods(name, study, size), costs.NOTHING
        if study == "stress_test":
            added = settings.pseudo_instruments or size.instruments
            drawn = costs.pseudo_snps(size, added)
            size = size._replace(instruments=size.instruments + added)
        fit = costs.fitting(size, methods, self.config.cohort_analyses[name].is_ratio)
        return drawn.then(fit._replace(megabytes=fit.megabytes * 1.8))

    def _methods(self, name: str, rule: str, size: Size) -> list[str]:
        """Those that will run."""
        analysis = self.config.cohort_analyses[name]
        several = len(analysis.exposures) > 1
        return [
            method
            for method in (getattr(analysis, rule) if rule in STUDIES else analysis).methods
            if METHODS[method].reaches(size.instruments)
            and (METHODS[method].multivariable or not several)
        ]

    def _bytes(self, name: str, rule: str) -> int:
        if self.config.uses_demo or not rule.startswith("read_"):
            return 0
        settings = self.config.sample_settings(name)
        find = files.phenotype_inputs if rule == "read_phenotypes" else files.genotype_inputs
        paths = {path for paths in find(settings).values() for path in paths}
        indexed = {p.with_suffix("") for p in paths if p.suffix in (".tbi", ".csi")}
        return sum(p.stat().st_size * _READ_SHARE.get(p.suffix, 1) for p in paths - indexed)

    @cached_property
    def _bounds(self) -> Mapping[str, Size]:
        """With 0 instruments where the index file does not say."""
        analyses = self.config.cohort_analyses
        if self.config.uses_demo or not analyses:
            return {name: _DEMO_SIZE._replace(folds=a.folds) for name, a in analyses.items()}
        samples = {name: self.config.sample_settings(name) for name in analyses}
        genotyped = next((s for s in samples.values() if not s.score), None)
        people = count_people(files.filesets(genotyped)[0]) if genotyped else _USUAL_PEOPLE
        return {
            name: Size(
                people,
                len(s.score) or _index_rows(s.index_files),
                len(s.columns),
                analyses[name].folds,
            )
            for name, s in samples.items()
        }


def _index_rows(names: list[str]) -> int:
    """The rows of short plain lists; 0 for any other file, which is most likely genome-wide."""
    paths = [Path(name) for name in names]
    if any(path.suffix in (".gz", ".xlsx") or path.stat().st_size > 1 << 20 for path in paths):
        return 0
    rows = sum(max(len(path.read_bytes().splitlines()) - 1, 1) for path in paths)
    return rows if rows <= MAX_INSTRUMENTS else 0
