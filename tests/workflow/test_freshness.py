"""No number outlives what made it, and nobody's results are replaced unasked."""

import json
import os
import re
import shutil
import signal
import subprocess
from collections import Counter

import pandas as pd
import pytest
import yaml

from teamiv.config import load_config
from teamiv.jobs.workload import Workload
from tests.workflow.support import (
    TEAMIV,
    call,
    contents,
    planned,
    quickly,
    snakemake,
    table,
    tsls_of,
    write_cohort,
    write_config,
)

QUICK = {"methods": ["tsls", "team_iv"]}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    config = write_cohort(folder, **QUICK, semi_synthetic={"replications": 2})
    snakemake(folder)
    return folder, config


@pytest.fixture
def copy(finished, tmp_path):
    """As `cp -r` leaves it, with new dates, and without Snakemake's own records."""
    ignore = shutil.ignore_patterns(".snakemake")
    return shutil.copytree(finished[0], tmp_path / "copy", ignore=ignore, copy_function=shutil.copy)


def tsls(folder):
    return table(folder / "results/estimates.tsv").set_index("method").beta.tsls


def changed(config, **keys):
    return config | {"analyses": {"a": config["analyses"]["a"] | keys}}


def steps(folder, *flags):
    return {order.function.rpartition(".")[2] for order in planned(folder, *flags)}


def test_an_unchanged_run_does_nothing_here_or_in_a_copy(finished, copy):
    assert "Nothing to be done" in snakemake(finished[0])
    (copy / "people.csv").touch()
    assert "Nothing to be done" in snakemake(copy)


def test_a_changed_setting_in_a_copy_is_refitted(finished, copy):
    write_config(copy, changed(finished[1], covariates=["sex"]))
    snakemake(copy)
    assert tsls(copy) == pytest.approx(tsls_of(copy, ["sex"]))
    assert tsls(copy) != pytest.approx(tsls(finished[0]))
    origin = json.loads((copy / "results/a/stored/fits.json").read_text())["origin"]
    assert origin["settings"]["form_sample"]["covariates"] == ["sex"]
    assert {"people.csv", "cohort.bed", "variants.tsv"} <= origin["inputs"].keys()
    assert planned(copy) == []


def test_an_older_file_put_in_place_is_refitted(finished, tmp_path):
    folder = shutil.copytree(finished[0], tmp_path / "copy")
    people = pd.read_csv(folder / "people.csv")
    people.assign(y=2 * people.y).to_csv(folder / "people.csv", index=False)
    os.utime(folder / "people.csv", (1e9, 1e9))
    quickly(folder)
    assert tsls(folder) == pytest.approx(2 * tsls(finished[0]))


@pytest.mark.parametrize("name", ["people.csv", "cohort.bed"])
def test_an_edit_that_keeps_size_and_date_is_refitted(finished, tmp_path, name):
    folder = shutil.copytree(finished[0], tmp_path / "copy")
    path, before = folder / name, (folder / name).stat()
    data = path.read_bytes()
    path.write_bytes(data.replace(b",d,y,", b",y,d,") if "csv" in name else data[:3] + data[:2:-1])
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size
    assert {"estimate", "run_semi_synthetic", "write_report"} <= set(quickly(folder))
    assert tsls(folder) == pytest.approx(tsls_of(folder, ["age", "sex"]))
    assert tsls(folder) != pytest.approx(tsls(finished[0]))


def test_each_change_redoes_only_what_follows_from_it(finished, copy):
    drawing = {"draw_analysis", "write_report"}
    write_config(copy, finished[1] | {"variables": {"d": {"label": "Urate"}}})
    assert steps(copy) == drawing
    write_config(copy, finished[1] | {"seed": 2})
    assert steps(copy) == drawing | {"estimate", "run_semi_synthetic", "summarize"}


def test_a_stale_job_runs_though_snakemake_reruns_one_far_before_it(finished, copy):
    write_config(copy, finished[1] | {"variables": {"d": {"label": "Urate"}}})
    forced = steps(copy, "--forcerun", "results/a/private/phenotypes.npz")
    assert {"read_phenotypes", "draw_analysis", "write_report"} <= forced


def test_an_edited_table_is_remade_and_private_may_stay_behind(finished, copy):
    shutil.rmtree(copy / "results/a/private")
    (copy / "results/a/tables/estimates.tsv").write_text("method\tbeta\ntsls\t99\n")
    assert set(quickly(copy)) == {"draw_analysis", "write_report"}
    assert contents(copy / "results") == contents(finished[0] / "results")


def test_the_demo_does_not_replace_a_study(finished, copy):
    (copy / "config.yaml").unlink()
    printed = snakemake(copy, ok=False)
    assert "holds a study's results" in printed
    assert contents(copy / "results", "*") == contents(finished[0] / "results", "*")
    assert "holds a study's" in call([*TEAMIV, "clean"], copy, ok=False)
    assert "write_cohort" in steps(copy, "--config", "overwrite=true")


def test_a_study_does_not_replace_the_demo(tmp_path):
    snakemake(tmp_path, "--until", "demo_cohort")
    write_cohort(tmp_path, **QUICK)
    assert "holds the demo's results" in call([*TEAMIV, "run", "config.yaml"], tmp_path, ok=False)
    assert "fit every method" in call(
        [*TEAMIV, "run", "config.yaml", "--overwrite", "-n"], tmp_path
    )


def test_what_is_no_longer_configured_is_marked_and_then_cleaned(finished, copy):
    results, own = copy / "results", finished[1]["analyses"]["a"]
    mine = [results / "notes.txt", results / "a/tables/my table.tsv", results / "drafts/x.tsv"]
    for path in mine:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    write_config(copy, changed(finished[1], semi_synthetic=False))
    quickly(copy)
    assert "semi_synthetic.tsv" in (results / "a/tables/NOT_CURRENT.txt").read_text()
    assert "not current: a (semi_synthetic)" in (results / "report.html").read_text("utf-8")
    assert "a (semi_synthetic)" in snakemake(copy)

    before = set(results.rglob("*"))
    assert "Would remove" in call([*TEAMIV, "clean", "config.yaml", "--dry-run"], copy)
    assert set(results.rglob("*")) == before
    call([*TEAMIV, "clean", "config.yaml"], copy)
    gone = {str(path.relative_to(results)) for path in before - set(results.rglob("*"))}
    assert all("semi_synthetic" in name or "NOT_CURRENT" in name for name in gone)
    assert not list(results.rglob("*semi_synthetic*"))
    assert steps(copy) == {"write_report"}

    write_config(copy, finished[1] | {"analyses": {"b": own}})
    call([*TEAMIV, "clean", "config.yaml"], copy)
    assert [path for path in (results / "a").rglob("*") if path.is_file()] == [mine[1]]
    assert all(path.read_text() == "mine" for path in mine)


def test_show_puts_no_new_number_under_an_old_unit(finished, copy):
    write_config(copy, finished[1] | {"variables": {"d": {"scale": 1000, "unit": "µg"}}})
    quickly(copy, "--until", "estimate")
    assert "did not finish" in call([*TEAMIV, "show"], copy, ok=False)
    quickly(copy)
    assert "per µg" in call([*TEAMIV, "show"], copy)


def test_a_second_run_stays_out_and_an_edit_meanwhile_fails_the_first(finished, copy, tmp_path):
    elsewhere = shutil.copytree(copy, tmp_path / "elsewhere")
    write_config(elsewhere, finished[1] | {"output": str(copy / "results")})
    write_config(copy, finished[1] | {"seed": 2})
    command = [*TEAMIV, "run", "config.yaml", "--cores", "1"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, cwd=copy, **pipes) as first:
        assert any("Execute 1 jobs" in line for line in first.stdout)
        first.send_signal(signal.SIGSTOP)
        second = subprocess.run(command, cwd=elsewhere, **pipes)
        with (copy / "people.csv").open("a") as people:
            people.write("stranger,1,1,50,1\n")
        first.send_signal(signal.SIGCONT)
        printed = first.stdout.read()
    assert (first.returncode, second.returncode) == (1, 1)
    assert "another run is writing" in second.stdout
    assert "no longer holds" in printed
    assert "95% set" not in printed


def test_a_folder_whose_name_differs_only_in_case_is_flagged(finished, copy):
    if (copy / "results/A").exists():
        pytest.skip("this disk takes the two names for one")
    write_config(copy, finished[1] | {"analyses": {"A": finished[1]["analyses"]["a"]}})
    assert "are not current: a." in snakemake(copy, "--dry-run")


@pytest.mark.parametrize("forced", ["estimate", "results/a/stored/fits.json"])
def test_what_follows_a_forced_job_runs_too(copy, forced):
    assert steps(copy, "--forcerun", forced) == {"estimate", "draw_analysis", "write_report"}


def test_reordering_analyses_refits_nothing_and_adding_one_fits_only_that(finished, copy):
    first = finished[1]["analyses"]["a"]
    second = first | {"covariates": ["age"], "semi_synthetic": False}

    def ordered(**analyses):
        config = finished[1] | {"analyses": analyses}
        (copy / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))

    ordered(a=first, B=second)
    ran = quickly(copy)
    assert (ran.count("read_genotypes"), ran.count("estimate")) == (0, 1)
    ordered(B=second, a=first)
    assert steps(copy) == {"write_report"}


def test_the_forecast_knows_the_jobs_that_the_rules_give(tmp_path, monkeypatch):
    config = write_cohort(tmp_path, strata="sex", team_iv_jobs=2, stress_test=True)
    many = config["analyses"]["a"] | {"outcome": ["y"], "strata": None, "team_iv_jobs": None}
    config["analyses"]["b"] = many | {"stress_test": False}
    write_config(tmp_path, config | {"simulation": {"replications": 2, "designs": ["ar1"]}})
    stats = snakemake(tmp_path, "--dry-run").partition("Job stats:")[2].partition("total")[0]
    counts = {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", stats, re.M)}
    monkeypatch.chdir(tmp_path)
    foreseen = Counter(job.rule for job in Workload(load_config(["config.yaml"])).jobs())
    assert counts == {**foreseen, "default": 1}
