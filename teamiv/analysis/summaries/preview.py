"""What `teamiv check` says of pooled cohorts and of two GWAS. It estimates no effect."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from teamiv.analysis.summaries.consortium import gather
from teamiv.cohort.sample import Sample
from teamiv.cohort.two_samples import pairing
from teamiv.config import Config
from teamiv.config.jobs import PoolingJob, TwoGwasJob, TwoSampleJob
from teamiv.config.summaries import Pooling


def preview(config: Config, name: str, sample: Sample | None = None) -> list[str]:
    """`sample` is the cohort's, if the analysis has one."""
    if sample is not None:
        pairs = pairing.beside_cohort(sample, config.slice(TwoSampleJob, name))
        return list(_variants("Variants for two samples", pairs.harmonization))
    if not isinstance(config.analyses[name], Pooling):
        return list(
            _variants("Variants", pairing.of_two_gwas(config.slice(TwoGwasJob, name)).harmonization)
        )
    settings = config.slice(PoolingJob, name)
    if any(
        config.own_summary(path) and not Path(path).exists() for path in settings.cohorts.values()
    ):
        return ["This run writes some of its cohorts' summaries, so they cannot be checked yet."]
    consortium = gather(settings)
    sizes = zip(consortium.about, consortium.summaries, strict=True)
    lines = [
        f"{cohort}: {summary.n:,} people and {summary.L:,} variants" for cohort, summary in sizes
    ]
    return [
        *lines,
        f"Variants: {len(consortium.variants):,} in any cohort",
        *_reasons(consortium.harmonization),
    ]


def _variants(title: str, table: pd.DataFrame) -> Iterator[str]:
    yield f"{title}: {(table.status == 'kept').sum():,} kept of {len(table):,}"
    yield from _reasons(table)


def _reasons(table: pd.DataFrame) -> Iterator[str]:
    counts = table.reason[table.status == "dropped"].value_counts()
    return (f"  {reason}: {count:,}" for reason, count in counts.items())
