"""The real cohort, with its own config, against R."""

import pytest

from tests.workflow.support import beside_shared, compile_latex, contents, quickly, table

CONFIG = ["--configfile", "../shared/mice/config.yaml"]


def assert_as_in_r(tables):
    estimates = table(tables / "estimates.tsv").set_index("method")
    assert set(estimates.n) == {1551}
    assert set(estimates.status) == {"ok"}
    assert {"team_iv", "sisvive", "team_average", "liml"} <= set(estimates.index)
    assert estimates.n_valid[["tsls", "ciiv"]].tolist() == [15, 15]
    assert estimates.beta.ols == pytest.approx(0.050248018, abs=1e-9)
    assert estimates.beta[["tsls", "ciiv"]].tolist() == pytest.approx([0.049983361] * 2, abs=1e-9)
    assert estimates.se.tsls == pytest.approx(0.016281880, abs=1e-9)
    assert table(tables / "first_stage.tsv").f[0] == pytest.approx(25.904309, abs=1e-6)
    tests = table(tables / "diagnostics.tsv").set_index(["given", "test"])
    n = estimates.n.tsls  # R counts every row, and not those that 11 covariates leave
    assert tests.statistic["all", "sargan"] == pytest.approx(27.832194 * (n - 11) / n, abs=1e-6)


def test_the_mice(tmp_path, shared, bed_library):
    folder = beside_shared(tmp_path, shared)
    few = "analyses={hdl_ldl: {stress_test: {replications: 3}, semi_synthetic: {replications: 3}}}"
    quickly(folder, *CONFIG, "--config", f"genotype_reader={bed_library}", few)
    output = folder / "results/mice"
    assert_as_in_r(output / "hdl_ldl/tables")
    assert {path.name for path in output.iterdir() if path.is_dir()} == {"hdl_ldl", "stored"}
    for path, data in contents(output, "*").items():
        assert b"Synthetic data" not in data, path
        assert b"ldl_imt" not in data, path
    for study in ("stress_test", "semi_synthetic"):
        assert set(table(output / f"hdl_ldl/tables/{study}.tsv").replications) == {3}
    assert "HDL cholesterol" in compile_latex(sorted(output.rglob("*.tex")), tmp_path)[0]


def test_the_mice_from_the_genome_wide_file(tmp_path, shared):
    folder = beside_shared(tmp_path, shared)
    text = (
        (shared / "mice/config.yaml").read_text().replace("hdl_variants.tsv", "hdl.glm.linear.gz")
    )
    (folder / "config.yaml").write_text(
        text + "    stress_test: false\n    semi_synthetic: false\n"
    )
    quickly(folder)
    variants = table(folder / "results/mice/hdl_ldl/tables/harmonization.tsv")
    assert (len(variants), (variants.status == "kept").sum()) == (96, 40)
