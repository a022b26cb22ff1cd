"""The checks of a study: false alarms, detection against a flaw's size and its bias, and cost."""

import argparse
import logging
import tempfile
from collections import Counter
from contextlib import chdir
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.flawed_cohorts import EFFECT, Design, sound_design
from benchmarks.runs import run
from benchmarks.timing import seconds, show
from teamiv.analysis.checks.registry import Checked, check_study
from teamiv.analysis.checks.study import Study
from teamiv.analysis.fitting import Fitting
from teamiv.cohort import stages
from teamiv.config import Config, load_config
from teamiv.config.jobs import FitJob
from teamiv.estimators.classical.allele_score import fit_allele_score
from teamiv.estimators.data import IVData
from teamiv.jobs.results import open_views
from teamiv.report.figures import catalog, style
from teamiv.studies.streams import stream

FLAWS = {
    "overlap": (Design(r2=0.002, others=1500, people=5000), (0.1, 0.25, 0.5, 1)),
    "ancestry": (Design(fst=0.02, components=""), (0.02, 0.05, 0.1, 0.3)),
    "selection": (Design(), (0.1, 0.2, 0.4, 0.7)),
    "balance": (Design(), (0.05, 0.1, 0.2, 0.4)),
    "negative_control": (Design(), (0.05, 0.1, 0.2, 0.4)),
    "replication": (Design(), (0.05, 0.15, 0.5, 1)),
    "direction": (Design(), (0.9, 0.8, 0.6, 0.3)),
}
"""For each check, the design in which its flaw is planted, and the sizes."""


def study_of(config: Config) -> Study:
    fitting = Fitting(stages.all_stages(config.sample_settings("a")).sample)
    data = fitting.data(folds=5, seed=1)
    assert isinstance(data, IVData), data
    return Study(fitting, data, config.slice(FitJob, "a"), "y")


def examine(design: Design, rng: Any) -> tuple[Checked, Study]:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        study = study_of(Config.model_validate(design.write(Path(), rng)))
    return check_study(study), study


def warned(checked: Checked) -> set[str]:
    return {name for name, verdict in checked.verdicts if verdict.verdict == "warning"}


def false_alarms(studies: int, seed: int) -> None:
    rows = []
    for k in range(studies):
        design = sound_design(rng := stream(seed, f"sound {k}"))
        names = warned(examine(design, rng)[0])
        rows.append(vars(design) | {"names": names, "warned": bool(names)})
    table = pd.DataFrame(rows)
    groups = {
        "all": table.people > 0,
        "under 3,000 people": table.people < 3000,
        "over 20,000 people": table.people > 20_000,
        "background pleiotropy": table.background > 0,
        "linkage": table.linked,
        "siblings in clusters": table.siblings,
        "a disease": table.outcome_type != "continuous",
        "mixed ancestry": table.fst > 0,
    }
    counts = [(name, some.sum(), table.warned[some].sum()) for name, some in groups.items()]
    summary = pd.DataFrame(counts, columns=["studies", "count", "with a warning"])
    show("Sound synthetic studies; at most 5% should get a warning", summary)
    print("By check:", dict(Counter(name for names in table.names for name in names)))


def detection(draws: int, seed: int) -> None:
    rows = []
    for check, (design, sizes) in FLAWS.items():
        for size in sizes:
            found, errors = [], []
            for k in range(draws):
                flawed = replace(design, flaw=check, size=size)
                checked, study = examine(flawed, stream(seed, f"{check} {size} {k}"))
                assert study.fitting.weights
                fit = fit_allele_score(study.data, study.fitting.weights)[0]
                found.append(check in warned(checked))
                errors.append((fit.beta - EFFECT * (check != "direction"), fit.se))
            error, se = np.transpose(errors)
            missed = np.mean(np.abs(error) > 1.96 * se)
            rows.append((check, size, np.mean(found), np.median(error), np.median(se), missed))
    columns = ["check", "size", "warned", "bias", "SE", "interval misses"]
    title = f"Flawed synthetic studies, {draws} of each, and the allele score's estimate in them"
    show(title, pd.DataFrame(rows, columns=columns))


def cost(design: Design) -> tuple[float, float]:
    """The processor seconds of a whole run, and of all that is done in it for the checks."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        whole = run(Path(folder), design.write(Path(), stream(1, "cost"))).processor
        config = load_config(["config.yaml"])
        form = partial(stages.all_stages, config.sample_settings("a"))
        spent = seconds(form, 3)
        with (
            patch("teamiv.cohort.variants.extraction.can_be_sampled", return_value=False),
            patch("teamiv.cohort.evidence.departures.Population.departures", return_value=[]),
            patch("teamiv.cohort.forming.completed", lambda evidence, *_: evidence),
        ):
            spent -= seconds(form, 3)
        spent += seconds(partial(check_study, study_of(config)), 1)
        view = open_views(config)[0]
        for name in ("replication", "balance"):
            spent += seconds(partial(style.render, partial(catalog.draw, view, name), True), 3)
    return whole, spent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sound", type=int, default=400, help="how many sound studies")
    parser.add_argument("--draws", type=int, default=20, help="of each flaw and size")
    parser.add_argument("--people", type=int, nargs="*", default=[1000, 200_000], help="for cost")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    if given.sound:
        false_alarms(given.sound, given.seed)
    if given.draws:
        detection(given.draws, given.seed)
    if given.people:
        times = [(n, *cost(Design(n, 20 if n < 10_000 else 150, 400))) for n in given.people]
        table = pd.DataFrame(times, columns=["people", "whole run s", "checks s"])
        table["added"] = table["checks s"] / (table["whole run s"] - table["checks s"])
        show("What the checks add to a run; the target is a tenth", table)
