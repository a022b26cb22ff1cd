"""The GWAS's effects reach the sample as weights per counted allele, however they are written."""

import numpy as np
import pytest
from scipy import stats

from teamiv.io.loci import complement
from tests.cohort.builder import Cohort, plink
from tests.cohort.test_lifting import SIZE, block, chain
from tests.cohort.test_proxies import add, split_off_panel

BETA = np.array([0.31, -0.22, 0.25, 0.4, -0.28, 0.35])
EAF = np.array([0.3, 0.25, 0.35, 0.2, 0.33, 0.28])
SE = 1 / np.sqrt(2 * EAF * (1 - EAF) * 3000)


@pytest.fixture
def cohort(tmp_path):
    cohort = Cohort(tmp_path, n=200)
    cohort.index = cohort.index.assign(beta=BETA, eaf=EAF, p=2 * stats.norm.sf(abs(BETA / SE)))
    return cohort


def score(result, exposure=0):
    return result.sample.dosages @ np.nan_to_num(result.raw.weights[0, :, exposure])


def assert_score(result, expected, exposure=0):
    """Up to its unit and zero, which change no estimate."""
    assert np.corrcoef(score(result, exposure), expected)[0, 1] == pytest.approx(1, abs=1e-9)


def swapped(index):
    changes = {"effect_allele": index.other_allele, "other_allele": index.effect_allele}
    return index.assign(beta=-index.beta, eaf=1 - index.eaf, **changes)


def other_strand(index):
    return index.assign(**{k: index[k].map(complement) for k in ("effect_allele", "other_allele")})


def catalog(index, units="unit", study="1"):
    words = np.where(index.beta < 0, "decrease", "increase")
    units = np.broadcast_to(units, len(index))
    columns = {
        "PUBMEDID": study,
        "STRONGEST SNP-RISK ALLELE": index.rsid + "-" + index.effect_allele,
        "P-VALUE": index.p,
        "OR or BETA": index.beta.abs(),
        "95% CI (TEXT)": [f"[0.1-0.5] {u} {w}" for u, w in zip(units, words, strict=True)],
    }
    return index[["rsid"]].rename(columns={"rsid": "SNPS"}).assign(**columns)


def instead(index, **columns):
    return index.drop(columns="beta").assign(**columns)


CODINGS = {
    "swapped": swapped,
    "other strand": other_strand,
    "both": lambda index: other_strand(swapped(index)),
    "odds ratios": lambda index: instead(index, OR=np.exp(BETA)),
    "odds ratios as Effect, with SEs": lambda index: instead(index, Effect=np.exp(BETA), SE=SE),
    "odds ratios as Effect": lambda index: instead(index, Effect=np.exp(BETA)),
    "odds ratios as beta, with SEs": lambda index: instead(index, beta=np.exp(BETA), SE=SE),
    "betas near one as Effect": lambda index: index.where(
        index.beta > 0, swapped(index), axis=0
    ).pipe(instead, Effect=3 * abs(BETA)),
    "z": lambda index: instead(index, Zscore=BETA / SE),
    "z as Effect": lambda index: instead(index, Effect=BETA / SE),
    "z with MAF": lambda index: instead(index, Z=BETA / SE).rename(columns={"eaf": "MAF"}),
    "z with SEs": lambda index: instead(index, Z=BETA / SE, SE=SE).drop(columns="eaf"),
    "PGS Catalog": lambda index: index.drop(columns=["p", "eaf", "other_allele"]).rename(
        columns={"beta": "effect_weight", "rsid": "rsID", "chr": "chr_name", "pos": "chr_position"}
    ),
    "GWAS Catalog": catalog,
}


@pytest.mark.parametrize("coding", CODINGS)
def test_no_coding_changes_the_score(cohort, coding):
    cohort.index = CODINGS[coding](cohort.index)
    assert_score(cohort.run(), BETA @ cohort.calls)


def test_the_score_is_plink2s_also_with_missing_calls(cohort):
    cohort.calls[0, :9] = np.nan
    for site in cohort.sites:
        site[0] = 1  # plink2 needs each chromosome in one piece
    cohort.index["chr"] = 1
    cohort.index.iloc[::2] = swapped(cohort.index).iloc[::2]
    result, out = cohort.unrelated().run(), cohort.path("plink")
    flags = [cohort.path("index.tsv"), 1, 4, 7, "header", "cols=scoresums"]
    plink("--bfile", cohort.path("geno"), "--score", *flags, "--out", out)
    theirs = np.loadtxt(f"{out}.sscore", usecols=1)
    np.testing.assert_allclose(score(result), theirs, atol=1e-5)


def test_a_lifted_palindrome_on_a_reversed_block_keeps_its_sign(cohort):
    cohort.sites[0][3:] = "A", "T"
    cohort.index.loc[0, ["effect_allele", "other_allele"]] = "A", "T"
    cohort.index = other_strand(cohort.index).assign(rsid=".", pos=SIZE + 1 - cohort.index.pos)
    path = chain(cohort, block(1, 0, 1, 0, SIZE, "-") + block(2, 0, 2, 0, SIZE, "-"))
    assert_score(cohort.run(chain=path), BETA @ cohort.calls)


@pytest.mark.parametrize("unlike", [0, 6])
def test_a_proxy_gets_the_effect_that_a_gwas_would_find_for_it(cohort, unlike):
    add(cohort, "proxy", 1001, unlike=unlike, opposite=True)
    slope = np.polyfit(2 - cohort.calls[-1], cohort.calls[0], 1)[0]
    weights = cohort.run(proxies=split_off_panel(cohort)).raw.weights[0, :, 0]
    assert weights[0] == pytest.approx(BETA[0] * slope, rel=0.03 if unlike else 1e-6)
    np.testing.assert_array_equal(weights[1:], BETA[1:])


def test_a_palindrome_has_a_weight_only_if_its_strand_can_be_told(cohort):
    cohort.sites[0][3:] = "A", "T"
    cohort.index.loc[0, ["effect_allele", "other_allele"]] = "T", "A"  # on the other strand
    assert_score(cohort.run(), BETA @ cohort.calls)
    cohort.index.loc[0, "eaf"] = 0.5
    result = cohort.run()
    assert_score(result, BETA[1:] @ cohort.calls[1:])
    assert np.isnan(result.row(0).weight)
    assert "1 instrument (rs1) got no weight, as the strand" in result.notes


def test_a_dominant_weight_is_not_taken_per_allele(cohort):
    cohort.index["is_dominant"] = ["TRUE", *["FALSE"] * 5]
    assert_score(cohort.run(), BETA[1:] @ cohort.calls[1:])


UNCLEAR = {
    "with a known direction": lambda index: catalog(index).assign(**{"95% CI (TEXT)": "[NR]"}),
    "variant_columns: {odds_ratio: Effect}": lambda index: instead(index, Effect=np.exp(BETA)).drop(
        columns="p"
    ),
    "variant_columns: {beta: OR}": lambda index: instead(index, OR=BETA),
    "variant_columns: {effect_allele: NAME}": lambda index: index[["rsid", "beta"]],
    "give the effects their signs": lambda index: index.assign(
        beta=abs(BETA), Direction=np.where(BETA < 0, "-", "+")
    ),
    "different scales (mg/dl, sd)": lambda index: index.assign(units=["SD", "mg/dL"] * 3),
    "different scales (mg/dl, mmol/l)": lambda index: catalog(index, ["mg/dL", "mmol/L"] * 3),
    "(unit, study 1, unit, study 2)": lambda index: catalog(index, study=["1", "2"] * 3),
}


@pytest.mark.parametrize("message", UNCLEAR)
def test_effects_that_cannot_be_read_give_no_weights_and_say_why(cohort, message):
    cohort.index = UNCLEAR[message](cohort.index)
    result = cohort.run()
    assert result.raw.weights is None
    assert message in result.notes


def test_the_config_settles_what_a_column_holds(cohort):
    cohort.index = instead(cohort.index, Effect=np.exp(BETA)).drop(columns="p")
    assert_score(cohort.run(variant_columns={"odds_ratio": "Effect"}), BETA @ cohort.calls)
    assert_score(cohort.run(variant_columns={"beta": "Effect"}), np.exp(BETA) @ cohort.calls)


@pytest.mark.parametrize("lacking", [[], ["other_allele"]])
@pytest.mark.parametrize("coding", ["swapped", "other strand", "both"])
@pytest.mark.parametrize("palindrome", [False, True])
def test_each_exposure_keeps_its_own_effect_on_a_variant_that_they_share(
    cohort, coding, palindrome, lacking
):
    if palindrome:
        cohort.sites[2][3:] = "A", "T"
        cohort.index.loc[2, ["effect_allele", "other_allele"]] = "A", "T"
    cohort.table["hdl"] = cohort.rng.normal(size=200)
    second = CODINGS[coding](cohort.index.assign(beta=BETA[::-1], p=[1e-9, 1e-99] * 3))[2:]
    tables = {"ldl.tsv": cohort.index[:4], "hdl.tsv": second}
    files = [cohort.save(name, table.drop(columns=lacking)) for name, table in tables.items()]
    result = cohort.run(exposure=["ldl", "hdl"], index_variants=files)
    assert_score(result, BETA[:4] @ cohort.calls[:4])
    assert_score(result, BETA[::-1][2:] @ cohort.calls[2:], 1)

    assert "may be in different units" in cohort.run(index_variants=files).notes
    assert "one file for each exposure" in cohort.run(exposure=["ldl", "hdl"]).notes
