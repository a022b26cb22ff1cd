"""The demo, the mice and 200 instruments from files to report, against their forecasts."""

import argparse
import tempfile
from pathlib import Path

import yaml

from benchmarks.biobank import write_cohort
from benchmarks.runs import mice_config, run, show_runs
from teamiv.layout import bundled


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    runs = {}
    with tempfile.TemporaryDirectory() as name:
        folders = [Path(name, own) for own in "abc"]
        for folder in folders:
            folder.mkdir()
        runs["demo"] = run(
            folders[0], yaml.safe_load(bundled("config/config.yaml").read_text("utf-8"))
        )
        if mice := mice_config():
            runs["mice"] = run(folders[1], mice)
        runs["20,000 people, 200 instruments"] = run(
            folders[2], write_cohort(folders[2], 20_000, 200, 10)
        )
    show_runs("Whole runs; a forecast should be within a factor of 3", runs)
