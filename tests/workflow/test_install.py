"""`teamiv run` with no clone. The new environment borrows this one's dependencies."""

import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.workflow.support import ROOT, beside_shared, call, table
from tests.workflow.test_mice import assert_as_in_r

pytestmark = pytest.mark.install
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def install(source, folder):
    venv.create(folder, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": folder}))
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    python = folder / "bin/python"
    call([python, "-m", "pip", "install", "--ignore-installed", *OFFLINE, source], folder)
    assert str(packages) in call([python, "-c", "import teamiv; print(teamiv.__file__)"], folder)
    return folder / "bin/teamiv"


def test_from_a_wheel_it_runs_the_demo(tmp_path):
    call([sys.executable, "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT], tmp_path)
    teamiv = install(next(tmp_path.glob("*.whl")), tmp_path / "env")
    studies = "{stress_test: false, semi_synthetic: {replications: 2}}"
    shorter = f"analyses={{ldl_imt: {studies}, pleiotropy: {studies}}}"
    call([teamiv, "run", "--cores", "2", "--config", "output=elsewhere", shorter], tmp_path)
    assert set(table(tmp_path / "elsewhere/estimates.tsv").analysis) == {
        "disease",
        "ldl_imt",
        "ordinary",
        "pleiotropy",
    }


def test_from_a_git_url_it_runs_the_mice(tmp_path, shared):
    if subprocess.run(["git", "rev-parse", "HEAD"], cwd=ROOT, capture_output=True).returncode:
        pytest.skip("this is not a git checkout")
    teamiv = install(f"git+{ROOT.as_uri()}", tmp_path / "env")
    folder = beside_shared(tmp_path, shared)
    shorter = "analyses={hdl_ldl: {stress_test: false, semi_synthetic: false}}"
    call([teamiv, "run", "../shared/mice/config.yaml", "--cores", "2", "--config", shorter], folder)
    assert_as_in_r(folder / "results/mice/hdl_ldl/tables")
