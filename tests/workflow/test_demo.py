"""The demo, at its full size."""

import hashlib
import json
import re
import subprocess
import zipfile

import openpyxl
import pandas as pd
import pytest

from tests.workflow.support import SNAKEMAKE, browse, compile_latex, snakemake, table

CONTRACT = {
    "estimates": "method beta se ci_lower ci_upper n n_valid status",
    "instruments": "method variant valid alpha",
    "first_stage": "f df1 df2 p_value partial_r2",
    "harmonization": "variant status reason counted_allele frequency",
    "sample_flow": "step removed remaining",
    "stress_test": "rho_d method mean_beta sd_beta detection retention mean_f failures",
    "semi_synthetic": "method mean_beta sd_beta median_beta bias mae rmse sensitivity "
    "specificity ppv failures",
    "snp_summary": "variant maf maf_se",
    "sample_characteristics": "variable level n share mean sd missing",
    "analysis_structure": "component y d z ground_truth purpose",
    "semi_synthetic_short": "method bias mae sensitivity specificity ppv",
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    return folder, snakemake(folder)


@pytest.fixture
def results(run):
    return run[0] / "results"


def test_it_ends_with_the_estimates_and_then_has_nothing_to_do(run):
    folder, printed = run
    assert re.search(r"ldl_imt \(SYNTHETIC data\).*TEAM-IV‡§ +2\.19.*report\.html", printed, re.S)
    assert "Nothing to be done" in snakemake(folder)


@pytest.mark.parametrize("analysis", ["ldl_imt", "pleiotropy"])
def test_tables_have_their_columns_and_say_synthetic(results, analysis):
    tables = results / analysis / "tables"
    for name, columns in CONTRACT.items():
        assert set(columns.split()) <= set(table(tables / f"{name}.tsv"))
    for path in tables.glob("*.tsv"):
        is_empty = (analysis, path.stem) == ("ldl_imt", "guided_teams")  # its effects mix two units
        assert set(table(path).data) == (set() if is_empty else {"synthetic"})
    for path in tables.glob("*.tex"):
        assert "\\caption{Synthetic data." in path.read_text("utf-8")
    assert len(table(tables / "stress_test_replications.tsv")) == 50 * 2 * 5
    assert len(table(tables / "semi_synthetic_replications.tsv")) == 50 * 6


def test_the_ordinary_analysis_leads_with_the_guided_mixture(results):
    rows = table(results / "ordinary/tables/estimates.tsv").set_index("method")
    assert rows.index[rows.recommended].tolist() == ["guided_mixture"]
    assert rows.ci_lower.guided_mixture < 0.4 < rows.ci_upper.guided_mixture
    assert rows.ci_lower.allele_score > 0.4  # it trusts the eight invalid variants


def test_no_check_warns_of_the_sound_analyses(results):
    checks = pd.concat(map(table, results.glob("*/tables/checks.tsv")))
    assert set(checks.verdict) == {"ok", "not_possible"}
    assert {"balance", "negative_control"} <= set(checks.check[checks.verdict == "ok"])


def test_the_cohort_comes_through_the_files_as_it_was_built(results):
    tables = results / "ldl_imt/tables"
    variants = table(tables / "harmonization.tsv")
    assert "".join(variants.counted_allele) == "GTGCGTCT"
    assert variants["flags"].str.contains("other_strand").sum() == 5
    assert table(tables / "first_stage.tsv").f[0] == pytest.approx(2.16, abs=0.005)
    assert "4,017 (71.8\\%; T/T)" in (tables / "snp_summary.tex").read_text("utf-8")
    assert "Black & 1,375 (24.5\\%)" in (tables / "sample_characteristics.tex").read_text("utf-8")


def test_the_papers_pattern(results):
    stress = table(results / "ldl_imt/tables/stress_test.tsv").set_index(["rho_d", "method"])
    assert stress.detection[0.15, "team_iv"] > 0.5
    assert stress.detection[0.15, "sisvive"] < 0.1
    semi = table(results / "ldl_imt/tables/semi_synthetic.tsv").set_index("method")
    assert min(semi.sensitivity.team_iv, semi.specificity.team_iv) > 0.95
    beta = table(results / "estimates.tsv").set_index(["analysis", "method"]).beta["pleiotropy"]
    assert beta.team_iv == pytest.approx(beta.oracle)
    assert beta.sisvive > 5 * beta.oracle


def test_the_disease_is_told_in_odds_ratios(results):
    found = table(results / "estimates.tsv").query("analysis == 'disease'").set_index("method")
    assert set(found.scale) == {"log_odds_ratio"}
    assert abs(found.beta.oracle - 0.4) < 3 * found.se.oracle
    assert "Odds" in (results / "disease/tables/estimates.tex").read_text("utf-8")


def test_the_latex_compiles_within_the_margins(results, tmp_path):
    text, log = compile_latex(sorted(results.rglob("*.tex")), tmp_path)
    assert text.count("Synthetic data.") == 50
    assert "Overfull" not in log
    assert "too large" not in log


@pytest.mark.parametrize("width", [1100, 375])
def test_the_report_in_a_browser(results, width):
    text, figures = browse(results / "report.html", width)
    assert len(list(results.rglob("*.png"))) == len(list(results.rglob("*.pdf"))) == 36
    assert figures == 32  # it leaves out the checks' pictures that have nothing to show
    for phrase in ("Weak instruments", "The methods disagree", "ignores selection", "STROBE-MR"):
        assert phrase in text
    assert "raises Carotid IMT by 2.19 µm" in text


def test_no_id_leaves_the_private_folders(results):
    ids = re.compile(rb"SYN\d{5}")
    assert len(set(ids.findall((results / "demo_cohort/private/cohort.fam").read_bytes()))) == 6000
    public = [p for p in results.rglob("*") if p.is_file() and "private" not in p.parts]
    assert {".log", ".json", ".tsv", ".html", ".xlsx"} <= {path.suffix for path in public}
    for path in [*public, *(results.parent / ".snakemake/log").iterdir()]:
        assert not ids.search(path.read_bytes()), path
    with zipfile.ZipFile(results / "tables.xlsx") as book:
        assert not any(ids.search(book.read(name)) for name in book.namelist())


def test_figures_cannot_draw_a_point_per_person(results):
    """They are drawn from the stored records alone, and no list there is as long as the sample."""

    def longest(value):
        inside = list(value.values()) if isinstance(value, dict) else value
        return max([len(inside), *map(longest, inside)]) if isinstance(inside, list) else 0

    records = list(results.glob("*/stored/*.json"))
    assert len(records) == 12
    # The longest has a row for each method and variant; every sample has over 5,000 people.
    assert max(longest(json.loads(path.read_text("utf-8"))) for path in records) <= 1000


def test_the_workbook_has_every_table(results):
    book = openpyxl.load_workbook(results / "tables.xlsx")
    sheets = {(row[1], row[2]): book[row[0]] for row in list(book["contents"].values)[1:]}
    assert sheets.keys() == {(p.parts[-3], p.stem) for p in results.glob("*/tables/*.tsv")}
    expected = table(results / "ldl_imt/tables/estimates.tsv").beta
    assert [row[1] for row in sheets["ldl_imt", "estimates"].values][1:] == pytest.approx(expected)


def test_provenance(results):
    record = json.loads((results / "provenance.json").read_text("utf-8"))
    assert (record["format_version"], record["seed"], record["synthetic"]) == (3, 1, True)
    assert {"teamiv", "numpy", "snakemake"} <= record["versions"].keys()
    assert record["config"]["analyses"]["ldl_imt"]["max_r2"] == 0.8
    entry = next(row for row in record["inputs"] if row["path"].endswith("phenotypes.tsv"))
    data = (results.parent / entry["path"]).read_bytes()
    assert (entry["bytes"], entry["sha256"]) == (len(data), hashlib.sha256(data).hexdigest())


def test_snakemakes_own_report(run):
    snakemake(run[0], "--report", "own.html")
    assert "looked valid together" in (run[0] / "own.html").read_text("utf-8")


def test_snakemake_lint_has_only_the_documented_exceptions(tmp_path):
    done = subprocess.run([*SNAKEMAKE, "--lint"], cwd=tmp_path, capture_output=True, text=True)
    titles = set(re.findall(r"^ +\* (.*):$", done.stdout + done.stderr, re.M))
    assert titles == {
        "Specify a conda environment or container for each rule.",
        "Shell command directly uses variable sys from outside of the rule",
    }
