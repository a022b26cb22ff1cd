"""A real one-node SLURM: `make test-slurm`, as root, with Debian's SLURM and munge installed."""

import os
import shutil
from pathlib import Path

import pytest

from tests.workflow.support import ROOT, SNAKEMAKE, TEAMIV, beside_shared, call, contents

pytestmark = pytest.mark.slurm
NO_ACCOUNTING = [
    "--slurm-status-command",
    "squeue",
    "--slurm-init-seconds-before-status-checks",
    "5",
]
SIMULATION = "simulation={replications: 4, batch_size: 2, designs: [ar1, mixed_alpha]}"
SPLIT = "analyses={hdl_ldl: {team_iv_jobs: 3}}"
MICE = "../shared/mice/config.yaml"


def under_slurm(command, folder, state):
    """How many jobs SLURM completed."""
    missing = [p for p in ("slurmctld", "slurmd", "sbatch", "munged", "ip") if not shutil.which(p)]
    assert os.geteuid() == 0, "the private network and mounts need root"
    assert not missing, "apt-get install slurmctld slurmd slurm-client munge iproute2"
    script = Path(__file__).with_name("one_node_slurm.sh")
    call(["unshare", "--net", "--mount", script, state, *command, *NO_ACCOUNTING], folder)
    jobs = (state / "jobs.txt").read_text().splitlines()
    assert all("JobState=COMPLETED" in job for job in jobs)
    return len(jobs)


@pytest.fixture(scope="module")
def local(tmp_path_factory, shared):
    folder = beside_shared(tmp_path_factory.mktemp("local"), shared)
    call([*TEAMIV, "run", MICE, "--config", SIMULATION], folder)
    return folder


@pytest.mark.parametrize(
    "command",
    [
        [*SNAKEMAKE, "--profile", ROOT / "workflow/profiles/slurm", "--configfile", MICE],
        [*TEAMIV, "run", MICE, "--slurm"],
    ],
    ids=["snakemake", "teamiv_run"],
)
def test_the_mice_and_a_simulation_equal_a_local_run(local, tmp_path, shared, command):
    folder = beside_shared(tmp_path, shared)
    jobs = under_slurm([*command, "--config", SIMULATION, SPLIT], folder, tmp_path / "slurm")
    # The dosages, the sample, the fit and its three parts, two studies, four batches, their sum.
    assert jobs == 13
    for pattern in ("*.tsv", "*.tex"):
        assert contents(folder / "results", pattern) == contents(local / "results", pattern)
