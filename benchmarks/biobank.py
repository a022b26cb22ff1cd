"""A synthetic biobank from PLINK files to the report, with the validation studies off."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from bed_reader import create_bed

from benchmarks.earlier import default_methods_of, unpack
from benchmarks.runs import Run, apart, run, show_runs
from benchmarks.timing import show
from teamiv.estimators.data.outcome import OUTCOME_TYPES
from teamiv.estimators.registry import default_methods

_TEAM_IVS = ("team_iv", "team_average")


def write_cohort(
    folder: Path, n: int, L: int, covariates: int, outcome_type: str = "continuous"
) -> dict[str, Any]:
    """Its config. A third of the instruments are invalid, and the index file has their weights.

    The true effect is 0.5 on a continuous outcome, from which a disease of one in ten is drawn.
    """
    rng, se = np.random.default_rng(1), (0.45 * n) ** -0.5
    ids, names = [f"SYN{k:07}" for k in range(n)], [f"sim{j}" for j in range(L)]
    C, (confounder, noise) = rng.normal(size=(n, covariates)), rng.normal(size=(2, n))
    d, direct = 0.1 * C.sum(axis=1) + confounder, np.zeros(n)
    columns = {"fid": ids, "iid": ids, "sid": names, "allele_1": ["A"] * L, "allele_2": ["G"] * L}
    columns["chromosome"] = [str(1 + 22 * j // L) for j in range(L)]
    columns["bp_position"], weights = [100_000 * (j + 1) for j in range(L)], np.zeros(L)
    with create_bed(folder / "cohort.bed", n, L, columns) as bed:
        for j in range(L):
            calls = (rng.random((2, n), np.float32) < rng.uniform(0.1, 0.5)).sum(0, np.int8)
            weights[j] = rng.uniform(5, 12) * se
            d += weights[j] * calls
            direct += (rng.normal() + rng.uniform(5, 15) * (j % 3 == 0)) * se * calls
            calls[rng.integers(n, size=n // 200)] = -127  # missing
            bed.write(calls)
    y = 0.5 * d + direct + 0.5 * confounder + noise
    people = pd.DataFrame(C).add_prefix("c").assign(IID=ids, d=d, y=y)
    if outcome_type != "continuous":
        wait = rng.exponential(np.exp(-(y - y.mean()) / 2))
        end = np.quantile(wait, 0.1)
        people = people.assign(y=(wait < end) * 1, years=10 * np.minimum(wait / end, 1))
    people.to_csv(folder / "people.tsv", sep="\t", index=False, float_format="%.5f")
    index = pd.DataFrame({"rsid": names, "effect_allele": "A", "other_allele": "G"})
    index["beta"] = weights + se * rng.normal(size=L)
    index.to_csv(folder / "variants.tsv", sep="\t", index=False)
    analysis: dict[str, Any] = {"exposure": "d", "outcome": "y", "index_variants": "variants.tsv"}
    analysis |= {"covariates": [f"c{k}" for k in range(covariates)]}
    analysis |= (
        {"true_effect": 0.5} if outcome_type == "continuous" else {"outcome_type": outcome_type}
    )
    analysis |= {"time": "years"} if outcome_type == "survival" else {}
    config = {"genotypes": "cohort", "phenotypes": "people.tsv", "synthetic": True}
    return config | {"studies": False, "analyses": {"biobank": analysis}}


def _run(
    folder: Path, size: tuple[int, int, int], given: argparse.Namespace, tree: Path | None = None
) -> tuple[Run, pd.DataFrame]:
    """On a cohort of its own, which is the same for every tree."""
    folder.mkdir()
    config = apart(write_cohort, folder, *size, given.outcome_type)
    if given.without_team_ivs:
        methods = default_methods_of(tree) if tree else default_methods()
        config["analyses"]["biobank"]["methods"] = [m for m in methods if m not in _TEAM_IVS]
    timed = run(folder, config, tree)
    return timed, pd.read_csv(folder / "results/estimates.tsv", sep="\t", index_col="method")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=500_000)
    parser.add_argument("--instruments", type=int, default=1000)
    parser.add_argument("--covariates", type=int, default=20)
    parser.add_argument("--outcome-type", choices=OUTCOME_TYPES, default="continuous")
    parser.add_argument("--without-team-ivs", action="store_true", help="they stop at 500 anyway")
    parser.add_argument("--against", metavar="COMMIT", help="time this commit too, and compare")
    parser.add_argument("--keep", type=Path, help="a new folder for the files and the results")
    given = parser.parse_args()
    size, runs = (given.people, given.instruments, given.covariates), {}
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        runs["now"], estimates = _run(given.keep or scratch / "now", size, given)
        table = estimates[["beta", "n_valid", "status"]]
        if given.against:
            tree = unpack(given.against, scratch / "tree")
            _run(scratch / "compiling", (5000, 20, 2), given, tree)
            runs[given.against], before = _run(scratch / "before", size, given, tree)
            changes = (estimates[["beta", "se"]] / before[["beta", "se"]] - 1).abs()
            table = table.join(changes.add_prefix("relative change in "))
    show_runs("Synthetic, {:,} × {:,}".format(*size), runs)
    if given.against:
        now, then = runs.values()
        ratios = {"wall": then.wall / now.wall, "processor": then.processor / now.processor}
        show(f"Times faster than {given.against}", pd.DataFrame([ratios]))
    show("Its estimates", table.reset_index())
