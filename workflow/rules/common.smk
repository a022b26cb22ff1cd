# What the rules share. `job` is a job's key: its rule, its analysis and its batch.
from pathlib import Path

from teamiv.config import SampleSettings
from teamiv.config.base import Settings
from teamiv.config.jobs import (
    FitJob,
    PoolingJob,
    ReportJob,
    Seeded,
    SemiSyntheticBatch,
    SimulationBatch,
    StrataJob,
    StressTestBatch,
    SummaryJob,
    TwoGwasJob,
    TwoSampleJob,
    VotesJob,
)
from teamiv.config.lists import PeopleLists
from teamiv.config.people import PhenotypeSettings
from teamiv.config.variants import GenotypeSettings
from teamiv.jobs.leftovers import find_leftovers
from teamiv.layout import DEMO_COHORT, DEMO_FILES, FIGURES, PHENOME, SIMULATION

analysis, demo, simulation = map(plan.config.folder, ("{analysis}", DEMO_COHORT, SIMULATION))

# Inputs


def user_files(*keys):
    """The files that these config keys name."""
    return lambda job: [path for key in keys for path in plan.files[job.analysis].get(key, [])]


def bundled_files(*names):
    return lambda job: [Path(plan.config.locate(f"{{resources}}/{name}")) for name in names]


def dosages(job):
    """Analyses that need the same ones share them."""
    return [plan.config.folder(plan.dosage_holders[job.analysis]).private("genotypes.npz")]


def record_file(job):
    return [plan.workload.record_files[job.batch].file]


def records(job):
    """The files of diagnoses that a job uses, as `read_records` has stored them."""
    settings = [plan.config.sample_settings(job.analysis)]
    if job.batch:
        batch = outcomes_settings(job)
        settings = map(batch.alone, batch.outcomes)
    return map(plan.output.records, sorted({key for one in settings for key in one.record_files}))


def vote_batches(job):
    return map(plan.config.folder(job.analysis).votes, plan.workload.vote_batches(job.analysis))


def outcome_batches(job):
    folder = plan.config.folder(job.analysis)
    return [folder.batch(PHENOME, batch) for batch in plan.workload.outcome_batches(job.analysis)]


def study_batches(job):
    folder, study = plan.config.folder(job.analysis), job.batch or SIMULATION
    return [folder.batch(study, batch) for batch in plan.workload.batches(job.analysis, study)]


def all_records():
    paths = [path for name in plan.config.analyses for path in plan.config.records(name).values()]
    return [*paths, simulation.stored(SIMULATION)] if plan.config.simulation else paths


def all_tables():
    return [plan.config.folder(name).tables(stage) for name, stage in plan.config.stages]


def all_figures(*endings):
    return [
        path
        for name, stage in plan.config.stages
        for path in plan.config.folder(name).figures(
            FIGURES.get(stage, plan.config.designs), endings
        )
    ]


# Settings. A job runs again when its own change, so each takes no more than it needs.


def config_slice(model):
    return lambda job: plan.config.slice(model, analysis_of(job))


def analysis_of(job):
    return job.analysis if job.analysis in plan.config.analyses else None


def record_settings(job):
    return plan.workload.record_files[job.batch]


def votes_settings(job):
    part, parts = job.batch.split("-")
    return plan.config.slice(VotesJob, job.analysis, part=part, parts=parts)


def strata_settings(job):
    return StrataJob(sample=config_slice(SampleSettings)(job), fit=config_slice(FitJob)(job))


def outcomes_settings(job):
    every = plan.workload.outcomes(job.analysis)
    return (
        every.only(plan.workload.outcome_batches(job.analysis)[job.batch]) if job.batch else every
    )


def study_batch(model, study):
    def settings(job):
        # How many replications and designs there are, and their batching, changes no draw.
        unused = {"replications", "batch_size", "designs"}
        keys = plan.config.study(job.analysis, study).model_dump(exclude=unused)
        return plan.config.slice(model, analysis_of(job), batch=job.batch, study=keys)

    return settings


def summary_settings(job):
    study = job.batch or SIMULATION
    return SummaryJob(name=study, study=plan.config.study(job.analysis, study).model_dump())


def presentation(job):
    return plan.config.presentation(job.analysis)


def report_settings(job):
    leftovers = [leftover.title for leftover in find_leftovers(plan.config)]
    return ReportJob(config=plan.config, leftovers=leftovers)


# Outputs


def captioned(folder, figures, category, caption=None):
    """The PNG figures, marked for `snakemake --report`. Each has its own caption by default."""

    def marked(name):
        about = {"category": category, "labels": {"figure": name}}
        return report(str(folder.figure(name)), f"../report/{caption or name}.rst", **about)

    return [marked(name) for name in figures]


def summary_file(name, caption):
    return report(plan.output.root / name, f"../report/{caption}.rst", category="Summary")
