"""`exclude_variants`, `region` and `min_maf`. Variant j is on chromosome 1 + j % 2, at 1000 j."""

import numpy as np
import pytest
from pydantic import ValidationError

from teamiv.cohort import files
from tests.cohort.test_proxies import add, split_off_panel


def reasons(result):
    table = result.record["harmonization"].query("status == 'dropped'")
    return dict(zip(table.variant, table.reason, strict=True))


@pytest.mark.parametrize("positions", ["index file", "cohort"])
def test_ids_regions_and_positions_are_excluded(cohort, positions):
    if positions == "cohort":
        cohort.index = cohort.index.drop(columns=["chr", "pos"])
    result = cohort.unrelated().run(exclude_variants=["RS1", "chr2:2,000-4,000", "1:5000", "rs999"])
    assert reasons(result) == dict.fromkeys(["rs1", "rs2", "rs4", "rs5"], "excluded")
    assert result.raw.variants.tolist() == ["rs3", "rs6"]
    assert "match no index variant: rs999." in result.notes
    assert not result.warnings


def test_a_list_that_matches_nothing_warns(cohort):
    assert "match no index variant" in cohort.run(exclude_variants="rs999").warnings[0]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("list.txt", "# APOE\nrs2\r\n\n2:3500-4000  a gene\n"),
        ("list.csv", '\ufeff"SNP","gene"\n"rs2","APOE"\n"rs4","HLA"\n'),
        ("genes.csv", "APOE,rs2\n,\nHLA,rs4\n"),
        ("positions.tsv", "CHR\tPOS\n2\t2000\nchr2\t4000\n"),
        ("ranges.txt", "2 2000 4000 MHC\n"),
        ("ranges.bed", "chr2\t1999\t4000\nchr1\t1000\t1001\n"),
    ],
)
def test_a_file_lists_them(cohort, name, text):
    cohort.path(name).write_text(text, "utf-8")
    path = str(cohort.path(name))
    result = cohort.run(exclude_variants=path)
    assert reasons(result) == {"rs2": "excluded", "rs4": "excluded"}
    assert path in set(result.record["inputs"].path)
    assert files.genotype_inputs(cohort.settings(exclude_variants=path))["exclude_variants"]


def test_no_proxy_brings_back_an_excluded_variant_or_is_one(cohort):
    add(cohort, "proxy", 1001)
    proxies = split_off_panel(cohort)
    for name in ("rs1", "proxy"):
        assert reasons(cohort.run(proxies=proxies, exclude_variants=name)) == {"rs1": "excluded"}


@pytest.mark.parametrize("positions", ["index file", "cohort"])
def test_a_region_keeps_only_its_variants(cohort, positions):
    if positions == "cohort":
        cohort.index = cohort.index.drop(columns=["chr", "pos"])
    result = cohort.run(region=["1:1000-3000", "2:6000-7000"])
    assert reasons(result) == dict.fromkeys(["rs2", "rs4", "rs5"], "outside_region")
    assert "check `region`" in cohort.refusal(region="7:1-2")


@pytest.mark.parametrize("text", ["6:25-35Mb", "6:35000000-25000000", "6:2.5-3.5"])
@pytest.mark.parametrize("key", ["region", "exclude_variants"])
def test_a_mistyped_region_is_refused(cohort, key, text):
    with pytest.raises(ValidationError, match="region"):
        cohort.settings(**{key: text})


def test_rare_variants_are_dropped_whichever_allele_is_counted(cohort):
    people = np.arange(80)
    cohort.calls[:3] = people < 7, 2 - (people >= 73), (people >= 30) & (people < 38)
    assert reasons(cohort.run(min_maf=0.05)) == {"rs1": "low_maf", "rs2": "low_maf"}
