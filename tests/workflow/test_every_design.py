"""No design loses a warning, and no rare group voids an analysis or is given away."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed
from scipy import stats

from tests.workflow.support import (
    TEAMIV,
    call,
    quickly,
    snakemake,
    table,
    write_config,
    write_genotypes,
)

N = 2200
BASE = {"exposure": "d", "outcome": "y", "index_variants": "variants.tsv", "methods": ["tsls"]}
MIXTURE = {"methods": ["team_mixture", "tsls"]}


def write_study(folder, analyses, **top):
    rng, person = np.random.default_rng(5), np.arange(N)
    Z = rng.binomial(2, 0.35, (N, 22)).astype(float)
    confounder, noise, other, third = rng.normal(size=(4, N))
    weak = person >= 1800
    d = Z[:, :20].sum(axis=1) * 0.25 * ~weak + confounder
    few = Z[:, :3].sum(axis=1) * 0.5 + other
    lopsided = 2 * Z[:, 0] + 0.2 * Z[:, 1:20].sum(axis=1) + other
    second = Z[:, :20] @ np.linspace(-0.6, 0.6, 20) + third
    wait = rng.exponential(10 * np.exp(-0.3 * confounder))
    people = {
        "d": d,
        "faint": Z[:, :20].sum(axis=1) * 0.028 + confounder,
        "few": few,
        "lopsided": lopsided,
        "second": second,
        "twin": np.where(weak, 2 * d, second),
        "y": confounder + noise,
        "follows_few": 0.22 * few + noise,
        "follows_lopsided": 0.5 * lopsided + noise,
        "both": 0.5 * d + 0.5 * second + noise,
        "level": np.where(weak, "weak", "strong"),
        "size": np.where(person < 3, "tiny", np.where(person < 40, "small", "large")),
        "centre": person % 22,
        "pair": person // 2,
        "clinic": np.where(person < 12, "annex", "main"),
        "sick": (wait < 3) & (person >= 16),
        "one_case": person == 77,
        "start": np.where(person == 500, np.minimum(wait, 3), 0),
        "stop": np.minimum(wait, 3),
        "three": np.where(person < 3, noise, np.nan),
        "three_lack": np.where(person < 3, np.nan, noise),
    }
    Z[weak & (person % 5 == 0), 19] = np.nan
    Z[:, 20], Z[:, 21] = (person >= 12) & (person < 16), person == 900
    names = [f"rs{j + 1}" for j in range(22)]
    people = pd.DataFrame({"IID": write_genotypes(folder, Z, names), **people})
    people.astype({"sick": int, "one_case": int}).to_csv(folder / "people.csv", index=False)
    index = pd.read_csv(folder / "variants.tsv", sep="\t")
    for name, rows in {"variants": range(20), "three": range(3), "rare": range(12, 22)}.items():
        index.loc[rows].to_csv(folder / f"{name}.tsv", sep="\t", index=False)
    (folder / "kin.kin0").write_text("ID1\tID2\tKinship\nperson00000\tperson00001\t0.25\n")
    files = {"genotypes": "cohort", "phenotypes": "people.csv", "studies": False}
    write_config(folder, files | top | {"analyses": {k: BASE | v for k, v in analyses.items()}})
    return folder / "results"


def run(tmp_path, top=(), **keys):
    """The analysis's folder of tables, and the console's text."""
    results = write_study(tmp_path, {"a": keys}, **dict(top))
    quickly(tmp_path)
    return results / "a/tables", call([*TEAMIV, "show"], tmp_path)


def test_a_stratum_has_its_f_its_warnings_and_its_own_call_rates(tmp_path):
    where = {"where": {"level": "weak"}, "min_call_rate": 0.9}
    results = write_study(tmp_path, {"a": {"strata": "level", "min_call_rate": 0.9}, "b": where})
    quickly(tmp_path)
    weak = table(results / "a/tables/strata.tsv").set_index("level").loc["weak"]
    assert weak.n_valid == 19
    assert weak.beta == table(results / "b/tables/estimates.tsv").beta[0]
    assert weak.first_stage_f == table(results / "b/tables/first_stage.tsv").f[0] < 2
    assert "Weak instruments in the stratum weak" in call([*TEAMIV, "show"], tmp_path)
    assert "weak: Weak instruments" in (results / "a/tables/strata.tex").read_text("utf-8")


def test_an_outcome_in_a_list_is_told_that_a_few_variants_carry_it(tmp_path):
    printed = run(tmp_path, exposure="lopsided", outcome=["follows_lopsided"], **MIXTURE)[1]
    assert "A few variants carry the estimate for follows_lopsided" in printed


def test_exposures_that_are_collinear_in_one_stratum_spoil_no_other(tmp_path):
    tables, printed = run(tmp_path, exposure=["d", "twin"], outcome="both", strata="level")
    statuses = table(tables / "strata.tsv").groupby("level").status.unique().map(list)
    assert statuses.to_dict() == {"strong": ["ok"], "weak": ["collinear_exposures"]}
    assert "No estimate in the stratum weak" in printed


def test_few_clusters_hide_no_weakness(tmp_path):
    tables, printed = run(tmp_path, exposure="faint", cluster="centre")
    assert table(tables / "first_stage.tsv").f[0] < 3
    assert "! Weak instruments" in printed
    assert "! Few clusters" in printed


def test_rare_groups_are_left_out_by_name_with_several_exposures_too(tmp_path):
    keys = {"outcome": "sick", "outcome_type": "survival", "time": "stop", "entry": "start"}
    keys |= {"covariates": ["clinic"], "index_variants": ["rare.tsv", "three.tsv"]}
    tables, _ = run(tmp_path, exposure=["d", "second"], **keys, **MIXTURE)
    estimates = table(tables / "estimates.tsv").set_index("method")
    assert (estimates.status == "ok").all()
    assert estimates.note.str.contains("clinic").all()
    assert estimates.note["team_mixture"].str.contains("rs21").all()
    assert table(tables / "sample_flow.tsv").set_index("step").removed["No follow-up time"] == 1


def test_within_families_the_text_and_the_drawn_noise_are_true(tmp_path):
    keys = {"cluster": "pair", "within_family": True, "outcome": "both", "exposure": "second"}
    study = {"semi_synthetic": {"replications": 2}}
    tables, _ = run(tmp_path, {"kinship": "kin.kin0"}, **keys, **study)
    assert "largest set" not in (tmp_path / "results/report.html").read_text("utf-8")
    people, beta = pd.read_csv(tmp_path / "people.csv"), table(tables / "estimates.tsv").beta[0]
    gaps = (people.both - beta * people.second).groupby(people.pair).diff().dropna()
    sigma = table(tables / "semi_synthetic.tsv").sigma[0]
    assert sigma == pytest.approx(np.sqrt(np.mean(gaps**2) / 2))


def test_a_bounded_p_is_not_taken_for_no_evidence(tmp_path):
    outcomes = ["follows_few", "y", "three_lack", "one_case", "stop", "start", "centre"]
    keys = {"exposure": "few", "outcome": outcomes, "index_variants": "three.tsv"}
    tables, printed = run(tmp_path, **keys, **MIXTURE)
    rows = table(tables / "estimates.tsv").query("outcome == 'follows_few'").set_index("method")
    assert rows.p_value["tsls"] < 1e-6 < 0.05 < rows.q_value["team_mixture"]
    assert "no evidence" not in printed
    assert re.search("p is bounded.*the effect on follows_few is clear", printed)
    assert "cannot be very small" in rows.note["team_mixture"]


@pytest.mark.parametrize("keys", [{}, {"strata": "level"}, {"outcome": ["one_case", "y"]}])
def test_min_cell_fits_no_outcome_with_one_case(tmp_path, keys):
    tables, _ = run(tmp_path, {"min_cell": 5}, **{"outcome": "one_case", "methods": ["ols"]} | keys)
    rows = table(tables / ("strata.tsv" if "strata" in keys else "estimates.tsv"))
    assert rows.beta[rows.outcome == "one_case"].isna().all()
    assert "below_min_cell" in set(rows.status)
    if "outcome" not in keys:
        assert table(tables / "variants.tsv").beta_outcome.isna().all()


def test_min_cell_fits_no_variant_with_one_carrier(tmp_path):
    tables, _ = run(tmp_path, {"min_cell": 5}, index_variants="rare.tsv")
    assert not {"rs21", "rs22"} & set(table(tables / "variants.tsv").variant)
    assert table(tables / "harmonization.tsv").reason.tolist()[-2:] == ["few_carriers"] * 2


@pytest.mark.parametrize("keys", [{"strata": "size"}, {"outcome": ["y", "three_lack"]}])
def test_a_masked_size_does_not_follow_from_the_interval(tmp_path, keys):
    tables, _ = run(tmp_path, {"min_cell": 5}, index_variants="three.tsv", **keys)
    rows = table(tables / ("strata.tsv" if "strata" in keys else "estimates.tsv"))
    hidden, shown = rows[rows.n.isna() & rows.beta.notna()], rows[rows.n.notna()]
    assert len(hidden) == len(shown) == 1
    np.testing.assert_allclose((hidden.ci_upper - hidden.beta) / hidden.se, stats.norm.ppf(0.975))
    np.testing.assert_allclose(hidden.p_value, 2 * stats.norm.sf(hidden.beta.abs() / hidden.se))
    quantiles = (shown.ci_upper - shown.beta) / shown.se
    np.testing.assert_allclose(quantiles, stats.t.ppf(0.975, shown.n - 2))


def test_a_log_holds_no_count_that_min_cell_would_mask(tmp_path):
    results = write_study(tmp_path, {"a": {"outcome": "three"}}, min_cell=5)
    assert "3 remain" in snakemake(tmp_path, ok=False)
    log = (results / "a/logs/harmonize.log").read_text("utf-8")
    assert "too few people" in log
    assert not re.search(r"\b(3|2,197|2,200)\b", log)


def test_no_batch_of_an_earlier_run_keeps_its_counts(tmp_path):
    many = {"outcome": ["y", "three_lack"]}
    write_study(tmp_path, {"a": many | {"outcomes_per_job": 1}})
    quickly(tmp_path)
    results = write_study(tmp_path, {"a": many}, min_cell=5)
    quickly(tmp_path)
    for path in (results / "a/stored/phenome_batches").iterdir():
        assert N - 3 not in json.loads(path.read_text("utf-8"))["outcomes"]["__table__"]["n"]


def test_the_second_exposure_is_told_of_its_rival_explanations(tmp_path):
    """Half of its variants show an effect of −0.4, and the other half one of 0.4."""
    results = write_study(tmp_path, {"a": {"exposure": ["d", "second"], **MIXTURE}})
    rng = np.random.default_rng(0)
    Z, strength = open_bed(tmp_path / "cohort.bed").read(), np.tile(np.linspace(0.2, 0.9, 6), 2)
    Z, (confounder, noise, other) = np.nan_to_num(Z[:, :20]), rng.normal(size=(3, N))
    d, second = 0.5 * Z[:, :8].sum(axis=1) + confounder, Z[:, 8:] @ strength + other
    y = 0.5 * d + Z[:, 8:] @ (strength * np.repeat([-0.4, 0.4], 6)) + noise
    people = pd.read_csv(tmp_path / "people.csv").assign(d=d, second=second, y=y)
    people.to_csv(tmp_path / "people.csv", index=False)
    quickly(tmp_path)
    rows = table(results / "estimates.tsv").query("method == 'team_mixture'")
    assert rows.set_shape.tolist() == ["interval", "pieces"]
    assert "Rival explanations (second)" in (results / "report.html").read_text("utf-8")
