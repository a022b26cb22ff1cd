"""A synthetic biobank from PLINK files to the report, and what each study would add to that."""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from bed_reader import to_bed

from benchmarks.timing import show
from teamiv.jobs import costs


def write_cohort(folder: Path, n: int, L: int, covariates: int) -> None:
    """Six in ten of the instruments are invalid, and the true effect is 0.5."""
    rng = np.random.default_rng(1)
    ids = [f"SYN{k:07}" for k in range(n)]
    calls = rng.binomial(2, rng.uniform(0.1, 0.5, L), (n, L)).astype(np.int8)
    C = rng.normal(size=(n, covariates))
    confounder, noise = rng.normal(size=(2, n))
    d = calls @ rng.uniform(0.03, 0.06, L) + 0.1 * C.sum(axis=1) + confounder
    y = 0.5 * d + calls @ (0.3 * (rng.permutation(L) < 0.6 * L)) + 0.5 * confounder + noise
    calls[rng.random((n, L)) < 0.005] = -127  # missing
    names = [f"sim{j}" for j in range(L)]
    columns = {"fid": ids, "iid": ids, "sid": names, "chromosome": ["1"] * L}
    columns |= {"bp_position": list(range(1, L + 1)), "allele_1": ["A"] * L, "allele_2": ["G"] * L}
    to_bed(folder / "cohort.bed", calls, columns)
    people = pd.DataFrame(C).add_prefix("c").assign(IID=ids, d=d, y=y)
    people.to_csv(folder / "people.tsv", sep="\t", index=False, float_format="%.5f")
    index = pd.DataFrame({"rsid": names, "effect_allele": "A", "other_allele": "G"})
    index.to_csv(folder / "variants.tsv", sep="\t", index=False)


def run(folder: Path, covariates: int, study: dict[str, object]) -> tuple[float, float, float]:
    """Wall seconds, processor seconds and the largest job's GB, on two cores."""
    analysis = {"exposure": "d", "outcome": "y", "index_variants": "variants.tsv"}
    analysis |= {"covariates": [f"c{k}" for k in range(covariates)], "true_effect": 0.5}
    analysis |= {"stress_test": False, "semi_synthetic": False} | study
    config = {"genotypes": "cohort", "phenotypes": "people.tsv", "synthetic": True}
    (folder / "config.yaml").write_text(json.dumps(config | {"analyses": {"biobank": analysis}}))
    target = [f"results/biobank/stored/{name}_batches/1-1.json" for name in study]
    command = [sys.executable, "-m", "teamiv", "run", "config.yaml", *target, "--cores", "2"]
    start = time.perf_counter()
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return time.perf_counter() - start, used.ru_utime + used.ru_stime, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=500_000)
    parser.add_argument("--instruments", type=int, default=100)
    parser.add_argument("--covariates", type=int, default=20)
    args = parser.parse_args()
    size = costs.Size(args.people, args.instruments, args.covariates)
    doubled = size._replace(instruments=2 * size.instruments)
    stages = {
        "files to report, studies off": ({}, costs.fitting(size, 5).times(3)),
        "one semi-synthetic replication": (
            {"semi_synthetic": {"replications": 1}},
            costs.fitting(size, 5),
        ),
        "one stress-test replication, one ρ": (
            {"stress_test": {"replications": 1, "rho_d": 0.3}},
            costs.fitting(doubled, 5),
        ),
    }
    rows = []
    # A new process for each stage, so that its peak memory is its own.
    with (
        tempfile.TemporaryDirectory() as name,
        ProcessPoolExecutor(1, max_tasks_per_child=1) as pool,
    ):
        folder = Path(name)
        pool.submit(write_cohort, folder, *size).result()
        for stage, (study, cost) in stages.items():
            measured = pool.submit(run, folder, args.covariates, study).result()
            rows.append([stage, *measured, cost.seconds, cost.mem_mb(1) / 1000])
        estimates = pd.read_csv(folder / "results/estimates.tsv", sep="\t")
    columns = ["stage", "wall s", "processor s", "largest job's GB", "planned s", "declared GB"]
    show(f"Synthetic cohort, {size}", pd.DataFrame(rows, columns=columns))
    show("Its estimates; the truth is 0.5", estimates[["method", "beta", "n_valid", "status"]])
