"""A real cohort, in each form that its files could take."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from teamiv.config import load_config
from tests.cohort.builder import assert_same, plink, run
from tests.cohort.forms import FORMS, save_as


@pytest.fixture(scope="module")
def mice(shared):
    folder = shared / "mice"
    located = {
        "genotypes": str(folder / "mice"),
        "phenotypes": [str(folder / "pheno.tsv"), str(folder / "mice.eigenvec")],
        "analyses": {"hdl_ldl": {"index_variants": str(folder / "hdl_variants.tsv")}},
    }
    return load_config([folder / "config.yaml"], located).sample_settings("hdl_ldl")


@pytest.fixture(scope="module")
def usual(mice, tmp_path_factory):
    return run(mice).sample


def test_estimates_equal_those_of_r(mice, bed_library, tmp_path):
    sample = run(mice.model_copy(update={"genotype_reader": bed_library})).sample
    fitted = sample.Z @ np.linalg.lstsq(sample.Z, sample.d, rcond=None)[0]
    explained, total = fitted @ fitted, sample.d @ sample.d
    f = explained / 15 / ((total - explained) / (1551 - 1 - sample.absorbed - 15))
    assert sample.Z.shape == (1551, 15)
    assert sample.d @ sample.y / total == pytest.approx(0.050248018, abs=1e-9)
    assert fitted @ sample.y / explained == pytest.approx(0.049983361, abs=1e-9)
    assert f == pytest.approx(25.904309, abs=1e-6)


@pytest.mark.parametrize(
    "conversion", ["--make-pgen", "--export A", "--export A include-alt", "--export AD"]
)
def test_converted_genotypes(mice, usual, conversion, tmp_path):
    extract = [] if "pgen" in conversion else ["--extract", mice.index_variants]
    plink("--bfile", mice.genotypes[0], *extract, *conversion.split(), "--out", tmp_path / "m")
    changed = mice.model_copy(update={"genotypes": [str(tmp_path / "m")]})
    assert_same(run(changed).sample, usual)


@pytest.mark.parametrize(
    "export", ["vcf bgz", "bcf", "bgen-1.2", "bgen-1.3 bits=8", "bgen-1.1", "vcf vcf-dosage=DS"]
)
def test_exported_genotypes(mice, usual, export, tmp_path):
    thinned = ["--extract", mice.index_variants]
    plink(
        "--bfile", mice.genotypes[0], *thinned, "--export", *export.split(), "--out", tmp_path / "m"
    )
    assert_same(run(mice.model_copy(update={"genotypes": [str(tmp_path / "m")]})).sample, usual)


def test_one_fileset_per_chromosome(mice, usual, bed_library, tmp_path):
    for chromosome in set(pd.read_table(mice.index_variants)["chr"]):
        order = ["--indiv-sort", "natural" if chromosome % 2 else "none"]
        out = ["--make-bed", "--out", tmp_path / f"chr{chromosome}"]
        plink("--bfile", mice.genotypes[0], "--chr", chromosome, *order, *out)
    changes = {"genotypes": [str(tmp_path / "chr{chrom}")], "genotype_reader": bed_library}
    assert_same(run(mice.model_copy(update=changes)).sample, usual)


@pytest.mark.parametrize("form", FORMS)
def test_saved_in_another_form(mice, usual, form, tmp_path):
    changes = {
        "phenotypes": [
            save_as(form, Path(mice.phenotypes[0]), tmp_path / "pheno"),
            mice.phenotypes[1],
        ],
        "index_variants": save_as(form, Path(mice.index_variants), tmp_path / "index"),
    }
    assert_same(run(mice.model_copy(update=changes)).sample, usual)


def test_headerless_eigenvec(mice, usual, tmp_path):
    rows = Path(mice.phenotypes[1]).read_text().partition("\n")[2]
    (tmp_path / "old.eigenvec").write_text(rows.replace("\t", " "))
    changes = {"phenotypes": [mice.phenotypes[0], str(tmp_path / "old.eigenvec")]}
    assert_same(run(mice.model_copy(update=changes)).sample, usual)


def test_straight_from_the_genome_wide_file(mice, shared, tmp_path):
    path = shared / "mice" / "hdl.glm.linear.gz"
    result = run(mice.model_copy(update={"index_variants": str(path)}))
    table, gwas = result.record["harmonization"], pd.read_table(path)
    passing = gwas[gwas.P <= 1e-5]
    assert len(table) == 96
    assert table.variant.tolist() == passing.ID.tolist()
    assert table.counted_allele.tolist() == passing.A1.tolist()
    assert result.record["above_threshold_unlisted"] == len(gwas) - 96
    assert 35 <= result.record["n_instruments"] <= 45
    assert set(table.reason) == {"", "correlated"}
    r2 = np.corrcoef(result.sample.dosages.T) ** 2
    assert np.triu(r2, 1).max() <= 0.8


@pytest.mark.parametrize(("change", "cause"), [(-1, "more people"), (1, "fewer people")])
def test_fam_off_by_one_within_the_same_file_size(mice, change, cause, tmp_path):
    source = Path(mice.genotypes[0])
    for ending in (".bed", ".bim"):
        (tmp_path / f"m{ending}").symlink_to(source.with_suffix(ending))
    lines = source.with_suffix(".fam").read_text().splitlines(keepends=True)
    (tmp_path / "m.fam").write_text("".join(lines[1:] if change < 0 else ["x x 0 0 0 0\n", *lines]))
    with pytest.raises(ValueError, match=f"{cause} than m.fam"):
        run(mice.model_copy(update={"genotypes": [str(tmp_path / "m")]}))
