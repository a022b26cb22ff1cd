"""Proxies for the first variant, which the panel has and the cohort lacks."""

import numpy as np
import pytest

from teamiv.cohort import files, stages
from teamiv.jobs.archive import load, save
from tests.cohort.builder import Cohort, write_bed
from tests.io.test_bgen_and_vcf import write


@pytest.fixture
def cohort(tmp_path):
    return Cohort(tmp_path, n=200)


def add(cohort, name, position, letters="C/T", *, unlike=0, opposite=False):
    """A variant with the first one's genotypes, but for a few people."""
    calls = cohort.calls[0].copy()
    calls[:unlike] = (calls[:unlike] + 1) % 3
    cohort.sites.append([1, name, position, *letters.split("/")])
    cohort.calls = np.vstack([cohort.calls, 2 - calls if opposite else calls])


def split_off_panel(cohort, lacking=("rs1",), form="bed", **rules):
    if form == "bed":
        panel = write_bed(cohort.path("panel"), cohort.people, cohort.sites, cohort.calls)
    else:
        panel = str(write(cohort, form))
    keep = [j for j, site in enumerate(cohort.sites) if site[1] not in lacking]
    cohort.sites, cohort.calls = [cohort.sites[j] for j in keep], cohort.calls[keep]
    return {"panel": panel, **rules}


@pytest.mark.parametrize("form", ["bed", "vcf", "tbi", "indexed bcf", "indexed zlib"])
def test_the_best_proxy_counts_the_allele_that_travels_with_the_effect_allele(cohort, form):
    add(cohort, "fair", 1001, unlike=8)
    add(cohort, "good", 9000, unlike=2, opposite=True)
    add(cohort, "only_in_panel", 1002)
    original, good = cohort.calls[0], cohort.calls[-2]
    proxies = split_off_panel(cohort, ("rs1", "only_in_panel"), form)
    result = cohort.run(proxies=proxies)
    row = result.row(0)
    assert (row.variant, row.status, row.proxy, row.counted_allele) == ("rs1", "kept", "good", "T")
    assert row.proxy_r2 == pytest.approx(np.corrcoef(original, good)[0, 1] ** 2)
    np.testing.assert_array_equal(result.sample.dosages[:, 0], 2 - good)
    assert result.record["harmonization"].proxy.tolist()[1:] == [""] * 5
    listed = files.genotype_inputs(cohort.settings(proxies=proxies))["proxies"]
    assert str(listed[0]) in set(result.record["inputs"].path)


def test_ties_go_to_the_nearest_and_palindromes_come_last(cohort):
    add(cohort, "palindrome", 1001, "A/T")
    add(cohort, "far", 100, unlike=1)
    add(cohort, "near", 1500, unlike=1)
    assert cohort.run(proxies=split_off_panel(cohort)).row(0).proxy == "near"


def test_a_palindromic_proxy_takes_its_strand_from_the_panels_frequency(cohort):
    add(cohort, "palindrome", 1001, "A/T")
    proxies = split_off_panel(cohort)
    cohort.sites[-1][3:] = "T", "A"
    result = cohort.run(proxies=proxies)
    assert result.row(0).counted_allele == "T"
    np.testing.assert_array_equal(result.sample.dosages[:, 0], cohort.calls[-1])


@pytest.mark.parametrize(("eaf", "counted"), [(0.3, "C"), (0.7, "T"), ("NA", "C")])
def test_a_palindromic_index_variant_is_oriented_in_the_panel(cohort, eaf, counted):
    cohort.sites[0][3:] = "A", "T"
    cohort.index.loc[0, ["other_allele", "eaf"]] = "T", eaf
    add(cohort, "twin", 1001)
    row = cohort.run(proxies=split_off_panel(cohort)).row(0)
    assert (row.counted_allele, "strand_unresolved" in row["flags"]) == (counted, eaf == "NA")


@pytest.mark.parametrize("rules", [{"window_kb": 1.9}, {"min_r2": 0.99}])
def test_no_proxy_beyond_the_window_or_below_the_least_r2(cohort, rules):
    add(cohort, "fair", 2901, unlike=3)
    proxies = split_off_panel(cohort)
    assert cohort.run(proxies=proxies).row(0).proxy == "fair"
    row = cohort.run(proxies=proxies | rules).row(0)
    assert (row.reason, row.proxy) == ("not_found", "")
    assert "no usable proxy" in row.detail


def test_a_proxy_is_never_shared_nor_an_index_variant_itself(cohort):
    for name, position in (("stronger", 1001), ("present", 1002), ("only", 1003)):
        add(cohort, name, position)
    cohort.index.loc[6] = ["stronger", 1, 1001, "C", "T", 0.3, 0.1, 1e-40]
    cohort.index.loc[7] = ["present", 1, 1002, "C", "T", 0.3, 0.1, 1e-9]
    result = cohort.run(proxies=split_off_panel(cohort, ("rs1", "stronger")))
    assert (result.row(6).proxy, result.row(0).reason) == ("only", "not_found")
    assert "stand for other index variants" in result.row(0).detail


def test_a_proxy_that_does_not_vary_in_the_cohort_makes_way(cohort):
    add(cohort, "second", 1002, unlike=2)
    add(cohort, "first", 1001)
    proxies = split_off_panel(cohort)
    cohort.calls[-1] = 0
    assert cohort.run(proxies=proxies).row(0).proxy == "second"


def test_a_variant_that_the_panel_lacks_too_and_one_listed_twice(cohort):
    add(cohort, "twin", 1001)
    add(cohort, "triplet", 1002)
    cohort.index.loc[6] = cohort.index.loc[0]
    cohort.index.loc[7] = ["rs0", 1, 5, "C", "T", 0.3, 0.1, 1e-9]
    result = cohort.run(proxies=split_off_panel(cohort))
    assert [result.row(i).reason for i in (0, 6, 7)] == ["", "duplicate", "not_found"]
    assert "panel" in result.row(7).detail


def test_a_panel_on_another_build_serves_by_its_ids(cohort):
    add(cohort, "twin", 1001)
    proxies = split_off_panel(cohort)
    for site in cohort.sites:
        site[2] += 10**6
    assert cohort.run(proxies=proxies).row(0).proxy == "twin"


def test_proxies_pass_from_one_job_to_the_next(cohort):
    add(cohort, "twin", 1001, opposite=True)
    settings = cohort.settings(proxies=split_off_panel(cohort))
    save(cohort.path("stage.npz"), stages.read_genotypes(settings))
    read = stages.read_phenotypes(settings), load(cohort.path("stage.npz"))
    match = stages.harmonize(settings, *read).result.matches[0]
    assert (match.proxy.r2, match.counted_allele) == (1, "T")
