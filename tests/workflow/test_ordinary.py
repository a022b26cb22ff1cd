"""Ordinary studies: many weak variants, one or two, one locus, and a score with no genotypes."""

import shutil

import numpy as np
import pandas as pd
import pytest

import teamiv
from teamiv.analysis.preview import preview
from teamiv.analysis.records import FitRecord
from teamiv.cohort.check import check
from teamiv.config import load_config
from teamiv.config.load import validate
from teamiv.errors import InputError
from teamiv.jobs.formats import read_record
from tests.analysis.test_one_path import alone
from tests.workflow.support import compile_latex, quickly, table, write_config, write_genotypes

N, L = 2500, 40
NAMES = [f"rs{j + 1}" for j in range(L)]
FEW = {"replications": 2, "methods": ["allele_score", "guided_mixture"]}
BASE = {"exposure": "d", "outcome": "y", "covariates": "age", "index_variants": "gwas.tsv"}
ANALYSES = {
    "weak": {"stress_test": FEW | {"rho_d": 0.3, "pseudo_instruments": 4}, "semi_synthetic": FEW},
    "one": {"index_variants": "variants.tsv", "region": "1:1-1", "semi_synthetic": FEW},
    "locus": {"region": "1:1-5", "outcome": "sick"},
    "many": {"outcome": ["y", "sick", "gappy"], "methods": [*FEW["methods"], "weighted_median"]},
}


def write_people(folder):
    """The first five variants are in linkage, and the first is strong."""
    rng = np.random.default_rng(19)
    Z = rng.binomial(2, 0.35, (N, L)).astype(float)
    Z[:, 1:5] = np.where(rng.random((N, 4)) < 0.7, Z[:, :1], Z[:, 1:5])
    gamma = np.append(0.2, rng.uniform(0.02, 0.06, L - 1))
    age, confounder, noise = rng.normal(size=(3, N))
    d = Z @ gamma + confounder
    y = 0.4 * d + 0.6 * confounder + noise
    ids = write_genotypes(folder, Z, NAMES)
    weights = np.cov(Z.T) @ gamma / Z.var(axis=0, ddof=1)
    index = table(folder / "variants.tsv")
    index.assign(beta=weights).to_csv(folder / "gwas.tsv", sep="\t", index=False)
    here = [np.polyfit(z, d, 1)[0] for z in Z.T]
    index.assign(beta=here).to_csv(folder / "same_people.tsv", sep="\t", index=False)
    people = pd.DataFrame({"IID": ids, "d": d, "y": y, "age": age, "sick": (y > 1.5) * 1})
    people = people.assign(gappy=people.y.mask(people.index < 2), sex=people.index % 2)
    people.to_csv(folder / "people.csv", index=False)
    scores = pd.DataFrame({"#IID": ids, "ALLELE_CT": 2 * L, "SCORE1_AVG": Z @ weights / (2 * L)})
    scores[::-1].to_csv(folder / "pgs.sscore", sep="\t", index=False)
    return people, Z, weights


def config_of(analyses, **top):
    cohort = {"genotypes": "cohort", "phenotypes": "people.csv", "studies": False}
    cohort["variables"] = {"sick": {"outcome_type": "binary"}}
    return cohort | top | {"analyses": {name: BASE | keys for name, keys in analyses.items()}}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ordinary")
    arrays = write_people(folder)
    write_config(folder, config_of(ANALYSES, min_cell=5))
    quickly(folder)
    return folder, *arrays


def read(study, analysis, name="estimates"):
    return table(study[0] / f"results/{analysis}/tables/{name}.tsv")


def warnings(study, analysis):
    return set(read(study, analysis, "findings").query("severity == 'warning'").code)


def test_one_row_is_recommended_by_the_design(study):
    rows = table(study[0] / "results/estimates.tsv").query("recommended")
    assert sorted(zip(rows.analysis, rows.method, strict=True)) == [
        ("locus", "allele_score"),
        *[("many", "guided_mixture")] * 3,
        ("one", "allele_score"),
        ("weak", "guided_mixture"),
    ]
    assert "few_variants" in warnings(study, "one")
    assert "one_locus" in warnings(study, "locus")


def test_the_score_and_its_power_are_those_of_the_arrays(study):
    _, people, Z, weights = study
    fit = teamiv.allele_score(people.y, people.d, Z, people.age, weights=weights)
    row = read(study, "weak").set_index("method").loc["allele_score"]
    np.testing.assert_allclose([row.beta, row.ci_lower, row.ci_upper], [fit.beta, *fit.conf_int()])
    power = read(study, "weak", "power").iloc[0]
    np.testing.assert_allclose([power.r2, power.f, power.n_variants], [fit.r2, fit.f, L])
    usual = 2.8 * people.y.std() / people.d.std() / np.sqrt(N * fit.r2)
    assert power.detectable_effect == pytest.approx(usual, rel=0.01)


def test_weak_variants_mark_the_methods_that_they_bias_and_raise_no_alarm(study):
    rows = read(study, "weak").set_index("method")
    unmarked = {"ols", "team_mixture", "guided_mixture", "allele_score"}
    assert set(rows.index[~rows.weak_bias]) == unmarked
    assert warnings(study, "weak") == {"ignores_selection"}
    assert "in linkage" in rows.note.ivw
    page = (study[0] / "results/report.html").read_text("utf-8")
    assert "other estimates that allow for invalid" not in page


def test_one_variant_gives_the_wald_ratio_and_the_others_say_why_not(study):
    _, people, Z, _ = study
    rows = read(study, "one").set_index("method")
    expected = teamiv.tsls(people.y, people.d, Z[:, 0], people.age).beta
    assert rows.beta.allele_score == pytest.approx(expected)
    assert set(rows.status) == {"ok", "needs_more_instruments"}
    assert not rows.weak_bias.any()


def test_sisvives_interval_on_a_disease_is_marked(study):
    assert read(study, "locus").set_index("method").interval_basis.sisvive == "given_selection"


def test_both_studies_run_the_new_methods_and_pseudo_snps_enter_the_score(study):
    stress = read(study, "weak", "stress_test").set_index("method")
    assert not stress.failures.any()
    assert not read(study, "weak", "semi_synthetic").failures.any()
    observed = read(study, "weak").set_index("method").loc["allele_score"]
    assert stress.mean_beta.allele_score > observed.ci_upper


def test_a_masked_size_does_not_follow_from_the_score(study):
    power = read(study, "many", "power").set_index("outcome")
    assert power.loc["gappy", ["n", "r2", "f", "detectable_effect"]].isna().all()
    assert power.detectable_ratio.sick == pytest.approx(np.exp(power.detectable_effect.sick))
    row = read(study, "many").set_index(["outcome", "method"]).loc["gappy", "allele_score"]
    assert round(row.ci_lower, 2) == pytest.approx(row.ci_lower, abs=1e-12)


def test_the_tables_compile(study, tmp_path):
    paths = [
        study[0] / f"results/{a}/tables/{t}.tex" for a in ANALYSES for t in ("power", "estimates")
    ]
    text, log = compile_latex(paths, tmp_path)
    assert "2SLS§" in text.replace(" ", "")
    assert "Overfull" not in log


def test_a_score_needs_no_genotypes(study, tmp_path):
    folder, people, Z, weights = study
    scored = {"exposure": "d", "covariates": "age", "score": "SCORE1_AVG"}
    analyses = {"a": scored | {"outcome": "y", "strata": "sex"}}
    analyses["b"] = scored | {"outcome": ["y", "sick"]}
    phenotypes = [str(folder / name) for name in ("people.csv", "pgs.sscore")]
    write_config(tmp_path, {"phenotypes": phenotypes, "min_cell": 5, "analyses": analyses})
    quickly(tmp_path)
    rows = table(tmp_path / "results/estimates.tsv").query("recommended and outcome == 'y'")
    expected = teamiv.allele_score(people.y, people.d, Z, people.age, weights=weights).beta
    assert rows.method.tolist() == ["allele_score"] * 2
    np.testing.assert_allclose(rows.beta, expected, rtol=1e-6)
    assert table(tmp_path / "results/a/tables/strata.tsv").query("recommended").beta.count() == 2
    text, ok = check(load_config([tmp_path / "config.yaml"]), power=preview)
    assert ok
    assert text.count("80% power for an effect of") == 3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"score": "s"}, "`index_variants` is for variants"),
        ({"index_variants": None}, "`index_variants` is missing"),
        ({"index_variants": None, "score": ["s", "t"]}, "one column for each exposure"),
    ],
)
def test_an_analysis_has_variants_or_a_score(keys, message):
    with pytest.raises(InputError, match=message):
        validate(config_of({"a": keys}), "the config")


@pytest.mark.parametrize(
    ("keys", "method", "warning"),
    [
        ({"gwas_overlap": True}, "team_mixture", "gwas_overlap"),
        ({"index_variants": "same_people.tsv"}, "team_mixture", "overlap_seen"),
        ({"index_variants": "same_people.tsv", "gwas_overlap": False}, "guided_mixture", None),
        ({"index_variants": "variants.tsv"}, "team_mixture", "weak_instruments"),
        ({"index_variants": "variants.tsv", "region": "1:1-5"}, "tsls", "one_locus"),
        ({"region": ["1:1-1", "1:9-9"]}, "allele_score", "few_variants"),
        ({"region": ["1:1-5", "1:9-9", "1:20-30"]}, "guided_mixture", None),
    ],
)
def test_the_rule_for_the_recommended_row(study, monkeypatch, keys, method, warning):
    monkeypatch.chdir(study[0])
    methods = {"methods": ["tsls", "allele_score", "guided_mixture", "team_mixture"]}
    record = alone(validate(config_of({"a": keys | methods}), "the config"))
    assert record.estimates.query("recommended").method.tolist() == [method]
    codes = {finding.code for finding in record.findings if finding.is_warning}
    assert warning in codes if warning else not codes & {"one_locus", "overlap_seen"}


def test_strata_inherit_the_overlap_that_only_the_whole_sample_shows(study, tmp_path):
    keys = {"index_variants": "same_people.tsv", "strata": "sex"}
    keys["methods"] = ["guided_mixture", "team_mixture"]
    folder = shutil.copytree(study[0], tmp_path / "study", ignore=shutil.ignore_patterns("results"))
    write_config(folder, config_of({"a": keys}))
    quickly(folder, "--until", "estimate_strata")
    strata = read_record(folder / "results/a/stored/strata.json", FitRecord)
    assert strata.estimates.query("recommended").method.tolist() == ["team_mixture"] * 2
