"""The forecast, and what the rules ask a scheduler for."""

import re

import pytest

from teamiv.config import load_config
from teamiv.estimators.method import Size
from teamiv.jobs import costs
from teamiv.jobs.forecast import forecast
from teamiv.jobs.workload import JobKey, Workload
from tests.workflow.support import ROOT, write_cohort, write_config


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def workload_of(folder):
    return Workload(load_config([folder / "config.yaml"]))


def test_requests_follow_the_stored_sample_and_double_on_a_retry(folder):
    write_cohort(folder, stress_test=True)
    work, load = JobKey("stress_test", "a", "1-50"), workload_of(folder)
    small = load.cost(work, load.formed("a"))
    path = load.config.folder("a").stored("cohort")
    path.parent.mkdir(parents=True)
    path.write_text('{"n": 500000, "n_instruments": 100}')
    large = load.cost(work, load.formed("a"))
    assert large.runtime(2) == 2 * large.runtime(1) > 6 * small.runtime(1)
    assert large.mem_mb(2) == 2 * large.mem_mb(1) > 6 * small.mem_mb(1)


def test_a_long_run_is_warned_of_and_its_advice_cuts_it(folder):
    config = write_cohort(folder, 450, n=2000, stress_test=True, semi_synthetic=True)
    load = workload_of(folder)
    text = "\n".join(forecast(load, load.jobs(), {}))
    assert re.search(r"Warning: this run needs about \d+ (hours|days)", text)
    advice = re.findall(r"^  (\w+): (false)    # under analyses: a", text, re.M)
    assert ("stress_test", "false") in advice
    config["analyses"]["a"] |= dict(advice)
    write_config(folder, config)
    load = workload_of(folder)
    assert "Warning" not in "\n".join(forecast(load, load.jobs(), {}))
    assert len(load.vote_batches("a")) > 1


def test_slow_replications_get_a_job_each():
    assert costs.batch_size(costs.fitting(Size(500_000, 300, 20), ["team_iv"])) == 1
    assert costs.batch_size(costs.fitting(Size(5000, 16, 15), ["team_iv"])) >= 50


def test_the_largest_fit_still_suits_a_node_with_two_processors():
    assert costs.threads_for(costs.fitting(Size(5_000_000, 500), ["team_iv"])) == 2


def test_every_rule_has_a_log_threads_and_resources():
    text = "".join(path.read_text("utf-8") for path in (ROOT / "workflow/rules").glob("*.smk"))
    rules = re.split(r"^rule ", text, flags=re.M)[1:]
    assert len(rules) > 10
    for rule in rules:
        assert all(f"\n    {key}:" in rule for key in ("log", "threads", "resources")), rule
