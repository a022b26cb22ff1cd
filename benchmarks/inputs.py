"""Time and peak memory of the input steps on generated files, at two sizes a factor of ten apart.

The largest file takes 2 GB in the temporary folder, and the largest task 7 GB of memory; `--scale`
shrinks every size.
"""

import argparse
import logging
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from teamiv.analysis.fitting import Fitting
from teamiv.cohort import stages
from teamiv.config import SampleSettings

PICKED = 100
UNUSED = {"exposure": "x", "outcome": "y", "index_variants": "-"}


def write_lines(path: Path, header: str, lines: Iterable[str]) -> str:
    with path.open("w") as handle:
        handle.write(header)
        handle.writelines(lines)
    return str(path)


def write_fileset(prefix: Path, people: int, variants: Sequence[int], run: int = 1) -> str:
    """Each `run` of neighbouring variants has the same calls."""
    write_lines(prefix.with_suffix(".fam"), "", (f"p{i} p{i} 0 0 0 -9\n" for i in range(people)))
    write_lines(prefix.with_suffix(".bim"), "", (f"1 rs{j} 0 {j + 1} A G\n" for j in variants))
    shape = len(variants) // run, people // 4
    calls = np.random.default_rng(0).integers(0, 256, shape, np.uint8).repeat(run, axis=0)
    # Turn each pair of bits that means "missing" into a heterozygote.
    calls ^= (calls & ~(calls >> 1) & 0x55) * 3
    prefix.with_suffix(".bed").write_bytes(b"\x6c\x1b\x01" + calls.tobytes())
    return str(prefix)


def write_gwas(folder: Path, rows: int, spacing: int = 1, picked: int = PICKED) -> str:
    """Evenly spread, `picked` of the rows pass the threshold."""
    step = rows // picked
    lines = (
        f"rs{j * spacing}\t1\t{j * spacing + 1}\tA\tG\t0.5\t0.012\t0.004\t"
        f"{'0.4321' if j % step else '1e-12'}\n"
        for j in range(rows)
    )
    return write_lines(folder / "gwas.tsv", "SNP\tCHR\tBP\tA1\tA2\tEAF\tBETA\tSE\tP\n", lines)


def write_table(folder: Path, people: int, columns: int, used: int) -> dict[str, Any]:
    """The `used` columns come last, and hold a different number for nearly everyone."""
    rng = np.random.default_rng(1)
    names = [f"c{j}" for j in range(columns)]
    filler, numbers = "\t1.5" * (columns - used), "\t%.6f" * used
    lines = (f"p{i}{filler}{numbers % tuple(rng.normal(size=used))}\n" for i in range(people))
    path = write_lines(folder / "pheno.tsv", "\t".join(["IID", *names]) + "\n", lines)
    exposure, outcome, *covariates = names[-used:]
    return {"phenotypes": path, "exposure": exposure, "outcome": outcome, "covariates": covariates}


def long_gwas(folder: Path, size: int) -> dict[str, Any]:
    return {
        "genotypes": write_fileset(folder / "g", 20, range(1000)),
        "index_variants": write_gwas(folder, size),
    }


def long_bim(folder: Path, size: int) -> dict[str, Any]:
    index = write_gwas(folder, PICKED, size // PICKED)
    return {"genotypes": write_fileset(folder / "g", 20, range(size)), "index_variants": index}


def wide_table(folder: Path, size: int) -> dict[str, Any]:
    return write_table(folder, size, 1000, 5)


def biobank(folder: Path, size: int) -> dict[str, Any]:
    return write_table(folder, size, 22, 22) | {
        "genotypes": write_fileset(folder / "g", size, range(1000)),
        "index_variants": write_gwas(folder, 1000, picked=1000),
    }


def with_proxies(folder: Path, size: int) -> dict[str, Any]:
    """20,000 people lack a fifth of the index variants. A panel has 500 sites in each megabase."""
    apart, step = 1_000_000, 2000
    held = [j * apart + step * (j % 5 == 0) for j in range(size)]
    panel = write_fileset(folder / "panel", 500, range(0, size * apart, step), run=10)
    return write_table(folder, 20_000, 22, 22) | {
        "genotypes": write_fileset(folder / "g", 20_000, held),
        "index_variants": write_gwas(folder, size, apart, picked=size),
        "proxies": {"panel": panel},
    }


def to_residuals(settings: SampleSettings) -> None:
    """All that comes before the estimators."""
    Fitting(stages.all_stages(settings).sample).instruments[:1]


CASES = {
    "gwas": ("100 variants from a GWAS file", long_gwas, 10_000_000, stages.read_genotypes),
    "bim": ("100 variants from a .bim", long_bim, 10_000_000, stages.read_genotypes),
    "columns": ("5 of 1,000 columns", wide_table, 500_000, stages.read_phenotypes),
    "biobank": ("1,000 instruments, 20 covariates", biobank, 500_000, to_residuals),
    "proxies": ("20,000 people, a fifth by proxy", with_proxies, 2000, to_residuals),
}


def measure(step: Callable[..., Any], keys: dict[str, Any]) -> tuple[float, float]:
    """Seconds of processor time for the step, and the process's peak memory in MB."""
    logging.disable()
    settings = SampleSettings.model_validate(UNUSED | keys)
    start = time.process_time()
    step(settings)
    return time.process_time() - start, peak_megabytes()


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Peak memory never falls and passes to children, so all work happens away from this one."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def fastest(repeats: int, *arguments: Any) -> tuple[float, float]:
    """Other work on the machine only ever adds time, so the least is the best estimate."""
    return min(in_new_process(measure, *arguments) for _ in range(repeats))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every size")
    parser.add_argument("--repeats", type=int, default=1, help="runs of each; the fastest counts")
    options = parser.parse_args()
    print("| task | rows | seconds | peak MB | time ratio for 10 times the rows |")
    print("|---|---|---|---|---|")
    for title, write, full_size, step in map(CASES.__getitem__, options.tasks):
        small = 100 * max(1, round(full_size * options.scale / 1000))
        results = []
        for size in (small, 10 * small):
            with tempfile.TemporaryDirectory() as name:
                keys = in_new_process(write, Path(name), size)
                results.append(fastest(options.repeats, step, keys))
        (before, low), (after, high) = results
        print(
            f"| {title} | {small:,} → {10 * small:,} | {before:.1f} → {after:.1f} | "
            f"{low:,.0f} → {high:,.0f} | {after / before:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
