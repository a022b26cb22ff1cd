"""Pull 100 variants from an indexed BGEN and an indexed VCF, beside plink2, at two file lengths.

Then the cost of each form. The files are synthetic, and plink2 writes them. Both programs get one
thread.
"""

import argparse
import resource
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.inputs import PICKED, fastest, in_new_process, write_lines
from teamiv.cohort import stages

TASKS = ("plink2", "forms")
EXPORTS = {"BGEN": ("g.bgen", "bgen-1.2 bits=8"), "VCF": ("g.vcf.gz", "vcf bgz vcf-dosage=DS")}
FORMS = {
    ".bed": "g.bed",
    ".pgen": "g.pgen",
    ".raw": "g.raw",
    "BGEN": "bare.bgen",
    "BGEN, indexed": "g.bgen",
    "VCF": "bare.vcf.gz",
    "VCF, indexed": "g.vcf.gz",
    "BCF": "bare.bcf",
    "BCF, indexed": "g.bcf",
}


def plink2(folder: Path, arguments: str) -> float:
    """Its processor time."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = ["plink2", "--threads", "1", "--memory", "2000", *arguments.split()]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def write_files(folder: Path, people: int, variants: int, spacing: int) -> None:
    """A twentieth of the calls are uncertain dosages."""
    import pysam

    plink2(folder, f"--dummy {people} {variants} dosage-freq=0.05 --seed 1 --out g")
    rows = [f"1\t{(j + 1) * spacing}\trs{j}\tA\tG\n" for j in range(variants)]
    write_lines(folder / "g.pvar", "#CHROM\tPOS\tID\tREF\tALT\n", rows)
    picked = rows[:: variants // PICKED]
    write_lines(folder / "index.tsv", "CHROM\tPOS\tID\tREF\tALT\n", picked)
    write_lines(folder / "ids", "", (row.split()[2] + "\n" for row in picked))
    for _, export in EXPORTS.values():
        plink2(folder, f"--pfile g --export {export} --out g")
    pysam.tabix_index(str(folder / "g.vcf.gz"), preset="vcf")
    write_bgi(folder / "g.bgen")


def write_bgi(path: Path) -> None:
    """The table that bgenix writes."""
    import bgen

    with bgen.BgenReader(path, delay_parsing=True) as file:
        rows = [
            (v.chrom, v.pos, v.rsid, 2, *v.alleles, at, v.next_variant_offset - at)
            for v in file
            for at in [v.fileoffset]
        ]
    with closing(sqlite3.connect(f"{path}.bgi")) as database, database:
        database.execute(
            "CREATE TABLE Variant (chromosome TEXT, position INT, rsid TEXT, number_of_alleles INT,"
            " allele1 TEXT, allele2 TEXT, file_start_position INT, size_in_bytes INT, PRIMARY KEY"
            " (chromosome, position, rsid, allele1, allele2, file_start_position)) WITHOUT ROWID"
        )
        database.executemany("INSERT INTO Variant VALUES (?, ?, ?, ?, ?, ?, ?, ?)", rows)


def compare(people: int, variants: int, spacing: int, repeats: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        in_new_process(write_files, folder, people, variants, spacing)
        for form, (file, _) in EXPORTS.items():
            keys = {"genotypes": str(folder / file), "index_variants": str(folder / "index.tsv")}
            ours, peak = fastest(repeats, stages.read_genotypes, keys)
            source = f"--vcf {file} dosage=DS" if form == "VCF" else f"--bgen {file} ref-last"
            command = f"{source} --extract ids --make-pgen --out picked"
            theirs = min(plink2(folder, command) for _ in range(repeats))
            print(
                f"| {form} | {variants:,} | {(folder / file).stat().st_size / 2**20:,.0f} | "
                f"{ours:.2f} | {theirs:.2f} | {ours / theirs:.2f} | {peak:.0f} |",
                flush=True,
            )


def write_forms(folder: Path, people: int, variants: int) -> None:
    """The variants lie so far apart that an index spares all that are not wanted."""
    import pysam.bcftools

    write_files(folder, people, variants, 50_000)
    for export in ("--make-bed", "--export A", "--export bcf vcf-dosage=DS"):
        plink2(folder, f"--pfile g {export} --out g")
    pysam.bcftools.index(str(folder / "g.bcf"))
    for ending in ("bgen", "sample", "vcf.gz", "bcf"):
        (folder / f"bare.{ending}").symlink_to(f"g.{ending}")
    (folder / "all.tsv").write_text((folder / "g.pvar").read_text())


def each_form(people: int, variants: int, repeats: int) -> None:
    print(f"\n| form | file MB | s for {PICKED} variants | s for all {variants:,} | peak MB |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        in_new_process(write_forms, folder, people, variants)
        for form, file in FORMS.items():
            (few, _), (every, peak) = (
                fastest(
                    repeats,
                    stages.read_genotypes,
                    {"genotypes": str(folder / file), "index_variants": str(folder / index)},
                )
                for index in ("index.tsv", "all.tsv")
            )
            size = (folder / file).stat().st_size / 2**20
            print(f"| {form} | {size:.0f} | {few:.2f} | {every:.2f} | {peak:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=TASKS)
    parser.add_argument("--people", type=int, default=20_000)
    parser.add_argument("--variants", type=int, default=20_000, help="in the longer files")
    parser.add_argument("--spacing", type=int, default=300, help="base pairs between variants")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each; the fastest counts")
    options = parser.parse_args()
    if not shutil.which("plink2"):
        print("This part needs plink2, which is not installed.", file=sys.stderr)
        return
    if "plink2" in options.tasks:
        print("| form | variants | file MB | teamiv s | plink2 s | ratio | teamiv's peak MB |")
        print("|---|---|---|---|---|---|---|")
        for variants in (options.variants // 10, options.variants):
            compare(options.people, variants, options.spacing, options.repeats)
    if "forms" in options.tasks:
        each_form(options.people, 10 * PICKED, options.repeats)


if __name__ == "__main__":
    main()
