import math

import pandas as pd
import pytest

from teamiv.jobs.store import atomic
from teamiv.report.latex import escape, to_latex
from teamiv.report.numbers import figure, mean_and_sd, number_set, p_value
from teamiv.report.tables.table import Table, rows_of
from tests.workflow.support import compile_latex


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (2.194, "2.19"),
        (0.04998, "0.0500"),
        (9.996, "10.0"),
        (-12345.6, "−12,346"),
        (3.21e-7, "3.21×10⁻⁷"),
        (0, "0"),
        (math.nan, "–"),
        (None, "–"),
    ],
)
def test_significant_digits(value, text):
    assert figure(value) == text


def test_means_and_tiny_p_values():
    assert mean_and_sd(740.43, 208.19) == "740.4 (208.2)"
    assert mean_and_sd(-0.00001, 0.0134) == "0.000 (0.013)"
    assert p_value(0.0) == "<10⁻³⁰⁰"


def test_a_set_shows_every_piece():
    assert number_set([[-math.inf, -1], [2, 3]], "unbounded") == "(−∞, −1.00] ∪ [2.00, 3.00]"
    assert number_set([], "empty") == "empty"


def test_latex_escapes():
    assert escape("a--b") == "a-{}-b"
    assert escape("kg/m² Δλ") == r"kg/m$^{2}$ $\Delta$$\lambda$"
    assert escape("[1]\n\nx") == "{}[1] x"


def test_a_long_table_loses_no_row(tmp_path):
    names = [f"rs{j:04}" for j in range(500)]
    table = Table(pd.DataFrame(), "Many.", ["Variant"], "l", rows_of([name] for name in names))
    (tmp_path / "t.tex").write_text(to_latex(table, "a_b:t"))
    text, log = compile_latex([tmp_path / "t.tex"], tmp_path)
    assert [word for word in text.split() if word.startswith("rs")] == names
    assert "too large" not in log


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "table.tsv"
    path.write_text("old")
    with pytest.raises(OSError, match=r"table\.tsv"), atomic(path) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("table.tsv", "old")]
