"""From each cohort's files to its summary, and from the summaries to a consortium's report."""

import gzip
import json
import subprocess
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm

from teamiv.analysis.masking import masked_cohort
from teamiv.analysis.observed import fit_with_data
from teamiv.analysis.records import CohortRecord, Origin
from teamiv.analysis.summaries.file_format import read_summary, to_bytes
from teamiv.analysis.summaries.pooled import fit_pooled
from teamiv.analysis.summaries.preview import preview
from teamiv.analysis.summaries.sharing import share
from teamiv.cohort import stages
from teamiv.cohort.check import check
from teamiv.config.jobs import FitJob, PoolingJob
from teamiv.config.load import validate
from teamiv.errors import InputError
from teamiv.report.summaries.about import about
from teamiv.report.tables.catalog import tables_of
from teamiv.report.view import View
from tests.workflow import consortium
from tests.workflow.support import browse, compile_latex, quickly, require, table, write_config

PARTS = {"North": slice(0, 2000), "South": slice(2000, 3500), "East": slice(3500, None)}
STORED = Path(__file__).parents[1] / "data/summary_1"


def analysed(folder, keys, name):
    """What the jobs of one analysis do, without Snakemake. It writes NAME.json.gz."""
    config = validate(keys, "the config")
    settings, job = config.sample_settings(name), config.slice(FitJob, name)
    with chdir(folder):
        formed = stages.all_stages(settings)
    record, data = fit_with_data(formed.sample, job, 1, None)
    origin = Origin({"form_sample": settings.model_dump(), "estimate": job.model_dump()})
    cohort = CohortRecord(**masked_cohort(formed.record, config.min_cell), origin=origin)
    view = View(config.presentation(name), cohort, replace(record, origin=origin))
    summary = replace(share(formed.sample, data), about=about(view))
    (folder / f"{name}.json.gz").write_bytes(to_bytes(summary, "test"))
    return view


def pooled(cohorts, **keys):
    config = validate(
        {"analyses": {"a": {"cohorts": {n: str(p) for n, p in cohorts.items()}, **keys}}},
        "the config",
    )
    return fit_pooled(config.slice(PoolingJob, "a"))


def lead(record):
    return record.estimates.query("recommended").iloc[0]


def edited(path, to, change):
    content = json.loads(gzip.decompress(path.read_bytes()))
    change(content)
    to.write_text(json.dumps(content), "utf-8")
    return to


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    root, (Z, people, gwas) = tmp_path_factory.mktemp("consortium"), consortium.draw()
    keys = consortium.write(root / "whole", Z, people, gwas)
    whole = {name: analysed(root / "whole", keys, name) for name in keys["analyses"]}
    for seed, (part, rows) in enumerate(PARTS.items()):
        keys = consortium.write(root / part, Z[rows], people[rows], gwas, seed)
        for name in keys["analyses"]:
            analysed(root / part, keys, name)
    return root, whole


def files(root, name="y"):
    return {part: root / part / f"{name}.json.gz" for part in PARTS}


@pytest.mark.parametrize("name", ["y", "sick", "died"])
def test_three_parts_in_other_codings_pool_to_the_whole(study, name):
    root, whole = study
    record = pooled(files(root, name))
    ours, theirs = (each.estimates.set_index("method") for each in (record, whole[name].fits))
    assert lead(record).method == "guided_mixture"
    assert (record.harmonization.status == "kept").all()
    assert len(record.variants) == consortium.L
    for method in theirs.index:
        assert ours.beta[method] == pytest.approx(theirs.beta[method], abs=0.4 * theirs.se[method])
        assert ours.se[method] == pytest.approx(theirs.se[method], rel=0.25)
    assert ours.status[["team_iv", "sisvive"]].tolist() == ["needs_people"] * 2
    assert record.cohorts.cohort.tolist() == [*PARTS, "all"]
    assert not {"cohorts_disagree", "variants_disagree"} & {f.code for f in record.findings}
    without = pooled({part: path for part, path in files(root, name).items() if part != "East"})
    assert record.cohorts.without_beta[2] == pytest.approx(
        lead(without).beta, abs=0.15 * lead(without).se
    )


def test_a_cohort_with_another_effect_and_a_swapped_variant_is_named(study, tmp_path):
    def change(content):
        content["confounding"][0] -= 0.9
        for variant in content["variants"]:
            variant["beta"][1] -= 0.9 * variant["beta"][0]

    def swap(content):
        variant = max(
            content["variants"][6:],
            key=lambda v: abs(v["beta"][0]) * (v["effect_allele"] + v["other_allele"] not in "ATA"),
        )
        variant["beta"] = [-2 * beta for beta in variant["beta"]]
        swapped.append(variant["id"])

    cohorts, swapped = files(study[0]), []
    record = pooled(cohorts | {"South": edited(cohorts["South"], tmp_path / "s.json", change)})
    (finding,) = (f for f in record.findings if f.code == "cohorts_disagree")
    assert finding.fields["cohort"] == "South"
    assert record.cohorts.deviation[1] == pytest.approx(
        -0.9, abs=3 * record.cohorts.deviation_se[1]
    )
    record = pooled(cohorts | {"South": edited(cohorts["South"], tmp_path / "s.json", swap)})
    assert record.variant_heterogeneity.query("disagree").variant.unique().tolist() == swapped


def test_variants_that_some_cohorts_lack_or_whose_strand_is_unknown(study, tmp_path):
    Z, people, gwas = consortium.draw()
    keys = consortium.write(tmp_path, Z[3500:, 3:], people[3500:], gwas[3:], 7)
    analysed(tmp_path, keys, "y")
    unsure = edited(
        tmp_path / "y.json.gz",
        tmp_path / "e.json",
        lambda c: c["variants"][3].update(frequency=0.48),
    )
    record = pooled(files(study[0]) | {"East": unsure}, exclude_variants=["rs24"])
    dropped = record.harmonization.query("status == 'dropped'").groupby("reason").variant.unique()
    assert dropped.map(list).to_dict() == {"excluded": ["rs24"], "strand_unresolved": ["rs7"]}
    assert record.cohorts.n_variants.tolist() == [23, 23, 19, 23]
    assert lead(record).beta == pytest.approx(lead(study[1]["y"].fits).beta, abs=lead(record).se)


def test_weights_from_a_named_gwas_equal_those_in_the_summaries(study):
    root = study[0]
    own, named = (
        pooled(files(root), **keys).estimates.set_index("method").beta
        for keys in ({}, {"index_variants": str(root / "East/gwas.tsv")})
    )
    assert named.allele_score == pytest.approx(own.allele_score, rel=1e-6)
    assert lead(pooled(files(root), gwas_overlap=True)).method == "team_mixture"


def test_a_gwas_made_of_the_consortium_is_seen_only_in_the_pool(study, tmp_path):
    root, whole = study
    effects = tables_of(whole["y"], ["gwas_exposure"])["gwas_exposure"].data
    effects.to_csv(tmp_path / "own.tsv", sep="\t", index=False)
    record = pooled(files(root), index_variants=str(tmp_path / "own.tsv"))
    assert record.checks.verdict.tolist() == ["warning"]
    assert lead(record).method == "team_mixture"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda c: c["exposures"][0].update(unit="mmol/L"),
            "unit is mg/dL in North and mmol/L in East",
        ),
        (lambda c: c["outcome"].update(sd=40), "their units differ"),
        (
            lambda c: c["outcome"].update(transform="log"),
            "transform is none in North and log in East",
        ),
        (
            lambda c: c["outcome"].update(scale="log_odds_ratio"),
            "a difference in North and a log odds",
        ),
        (lambda c: c.update(format_version=2), "summary format 2, and this teamiv reads format 1"),
        (lambda c: c.update(format="other"), "is no cohort summary"),
        (lambda c: c.update(not_poolable="it is a test"), "nothing to pool, as it is a test"),
        (lambda c: c.pop("people"), "its field people is missing"),
        (lambda c: c["variants"].pop(), "do not fit together"),
        (lambda c: c["correlation"][3].__setitem__(1, 7), "do not fit together"),
        (lambda c: c["variants"][0].update(se=[0, 1]), "do not fit together"),
    ],
)
def test_files_that_cannot_be_pooled(study, tmp_path, change, message):
    cohorts = files(study[0])
    with pytest.raises(InputError, match=message):
        pooled(cohorts | {"East": edited(cohorts["East"], tmp_path / "e.json", change)})


def test_the_same_cohort_twice_and_a_file_cut_short(study, tmp_path):
    Z, people, gwas = consortium.draw()
    analysed(tmp_path, consortium.write(tmp_path, Z[20:2000], people[20:2000], gwas, 9), "y")
    with pytest.raises(InputError, match="North and Again hold the same people"):
        pooled(files(study[0]) | {"Again": tmp_path / "y.json.gz"})
    (tmp_path / "cut.gz").write_bytes((tmp_path / "y.json.gz").read_bytes()[:-9])
    with pytest.raises(InputError, match="damaged or cut short"):
        pooled({"North": tmp_path / "cut.gz"})


def test_a_summary_under_min_cell_counts_no_small_group(tmp_path):
    Z, people, gwas = consortium.draw()
    Z[:, 10:13] = 0
    Z[:3, 10], Z[:60, 11], Z[58:130, 12], Z[0, 11] = 1, 1, 1, 2
    keys = consortium.write(tmp_path, Z, people, gwas.drop(columns="eaf"), covariates=[])
    exact = lead(analysed(tmp_path, keys | {"min_cell": 5}, "y").fits)
    text = gzip.decompress((tmp_path / "y.json.gz").read_bytes()).decode()
    variants = {variant["id"]: variant for variant in json.loads(text)["variants"]}
    assert "SYN" not in text
    assert "rs11" not in variants  # three carriers
    # Neither the one homozygote nor the two joint carriers can be worked out.
    assert variants["rs12"]["dosage_sd"] == 0.12
    assert variants["rs12"]["frequency"] == 0.01
    assert read_summary(tmp_path / "y.json.gz").effects.correlation[10, 11] == 0
    assert lead(pooled({"A": tmp_path / "y.json.gz"})).beta == pytest.approx(
        exact.beta, abs=0.2 * exact.se
    )


def test_summaries_of_format_1_still_pool():
    record = pooled({path.stem: path for path in sorted(STORED.glob("*.json.gz"))})
    assert record.estimates.set_index("method").beta.allele_score == pytest.approx(
        0.382229, rel=1e-5
    )


@pytest.mark.parametrize("name", ["y", "sick"])
def test_the_exported_effects_equal_plink2s(study, name):
    root, whole = study
    for role, trait in (("exposure", "d"), ("outcome", name)):
        command = [require("plink2"), "--bfile", "cohort", "--glm", "hide-covar", "no-firth", "--1"]
        command += ["--pheno", "plink.tsv", "--pheno-name", trait, "--covar", "plink.tsv"]
        people = table(root / "whole/people.tsv")
        people.assign(FID=people.IID)[["FID", *people]].to_csv(
            root / "whole/plink.tsv", sep="\t", index=False
        )
        subprocess.run(
            [*command, "--covar-name", "age", "--out", trait],
            cwd=root / "whole",
            check=True,
            capture_output=True,
        )
        theirs = table(next((root / "whole").glob(f"{trait}.*.glm.*")))
        ours = tables_of(whole[name], [f"gwas_{role}"])[f"gwas_{role}"].data.reset_index()
        beta, se = (
            (np.log(theirs.OR), theirs["LOG(OR)_SE"])
            if "OR" in theirs
            else (theirs.BETA, theirs.SE)
        )
        assert ours.effect_allele.tolist() == theirs.A1.tolist()
        assert ours.samplesize.tolist() == theirs.OBS_CT.tolist()
        assert ours.beta.tolist() == pytest.approx(beta.tolist(), abs=2e-5)
        assert ours.se.tolist() == pytest.approx(se.tolist(), rel=2e-4)
        assert ours.pval.tolist() == pytest.approx(theirs.P.tolist(), rel=0.01)


def test_effects_are_exported_where_the_events_are_too_few_for_a_joint_fit(tmp_path):
    Z, people, gwas = consortium.draw()
    people["sick"] = ((np.nan_to_num(Z[:, 0], nan=1) == 0) & (np.arange(len(Z)) < 40)) * 1
    view = analysed(tmp_path, consortium.write(tmp_path, Z, people, gwas), "sick")
    ours = tables_of(view, ["gwas_outcome"])["gwas_outcome"].data
    assert np.isnan(ours.beta.iloc[0])  # no case carries it
    X = sm.add_constant(np.column_stack([Z[:, 1], people.age]))
    theirs = sm.Logit(people.sick, X, missing="drop").fit(disp=0)
    assert ours.beta.iloc[1] == pytest.approx(theirs.params.iloc[1], abs=1e-3)
    with pytest.raises(InputError, match="nothing to pool, as its sample allowed no fit"):
        pooled({"A": tmp_path / "sick.json.gz"})


def test_the_exported_hazard_ratios_equal_statsmodels(study):
    Z, people, _ = consortium.draw()
    ours = tables_of(study[1]["died"], ["gwas_outcome"])["gwas_outcome"].data.iloc[2]
    X = np.column_stack([np.nan_to_num(Z[:, 2], nan=np.nanmean(Z[:, 2])), people.age])
    theirs = sm.PHReg(people.years, X, people.died, ties="efron").fit()
    assert (ours.beta, ours.se) == pytest.approx((theirs.params[0], theirs.bse[0]), rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cohorts": ["a.gz"]}, "name each cohort"),
        (
            {"cohorts": {"A": "a.gz"}, "covariates": ["age"]},
            "`covariates` has no use in an analysis that pools",
        ),
        (
            {"cohorts": {"A": "a.gz"}, "methods": ["ivv"]},
            "analyses.a.methods.0`: there is no method",
        ),
        ({"outcome_gwas": "b.tsv", "outcome": "y"}, "has two GWAS and no `exposure`"),
    ],
)
def test_keys_that_do_not_go_with_summaries(keys, message):
    with pytest.raises(InputError, match=message):
        validate({"analyses": {"a": keys}}, "the config")


def test_a_run_that_pools_its_own_summary_with_others(study, tmp_path):
    Z, people, gwas = consortium.draw()
    keys = consortium.write(tmp_path, Z[:2000], people[:2000], gwas)
    cohorts = {"<b>North</b> & 100%": "results/sick/summary.json.gz"}
    cohorts |= {part: str(files(study[0], "sick")[part]) for part in ("South", "East")}
    keys["analyses"] = {"sick": keys["analyses"]["sick"], "all": {"cohorts": cohorts}}
    write_config(tmp_path, keys)
    assert "pool_cohorts" in quickly(tmp_path)
    with chdir(tmp_path):
        text, ok = check(validate(keys, "the config"), of_summaries=preview)
    assert ok
    assert "South: 1,500 people and 24 variants" in text
    rows = table(tmp_path / "results/all/tables/cohorts.tsv")
    own = table(tmp_path / "results/estimates.tsv").query("recommended").set_index("analysis")
    assert rows.beta[0] == pytest.approx(own.beta["sick"], abs=0.15 * own.se["sick"])
    assert (rows.beta[3], own.n["all"], own.scale["all"]) == (
        own.beta["all"],
        4500,
        "log_odds_ratio",
    )
    page, _ = browse(tmp_path / "results/report.html")
    assert "in 3 cohorts of 4,500 people" in page
    printed, log = compile_latex(sorted(tmp_path.glob("results/all/tables/*.tex")), tmp_path)
    assert "<b>North</b> & 100%" in printed
    assert "Overfull" not in log
