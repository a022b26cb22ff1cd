"""An estimator takes one module and one spec."""

import os

import pytest

from tests.workflow.support import SNAKEMAKE, call, table, write_cohort

MODULE = """
import numpy as np
from teamiv.estimators.result import Result, estimate

def fit(data):
    fields = estimate(data, 42 / data.beta_unit, np.zeros(data.L), data.everyone)
    return Result(method="Toy", **fields)
"""
SPEC = """
from teamiv.estimators.method import Citation, Method
from teamiv.estimators.registry import register

register(Method(
    name="toy", label="Toy guess", function="toy:fit", assumes="great luck", interval="none",
    citation=Citation("Toy makers 2000", "The toy makers (2000). A guess."),
))
"""


def test_a_toy_reaches_the_config_the_tables_the_studies_and_the_report(tmp_path):
    (tmp_path / "toy.py").write_text(MODULE)
    (tmp_path / "sitecustomize.py").write_text(SPEC)
    study = {"replications": 2, "methods": ["toy"]}
    write_cohort(tmp_path, methods=["tsls", "toy"], stress_test=study, semi_synthetic=study)
    command = [*SNAKEMAKE, "--configfile", "config.yaml", "--cores", "2"]
    assert "there is no method" in call(command, tmp_path, ok=False)
    paths = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    env = os.environ | {"PYTHONPATH": paths}
    call(command, tmp_path, env=env)

    tables = tmp_path / "results/a/tables"
    estimates = table(tables / "estimates.tsv").set_index("method")
    assert list(estimates.index) == ["tsls", "toy"]
    assert estimates.beta.toy == pytest.approx(42)
    for name in ("stress_test", "semi_synthetic"):
        assert table(tables / f"{name}.tsv").mean_beta[0] == pytest.approx(42)
        assert "Toy guess" in (tables / f"{name}.tex").read_text("utf-8")
    page = (tmp_path / "results/report.html").read_text("utf-8")
    for phrase in ("Toy guess: great luck", "(Toy makers 2000)", "The toy makers (2000)"):
        assert phrase in page

    (tmp_path / "toy.py").write_text(MODULE.replace("42", "43"))
    assert "fit every method" in call([*command, "--dry-run"], tmp_path, env=env)
