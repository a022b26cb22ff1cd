"""What repeats, what does not, and what stays the same."""

import os
import shutil
import signal
import subprocess
import time

import pytest

from tests.workflow.support import (
    FEW,
    TEAMIV,
    call,
    contents,
    quickly,
    require,
    write_cohort,
    write_config,
)

SIMULATION = {"replications": 3, "designs": ["ar1"], "n_invalid": [0, 6], "n": 300}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    config = write_cohort(folder, stress_test=FEW, semi_synthetic=FEW) | {"simulation": SIMULATION}
    write_config(folder, config)
    quickly(folder)
    return folder, config


def with_batches(config, size):
    batch = {"batch_size": size}
    studies = dict.fromkeys(("stress_test", "semi_synthetic"), FEW | batch)
    analyses = {"a": config["analyses"]["a"] | studies | {"team_iv_jobs": 2}}
    return config | {"analyses": analyses, "simulation": SIMULATION | batch}


def times(folder, pattern):
    return {path: path.stat().st_mtime_ns for path in folder.glob(pattern)}


def test_one_core_and_other_batches_give_the_same_tables(finished, tmp_path):
    """And a fit split over jobs. Also through `teamiv run`, with UTF-16 and awkward paths."""
    folder = tmp_path / 'l\'étude "1" $HOME & co'
    write_cohort(folder)
    write_config(folder, with_batches(finished[1], 3))
    config = folder / "my config.yaml"
    config.write_text((folder / "config.yaml").read_text("utf-8"), "utf-16", newline="\r\n")
    output = folder / "o'ut; put"
    call([*TEAMIV, "run", config, "--cores", "1", "--config", f"output={output}"], folder)
    assert contents(output) == contents(finished[0] / "results")


def test_a_new_label_redraws_and_refits_nothing(finished, tmp_path):
    folder = shutil.copytree(finished[0], tmp_path / "copy")
    records = times(folder, "results/*/stored/*.json") | times(
        folder, "results/*/stored/*_batches/*"
    )
    kept = records | times(folder, "results/*/private/*")
    write_config(
        folder,
        finished[1] | {"variables": {"d": {"label": "Urate", "unit": "mM"}, "agge": {"scale": 12}}},
    )
    quickly(folder)
    assert "had no effect: agge" in call([*TEAMIV, "show"], folder)
    assert {path: path.stat().st_mtime_ns for path in kept} == kept
    for name in ("report.html", "a/tables/estimates.tex", "a/tables/stress_test.tex"):
        assert "Urate" in (folder / "results" / name).read_text("utf-8")


def test_a_killed_run_resumes_and_repeats_no_finished_work(finished, tmp_path):
    write_cohort(tmp_path)
    write_config(tmp_path, with_batches(finished[1], 1))
    command = [*TEAMIV, "run", "config.yaml", "--cores", "2"]
    batches = "results/a/stored/*_batches/[0-9]*.json"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True, **quiet) as run:
        while len(times(tmp_path, batches)) < 4 and run.poll() is None:
            time.sleep(0.05)
        os.killpg(run.pid, signal.SIGKILL)
    before = times(tmp_path, batches)
    assert 4 <= len(before) < 8

    call([*command, "--resume"], tmp_path)
    after = times(tmp_path, batches)
    # Only a job that the kill caught between its last write and its exit may run again.
    assert sum(after[path] != before[path] for path in before) <= 2
    assert contents(tmp_path / "results") == contents(finished[0] / "results")
    assert not list(tmp_path.rglob(".partial.*"))


def test_a_full_disk(finished, tmp_path):
    """The results go to a small memory disk, mounted for this command alone."""
    private = [require("unshare"), "--map-root-user", "--mount"]
    if subprocess.run([*private, "true"], capture_output=True).returncode:
        pytest.skip("this system does not let a process mount a disk of its own")
    write_cohort(tmp_path)
    (tmp_path / "results").mkdir()
    script = 'mount -t tmpfs -o size=260k none results && "$@"; s=$?; cp -r results left; exit $s'
    printed = call(
        [*private, "sh", "-c", script, "-", *TEAMIV, "run", "config.yaml"], tmp_path, False
    )
    assert "the disk or quota is full" in printed
    assert not list(tmp_path.rglob(".partial.*"))
    whole = contents(finished[0] / "results")
    for path in (tmp_path / "left").rglob("*.tsv"):
        assert path.read_bytes() == whole[path.relative_to(tmp_path / "left")]
