"""Many outcomes against one, on the mice.

The outcomes are their real measurements, each with a further random tenth of the mice left out.
"""

import argparse
import logging
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.runs import mice_config, run, show_runs
from benchmarks.timing import SHARED
from teamiv.analysis import observed
from teamiv.cohort import stages
from teamiv.config.jobs import FitJob
from teamiv.config.load import validate

TRAITS = ("LDL", "Albumin", "ALP", "Calcium", "Glucose", "Sodium", "Triglycerides", "Urea")


def write_outcomes(path: Path, count: int) -> list[str]:
    mice, rng = pd.read_csv(SHARED / "mice/pheno.tsv", sep="\t"), np.random.default_rng(1)
    columns = {
        f"{trait}_{k}": mice[f"Biochem.{trait}"].mask(rng.random(len(mice)) < 0.1)
        for k, trait in enumerate(np.resize(TRAITS, count))
    }
    pd.DataFrame({"FID": mice.FID, "IID": mice.IID} | columns).to_csv(path, index=False)
    return list(columns)


def largest_gap(config: dict[str, Any], together: pd.DataFrame) -> float:
    """Of any estimate or SE from that of the outcome's own analysis, relative to the latter."""
    logging.getLogger("teamiv").setLevel(logging.ERROR)  # the notes on the inputs
    gaps = []
    for outcome, own in together.groupby("outcome"):
        single = validate(_with(config, outcome), "the config")
        sample = stages.all_stages(single.sample_settings("a")).sample
        alone = observed.fit_sample(sample, single.slice(FitJob, "a")).estimates
        ours, theirs = (table[["beta", "se"]].to_numpy(float) for table in (own, alone))
        assert np.array_equal(np.isnan(ours), np.isnan(theirs)), outcome
        gaps.append(np.nanmax(np.abs(ours / theirs - 1)))
    return max(gaps)


def _with(config: dict[str, Any], outcome: Any) -> dict[str, Any]:
    (analysis,) = config["analyses"].values()
    return config | {"studies": False, "analyses": {"a": analysis | {"outcome": outcome}}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--outcomes", type=int, default=50, help="ten times as many are run too")
    many, runs = parser.parse_args().outcomes, {}
    if not (config := mice_config()):
        return
    with tempfile.TemporaryDirectory() as name:
        outcomes = write_outcomes(path := Path(name, "outcomes.csv"), 10 * many)
        config["phenotypes"].append(str(path))
        for count in (1, many, 10 * many):
            (folder := Path(name, str(count))).mkdir()
            runs[str(count)] = run(
                folder, _with(config, outcomes[:count] if count > 1 else outcomes[0])
            )
        gap = largest_gap(
            config, pd.read_csv(Path(name, str(many), "results/estimates.tsv"), sep="\t")
        )
    show_runs("So many outcomes on the mice", runs)
    one, some, most = (own.processor for own in runs.values())
    print(f"\n{many} outcomes take {some / one:.1f} times the processor time of one (at most 5).")
    print(f"Ten times as many take {most / some:.1f} times that (at most 10).")
    print(f"The largest relative gap from an outcome's own analysis is {gap:.1g}.")
