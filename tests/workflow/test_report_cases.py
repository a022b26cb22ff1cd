"""The report and the tables in the cases that the demo does not reach."""

import openpyxl
import pytest

from teamiv.report.vocabulary import DESIGNS
from tests.workflow.support import (
    FEW,
    TEAMIV,
    browse,
    call,
    compile_latex,
    quickly,
    require,
    table,
    write_cohort,
    write_config,
)

LABEL = '=1+1 <b>50% & $5_x$ "q" it\'s #{a}\\ ~^ β'
ODD = "Χοληστερόλη ΐ\uffff"
VARIANTS = ["=SUM(A1)", "<b>x</b>", "a_b%c&d", "$x^2$", "[1]it's", "*\\input{x}"]


def test_users_text_stays_text(tmp_path):
    config = write_cohort(tmp_path, VARIANTS, stress_test=FEW, semi_synthetic=FEW)
    named = {"label": LABEL, "unit": "$\\frac$"}
    variables = {
        "d": named,
        "y": named,
        "age": {"label": ODD},
        "sex": {"levels": {0: "=A1", 1: "<b>_"}},
    }
    write_config(tmp_path, config | {"variables": variables})
    quickly(tmp_path)
    results = tmp_path / "results"

    page, _ = browse(results / "report.html", 375)
    assert all(text in page for text in (LABEL, *VARIANTS, "<b>_"))
    assert list(table(results / "a/tables/variants.tsv").variant) == VARIANTS

    def figure(name):
        pdf = results / f"a/figures/{name}.pdf"
        return "".join(call([require("pdftotext"), "-raw", pdf, "-"], tmp_path).split())

    assert "".join(LABEL.split()) in figure("forest")
    assert all(name in figure("teamness") for name in VARIANTS)

    packages = "booktabs,graphicx,lmodern}\\usepackage[T1]{fontenc"
    compile_latex(sorted(results.rglob("*.tex")), tmp_path)
    printed, _ = compile_latex(sorted(results.rglob("*.tex")), tmp_path, packages)
    assert all(text in " ".join(printed.replace("’", "'").split()) for text in (LABEL, *VARIANTS))

    cells = [
        cell
        for sheet in openpyxl.load_workbook(results / "tables.xlsx")
        for row in sheet
        for cell in row
    ]
    assert {LABEL, "=A1", *VARIANTS} <= {cell.value for cell in cells}
    assert not [cell for cell in cells if cell.data_type == "f"]


def test_no_estimate_and_a_stress_test_that_cannot_meet_its_criteria(tmp_path):
    stress = FEW | {"min_f": 1e6, "max_attempts": 3}
    write_cohort(tmp_path, 3, n=3000, gamma=1, alpha=[-3, 0, 3], stress_test=stress)
    quickly(tmp_path)
    printed = call([*TEAMIV, "show"], tmp_path)
    tables = tmp_path / "results/a/tables"
    estimates = table(tables / "estimates.tsv").set_index("method")
    assert estimates.status[["team_iv", "ciiv", "tsls"]].tolist() == ["no_team", "no_group", "ok"]
    assert estimates.loc["team_iv", ["beta", "se", "ci_lower", "n_valid"]].isna().all()
    assert table(tables / "instruments.tsv").query("method == 'team_iv'").valid.isna().all()
    assert set(table(tables / "stress_test.tsv").failures) == {4}

    page, _ = browse(tmp_path / "results/report.html")
    for text in (page, printed):
        assert "no two instruments formed a team" in text
        assert "min_f" in text
    assert page.count("This study was turned off") == 1
    assert "semi-synthetic outcomes with" not in page
    assert " nan" not in page.lower()
    compile_latex(sorted(tables.glob("*.tex")), tmp_path)


def test_unbounded_sets_and_conditional_windows(tmp_path):
    write_cohort(tmp_path, gamma=0, alpha=[0] * 6, windows="conditional")
    quickly(tmp_path)
    tables = tmp_path / "results/a/tables"
    sets = table(tables / "confidence_sets.tsv")
    assert set(sets.set_shape) <= {"unbounded", "whole_line"}
    assert sets[["ci_lower", "ci_upper"]].isna().all(axis=None)
    label = table(tables / "estimates.tsv").set_index("method").label.team_iv
    assert label == "Conditional TEAM-IV (teamiv extension)"
    page, figures = browse(tmp_path / "results/report.html")
    assert "every value" in page
    assert "Weak instruments" in page
    assert "conditional windows, an extension" in page
    assert "In a stress test" not in page
    assert figures == 6


MIXTURE_WARNINGS = {
    "A few variants carry the estimate": ([2, *[0.2] * 11], [0] * 12),
    "Rival explanations": ([0.5, 0.7, 0.9] * 4, [0.5, 0.7, 0.9] * 2 + [0] * 6),
    "TEAM-IV and the recommended estimate disagree": (
        [0.3, 0.5, 0.7, 0.9] * 3,
        [0.15, 0.25, 0.35, 0.45] + [0] * 8,
    ),
}


@pytest.mark.parametrize("warning", MIXTURE_WARNINGS)
def test_each_warning_about_the_recommended_estimate(tmp_path, warning):
    gamma, alpha = MIXTURE_WARNINGS[warning]
    write_cohort(tmp_path, 12, 4000, gamma, alpha, methods=["team_mixture", "team_iv"])
    quickly(tmp_path)
    page = (tmp_path / "results/report.html").read_text("utf-8")
    assert warning in page
    assert ("A few variants carry" in page) == (max(gamma) == 2)


def test_the_simulation_alone(tmp_path):
    write_config(tmp_path, {"simulation": {"replications": 1, "n": 200, "background": 1}})
    quickly(tmp_path)
    errors = table(tmp_path / "results/simulation/tables/errors.tsv")
    columns = "design n_invalid direct_effect endogeneity method replications failures mae"
    assert {*columns.split(), "mae_common", "coverage", "mae_se"} <= set(errors)
    assert len(errors) == 7 * 18 * 6
    assert {p.stem for p in (tmp_path / "results/simulation/figures").iterdir()} == set(DESIGNS)
    assert not (tmp_path / "results/demo_cohort").exists()
    page, figures = browse(tmp_path / "results/report.html")
    assert figures == 7
    assert "STROBE" not in page
    compile_latex([tmp_path / "results/simulation/tables/errors.tex"], tmp_path)


@pytest.mark.parametrize("methods", [["pairs_union"], ["ols", "liml"]])
def test_a_simulation_without_team_iv(tmp_path, methods):
    keys = {"replications": 1, "designs": "ar1", "methods": methods, "direct_effect": 0.5}
    write_config(tmp_path, {"simulation": keys})
    quickly(tmp_path)
    errors = table(tmp_path / "results/simulation/tables/errors.tsv")
    assert errors.mae_common.equals(errors.mae)
    assert errors.coverage.notna().all()
