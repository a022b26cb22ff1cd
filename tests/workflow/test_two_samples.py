"""Two-sample MR from two GWAS files, alone or beside a cohort."""

from contextlib import chdir
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import teamiv
from teamiv.analysis.summaries.two_samples import fit_two_samples
from teamiv.cohort.two_samples.pairing import of_two_gwas
from teamiv.config.jobs import TwoGwasJob
from teamiv.config.load import validate
from teamiv.errors import InputError
from teamiv.wording import text_of
from tests.workflow import consortium
from tests.workflow.support import browse, quickly, table, write_config


@pytest.fixture
def gwas():
    """The exposure's and the outcome's, of variants that are far apart."""
    exposure, rng = consortium.draw()[2], np.random.default_rng(1)
    exposure = exposure.assign(chr=np.arange(24) % 22 + 1, pos=np.arange(1, 25) * 3_000_000)
    return exposure, exposure.assign(beta=0.4 * exposure.beta + rng.normal(0, 0.01, 24), se=0.01)


def fit(folder, exposure, outcome, **keys):
    for name, frame in (("exposure", exposure), ("outcome", outcome)):
        if frame is not None:
            frame.to_csv(folder / f"{name}.tsv", sep="\t", index=False)
    keys |= {"outcome_gwas": "outcome.tsv"} | (
        {} if exposure is None else {"index_variants": "exposure.tsv"}
    )
    job = validate({"analyses": {"a": keys}}, "the config").slice(TwoGwasJob, "a")
    with chdir(folder):
        return fit_two_samples(partial(of_two_gwas, job), ["ivw", "team_mixture"], 1, job.region)


def ivw(exposure, outcome, **options):
    effects = (
        frame[column].to_numpy() for frame in (exposure, outcome) for column in ("beta", "se")
    )
    result = teamiv.two_sample(*effects, method="ivw", **options)
    return pytest.approx((result.beta, result.se))


def estimate(record):
    return tuple(record.estimates.set_index("method").loc["ivw", ["beta", "se"]])


def reasons(record):
    return record.harmonization.query("status == 'dropped'").set_index("variant").reason.to_dict()


@pytest.mark.parametrize("seed", range(3))
def test_any_coding_strand_and_order_gives_the_same_estimate(tmp_path, gwas, seed):
    swaps, flips = np.random.default_rng(seed).random((2, 2, 24)) < 0.5
    exposure, outcome = (consortium.recoded(*each) for each in zip(gwas, swaps, flips, strict=True))
    others = outcome.assign(rsid=outcome.rsid + "99", pos=outcome.pos + 77)
    outcome = pd.concat([outcome, others, outcome[:2]]).sample(frac=1, random_state=seed)
    if seed == 1:  # found by position alone, with odds ratios and p-values
        p = 2 * pd.Series(outcome.beta / outcome.se).abs().map(norm.sf)
        outcome = outcome.assign(OR=np.exp(outcome.beta), P=p).drop(columns=["rsid", "beta", "se"])
    record = fit(tmp_path, exposure, outcome)
    assert estimate(record) == ivw(*gwas)
    assert record.about["outcome_type"] == ("binary" if seed == 1 else "")


def test_palindromic_variants_need_their_strand(tmp_path, gwas):
    exposure, outcome = gwas
    palindromic = exposure.other_allele.eq("T") & exposure.effect_allele.eq("A")
    record = fit(tmp_path, exposure, outcome.drop(columns="eaf"))
    assert reasons(record) == dict.fromkeys(exposure.rsid[palindromic], "strand_unresolved")
    assert estimate(record) == ivw(exposure[~palindromic], outcome[~palindromic])
    assert estimate(fit(tmp_path, exposure, outcome.drop(columns="eaf"), same_strand=True)) == ivw(
        *gwas
    )
    outcome.loc[2, "eaf"], outcome.loc[0, "other_allele"] = 0.47, "C"
    assert reasons(fit(tmp_path, exposure, outcome[:-1])) == {
        "rs1": "allele_mismatch",
        "rs3": "strand_unresolved",
        "rs24": "not_found",
    }


def test_linkage_comes_from_a_panel_or_else_only_distant_variants_are_kept(tmp_path, gwas):
    Z, people, placed = consortium.draw()
    exposure, outcome = (each.assign(chr=placed.chr, pos=placed.pos) for each in gwas)
    record = fit(tmp_path, exposure, outcome)
    assert list(reasons(record).values()) == ["too_near"] * 12
    assert "over 1 Mb apart" in " ".join(map(text_of, record.findings[:3]))
    consortium.write(tmp_path, Z, people, placed, coding=3)
    filled = np.where(np.isnan(Z), np.nanmean(Z, axis=0), Z)
    correlation = np.corrcoef(filled.T) * (placed.chr.to_numpy()[:, None] == placed.chr.to_numpy())
    assert estimate(fit(tmp_path, exposure, outcome, linkage_panel="cohort")) == ivw(
        *gwas, correlation=correlation
    )
    assert list(
        reasons(fit(tmp_path, exposure, outcome, linkage_panel="cohort", max_r2=0.2)).values()
    ) == ["correlated"]
    unplaced = (each.drop(columns=["chr", "pos"]) for each in gwas)
    assert any(
        f.is_warning and "taken as independent" in text_of(f)
        for f in fit(tmp_path, *unplaced).findings
    )


def test_twosamplemrs_harmonized_table(tmp_path, gwas):
    sides = [
        each.drop(columns=["rsid", "chr", "pos"])
        .assign(eaf=0.5, pval=1e-9, id="x")
        .add_suffix(f".{role}")
        .assign(**{role: role.upper()})
        for each, role in zip(gwas, ("exposure", "outcome"), strict=True)
    ]
    harmonized = pd.concat(sides, axis=1).assign(SNP=gwas[0].rsid, mr_keep=np.arange(24) > 0)
    harmonized["pval.outcome"] = 2 * (gwas[1].beta / gwas[1].se).abs().map(norm.sf)
    harmonized["pval.exposure"] = 2 * (gwas[0].beta / gwas[0].se).abs().map(norm.sf)
    record = fit(tmp_path, None, harmonized)
    assert estimate(record) == ivw(gwas[0][1:], gwas[1][1:])
    assert record.about["outcome_trait"] == "OUTCOME"
    with pytest.raises(InputError, match="holds several traits"):
        fit(tmp_path, None, pd.concat([harmonized, harmonized.assign(outcome="other")]))


def test_one_variant_gives_its_ratio_and_a_warning(tmp_path, gwas):
    record = fit(tmp_path, gwas[0][:1], gwas[1])
    assert record.estimates.query("recommended").beta.tolist() == pytest.approx(
        [gwas[1].beta[0] / gwas[0].beta[0]]
    )
    assert "few_variants" in {finding.code for finding in record.findings}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns="beta"), "no column of effects; name it with `outcome_columns"),
        (lambda t: t.assign(z=t.beta / t.se).drop(columns=["beta", "se"]), "no effect in any unit"),
        (lambda t: t.assign(rsid="rs" + t.pos.astype(str), pos=7), "no variant is left to pair"),
        (lambda t: t.assign(beta="high"), "another column under `outcome_columns`"),
    ],
)
def test_outcome_files_that_cannot_be_used(tmp_path, gwas, change, message):
    with pytest.raises(InputError, match=message):
        fit(tmp_path, gwas[0], change(gwas[1]))


def test_a_plain_gwas_cannot_be_both_sides(tmp_path, gwas):
    with pytest.raises(InputError, match="would be both GWAS"):
        fit(tmp_path, None, gwas[1])


def test_a_run_beside_a_cohort_and_alone(tmp_path, gwas):
    Z, people, exposure = consortium.draw()
    outcome = gwas[1].assign(chr=exposure.chr, pos=exposure.pos)
    keys = consortium.write(tmp_path, Z, people, exposure, coding=1)
    outcome.to_csv(tmp_path / "outcome.tsv", sep="\t", index=False)
    both = {
        "index_variants": "gwas.tsv",
        "outcome_gwas": "outcome.tsv",
        "gwas_units": {"exposure": "SD"},
    }
    alone = both | {
        "linkage_panel": "cohort",
        "outcome_gwas_type": "binary",
        "labels": {"exposure": "BMI"},
    }
    keys["analyses"] = {"beside": keys["analyses"]["y"] | both, "alone": alone}
    write_config(tmp_path, keys)
    quickly(tmp_path)
    beside, alone, own = (
        table(tmp_path / f"results/{path}.tsv").set_index("method")
        for path in (
            "beside/tables/two_sample",
            "alone/tables/estimates",
            "beside/tables/estimates",
        )
    )
    assert list(beside) == list(own)
    assert beside.beta.ivw == pytest.approx(alone.beta.ivw, abs=0.01 * alone.se.ivw)
    assert alone.ratio.team_mixture == pytest.approx(np.exp(0.4), rel=0.1)
    assert alone.status.team_iv == "needs_people"
    page, _ = browse(tmp_path / "results/report.html")
    assert "for y (GWAS units) per SD of d" in page
    assert "raising BMI by one SD multiplies the odds" in page
