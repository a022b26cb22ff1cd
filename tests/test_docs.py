"""The manual stays complete, and its examples run."""

import json
import os
import re
import sys
from pathlib import Path

import pytest

from teamiv import layout
from teamiv.config import Config
from teamiv.estimators.registry import METHODS
from tests.workflow.support import ROOT, call, table

PAGES = [ROOT / "README.md", *ROOT.glob("*/README.md"), *ROOT.glob("docs/*.md")]
PAGES = sorted(page for page in PAGES if not page.parent.name.startswith("."))
SECTIONS = {
    "Config": ["Top level"],
    "Variable": ["Each of `variables`"],
    "Analysis": ["Each of `analyses`", "Estimators", "`outcome_gwas`"],
    "Pooling": ["An analysis with `cohorts`"],
    "TwoSamples": ["An analysis of two GWAS", "`outcome_gwas`"],
    "Condition": ["Each of `where`"],
    "Source": ["Each of `diagnoses`"],
    "Proxies": ["`proxies`"],
    "StressTest": ["`stress_test`", "All three"],
    "SemiSynthetic": ["`semi_synthetic`", "All three"],
    "Simulation": ["`simulation`", "All three", "Estimators"],
}


def read(name):
    return (ROOT / name).read_text("utf-8")


def blocks(name):
    return re.findall(r"^```(\w+)\n(.*?)^```", read(name), re.M | re.S)


def test_the_config_page_has_exactly_the_models_keys():
    schema = Config.model_json_schema()
    models = schema["$defs"] | {"Config": schema}
    assert models.keys() == SECTIONS.keys()
    parts = read("config/README.md").split("\n## ")
    for name, titles in SECTIONS.items():
        text = "".join(part for part in parts if part.startswith(tuple(titles)))
        assert set(re.findall(r"^\| `(\w+)` \|", text, re.M)) == models[name]["properties"].keys()


def test_the_exported_schema_is_current():
    exported = json.loads(read("workflow/schemas/config.schema.json"))
    assert exported == Config.model_json_schema(), "run `make schema`"
    assert set(exported["$defs"]["Simulation"]["properties"]["methods"]["items"]["enum"]) == set(
        METHODS
    )


def test_every_table_is_described():
    text = read("docs/results.md")
    for names in (*layout.TYPESET.values(), *layout.TSV_ONLY.values()):
        assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_resolve(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_examples(capsys):
    exec("\n".join(code for kind, code in blocks("docs/api.md") if kind == "python"), {})
    assert "TEAM-IV: n = 5,000" in capsys.readouterr().out


def test_the_tutorial(tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for kind, code in blocks("docs/tutorial.md"):
        if kind == "yaml":
            (tmp_path / "study/config.yaml").write_text(code, "utf-8")
        else:
            call(["bash", "-e", "-c", code], tmp_path, env=os.environ | {"PATH": path})
    estimates = table(tmp_path / "results/study/estimates.tsv").set_index("method")
    assert estimates.n_valid.team_iv == 4
