"""Men's single X, however a file writes it, counts twice."""

import numpy as np
import pytest

from teamiv.cohort.variants.chromosome_x import settle_x
from teamiv.cohort.variants.matching import Match
from teamiv.io.genotypes.sites import Site
from teamiv.io.gwas.records import IndexVariant
from tests.cohort.builder import Cohort, plink, write_rows
from tests.io.test_bgen_and_vcf import first_calls, write_bgen, write_vcf

INSIDE, SHARED_WITH_Y = 50_000_000, 1_000_000


@pytest.fixture
def cohort(tmp_path):
    """The first variant is on X, and every other person is a man."""
    cohort = Cohort(tmp_path, n=400).unrelated()
    cohort.sites[0][0] = cohort.index.loc[0, "chr"] = "X"
    cohort.sites[0][2] = cohort.index.loc[0, "pos"] = INSIDE
    cohort.male = np.arange(400) % 2 == 0
    cohort.calls[0, cohort.male] = cohort.rng.binomial(1, 0.3, 200)
    return cohort


@pytest.mark.parametrize(
    ("keys", "man", "woman", "expected"),
    [
        ("GT", "1/.", "0/1", [2, 1]),
        ("GT", "0|.", "1|1", [0, 2]),
        ("GT", "./1", "./.", [2, np.nan]),
        ("GT:DS", "1/.:0.75", "0/1:0.75", [1.5, 0.75]),
        ("GT:DS", ".:0.75", "./.:0.75", [1.5, 0.75]),
        ("GT:DS", ".:0.75", ".:0.25", [0.75, 0.25]),
        ("HDS", "0.75", "0.75,0", [1.5, 0.75]),
        ("DS:HDS", "0.75:0.75,.", "0.75:0.75,0", [1.5, 0.75]),
        ("GP", "0.25,0.75", "0.25,0.75,0", [1.5, 0.75]),
        ("GT:GP", "1:0.25,0,0.75", "0/1:0.25,0.75,0", [1.5, 0.75]),
    ],
)
def test_a_vcf_that_says_who_is_haploid(cohort, keys, man, woman, expected):
    path = write_vcf(cohort, special={0: (".", keys, [man, woman] * 200)})
    np.testing.assert_array_equal(first_calls(cohort, path), expected * 200)


def test_a_rare_half_call_is_missing(cohort):
    path = write_vcf(cohort, special={0: (".", "GT", ["./1", *["0/1"] * 399])})
    np.testing.assert_array_equal(first_calls(cohort, path), [np.nan, *[1] * 399])


@pytest.mark.parametrize("codes", [(1, 2), (1, 0), (2, 1), ("Male", "Female")])
@pytest.mark.parametrize("counted", ["A", "G"])
@pytest.mark.parametrize("halved", [True, False])
def test_dosages_alone_are_settled_by_the_sex(cohort, codes, counted, halved):
    cohort.table["sex"] = np.where(cohort.male, *codes)
    cohort.index.loc[0, ["effect_allele", "other_allele"]] = counted, "AG".replace(counted, "")
    right = cohort.calls[0] * (1 + cohort.male)
    path = write_vcf(cohort, special={0: (".", "DS", cohort.calls[0] if halved else right)})
    result = cohort.run(genotypes=str(path))
    expected = right if counted == "A" else 2 - right
    np.testing.assert_array_equal(result.sample.dosages[:, 0], expected)
    assert result.row(0).frequency == pytest.approx(expected.mean() / 2)
    assert ("were doubled" in result.notes) == halved
    assert not result.warnings


def test_men_are_doubled_in_an_analysis_of_men(cohort):
    cohort.table["sex"] = np.where(cohort.male, "M", "F")
    path = write_vcf(cohort, special={0: (".", "DS", cohort.calls[0])})
    result = cohort.run(genotypes=str(path), where={"sex": "M"})
    np.testing.assert_array_equal(result.sample.dosages[:, 0], 2 * cohort.calls[0, cohort.male])


def test_unknown_sex_is_pointed_out(cohort):
    path = str(write_vcf(cohort, special={0: (".", "DS", cohort.calls[0])}))
    assert "not checked that the men's dosages of rs1" in cohort.run(genotypes=path).notes
    cohort.table["sex"] = [None] * 10 + [1, 2] * 195
    [warning] = cohort.run(genotypes=path).warnings
    assert "10 people of unknown sex were not doubled" in warning


@pytest.mark.parametrize("position", [INSIDE, SHARED_WITH_Y])
@pytest.mark.parametrize("men", [1, 2])
@pytest.mark.parametrize("certainty", [1, 0.6])
def test_sound_dosages_are_left_alone_however_rare_the_allele(position, men, certainty):
    rng = np.random.default_rng(0)
    sexes = np.tile(np.uint8([1, 2]), 200)
    for frequency in np.geomspace(0.005, 0.5, 150):
        haplotypes = rng.binomial(1, frequency, (2, 400)) * rng.uniform(certainty, 1, (2, 400))
        if position == INSIDE:
            haplotypes[1, sexes == men] = haplotypes[0, sexes == men]
        calls = haplotypes.sum(axis=0, keepdims=True).astype(np.float32)
        site, before = Site(0, 0, "rs1", "X", position, ("A", "G")), calls.copy()
        settle_x([Match(IndexVariant(1, "rs1"), site=site, needs_sex=True)], calls, sexes)
        np.testing.assert_array_equal(calls, before)


@pytest.mark.parametrize("form", ["GT:DS", "HDS", "DS to 1", "DS to 2", "pgen", "diploid bgen"])
def test_min_info_counts_one_chromosome_for_a_man(cohort, form):
    """Each haplotype is known, or else gets the frequency of 1/2: the quality is 1/2."""
    first, second = (np.repeat([0, 0.5, 0.5, 1], size) for size in (2, 8))
    first, second = np.resize(first, 400), np.resize(second, 400)
    first[384:], second[384:] = np.resize(first, 16), np.repeat([0, 1, 1, 0, 0.5, 0.5, 0.5, 0.5], 2)
    second[cohort.male] = first[cohort.male]
    doubled = first + second
    single = doubled / (1 + cohort.male)
    rows = list(zip(cohort.male, first, second, single, strict=True))
    cells = {
        "HDS": [a if male else f"{a},{b}" for male, a, b, _ in rows],
        "DS to 1": single,
        "DS to 2": doubled,
    }.get(form, [f"{0 if male else '0/0'}:{dosage}" for male, *_, dosage in rows])
    keys = "GT:DS" if form == "pgen" else form.split()[0]
    path = write_vcf(cohort, special={0: (".", keys, cells)})
    if form == "pgen":
        sexes = [(iid, 2 - male) for (_, iid), male in zip(cohort.people, cohort.male, strict=True)]
        listed = write_rows(cohort.path("sexes"), [("#IID", "SEX"), *sexes])
        source, path = path, cohort.path("two")
        plink("--vcf", source, "dosage=DS", "--update-sex", listed, "--make-pgen", "--out", path)
    elif form.startswith(("DS", "diploid")):
        cohort.table["sex"] = 1 + cohort.male
    if form == "diploid bgen":
        both = np.where(cohort.male, first, first * second)
        one = doubled - 2 * both
        path = write_bgen(cohort, special={0: {"genotypes": np.c_[1 - one - both, one, both]}})
    row = cohort.run(genotypes=str(path), min_info=0.6).row(0)
    assert row.reason == "low_info"
    assert float(row.detail.split()[-1]) == pytest.approx(0.5, abs=0.01)
    assert cohort.run(genotypes=str(path), min_info=0.45).row(0).status == "kept"
