"""Time and peak memory for a file of hospital records, at two sizes a factor of ten apart.

The larger file takes 500 MB in the temporary folder.
"""

import argparse
import logging
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.inputs import in_new_process, peak_megabytes
from teamiv.cohort.derived.record_files import readers_of, using_records
from teamiv.cohort.stages import read_phenotypes
from teamiv.config.load import validate

PEOPLE, DISEASES = 500_000, 20
_ROWS_AT_ONCE = 1_000_000


def write_files(folder: Path, rows: int, ending: str) -> None:
    """Records in no order, with 13,000 codes and day-first dates over 27 years."""
    rng = np.random.default_rng(0)
    ids = (1_000_000 + np.arange(PEOPLE)).astype(str).astype(object)
    days = pd.date_range("1996-01-01", "2022-12-31").strftime("%d/%m/%Y").to_numpy(object)
    codes = np.array([f"{c}{k:03}" for c in "ABCDEFGHIJKMN" for k in range(1000)], object)
    people = {"eid": ids, "visit": rng.choice(days[3650:5500], PEOPLE)}
    people |= {name: rng.normal(size=PEOPLE).round(2) for name in ("x", "y", "score")}
    pd.DataFrame(people).to_csv(folder / "people.csv", index=False)
    columns = {"eid": ids, "icd": codes, "date": days}
    with (folder / "records.tsv").open("w") as handle:
        handle.write("\t".join(columns) + "\n")
        for start in range(0, rows, _ROWS_AT_ONCE):
            size = min(_ROWS_AT_ONCE, rows - start)
            cells = zip(*(rng.choice(values, size) for values in columns.values()), strict=True)
            handle.writelines("\t".join(row) + "\n" for row in cells)
    if ending == "parquet":
        from pyarrow import csv, parquet

        table = csv.read_csv(folder / "records.tsv", parse_options=csv.ParseOptions(delimiter="\t"))
        parquet.write_table(table, folder / "records.parquet")


def measure(folder: Path, ending: str) -> tuple[float, float, float]:
    """Processor seconds to read the file, and then to derive every disease; and the peak MB."""
    logging.disable()
    source = {"file": str(folder / f"records.{ending}"), "code": "icd", "date": "date"}
    variables = {
        f"disease{k}": {
            "diagnoses": source | {"codes": f"I{3 * k:02}..I{3 * k + 2:02}"},
            "start": "visit",
            "end": "2022-10-31",
        }
        for k in range(DISEASES)
    }
    analysis = {"exposure": "x", "outcome": "y", "score": "score", "describe": list(variables)}
    keys = {"phenotypes": str(folder / "people.csv"), "variables": variables}
    settings = validate(keys | {"analyses": {"a": analysis}}, "config").sample_settings("a")
    readers, start = readers_of(settings.record_files.values()), time.process_time()
    for read in readers.values():
        read()
    middle = time.process_time()
    with using_records(readers):
        read_phenotypes(settings)
    return middle - start, time.process_time() - middle, peak_megabytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", type=int, default=[2_000_000, 20_000_000])
    parser.add_argument("--format", choices=("tsv", "parquet"), default="tsv")
    options = parser.parse_args()
    print(f"| rows | seconds to read | seconds for {DISEASES} diseases | peak MB |")
    print("|---|---|---|---|")
    for rows in options.rows:
        with tempfile.TemporaryDirectory() as name:
            in_new_process(write_files, Path(name), rows, options.format)
            reading, deriving, peak = in_new_process(measure, Path(name), options.format)
        print(f"| {rows:,} | {reading:.1f} | {deriving:.1f} | {peak:,.0f} |", flush=True)
