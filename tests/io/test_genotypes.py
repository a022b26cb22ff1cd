"""Filesets: finding them, checking them, and reading the same dosages as plink2."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from teamiv.cohort import files
from teamiv.errors import InputError
from teamiv.io.genotypes.filesets import count_people
from tests.cohort.builder import assert_same, plink, write_bed, write_raw, write_rows
from tests.io.test_tables import LFS


def import_vcf(cohort, field, cells, *modifiers):
    """Make a .pgen whose ALT is each site's first allele."""
    header = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
    rows = [
        ["##fileformat=VCFv4.2"],
        ['##FORMAT=<ID=DS,Number=A,Type=Float,Description="Dosage">'],
        header + [iid for _, iid in cohort.people],
        *(
            [1, position, name, ref, alt, ".", ".", ".", field, *own]
            for (_, name, position, alt, ref), own in zip(cohort.sites, cells, strict=True)
        ),
    ]
    vcf = write_rows(cohort.path("in.vcf"), rows)
    plink("--vcf", vcf, *modifiers, "--make-pgen", "--out", cohort.path("two"))
    return str(cohort.path("two"))


@pytest.fixture
def dosage_pgen(cohort):
    dosages = cohort.rng.uniform(0, 2, cohort.calls.shape).round(3).astype(str)
    dosages[0, :3] = "."
    return import_vcf(cohort, "DS", dosages, "dosage=DS")


def test_dosages_equal_the_export_of_plink2(cohort, dosage_pgen):
    cohort.index.loc[1, ["effect_allele", "other_allele"]] = "T", "C"
    counted = write_rows(cohort.path("alleles"), cohort.index[["rsid", "effect_allele"]].values)
    export = ["--export", "A", "--export-allele", counted, "--out", cohort.path("export")]
    plink("--pfile", dosage_pgen, *export)
    exported = pd.read_table(cohort.path("export.raw")).iloc[:, 6:]
    for genotypes in (dosage_pgen, str(cohort.path("export.raw"))):
        result = cohort.run(genotypes=genotypes)
        # The export rounds to the fewest digits that give back the stored multiple of 1/16384.
        expected = exported.fillna(exported.mean())
        np.testing.assert_allclose(result.sample.dosages, expected, rtol=0, atol=2**-15 + 1e-7)
        assert "round each dosage" in result.notes


@pytest.mark.parametrize(("written", "code"), [("A/G", 1), ("C/G", 2), ("G/A", 0), ("T/C", 1)])
def test_multiallelic_sites(cohort, written, code):
    cohort.sites[1][3:] = "A,C", "G"
    pairs = cohort.rng.integers(0, 2, (*cohort.calls.shape, 2))
    pairs[1] = cohort.rng.integers(0, 3, pairs[1].shape)
    prefix = import_vcf(cohort, "GT", [[f"{a}/{b}" for a, b in site] for site in pairs])
    cohort.index.loc[1, ["effect_allele", "other_allele"]] = written.split("/")
    expected = pairs.sum(axis=2)
    expected[1] = (pairs[1] == code).sum(axis=1)
    np.testing.assert_array_equal(cohort.run(genotypes=prefix).sample.dosages, expected.T)


def test_a_pgen_beside_a_bim_and_fam(cohort, clean):
    cohort.sites = [[1, *site[1:]] for site in cohort.sites]
    plink("--bfile", cohort.settings().genotypes[0], "--make-bpgen", "--out", cohort.path("mixed"))
    assert_same(cohort.run(genotypes=str(cohort.path("mixed"))).sample, clean)


def test_both_bed_readers_count_the_same_allele(cohort, bed_library):
    cohort.calls[2, 5] = np.nan
    cohort.index.loc[1, ["effect_allele", "other_allele"]] = "T", "C"
    result = cohort.run(genotype_reader=bed_library, missing_genotypes="drop")
    cohort.calls[1] = 2 - cohort.calls[1]
    np.testing.assert_array_equal(result.sample.dosages, np.delete(cohort.calls.T, 5, axis=0))


def test_pandas_plink_not_installed(cohort, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas_plink", None)
    assert "teamiv[pandas-plink]" in cohort.refusal(genotype_reader="pandas-plink")


@pytest.mark.parametrize(
    ("encoding", "ending"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r\r")]
)
def test_plink_text_files_from_other_systems(cohort, clean, bed_library, encoding, ending):
    prefix = cohort.settings().genotypes
    for path in (cohort.path("geno.fam"), cohort.path("geno.bim")):
        path.write_bytes(path.read_text().replace("\n", ending).encode(encoding))
    assert_same(cohort.run(genotypes=prefix, genotype_reader=bed_library).sample, clean)


def without_lines(count):
    return lambda content: b"".join(content.splitlines(keepends=True)[:-count])


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("geno.bed", lambda b: b[:-1], "cut short"),
        ("geno.bed", lambda b: b"", "is empty"),
        ("geno.bed", lambda b: LFS, "Git LFS pointer"),
        ("geno.bed", lambda b: b"x" + b[1:], "magic bytes"),
        ("geno.bed", lambda b: b[:2] + b"\0" + b[3:], "variant-major"),
        ("geno.fam", without_lines(4), "geno.fam (76 people)"),
        ("geno.fam", without_lines(1), "more people than geno.fam"),
        ("geno.fam", lambda b: b.replace(b"PER0001", b"PER0000"), "line 2: a repeated ID"),
        ("geno.fam", lambda b: LFS, "Git LFS pointer"),
        ("geno.bim", without_lines(1), "geno.bim (5 variants)"),
        ("geno.bim", lambda b: b[:-6], "line 6: a ragged row"),
        ("geno.bim", lambda b: b.replace(b"1000", b"1kb"), "no whole number"),
    ],
)
def test_damaged_bed_fileset(cohort, name, damage, cause):
    prefix = cohort.settings().genotypes
    cohort.path(name).write_bytes(damage(cohort.path(name).read_bytes()))
    message = cohort.refusal(genotypes=prefix)
    assert name in message
    assert cause in message


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("two.pgen", lambda b: b[:-5], "cut short"),
        ("two.pgen", lambda b: b[:8], "cut short"),
        ("two.psam", without_lines(1), "lists 79 people, but two.pgen holds 80"),
        ("two.pvar", without_lines(1), "lists 5 variants"),
    ],
)
def test_damaged_pgen_fileset(cohort, dosage_pgen, name, damage, cause):
    cohort.index = cohort.index[:3]
    cohort.path(name).write_bytes(damage(cohort.path(name).read_bytes()))
    assert cause in cohort.refusal(genotypes=dosage_pgen)


def test_a_raw_value_out_of_range(cohort):
    cohort.calls[1, 3] = -9
    raw = write_raw(cohort.path("export"), cohort.people, cohort.sites, cohort.calls)
    assert "line 5, column 'rs2_C': not a dosage" in cohort.refusal(genotypes=raw)


@pytest.mark.parametrize("name", ["geno", "geno.bed", "geno.bim", "geno.fam"])
def test_a_fileset_by_prefix_or_file_name(cohort, name):
    cohort.settings()
    settings = cohort.settings(genotypes=str(cohort.path(name)))
    found = [path.name for paths in files.genotype_inputs(settings).values() for path in paths]
    assert found == ["geno.bed", "geno.bim", "geno.fam", "index.tsv"]
    assert count_people(files.filesets(settings)[0]) == 80


def test_a_pattern_finds_chromosomes_only(cohort):
    for name in ("c10", "cX", "c2", "c2_old", "call"):
        write_bed(cohort.path(name), cohort.people, cohort.sites, cohort.calls)
    settings = cohort.settings(genotypes=str(cohort.path("c{chrom}.bed")))
    assert [s.calls.stem for s in files.filesets(settings)] == ["c2", "c10", "cX"]
    cohort.path("c10.bed").unlink()
    with pytest.raises(InputError, match=r"no such file: .*c10\.bed"):
        files.filesets(settings)


def test_missing_files(cohort):
    cohort.settings()
    cohort.path("geno.fam").unlink()
    settings = cohort.settings(
        genotypes=str(cohort.path("geno")), index_variants=str(cohort.path("index.csv"))
    )
    with pytest.raises(InputError) as caught:
        files.genotype_inputs(settings)
    assert "geno.fam; put it beside" in caught.value.problems[0]
    assert "did you mean 'index.tsv'" in caught.value.problems[1]


def test_finding_files_imports_no_arrays():
    code = "import sys, teamiv.cohort.files; sys.exit(bool({'numpy', 'pandas'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
