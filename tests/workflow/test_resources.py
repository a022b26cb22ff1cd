"""What the rules ask a scheduler for."""

import re
from types import SimpleNamespace

from teamiv.config import load_config
from teamiv.jobs import costs
from teamiv.jobs.plan import Plan
from teamiv.jobs.store import write_record
from tests.workflow.support import ROOT, write_cohort


class Wildcards(SimpleNamespace):
    def get(self, name, default):
        return getattr(self, name, default)


def test_requests_follow_the_sample_and_double_on_a_retry(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_cohort(tmp_path, stress_test=True)
    plan = Plan(load_config([tmp_path / "config.yaml"]))
    asks, batch = plan.resources("stress_test"), Wildcards(analysis="a", batch="1-50")
    small = {name: ask(batch, 1) for name, ask in asks.items()}
    biobank = {"n": 500_000, "n_instruments": 100, "absorbed": 20}
    write_record(plan.config.folder("a").stored("cohort"), biobank)
    for name, ask in asks.items():
        assert ask(batch, 2) == 2 * ask(batch, 1) > 6 * small[name]


def test_slow_replications_get_a_job_each():
    assert costs.batch_size(costs.fitting(costs.Size(500_000, 200, 20), 5)) == 1
    assert costs.batch_size(costs.fitting(costs.Size(5000, 16, 15), 5)) >= 50


def test_the_largest_fit_still_suits_a_node_with_two_processors():
    assert costs.threads_for(costs.fitting(costs.Size(5_000_000, 500), 5)) == 2


def test_every_rule_has_a_log_threads_and_resources():
    text = "".join(path.read_text("utf-8") for path in (ROOT / "workflow/rules").glob("*.smk"))
    rules = re.split(r"^rule ", text, flags=re.M)[1:]
    assert len(rules) > 10
    for rule in rules:
        assert all(f"\n    {key}:" in rule for key in ("log", "threads", "resources")), rule
