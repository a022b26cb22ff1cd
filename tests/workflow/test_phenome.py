"""A list of outcomes through the workflow: its files, and what a change redoes."""

import json
from contextlib import chdir

import pandas as pd

from teamiv.cli import main
from tests.analysis.phenome_cohort import write_phenome
from tests.workflow.support import compile_latex, contents, planned, quickly, table, write_config

OUTCOMES = ["plain", "gappy", "case", "died", "coded", "wordy", "nobody"]


def due(folder, config, **keys):
    """The jobs that this change of the analysis would rerun, by their receipts."""
    write_config(folder, config | {"analyses": {"a": config["analyses"]["a"] | keys}})
    receipts = (job.output("receipt") for job in planned(folder))
    return [
        "estimate_outcomes" if "batches" in path.parent.name else path.stem for path in receipts
    ]


def test_many_outcomes_then_one(tmp_path, capsys):
    config, output = write_phenome(tmp_path), tmp_path / "results"
    own = config["analyses"]["a"]
    own |= {"outcome": ["pla*", *OUTCOMES[1:]], "outcomes_per_job": 3}
    own["methods"] = ["team_mixture", "ols", "tsls", "team_iv"]
    write_config(tmp_path, config)
    ran = quickly(tmp_path)
    assert ran.count("read_genotypes") == 1
    assert (batches := ran.count("estimate_outcomes")) >= 3

    many = table(output / "a/tables/estimates.tsv")
    assert many.outcome.unique().tolist() == OUTCOMES
    assert table(output / "estimates.tsv").drop(columns="analysis").equals(many)
    assert pd.read_excel(output / "tables.xlsx", "1 estimates a").shape == many.shape
    stored = json.loads((output / "provenance.json").read_text())
    assert stored["config"]["analyses"]["a"]["outcome"] == OUTCOMES
    assert {"people.csv", "cohort.bed"} <= {row["path"] for row in stored["inputs"]}
    page = (output / "report.html").read_text()
    assert page.index("false discovery rate") < page.index("-999") < page.index("<img")
    for path, data in contents(output, "*").items():
        assert b"person0" not in data, path
        assert b"0.123'" not in data, path
    assert "gappy" in compile_latex(sorted(output.rglob("*.tex")), tmp_path)[0]
    assert main(["show", str(output)]) == 0
    assert "No estimate for wordy" in capsys.readouterr().out

    own["outcome"] = OUTCOMES
    last = ["gather_outcomes", "draw_phenome", "write_report"]
    assert due(tmp_path, config, outcome=OUTCOMES[::-1]) == last
    labelled = config | {"variables": config["variables"] | {"plain": {"label": "Plain"}}}
    assert due(tmp_path, labelled) == last  # the pattern's note has gone too
    recoded = config | {"variables": config["variables"] | {"plain": {"scale": 10}}}
    assert due(tmp_path, recoded) == ["estimate_outcomes", *last]
    assert due(tmp_path, config, outcome=OUTCOMES[1:]).count("estimate_outcomes") <= 1
    with (tmp_path / "more.csv").open("a") as file:
        file.write("stranger,1\n")
    assert due(tmp_path, config).count("estimate_outcomes") == batches

    due(tmp_path, config, outcome="died", outcomes_per_job=None)
    assert "read_genotypes" not in quickly(tmp_path)
    single = table(output / "a/tables/estimates.tsv")
    assert list(many) == [*single.columns[:-2], "q_value", "recommended", "weak_bias"]
    died = many[many.outcome == "died"].reset_index(drop=True)
    pd.testing.assert_frame_equal(died[list(single)], single, check_dtype=False, check_exact=True)
    assert "overview.png" in (output / "a/figures/NOT_CURRENT.txt").read_text()
    with chdir(tmp_path):
        assert main(["clean", "config.yaml"]) == 0
    assert [
        p
        for p in output.rglob("*.*")
        if "outcome" in p.name.removeprefix("gwas_outcome")
        or "phenome" in str(p.relative_to(output))
    ] == []
    assert due(tmp_path, config, outcome="died", outcomes_per_job=None) == ["write_report"]
    assert due(tmp_path, config).count("draw_phenome") == 1
