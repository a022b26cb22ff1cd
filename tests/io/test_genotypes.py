"""Filesets: finding them, checking them, and reading the same dosages as plink2."""

import gzip
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from teamiv.cohort import files
from teamiv.errors import InputError
from teamiv.io.genotypes.filesets import count_people
from teamiv.io.genotypes.plink_text import read_samples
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
    assert "pip install pandas-plink " in cohort.refusal(genotype_reader="pandas-plink")


@pytest.mark.parametrize(
    ("encoding", "ending"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r\r")]
)
def test_plink_text_files_from_other_systems(cohort, clean, bed_library, encoding, ending):
    prefix = cohort.settings().genotypes
    for path in (cohort.path("geno.fam"), cohort.path("geno.bim")):
        path.write_bytes(path.read_text().replace("\n", ending).encode(encoding))
    assert_same(cohort.run(genotypes=prefix, genotype_reader=bed_library).sample, clean)


def resave(path, form):
    """As R, pandas or GEMMA's users write a .fam or .bim."""
    rows = [line.split() for line in path.read_text().splitlines()]
    quoted = [[f'"{cell}"' if cell[0].isalpha() else cell for cell in row] for row in rows]
    titles = [f'"V{i}"' for i in range(1, 7)]
    numbered = [[f'"{i}"', *row] for i, row in enumerate(quoted, 1)]
    own = "FID IID PAT MAT SEX PHENO" if path.suffix == ".fam" else "chrom snp cm pos a1 a2"
    forms = {
        "quotes": quoted,
        "write.table": [titles, *numbered],
        "write.csv": [['""', *titles], *numbered],
        "row numbers": numbered,
        "header": [titles, *quoted],
        "own header": [own.split(), *rows],
        "pandas": [range(6), *rows],
        "traits": [[*row, 1.5, "NA"] if path.suffix == ".fam" else row for row in rows],
    }
    write_rows(path, forms[form], "," if form == "write.csv" else " ")


@pytest.mark.parametrize(
    "form",
    [
        "quotes",
        "write.table",
        "write.csv",
        "row numbers",
        "header",
        "own header",
        "pandas",
        "traits",
    ],
)
def test_lists_saved_by_other_programs(cohort, clean, form):
    prefix = cohort.settings().genotypes
    for name in ("geno.fam", "geno.bim"):
        resave(cohort.path(name), form)
    assert_same(cohort.run(genotypes=prefix).sample, clean)


def test_numbered_families_are_not_taken_for_row_numbers(tmp_path):
    write_rows(tmp_path / "g.fam", [(i, f"P{i}", 0, 0, 1, 1, 2) for i in range(1, 9)])
    people = read_samples(tmp_path / "g.fam")
    assert people.keys == [(str(i), f"P{i}") for i in range(1, 9)]


def test_a_psam_and_pvar_saved_from_r(cohort, dosage_pgen):
    expected = cohort.run(genotypes=dosage_pgen).sample
    for path in (cohort.path("two.psam"), cohort.path("two.pvar")):
        rows = [line.split("\t") for line in path.read_text().splitlines() if line[:2] != "##"]
        write_rows(path, [[f'"{cell.replace("#", "X.")}"' for cell in row] for row in rows], " ")
    assert_same(cohort.run(genotypes=dosage_pgen).sample, expected)


@pytest.mark.parametrize("change", ["lower case", "reversed", "numbered"])
def test_a_psam_and_pvar_are_read_by_their_headers(cohort, dosage_pgen, change):
    expected = cohort.run(genotypes=dosage_pgen).sample
    for path in (cohort.path("two.psam"), cohort.path("two.pvar")):
        rows = [line.split("\t") for line in path.read_text().splitlines() if line[:2] != "##"]
        changed = {
            "lower case": [["# each IID or ID"], map(str.lower, rows[0]), *rows[1:]],
            "reversed": [row[::-1] for row in rows],
            "numbered": [[i or "X", *row] for i, row in enumerate(rows)],
        }
        write_rows(path, changed[change])
    assert_same(cohort.run(genotypes=dosage_pgen).sample, expected)


def test_an_unknown_chromosome_is_no_sign_of_another_build(cohort, clean):
    cohort.sites[0][0] = "NA"
    cohort.index.loc[1, "rsid"] = "."
    np.testing.assert_array_equal(cohort.run().sample.dosages, clean.dosages)


def test_samples_told_apart_by_sid(tmp_path):
    rows = [("#IID", "SID"), ("a", 1), ("b", 1), ("a", 2)]
    with pytest.raises(InputError, match=r"SID.*plink2 --remove"):
        read_samples(Path(write_rows(tmp_path / "g.psam", rows)))


def test_a_compressed_bed(cohort):
    cohort.calls[2, 5] = np.nan
    expected = cohort.run().sample
    for path in list(cohort.directory.glob("geno.*")):
        cohort.path(f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    assert_same(cohort.run(genotypes=str(cohort.path("geno"))).sample, expected)
    cohort.path("geno.bed.gz").write_bytes(cohort.path("geno.bed.gz").read_bytes()[:-9])
    assert "cut short" in cohort.refusal(genotypes=str(cohort.path("geno.bed.gz")))


@pytest.mark.parametrize("named", ["c1", "c1{ending}", "c{{chrom}}"])
@pytest.mark.parametrize(
    ("ending", "command"),
    [
        (".ped", "plink --file"),
        (".gen.gz", "plink2 --gen"),
        (".pgen.gz", "gunzip"),
        (".tar", "tar"),
    ],
)
def test_another_container_is_named_with_its_command(cohort, named, ending, command):
    cohort.path(f"c1{ending}").write_text("x")
    message = cohort.refusal(genotypes=str(cohort.path(named.format(ending=ending))))
    assert f"c1{ending} is " in message
    assert f"`{command}" in message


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
        ("geno.bim", lambda b: b.replace(b"1000", b"1kb"), "'1kb' is no whole number"),
        ("geno.bim", lambda b: b.replace(b"1000", b"1,000"), "'1,000' is no whole number"),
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
        ("two.pvar", lambda b: b[b.index(b"\n1\t") :], "'rs6' is no whole number"),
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
