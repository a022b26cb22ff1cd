"""A synthetic biobank from PLINK files to the report, with the validation studies off."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from bed_reader import create_bed

from benchmarks.runs import apart, run, show_runs
from benchmarks.timing import show


def write_cohort(folder: Path, n: int, L: int, covariates: int) -> dict[str, Any]:
    """Its config. The true effect is 0.5, and a third of the instruments are invalid."""
    rng, se = np.random.default_rng(1), (0.45 * n) ** -0.5
    ids, names = [f"SYN{k:07}" for k in range(n)], [f"sim{j}" for j in range(L)]
    C, (confounder, noise) = rng.normal(size=(n, covariates)), rng.normal(size=(2, n))
    d, direct = 0.1 * C.sum(axis=1) + confounder, np.zeros(n)
    columns = {"fid": ids, "iid": ids, "sid": names, "chromosome": ["1"] * L}
    columns |= {"bp_position": list(range(1, L + 1)), "allele_1": ["A"] * L, "allele_2": ["G"] * L}
    with create_bed(folder / "cohort.bed", n, L, columns) as bed:
        for j in range(L):
            calls = (rng.random((2, n), np.float32) < rng.uniform(0.1, 0.5)).sum(0, np.int8)
            d += rng.uniform(5, 12) * se * calls
            direct += (rng.normal() + rng.uniform(5, 15) * (j % 3 == 0)) * se * calls
            calls[rng.integers(n, size=n // 200)] = -127  # missing
            bed.write(calls)
    y = 0.5 * d + direct + 0.5 * confounder + noise
    people = pd.DataFrame(C).add_prefix("c").assign(IID=ids, d=d, y=y)
    people.to_csv(folder / "people.tsv", sep="\t", index=False, float_format="%.5f")
    index = pd.DataFrame({"rsid": names, "effect_allele": "A", "other_allele": "G"})
    index.to_csv(folder / "variants.tsv", sep="\t", index=False)
    analysis: dict[str, Any] = {"exposure": "d", "outcome": "y", "index_variants": "variants.tsv"}
    analysis |= {"covariates": [f"c{k}" for k in range(covariates)], "true_effect": 0.5}
    config = {"genotypes": "cohort", "phenotypes": "people.tsv", "synthetic": True}
    return config | {"studies": False, "analyses": {"biobank": analysis}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=500_000)
    parser.add_argument("--instruments", type=int, default=1000)
    parser.add_argument("--covariates", type=int, default=20)
    parser.add_argument("--keep", type=Path, help="a new folder for the files and the results")
    given = parser.parse_args()
    size = (given.people, given.instruments, given.covariates)
    with tempfile.TemporaryDirectory() as name:
        folder = given.keep or Path(name)
        folder.mkdir(exist_ok=not given.keep)
        found = run(folder, apart(write_cohort, folder, *size))
        show_runs("Synthetic, with a target of 8 GB", {"{:,} × {:,}".format(*size): found})
        estimates = pd.read_csv(folder / "results/estimates.tsv", sep="\t")
    show("Its estimates; the truth is 0.5", estimates[["method", "beta", "n_valid", "status"]])
