"""Filesets that share a prefix, a list of people, or a study with others."""

import shutil
from copy import copy

import numpy as np
import pytest

from teamiv.io.zstd import zstd_lines
from tests.cohort.builder import assert_same, plink, write_bed, write_rows
from tests.io.test_bgen_and_vcf import write_bgen, write_sample


@pytest.fixture
def resorted(cohort):
    """A .pgen under the prefix of its .bed, with the variants in the reverse order."""
    cohort.unrelated().sites = [[1, *site[1:]] for site in cohort.sites]
    prefix = cohort.settings().genotypes[0]
    moves = write_rows(cohort.path("moves"), [(s[1], 9000 - s[2]) for s in cohort.sites])
    changes = "--update-map", moves, "--sort-vars"
    plink("--bfile", prefix, *changes, "--make-pgen", "vzs", "--out", prefix)
    return prefix


def test_a_pgen_is_read_with_its_own_compressed_list(cohort, clean, resorted):
    for name in (resorted, f"{resorted}.pvar.zst"):
        assert_same(cohort.run(genotypes=name).sample, clean)
    packed = cohort.path("geno.pvar.zst")
    packed.write_bytes(packed.read_bytes()[:-9])
    assert "cut short" in cohort.refusal(genotypes=resorted)


def test_two_copies_of_a_variant_list_must_agree(cohort, clean, resorted):
    cohort.path("geno.pvar").write_text("\n".join(zstd_lines(cohort.path("geno.pvar.zst"))))
    assert_same(cohort.run(genotypes=resorted).sample, clean)
    plink("--bfile", resorted, "--make-just-pvar", "--out", resorted)
    assert "geno.pvar.zst list different variants" in cohort.refusal(genotypes=resorted)


@pytest.mark.parametrize(("lost", "borrowed"), [("pvar.zst", "bim"), ("psam", "fam")])
def test_a_pgen_does_not_borrow_from_a_bed(cohort, resorted, lost, borrowed):
    cohort.path(f"geno.{lost}").unlink()
    assert f"geno.{borrowed} belongs to the .bed" in cohort.refusal(genotypes=resorted)


def test_a_pgen_and_a_bed_with_the_same_lists(cohort, resorted):
    for ending in ("pvar.zst", "psam"):
        cohort.path(f"geno.{ending}").unlink()
    [warning] = cohort.run(genotypes=resorted).warnings
    assert "geno.pgen shares geno.bim with a .bed" in warning


def test_only_filesets_with_an_instrument_leave_people_out(cohort, clean):
    write_bed(cohort.path("c1"), cohort.unrelated().people, cohort.sites, cohort.calls)
    on_y = [["Y", "rs9", 1000, "A", "G"]]
    write_bed(cohort.path("cY"), cohort.people[::2], on_y, cohort.calls[:1, ::2].clip(max=1) * 2)
    pattern = str(cohort.path("c{chrom}"))
    result = cohort.run(genotypes=pattern)
    assert_same(result.sample, clean)
    assert not result.warnings
    cohort.index.loc[6] = ["rs9", "Y", 1000, "A", "G", 0.5, 0.1, 1e-9]
    result = cohort.run(genotypes=pattern)
    assert result.flow["Not in every genotype file"] == 40
    assert "cY.fam, which leaves out 40 people" in result.warnings[0]
    assert_same(cohort.run(genotypes=pattern, exclude_variants="rs9").sample, clean)


def write_chromosome(cohort, name, sites, people):
    part = copy(cohort)
    part.people = [cohort.people[i] for i in people]
    part.sites, part.calls = cohort.sites[sites], cohort.calls[sites][:, people]
    path = write_bgen(part, "indexed zlib", names=False)
    for ending in ("", ".bgi"):
        shutil.move(f"{path}{ending}", cohort.path(f"{name}.bgen{ending}"))
    return part.people


@pytest.mark.parametrize("name", ["cX.sample", "cX_s76.sample"])
@pytest.mark.parametrize("count", [76, 80])
def test_chromosome_x_keeps_its_own_sample_file(cohort, name, count):
    write_chromosome(cohort, "c1", slice(5), range(80))
    write_sample(cohort, write_chromosome(cohort, "cX", slice(5, 6), range(count)[::-1]), name)
    named = write_sample(cohort, cohort.people, "autosomes.sample")
    result = cohort.run(genotypes=str(cohort.path("c{chrom}.bgen")), bgen_samples=named)
    np.testing.assert_array_equal(result.sample.dosages, cohort.calls[:, :count].T)


def test_chromosome_x_needs_no_sample_file_unless_it_holds_an_instrument(cohort):
    write_chromosome(cohort, "c1", slice(5), range(80))
    write_chromosome(cohort, "cX", slice(5, 6), range(76))
    keys = {"genotypes": str(cohort.path("c{chrom}.bgen"))}
    keys["bgen_samples"] = write_sample(cohort, cohort.people, "autosomes.sample")
    assert "but cX.bgen holds 76" in cohort.refusal(**keys)
    cohort.index = cohort.index[:5]
    np.testing.assert_array_equal(cohort.run(**keys).sample.dosages, cohort.calls[:5].T)


def test_bgen_samples_replaces_the_lists_of_another_project(cohort, clean):
    for name, sites in (("c1", slice(3)), ("c2", slice(3, 6))):
        write_chromosome(cohort, name, sites, range(80))
        write_sample(cohort, [(i + 1, i + 1) for i in range(80)], f"{name}.sample")
    named = write_sample(cohort, cohort.people, "ours.sample")
    result = cohort.run(genotypes=str(cohort.path("c{chrom}.bgen")), bgen_samples=named)
    assert_same(result.sample, clean)


def test_bgen_samples_replaces_the_list_of_a_single_file(cohort, clean):
    write_sample(cohort, write_chromosome(cohort, "g", slice(6), range(80))[::-1])
    named = write_sample(cohort, cohort.people, "ours.sample")
    assert_same(cohort.run(genotypes=str(cohort.path("g")), bgen_samples=named).sample, clean)
