"""A Snakefile that brings teamiv in gets its own config run, and never the demo."""

import sys

import pytest

from tests.workflow.support import call, table, tsls_of, write_cohort, write_config

LOCATE = "from teamiv.layout import bundled\n"
MODULE = f"""{LOCATE}
configfile: "config.yaml"

module teamiv:
    snakefile: str(bundled("workflow/Snakefile"))
    config: config["mr"]

use rule * from teamiv as teamiv_*

rule mine:
    default_target: True
    input: rules.teamiv_all.input
"""
INCLUDE = f"""{LOCATE}
configfile: "config.yaml"
include: str(bundled("workflow/Snakefile"))

rule mine:
    default_target: True
    input: rules.all.input
"""


def host(folder, text, *flags, ok=True):
    (folder / "Snakefile").write_text(text)
    return call([sys.executable, "-m", "snakemake", "--cores", "2", *flags], folder, ok)


def test_as_a_module(tmp_path):
    config = write_cohort(tmp_path, methods=["tsls"]) | {"output": "mr"}
    write_config(tmp_path, {"mr": config, "the_hosts_own": 1})
    host(tmp_path, MODULE)
    estimates = table(tmp_path / "mr/estimates.tsv")
    assert estimates.beta.tolist() == pytest.approx([tsls_of(tmp_path, ["age", "sex"])])
    assert not (tmp_path / "results").exists()
    assert "Nothing to be done" in host(tmp_path, MODULE)

    config["analyses"]["a"]["folds"] = 4
    write_config(tmp_path, {"mr": config})
    assert "fit every method" in host(tmp_path, MODULE, "--dry-run")


def test_included_and_with_values_as_they_were_typed(tmp_path):
    write_cohort(tmp_path)
    with (tmp_path / "config.yaml").open("a") as file:
        file.write("output: 007\nvariables: {sex: {levels: {0: No, 1: Yes}}}\n")
    printed = host(tmp_path, INCLUDE, "--dry-run", "--printshellcmds")
    assert "007/a/stored/fits.json" in printed
    assert '"levels": {"0": "No", "1": "Yes"}' in printed
    assert "demo_cohort" not in printed


@pytest.mark.parametrize("text", [MODULE.replace('config["mr"]', "config"), INCLUDE])
def test_a_host_with_no_config_is_told_so(tmp_path, text):
    printed = host(tmp_path, text.replace('configfile: "config.yaml"', ""), ok=False)
    assert "gives teamiv no config" in printed


def test_a_prefix_is_refused(tmp_path):
    write_config(tmp_path, {"mr": write_cohort(tmp_path)})
    text = MODULE.replace("    config:", '    prefix: "inner"\n    config:')
    assert "set `output`" in host(tmp_path, text, ok=False)
