"""config/mesa.yaml, filled in, on synthetic files in the shape that dbGaP gives."""

import gzip
import re

import pytest

from teamiv.config.jobs import Seeded
from teamiv.jobs.demo import write_cohort
from teamiv.jobs.job import Job
from teamiv.layout import DEMO_FILES
from tests.workflow.support import ROOT, quickly, snakemake, table

RENAMED = {"IID": "subject", "age": "age1c", "ldl": "ldl1", "bmi": "bmi1c", "sbp": "sbp1c"}
RENAMED |= {"lipid_medication": "lipid1c", "smoker": "cursmk1", "diabetes": "dm031c"}
FILLED = {
    "plink_prefix": "private/cohort",
    "exam1_phenotypes.txt": "exam1.txt.gz",
    "principal_components.eigenvec": "private/cohort.eigenvec",
    "id_column": "subject",
}


def test_filled_in(tmp_path):
    files = [tmp_path / "private" / name for name in DEMO_FILES]
    write_cohort(Seeded(seed=3), Job("", "", {}, {}, {"cohort": files}))
    lines = (tmp_path / "private/phenotypes.tsv").read_text().splitlines()[1:]
    lines = [line.partition("\t")[2].replace("NA", "") for line in lines]
    header = "\t".join(RENAMED.get(name, name) for name in lines[0].split("\t"))
    preamble = ["# Synthetic data in the layout of a dbGaP table"] * 8 + ["", "##\tphv1\tphv2"]
    text = "\n".join([*preamble, header, *lines[1:]]) + "\n"
    (tmp_path / "exam1.txt.gz").write_bytes(gzip.compress(text.encode()))

    config = (
        (ROOT / "config/mesa.yaml")
        .read_text("utf-8")
        .replace("replications: 50", "replications: 2")
    )
    (tmp_path / "config.yaml").write_text(config, "utf-8")
    assert "FILL_IN_plink_prefix" in snakemake(tmp_path, ok=False)
    config = re.sub(r"FILL_IN_([\w.]+)", lambda found: FILLED.get(found[1], found[1]), config)
    (tmp_path / "config.yaml").write_text(config, "utf-8")
    quickly(tmp_path)

    tables = tmp_path / "results/mesa/ldl_imt/tables"
    tsls = table(tables / "estimates.tsv").set_index("method").loc["tsls"]
    assert (tsls.n, tsls.n_valid, tsls.beta) == (5602, 8, pytest.approx(2.19, abs=0.005))
    assert "Treated diabetes & 554" in (tables / "sample_characteristics.tex").read_text("utf-8")
